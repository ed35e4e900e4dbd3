// What differs from the last plan: orders that moved, came and went, and whose risk rose.

import { button, h } from "../common/dom.js";
import { byId } from "../common/problem.js";
import { percent } from "../common/words.js";

/** The least rise in the chance of being late that is worth a planner's look. */
const RISE = 0.05;
const NAMED = 40;

/** `previous` is the last plan's result, if the service still has it. */
export function changeList({ changes, orders }, previous, reveal, open) {
  if (!changes) return null;
  const before = byId(previous?.orders ?? []);
  const link = (id) => button(id, () => reveal(id), { class: "link" });
  const rise = (order) => order.late_probability - before.get(order.id)?.late_probability;
  const riskier = orders.filter((order) => rise(order) >= RISE).sort((a, b) => rise(b) - rise(a));
  const withChances = ({ id, late_probability: chance }) => [
    link(id),
    ` ${percent(before.get(id).late_probability)} → ${percent(chance)}`,
  ];
  const groups = [
    ["moved", changes.moved, link],
    ["new", changes.added, link],
    ["gone", changes.dropped, String],
    previous && ["at higher risk", riskier, withChances],
  ].filter(Boolean);
  const counts = groups.map(([name, items]) => `${items.length} ${name}`).join(", ");
  return h(
    "details.changes",
    { open },
    h("summary", {}, h("strong", {}, "Since the last plan: "), counts),
    h("dl", {}, groups.filter(([, items]) => items.length).map(group)),
  );
}

function group([name, items, show]) {
  const listed = items.slice(0, NAMED).map((item, index) => [index > 0 && ", ", show(item)]);
  const rest = items.length - NAMED;
  return [h("dt", {}, name), h("dd", {}, listed, rest > 0 && ` and ${rest} more`)];
}
