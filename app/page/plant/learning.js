// What the floor's reports say of the plant's times, and how its past dates held.

import { button, fill, h, refill, table } from "../common/dom.js";
import { attempt, explain } from "../common/messages.js";
import { count, percent, quantity } from "../common/words.js";
import { figureWords } from "./durations.js";
import { card, scrolling } from "./parts.js";

const HEADINGS = ["What", "Plans take", "The floor shows", "From", "Decide"];
const DATES = ["Planned to end", "Orders", "Done by the 50% date", "Done by the 90% date"];
const NOUNS = {
  setup_time: "setup",
  changeover: "setup",
  repair_time: "repair",
  time_between: "repair",
};

export function learningTab(live) {
  const [times, dates, trouble] = [h("div.stack"), h("div.stack"), h("div")];
  const element = h(
    "div.stack",
    {},
    card("New times", times, trouble),
    card("How dates held", dates),
  );
  let shownFor;

  async function load() {
    const { version } = live.plant;
    const write = live.changing(() => live.values);
    try {
      const learning = await live.calls.learning();
      if (version !== shownFor) return;
      refill(times, proposals(live, learning, write, trouble));
      fill(dates, datesHeld(learning.dates));
    } catch (error) {
      fill(times, explain(error, button("Try again", load)));
    }
  }

  // Not with each report, so that the figures stay still while the planner reads them.
  function show() {
    if (shownFor === live.plant.version) return;
    shownFor = live.plant.version;
    fill(times, h("p.quiet", {}, "Working it out…"));
    load();
  }

  return { element, show };
}

function proposals(live, learning, write, trouble) {
  const basis = `${count(learning.runs, "run")} and ${count(learning.setups, "setup")}`;
  const note = h(
    "p.quiet",
    {},
    `The floor has reported ${basis} from start to end. A time is proposed once three of them ` +
      "show that it is off. Nothing changes until you accept it.",
  );
  if (!learning.proposals.length) return [h("p.verdict", {}, "There is nothing to change."), note];
  const accept = (values) =>
    attempt(trouble, () => write((version) => live.calls.setValues(values, version)));
  const rows = learning.proposals.map(({ findings, values }) => {
    const column = (words) => findings.map((finding) => h("div", {}, words(finding)));
    const [subject = "changeovers"] = Object.keys(values.products ?? values.machines ?? {});
    return [
      column(whatOf),
      column(({ what, now }) => figure(what, now, live.clock)),
      column(({ what, fitted }) => h("strong", {}, figure(what, fitted, live.clock))),
      column(({ what, records }) => count(records, NOUNS[what] ?? "run")),
      button("Accept", accept(values), { "aria-label": `Accept: ${subject}` }),
    ];
  });
  const all = button("Accept all", accept(together(learning.proposals)));
  return [note, scrolling(table(HEADINGS, rows)), rows.length > 1 && h("div.actions", {}, all)];
}

function together(proposals) {
  const all = proposals.map(({ values }) => values);
  const merged = (table) =>
    Object.fromEntries(all.flatMap((it) => Object.entries(it[table] ?? {})));
  const { changeovers } = all.find((values) => values.changeovers) ?? {};
  return { products: merged("products"), machines: merged("machines"), changeovers };
}

function whatOf({ what, product, operation, machine, before, quantity: units }) {
  const item = operation === null ? product : `${product}, ${operation}`;
  const on = machine === null ? "" : ` on ${machine}`;
  const words = {
    run_time: () => `${quantity(Math.round(units))} × ${item}${on}`,
    setup_time: () => `Setup for ${item}${on}`,
    changeover: () => `Changeover from ${before} to ${product}${on}`,
    yield: () => `Scrap of ${product}`,
    repair_time: () => `A repair${on}`,
    time_between: () => `Running time between breakdowns${on}`,
  };
  return words[what]?.() ?? what;
}

function figure(what, found, clock) {
  if (!found) return "None";
  return what === "yield" ? `${(100 * (1 - found.mean)).toFixed(1)}%` : figureWords(found, clock);
}

function datesHeld(dates) {
  if (!dates.length) {
    return h(
      "p.quiet",
      {},
      "This fills up as the floor reports orders of released plans finished.",
    );
  }
  const ahead = ({ from_days: from, to_days: to }) => {
    if (to === null) return `Over ${from} days after the release`;
    return from ? `${from} to ${to} days after it` : "Within a day of the release";
  };
  const row = (it) => [ahead(it), quantity(it.orders), percent(it.by_median), percent(it.by_90)];
  const note =
    "With true times, half of the orders are done by their 50% date, and nine in ten by their 90% " +
    "date. Each order counts with the first plan that gave it a date so far ahead. Later plans and " +
    "new orders move dates too.";
  return [scrolling(table(DATES, dates.map(row))), h("p.quiet", {}, note)];
}
