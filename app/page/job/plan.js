// A plan on the screen: the answer, the board and the planner's changes, kept in step.

import { boardView } from "../board/board.js";
import { boardOf } from "../board/rows.js";
import { keep, solve } from "../common/api.js";
import { clockOf } from "../common/clock.js";
import { fill, h, refill } from "../common/dom.js";
import { attempt, warningList } from "../common/messages.js";
import { freed } from "../common/moves.js";
import { ASSUMED_SPREAD, allPinned, withOptions, withSpread } from "../common/problem.js";
import { amount, percent } from "../common/words.js";
import { addRushOrder, askPromise } from "../whatif/adding.js";
import { whatIf } from "../whatif/bar.js";
import { Draft, drafts } from "../whatif/draft.js";
import { changeHours } from "../whatif/hours.js";
import { openOrder } from "../whatif/order.js";
import { answer, longerLimit } from "./answer.js";
import { changeList } from "./changes.js";
import { exportBar } from "./exports.js";
import { asVersion, toKeep, toSolve } from "./versions.js";

/** Warnings that the answer gives in its own words. */
const IN_THE_ANSWER = ["comparisons_skipped", "no_uncertainty"];
/** The job and the changes that each new job came from, by its id, for undo. */
const origins = new Map();

/** `previous` is the result of the plan that this one was planned again from, if any. */
export function planView({ id, problem, title, previous }, trouble, signal) {
  let draft;
  let view;
  let clock;

  // A failure is explained beside the button that caused it: under the answer, or in the bar.
  const [refusal, barRefusal] = [h("div"), h("div")];
  const newJob = (place, make) =>
    attempt(place, async () => {
      origins.set(await make(), { id, draft });
      drafts.delete(id);
    });
  const named = (asked) => ({ ...asked, name: title });
  const solveWith = (change, label) =>
    newJob(refusal, () => solve(named(asVersion(draft, change(draft.now.problem), label))));

  const asking = whatIf(barRefusal, {
    promise: () => askPromise(draft, clock),
    rush: () => addRushOrder(draft, clock),
    hours: () => changeHours(draft, clock),
    undo,
    discard: () => draft.discard(),
    keep: newJob(barRefusal, () => keep(named(toKeep(draft)), draft.now.plan)),
    solve: newJob(barRefusal, () => solve(named(toSolve(draft)))),
    reveal: (order) => board.reveal(order),
  });
  const open = (row) => openOrder(draft, clock, row, () => view);
  const board = boardView(signal, { open, questions: asking.questions });
  const limit = longerLimit(problem);
  const longer = solveWith(
    (now) => withOptions(now, { time_limit: limit }),
    `Searched for ${amount(limit)} seconds`,
  );
  const assumeSpread = solveWith(
    (now) => withSpread(now, ASSUMED_SPREAD),
    `Assumed that times vary by ${percent(ASSUMED_SPREAD)}`,
  );
  const solveNow = newJob(refusal, () => solve(named(toSolve(draft))));
  const free = attempt(refusal, () => draft.change(freed(draft.now), "Freed the pinned orders"));
  const [summary, changes, warnings, footer] = [h("div.answer"), h("div"), h("div"), h("div")];
  const notes = h("div.notes", {}, changes, warnings);
  const element = h("div.plan", {}, summary, refusal, notes, board.element, asking.bar, footer);
  const exports = exportBar({ id, title, problem }, () => view, trouble, signal);

  function undo() {
    const origin = origins.get(id);
    if (draft.changed) draft.undo();
    else if (origin) {
      drafts.set(origin.id, origin.draft);
      location.hash = `#/jobs/${origin.id}`;
    }
  }

  function onkeydown(event) {
    const typing = event.target.closest("input, dialog");
    const chord = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
    if (chord && !typing) undo();
  }

  function showDraft(editable) {
    const { result } = draft.now;
    const scoring = { stale: !result, unscored: Boolean(draft.failure) };
    view = { draft, ...boardOf(draft, previous), clock, editable, ...scoring };
    if (!view.orders.length) return;
    showAnswer(result, editable);
    board.show(view);
    // They stay while a move is scored, so that the board does not jump.
    if (result || draft.failure) showNotes(result);
    if (draft.changed) fill(trouble);
    if (editable) asking.show(draft, origins.has(id));
  }

  function showAnswer(result, ended) {
    const pins = (state) => allPinned(state.problem).length;
    const freeable = pins(draft.now) > 0 && pins(freed(draft.now)) < pins(draft.now);
    const afterwards = { open: board.open, free: freeable && free, assumeSpread, solve: solveNow };
    // The cards keep their height during changes, so that no row jumps under the pointer.
    if (!draft.changed) summary.style.minHeight = "";
    else summary.style.minHeight ||= `${summary.offsetHeight}px`;
    refill(summary, answer(result, view, { longer, ...(ended && afterwards) }));
  }

  function showNotes(result) {
    const isOpen = (place) => Boolean(place.firstChild?.open);
    const untold = result?.warnings.filter(({ code }) => !IN_THE_ANSWER.includes(code)) ?? [];
    fill(warnings, warningList(untold, isOpen(warnings)));
    refill(changes, result && changeList(result, previous, board.reveal, isOpen(changes)));
  }

  function show(result, ended) {
    clock ??= clockOf(problem, result);
    if (!result.orders.length) {
      const start = h("a", { href: "#/" }, "Start a new plan with your open orders.");
      fill(element, h("p.message", {}, "There are no orders in this plan. ", start));
    }
    if (ended || JSON.stringify(draft?.now.plan) !== JSON.stringify(result.plan)) {
      draft = drafts.get(id) ?? new Draft(id, problem, result);
      showDraft(ended);
    } else showAnswer(result, false);
    if (!ended) return;
    drafts.set(id, draft);
    draft.onchange = () => showDraft(true);
    addEventListener("keydown", onkeydown, { signal });
    // A draft without changes is not worth its memory.
    signal.addEventListener("abort", () => draft.changed || drafts.delete(id));
  }

  return { element, exports, footer, show };
}
