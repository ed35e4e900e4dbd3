// Every call to the service.

import { askForKey, keyHeaders } from "./key.js";
import { LEVELS, parseProblem, withOptions } from "./problem.js";

const PATIENCE = 120_000;
const AWAY = "The service cannot be reached. Check that it is running and that you are connected.";

/** `status` is 0 when no answer came. `faults` says what to correct. */
export class Failure extends Error {
  constructor(status, message, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }

  /** Whether the same call may well work later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

async function call(path, { headers, ...init } = {}) {
  let response;
  let body;
  try {
    const signal = AbortSignal.timeout(PATIENCE);
    response = await fetch(path, { ...init, signal, headers: { ...headers, ...keyHeaders() } });
    body = await response.blob();
  } catch {
    throw new Failure(0, AWAY);
  }
  if (response.ok) return body;
  if (response.status === 401) {
    if (await askForKey()) return call(path, { headers, ...init });
    throw new Failure(401, "This service needs a key. Try again to enter it.");
  }
  // A proxy's error page is not ours.
  if (!body.type.includes("problem+json")) throw new Failure(response.status, AWAY);
  const { detail, errors } = JSON.parse(await body.text());
  throw new Failure(response.status, detail, errors);
}

async function read(path, init, parse = JSON.parse) {
  return parse(await (await call(path, init)).text());
}

function post(path, body) {
  return read(path, { method: "POST", body, headers: { "Content-Type": "application/json" } });
}

export const download = call;
export const getJob = (id, wait) => read(`/v1/jobs/${id}?wait=${wait}`);
export const getProblem = (id) => read(`/v1/jobs/${id}/problem`, {}, parseProblem);
export const listJobs = (limit) => read(`/v1/jobs?limit=${limit}`);
export const stopJob = (id) => post(`/v1/jobs/${id}/stop`);
export const importTables = (form) => read("/v1/imports", { method: "POST", body: form });
export const evaluateText = (text) => post("/v1/evaluations", text);

/** Scores a sequence, with the quantiles that the page shows. */
export function evaluate(problem, sequence) {
  const asked = withOptions(problem, { quantiles: LEVELS });
  return evaluateText(JSON.stringify({ problem: asked, sequence }));
}

/** Starts a job and goes to it. */
export async function solve(problem) {
  const { id } = await post("/v1/jobs", JSON.stringify(problem));
  location.hash = `#/jobs/${id}`;
  return id;
}
