// A problem's operations. An order without a routing is one operation, with the order's own id.

import { asText, byId, machinesOf } from "./problem.js";

const known = new WeakMap();

/**
 * By its id in a plan, each operation's `order` (an id), `name` (null without a routing), `product`,
 * `tool`, `machineLists` (each of which must name its machine) and `next`: the ids of the
 * operations that wait for it.
 */
export function operationsOf(problem) {
  if (!known.has(problem.orders)) known.set(problem.orders, listed(problem));
  return known.get(problem.orders);
}

function listed(problem) {
  const products = byId(problem.products);
  const routings = new Map(
    [...byId(problem.orders)].map(([id, order]) => [
      id,
      routingOf(id, order, products.get(asText(order.product))),
    ]),
  );
  for (const order of problem.orders) {
    const [first] = routings.get(asText(order.id));
    for (const component of order.after ?? []) {
      routings.get(asText(component))?.at(-1).next.push(first.id);
    }
  }
  return byId([...routings.values()].flat());
}

function routingOf(id, order, product) {
  const routing = order.operations ?? product.operations;
  const operation = ({ tool, machines }, name) => ({
    id: operationId(id, name),
    order: id,
    name,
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

export function operationId(order, name) {
  return name == null ? order : `${order}/${name}`;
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
 * machine}`, the next one waits for `id`: in that machine's list, or without one for its parts.
 */
export function cycleThrough({ problem, plan }, start) {
  const operations = operationsOf(problem);
  const behind = new Map();
  for (const [machine, ids] of Object.entries(plan.sequences)) {
    for (let n = 1; n < ids.length; n++) behind.set(ids[n - 1], [ids[n], machine]);
  }
  const reachedBy = new Map();
  const queue = [start];
  for (const id of queue) {
    const waiting = operations.get(id).next.map((other) => [other]);
    if (behind.has(id)) waiting.push(behind.get(id));
    for (const [other, machine] of waiting.filter(([other]) => !reachedBy.has(other))) {
      reachedBy.set(other, { id, machine });
      if (other === start) return chain(reachedBy, start);
      queue.push(other);
    }
  }
  return null;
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
