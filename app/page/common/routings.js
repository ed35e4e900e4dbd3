// A problem's operations. An order without a routing is one operation, with the order's own id.
// In a plan that splits an order, each lot has its own.

import { asText, byId, machinesOf } from "./problem.js";

const known = new WeakMap();
const UNSPLIT = {};

/**
 * By its id in a plan, each operation's `order` (an id), `name` (null without a routing), `product`,
 * `lot` (null if unsplit), `pin` (its name in `fixed`; null for a later lot), `tool`, `machineLists`
 * (each of which must name its machine) and `next`: the ids of the operations that wait for it.
 */
export function operationsOf(problem, lots = UNSPLIT) {
  if (!known.has(problem.orders)) known.set(problem.orders, new WeakMap());
  const byLots = known.get(problem.orders);
  if (!byLots.has(lots)) byLots.set(lots, listed(problem, new Map(Object.entries(lots))));
  return byLots.get(lots);
}

export function operationsIn({ problem, plan }) {
  return operationsOf(problem, plan.lots);
}

function listed(problem, lots) {
  const products = byId(problem.products);
  const lotsOf = ([id, order]) => {
    const numbers = lots.get(id)?.map((_, n) => n + 1) ?? [null];
    const product = products.get(asText(order.product));
    return [id, numbers.map((lot) => routingOf(id, lot, order, product))];
  };
  const routings = new Map([...byId(problem.orders)].map(lotsOf));
  for (const order of problem.orders) {
    const firsts = routings.get(asText(order.id)).map(([first]) => first.id);
    const components = (order.after ?? []).flatMap((id) => routings.get(asText(id)) ?? []);
    for (const routing of components) routing.at(-1).next.push(...firsts);
  }
  return byId([...routings.values()].flat(2));
}

function routingOf(id, lot, order, product) {
  const routing = order.operations ?? product.operations;
  const operation = ({ tool, machines }, name) => ({
    id: operationId(id, name, lot),
    order: id,
    name,
    lot,
    pin: lot > 1 ? null : operationId(id, name),
    product,
    tool: tool == null ? null : asText(tool),
    machineLists: [machines, order.machines].filter(Boolean),
    next: [],
  });
  if (!routing) return [operation(product, null)];
  const operations = routing.map((step) => operation(step, asText(step.id)));
  for (let n = 1; n < operations.length; n++) operations[n - 1].next.push(operations[n].id);
  return operations;
}

export function operationId(order, name, lot) {
  const whole = lot == null ? order : `${order}#${lot}`;
  return name == null ? whole : `${whole}/${name}`;
}

/** Of a step, an event or an item of a queue. */
export function idOf({ order, operation, lot }) {
  return operationId(order, operation, lot);
}

/** Whether a tool may go from machine to machine. Any other stays on one. */
export function isMoving(problem, tool) {
  return (problem.tools ?? []).some(({ id }) => asText(id) === tool);
}

/** Whether orders and operations differ, or one order waits for another. */
export function isRouted(problem) {
  return [...operationsOf(problem).values()].some(({ name, next }) => name !== null || next.length);
}

/** The machines that can do all these operations, in the problem's order. */
export function ableMachines(problem, operations) {
  const lists = operations.flatMap((operation) => operation.machineLists);
  const names = (list, machine) => list.some((entry) => asText(entry.id ?? entry) === machine);
  return [...machinesOf(problem).keys()].filter((id) => lists.every((list) => names(list, id)));
}

/**
 * The shortest chain by which an operation would wait for itself, or null. In each link `{id,
 * machine, tool}`, the next one waits for `id`: in that machine's or tool's list, or else for its parts.
 */
export function cycleThrough(state, start) {
  const operations = operationsIn(state);
  const lists = [followers(state.plan.sequences, "machine"), followers(state.plan.tools, "tool")];
  const reachedBy = new Map();
  const queue = [start];
  for (const id of queue) {
    const waiting = operations.get(id).next.map((other) => [other]);
    waiting.push(...lists.map((behind) => behind.get(id)).filter(Boolean));
    for (const [other, list] of waiting) {
      if (reachedBy.has(other)) continue;
      reachedBy.set(other, { id, ...list });
      if (other === start) return chain(reachedBy, start);
      queue.push(other);
    }
  }
  return null;
}

/** By id, the next in its list, and whose list that is. */
function followers(lists, kind) {
  const behind = new Map();
  for (const [name, ids] of Object.entries(lists ?? {})) {
    for (let n = 1; n < ids.length; n++) behind.set(ids[n - 1], [ids[n], { [kind]: name }]);
  }
  return behind;
}

function chain(reachedBy, start) {
  const links = [reachedBy.get(start)];
  while (links[0].id !== start) links.unshift(reachedBy.get(links[0].id));
  return links;
}

/** As in "A/20 would wait for itself: it needs A/10 done first, which is behind A/20 on Saw". */
export function cycleWords(links) {
  const backwards = links.toReversed();
  // Of several steps along one machine's list or one routing, only the last is worth a mention.
  const turns = backwards.filter(
    ({ machine }, n) => n === backwards.length - 1 || machine !== backwards[n + 1].machine,
  );
  const words = ({ id, machine }) =>
    machine === undefined ? `needs ${id} done first` : `is behind ${id} on ${machine}`;
  return `${links[0].id} would wait for itself: it ${turns.map(words).join(", which ")}.`;
}
