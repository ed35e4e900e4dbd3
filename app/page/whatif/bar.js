// The buttons that ask a question of the plan, and the bar that says what the changes cost.

import { timeCost } from "../common/costs.js";
import { button, fill, h, refill } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { amount, difference, percent } from "../common/words.js";

const NAMED = 3;

/**
 * `trouble` is where a failed button says why. `actions` has a handler for each button, and
 * `reveal(id)`, which shows an order.
 */
export function whatIf(trouble, actions) {
  const promise = button("When can we promise it?", actions.promise);
  const back = button("Undo", actions.undo);
  const questions = h(
    "section.actions.questions",
    { "aria-label": "What if", hidden: true },
    back,
    promise,
    button("Add a rush order", actions.rush),
    button("Overtime or a stop", actions.hours),
  );
  const effect = h("div.effect", { role: "status" });
  const controls = h(
    "div.actions",
    {},
    button("Undo", actions.undo),
    button("Discard changes", actions.discard),
    button("Keep this sequence", actions.keep),
    button("Solve again", actions.solve, { class: "primary" }),
  );
  const bar = h("section.whatif", { "aria-label": "Your changes", hidden: true });
  bar.append(trouble, effect, controls);

  function show(draft, canGoBack) {
    questions.hidden = false;
    // The keyboard must not lose its place when the last undo takes the bar away.
    const losesFocus = !draft.changed && bar.contains(document.activeElement);
    if (losesFocus) promise.focus({ preventScroll: true });
    bar.hidden = !draft.changed && !draft.refusal;
    effect.hidden = controls.hidden = !draft.changed;
    const dismiss = button("OK", () => draft.refuse(null));
    const refusal = h("div.message.refusal", { role: "alert" }, h("p", {}, draft.refusal), dismiss);
    fill(trouble, draft.refusal && refusal);
    back.hidden = draft.changed || !canGoBack;
    refill(effect, draft.changed && describe(draft, actions.reveal));
  }

  return { questions, bar, show };
}

function describe(draft, reveal) {
  const { result } = draft.now;
  const changes = h("p.labels", { tabindex: 0 }, `${draft.labels.join(". ")}.`);
  if (draft.failure) {
    const retry = button("Try again", () => draft.score());
    return explain(draft.failure, h("p", {}, "Your change is kept, but not yet scored."), retry);
  }
  if (!result) return [h("h2", {}, "Working it out…"), changes];
  const before = draft.original.result;
  const error = result.cost_error + before.cost_error;
  const change = difference(result.expected_penalty - before.expected_penalty, error);
  const totals = `${amount(before.expected_penalty)} → ${amount(result.expected_penalty)}.`;
  const part = (name, field) => {
    const more = (result[field] ?? 0) - (before[field] ?? 0);
    return Math.abs(more) > 0.005 && ` ${name} cost ${difference(more)}.`;
  };
  const parts = [part("Setups", "setup_cost"), part("Extra units", "extra_units_cost")];
  parts.push(timeShift(before, result, error));
  const { gains, losses } = shifts(before, result);
  return [
    h(
      "div.headline",
      {},
      h("h2", {}, `Your version costs ${change} in penalties`),
      " ",
      totals,
      parts,
    ),
    changes,
    h("p.losses", {}, h("strong", {}, "Worse off: "), names(losses, reveal)),
    h("p.gains", {}, h("strong", {}, "Better off: "), names(gains, reveal)),
  ];
}

/** With other orders or hours, `auto` chooses other prices, and the two cannot be compared. */
function timeShift(before, after, error) {
  const more = timeCost(after) - timeCost(before);
  const isAlike = ["setup", "flow"].every((n) => before.time_cost?.[n] === after.time_cost?.[n]);
  const text = ` The time that it takes, which nobody pays, counts ${difference(more)}.`;
  return isAlike && Math.abs(more) > Math.max(error, 0.005) && text;
}

/** Orders whose risk or penalty has changed by enough to show, the largest change first. */
function shifts(before, after) {
  const old = new Map(before.orders.map((order) => [order.id, order]));
  const noise = Math.max(0.005, 0.001 * before.expected_penalty);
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
