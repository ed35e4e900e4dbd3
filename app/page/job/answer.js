// The answer in a planner's words: its penalty, that of simpler plans, and what is still at risk.

import { paid, timeCost } from "../common/costs.js";
import { button, h } from "../common/dom.js";
import { movesBetween } from "../common/moves.js";
import { ASSUMED_SPREAD } from "../common/problem.js";
import { amount, count, difference, percent, quantity, risk } from "../common/words.js";
import { versionOf } from "./versions.js";

const RIVALS = {
  mean_times: "Planning on averages",
  padded_times: "Padded times",
  earliest_deadline: "Deadline order",
  previous: "Keeping the last plan",
};
const CAUSES = {
  overdue: "already overdue",
  scrap: "may come short",
  pinned: "held up by pins",
  release: "released too late",
  too_long: "too long to fit",
  queue: "others go first",
  variability: "little slack",
};
const OTHERS = "Penalties of simpler plans";
const ONE_DAY = "Today’s orders only: not money that you keep.";
const WORTH_NAMING = 0.01;
const NAMED = 3;

/**
 * The cards for the plan that `view` shows. There is no `result` until a move is scored. `actions`
 * has `longer`, and once the search has ended `open(id)`, `solve`, `free` and `assumeSpread`.
 */
export function answer(result, view, actions) {
  if (!result) return unknown(view);
  // Where every place is pinned, all other ways to plan give the same plan.
  const own = !result.search || view.rows.every((row) => row.pinned);
  const compared = own ? beforeChanges(result, view.draft) : savings(result, view);
  return [cost(result, view, own, actions), compared, risks(result, view, actions)];
}

function unknown({ unscored }) {
  const text = unscored ? "Not known: your last change could not be scored." : "Working it out…";
  const card = (name, title) => h(`section.card.${name}`, {}, h("h2", {}, title), h("p", {}, text));
  return [
    card("unknown", "Expected penalty"),
    card("savings", "Before your changes"),
    card("risks", "Most at risk"),
  ];
}

/** The seconds of a search that is worth trying after this one. */
export function longerLimit(problem) {
  return Math.min(3600, Math.max(30, 6 * (problem.options?.time_limit ?? 10)));
}

function cost(result, view, own, { longer, free, solve }) {
  const { problem } = view.draft.now;
  const others = { setups: result.setup_cost, "extra units": result.extra_units_cost };
  const parts = Object.entries(others)
    .filter(([, value]) => value > 0)
    .map(([name, value]) => ` + ${amount(value)} ${name}`);
  const sum = parts.length
    ? [parts, ` = ${amount(paid(result))} in all`]
    : "for orders that are late";
  const time =
    `It also counts ${amount(timeCost(result))} for the time it takes, to keep hours free for ` +
    "later orders. Nobody pays that.";
  const [verdict, detail] = own ? ownership(view) : quality(result, view);
  const link = (text, action) => action && [" ", button(text, action, { class: "link" })];
  const unproven = !own && ![null, "proof"].includes(result.search.stopped_by);
  const next = [
    unproven && link(`Search for ${amount(longerLimit(problem))} seconds`, longer),
    !result.search && !view.draft.changed && link("Find the best plan", solve),
    link("Free them", free),
  ];
  const simulated = result.method === "simulation" && result.cost_error > 0;
  return h(
    "section.card.cost",
    {},
    h("h2", {}, "Expected penalty"),
    h("strong.figure", {}, amount(result.expected_penalty)),
    h("p.quiet", {}, sum),
    timeCost(result) > 0 && h("p.quiet.method", {}, time),
    h("p.verdict", {}, h("strong", {}, verdict), ` ${detail}`, next),
    simulated &&
      h(
        "p.quiet.method",
        {},
        `Simulated figures: the cost is good to ±${amount(result.cost_error)}.`,
      ),
  );
}

function ownership({ draft, rows, routed }) {
  const pinned = rows.filter((row) => row.pinned).length;
  const noun = routed ? "operation" : "order";
  const some = pinned === rows.length ? `Every ${noun}` : count(pinned, noun);
  const pins = pinned
    ? ` ${some} ${pinned > 1 && pinned < rows.length ? "are" : "is"} pinned.`
    : "";
  return draft.changed
    ? ["Your version.", `It is not saved yet.${pins}`]
    : ["Your own sequence.", `It was kept as it is, so a better one may exist.${pins}`];
}

function quality(result, { rows, routed }) {
  const { status, gap, lower_bound: bound, search, changes } = result;
  const timed = timeCost(result) > 0 ? ", counting its time" : "";
  const pinned = rows.filter((row) => row.pinned).length;
  const given = pinned ? ` with ${count(pinned, routed ? "operation" : "order")} pinned` : "";
  if (status === "optimal") return [`Proven best${given}.`, `No other plan costs less${timed}.`];
  // Rounded up, since "at most" is a promise.
  const most = `${gap < 0.1 ? Math.ceil(1000 * gap) / 10 : Math.ceil(100 * gap)}%`;
  // When planning again, the proof is of the cost plus a charge for each moved order.
  const proof = changes && "Best with few moves";
  const verdicts = { request: "Stopped early", null: "Best so far", proof };
  const found = verdicts[search.stopped_by] || "Best found";
  const total = timed && `Counting its time, it costs ${amount(result.expected_cost)}. `;
  const room = `${total}No plan can beat ${amount(bound)}, so at most ${most} is left to save.`;
  return [`${found}${given}.`, bound > 0 ? room : "A better one may exist."];
}

