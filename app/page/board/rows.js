// Everything that the board shows of each order, each operation and each machine.

import { lotsOf } from "../common/lots.js";
import { allPinned, byId, LEVELS, machinesOf, namesOf } from "../common/problem.js";
import { idOf, isRouted, operationsIn } from "../common/routings.js";
import { AT_RISK } from "../common/words.js";
import { sharedOf } from "./shared.js";

const COLOURS = 10;
const WORK = ["busy", "setup", "make"];

/**
 * `rows` has one row for each operation of each lot, machine by machine and in sequence, and `orders`
 * one for each order. A row has its own `id`, and its `order` with that order's figures. Unless the
 * plan is `routed`, an order's row is that of the lot that ends last. `previous` is the last plan's
 * result.
 */
export function boardOf(draft, previous) {
  const { problem, plan } = draft.now;
  const { result } = draft.lastScored;
  const routed = isRouted(problem);
  const facts = factsOf(draft, previous);
  const operations = operationsIn(draft.now);
  const pinned = new Set(allPinned(problem));
  const marks = marksOf(result.changes);
  const onMachines = result.steps.filter((step) => step.machine !== null);
  const steps = Map.groupBy(onMachines, idOf);
  const row = (machine, id, position) => {
    const { order, name, lot, pin, tool } = operations.get(id);
    const own = { id, operation: name, lot, tool, machine, position, pinned: pinned.has(pin) };
    const mark = marks.get(id) ?? marks.get(order);
    return Object.assign(own, facts.get(order), { mark, steps: steps.get(id) ?? [] });
  };
  const rows = numbered(
    [...machinesOf(problem).keys()].flatMap((machine) =>
      plan.sequences[machine].map((id, position) => row(machine, id, position)),
    ),
  );
  for (const id of draft.unscoredIds) showInPlace(rows, id);
  const orders = routed ? numbered(orderRows(result, facts, rows)) : lastLots(result, rows);
  return { routed, rows, orders, lanes: lanesOf(result, rows, routed), shared: sharedOf(result) };
}

/** Each earlier lot gets the spread of its own end, and leaves the penalty to the last. */
function lastLots(result, rows) {
  const ends = new Map(result.operations.map(({ id, end }) => [id, end]));
  const lots = rows.filter((row) => row.lot);
  for (const own of Map.groupBy(lots, (row) => row.order).values()) {
    own.sort((a, b) => ends.get(b.id).mean - ends.get(a.id).mean);
    for (const row of own.slice(1)) {
      const { early, median, late } = spreadOf(ends.get(row.id));
      Object.assign(row, { early, median, late, penalty: null, lastLot: own[0].lot });
    }
  }
  return rows.filter((row) => !row.lastLot);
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
  const { problem, plan } = draft.now;
  const given = byId(problem.orders);
  const before = byId((draft.changed ? draft.original.result : previous)?.orders ?? []);
  const colours = new Map([...byId(problem.products).keys()].map((id, n) => [id, n % COLOURS]));
  const facts = (order) => ({
    order: order.id,
    ...namesOf(given.get(order.id)),
    ...figures(given.get(order.id), order),
    lots: lotsOf(plan, order.id),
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
  const spread = spreadOf(order.completion);
  // What needs no more work is not made early.
  const isMade = order.deadline && spread.median > 0;
  return {
    margin: isMade ? Math.max(order.deadline.time - spread.median, 0) : null,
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
    ...spread,
  };
}

/**
 * The orders of a routed plan, soonest done first. Each has its `path`: for each operation that is
 * left in each `lot`, its `row` (none for outside work), its `run`, and the spread of its `start` and `end`.
 */
function orderRows(result, facts, rows) {
  const rowOf = byId(rows);
  const operations = Map.groupBy(result.operations, (operation) => operation.order);
  const made = result.steps.filter((step) => step.kind === "make");
  const runs = new Map(made.map((step) => [idOf(step), step]));
  const leg = ({ id, operation, lot, quantity, start, end }) => {
    const row = rowOf.get(id);
    const run = row || !runs.has(id) ? runs.get(id) : { ...runs.get(id), kind: "outside" };
    return { id, operation, lot, quantity, row, run, start: spreadOf(start), end: spreadOf(end) };
  };
  const orderRow = (id) => {
    const path = (operations.get(id) ?? []).map(leg);
    const steps = path.map(({ run }) => run).filter(Boolean);
    if (path[0]?.lot) steps.sort((a, b) => a.start.time - b.start.time);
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
  const crews = byId(result.crews);
  const lane = ({ id, critical }) => {
    const [own, steps, closed] = [rowsOn, stepsOn, closedOn].map((lists) => lists.get(id) ?? []);
    const work = steps.filter((step) => WORK.includes(step.kind));
    const pauses = (step) => [...closed, ...(crews.get(step.crew)?.closed ?? [])];
    const load = work.reduce((sum, step) => sum + openTime(step, pauses(step)), 0);
    const risky = own.filter((row) => row.chance >= AT_RISK);
    const atRisk = [...new Map(risky.map((row) => [row.order, row])).values()];
    const orders = ordersOn.get(id) ?? [];
    const penalty = orders.reduce((sum, order) => sum + order.expected_penalty, 0);
    const bottleneck = routed && id === result.bottleneck;
    return { id, rows: own, steps, closed, load, atRisk, penalty, critical, bottleneck };
  };
  return byId(result.machines.map(lane));
}

/** The pauses may overlap. */
function openTime({ start, end }, pauses) {
  const within = pauses.filter(
    (pause) => pause.end.time > start.time && pause.start.time < end.time,
  );
  let [open, reached] = [0, start.time];
  for (const pause of within.sort((a, b) => a.start.time - b.start.time)) {
    open += Math.max(pause.start.time - reached, 0);
    reached = Math.max(reached, pause.end.time);
  }
  return open + Math.max(end.time - reached, 0);
}
