// The open orders, with their forecast and whatever the planner has set for them.

import { button, h, refill, table } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { byId, namesOf } from "../common/problem.js";
import { operationsOf } from "../common/routings.js";
import { quantity } from "../common/words.js";
import { addOrder, openOrder, pinsOf, reportOn } from "./order.js";
import { card, chance, finder, rowButton, scrolling } from "./parts.js";

const HEADINGS = [
  "Order",
  "Product",
  "Made",
  "Due",
  "Done by (90%)",
  "Chance late",
  "Yours",
  "Floor",
];

export function ordersTab(live) {
  const [list, leftOut, trouble] = [h("div.stack"), h("div"), h("div")];
  const search = finder("Find an order", show);
  const add = button("Add an order", () => addOrder(live));
  const open = card("Open orders", h("div.actions", {}, search.input, add), list);

  function show() {
    const { problem, forecast, clock } = live;
    const figures = byId(forecast?.orders);
    const pins = pinWords(live);
    const due = ({ deadline }) =>
      deadline == null ? Number.MAX_VALUE : clock.timeOf(deadline, true);
    const sorted = problem.orders.map((order) => [due(order), order]).sort(([a], [b]) => a - b);
    const text = (order) => [order.id, order.product, ...Object.values(namesOf(order))].join(" ");
    const [shown, more] = search.shown(
      sorted.map(([, order]) => order),
      text,
    );
    const rows = shown.map((order) => row(live, order, figures.get(order.id), pins.get(order.id)));
    const none = h("p.quiet", {}, problem.orders.length ? "None is found." : "There are none.");
    refill(list, rows.length ? scrolling(table(HEADINGS, rows)) : none, more);
    refill(leftOut, notPlanned(live, trouble));
  }

  return { element: h("div.stack.orders", {}, open, trouble, leftOut), show };
}

function pinWords(live) {
  const operations = operationsOf(live.problem);
  const pairs = ([machine, ids]) =>
    ids.map((id) => [operations.get(id).order, `pinned on ${machine}`]);
  return new Map([...pinsOf(live)].flatMap(pairs));
}

function row(live, order, figures, pin) {
  const { id, product, completed, deadline } = order;
  const { customer, productName } = namesOf(order);
  const high = figures?.completion.quantiles.find(({ level }) => level === 0.9);
  return [
    [rowButton(id, id, () => openOrder(live, id)), customer && h("div.quiet", {}, customer)],
    [product, productName && h("div.quiet", {}, productName)],
    `${quantity(completed)} of ${quantity(order.quantity)}`,
    live.clock.due(deadline),
    high?.at && live.clock.promise(live.clock.timeOf(high.at)),
    figures && chance(figures.late_probability),
    [...ownWords(live, id), pin].filter(Boolean).join("; "),
    rowButton("Report", id, () => reportOn(live, id)),
  ];
}

function ownWords(live, id) {
  const own = live.ownValues("orders", id) ?? {};
  if (own.added) return ["promised, and not yet in the ERP"];
  const sent = new Map(Object.entries(live.overview.overruled.orders)).get(id) ?? {};
  const shown = { deadline: live.clock.due, quantity, completed: quantity };
  return Object.keys(own).map((key) => {
    const theirs = shown[key] && sent[key] != null ? ` (the ERP has ${shown[key](sent[key])})` : "";
    return key.replace("completed", "count").replaceAll("_", " ") + theirs;
  });
}

/** Orders that the planner has left out, and promises that cannot be planned any more. */
function notPlanned(live, trouble) {
  const planned = byId(live.problem.orders);
  const rows = Object.entries(live.values.orders)
    .filter(([id, own]) => (own.removed || own.added) && !planned.has(id))
    .map(([id, { added }]) => {
      const save = live.editing("orders", id);
      const change = attempt(trouble, () => save(added ? null : { removed: null }));
      return [id, rowButton(added ? "Drop the promise" : "Plan it again", id, change)];
    });
  return rows.length > 0 && card("Left out of plans", table(["Order", "Change"], rows));
}
