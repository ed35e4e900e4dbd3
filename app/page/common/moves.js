// Moving operations in a plan. A state is `{problem, plan}`, since pins are part of the problem.

import { relisted, withLots, withoutToolLists } from "./lots.js";
import { asText, byId, pinnedOf, withMachine, withMetadata, withoutOrder } from "./problem.js";
import {
  ableMachines,
  cycleThrough,
  cycleWords,
  idOf,
  isMoving,
  operationsIn,
} from "./routings.js";

export function placeOf(plan, id) {
  const [machine, ids] = Object.entries(plan.sequences).find(([, ids]) => ids.includes(id));
  return { machine, position: ids.indexOf(id) };
}

/** The `middle` and `end` of each operation's run. One with nothing to make has none. */
export function runTimes({ steps }) {
  const runs = steps.filter((step) => step.kind === "make");
  const times = ({ start, end }) => ({ middle: (start.time + end.time) / 2, end: end.time });
  return new Map(runs.map((run) => [idOf(run), times(run)]));
}

/** The position in a list that is nearest to a time. */
export function positionAt(ids, time, times) {
  const next = ids.findIndex((id) => times.get(id)?.middle > time);
  return next < 0 ? ids.length : next;
}

/** The operations that change machine together: this one, and the others that need its tool. */
function toolGroup(state, id, times) {
  const operations = operationsIn(state);
  const own = operations.get(id);
  // An order that takes a batch's surplus has no run here, but would need one if it stayed behind.
  const runs = ({ id, name, product }) => times.has(id) || (name === null && product.batch_size);
  if (own.tool === null || isMoving(state.problem, own.tool) || !runs(own)) return [own];
  return [...operations.values()].filter((other) => other.tool === own.tool && runs(other));
}

/** The machines that an operation can move to, its own included. */
export function allowedMachines(state, id, times) {
  return ableMachines(state.problem, toolGroup(state, id, times));
}

/** A machine's `fixed` may name finished operations, which stand in no list. */
export function pinsOn(state, machine) {
  const [operations, pins] = [operationsIn(state), new Set(pinnedOf(state.problem, machine))];
  return state.plan.sequences[machine].filter((id) => pins.has(operations.get(id).pin));
}

/** `pins` is the number of the machine's first operations that are pinned. */
function withSequence({ problem, plan }, machine, ids, pins) {
  const unpinned = pins === 0 && pinnedOf(problem, machine).length === 0;
  const fixed = ids.slice(0, pins).map((id) => operationsIn({ problem, plan }).get(id).pin);
  return {
    problem: unpinned ? problem : withMachine(problem, machine, { fixed }),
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
  const [orders, operations] = [byId(problem.orders), operationsIn({ problem, plan })];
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
  const own = [...operationsIn(state).values()].filter((each) => each.order === order);
  const ids = new Set(own.map(({ id }) => id));
  const unplanned = withLots(takenOut(state, ids), order, []);
  const { problem, plan } = withStartQuantity(unplanned, order, undefined);
  const unlisted = relisted(plan, (id) => (ids.has(id) ? [] : id));
  return { problem: withoutOrder(problem, order), plan: unlisted };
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

/** A moved operation gets its tool as near to its new time as the other lists allow. */
function inTurnForItsTool(state, id, times) {
  const { problem, plan } = state;
  const [tool, users] = Object.entries(plan.tools ?? {}).find(([, ids]) => ids.includes(id)) ?? [];
  if (!users) return state;
  const { machine, position } = placeOf(plan, id);
  const before = plan.sequences[machine].slice(0, position).findLast((other) => times.has(other));
  const others = users.filter((other) => other !== id);
  // Pinned work that has the tool from the start is running, and keeps it.
  const isFirstPin = (name) => pinsOn(state, name)[0] === others[0];
  const held = Number(others.length > 0 && Object.keys(plan.sequences).some(isFirstPin));
  const timely = Math.max(positionAt(others, times.get(before)?.end ?? 0, times), held);
  const turns = [...users.keys()].sort((a, b) => Math.abs(a - timely) - Math.abs(b - timely));
  const at = (turn) => {
    const tools = { ...plan.tools, [tool]: others.toSpliced(turn, 0, id) };
    return { problem, plan: { ...plan, tools } };
  };
  return at(turns.find((turn) => !cycleThrough(at(turn), id)) ?? timely);
}

/** With the `cycle` that is left once each tool on the way goes to whoever asks first. */
function untangled(state, group) {
  const cycle = [...group].reduce((found, id) => found ?? cycleThrough(state, id), null);
  const tools = cycle?.flatMap(({ tool }) => tool ?? []) ?? [];
  if (!tools.length) return { ...state, cycle };
  return untangled({ ...state, plan: withoutToolLists(state.plan, tools) }, group);
}

/**
 * Gives the new state with its `label`, or the `refusal` that says why there is none. Operations
 * whose tool cannot move follow to another machine. They keep their order, those that ran back to
 * back still do, and each such stretch stays as near to its time as that allows.
 */
export function moved(state, id, machine, position, times) {
  const stays = placeOf(state.plan, id).machine === machine;
  const sharing = stays ? [] : toolGroup(state, id, times).map((other) => other.id);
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
    const time = times.get(stretch[0])?.middle ?? Number.POSITIVE_INFINITY;
    const earliest = n > own ? Math.max(position, pins) : pins;
    const timely = Math.max(positionAt(others, time, times), earliest);
    latest = Math.min(n === own ? position : timely, latest);
    const later = stretch.find((each) => operationsIn(state).get(each).pin === null);
    if (later && latest < pins) {
      return { refusal: `${later} cannot go among pinned work: only a first lot can be pinned.` };
    }
    next = inserted(next, stretch, machine, latest, latest < pins);
  }

  const place = `place ${placeOf(next.plan, id).position + 1}`;
  const along = group.size > 1 ? `, with ${group.size - 1} more on the same tool` : "";
  const label = `Moved ${id} to ${stays ? "" : `${machine}, `}${place}${along}`;
  const { problem, plan, cycle } = untangled(inTurnForItsTool(next, id, times), group);
  return cycle ? { refusal: cycleWords(cycle) } : { problem, plan, label };
}

/** How many operations stand elsewhere than in an earlier plan: all but the most that keep order. */
export function movesBetween(before, plan) {
  // A first lot takes the place of its whole order.
  const named = (id) => asText(id).replace(/#1(?=\/|$)/, "");
  const old = new Set(Object.values(before.sequences).flat().map(named));
  const onMachine = ([machine, listed]) => {
    const ids = listed.map(named);
    const earlier = Object.hasOwn(before.sequences, machine) ? before.sequences[machine] : [];
    const places = new Map(earlier.map((id, place) => [named(id), place]));
    // `ends[n]` is the least old place at which n + 1 operations that keep their order can end.
    const ends = [];
    for (const place of ids.filter((id) => places.has(id)).map((id) => places.get(id))) {
      ends[ends.findLastIndex((end) => end < place) + 1] = place;
    }
    return ids.filter((id) => old.has(id)).length - ends.length;
  };
  return Object.entries(plan.sequences).reduce((sum, list) => sum + onMachine(list), 0);
}
