// The answer in a planner's words: what it costs, what it saves, and what is still at risk.

import { button, h } from "../common/dom.js";
import { pinnedOf } from "../common/problem.js";
import { amount, count, percent, risk } from "../common/words.js";

const RIVALS = { mean_times: "Planning on averages", earliest_deadline: "Deadline order" };
const WORTH_NAMING = 0.01;
const NAMED = 4;

export function answer(problem, result, clock, { reveal, longer }) {
  return [cost(problem, result, longer), savings(result), risks(result, clock, reveal)];
}

/** The seconds of a search that is worth trying after this one. */
export function longerLimit(problem) {
  return Math.min(3600, Math.max(30, 6 * (problem.options?.time_limit ?? 10)));
}

function cost(problem, result, longer) {
  const { expected_penalty: penalty, setup_cost: setups, expected_cost: total } = result;
  const sum = `With ${amount(setups)} for setups, the plan costs ${amount(total)}.`;
  const [verdict, detail] = quality(problem, result);
  const unproven = result.search.stopped_by && result.status !== "optimal";
  const more = button(`Search for ${amount(longerLimit(problem))} seconds`, longer, {
    class: "link",
  });
  return h(
    "section.card.cost",
    {},
    h("h2", {}, "Expected late penalty"),
    h("p.figure", {}, amount(penalty)),
    h("p", {}, setups > 0 ? sum : "The average over all the ways the work may go."),
    h("p.verdict", {}, h("strong", {}, verdict), ` ${detail} `, unproven && more),
  );
}

function quality(problem, { status, gap, lower_bound: bound, search, orders }) {
  const pinned = pinnedOf(problem).length;
  if (pinned === orders.length) return ["Your own sequence.", "Every order is pinned."];
  const given = pinned ? ` with ${count(pinned, "order")} pinned` : "";
  if (status === "optimal") return [`Proven best${given}.`, "No other sequence costs less."];
  // Rounded up, since "at most" is a promise.
  const most = `${gap < 0.1 ? Math.ceil(1000 * gap) / 10 : Math.ceil(100 * gap)}%`;
  const found =
    { request: "Stopped early", null: "Best so far" }[search.stopped_by] ?? "Best found";
  const floor = `No plan can beat ${amount(bound)}, so at most ${most} is left to save.`;
  return [`${found}${given}.`, bound > 0 ? floor : "A better one may exist."];
}

function savings({ comparisons, expected_cost: own, cost_error: error, search }) {
  const rivals = comparisons.filter((rival) => rival.name in RIVALS);
  const most = Math.max(own, ...rivals.map((rival) => rival.expected_cost)) || 1;
  const bar = (name, value, note) => {
    const filled = h("span");
    filled.style.width = `${(100 * value) / most}%`;
    const label = h("span", {}, name, note);
    return h("li", {}, label, h("span", {}, amount(value)), h("span.bar", {}, filled));
  };
  const rivalBar = ({ name, expected_cost: theirs }) => {
    const saved = theirs - own;
    const text = `you save ${amount(saved)} (${percent(saved / theirs)})`;
    const note = saved > Math.max(error, 0.005) ? h("strong", {}, text) : "no saving";
    return bar(`${RIVALS[name]}: `, theirs, note);
  };
  const missing = search.stopped_by
    ? "There was no time to score every simpler plan.  A longer search will."
    : "Planning on averages and deadline order are compared when the search ends.";
  return h(
    "section.card.savings",
    {},
    h("h2", {}, "Cost against simpler plans"),
    h("ul", {}, bar("This plan", own), rivals.map(rivalBar)),
    rivals.length < 2 && h("p.quiet", {}, missing),
  );
}

function risks({ orders }, clock, reveal) {
  const risky = orders
    .filter((order) => order.late_probability >= WORTH_NAMING)
    .sort((a, b) => b.late_probability - a.late_probability);
  const item = ({ id, deadline, late_probability: chance }) => {
    const { level, mark } = risk(chance);
    return h(
      "li",
      {},
      button(id, () => reveal(id), { class: "link", "data-key": id }),
      h("span.quiet", {}, `due ${clock.deadline(deadline.time)}`),
      h(`span.risk.${level}`, {}, `${mark} ${percent(chance)}`),
    );
  };
  const late = orders.reduce((sum, order) => sum + order.late_probability, 0);
  const all = count(orders.length, "order");
  const text = risky.length
    ? `On average ${amount(Math.round(10 * late) / 10 || late)} of ${all} will be late.`
    : "Every order has a better than 99% chance of being on time.";
  return h(
    "section.card.risks",
    {},
    h("h2", {}, "Most at risk: chance of being late"),
    h("ul", {}, risky.slice(0, NAMED).map(item)),
    h("p.quiet", {}, text),
  );
}
