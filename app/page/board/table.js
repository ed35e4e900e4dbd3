// The table of orders with the timeline beside it. Only the rows in view are in the document.

import { button, fill, h, refill } from "../common/dom.js";
import { axisOf, spanOf } from "./axis.js";
import { edgeScroll, holdStill } from "./dragging.js";
import { timeline } from "./timeline.js";

const SPARE_ROWS = 4;
const ZOOM_STEP = 6;
const PLACES = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
  Home: Number.NEGATIVE_INFINITY,
  End: Number.POSITIVE_INFINITY,
};
const MACHINES = { ArrowLeft: -1, ArrowRight: 1 };

/** `actions` has `sortBy(column)`, `moveBy(id, n)`, `moveAcross(id, n)` and `drag(event, id)`. */
export function orderTable(actions) {
  let view;
  let drawnSpan;
  let pictures;
  const mounted = new Map();

  const axis = h("div");
  const axisHeading = h("th.lane", { scope: "col" }, h("span.unseen", {}, "Timeline"), axis);
  const headings = h("tr", { "aria-rowindex": 1 });
  const head = h("thead", {}, headings);
  const body = h("tbody", { onkeydown, onpointerdown, ontouchstart: holdStill });
  const table = h("table", { "aria-label": "Orders" }, head, body);
  const about = { tabindex: 0, role: "group", "aria-label": "Orders and timeline" };
  const scroller = h("div.scroller", { ...about, onscroll: draw }, table);

  const rowHeight = () => Number.parseFloat(getComputedStyle(table).getPropertyValue("--row"));
  const orderAt = (inside) => inside.closest("tr").dataset.order;

  function onkeydown(event) {
    const { key, target } = event;
    if (!(target.matches(".handle") && (key in PLACES || key in MACHINES)) || event.altKey) return;
    event.preventDefault();
    const id = orderAt(target);
    if (key in PLACES) actions.moveBy(id, PLACES[key]);
    else actions.moveAcross(id, MACHINES[key]);
    reveal(id, ".handle");
  }

  function onpointerdown(event) {
    const handle = event.target.closest(".handle, .make")?.closest("tr").querySelector(".handle");
    if (!handle || event.button !== 0) return;
    handle.focus({ preventScroll: true });
    actions.drag(event, orderAt(handle));
  }

  /** `next` is the board's view, with `listed` (the rows to show), `columns`, `sort` and `zoom`. */
  function show(next) {
    view = next;
    refill(headings, view.columns.map(heading), axisHeading);
    table.ariaRowCount = view.listed.length + 1;
    table.ariaBusy = String(view.stale);
    table.classList.toggle("movable", view.movable);
    body.style.height = `${view.listed.length * rowHeight()}px`;
    mounted.clear();
    drawnSpan = null;
    draw();
  }

  function heading(column) {
    const direction = view.sort.descending ? "descending" : "ascending";
    const about = { scope: "col", "aria-sort": column.key === view.sort.key && direction };
    const sorting = button(column.title, () => actions.sortBy(column), { "data-key": column.key });
    return h(`th.${column.key}`, about, sorting);
  }

  function draw() {
    const height = rowHeight();
    const first = Math.floor(scroller.scrollTop / height);
    const last = first + Math.ceil((scroller.clientHeight - head.offsetHeight) / height);
    // The zoom follows in steps: a timeline that slides with every row is hard to read.
    const step = first - (first % ZOOM_STEP);
    const inView = view.listed.slice(step, step + last - first + ZOOM_STEP);
    const span = spanOf(
      view.zoom && inView.length ? inView : view.routed ? view.orders : view.rows,
    );
    if (String(span) !== drawnSpan) {
      drawnSpan = String(span);
      pictures = timeline(axisOf(span, axis.clientWidth, view.clock), view);
      fill(axis, pictures.head(view.unscored ? null : view.lanes.get(view.machine)));
    }
    // The row that has the keyboard stays, however far it is scrolled away.
    const held = document.activeElement.closest("tr")?.dataset.order;
    const wanted = view.listed.flatMap((row, index) => {
      const near = index >= first - SPARE_ROWS && index <= last + SPARE_ROWS;
      return near || row.id === held ? [mount(row, index, height)] : [];
    });
    place(wanted);
  }

  function mount(row, index, height) {
    const entry = mounted.get(row.id) ?? { tr: rowElement(row, index, height) };
    mounted.set(row.id, entry);
    if (entry.pictures !== pictures)
      fill(entry.tr.lastChild, !view.unscored && pictures.picture(row));
    entry.pictures = pictures;
    return entry.tr;
  }

  function rowElement(row, index, height) {
    const cells = view.columns.map(({ key, cell }) => h(`td.${key}`, {}, cell(row, view)));
    const about = { "aria-rowindex": index + 2, "data-order": row.id };
    const tr = h(row.pinned ? "tr.pinned" : "tr", about, cells, h("td.lane"));
    tr.classList.toggle("first", view.movable && index > 0 && row.position === 0);
    tr.style.top = `${index * height}px`;
    return tr;
  }

  /** Rows that stay are not touched, so that a finger or the keyboard does not lose them. */
  function place(wanted) {
    if (!wanted.some((tr) => tr.isConnected)) return refill(body, wanted);
    for (const tr of [...body.children]) if (!wanted.includes(tr)) tr.remove();
    wanted.forEach((tr, index) => {
      if (body.children[index] !== tr) body.insertBefore(tr, body.children[index] ?? null);
    });
  }

  /** Scrolls to an order, and gives the keyboard to one of its controls. */
  function reveal(id, control) {
    const index = view.listed.findIndex((row) => row.id === id);
    if (index < 0) return;
    const top = index * rowHeight();
    const least = top + rowHeight() + head.offsetHeight - scroller.clientHeight;
    scroller.scrollTop = Math.max(least, Math.min(scroller.scrollTop, top));
    draw();
    const { tr } = mounted.get(id);
    tr.scrollIntoView({ block: "nearest" });
    tr.querySelector(control)?.focus({ preventScroll: true });
  }

  /** The place for a dragged order: before or after the row under the pointer. */
  function locate(dragged, y) {
    const frame = scroller.getBoundingClientRect();
    const bottom = Math.min(frame.bottom, innerHeight);
    scroller.scrollTop += edgeScroll(y, head.getBoundingClientRect().bottom, bottom);
    const { top } = body.getBoundingClientRect();
    const rows = (y - top) / rowHeight();
    const index = Math.max(0, Math.min(Math.floor(rows), view.listed.length - 1));
    const below = Number(rows - index > 0.5);
    const { machine, position } = view.listed[index];
    const gap = position + below;
    const passed = Number(machine === dragged.machine && gap > dragged.position);
    const lineTop = top + (index + below) * rowHeight() - 2;
    const line = { left: frame.left, top: lineTop, width: frame.width, height: 3 };
    return { machine, position: gap - passed, line };
  }

  return { element: scroller, show, reveal, locate };
}
