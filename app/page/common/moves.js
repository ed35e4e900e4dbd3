// Moving operations in a plan. A state is `{problem, plan}`, since pins are part of the problem.

import { asText, byId, pinnedOf, withMachine, withMetadata, withoutOrder } from "./problem.js";
import { ableMachines, cycleThrough, operationId, operationsOf } from "./routings.js";

export function placeOf(plan, id) {
  const [machine, ids] = Object.entries(plan.sequences).find(([, ids]) => ids.includes(id));
  return { machine, position: ids.indexOf(id) };
}

/** The middle of each operation's run. One with nothing to make has none. */
export function runTimes({ steps }) {
  const runs = steps.filter((step) => step.kind === "make");
  const middle = ({ start, end }) => (start.time + end.time) / 2;
  return new Map(runs.map((run) => [operationId(run.order, run.operation), middle(run)]));
}

/** The position in a machine's list that is nearest to a time. */
export function positionAt(ids, time, times) {
  const next = ids.findIndex((id) => times.get(id) > time);
  return next < 0 ? ids.length : next;
}

/** The operations that change machine together: this one, and the others that need its tool. */
function toolGroup(problem, id, times) {
  const operations = operationsOf(problem);
  const own = operations.get(id);
  // An order that takes a batch's surplus has no run here, but would need one if it stayed behind.
  const runs = ({ id, name, product }) => times.has(id) || (name === null && product.batch_size);
  if (own.tool === null || !runs(own)) return [own];
  return [...operations.values()].filter((other) => other.tool === own.tool && runs(other));
}

/** The machines that an operation can move to, its own included. */
export function allowedMachines(problem, id, times) {
  return ableMachines(problem, toolGroup(problem, id, times));
}

/** A machine's `fixed` may name finished operations, which stand in no list. */
export function pinsOn({ problem, plan }, machine) {
  const listed = new Set(plan.sequences[machine]);
  return pinnedOf(problem, machine).filter((id) => listed.has(id));
}

/** `pins` is the number of the machine's first operations that are pinned. */
function withSequence({ problem, plan }, machine, ids, pins) {
  const unpinned = pins === 0 && pinnedOf(problem, machine).length === 0;
  return {
    problem: unpinned ? problem : withMachine(problem, machine, { fixed: ids.slice(0, pins) }),
    plan: { ...plan, sequences: { ...plan.sequences, [machine]: ids } },
  };
}

export function withPins(state, machine, pins) {
  return withSequence(state, machine, state.plan.sequences[machine], pins);
}

/**
 * The state without its pins, but for those of running orders. An earlier release kept a plan by
 * fixing every place and start quantity, and noted in `before_keeping` what had been fixed already.
 */
export function freed({ problem, plan }) {
  const { pinned = [], started } = problem.metadata?.before_keeping ?? {};
  const [orders, operations] = [byId(problem.orders), operationsOf(problem)];
  const [pins, starts] = [new Set(pinned), started && new Set(started)];
  const running = (id) => {
    const { order, name } = operations.get(id);
    return (name === null ? orders.get(order).completed : orders.get(order).progress?.[name]) > 0;
  };
  const open = (order) =>
    !starts || starts.has(asText(order.id)) ? order : { ...order, start_quantity: undefined };
  const free = (state, [machine, ids]) => {
    const stays = (id, n) => pins.has(id) || (n === 0 && running(id));
    const firstFree = ids.findIndex((id, n) => !stays(id, n));
    const before = pinsOn(state, machine).length;
    return withPins(state, machine, firstFree < 0 ? before : Math.min(firstFree, before));
  };
  const unnoted = starts
    ? withMetadata({ ...problem, orders: problem.orders.map(open) }, { before_keeping: undefined })
    : problem;
  return Object.entries(plan.sequences).reduce(free, { problem: unnoted, plan });
}

export function withStartQuantity({ problem, plan }, order, units) {
  const quantities = { ...plan.start_quantities, [order]: units };
  if (units === undefined) delete quantities[order];
  return { problem, plan: { ...plan, start_quantities: quantities } };
}

/** `leaving` is a set of operations' ids. */
function takenOut(state, leaving) {
  const staying = (ids) => ids.filter((id) => !leaving.has(id));
  const without = (next, [machine, ids]) =>
    ids.some((id) => leaving.has(id))
      ? withSequence(next, machine, staying(ids), staying(pinsOn(next, machine)).length)
      : next;
  return Object.entries(state.plan.sequences).reduce(without, state);
}

