// Everything that the board shows of each order, each operation and each machine.

import { allPinned, byId, LEVELS, machinesOf, namesOf } from "../common/problem.js";
import { isRouted, operationId, operationsOf } from "../common/routings.js";
import { AT_RISK } from "../common/words.js";

const COLOURS = 10;
const WORK = ["busy", "setup", "make"];

/**
 * `rows` has one row for each operation, machine by machine and in sequence, and `orders` one for
 * each order. A row has its own `id`, and its `order` with that order's figures. Unless the plan is
 * `routed`, the two are one list. `previous` is the last plan's result.
 */
export function boardOf(draft, previous) {
  const { problem, plan } = draft.now;
  const { result } = draft.lastScored;
  const routed = isRouted(problem);
  const facts = factsOf(draft, previous);
  const operations = operationsOf(problem);
  const pinned = new Set(allPinned(problem));
  const marks = marksOf(result.changes);
  const onMachines = result.steps.filter((step) => step.machine !== null);
  const steps = Map.groupBy(onMachines, (step) => operationId(step.order, step.operation));
  const row = (machine, id, position) => {
    const { order, name } = operations.get(id);
    const own = { id, operation: name, machine, position, pinned: pinned.has(id) };
    const mark = marks.get(id) ?? marks.get(order);
    return Object.assign(own, facts.get(order), { mark, steps: steps.get(id) ?? [] });
  };
  const rows = numbered(
    [...machinesOf(problem).keys()].flatMap((machine) =>
      plan.sequences[machine].map((id, position) => row(machine, id, position)),
    ),
  );
  for (const id of draft.unscoredIds) showInPlace(rows, id);
  const orders = routed ? numbered(orderRows(result, facts, rows)) : rows;
  return { routed, rows, orders, lanes: lanesOf(result, rows, routed) };
}

function numbered(rows) {
  return rows.map((row, index) => Object.assign(row, { index }));
}

/** Until it is scored, a moved run is drawn from where the one before it ends. */
function showInPlace(rows, id) {
  const row = rows.find((other) => other.id === id);
  const run = row.steps.find((step) => step.kind === "make");
  if (!run) return;
  const before = row.position > 0 ? rows[row.index - 1].steps.at(-1) : null;
  const time = before?.end.time ?? 0;
  row.steps = [{ ...run, start: { time }, end: { time: time + run.end.time - run.start.time } }];
}

function marksOf(changes) {
  const marked = (ids, mark) => (ids ?? []).map((id) => [id, mark]);
  return new Map([...marked(changes?.moved, "moved"), ...marked(changes?.added, "new")]);
}

/** By order id. */
function factsOf(draft, previous) {
  const { problem } = draft.now;
  const given = byId(problem.orders);
  const before = byId((draft.changed ? draft.original.result : previous)?.orders ?? []);
  const colours = new Map([...byId(problem.products).keys()].map((id, n) => [id, n % COLOURS]));
  const facts = (order) => ({
    order: order.id,
    ...namesOf(given.get(order.id)),
    ...figures(given.get(order.id), order),
    colour: `product-${colours.get(order.product)}`,
    chanceBefore: before.get(order.id)?.late_probability,
  });
  return new Map(draft.lastScored.result.orders.map((order) => [order.id, facts(order)]));
}

function spreadOf({ mean, quantiles }) {
  const [early, median, promise, late] = LEVELS.map(
    (level) => quantiles.find((quantile) => quantile.level === level).time,
  );
  return { mean, early, median, promise, late };
}

function figures(given, order) {
  return {
    product: order.product,
    quantity: given.quantity,
    fromStock: order.from_stock,
    need: given.quantity - (given.completed ?? 0) - order.from_stock,
    startQuantity: order.start_quantity,
    shortChance: order.short_probability,
    deadline: order.deadline?.time ?? null,
    chance: order.late_probability,
    penalty: order.expected_penalty,
    cause: order.cause,
    timeSpent: order.time_spent,
    ...spreadOf(order.completion),
  };
}

/**
 * The orders of a routed plan, soonest done first. Each has its `path`: for each operation that is
 * left, its `row` (none for outside work), its `run`, and the spread of its `start` and `end`.
 */
function orderRows(result, facts, rows) {
  const rowOf = byId(rows);
  const operations = Map.groupBy(result.operations, (operation) => operation.order);
  const made = result.steps.filter((step) => step.kind === "make");
  const runs = new Map(made.map((step) => [operationId(step.order, step.operation), step]));
  const leg = ({ id, operation, quantity, start, end }) => {
    const row = rowOf.get(id);
    const run = row || !runs.has(id) ? runs.get(id) : { ...runs.get(id), kind: "outside" };
    return { id, operation, quantity, row, run, start: spreadOf(start), end: spreadOf(end) };
  };
  const orderRow = (id) => {
    const path = (operations.get(id) ?? []).map(leg);
    const steps = path.map(({ run }) => run).filter(Boolean);
    const mark = path.find(({ row }) => row?.mark)?.row.mark;
    return { ...facts.get(id), id, path, steps, mark };
  };
  return [...facts.keys()].map(orderRow).sort((a, b) => a.median - b.median);
}

/** Each machine's rows, closed hours, load (working time) and orders at risk, by its id. */
function lanesOf(result, rows, routed) {
  const byMachine = (items) => Map.groupBy(items, (item) => item.machine);
  const [rowsOn, stepsOn, closedOn] = [rows, result.steps, result.closed].map(byMachine);
  const ordersOn = byMachine(result.orders);
  const lane = ({ id, critical }) => {
    const [own, steps, closed] = [rowsOn, stepsOn, closedOn].map((lists) => lists.get(id) ?? []);
    const work = steps.filter((step) => WORK.includes(step.kind));
    const load = work.reduce((sum, step) => sum + openTime(step, closed), 0);
    const risky = own.filter((row) => row.chance >= AT_RISK);
    const atRisk = [...new Map(risky.map((row) => [row.order, row])).values()];
    const orders = ordersOn.get(id) ?? [];
    const penalty = orders.reduce((sum, order) => sum + order.expected_penalty, 0);
    const bottleneck = routed && id === result.bottleneck;
    return { id, rows: own, steps, closed, load, atRisk, penalty, critical, bottleneck };
  };
  return byId(result.machines.map(lane));
}

function openTime({ start, end }, closed) {
  const overlap = (period) =>
    Math.max(0, Math.min(end.time, period.end.time) - Math.max(start.time, period.start.time));
  return closed.reduce((time, period) => time - overlap(period), end.time - start.time);
}
