// The files that a planner brings, and the problem that they make.

import { evaluateText, Failure, previewImport } from "../common/api.js";
import { byId, machinesOf, parseProblem } from "../common/problem.js";
import { ableMachines, operationsOf } from "../common/routings.js";

export const KINDS = {
  orders: "Orders",
  products: "Products",
  routings: "Routings",
  machines: "Machines",
  tools: "Tools",
  crews: "Crews",
  changeovers: "Changeovers",
  shifts: "Shifts",
  history: "Log of past runs",
  ignored: "Not used",
};

// These depend on the sequence, and there is none before solving.
const OF_A_SEQUENCE = ["given_up", "fixed_not_respected", "reduced_accuracy"];

/**
 * The list with `added` in it, and the profile among them, if any. A problem's JSON replaces all.
 * A file replaces an earlier one of its name, and keeps that as `replaced` if it differs.
 */
export async function withFiles(files, added) {
  let all = files;
  let profile;
  const fresh = new Set();
  for (const file of added) {
    // A copy, since a browser cannot send a file that has been saved again since it was chosen.
    const bytes = new Uint8Array(await file.arrayBuffer());
    if (/\.json$/i.test(file.name) || /^\s*\{/.test(decode(bytes.subarray(0, 200)))) {
      profile = profileIn(bytes);
      if (profile) continue;
      return { files: [{ name: file.name, bytes, isProblem: true }] };
    }
    all = all.filter((other) => !other.isProblem);
    const old = all.find((other) => other.name === file.name);
    const isSame =
      old?.bytes.length === bytes.length && old.bytes.every((b, at) => b === bytes[at]);
    if (isSame) continue;
    const entry = fresh.has(old)
      ? { name: freeName(file.name, all), bytes }
      : { name: file.name, bytes, replaced: old?.bytes };
    all = [...all.filter((other) => other.name !== entry.name), entry];
    fresh.add(entry);
  }
  return { files: all, profile, changed: [...fresh].map(({ name }) => name) };
}

/** The list with the file that `file` replaced back in it, under another name. */
export function withBoth(files, file) {
  const old = { name: freeName(file.name, files), bytes: file.replaced };
  return files.flatMap((own) => (own === file ? [old, { ...file, replaced: undefined }] : [own]));
}

function freeName(name, files, number = 2) {
  const numbered = name.replace(/(\.\w+)?$/, ` (${number})$1`);
  return files.some((file) => file.name === numbered)
    ? freeName(name, files, number + 1)
    : numbered;
}

function profileIn(bytes) {
  try {
    const data = JSON.parse(decode(bytes));
    return Array.isArray(data.tables) && !data.orders ? data : undefined;
  } catch {
    return undefined;
  }
}

function decode(bytes, fatal = false) {
  const [first, second] = bytes;
  const big = first === 0xfe || first === 0;
  const encoding = big ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding, { fatal }).decode(bytes);
}

/** The service's preview. `options` are pairs of an import option and its value. */
export function readTables(files, options, profile, call = previewImport) {
  const form = new FormData();
  for (const { name, bytes } of files) form.append("files", new Blob([bytes]), name);
  for (const [option, value] of options) form.append(option, value);
  form.append("profile", new Blob([JSON.stringify(profile)]), "profile.json");
  return call(form);
}

/** A plan that the service can score if the problem is sound: all work on its first machine. */
function anyPlan(problem) {
  try {
    const operations = inOrder(operationsOf(problem));
    const moving = byId(problem.tools ?? []);
    const bound = Map.groupBy(operations, (own) =>
      own.tool === null || moving.has(own.tool) ? own : own.tool,
    );
    const firsts = new Map(
      [...bound.values()].flatMap((own) => {
        const [machine] = ableMachines(problem, own);
        return own.map((operation) => [operation, machine]);
      }),
    );
    const lists = Map.groupBy(operations, (operation) => firsts.get(operation));
    const ids = (machine) => (lists.get(machine) ?? []).map(({ id }) => id);
    const machines = [...machinesOf(problem).keys()];
    return { sequences: Object.fromEntries(machines.map((machine) => [machine, ids(machine)])) };
  } catch {
    return { sequences: {} }; // the service says what is wrong with the problem
  }
}

/** Each operation after those that it waits for. */
function inOrder(operations) {
  const waits = new Map([...operations.keys()].map((id) => [id, 0]));
  for (const { next } of operations.values()) {
    for (const id of next) waits.set(id, waits.get(id) + 1);
  }
  const ready = [...operations.values()].filter(({ id }) => !waits.get(id));
  for (const { next } of ready) {
    for (const id of next) {
      waits.set(id, waits.get(id) - 1);
      if (!waits.get(id)) ready.push(operations.get(id));
    }
  }
  return ready;
}

/** Scoring any plan has the service check the problem without making a job. */
export async function readProblem({ name, bytes }) {
  let text;
  let problem;
  try {
    text = decode(bytes, true);
    problem = parseProblem(text);
  } catch {
    if (text === undefined) throw refusal(name, "This is not Unicode text. Save it as UTF-8.");
    await evaluateText(text); // whose refusal names the line and column
    throw refusal(name, "This is not JSON.");
  }
  try {
    const asked = `{"problem":${text},"plan":${JSON.stringify(anyPlan(problem))}}`;
    const { warnings } = await evaluateText(asked);
    const kept = warnings.filter((warning) => !OF_A_SEQUENCE.includes(warning.code));
    return { problem, warnings: kept, tables: [] };
  } catch (error) {
    const own = error.faults.filter((fault) => !fault.pointer?.startsWith("#/plan"));
    // Only the plan was refused, so the problem is sound.
    if (error.faults.length && !own.length) return { problem, warnings: [], tables: [] };
    const inFile = (fault) => ({
      ...fault,
      file: name,
      pointer: fault.pointer?.replace("/problem", ""),
    });
    error.faults = own.map(inFile);
    throw error;
  }
}

function refusal(file, detail) {
  return new Failure(422, detail, [{ file, detail }]);
}
