// Paper for the floor: a list for each machine, one for the setters, and a traveller for each lot.

import { h, table } from "../common/dom.js";
import { asText, machinesOf } from "../common/problem.js";
import {
  count,
  dueWords,
  lotWords,
  nounOf,
  quantity,
  startWords,
  whatOf,
} from "../common/words.js";

const LONG_NUMBER = 16;

const whole = (text) => h("span.whole", {}, text);

/** Each on pages of its own. */
export function floorLists(title, view) {
  const columns = floorColumns(view);
  const list = ({ id, rows }) => {
    const listed = count(rows.length, nounOf(rows, view.routed));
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

/** Every setup that takes time or brings a tool, earliest first. */
export function changesForSetters(title, view) {
  const { problem } = view.draft.now;
  const moves = new Map(view.draft.lastScored.result.tool_moves.map((it) => [it.needed_by, it]));
  const process = (product, operation) =>
    operation == null ? asText(product) : `${asText(product)}, operation ${asText(operation)}`;
  const changesOn = ([id, { initial_product: product, initial_operation: operation }]) => {
    const rows = view.lanes.get(id).rows.filter((row) => stepOf(row, "make"));
    const names = rows.map((row) => process(row.product, row.operation));
    const first = product == null ? "–" : process(product, operation);
    return rows.map((row, n) => {
      const [setup, move] = [stepOf(row, "setup"), moves.get(row.id)];
      return { row, setup, move, from: names[n - 1] ?? first, to: names[n] };
    });
  };
  const changes = [...machinesOf(problem)]
    .flatMap(changesOn)
    .filter(({ setup, move }) => setup && (move || setup.end.time > setup.start.time))
    .sort((a, b) => a.setup.start.time - b.setup.start.time);
  const columns = [
    ["Setup starts", ({ setup }) => timeOf(setup.start, view)],
    ["Machine", ({ row }) => h("strong", {}, row.machine)],
    ["From", ({ from }) => from],
    ["To", ({ to }) => to],
    ["For", ({ row }) => orderNumber(row.id)],
    ["Tool", ({ row }) => row.tool ?? "–"],
    ["Fetch it from", ({ move }) => move && [`${move.origin}, free `, timeOf(move.start, view)]],
    problem.crews?.length > 1 && ["Crew", ({ setup }) => setup.crew],
    ["Done", () => h("span.box")],
  ].filter(Boolean);
  return h(
    "section.list",
    {},
    h("h1", {}, `Changes for the setters · ${title}`),
    h("p", {}, sentences(!view.stale && count(changes.length, "change"), ...notesOn(view))),
    // Which setups a move saves or causes is not known until it is scored.
    !view.stale && tableOf(columns, changes),
  );
}

function stepOf(row, kind) {
  return row.steps.find((step) => step.kind === kind);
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
  const traveller = ({ order, lot, path }) => {
    const part = lot ? `, ${lotWords({ ...order, lot })}` : "";
    const what = whatOf(order) + (order.customer && ` for ${order.customer}`);
    const promise = !view.stale && `Promise (90%) ${view.clock.promise(order.promise)}`;
    return h(
      "section.traveller",
      {},
      h("h1", {}, `${order.id} · ${what}${part}`),
      h("p", {}, sentences(dueWords(order, view.clock), promise, title, ...notesOn(view))),
      tableOf(columns, path),
    );
  };
  const lotsOf = (order) =>
    [...Map.groupBy(order.path, (leg) => leg.lot)].map(([lot, path]) => ({ order, lot, path }));
  const begun = ({ path }) => path.find(({ run }) => run)?.run.start.time;
  const open = view.orders.flatMap(lotsOf).filter((lot) => begun(lot) !== undefined);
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
  const time = (kind, edge) => (row) => timeOf(stepOf(row, kind)?.[edge], view);
  const paths = new Map(orders.map((order) => [order.id, order.path]));
  const neighbour = (offset) => (row) => {
    const path = paths.get(row.order);
    const leg = path[path.findIndex(({ id }) => id === row.id) + offset];
    return leg && (leg.lot ?? null) === row.lot ? (leg.row?.machine ?? "Outside") : "–";
  };
  return [
    ["#", (row) => whole(row.position + 1)],
    ["Order", (row) => [orderNumber(row.order), row.mark && ` (${row.mark})`]],
    rows.some((row) => row.lot) && [
      "Lot",
      (row) => row.lot && whole(`${row.lot} of ${row.lots.length}`),
    ],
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
  const run = stepOf(row, "make");
  // A lot, or an operation of a routing, makes what is left for it, whatever the order started with.
  if (row.operation !== null || row.lot) return run && quantity(run.quantity);
  const made =
    row.startQuantity == null ? run && quantity(run.quantity) : startWords(row).join("; ");
  const stock = row.fromStock > 0 && `${quantity(row.fromStock)} from stock`;
  return [made, stock].filter(Boolean).join(" + ") || "made";
}
