// Splitting an order into lots, and joining them. A state is `{problem, plan}`.

import { allPinned, byId, machinesOf, pinnedOf } from "./problem.js";
import { operationId, operationsIn, operationsOf } from "./routings.js";

/** The units of each lot; none if the order is not split. */
export function lotsOf(plan, order) {
  return Object.hasOwn(plan.lots ?? {}, order) ? plan.lots[order] : [];
}

/** The plan with each id of its lists replaced by the ids that `replace` gives for it. */
export function relisted(plan, replace) {
  const lists = (table = {}) =>
    Object.fromEntries(Object.entries(table).map(([name, ids]) => [name, ids.flatMap(replace)]));
  return { ...plan, sequences: lists(plan.sequences), tools: lists(plan.tools) };
}

/** These tools then go to whoever asks first. */
export function withoutToolLists(plan, tools) {
  const kept = Object.entries(plan.tools ?? {}).filter(([tool]) => !tools.includes(tool));
  return { ...plan, tools: Object.fromEntries(kept) };
}

/** Lots keep their places, and a new one follows the one before it. With one size, it is joined. */
export function withLots(state, order, sizes) {
  const listed = new Set(Object.values(state.plan.sequences).flat());
  const own = [...operationsIn(state).values()].filter(
    (operation) => operation.order === order && listed.has(operation.id),
  );
  const heirs = new Map(own.map(({ id }) => [id, []]));
  for (const [name, lots] of Map.groupBy(own, (operation) => operation.name)) {
    for (let lot = 1; lot <= sizes.length; lot++) {
      const host = lots.findLast((each) => (each.lot ?? 1) <= lot) ?? lots[0];
      heirs.get(host.id).push(operationId(order, name, sizes.length > 1 ? lot : null));
    }
  }
  const lots = { ...state.plan.lots, [order]: sizes };
  if (sizes.length < 2) delete lots[order];
  const plan = { ...relisted(state.plan, (id) => heirs.get(id) ?? id), lots };
  return pinsFirst({ problem: state.problem, plan }, new Set([...heirs.values()].flat()));
}

/** A lot that is split off a pinned one goes behind its machine's other pins. */
function pinsFirst({ problem, plan }, lots) {
  const operations = operationsIn({ problem, plan });
  let next = plan;
  for (const machine of machinesOf(problem).keys()) {
    const [ids, pins] = [plan.sequences[machine], new Set(pinnedOf(problem, machine))];
    const isPinned = (id) => pins.has(operations.get(id).pin);
    const among = ids.slice(0, ids.findLastIndex(isPinned) + 1);
    const late = among.filter((id) => lots.has(id) && !isPinned(id));
    const sequence = [...among.filter((id) => !late.includes(id)), ...late];
    const sequences = { ...next.sequences, [machine]: [...sequence, ...ids.slice(among.length)] };
    const tools = late.map((id) => operations.get(id).tool);
    next = withoutToolLists({ ...next, sequences }, tools);
  }
  return { problem, plan: next };
}

/**
 * Only an order's first lot can be pinned, so this one changes numbers with it. Null if the first is
 * tied to its number, by a pin or by parts that are on their way.
 */
export function asFirstLot(state, id) {
  const { problem, plan } = state;
  const operations = operationsIn(state);
  const { order, lot } = operations.get(id);
  const { progress = {}, completed = 0 } = byId(problem.orders).get(order);
  const isPinned = allPinned(problem).some((pin) => operationsOf(problem).get(pin).order === order);
  if (isPinned || Object.values(progress).some((units) => units > completed)) return null;
  const other = (number) => (number === 1 ? lot : number === lot ? 1 : number);
  const swapped = (name) => {
    const each = operations.get(name);
    return each.order === order ? operationId(order, each.name, other(each.lot)) : name;
  };
  const sizes = plan.lots[order].map((_, n) => plan.lots[order][other(n + 1) - 1]);
  return { problem, plan: { ...relisted(plan, swapped), lots: { ...plan.lots, [order]: sizes } } };
}
