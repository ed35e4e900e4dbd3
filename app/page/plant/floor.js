// What each machine is doing, and the planner's word on it.

import { formDialog, STAY } from "../common/dialog.js";
import { asOptions, field, h, numberInput, select, table } from "../common/dom.js";
import { byId } from "../common/problem.js";
import { ableMachines, idOf, operationsOf } from "../common/routings.js";
import { quantity } from "../common/words.js";
import { addressOf } from "./calls.js";
import { checkbox, isChanged, rowButton, scrolling } from "./parts.js";
import { about, isMeant, sizeOf } from "./reports.js";

const HEADINGS = ["Machine", "Now", "Made", "Next", "Set it right"];

export function floorTable(live) {
  const { machines, outside } = live.overview;
  const away = outside.map((sent) => {
    const back = sent.until ? `, due back ${live.clock.at(sent.until)}` : "";
    return h("li", {}, `${idOf(sent)} since ${live.clock.at(sent.since)}${back}`);
  });
  const rows = machines.map((queue) => row(live, queue));
  return [
    scrolling(table(HEADINGS, rows)),
    away.length > 0 && [h("h3", {}, "Outside"), h("ul", {}, away)],
    h("p.quiet", {}, "A machine’s name opens its own screen, for a tablet on the floor."),
  ];
}

function row(live, queue) {
  const { machine, running, next, waiting, down, set_up_for: product } = queue;
  const screen = addressOf(live.id, "machines", machine);
  const now = running
    ? `${running.state === "setup" ? "Setting up for " : ""}${running.id} (${running.product})`
    : h("span.quiet", {}, `Nothing${product === null ? "" : `; set up for ${product}`}`);
  const more = waiting > next.length ? ` and ${waiting - next.length} more` : "";
  return [
    h("a", { href: screen, "data-key": `screen ${machine}` }, machine),
    [down && h("div.risk.high", {}, downWords(down, live.clock)), now],
    running && `${quantity(running.completed)} of ${quantity(sizeOf(running))}`,
    next.map((item) => item.id).join(", ") + more,
    rowButton("Correct", machine, () => correct(live, queue)),
  ];
}

export function downWords({ since, until }, clock) {
  const isOverdue = clock.timeOf(until) < 0;
  const end = isOverdue ? "and overdue: plans take it as running" : `until ${clock.at(until)}`;
  return `▲ Down since ${clock.at(since)}, ${end}`;
}

/** An operation of the problem, in the form of an item of a queue. */
export function itemOf(order, { id, order: name, name: operation }) {
  const passed = Object.hasOwn(order.progress ?? {}, operation) ? order.progress[operation] : 0;
  const completed = Math.max(passed, order.completed);
  return {
    id,
    order: name,
    operation,
    product: order.product,
    quantity: order.quantity,
    completed,
  };
}

/** Sends a count with the events. A smaller one also overrules the ERP's, which would else hold. */
export async function reportCount(live, item, count, events = []) {
  const counted = { type: "progress", ...about(item), completed: count };
  await live.report(...events, ...(count === item.completed ? [] : [counted]));
  const order = byId(live.problem.orders).get(item.order);
  if (item.operation === null && !item.lot && order?.completed > count) {
    await live.editing("orders", item.order)({ completed: count });
  }
}

function correct(live, { machine, running, next, down, set_up_for: setUpFor }) {
  const { problem } = live;
  const orders = byId(problem.orders);
  // The machine's own come first: the one that runs is most likely among them.
  const items = byId([running, ...next].filter(Boolean));
  for (const [id, operation] of operationsOf(problem)) {
    const own = orders.get(operation.order);
    if (items.has(id) || isOutside(own, operation)) continue;
    if (ableMachines(problem, [operation]).includes(machine)) items.set(id, itemOf(own, operation));
  }
  const choices = [...items.values()].map(({ id, product }) => [id, `${id} (${product})`]);
  const order = select([["", "Nothing"], ...choices], running?.id ?? "", { oninput: follow });
  const made = numberInput({ required: true });
  const products = asOptions(byId(problem.products).keys());
  const product = select([["", "Not known"], ...products], setUpFor ?? "");
  const [madeField, productField] = [
    field("Units made so far", made),
    field("Set up for", product),
  ];
  const isDown = checkbox("It is down", Boolean(down));
  const until = h("input", { type: "datetime-local" });
  const untilField = field("Expected back (empty: after a usual repair)", until);
  untilField.hidden = !down;
  isDown.input.addEventListener("change", () => {
    untilField.hidden = !isDown.input.checked;
  });

  function follow() {
    const item = items.get(order.value);
    made.disabled = madeField.hidden = !item;
    productField.hidden = Boolean(item);
    made.value = item?.completed ?? "";
  }

  async function submit() {
    const item = items.get(order.value);
    const count = made.valueAsNumber;
    if (item && count !== item.completed && !(await isMeant(count, item))) return STAY;
    const events = [];
    if (item && item.id !== running?.id) {
      events.push({ type: "run_started", machine, ...about(item) });
    } else if (!item && (running || product.value !== (setUpFor ?? ""))) {
      const changed = product.value !== setUpFor && product.value;
      events.push({ type: "machine_idle", machine, product: changed || undefined });
    }
    if (isDown.input.checked && (isChanged(isDown.input) || until.value || events.length)) {
      events.push({ type: "machine_down", machine, until: until.value || undefined });
    } else if (isChanged(isDown.input)) events.push({ type: "machine_up", machine });
    return item ? reportCount(live, item, count, events) : live.report(...events);
  }

  follow();
  const content = [field("Order that is running", order), madeField, productField];
  content.push(isDown.element, untilField);
  return formDialog({ title: `What is ${machine} doing?`, content, action: "Save", submit });
}

export function isOutside(order, { name, product }) {
  const routing = order.operations ?? product.operations;
  return Boolean(routing?.find(({ id }) => id === name).outside);
}
