// An import's warnings in a planner's words, each with the buttons that would settle it.

import { button, h } from "../common/dom.js";
import { count } from "../common/words.js";

// Warnings that may mean a plan for another plant than the planner's.
const WEIGHTY = [
  "check_dates",
  "check_load",
  "check_rows",
  "check_times",
  "check_units",
  "column_unused",
  "completed_from_log",
  "file_left_out",
  "log_shows_progress",
  "mixed_machines",
  "mixed_units",
  "never_closes",
  "no_deadline",
  "no_setups_in_shift",
  "profile_mismatch",
  "repeated_rows",
  "sheets_left_out",
  "tools_move",
  "two_versions",
];
// The editor, the corrections, the settings and the plan show these.
const SHOWN_APART = ["columns", "corrected", "spread", "time_cost"];
const OF_A_SETTING = /^No \w+ was given/;

/** The buttons take the place of the advice on options, which is for callers of the API. */
export function withoutAdvice(text) {
  return text.replace(/,? (Set|or set) the option .*/s, (found) => (found[0] === "," ? "." : ""));
}

/** `choose(choice, place)` takes an answer. */
export function notes(warnings, choose) {
  const shown = warnings.filter(
    ({ code, message }) => !SHOWN_APART.includes(code) && !OF_A_SETTING.test(message),
  );
  const weighty = shown.filter(({ code }) => WEIGHTY.includes(code));
  const fitted = shown.filter(({ code }) => code === "fitted");
  const others = shown.filter((note) => !weighty.includes(note) && !fitted.includes(note));
  const list = (own, open, title) =>
    own.length > 0 && h("details.warnings", { open }, h("summary", {}, title), items(own, choose));
  const general = others.filter(({ file }) => !file);

  function ofTables(tables) {
    const own = others.filter(({ file, sheet }) =>
      tables.some(({ entry }) => entry.file === file && entry.sheet === (sheet ?? undefined)),
    );
    const left = own.filter(({ code }) => code === "rows_left_out");
    const rest = own.filter((note) => !left.includes(note));
    const isNamed = tables.length > 1;
    const summary = h("summary", {}, `${count(rest.length, "note")} on how it was read`);
    return [
      left.length > 0 && items(left, choose, isNamed),
      rest.length > 0 && h("details", {}, summary, items(rest, choose, isNamed)),
    ];
  }

  return {
    weighty: list(weighty, true, "Check before you solve"),
    general: list(general, general.length < 4, `${count(general.length, "thing")} to know`),
    fitted: list(fitted, false, "How these times were learnt from the log"),
    ofTables,
  };
}

/** What several files say alike is said once. */
function items(own, choose, isNamed = true) {
  const alike = Map.groupBy(own, (note) => withoutAdvice(withoutPlace(note)));
  const item = ([text, [first, ...more]]) => {
    const others = more.filter(({ file }) => file !== first.file).length;
    const place =
      isNamed && first.file ? `${first.file}${others ? ` and ${others} more` : ""}: ` : "";
    const answers = (first.choices ?? []).map((choice) =>
      button(choice.label, () => choose(choice, first), { class: "link" }),
    );
    const sentence = place || !first.file ? text : text[0].toUpperCase() + text.slice(1);
    return h(
      "li",
      {},
      place,
      sentence,
      answers.map((answer) => [" ", answer]),
    );
  };
  return h("ul.remarks", {}, [...alike].map(item));
}

function withoutPlace({ message, file, sheet }) {
  if (!file) return message;
  const rest = message.slice(file.length);
  return sheet ? rest.replace(/^, sheet .*?['".]: /s, "") : rest.slice(": ".length);
}
