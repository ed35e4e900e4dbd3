// Fields that several forms share. Each gives its `element` and a way to read it.

import { daysAfter } from "../common/clock.js";
import { field, h, numberInput, select } from "../common/dom.js";
import { asText, namesOf } from "../common/problem.js";
import { count } from "../common/words.js";

const isChanged = (input) => input.value !== input.defaultValue;

/**
 * A day and a time apart, so that an order due at the end of a day shows that day. `time` is null
 * for an order that has no deadline, and may stay without one.
 */
export function deadlineField(clock, time) {
  if (!clock.dated) {
    const input = numberInput({ value: time, min: null, required: time !== null });
    return {
      element: field(`Deadline (${clock.unit} from the start)`, input),
      changed: () => isChanged(input),
      value: () => input.valueAsNumber,
    };
  }
  let [date, hour] = time == null ? ["", ""] : clock.parts(time);
  if (hour === "00:00") [date, hour] = [daysAfter(date, -1), ""];
  const day = h("input", { type: "date", value: date, required: time === undefined || !!date });
  const by = h("input", { type: "time", value: hour });
  return {
    element: h("div.pair", {}, field("Deadline", day), field("Time (empty: 24:00)", by)),
    changed: () => Boolean(day.value) && (isChanged(day) || isChanged(by)),
    value: () => (by.value ? `${day.value}T${by.value}` : day.value),
  };
}

/** The product and the quantity of a new order. */
export function productFields(problem) {
  const names = new Map(problem.orders.map((o) => [asText(o.product), namesOf(o).productName]));
  // The others are made only by orders that bring their own routing.
  const timed = (p) => [p.run_time, p.fixed_time, p.operations, p.machines].some((x) => x != null);
  const ids = problem.products.filter(timed).map(({ id }) => asText(id));
  const product = select(ids.map((id) => [id, `${id} ${names.get(id) ?? ""}`.trim()]));
  product.required = true;
  const units = numberInput({ required: true });
  return {
    element: h("div.pair", {}, field("Product", product), field("Quantity", units)),
    value() {
      const name = names.get(product.value);
      const metadata = name ? { product_name: name } : undefined;
      return { product: product.value, quantity: units.valueAsNumber, metadata };
    },
  };
}

/** The first of PREFIX-1, PREFIX-2, … that no order has. */
export function freeId(problem, prefix) {
  const taken = new Set(problem.orders.map((order) => asText(order.id)));
  let number = 1;
  while (taken.has(`${prefix}-${number}`)) number++;
  return `${prefix}-${number}`;
}

function partsOf(penalty) {
  return typeof penalty === "number" ? { flat: penalty } : penalty;
}

/** The penalty of the book's median order at one day late; undefined if it takes the default. */
export function typicalPenalty(problem, clock) {
  const atOneDay = (order) => {
    const parts = partsOf(order.penalty ?? problem.default_penalty ?? order.quantity);
    const steps = (parts.steps ?? []).filter((step) => step.late_by < clock.unitsInDay);
    const growth = (parts.per_time ?? 0) * clock.unitsInDay;
    const sum = steps.reduce((total, step) => total + step.amount, (parts.flat ?? 0) + growth);
    return Math.min(sum, parts.cap ?? sum);
  };
  const due = problem.orders.filter((order) => order.deadline != null);
  const ranked = due.sort((a, b) => atOneDay(a) - atOneDay(b));
  return ranked[Math.floor(ranked.length / 2)]?.penalty ?? undefined;
}

/** Starts from `penalty`, which is undefined for an order that takes the default. */
export function penaltyFields(problem, clock, penalty) {
  const parts = partsOf(penalty ?? problem.default_penalty ?? {});
  const shown = (value) => (value == null ? "" : Number(value.toPrecision(6)));
  const byQuantity = (penalty ?? problem.default_penalty) == null;
  const flat = numberInput({ value: shown(parts.flat), placeholder: byQuantity && "Its quantity" });
  const daily = numberInput({ value: shown((parts.per_time ?? 0) * clock.unitsInDay) });
  const cap = numberInput({ value: shown(parts.cap) });
  const steps = parts.steps?.length;
  const element = [
    h("div.pair", {}, field("Penalty if it is late", flat), field("Plus, for each day", daily)),
    parts.cap != null && field("Penalty at most", cap),
    steps > 0 && h("p.quiet", {}, `The penalty also rises in ${count(steps, "step")}.`),
  ];
  const changed = () => [flat, daily, cap].some(isChanged);

  function value(quantity) {
    if (!changed()) return penalty;
    return {
      ...parts,
      flat: flat.value === "" && byQuantity ? quantity : Number(flat.value),
      per_time: isChanged(daily) ? Number(daily.value) / clock.unitsInDay : parts.per_time,
      cap: cap.value === "" ? undefined : cap.valueAsNumber,
    };
  }

  return { element, changed, value };
}
