// Paper for the floor: a list for each machine, and a traveller that goes with each order's parts.

import { h, table } from "../common/dom.js";
import { count, dueWords, quantity, startWords, whatOf } from "../common/words.js";

const LONG_NUMBER = 16;

const whole = (text) => h("span.whole", {}, text);

/** Each on pages of its own. */
export function floorLists(title, view) {
  const columns = floorColumns(view);
  const list = ({ id, rows }) => {
    const listed = count(rows.length, view.routed ? "operation" : "order");
    return h(
      "section.list",
      {},
      h("h1", {}, view.lanes.size > 1 ? `${id} · ${title}` : title),
      h("p", {}, sentences(listed, ...notesOn(view))),
      tableOf(columns, rows),
    );
  };
  return [...view.lanes.values()].filter((lane) => lane.rows.length).map(list);
}

export function travellers(title, view) {
  const columns = [
    ["Operation", (leg) => h("strong", {}, leg.operation ?? "–")],
    ["Where", ({ row }) => (row ? `${row.machine}, place ${row.position + 1}` : "Outside")],
    ["Units", (leg) => quantity(leg.quantity)],
    ["Starts", (leg) => timeOf(leg.run?.start, view)],
    ["Ends", (leg) => timeOf(leg.run?.end, view)],
    ...["Good units", "Scrap", "Date and name"].map((heading) => [heading, () => null]),
  ];
  const traveller = (order) => {
    const what = whatOf(order) + (order.customer && ` for ${order.customer}`);
    const promise = !view.stale && `Promise (90%) ${view.clock.promise(order.promise)}`;
    return h(
      "section.traveller",
      {},
      h("h1", {}, `${order.id} · ${what}`),
      h("p", {}, sentences(dueWords(order, view.clock), promise, title, ...notesOn(view))),
      tableOf(columns, order.path),
    );
  };
  const begun = (order) => order.steps[0].start.time;
  const open = view.orders.filter((order) => order.steps.length);
  return open.sort((a, b) => begun(a) - begun(b)).map(traveller);
}

function sentences(...parts) {
  return `${parts.filter(Boolean).join(". ")}.`;
}

function notesOn({ draft, clock, editable, stale }) {
  return [
    clock.dated && `From ${clock.day(0)} ${clock.year}`,
    clock.note,
    "Start and end times are averages; keep to the sequence",
    draft.changed && "Includes changes that are not saved",
    !editable && "The search had not ended",
    stale && "The last move is not scored, so there are no times",
  ];
}

/** A column is a heading, and the function that gives its cell. */
function tableOf(columns, items) {
  return table(
    columns.map(([heading]) => heading),
    items.map((item) => columns.map(([, cell]) => cell(item))),
  );
}

function timeOf(instant, { clock, stale }) {
  return whole(instant && !stale ? clock.moment(instant.time) : "–");
}

function floorColumns(view) {
  const { rows, orders, routed, clock } = view;
  const time = (kind, edge) => (row) =>
    timeOf(row.steps.find((step) => step.kind === kind)?.[edge], view);
  const paths = new Map(orders.map((order) => [order.id, order.path]));
  const neighbour = (offset) => (row) => {
    const path = paths.get(row.order);
    const leg = path[path.findIndex(({ id }) => id === row.id) + offset];
    return leg ? (leg.row?.machine ?? "Outside") : "–";
  };
  return [
    ["#", (row) => whole(row.position + 1)],
    ["Order", (row) => [orderNumber(row.order), row.mark && ` (${row.mark})`]],
    routed && ["Operation", (row) => row.operation],
    rows.some((row) => row.customer) && ["Customer", (row) => row.customer],
    ["Product", (row) => `${row.product} ${row.productName}`.trim()],
    ["Make", toMake],
    routed && ["Comes from", neighbour(-1)],
    ["Setup starts", time("setup", "start")],
    ["Run starts", time("make", "start")],
    ["Run ends", time("make", "end")],
    routed && ["Goes to", neighbour(1)],
    ["Deadline", (row) => whole(row.deadline === null ? "–" : clock.deadline(row.deadline))],
    ["Done", () => h("span.box")],
  ].filter(Boolean);
}

/** On one line, unless that would push other columns off the paper. */
function orderNumber(id) {
  return h(id.length <= LONG_NUMBER ? "strong.whole" : "strong", {}, id);
}

function toMake(row) {
  const run = row.steps.find((step) => step.kind === "make");
  // An operation of a routing makes what is left for it, whatever the order started with.
  if (row.operation !== null) return run && quantity(run.quantity);
  const made =
    row.startQuantity == null ? run && quantity(run.quantity) : startWords(row).join("; ");
  const stock = row.fromStock > 0 && `${quantity(row.fromStock)} from stock`;
  return [made, stock].filter(Boolean).join(" + ") || "made";
}
