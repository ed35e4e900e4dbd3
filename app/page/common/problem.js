// Reading and changing a problem. Every change gives a copy, which is what makes undo simple.

export const LEVELS = [0.05, 0.5, 0.9, 0.95];
export const ASSUMED_SPREAD = 0.2;

/** Long integers, such as an ERP's keys, keep their digits where the browser can do that. */
export function parseProblem(text) {
  return JSON.parse(text, (_, value, context) => {
    const long = Number.isInteger(value) && !Number.isSafeInteger(value);
    return long && /^-?\d+$/.test(context?.source) ? JSON.rawJSON(context.source) : value;
  });
}

/** An id may be given as an integer, but results always have it as text. */
export function asText(id) {
  return id?.rawJSON ?? String(id);
}

export function byId(items) {
  return new Map((items ?? []).map((item) => [asText(item.id), item]));
}

/** The machines by id. A problem that lists none has one. */
export function machinesOf(problem) {
  const machines = problem.machines ?? [{}];
  return new Map(machines.map((machine) => [asText(machine.id ?? "machine"), machine]));
}

/** The customer and the product's name, which an import keeps in an order's metadata. */
export function namesOf({ metadata, product }) {
  const text = (value) => (typeof value === "string" ? value : "");
  const name = text(metadata?.product_name);
  return { customer: text(metadata?.customer), productName: name === product ? "" : name };
}

export function pinnedOf(problem, machine) {
  return (machinesOf(problem).get(machine).fixed ?? []).map(asText);
}

export function allPinned(problem) {
  return [...machinesOf(problem).values()].flatMap((machine) => machine.fixed ?? []).map(asText);
}

export function withMachine(problem, id, changes) {
  const change = ([own, machine]) => (own === id ? { ...machine, ...changes } : machine);
  return { ...problem, machines: [...machinesOf(problem)].map(change) };
}

export function withOptions(problem, options) {
  return { ...problem, options: { ...problem.options, ...options } };
}

/** On the page, time has a price unless the problem says otherwise. The paper's method has none. */
export function withTimeCost(problem) {
  return problem.options?.paper ? problem : { ...problem, time_cost: problem.time_cost ?? "auto" };
}

export function withMetadata(problem, metadata) {
  return { ...problem, metadata: { ...problem.metadata, ...metadata } };
}

export function withOrderChanged(problem, id, changes) {
  const change = (order) => (asText(order.id) === id ? { ...order, ...changes } : order);
  return { ...problem, orders: problem.orders.map(change) };
}

export function withOrder(problem, order) {
  return { ...problem, orders: [...problem.orders, order] };
}

export function withoutOrder(problem, id) {
  const isOther = (other) => asText(other) !== id;
  const unlinked = (order) =>
    order.after ? { ...order, after: order.after.filter(isOther) } : order;
  return { ...problem, orders: problem.orders.filter((order) => isOther(order.id)).map(unlinked) };
}

/** A problem that starts from a job's plan. The job's id lets the page compare the risks too. */
export function withPrevious(problem, jobId, plan) {
  const previous = { ...problem.previous, plan };
  return withMetadata({ ...problem, previous }, { previous_job: jobId });
}

/** Each time that is one number becomes a lognormal, drawn per order, as an import's `spread`. */
export function withSpread(problem, spread) {
  const isNumber = (time) => typeof time === "number" && time > 0;
  const varied = (part) => {
    const names = ["run_time", "fixed_time", "setup_time", "time"].filter((n) => isNumber(part[n]));
    const lognormal = (mean) => ({ type: "lognormal", mean, sd: spread * mean });
    const times = Object.fromEntries(names.map((name) => [name, lognormal(part[name])]));
    return names.length ? { ...part, ...times } : part;
  };
  const run = (part) => ({
    ...varied(part),
    variation: "per_order",
    machines: part.machines?.map(varied),
  });
  const routed = (part) => part.operations && { ...part, operations: part.operations.map(run) };
  const products = problem.products.map((product) => routed(product) ?? run(product));
  const orders = problem.orders.map((order) => routed(order) ?? order);
  const changeovers = problem.changeovers?.map(varied);
  return withMetadata({ ...problem, products, orders, changeovers }, { assumed_spread: spread });
}
