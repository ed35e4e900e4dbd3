// What was read, shown before anything is solved.

import { h, table } from "../common/dom.js";
import { asText, machinesOf, namesOf } from "../common/problem.js";
import { count, quantity } from "../common/words.js";

const PREVIEW = 8;

/** `examples` are sentences such as "120 of HNG-20 take 3 h on Press 1". */
export function summary(problem, examples) {
  const { orders } = problem;
  const products = problem.products ?? [];
  const parts = [count(orders.length, "order"), count(products.length, "product")];
  if (problem.changeovers?.length) parts.push(count(problem.changeovers.length, "changeover"));
  const machines = [...machinesOf(problem).values()];
  const shifts = machines[0].calendar?.shifts?.length;
  if (machines.length > 1) parts.push(count(machines.length, "machine"));
  else parts.push(shifts ? count(shifts, "shift") : "open round the clock");
  if (problem.tools?.length) parts.push(count(problem.tools.length, "moving tool"));
  if (problem.crews?.length) parts.push(count(problem.crews.length, "crew"));
  const items = examples.map((text) => h("li", {}, text));
  return [
    h("h3", {}, "What was read"),
    h("p.summary", { role: "status" }, parts.join(" · ")),
    items.length > 0 && h("ul.follows", { "aria-label": "What follows" }, items),
  ];
}

export function firstOrdersAndProducts(problem) {
  const unit = problem.time_unit ?? "minutes";
  const timings = ["Product", `Run time (${unit} a unit)`, `Setup (${unit})`];
  const headings = ["Order", "Product", "Quantity", "Deadline"];
  if (problem.orders.some((order) => order.release != null)) headings.push("Not before");
  const row = (order) => orderRow(order).slice(0, headings.length);
  return [
    preview("order", headings, problem.orders, row),
    preview("product", timings, problem.products ?? [], productRow),
  ];
}

function preview(noun, headings, items, row) {
  if (!items.length) return null;
  const title = items.length > PREVIEW ? `The first ${count(PREVIEW, noun)}` : `The ${noun}s`;
  return [h("h3", {}, title), table(headings, items.slice(0, PREVIEW).map(row))];
}

function orderRow(order) {
  const shown = (moment) => String(moment).replace(/T(\d\d:\d\d)(:00)?/, " $1");
  const { customer, productName } = namesOf(order);
  const product = `${asText(order.product)} ${productName}`;
  const name = customer ? `${asText(order.id)} for ${customer}` : asText(order.id);
  const dates = [order.deadline ?? "none", order.release ?? ""].map(shown);
  return [name, product, quantity(order.quantity), ...dates];
}

function productRow(product) {
  const steps = product.operations?.map((step) => asText(step.id));
  if (steps) return [asText(product.id), steps.join(" → "), "by operation"];
  return [asText(product.id), duration(product.run_time), duration(product.setup_time ?? 0)];
}

function duration(time) {
  const short = (value) => quantity(Number(value.toPrecision(3)));
  if (time == null) return "by order";
  if (typeof time === "number") return short(time);
  if (time.values) return `one of ${count(time.values.length, "past time")}`;
  if (time.max != null) return `${short(time.min)} to ${short(time.max)}`;
  return `${short(time.mean)} ± ${short(time.sd ?? time.mean)}`;
}
