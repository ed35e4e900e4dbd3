// The board: the machines' lanes over the table of orders, with the search and the sorting.

import { asOptions, fill, h, select } from "../common/dom.js";
import { count, nounOf } from "../common/words.js";
import { arranged, columnsFor } from "./columns.js";
import { drag } from "./dragging.js";
import { machineLanes } from "./lanes.js";
import { pathList } from "./path.js";
import { orderTable } from "./table.js";
import { legend } from "./timeline.js";

const FEW_ORDERS = 40;
const IN_SEQUENCE = { key: "index", descending: false };
const HINT = "Drag an order to try another place, or click its number for the why and what-if.";
const ROUTED_HINT = "Click an order for its path. Drag an operation to try another place.";
const KEYS =
  "Up and Down move it one place, Page Up and Page Down ten, Home and End all the way. " +
  "Left and Right move it to another machine that can make it.";

/** `open(row)` shows an order's dialog. `questions` is an element for the toolbar. */
export function boardView(signal, { open, questions }) {
  let view;
  let listed;
  let sort = IN_SEQUENCE;
  /** The id of the order whose path is shown. */
  let traced;

  const moving = {
    moveBy: (id, places) => view.draft.moveBy(id, places),
    moveAcross(id, direction) {
      view.draft.moveAcross(id, direction);
      if (machine.value) follow(id);
    },
  };
  const table = orderTable({ ...moving, sortBy, drag: dragInTable });
  const lanes = machineLanes({ ...moving, choose, open: openFromLanes, drag: dragInLanes });
  const path = pathList({ open: openFromPath, close: closePath });

  const search = h("input", { type: "search", placeholder: "Order, product or customer" });
  search.ariaLabel = "Find an order, product or customer";
  search.addEventListener("input", rearrange);
  const machine = h("select", { "aria-label": "Machine in the table", onchange: rearrange });
  const zoom = h("input", { type: "checkbox", onchange: rebuild });
  const note = h("span.quiet", { role: "status" });
  const tools = h("div.tools", {}, search, machine, note, questions);
  const foot = h("div.foot");
  const keys = h("p", { id: "keys", hidden: true }, KEYS);
  const parts = [tools, lanes.element, path.element, table.element, foot, keys];
  const element = h("section.card.board", { "aria-label": "The plan" }, parts);

  const resizing = new ResizeObserver(() => view && rebuild());
  resizing.observe(foot);
  signal.addEventListener("abort", () => resizing.disconnect());

  const orderOf = (id) => view.orders.find((row) => row.order === id);
  const rowOf = (id) => view.rows.find((row) => row.id === id) ?? orderOf(id);
  const inSequence = () => sort.key === "index" && !sort.descending && !search.value.trim();
  /** A routed plan lists its orders, or one machine's operations. Only those have a sequence. */
  const listsOrders = () => view.routed && !machine.value;

  /**
   * `next` has `draft`, `clock`, `editable`, and all that `boardOf` gives. It is `stale` until a move
   * is scored, and `unscored` too if that has failed.
   */
  function show(next) {
    if (!view) {
      zoom.checked = next.orders.length > FEW_ORDERS;
      machine.hidden = next.lanes.size < 2 && !next.routed;
      fill(machine, [...select([["", "All machines"], ...asOptions(next.lanes.keys())]).options]);
      machine.value = "";
      const zooming = h("label.check", {}, zoom, "Zoom to rows in view");
      const hint = h("span.quiet", {}, next.routed ? ROUTED_HINT : HINT);
      fill(foot, zooming, hint, legend(next));
    }
    view = next;
    rebuild();
  }

  function sortBy({ key, largestFirst = false }) {
    sort = { key, descending: key === sort.key ? !sort.descending : largestFirst };
    rearrange();
  }

  function choose(id) {
    machine.value = machine.value === id ? "" : id;
    rearrange();
  }

  /** Shows the machine that an operation is on. */
  function follow(id) {
    machine.value = rowOf(id).machine;
    rebuild();
  }

  function rearrange() {
    table.element.scrollTop = 0;
    rebuild();
  }

  function rebuild() {
    const only = machine.hidden ? view.rows[0].machine : machine.value;
    const all = only ? view.lanes.get(only).rows : view.routed ? view.orders : view.rows;
    listed = arranged(all, sort, search.value);
    const movable = view.editable && inSequence() && !listsOrders();
    const shown = { ...view, machine: only, listsOrders: listsOrders() };
    const order = view.routed ? orderOf(traced) : undefined;
    const columns = columnsFor(shown);
    lanes.show({ ...shown, traced: order });
    path.show(order, view);
    table.show({ ...shown, listed, sort, movable, columns, zoom: zoom.checked, open: pick });
    if (note.textContent !== noteText(all)) note.textContent = noteText(all);
  }

  function noteText(all) {
    const operations = view.routed && !listsOrders();
    const whole = view.routed ? all : view.rows;
    const split = view.orders.filter((order) => order.lots.length).length;
    const orders = count(view.orders.length, "order") + (split ? `, ${split} split` : "");
    const rows = count(whole.length, nounOf(whole, operations));
    const total = operations ? rows : orders;
    if (!listed.length && search.value.trim()) return "No order matches. Clear the search.";
    if (listed.length < whole.length) return `${listed.length} of ${rows}`;
    const draggable = inSequence() || !view.editable || listsOrders();
    return draggable ? `${total} · ${view.clock.note}` : "Sort by # to drag orders";
  }

  function trace(id) {
    traced = id;
    rebuild();
    lanes.showPath();
  }

  function closePath() {
    const order = traced;
    traced = undefined;
    reveal(order);
  }

  /** A click on an order's number. */
  function pick(id) {
    if (!view.routed) return openFromTable(id);
    trace(rowOf(id).order);
    path.focus();
  }

  async function openFromTable(id) {
    const index = listed.findIndex((row) => row.id === id);
    const { order } = rowOf(id);
    await open(rowOf(id));
    // Its lots may have been joined.
    if (rowOf(order)) reveal(rowOf(id) ? id : order);
    else focusRow(index);
  }

  /** After an order is removed, the keyboard goes to the row that takes its place. */
  function focusRow(index) {
    const row = listed[Math.max(index, 0)] ?? listed.at(-1);
    if (row) table.reveal(row.id, ".link");
    else table.element.focus();
  }

  /** In a routed plan the first click shows the order's path, and the next one opens it. */
  async function openFromLanes(id) {
    const row = rowOf(id);
    if (view.routed && traced !== row.order) trace(row.order);
    else if (view.editable) await open(row);
    lanes.focus(id, row);
  }

  async function openFromPath(id) {
    await open(rowOf(id));
    if (path.element.hidden) focusRow(0);
    else if (!path.element.contains(document.activeElement)) path.focus();
  }

  /** `locate(x, y)` finds a place; `done` follows a drop. */
  function startDrag(event, id, { locate, done, click }) {
    const { draft } = view;
    const allowed = draft.machinesFor(id);
    function judge({ machine, position }) {
      if (!allowed.includes(machine)) return { refused: `${machine} cannot make ${id}` };
      const refused = (view.routed || rowOf(id).lot) && draft.tried(id, machine, position)?.refusal;
      if (refused) return { refused };
      return {
        label: `${id} to ${view.lanes.size > 1 ? `${machine}, ` : ""}place ${position + 1}`,
      };
    }
    function drop({ machine, position }) {
      if (allowed.includes(machine)) draft.move(id, machine, position);
      done();
    }
    const [begin, end] = [() => lanes.offer(allowed), () => lanes.offer()];
    drag(event, { locate, judge, drop, click, begin, end });
  }

  function dragInTable(event, id) {
    const row = rowOf(id);
    const locate = (x, y) => lanes.locate(row, x, y) ?? table.locate(row, y);
    startDrag(event, id, { locate, done: () => table.reveal(id, ".handle") });
  }

  function dragInLanes(event, id) {
    const row = rowOf(id);
    const locate = (x, y) => lanes.locate(row, x, y);
    startDrag(event, id, { locate, done: () => lanes.focus(id), click: () => openFromLanes(id) });
  }

  /** Brings an order into the table's view. In a routed plan an operation stands for its order. */
  function reveal(id) {
    const row = view.routed ? orderOf(rowOf(id)?.order) : rowOf(id);
    if (!row) return;
    if (!arranged([row], sort, search.value).length) search.value = "";
    if (machine.value !== row.machine) machine.value = "";
    rebuild();
    table.reveal(row.id, ".link");
  }

  /** Opens an order's dialog from outside the board. */
  async function openOrder(id) {
    if (view.routed) traced = id;
    rebuild();
    await open(orderOf(id));
    // The link that was clicked is drawn anew after a change.
    if (document.activeElement !== document.body) return;
    if (rowOf(id)) reveal(id);
    else focusRow(0);
  }

  return { element, show, reveal, open: openOrder };
}
