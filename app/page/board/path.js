// One order's path through the shop: drawn across the lanes, and listed under them.

import { button, h, refill, svg, table } from "../common/dom.js";
import { dueWords, percent, quantity, risk, whatOf } from "../common/words.js";

const HEADINGS = ["Operation", "Where", "Units", "Starts (median)", "Ends (median)", "Ends, 5–95%"];

/** The shapes that go over the lanes. `topOf(machine)` is the top of its lane; null is outside. */
export function pathShapes(order, axis, topOf, { top, height }) {
  const legs = order.path.filter(({ run }) => run);
  const y = (leg) => topOf(leg.row?.machine ?? null) + top;
  const point = (leg, edge) => `${axis.x(leg.run[edge].time)} ${y(leg) + height / 2}`;
  const link = (leg, n) =>
    leg.lot === legs[n].lot ? `M${point(legs[n], "end")}L${point(leg, "start")}` : "";
  const links = legs.slice(1).map(link);
  const shapes = (leg) => {
    const { run, end } = leg;
    const kind = leg.row ? `make.${order.colour}` : "outside";
    return [
      axis.box(kind, run.start.time, run.end.time, y(leg), height),
      axis.caption(leg.operation ?? leg.id, run, y(leg) + 14),
      axis.box("band", end.early, end.late, y(leg) + height + 2, 5),
      svg("circle.median", { cx: axis.x(end.median), cy: y(leg) + height + 4.5, r: 2.5 }),
    ];
  };
  const due =
    order.deadline !== null && svg("path.due", { d: `M${axis.x(order.deadline)} 0v9999` });
  return [due, svg("path.link", { d: links.join("") }), legs.map(shapes)];
}

/** `actions` has `open(id)` and `close()`. */
export function pathList(actions) {
  const element = h("section.path", { "aria-label": "Path of the order", hidden: true });

  function show(order, { clock, editable, stale }) {
    element.hidden = !order;
    if (!order) return refill(element);
    const link = (text, id, about) =>
      button(text, () => actions.open(id), { "data-key": `${text} ${id}`, ...about });
    const when = (time) => (stale ? "–" : clock.moment(time));
    const name = ({ id, operation, lot }) =>
      lot && operation !== null ? `${operation}, lot ${lot}` : (operation ?? id);
    const line = ({ row, quantity: units, start, end, ...leg }) => [
      editable && row ? link(name(leg), leg.id, { class: "link" }) : name(leg),
      row ? `${row.machine}, place ${row.position + 1}` : "Outside",
      quantity(units),
      when(start.median),
      when(end.median),
      stale ? "–" : clock.span(end.early, end.late),
    ];
    const { level, mark } = risk(order.chance);
    const chance = h(`span.risk.${level}`, {}, `${mark} ${percent(order.chance)} chance late`);
    const headline = [
      h("h2", { tabindex: -1, "data-key": "heading" }, `Path of ${order.id}`),
      h("span.quiet", {}, `${whatOf(order)}. ${dueWords(order, clock)}.`),
      !stale && order.deadline !== null && chance,
      editable && link("Why, and what if", order.id),
      button("Show all orders", actions.close, { "data-key": "close" }),
    ];
    const about = { tabindex: 0, role: "group", "aria-label": "Its operations" };
    const legs = order.path.length
      ? h("div.legs", about, table(HEADINGS, order.path.map(line)))
      : h("p", {}, "There is nothing left to make.");
    refill(element, h("div.actions", {}, headline), legs);
  }

  return { element, show, focus: () => element.querySelector("h2").focus({ preventScroll: true }) };
}
