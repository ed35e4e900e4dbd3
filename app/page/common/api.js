// Every call to the service.

import { askForKey, keyHeaders } from "./key.js";
import { withLots, withoutToolLists } from "./lots.js";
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

export async function read(path, init, parse = JSON.parse) {
  return parse(await (await call(path, init)).text());
}

function send(method, path, body) {
  return read(path, { method, body, headers: { "Content-Type": "application/json" } });
}

export const download = call;
export const getStatus = () => read("/v1/status");
export const getJob = (id, wait = 0) => read(`/v1/jobs/${id}?wait=${wait}`);
export const getProblem = (id) => read(`/v1/jobs/${id}/problem`, {}, parseProblem);
export const listJobs = (limit) => read(`/v1/jobs?limit=${limit}`);
export const renameJob = (id, name) => send("PATCH", `/v1/jobs/${id}`, JSON.stringify({ name }));
export const stopJob = (id) => send("POST", `/v1/jobs/${id}/stop`);
export const previewImport = (form) => read("/v1/imports/preview", { method: "POST", body: form });
export const backTest = (form) => read("/v1/backtests", { method: "POST", body: form });
export const evaluateText = (text) => send("POST", "/v1/evaluations", text);

/** Scores a plan. */
export function evaluate({ problem, plan }) {
  return askAbout("/v1/evaluations", withOptions(problem, { quantiles: LEVELS }), plan);
}

/** The places that are worth considering for one order, earliest first, at what is really paid. */
export async function placements({ problem, plan }, order) {
  const unpriced = { ...problem, previous: undefined, time_cost: undefined };
  const asked = withOptions(unpriced, { quantiles: LEVELS });
  return (await askAbout("/v1/placements", asked, plan, { order })).places;
}

async function askAbout(path, problem, plan, more) {
  try {
    return await send("POST", path, JSON.stringify({ problem, plan, ...more }));
  } catch (error) {
    const mended = withoutRefused({ problem, plan }, error.faults ?? []);
    if (!mended) throw error;
    return askAbout(path, problem, mended, more);
  }
}

/**
 * A change can pass stock from one order to another. Their start quantities, lots and turns for a
 * tool then no longer fit, and are left to the service. Null if there is no such fault.
 */
function withoutRefused({ problem, plan }, faults) {
  const [starts, lots, tools] = ["start_quantities", "lots", "tools"].map((table) =>
    Object.keys(plan[table] ?? {}).filter((id) =>
      faults.some(({ pointer }) => idAt(pointer, table) === id),
    ),
  );
  if (![...starts, ...lots, ...tools].length) return null;
  const kept = Object.entries(plan.start_quantities ?? {}).filter(([id]) => !starts.includes(id));
  const rest = { ...withoutToolLists(plan, tools), start_quantities: Object.fromEntries(kept) };
  return lots.reduce((state, id) => withLots(state, id, [0]), { problem, plan: rest }).plan;
}

function idAt(pointer, table) {
  const id = pointer?.match(`^#/plan/${table}/([^/]+)$`)?.[1];
  return id && decodeURIComponent(id).replaceAll("~1", "/").replaceAll("~0", "~");
}

/** Starts a job and goes to it. */
export async function solve(problem) {
  return goTo(await send("POST", "/v1/jobs", JSON.stringify(problem)));
}

/** Stores a plan as it is, and goes to its job. */
export async function keep(problem, plan) {
  return goTo(await askAbout("/v1/plans", problem, plan));
}

function goTo({ id }) {
  location.hash = `#/jobs/${id}`;
  return id;
}