export function removed(state, order) {
  const own = [...operationsOf(state.problem).values()].filter((each) => each.order === order);
  const unplanned = takenOut(state, new Set(own.map(({ id }) => id)));
  const { problem, plan } = withStartQuantity(unplanned, order, undefined);
  return { problem: withoutOrder(problem, order), plan };
}

/** The pins stay the first ones: an operation is pinned or freed as it passes the last pin. */
function inserted(state, ids, machine, position, pinned = false) {
  const pins = pinsOn(state, machine).length + (pinned ? ids.length : 0);
  const sequence = state.plan.sequences[machine].toSpliced(position, 0, ...ids);
  return withSequence(state, machine, sequence, pins);
}

/** The state with an order at one of the places that the service has offered for it. */
export function placed(state, order, { machine, after, plan }) {
  if (plan) return { problem: state.problem, plan };
  const rest = takenOut(state, new Set([order]));
  const position = rest.plan.sequences[machine].indexOf(after) + 1;
  const pinned = position < pinsOn(state, machine).length;
  return inserted(rest, [order], machine, position, pinned);
}

/** The group in the plan's order, split into the stretches that run without a break. */
function stretchesOf(plan, group) {
  const stretches = [];
  for (const ids of Object.values(plan.sequences)) {
    for (const [n, id] of ids.entries()) {
      if (!group.has(id)) continue;
      if (!group.has(ids[n - 1])) stretches.push([]);
      stretches.at(-1).push(id);
    }
  }
  return stretches;
}

/**
 * Gives the new state with its `label`, and the `cycle` that it would make, if any. Operations that
 * need the same tool follow to another machine. They keep their order, those that ran back to back
 * still do, and each such stretch stays as near to its time as that allows.
 */
export function moved(state, id, machine, position, times) {
  const stays = placeOf(state.plan, id).machine === machine;
  const sharing = stays ? [] : toolGroup(state.problem, id, times).map((other) => other.id);
  const there = new Set(state.plan.sequences[machine]);
  const group = new Set([id, ...sharing.filter((other) => !there.has(other))]);
  const stretches = stretchesOf(state.plan, group);
  const own = stretches.findIndex((stretch) => stretch.includes(id));

  let next = takenOut(state, group);
  const others = next.plan.sequences[machine];
  const pins = pinsOn(state, machine).length;
  // Last to first, so that no insertion shifts the positions that are still to come.
  let latest = others.length;
  for (const [n, stretch] of [...stretches.entries()].reverse()) {
    const time = times.get(stretch[0]) ?? Number.POSITIVE_INFINITY;
    const earliest = n > own ? Math.max(position, pins) : pins;
    const timely = Math.max(positionAt(others, time, times), earliest);
    latest = Math.min(n === own ? position : timely, latest);
    next = inserted(next, stretch, machine, latest, latest < pins);
  }

  const place = `place ${placeOf(next.plan, id).position + 1}`;
  const along = group.size > 1 ? `, with ${group.size - 1} more on the same tool` : "";
  const label = `Moved ${id} to ${stays ? "" : `${machine}, `}${place}${along}`;
  const cycle = [...group].reduce((found, each) => found ?? cycleThrough(next, each), null);
  return { ...next, label, cycle };
}

/** How many operations stand elsewhere than in an earlier plan: all but the most that keep order. */
export function movesBetween(before, plan) {
  const old = new Set(Object.values(before.sequences).flat().map(asText));
  const onMachine = ([machine, ids]) => {
    const earlier = Object.hasOwn(before.sequences, machine) ? before.sequences[machine] : [];
    const places = new Map(earlier.map((id, place) => [asText(id), place]));
    // `ends[n]` is the least old place at which n + 1 operations that keep their order can end.
    const ends = [];
    for (const place of ids.filter((id) => places.has(id)).map((id) => places.get(id))) {
      ends[ends.findLastIndex((end) => end < place) + 1] = place;
    }
    return ids.filter((id) => old.has(id)).length - ends.length;
  };
  return Object.entries(plan.sequences).reduce((sum, list) => sum + onMachine(list), 0);
}
