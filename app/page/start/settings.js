// What the tables do not say themselves.

import { asOptions, field, h, numberInput, select } from "../common/dom.js";
import { ASSUMED_SPREAD } from "../common/problem.js";
import { recall, remember } from "./memory.js";

// No unit is sent unless the planner picks one, as a table may show another than minutes.
const UNITS = [["", "minutes, as a rule"], ...asOptions(["seconds", "minutes", "hours", "days"])];
const PRIORITIES = [
  ["", "The smallest number"],
  ["largest", "The largest number"],
];
const COUNTS = [
  ["", "Ask if the log shows more"],
  ["orders", "The orders only"],
  ["log", "The log too"],
];
const UNDATED = [
  ["", "Are faults"],
  ["plan", "Are planned"],
];
// The other settings are for one day or one file.
const REMEMBERED = [
  "timezone",
  "time_unit",
  "yield_found",
  "top_priority",
  "completed_from",
  "no_deadline",
  "days_early",
  "move_minutes",
  "setters",
];
const CODE_PAGES = [
  ["", "Detect it"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1251", "Cyrillic"],
  ["cp1254", "Turkish"],
  ["cp932", "Japanese"],
  ["gb18030", "Simplified Chinese"],
];
const SCRAP = [
  ["", "As the tables say"],
  ["while_running", "While running"],
  ["after_run", "After the run"],
];
const ASSUMPTION =
  "How much standard times vary is an assumption, and every chance of being late rests on it. " +
  "Add a log of past runs (product, quantity, start and end) to replace it with what your plant " +
  "really does.";

/** `base` is the job that is planned again, if any. It settles the zone and the unit. */
export function importSettings(onchange, base) {
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = [...new Set([own, "UTC", ...Intl.supportedValuesOf("timeZone")])].sort();
  // By the name of the import option.
  const controls = {
    start: h("input", { type: "datetime-local" }),
    timezone: select(asOptions(zones), own),
    time_unit: select(UNITS, ""),
    machine: h("input", { placeholder: "All machines" }),
    yield_found: select(SCRAP, ""),
    top_priority: select(PRIORITIES, ""),
    completed_from: select(COUNTS, ""),
    no_deadline: select(UNDATED, ""),
    encoding: select(CODE_PAGES, ""),
    days_early: numberInput({ max: 365, placeholder: "Any" }),
    move_minutes: numberInput({ placeholder: "They stay" }),
    setters: h("input", { placeholder: "Such as 2 Mon-Sat 6-22" }),
  };
  const spread = numberInput({ value: 100 * ASSUMED_SPREAD, max: 100 });
  const zoneField = !base?.problem.timezone && field("Plant’s time zone", controls.timezone);
  const unitField = !base && field("Times with no unit are", controls.time_unit);
  const varying = field("Standard times vary by (%)", spread);
  const assumption = h("p.quiet", {}, ASSUMPTION);
  const usual = [field("Plan starts (if not now)", controls.start), zoneField, unitField];
  const rare = [
    field("Days early, at most", controls.days_early),
    field("Minutes to move a tool", controls.move_minutes),
    field("Setters, and their hours", controls.setters),
    field("Only this machine", controls.machine),
    field("Scrap is found", controls.yield_found),
    field("The top priority is", controls.top_priority),
    field("Units made come from", controls.completed_from),
    field("Orders without a date", controls.no_deadline),
    field("Encoding of text files", controls.encoding),
  ];
  // The times of a plan that is made again have their spread already, unless new ones are brought.
  const [first, second] = base ? [usual, [varying, ...rare]] : [[...usual, varying], rare];
  const more = h("details", {}, h("summary", {}, "More settings"), h("div.fields", {}, second));
  const element = h(
    "div.settings",
    { onchange: changed },
    h("div.fields", {}, first),
    !base && assumption,
    more,
  );

  const shown = () => Object.entries(controls).filter(([, control]) => element.contains(control));

  function options() {
    const set = shown().map(([option, control]) => [option, control.value]);
    set.push(["spread", assumedSpread()], ["time_cost", "auto"]);
    return [...set, ...(base ? [["base", base.id]] : [])];
  }

  function changed() {
    keep();
    onchange();
  }

  function keep() {
    const kept = shown().filter(([option]) => REMEMBERED.includes(option));
    const set = Object.fromEntries(kept.map(([option, control]) => [option, control.value]));
    remember({ options: { ...recall().options, ...set, spread: assumedSpread() } });
  }

  /** Shows the options of a profile. One that is not the default must not stay out of sight. */
  function load(saved) {
    for (const [option, value] of Object.entries(saved)) set(option, value);
    if (Number.isFinite(saved.spread)) spread.value = Number((100 * saved.spread).toFixed(6));
    more.open ||= shown().some(([, control]) => more.contains(control) && control.value);
  }

  function assumedSpread() {
    return Number(spread.value) / 100;
  }

  function set(option, value) {
    const control = shown().find(([name]) => name === option)?.[1];
    if (!control) return false;
    if (control.options && ![...control.options].some((own) => own.value === value)) {
      control.append(h("option", { value }, value));
    }
    control.value = value;
    return true;
  }

  /** Takes the answer to a question if it has a control here, and says whether it did. */
  function take({ option, value }) {
    const isTaken = set(option, value);
    more.open ||= isTaken && more.contains(controls[option]);
    if (isTaken) changed();
    return isTaken;
  }

  load(recall().options);
  return { element, options, assumedSpread, take, load, keep };
}