/** Simpler plans are made by a search, so a planner's own plan is compared with its origin. */
function beforeChanges(result, draft) {
  const version = draft.changed || result.search ? {} : versionOf(draft.now.problem);
  const before = draft.changed ? paid(draft.original.result) : version.costBefore;
  const solving = "Solve again to compare with simpler ways to plan.";
  if (before === undefined) {
    return h("section.card.savings", {}, h("h2", {}, OTHERS), h("p.quiet", {}, solving));
  }
  const change = difference(paid(result) - before, 2 * result.cost_error);
  return h(
    "section.card.savings",
    {},
    h("h2", {}, "Before your changes"),
    h("p", {}, `The plan cost ${amount(before)}. Yours costs ${change}.`),
    h(
      "p.quiet.changed",
      { title: version.changes },
      version.changes ? `${version.changes}.` : solving,
    ),
  );
}

function savings(result, { draft, routed }) {
  const { plan, comparisons, changes, expected_cost: own, cost_error: error, search } = result;
  const rivals = comparisons.filter((rival) => rival.name in RIVALS);
  const noise = Math.max(error, 0.005);
  const noun = routed ? "operation" : "order";
  const isCheaper = (rival) => changes && own - rival.expected_cost > noise;
  const movesOf = (other) => count(movesBetween(draft.now.problem.previous.plan, other), noun);
  // Results that an earlier version stored give only a rival's whole cost.
  const isOld = rivals.some((rival) => typeof rival.expected_penalty !== "number");
  const field = isOld ? "expected_cost" : "expected_penalty";
  const versus = (rival, more) => {
    if (isCheaper(rival)) return `but moves ${movesOf(rival.plan)}`;
    const isDearer = rival.expected_cost - own > noise;
    const elsewhere = isDearer && more <= noise ? ", but dearer otherwise" : "";
    return difference(more, noise) + elsewhere;
  };
  const item = (rival) => {
    const more = rival[field] - result[field];
    const parts = [RIVALS[rival.name], amount(rival[field]), versus(rival, more)];
    return h(
      "li",
      {},
      parts.map((part) => h("span", {}, part, " ")),
    );
  };
  const price =
    rivals.some(isCheaper) &&
    `Changing the last plan has a price: each move must save ${amount(changes.change_cost)}. ` +
      `This plan moves ${movesOf(plan)}.`;
  const scrap = Object.keys(plan.start_quantities).length > 0;
  const missing = search.stopped_by
    ? "There was no time to score simpler plans. A longer search will."
    : "They are compared when the search ends.";
  return h(
    "section.card.savings",
    {},
    h("h2", {}, isOld ? "Costs of simpler plans" : OTHERS),
    rivals.length > 0 && h("ul", {}, rivals.map(item)),
    h("p.quiet", {}, rivals.length ? ONE_DAY : missing),
    price && h("p.quiet", {}, price),
    rivals.length > 0 &&
      scrap &&
      h("p.quiet", {}, "They allow for average scrap; only the padded one adds a margin."),
  );
}

function risks({ orders, warnings }, { draft, lanes, clock }, { open, assumeSpread }) {
  const points = (order) => Math.round(100 * order.late_probability);
  const risky = orders
    .filter((order) => order.late_probability >= WORTH_NAMING)
    .sort((a, b) => points(b) - points(a) || b.expected_penalty - a.expected_penalty);
  const item = ({ id, deadline, cause, late_probability: chance }) => {
    const { level, mark } = risk(chance);
    const why = CAUSES[cause?.code] ?? (deadline && `due ${clock.deadline(deadline.time)}`);
    return h(
      "li",
      {},
      open ? button(id, () => open(id), { class: "link", "data-key": id }) : h("strong", {}, id),
      h("span.quiet", { title: cause?.message }, why),
      h(`span.risk.${level}`, {}, `${mark} ${percent(chance)}`),
    );
  };
  const late = orders.reduce((sum, order) => sum + order.late_probability, 0);
  const expected = `${amount(Math.round(10 * late) / 10 || late)} of ${quantity(orders.length)}`;
  const certain = warnings.some((warning) => warning.code === "no_uncertainty");
  const safe = "Every order has a better than 99% chance of being on time.";
  return h(
    "section.card.risks",
    {},
    h(
      "h2",
      {},
      "Most at risk",
      risky.length > 0 && !certain && `: on average ${expected} are late`,
    ),
    risky.length > 0 && h("ul", {}, risky.slice(0, NAMED).map(item)),
    certain ? unknownRisk(assumeSpread) : !risky.length && h("p", {}, safe),
    risky.length > 0 && bottleneck(lanes),
    !certain && assumption(draft.now.problem.metadata?.assumed_spread),
  );
}

function bottleneck(lanes) {
  const lane = [...lanes.values()].find((each) => each.bottleneck);
  if (!lane) return null;
  const share = ` is the bottleneck: ${percent(lane.critical)} of the risk runs through it.`;
  return h("p.quiet", {}, h("strong", {}, lane.id), share);
}

function unknownRisk(assumeSpread) {
  const offer = `Assume that they vary by ${percent(ASSUMED_SPREAD)}`;
  return h(
    "p",
    {},
    "The risk is not known: every time is one number, as if no run ever overran. ",
    assumeSpread && button(offer, assumeSpread, { class: "link" }),
  );
}

function assumption(spread) {
  const text = `Assumes that times vary by ${percent(spread)}. A log of past runs would replace that.`;
  return typeof spread === "number" && h("p.assumed", {}, text);
}
