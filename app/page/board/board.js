// The table of orders with the timeline beside it. Only the rows in view are in the document.

import { button, fill, h, refill } from "../common/dom.js";
import { count } from "../common/words.js";
import { arranged, COLUMNS } from "./columns.js";
import { enableMoving } from "./moving.js";
import { legend, spanOf, timeline } from "./timeline.js";

const SPARE_ROWS = 4;
const ZOOM_STEP = 6;
const FEW_ORDERS = 40;
const IN_SEQUENCE = { key: "position", descending: false };
const KEYS = "Arrow keys move it one place, Page Up and Page Down ten, Home and End all the way.";

export function boardView(signal, { move, open }) {
  let plan;
  let listed = [];
  let sort = IN_SEQUENCE;
  let picture;
  let drawn;
  const mounted = new Map();

  const search = h("input", { type: "search", placeholder: "Find an order or product" });
  search.ariaLabel = search.placeholder;
  search.addEventListener("input", rearrange);
  const zoom = h("input", { type: "checkbox", onchange: draw });
  const note = h("span.quiet", { role: "status" });
  const zooming = h("label.check", {}, zoom, "Zoom to rows in view");
  const tools = h("div.tools", {}, search, zooming, note, legend());
  const headings = COLUMNS.map((column) =>
    h(
      `th.${column.key}`,
      { scope: "col" },
      button(column.title, () => sortBy(column)),
    ),
  );
  const axis = h("div");
  const lanes = h("th.lane", { scope: "col" }, h("span.unseen", {}, "Timeline"), axis);
  const head = h("thead", {}, h("tr", { "aria-rowindex": 1 }, headings, lanes));
  const body = h("tbody");
  const table = h("table", { "aria-label": "Orders" }, head, body);
  const about = { tabindex: 0, role: "group", "aria-label": "Orders and timeline" };
  const scroller = h("div.scroller", { ...about, onscroll: draw }, table);
  const keys = h("p", { id: "keys", hidden: true }, KEYS);
  const element = h("section.card.board", { "aria-label": "The sequence" }, tools, scroller, keys);

  const rowHeight = () => Number.parseFloat(getComputedStyle(table).getPropertyValue("--row"));
  const rowOf = (inside) => listed[inside.closest("tr").ariaRowIndex - 2];
  const inSequence = () => sort.key === "position" && !sort.descending && !search.value.trim();
  enableMoving({ scroller, head, body, rowHeight, rowOf, move: moveInView });
  const resizing = new ResizeObserver(() => plan && rebuild());
  resizing.observe(tools);
  signal.addEventListener("abort", () => resizing.disconnect());

  function show(next) {
    if (!plan) zoom.checked = next.rows.length > FEW_ORDERS;
    plan = next;
    rebuild();
  }

  function sortBy({ key, largestFirst = false }) {
    sort = { key, descending: key === sort.key ? !sort.descending : largestFirst };
    rearrange();
  }

  function rearrange() {
    scroller.scrollTop = 0;
    rebuild();
  }

  function rebuild() {
    listed = arranged(plan.rows, sort, search.value);
    COLUMNS.forEach(({ key }, index) => {
      const direction = sort.descending ? "descending" : "ascending";
      headings[index].ariaSort = key === sort.key ? direction : null;
    });
    table.ariaRowCount = listed.length + 1;
    table.ariaBusy = String(plan.rows[0].stale);
    body.style.height = `${listed.length * rowHeight()}px`;
    if (note.textContent !== noteText()) note.textContent = noteText();
    mounted.clear();
    drawn = null;
    draw();
  }

  function noteText() {
    const all = count(plan.rows.length, "order");
    if (!listed.length) return "No order matches. Clear the search to see them all.";
    if (search.value.trim()) return `${listed.length} of ${all}`;
    return inSequence() || !plan.editable
      ? `${all} · ${plan.clock.note}`
      : "Sort by # to drag orders";
  }

  function draw() {
    const height = rowHeight();
    const first = Math.floor(scroller.scrollTop / height);
    const last = first + Math.ceil((scroller.clientHeight - head.offsetHeight) / height);
    // The zoom follows in steps: a timeline that slides with every row is hard to read.
    const step = first - (first % ZOOM_STEP);
    const inView = listed.slice(step, step + last - first + ZOOM_STEP);
    const span = spanOf(zoom.checked && inView.length ? inView : plan.rows);
    if (String(span) !== drawn) {
      drawn = String(span);
      picture = timeline(span, axis.clientWidth, plan.result, plan.clock);
      fill(axis, picture.head(plan.rows));
    }
    // The row that has the keyboard stays, however far it is scrolled away.
    const held = document.activeElement.closest("tr")?.dataset.order;
    const wanted = listed.flatMap((row, index) => {
      const near = index >= first - SPARE_ROWS && index <= last + SPARE_ROWS;
      return near || row.id === held ? [mount(row, index, height)] : [];
    });
    place(wanted);
  }

  function mount(row, index, height) {
    const entry = mounted.get(row.id) ?? { tr: rowElement(row, index, height) };
    mounted.set(row.id, entry);
    if (entry.picture !== picture) fill(entry.tr.lastChild, picture.lane(row));
    entry.picture = picture;
    return entry.tr;
  }

  function rowElement(row, index, height) {
    const context = { ...plan, open, movable: plan.editable && inSequence() };
    const cells = COLUMNS.map(({ key, cell }) => h(`td.${key}`, {}, cell(row, context)));
    const about = { "aria-rowindex": index + 2, "data-order": row.id };
    const tr = h(row.pinned ? "tr.pinned" : "tr", about, cells, h("td.lane"));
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

  function scrollToRow(id) {
    const top = listed.findIndex((row) => row.id === id) * rowHeight();
    const least = top + rowHeight() + head.offsetHeight - scroller.clientHeight;
    scroller.scrollTop = Math.max(least, Math.min(scroller.scrollTop, top));
    draw();
    mounted.get(id).tr.scrollIntoView({ block: "nearest" });
  }

  function moveInView(id, position) {
    move(id, position);
    scrollToRow(id);
  }

  function reveal(id) {
    if (!listed.some((row) => row.id === id)) {
      search.value = "";
      rebuild();
    }
    scrollToRow(id);
    mounted.get(id).tr.querySelector(".link")?.focus();
  }

  return { element, show, reveal };
}
