// What the tables do not say themselves: settings, and the planner's answers to questions.

import { button, field, h, select } from "../common/dom.js";

const UNITS = ["seconds", "minutes", "hours", "days"];
const CODE_PAGES = [
  ["", "Detect it"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1251", "Cyrillic"],
  ["cp1254", "Turkish"],
  ["cp932", "Japanese"],
  ["gb18030", "Simplified Chinese"],
];

export function importSettings(onchange) {
  const choices = new Map();
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = [...new Set([own, "UTC", ...Intl.supportedValuesOf("timeZone")])].sort();
  const named = (names) => names.map((name) => [name, name]);
  // By the name of the import option.
  const controls = {
    start: h("input", { type: "datetime-local" }),
    timezone: select(named(zones), own),
    time_unit: select(named(UNITS), "minutes"),
    machine: h("input", { placeholder: "All machines" }),
    encoding: select(CODE_PAGES, ""),
  };
  const forgetting = button("Forget my choices", startOver, { hidden: true });
  const usual = [
    field("Plan starts (if not now)", controls.start),
    field("Plant’s time zone", controls.timezone),
    field("Times with no unit are", controls.time_unit),
  ];
  const rare = [
    field("Machine in the log", controls.machine),
    field("Encoding of text files", controls.encoding),
  ];
  const more = h("details", {}, h("summary", {}, "More settings"), h("div.fields", {}, rare));
  const element = h("div.settings", { onchange }, h("div.fields", {}, usual, forgetting), more);

  function options() {
    const set = Object.entries(controls).map(([option, control]) => [option, control.value]);
    return [...set, ...choices.values()];
  }

  function choose({ option, value }) {
    if (controls[option] instanceof HTMLInputElement) controls[option].value = value;
    else {
      // `column` and `sheet` are given once for each field or table.
      const subject = ["column", "sheet"].includes(option) ? value.split("=")[0] : "";
      choices.set(`${option} ${subject}`, [option, value]);
      forgetting.hidden = false;
    }
    onchange();
  }

  function forget() {
    choices.clear();
    forgetting.hidden = true;
  }

  function startOver() {
    forget();
    onchange();
  }

  return { element, options, choose, forget };
}
