// The first tab: what runs, what has become risky, what a new plan would save, and today's export.

import { keep } from "../common/api.js";
import { button, h, refill, table } from "../common/dom.js";
import { attempt, warningList } from "../common/messages.js";
import { solverNote } from "../common/solver.js";
import { AT_RISK, amount, count, percent } from "../common/words.js";
import { exportParts } from "./exporting.js";
import { floorTable } from "./floor.js";
import { openOrder } from "./order.js";
import { card, chance, rowButton, scrolling } from "./parts.js";
import { askForPromise } from "./promises.js";

/** A rise in the chance of being late that is worth a planner's look. */
const RISE = 0.05;
const MOST_RISKS = 5;

export function todayTab(live, signal) {
  const [plan, risks, floor, notes] = [h("div.stack"), h("div.stack"), h("div.stack"), h("div")];
  const [planTrouble, riskTrouble] = [h("div"), h("div")];
  const { drop, review } = exportParts(live, signal);
  let most = MOST_RISKS;
  const showAll = () => {
    most = Number.POSITIVE_INFINITY;
    show();
  };
  const element = h(
    "div.stack",
    {},
    solverNote(signal),
    notes,
    h(
      "div.halves",
      {},
      h("div.stack", {}, card("A new plan", plan, planTrouble), drop),
      card("Risky since the release", risks, riskTrouble),
    ),
    review,
    card("On the floor", floor),
  );

  function show() {
    refill(notes, warningList(live.overview.warnings, true));
    refill(plan, proposal(live, planTrouble));
    refill(risks, riskList(live, riskTrouble, { most, showAll }));
    refill(floor, floorTable(live));
  }

  return { element, show };
}

function proposal(live, trouble) {
  const { proposal: job, plant, clock } = live;
  const { released } = plant;
  const by = released?.automatic ? ", by the plant itself" : "";
  const history = released
    ? h("p.quiet", {}, `The floor’s plan was released ${clock.at(released.at)}${by}.`)
    : h("p.quiet", {}, "The floor has no plan yet.");
  const planAgain = attempt(trouble, () => live.planAgain());
  const again = button("Plan again", planAgain, { "data-key": "again" });
  const say = (text, ...more) => [h("p.verdict", { role: "status" }, text), more, history];
  const actions = (...buttons) => h("div.actions", {}, buttons);

  if (!live.problem.orders.length) return say("There are no open orders.");
  if (live.busy) return say("Working out what a new plan would save…");
  if (!job) return say("No new plan has been worked out.", actions(again));
  if (!job.result) return say(job.error?.message ?? "The search was stopped.", actions(again));
  const look = h("a", { href: `#/jobs/${job.id}`, "data-key": "look" }, "Look at it first");
  if (job.id === released?.job) return say("The floor has the newest plan.", actions(again));

  const write = live.changing(() => [live.plant.released, live.values, live.overview.erp_at]);
  const run = attempt(trouble, () => write((v) => live.calls.release({ job: job.id }, v)));
  const [verdict, isWorthIt] = worth(job.result, live.forecast);
  const release = button("Release it", run, { class: isWorthIt && "primary", "data-key": "go" });
  const { moved = [], added = [] } = job.result.changes ?? {};
  const placed = added.length ? ` and places ${added.length} new` : "";
  const details = [
    released && `It moves ${count(moved.length, "order")}${placed}. `,
    `Its expected penalty is ${amount(job.result.expected_penalty)}, with `,
    `${count(job.summary.orders_at_risk, "order")} at risk, as of `,
    `${clock.at(plant.latest_plan.at)}.`,
  ];
  return say(verdict, h("p", {}, details), actions(release, again, look));
}

/** What the new plan is worth in words, and whether the floor should have it. */
function worth(result, forecast) {
  if (!forecast) return ["A first plan is ready.", true];
  const kept = result.comparisons.find(({ name }) => name === "previous") ?? forecast;
  const noise = Math.max(result.cost_error, 0.005);
  const before = kept.expected_penalty ?? forecast.expected_penalty;
  if (kept.expected_cost - result.expected_cost > noise) {
    const saving = before - result.expected_penalty;
    return saving > noise
      ? [`A new plan would save ${amount(saving)} of ${amount(before)} in penalties.`, true]
      : ["A new plan would save no penalties, but setups, units or hours for later orders.", true];
  }
  if (result.changes?.added.length) {
    return ["A new plan saves nothing, but gives the floor the new orders.", true];
  }
  return ["A new plan would save nothing.", false];
}

function riskList(live, trouble, { most, showAll }) {
  const { forecast, overview, clock } = live;
  if (forecast === undefined) return h("p.quiet", {}, "Working it out…");
  if (!forecast) return h("p.quiet", {}, "Release a plan, and its risks are followed here.");
  const before = new Map(Object.entries(overview.released_risks));
  const risky = forecast.orders.filter((order) => order.late_probability >= AT_RISK);
  const risen = risky
    .filter(({ id, late_probability: now }) => now >= (before.get(id) ?? 0) + RISE)
    .sort((a, b) => b.expected_penalty - a.expected_penalty);
  const row = ({ id, deadline, late_probability: now, cause }) => [
    rowButton(id, id, () => openOrder(live, id)),
    clock.due(deadline?.at),
    h("span.change", {}, before.has(id) ? percent(before.get(id)) : "new", " → ", chance(now)),
    cause?.message,
  ];
  const others = risky.length - risen.length;
  const board = attempt(trouble, async () => {
    const name = `${live.id}, forecast of ${clock.moment(0)}`;
    await keep({ ...live.problem, name }, forecast.plan);
  });
  return [
    risen.length
      ? scrolling(table(["Order", "Due", "Chance late", "Why"], risen.slice(0, most).map(row)))
      : h("p.verdict", {}, "Nothing has become risky."),
    h(
      "p.quiet",
      {},
      `As things stand, the expected penalty is ${amount(forecast.expected_penalty)}.`,
      others > 0 && ` At risk already at the release: ${count(others, "order")}.`,
    ),
    forecast.orders.length > 0 &&
      h(
        "div.actions",
        {},
        risen.length > most && button(`Show all ${risen.length}`, showAll),
        button("See it on the board", board, { "data-key": "board" }),
        button("When can we promise it?", () => askForPromise(live), { "data-key": "ask" }),
      ),
  ];
}
