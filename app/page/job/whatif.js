// The bar that says what a planner's change costs, and who gains and loses by it.

import { button, fill, h, refill } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { amount, percent } from "../common/words.js";

const NAMED = 3;
const HINT =
  "Drag an order, or use the arrow keys on its handle. Click its number to pin it or change its deadline.";

/** `actions` has the handlers `rush`, `undo`, `discard`, `keep`, `solve` and `reveal`. */
export function whatIfBar(actions) {
  const effect = h("div.effect", { role: "status" });
  const undo = button("Undo", actions.undo);
  const discard = button("Discard changes", actions.discard);
  const keep = button("Keep this sequence", actions.keep);
  const solve = button("Solve again", actions.solve);
  const controls = [button("Add a rush order", actions.rush), undo, discard, keep, solve];
  const element = h("section.whatif", { "aria-label": "What if", hidden: true }, effect);
  element.append(h("div.actions", {}, controls));

  function show(draft, canGoBack) {
    element.hidden = false;
    element.classList.toggle("changed", draft.changed);
    solve.classList.toggle("primary", draft.changed);
    // Not `disabled`, which would take the keyboard's place away on the last undo.
    undo.ariaDisabled = String(!draft.changed && !canGoBack);
    discard.hidden = keep.hidden = !draft.changed;
    if (draft.changed) refill(effect, describe(draft, actions.reveal));
    else fill(effect, h("h2", {}, "What if…"), h("p.quiet", {}, HINT));
  }

  return { element, show };
}

function describe(draft, reveal) {
  const { label, result } = draft.now;
  if (draft.failure) {
    const retry = button("Try again", () => draft.score());
    return explain(draft.failure, h("p", {}, "Your change is kept, but not yet scored."), retry);
  }
  if (!result) return [h("h2", {}, "Working it out…"), h("p", {}, `${label}.`)];
  const before = draft.original.result;
  const more = result.expected_cost - before.expected_cost;
  const same = Math.abs(more) <= Math.max(result.cost_error + before.cost_error, 0.005);
  const change = same ? "the same" : `${amount(Math.abs(more))} ${more > 0 ? "more" : "less"}`;
  const totals = `${amount(before.expected_cost)} → ${amount(result.expected_cost)}`;
  const setups = result.setup_cost - before.setup_cost;
  const ofSetups = ` Setups cost ${amount(Math.abs(setups))} ${setups > 0 ? "more" : "less"}.`;
  const detail = h("span", {}, `${totals}. ${label}.`, Math.abs(setups) >= 0.005 && ofSetups);
  const { gains, losses } = shifts(before, result);
  return [
    h("div.headline", {}, h("h2", {}, `Your version costs ${change}`), " ", detail),
    h("p.losses", {}, h("strong", {}, "Worse off: "), names(losses, reveal)),
    h("p.gains", {}, h("strong", {}, "Better off: "), names(gains, reveal)),
  ];
}

/** Orders whose risk or penalty has changed by enough to show, the largest change first. */
function shifts(before, after) {
  const old = new Map(before.orders.map((order) => [order.id, order]));
  const noise = Math.max(0.005, 0.001 * before.expected_cost);
  const all = after.orders
    .filter((now) => old.has(now.id))
    .map((now) => {
      const was = old.get(now.id);
      const chance = now.late_probability - was.late_probability;
      const penalty = now.expected_penalty - was.expected_penalty;
      return { was, now, chance, size: Math.abs(penalty) > noise ? penalty : chance * noise };
    })
    .filter(({ chance, size }) => Math.abs(chance) >= 0.01 || Math.abs(size) > noise)
    .sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  return { gains: all.filter((s) => s.size < 0), losses: all.filter((s) => s.size > 0) };
}

function names(shifted, reveal) {
  if (!shifted.length) return "no order";
  const name = ({ was, now, chance }, index) => [
    index > 0 && ", ",
    button(now.id, () => reveal(now.id), { class: "link", "data-key": now.id }),
    Math.abs(chance) >= 0.01
      ? ` ${percent(was.late_probability)} → ${percent(now.late_probability)}`
      : ` penalty ${amount(was.expected_penalty)} → ${amount(now.expected_penalty)}`,
  ];
  const rest = shifted.length - NAMED;
  return [shifted.slice(0, NAMED).map(name), rest > 0 && ` and ${rest} more`];
}
