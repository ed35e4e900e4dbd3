// The timeline's pictures: the axis, the machine's strip, and one lane for each order.

import { h, svg } from "../common/dom.js";
import { quantity } from "../common/words.js";

const TICK_SPACING = 92;
const LETTER_WIDTH = 7;
const STEP_NAMES = { busy: "Other work", setup: "Setup", wait: "Waiting", make: "Run" };

/** The times that show these rows well. A distant deadline must not squeeze all the work. */
export function spanOf(rows) {
  let from = Math.min(...rows.map((row) => Math.min(row.early, row.steps[0]?.start.time ?? 0)));
  let to = Math.max(...rows.map((row) => Math.max(row.late, row.steps.at(-1)?.end.time ?? 0)));
  const reach = (to - from || 1) / 4;
  const near = rows.map((row) => row.deadline).filter((t) => t > from - reach && t < to + reach);
  from = Math.max(0, Math.min(from, ...near));
  to = Math.max(to, from + reach, ...near);
  return [from - 0.015 * (to - from), to + 0.02 * (to - from)];
}

/** Draws the times `from` to `to` across `width` pixels. */
export function timeline([from, to], width, { closed, steps }, clock) {
  const x = (time) => Math.max(-9, Math.min(((time - from) / (to - from)) * width, width + 9));
  const inView = ({ start, end }) => end.time > from && start.time < to;
  const ticks = clock.ticks(from, to, Math.max(2, Math.floor(width / TICK_SPACING)));
  const grid = ticks.map(({ time }) => `M${x(time)} 0v60`).join("");
  const shut = closed
    .filter(inView)
    .map(({ start, end }) => `M${x(start.time)} 0H${x(end.time)}v60H${x(start.time)}z`)
    .join("");
  // Closed hours are drawn over the work, which pauses in them.
  const backdrop = () => [svg("path.closed", { d: shut }), svg("path.grid", { d: grid })];
  const box = (name, start, end, y, height, ...more) => {
    const size = Math.max(1.5, x(end) - x(start));
    return svg(`rect.${name}`, { x: x(start), width: size, y, height }, more);
  };

  function bar(step, colour, y, height) {
    const { kind, start, end, product, order } = step;
    const what = kind === "make" ? `${quantity(step.quantity)} × ${product}` : product;
    const name = order === null ? STEP_NAMES[kind] : `${STEP_NAMES[kind]}: ${what}, ${order}`;
    const tip = svg("title");
    const rect = box(
      kind === "make" ? `make.${colour}` : kind,
      start.time,
      end.time,
      y,
      height,
      tip,
    );
    // Writing out dates is slow, and only the bar under the pointer needs them.
    rect.addEventListener("pointerenter", () => {
      tip.textContent = `${name}\n${clock.moment(start.time)} to ${clock.moment(end.time)}`;
    });
    return rect;
  }

  const isDrawn = (step) => step.kind in STEP_NAMES && inView(step);

  function head(rows) {
    const colours = new Map(rows.map((row) => [row.id, row.colour]));
    const bars = steps.filter(isDrawn).map((step) => bar(step, colours.get(step.order), 24, 20));
    // Ticks may give only hours, so the axis opens with its day, unless the next is about to begin.
    const opening = { time: from, label: clock.day(from + 0.015 * (to - from)) };
    const end = ({ time, label }) => x(time) + 4 + LETTER_WIDTH * label.length;
    const clear = ticks.filter(({ time }) => x(time) >= end(opening));
    const dayBegins = ticks.some((tick) => tick.midnight && !clear.includes(tick));
    const labels = (dayBegins ? ticks : [opening, ...clear])
      .filter((tick) => end(tick) < width)
      .map(({ time, label }) => svg("text", { x: x(time) + 4, y: 15 }, label));
    return svg("svg", { "aria-hidden": "true" }, bars, backdrop(), labels);
  }

  function lane(row) {
    const { early, median, late, deadline } = row;
    const band = `Done between ${clock.moment(early)} and ${clock.moment(late)}, 9 times in 10`;
    const name = `${band}. Due ${clock.deadline(deadline)}.`;
    return svg(
      "svg",
      { role: "img", "aria-label": name },
      row.steps.filter(isDrawn).map((step) => bar(step, row.colour, 8, 14)),
      backdrop(),
      box("band", early, late, 27, 6, svg("title", {}, name)),
      late > deadline && box("overdue", Math.max(early, deadline), late, 25, 10),
      svg("circle.median", { cx: x(median), cy: 30, r: 3 }),
      due(deadline),
    );
  }

  function due(time) {
    if (time < from) return svg("path.due", { d: "M9 10l-7 5l7 5z" });
    if (time > to) return svg("path.due", { d: `M${width - 9} 10l7 5l-7 5z` });
    return svg("path.due", { d: `M${x(time)} 39V9l-4 -6h8l-4 6` });
  }

  return { head, lane };
}

export function legend() {
  const item = (label, ...shapes) =>
    h("li", {}, svg("svg", { width: 24, height: 16, "aria-hidden": "true" }, shapes), label);
  const box = (name, y = 2, height = 12) => svg(`rect.${name}`, { x: 1, y, width: 22, height });
  return h(
    "ul.legend",
    {},
    item("Run", box("make.product-0")),
    item("Setup", box("setup")),
    item("Waiting", box("wait")),
    item("Closed", box("closed")),
    item("Done, 5–95%", box("band", 5, 6), svg("circle.median", { cx: 10, cy: 8, r: 3 })),
    item("Deadline", svg("path.due", { d: "M12 16V7l-4 -6h8l-4 6" })),
    item("Past deadline", box("overdue", 3, 10)),
  );
}
