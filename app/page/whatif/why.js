// Why an order ends when it does, and what making it earlier would cost.

import { placements } from "../common/api.js";
import { paid } from "../common/costs.js";
import { fill, h } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { placed } from "../common/moves.js";
import {
  AT_RISK,
  difference,
  dueWords,
  earlyWords,
  percent,
  risk,
  startWords,
  WAITS,
} from "../common/words.js";
import { fewOf, placesTable, placeWords } from "./places.js";

const PARTS = {
  busy: "other work",
  other_runs: "earlier orders",
  setups: "setups",
  repairs: "repairs",
  waiting: "waiting for releases",
  ...Object.fromEntries(Object.entries(WAITS).map(([name, text]) => [`waiting_for_${name}`, text])),
  outside: "outside work",
  closed: "closed hours",
  own_run: "its own run",
};
const ROUTED_PARTS = { ...PARTS, waiting: "waiting for parts", own_run: "its own runs" };
const LEAST_SHARE = 0.001;

export function whySection(row, { clock, routed }) {
  const { level, mark } = risk(row.chance);
  const chance = h(`span.risk.${level}`, {}, `${mark} ${percent(row.chance)}`);
  const dates = `${dueWords(row, clock)}; promise ${clock.promise(row.promise)}.`;
  const early = row.margin > 0 && ` It is typically done ${earlyWords(row, clock)} early.`;
  return [
    h("p", {}, row.deadline !== null && [chance, " chance of being late. "], dates, early),
    row.cause && h("p.cause", {}, row.cause.message, lostAt(row.cause)),
    row.startQuantity != null && h("p", {}, `To allow for scrap, ${startWords(row).join("; ")}.`),
    timeSpent(row, clock, routed ? ROUTED_PARTS : PARTS),
  ];
}

function lostAt({ operation }) {
  return operation != null && ` Most time is lost at operation ${operation}.`;
}

function timeSpent({ timeSpent: spent, mean }, clock, parts) {
  if (mean <= 0) return h("p", {}, "There is nothing left to make, so it ships at once.");
  const names = Object.keys(parts).filter((name) => spent[name] > LEAST_SHARE * mean);
  const share = (name) => {
    const element = h(`span.spent-${name}`);
    element.style.flexGrow = spent[name] / mean;
    return element;
  };
  const item = (name) =>
    h("li", {}, h(`i.swatch.spent-${name}`), `${parts[name]} ${clock.duration(spent[name])}`);
  return h(
    "div.spent",
    {},
    h("p", {}, `On average it is done ${clock.duration(mean)} after the start, spent on:`),
    h("div.shares", {}, names.map(share)),
    h("ul", {}, names.map(item)),
  );
}

/** Fills itself when the service has answered. `finish` is the dialog's. */
export function savingSection(draft, row, clock, finish) {
  const answer = h("div.stack", { role: "status" }, h("p.quiet", {}, "Working it out…"));
  const state = draft.now;
  const [cost, error] = [paid(state.result), state.result.cost_error];
  const price = (place) => difference(place.expected_cost - cost, error);

  function choose(place) {
    const label = `Moved ${row.order} (${placeWords(state.problem, place)})`;
    finish(() => draft.change(placed(state, row.order, place), label));
  }

  function show(places) {
    const earlier = places.filter(({ completion }) => completion.mean < row.mean * (1 - 1e-4));
    if (!earlier.length) {
      if (row.lots.length) return h("p", {}, "No place makes it earlier as one lot.");
      if (row.pinned) return h("p", {}, "It is pinned. Free it to see earlier places.");
      const ways = "Try overtime, a smaller quantity or a later deadline.";
      return h("p", {}, `No other place makes it earlier. ${ways}`);
    }
    const safe = earlier.filter((place) => place.late_probability < Math.min(AT_RISK, row.chance));
    const [cheapest] = safe.toSorted((a, b) => a.expected_cost - b.expected_cost);
    const verdict = cheapest
      ? `At ${percent(cheapest.late_probability)} risk, the plan costs ${price(cheapest)}.`
      : `No place brings its risk under ${percent(AT_RISK)}, but these are earlier.`;
    const joins = row.lots.length > 0 && " Each of these places joins its lots.";
    const columns = {
      "Chance late": (place) => percent(place.late_probability),
      "The plan costs": price,
    };
    const about = { problem: state.problem, clock, columns, action: "Move it", choose };
    return [h("p", {}, verdict, joins), placesTable(fewOf(earlier, cheapest), about)];
  }

  placements(state, row.order).then(
    (places) => fill(answer, show(places)),
    (failure) => fill(answer, explain(failure)),
  );
  return [h("h3", {}, "What would saving it cost?"), answer];
}
