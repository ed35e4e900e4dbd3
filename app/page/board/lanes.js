// A lane for each machine on one time axis, with its load and its risk.

import { button, clipped, fill, h, refill, svg } from "../common/dom.js";
import { operationId } from "../common/routings.js";
import {
  amount,
  count,
  dueWords,
  lotWords,
  nounOf,
  percent,
  risk,
  whatOf,
} from "../common/words.js";
import { axisOf, withMargins } from "./axis.js";
import { edgeScroll, holdStill } from "./dragging.js";
import { pathShapes } from "./path.js";
import { sharedLanes } from "./shared.js";
import { shapeOf, stepName } from "./timeline.js";

const MOST_ZOOM = 64;
/** With more machines than this, an order's path shows only those that it could use. */
const FEW_LANES = 12;
const SPARE_LANES = 3;
/** How many pixels beside a bar a finger still takes it. */
const FINGER = 12;
const [BAR_TOP, BAR_HEIGHT] = [4, 19];
const ALONG = { ArrowLeft: -1, ArrowRight: 1 };
const ACROSS = { ArrowUp: -1, ArrowDown: 1 };
const KEYS =
  "Arrow keys go from order to order. With Shift they move the order along its lane, or to the " +
  "next machine that can make it. Enter opens it.";

const runOf = (row) => row.steps.find((step) => step.kind === "make");
const middleOf = (row) => (runOf(row).start.time + runOf(row).end.time) / 2;

