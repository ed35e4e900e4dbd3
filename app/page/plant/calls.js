// The calls about a plant.

import { read } from "../common/api.js";
import { parseProblem } from "../common/problem.js";

export const listPlants = async () => (await read("/v1/plants?limit=1000")).plants;

/** The page's address of a plant, or of a part of it. */
export function addressOf(id, ...parts) {
  return `#/plants/${[id, ...parts].map(encodeURIComponent).join("/")}`;
}

export function callsOf(id) {
  const base = `/v1/plants/${encodeURIComponent(id)}`;
  const get = (path, parse) => read(base + path, {}, parse);
  const at = (moment) => `?at=${encodeURIComponent(moment)}`;
  /** With `version`, the call fails with 412 if somebody has changed the plant since. */
  const write = (method, path) => (body, version) =>
    send(method, path, body, version === undefined ? {} : { "If-Match": `"${version}"` });

  function send(method, path, body, conditions) {
    const headers = { "Content-Type": "application/json", ...conditions };
    return read(base + path, { method, headers, body: body && JSON.stringify(body) }, parsed);
  }

  return {
    plant: () => get(""),
    overview: () => get("/overview"),
    problem: (moment) => get(`/problem${at(moment)}`, parseProblem),
    forecast: (moment) => get(`/forecast${at(moment)}`),
    learning: () => get("/learning"),
    journal: (moment, cursor) => get(`/journal${at(moment)}&cursor=${cursor}`),
    queue: (machine) => get(`/machines/${encodeURIComponent(machine)}/queue?limit=50`),
    make: (problem) => send("PUT", "", { problem }, { "If-None-Match": "*" }),
    remove: (version) => write("DELETE", "")(undefined, version),
    setValues: write("PATCH", ""),
    putExport: write("PUT", "/export"),
    plan: write("POST", "/plans"),
    release: write("POST", "/release"),
    setReplanning: (settings, version) =>
      write(settings ? "PUT" : "DELETE", "/replanning")(settings, version),
    report: (events) => write("POST", "/events")({ events }),
    takeBack: (name, version) =>
      write("DELETE", `/journal/${encodeURIComponent(name)}`)(undefined, version),
  };
}

function parsed(text) {
  return text ? JSON.parse(text) : null;
}
