// A duration as a planner sees and types it: a usual time, give or take so much.

import { field, h, numberInput } from "../common/dom.js";
import { isChanged } from "./parts.js";

const SECONDS = { seconds: 1, minutes: 60, hours: 3600, days: 86_400 };
const SHORT = { seconds: "s", minutes: "min", hours: "h" };
/** The forms that are given by a mean and an sd. */
const PLAIN = ["normal", "truncated_normal", "lognormal", "gamma"];
const digits = (value, most) => Number(value.toPrecision(most));

export function momentsOf(duration = 0) {
  if (typeof duration === "number") return { mean: duration, sd: 0 };
  const { min, mode, max, values, weights, mean, sd = mean } = duration;
  if (values) {
    const total = weights?.reduce((sum, weight) => sum + weight) ?? values.length;
    const average = (of) =>
      values.reduce((sum, x, n) => sum + of(x) * (weights?.[n] ?? 1), 0) / total;
    const centre = average((x) => x);
    return { mean: centre, sd: Math.sqrt(average((x) => (x - centre) ** 2)) };
  }
  if (max === undefined) return { mean, sd };
  if (mode === undefined) return { mean: (min + max) / 2, sd: (max - min) / Math.sqrt(12) };
  const variance = ((max - min) ** 2 - (max - mode) * (mode - min)) / 18;
  return { mean: (min + mode + max) / 3, sd: Math.sqrt(variance) };
}

/** The unit that suits a time, and how many of it are in the plant's own. */
function fitting(time, clock) {
  const seconds = time * SECONDS[clock.unit];
  const unit = seconds >= 10_800 ? "hours" : seconds >= 60 || !seconds ? "minutes" : "seconds";
  return [unit, SECONDS[clock.unit] / SECONDS[unit]];
}

export function figureWords({ mean, sd }, clock) {
  const [unit, scale] = fitting(mean, clock);
  return `${digits(mean * scale, 3)}${sd ? ` ± ${digits(sd * scale, 2)}` : ""} ${SHORT[unit]}`;
}

export function durationWords(duration, clock) {
  return figureWords(momentsOf(duration), clock);
}

/** A duration that is not touched stays exactly as it was. `steady` is for a plain number. */
export function durationField(label, duration, clock, { steady = false } = {}) {
  const now = momentsOf(duration);
  const [unit, scale] = fitting(now.mean, clock);
  const mean = numberInput({ value: digits(now.mean * scale, 5), required: true });
  const sd = numberInput({ value: digits(now.sd * scale, 5), "aria-label": `Sd of: ${label}` });
  const changed = () => isChanged(mean) || isChanged(sd);

  function value() {
    if (!changed()) return duration;
    const [centre, spread] = [mean, sd].map((input) => Number(input.value) / scale);
    const type = PLAIN.includes(duration?.type) ? duration.type : "lognormal";
    return spread && centre ? { type, mean: centre, sd: spread, cut: duration?.cut } : centre;
  }

  const fields = [field(`${label} (${unit})`, mean), !steady && field("Give or take (sd)", sd)];
  return { element: h("div.pair", {}, fields), changed, value };
}
