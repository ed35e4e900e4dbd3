// Lanes for what the machines share: each crew, and each tool that may move.

import { button, clipped, h, refill, svg, withTip } from "../common/dom.js";
import { idOf } from "../common/routings.js";
import { count } from "../common/words.js";

/** With more tools than this, those that stay on one machine are shown only when asked for. */
const FEW_TOOLS = 6;
const MOST_ROWS = 4;
const NOUNS = { setup: "setup", make: "run" };

const isWork = (step) => step.kind in NOUNS && step.end.time > step.start.time;
const inTime = (steps) => steps.toSorted((a, b) => a.start.time - b.start.time);

/** A lane has `id`, `steps`, `closed` and `moves`, and a crew's also its `count`. */
export function sharedOf({ steps, crews = [], tool_moves: moves = [] }) {
  const work = inTime(steps.filter(isWork));
  const [ofCrew, ofTool] = ["crew", "tool"].map((key) => Map.groupBy(work, (step) => step[key]));
  const movesOf = Map.groupBy(moves, (move) => move.tool);
  const tools = [...ofTool].filter(([id]) => id != null);
  return {
    crews: crews.map((crew) => ({ ...crew, steps: ofCrew.get(crew.id) ?? [], moves: [] })),
    tools: tools
      .map(([id, own]) => ({ id, steps: own, closed: [], moves: movesOf.get(id) ?? [] }))
      .sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true })),
  };
}

/** `bar` has the `top` and `height` of a lane's bars. */
export function sharedLanes(bar) {
  const element = h("div.shared");
  let showsAll = false;

  function show(view, axis) {
    const { crews, tools } = view.unscored ? { crews: [], tools: [] } : view.shared;
    const staying = tools.length > FEW_TOOLS ? tools.filter(({ moves }) => !moves.length) : [];
    const shown = [...crews, ...tools.filter((tool) => showsAll || !staying.includes(tool))];
    const colours = new Map(view.orders.map((row) => [row.order, row.colour]));
    const toggle = () => {
      showsAll = !showsAll;
      show(view, axis);
    };
    const about = { class: "link", "aria-expanded": String(showsAll), "data-key": "tools" };
    const label = `${showsAll ? "Hide" : "Show"} ${count(staying.length, "unmoved tool")}`;
    const more = h("div.machine-name", {}, button(label, toggle, about));
    refill(
      element,
      shown.map((lane) => laneElement(lane, { axis, bar, colours, clock: view.clock })),
      staying.length > 0 && h("div.machine-lane", {}, more),
    );
  }

  return { element, show };
}

function laneElement(lane, { axis, bar, colours, clock }) {
  const { id, steps, closed, moves } = lane;
  const isCrew = "count" in lane;
  const rows = rowsOf(steps, Math.min(lane.count ?? 1, MOST_ROWS));
  const height = bar.height / Math.max(rows.length, 1);
  const span = ({ start, end }) => clock.span(start.time, end.time);
  const moveWords = (move) =>
    `from ${move.origin} to ${move.machine} (free ${clock.moment(move.start.time)})`;
  const box = (step, row) => {
    const { kind, order, machine, start, end } = step;
    const shape = kind === "make" ? `make.${colours.get(order)}` : kind;
    const rect = axis.box(shape, start.time, end.time, bar.top + row * height, height);
    return withTip(rect, () => `${idOf(step)}: ${NOUNS[kind]} on ${machine}\n${span(step)}`);
  };
  const moveMark = (move) => {
    // It may be free long before, but is fetched when it is needed.
    const { start } = steps.find((step) => idOf(step) === move.needed_by) ?? move;
    const mark = svg("path.move", { d: `M${axis.x(start.time) + 7} ${bar.top + 22}l-7 -5v10z` });
    return withTip(mark, () => `${id} goes ${moveWords(move)}`);
  };
  const runs = rows.length === 1 ? steps.filter(({ kind }) => kind === "make") : [];
  const tally = Object.entries(Object.groupBy(steps, ({ kind }) => NOUNS[kind]));
  const work = tally.map(([noun, own]) => count(own.length, noun)).join(", ") || "no work";
  const path = moves.length ? `goes ${moves.map(moveWords).join("; ")}` : null;
  const about = isCrew ? work : (path ?? `stays on ${steps[0].machine}`);
  const picture = svg(
    "svg",
    { width: axis.width, role: "img", "aria-label": `${id}: ${about}` },
    rows.map((own, row) => own.map((step) => box(step, row))),
    axis.overlay(closed),
    runs.map((run) => axis.caption(run.machine, run, bar.top + 14)),
    moves.map(moveMark),
  );
  const kind = isCrew ? `crew of ${lane.count}` : `tool, ${count(moves.length, "move")}`;
  const name = h(
    "div.machine-name",
    {},
    h("span.named", { title: id }, h("span", {}, clipped(id))),
    h("span.quiet", {}, kind),
  );
  return h("div.machine-lane", { "data-shared": id }, name, h("div.track", {}, picture));
}

/** A row for each member. Mean times may overlap a little where real ones never would. */
function rowsOf(steps, most) {
  const rows = [];
  const freeAt = (row) => row.at(-1).end.time;
  for (const step of steps) {
    const free = rows.find((row) => freeAt(row) <= step.start.time);
    if (!free && rows.length < most) rows.push([step]);
    else (free ?? rows.toSorted((a, b) => freeAt(a) - freeAt(b))[0]).push(step);
  }
  return rows;
}
