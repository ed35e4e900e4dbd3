// A time axis, and the shapes that every timeline draws on it.

import { svg } from "../common/dom.js";

const TICK_SPACING = 92;
const LETTER_WIDTH = 7;
const LEFT_MARGIN = 0.015;
/** Taller than any picture, which cuts off the rest. */
const TALL = 60;

/** The times that show these rows well. A distant deadline must not squeeze all the work. */
export function spanOf(rows) {
  let from = Math.min(...rows.map((row) => Math.min(row.early, row.steps[0]?.start.time ?? 0)));
  let to = Math.max(...rows.map((row) => Math.max(row.late, row.steps.at(-1)?.end.time ?? 0)));
  const reach = (to - from || 1) / 4;
  const isNear = (time) => time !== null && time > from - reach && time < to + reach;
  const near = rows.map((row) => row.deadline).filter(isNear);
  from = Math.max(0, Math.min(from, ...near));
  to = Math.max(to, from + reach, ...near);
  return withMargins(from, to);
}

export function withMargins(from, to) {
  return [from - LEFT_MARGIN * (to - from), to + 0.02 * (to - from)];
}

/** Lays the times `from` to `to` across `width` pixels. */
export function axisOf([from, to], width, clock) {
  const x = (time) => Math.max(-9, Math.min(((time - from) / (to - from)) * width, width + 9));
  const timeAt = (pixels) => from + (pixels / width) * (to - from);
  const inView = ({ start, end }) => end.time > from && start.time < to;
  const ticks = clock.ticks(from, to, Math.max(2, Math.floor(width / TICK_SPACING)));
  const grid = ticks.map(({ time }) => `M${x(time)} 0v${TALL}`).join("");

  function box(name, start, end, y, height, ...children) {
    const size = Math.max(1.5, x(end) - x(start));
    return svg(`rect.${name}`, { x: x(start), width: size, y, height }, children);
  }

  /** Many periods as one shape, which is far quicker to draw than a box each. */
  function strip(name, periods, y, height) {
    const outline = ({ start, end }) =>
      `M${x(start.time)} ${y}H${x(end.time)}v${height}H${x(start.time)}z`;
    return svg(`path.${name}`, { d: periods.filter(inView).map(outline).join("") });
  }

  /** Goes over the work, which pauses in closed hours. */
  const overlay = (closed) => [strip("closed", closed, 0, TALL), svg("path.grid", { d: grid })];

  function labels() {
    // Ticks may give only hours, so the axis opens with its day, unless the next is about to begin.
    const opening = { time: from, label: clock.day(from + LEFT_MARGIN * (to - from)) };
    const end = ({ time, label }) => x(time) + 4 + LETTER_WIDTH * label.length;
    const clear = ticks.filter(({ time }) => x(time) >= end(opening));
    const dayBegins = ticks.some((tick) => tick.midnight && !clear.includes(tick));
    return (dayBegins ? ticks : [opening, ...clear])
      .filter((tick) => end(tick) < width)
      .map(({ time, label }) => svg("text", { x: x(time) + 4, y: 15 }, label));
  }

  /** Text inside a period, if there is room for it. */
  function caption(text, { start, end }, y) {
    const fits = x(end.time) - x(start.time) > LETTER_WIDTH * text.length + 6;
    return fits && svg("text.caption", { x: x(start.time) + 4, y, "aria-hidden": "true" }, text);
  }

  return { from, to, width, x, timeAt, inView, box, strip, overlay, labels, caption };
}
