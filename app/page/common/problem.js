// Reading and changing a problem. Every change gives a copy, which is what makes undo simple.

export const LEVELS = [0.05, 0.5, 0.9, 0.95];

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

export function pinnedOf(problem) {
  return (problem.machines?.[0].fixed ?? []).map(asText);
}

export function withPinned(problem, fixed) {
  return { ...problem, machines: [{ ...problem.machines?.[0], fixed }] };
}

export function withOptions(problem, options) {
  return { ...problem, options: { ...problem.options, ...options } };
}

export function withDeadline(problem, id, deadline) {
  const change = (order) => (asText(order.id) === id ? { ...order, deadline } : order);
  return { ...problem, orders: problem.orders.map(change) };
}

export function withOrder(problem, order) {
  return { ...problem, orders: [...problem.orders, order] };
}
