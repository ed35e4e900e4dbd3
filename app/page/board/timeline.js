// The timeline beside the table: a heading with the machine's work, and a picture for each order.

import { h, svg, withTip } from "../common/dom.js";
import { machinesOf } from "../common/problem.js";
import { idOf } from "../common/routings.js";
import { dueWords, quantity, WAITS } from "../common/words.js";

const STEP_NAMES = {
  busy: "Other work",
  setup: "Setup",
  wait: "Waiting",
  make: "Run",
  outside: "Outside",
};

export function stepName({ kind, waits_for: what }) {
  return WAITS[what]?.replace("w", "W") ?? STEP_NAMES[kind];
}

/** The classes of a step that is no run. */
export function shapeOf({ kind, waits_for: what }) {
  return what in WAITS ? `wait.spent-waiting_for_${what}` : kind;
}

export function timeline(axis, { lanes, clock }) {
  const { x, box, from, to, width } = axis;
  const isDrawn = (step) => step.kind in STEP_NAMES && axis.inView(step);

  function bar(step, colour, y, height) {
    const { kind, start, end, product, order, operation, machine } = step;
    const what = kind === "make" ? `${quantity(step.quantity)} × ${product}` : product;
    const about = [what, idOf(step), operation && machine].filter(Boolean);
    const name = order === null ? stepName(step) : `${stepName(step)}: ${about.join(", ")}`;
    const rect = box(
      kind === "make" ? `make.${colour}` : shapeOf(step),
      start.time,
      end.time,
      y,
      height,
    );
    return withTip(rect, () => `${name}\n${clock.moment(start.time)} to ${clock.moment(end.time)}`);
  }

  /** The axis, over the work of one machine if `lane` is given. */
  function head(lane) {
    const { rows = [], steps = [], closed = [] } = lane ?? {};
    const colours = new Map(rows.map((row) => [row.order, row.colour]));
    const bars = steps.filter(isDrawn).map((step) => bar(step, colours.get(step.order), 22, 16));
    return svg("svg", { "aria-hidden": "true" }, bars, axis.overlay(closed), axis.labels());
  }

  function picture(row) {
    const { early, median, late, deadline } = row;
    const band = `Done between ${clock.moment(early)} and ${clock.moment(late)}, 9 times in 10`;
    const name = `${band}. ${dueWords(row, clock)}.`;
    return svg(
      "svg",
      { role: "img", "aria-label": name },
      row.steps.filter(isDrawn).map((step) => bar(step, row.colour, 7, 14)),
      axis.overlay(row.path ? row.steps.flatMap(pauses) : lanes.get(row.machine).closed),
      box("band", early, late, 26, 6, svg("title", {}, name)),
      deadline !== null &&
        late > deadline &&
        box("overdue", Math.max(early, deadline), late, 24, 10),
      svg("circle.median", { cx: x(median), cy: 29, r: 3 }),
      deadline !== null && due(deadline),
    );
  }

  /** The closed hours within one step. An order's machines need not all have the same. */
  function pauses({ machine, start, end }) {
    const within = (closed) => closed.start.time >= start.time && closed.end.time <= end.time;
    return lanes.get(machine)?.closed.filter(within) ?? [];
  }

  function due(time) {
    if (time < from) return svg("path.due", { d: "M9 10l-7 5l7 5z" });
    if (time > to) return svg("path.due", { d: `M${width - 9} 10l7 5l-7 5z` });
    return svg("path.due", { d: `M${x(time)} 37V9l-4 -6h8l-4 6` });
  }

  return { head, picture };
}

export function legend({ routed, draft }) {
  const { problem } = draft.now;
  const machines = [...machinesOf(problem).values()];
  const mayWait = {
    tool: problem.tools?.length > 0,
    setter: machines.some((machine) => machine.setup_crew != null),
    operator: machines.some((machine) => machine.run_crew != null),
  };
  const waits = Object.keys(WAITS).flatMap((what) => (mayWait[what] ? { waits_for: what } : []));
  const item = (label, ...shapes) =>
    h("li", {}, svg("svg", { width: 24, height: 16, "aria-hidden": "true" }, shapes), label);
  const box = (name, y = 2, height = 12) => svg(`rect.${name}`, { x: 1, y, width: 22, height });
  return h(
    "ul.legend",
    {},
    item("Run", box("make.product-0")),
    item("Setup", box("setup")),
    item("Waiting", box("wait")),
    waits.map((wait) => item(stepName(wait), box(shapeOf(wait)))),
    mayWait.tool && item("Tool moves", svg("path.move", { d: "M16 8l-7 -5v10z" })),
    routed && item("Outside", box("outside")),
    item("Closed", box("closed")),
    item("Done, 5–95%", box("band", 5, 6), svg("circle.median", { cx: 10, cy: 8, r: 3 })),
    item("Deadline", svg("path.due", { d: "M12 16V7l-4 -6h8l-4 6" })),
    item("Past deadline", box("overdue", 3, 10)),
  );
}