/** `actions` has `choose(machine)`, `open(id)`, `moveBy`, `moveAcross` and `drag(event, id)`. */
export function machineLanes(actions) {
  let view;
  let axis;
  let end;
  let zoom = 1;
  /** The planner's own zoom, while an order's path has changed it. */
  let ownZoom;
  /** The one operation in the lanes that Tab stops at. */
  let current;
  /** By machine: its lane's `element`, and the `content` that its track was drawn from. */
  const drawnLanes = new Map();

  const zooming = (label, text, factor) =>
    button(text, () => zoomBy(factor), { "aria-label": label, title: label });
  const zoomButtons = [zooming("Zoom out", "−", 0.5), zooming("Zoom in", "+", 2)];
  const corner = h("div.machine-name", {}, h("span", {}, "Load and risk"), zoomButtons);
  const scale = h("div.track");
  const list = h("div", { onkeydown, onpointerdown, onpointerover, ontouchstart: holdStill });
  const outside = h("div.machine-lane", {}, h("div.machine-name", {}, "Outside"), h("div.track"));
  const shared = sharedLanes({ top: BAR_TOP, height: BAR_HEIGHT });
  const overlay = h("div.traced");
  const about = { role: "group", "aria-label": "Machines", "aria-description": KEYS, hidden: true };
  const heading = h("div.machine-lane.scale", {}, corner, scale);
  const parts = [heading, list, outside, shared.element, overlay];
  const element = h("div.lanes", { ...about, onscroll: () => drawTracks() }, parts);

  const rowAt = (target) => view.rows.find((row) => row.id === target.dataset.order);
  const barOf = (id) => list.querySelector(`[data-order="${CSS.escape(id)}"]`);

  function show(next) {
    view = next;
    if (!view.traced && ownZoom) [zoom, ownZoom] = [ownZoom, undefined];
    element.hidden = view.lanes.size + view.shared.crews.length < 2 && !view.routed;
    if (!element.hidden) draw();
  }

  function zoomBy(factor) {
    const before = zoom;
    zoom = Math.max(1, Math.min(zoom * factor, MOST_ZOOM));
    const left = (element.scrollLeft * zoom) / before;
    draw();
    element.scrollLeft = left;
  }

  function draw() {
    const lanes = [...view.lanes.values()];
    const away = view.orders.flatMap(({ steps }) => steps.filter(({ kind }) => kind === "outside"));
    const ends = [...lanes.map((lane) => lane.steps.at(-1)), ...away].map((s) => s?.end.time ?? 0);
    const latest = Math.max(...ends) || 1;
    // The axis holds still while the work fits it well, so a move redraws only its own lanes.
    if (!(latest > 0.9 * end && latest < axis.to)) end = latest;
    const width = zoom * Math.max(element.clientWidth - corner.offsetWidth - 1, 100);
    axis = axisOf(withMargins(0, end), width, view.clock);
    const most = Math.max(...lanes.map((lane) => lane.load)) || 1;
    const wanted = wantedMachines();
    const drawn = view.rows.filter((row) => runOf(row) && wanted.has(row.machine));
    if (!drawn.some((row) => row.id === current)) current = drawn[0]?.id;
    element.ariaBusy = String(view.stale);
    element.classList.toggle("tracing", Boolean(view.traced));
    fill(scale, svg("svg", { width, "aria-hidden": "true" }, axis.overlay([]), axis.labels()));
    for (const lane of lanes) drawName(lane, most, wanted.has(lane.id));
    outside.hidden = !away.length;
    const strip = axis.strip("outside", away, BAR_TOP, BAR_HEIGHT);
    fill(outside.lastChild, svg("svg", { width, "aria-hidden": "true" }, strip, axis.overlay([])));
    shared.show(view, axis);
    drawTracks();
    drawPath();
  }

  function wantedMachines() {
    if (!view.traced || view.lanes.size <= FEW_LANES) return new Set(view.lanes.keys());
    const own = view.traced.path.filter(({ row }) => row);
    return new Set(own.flatMap(({ id }) => view.draft.machinesFor(id)));
  }

  function drawName(lane, most, wanted) {
    if (!drawnLanes.has(lane.id)) {
      const parts = [h("div.machine-name"), h("div.track")];
      const element = h("div.machine-lane", { "data-machine": lane.id }, parts);
      drawnLanes.set(lane.id, { element: list.appendChild(element) });
    }
    const drawn = drawnLanes.get(lane.id);
    drawn.element.hidden = !wanted;
    drawn.element.lastChild.style.width = `${axis.width}px`;
    drawn.checked = false;
    refill(drawn.element.firstChild, summary(lane, most));
  }

  /** Only the lanes in view have their bars, and the one that Tab stops at. */
  function drawTracks() {
    const shown = [...drawnLanes].filter(([, drawn]) => !drawn.element.hidden);
    const height = Number.parseFloat(getComputedStyle(element).getPropertyValue("--lane"));
    const first = element.scrollTop / height - SPARE_LANES;
    const last = (element.scrollTop + element.clientHeight) / height + SPARE_LANES;
    const held = view.rows.find((row) => row.id === current)?.machine;
    for (const [n, [id, drawn]] of shown.entries()) {
      if (drawn.checked || !((n >= first && n <= last) || id === held)) continue;
      const content = contentOf(view.lanes.get(id));
      if (content !== drawn.content) refill(drawn.element.lastChild, track(view.lanes.get(id)));
      Object.assign(drawn, { content, checked: true });
    }
    for (const drawn of drawnLanes.values()) {
      if (drawn.checked || !drawn.content) continue;
      fill(drawn.element.lastChild);
      drawn.content = null;
    }
    barOf(current)?.setAttribute("tabindex", 0);
  }

  function drawPath() {
    if (!view.traced || view.stale) return fill(overlay);
    const topOf = (machine) => (drawnLanes.get(machine)?.element ?? outside).offsetTop;
    const shapes = pathShapes(view.traced, axis, topOf, { top: BAR_TOP, height: BAR_HEIGHT });
    const height = list.offsetTop + list.offsetHeight + outside.offsetHeight;
    fill(overlay, svg("svg", { width: axis.width, height, "aria-hidden": "true" }, shapes));
  }

  /** Brings the traced order into view, and zooms in where it would be too small to follow. */
  function showPath() {
    const { steps, late } = view.traced;
    ownZoom ??= zoom;
    if (steps.length) {
      const pixels = () => Math.max(1, axis.x(late) - axis.x(steps[0].start.time));
      const room = axis.width / zoom;
      if (pixels() < room / 5 || pixels() > room)
        zoomBy(2 ** Math.floor(Math.log2((0.8 * room) / pixels())));
      element.scrollLeft = axis.x(steps[0].start.time) - (room - pixels()) / 2;
      element.scrollTop = 0;
    }
    element.scrollIntoView({ block: "nearest" });
  }

  /** All that a track and its tooltips show, as text. */
  function contentOf({ rows, steps, closed }) {
    const orders = rows.map((row) => [
      row.id,
      row.quantity,
      row.lots,
      row.deadline,
      row.mark,
      runOf(row)?.start.time,
      percent(row.chance),
      risk(row.chance).level,
    ]);
    const times = [...steps, ...closed].map((step) => [
      shapeOf(step),
      step.tool,
      step.start.time,
      step.end.time,
    ]);
    return JSON.stringify([axis.to, axis.width, view.editable, view.unscored, orders, times]);
  }

  function summary({ id, rows, load, atRisk, penalty, bottleneck }, most) {
    const about = { class: "link", "aria-label": id, "aria-pressed": String(view.machine === id) };
    const name = button(clipped(id), () => actions.choose(id), about);
    name.dataset.key = `machine ${id}`;
    if (view.unscored) return name;
    const filled = h("span");
    filled.style.width = `${(100 * load) / most}%`;
    const { level, mark } = risk(Math.max(0, ...atRisk.map((row) => row.chance)));
    const work = view.clock.duration(load);
    const listed = count(rows.length, nounOf(rows, view.routed));
    name.title = `${id}: ${listed}, ${work} of work, penalty ${amount(penalty)}`;
    return [
      h("span.named", {}, name, bottleneck && h("small.bottleneck", {}, "bottleneck")),
      h("span.load", {}, load > 0 ? work : "idle", h("span.bar", {}, filled)),
      h(`span.risk.${level}`, {}, atRisk.length > 0 && `${mark} ${atRisk.length} at risk`),
    ];
  }

  function track({ id, rows, steps, closed }) {
    const others = steps.filter(({ kind }) => ["busy", "setup", "wait"].includes(kind));
    const strips = [...Map.groupBy(others, shapeOf)].map(([shape, own]) =>
      fill(axis.strip(shape, own, BAR_TOP, BAR_HEIGHT), svg("title", {}, stepName(own[0]))),
    );
    const made = rows.filter(runOf);
    const captions = made.map((row) =>
      axis.caption(operationId(row.order, null, row.lot), runOf(row), BAR_TOP + 14),
    );
    const held = others.filter((step) => step.waits_for === "tool");
    const waits = held.map((step) => axis.caption(`for ${step.tool}`, step, BAR_TOP + 14));
    const marks = !view.unscored && ["some", "high"].map((level) => riskMarks(made, level));
    const about = { width: axis.width, role: "group", "aria-label": `Orders on ${id}` };
    const picture = [
      strips,
      made.map(bar),
      axis.overlay(closed),
      captions,
      svg("g.waits", {}, waits),
      marks,
    ];
    return svg("svg", about, picture);
  }

  function chanceWords(row) {
    return view.unscored ? "not scored" : `${percent(row.chance)} chance late`;
  }

  function bar(row) {
    const { start, end } = runOf(row);
    const rect = axis.box(`make.${row.colour}`, start.time, end.time, BAR_TOP, BAR_HEIGHT);
    const label = `${row.id}, place ${row.position + 1}, ${chanceWords(row)}`;
    Object.assign(rect, { role: view.editable ? "button" : "img", ariaLabel: label });
    Object.assign(rect.dataset, { order: row.id, key: `bar ${row.id}` });
    rect.classList.toggle("marked", Boolean(row.mark));
    rect.tabIndex = -1;
    return rect;
  }

  /** A triangle or a diamond under each order at risk, as in the table. */
  function riskMarks(rows, level) {
    const outline = level === "high" ? "l4.5 8h-9z" : "l4 4l-4 4l-4 -4z";
    const at = (row) => `M${axis.x(middleOf(row))} ${BAR_TOP + BAR_HEIGHT}${outline}`;
    const marked = rows.filter((row) => risk(row.chance).level === level);
    return svg(`path.mark.${level}`, { d: marked.map(at).join("") });
  }

  /** Writing out dates is slow, and only the bar under the pointer needs them. */
  function onpointerover({ target }) {
    const row = target.dataset.order && !target.hasChildNodes() && rowAt(target);
    if (!row) return;
    const lines = [
      `${row.id} ${row.customer} ${row.mark ? `(${row.mark})` : ""}`,
      whatOf(row) + (row.lot ? `, ${lotWords(row)}` : ""),
      `${dueWords(row, view.clock)}, ${chanceWords(row)}`,
    ];
    target.append(svg("title", {}, lines.join("\n")));
  }

  function onpointerdown(event) {
    const row = event.button === 0 && (rowAt(event.target) ?? underFinger(event));
    if (!row) return;
    if (!view.editable) return actions.open(row.id);
    makeCurrent(row.id).focus({ preventScroll: true });
    actions.drag(event, row.id);
  }

  /** On a phone a bar is narrower than a finger. */
  function underFinger({ pointerType, target, clientX }) {
    const track = pointerType === "touch" && target.closest(".track");
    if (!track) return null;
    const x = clientX - track.getBoundingClientRect().left;
    const distance = (row) =>
      Math.max(axis.x(runOf(row).start.time) - x, x - axis.x(runOf(row).end.time));
    const rows = view.lanes.get(track.parentNode.dataset.machine).rows.filter(runOf);
    const [nearest] = rows.sort((a, b) => distance(a) - distance(b));
    return nearest && distance(nearest) <= FINGER ? nearest : null;
  }

  function onkeydown(event) {
    const { key, shiftKey } = event;
    const row = rowAt(event.target);
    const opens = key === "Enter" || key === " ";
    if (!row || event.altKey || !(opens || key in ALONG || key in ACROSS)) return;
    event.preventDefault();
    if (!opens && !shiftKey) return focus((neighbour(row, key) ?? row).id);
    if (opens) return actions.open(row.id);
    if (!view.editable) return;
    if (key in ALONG) actions.moveBy(row.id, ALONG[key]);
    else actions.moveAcross(row.id, ACROSS[key]);
    focus(row.id);
  }

  function neighbour(row, key) {
    const shown = [...view.lanes.values()].filter(({ id }) => !drawnLanes.get(id).element.hidden);
    const lanes = shown.map((lane) => lane.rows.filter(runOf));
    const filled = lanes.filter((rows) => rows.length);
    const own = filled.findIndex((rows) => rows.includes(row));
    if (key in ALONG) return filled[own][filled[own].indexOf(row) + ALONG[key]];
    const distance = (other) => Math.abs(middleOf(other) - middleOf(row));
    return filled[own + ACROSS[key]]?.toSorted((a, b) => distance(a) - distance(b))[0];
  }

  function makeCurrent(id) {
    barOf(current)?.setAttribute("tabindex", -1);
    current = id;
    drawTracks();
    return barOf(id);
  }

  /** If the operation is gone, the keyboard goes to what has taken the place where it `was`. */
  function focus(id, was) {
    const gone = was && !view.rows.some((row) => row.id === id);
    const rows = gone ? view.lanes.get(was.machine).rows.filter(runOf) : [];
    const heir = rows.find((row) => row.position >= was.position) ?? rows.at(-1);
    makeCurrent(gone ? (heir?.id ?? current) : id)?.focus();
  }

  /** Dims the machines that are not in `allowed`, or none without it. */
  function offer(allowed) {
    for (const lane of list.children) {
      lane.classList.toggle("refused", Boolean(allowed && !allowed.includes(lane.dataset.machine)));
    }
  }

  /** The place for a dragged order, if the pointer is over a lane. */
  function locate(dragged, x, y) {
    const frame = element.getBoundingClientRect();
    if (element.hidden || y < frame.top || y > frame.bottom) return null;
    element.scrollTop += edgeScroll(y, frame.top + corner.offsetHeight, frame.bottom, 12);
    element.scrollLeft += edgeScroll(x, frame.left + corner.offsetWidth, frame.right);
    const lanes = [...list.children].filter((lane) => !lane.hidden);
    const lane = lanes.find((other) => y < other.getBoundingClientRect().bottom) ?? lanes.at(-1);
    const { left, top, height } = lane.lastChild.getBoundingClientRect();
    const { machine } = lane.dataset;
    const others = view.lanes.get(machine).rows.filter((row) => row.id !== dragged.id);
    const next = others.findIndex((row) => runOf(row) && middleOf(row) > axis.timeAt(x - left));
    const position = next < 0 ? others.length : next;
    const before = others.slice(0, position).findLast(runOf);
    const time = before ? runOf(before).end.time : 0;
    return { machine, position, line: { left: left + axis.x(time) - 1, top, width: 3, height } };
  }

  return { element, show, showPath, focus, offer, locate };
}
