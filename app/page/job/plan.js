// A plan on the screen: the answer, the what-if bar and the board, kept in step.

import { boardView } from "../board/board.js";
import { rowsOf } from "../board/rows.js";
import { solve } from "../common/api.js";
import { clockOf } from "../common/clock.js";
import { fill, h, refill } from "../common/dom.js";
import { attempt, warningList } from "../common/messages.js";
import { withOptions, withPinned } from "../common/problem.js";
import { answer, longerLimit } from "./answer.js";
import { Draft } from "./draft.js";
import { addRushOrder, editOrder } from "./edits.js";
import { exportBar } from "./exports.js";
import { whatIfBar } from "./whatif.js";

// By job id, so that undo reaches back past "Solve again" to the changes that led to it.
const drafts = new Map();
const origins = new Map();

export function planView(id, problem, title, trouble, signal) {
  let draft;
  let clock;
  let rows;
  let final = false;

  const refusal = h("div");
  const solveAs = (asked) =>
    attempt(refusal, async () => origins.set(await solve(asked(draft.now)), id));

  const board = boardView(signal, {
    move: (order, position) => draft.move(order, position),
    open: (row) => editOrder(draft, clock, row).then(() => board.reveal(row.id)),
  });
  const bar = whatIfBar({
    rush: () => addRushOrder(draft, clock),
    undo,
    discard: () => draft.discard(),
    keep: solveAs((now) => withPinned(now.problem, now.sequence)),
    solve: solveAs((now) => now.problem),
    reveal: board.reveal,
  });
  const longer = solveAs((now) => withOptions(now.problem, { time_limit: longerLimit(problem) }));
  const summary = h("div.answer");
  const warnings = h("div");
  const footer = h("div");
  const element = h("div.plan", {}, summary, warnings, bar.element, refusal, board.element, footer);
  const shown = () => ({ problem: draft.now.problem, rows, clock, changed: draft.changed, final });
  const exports = exportBar(id, title, shown, trouble, signal);

  function undo() {
    if (draft.changed) draft.undo();
    else if (origins.has(id)) location.hash = `#/jobs/${origins.get(id)}`;
  }

  function onkeydown(event) {
    const typing = event.target.closest("input, dialog");
    const chord = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
    if (chord && !typing) undo();
  }

  function showDraft() {
    rows = rowsOf(draft);
    const { result } = draft.lastScored;
    board.show({ rows, result, clock, editable: final });
    fill(warnings, warningList(result.warnings, false));
    if (draft.changed) fill(trouble);
    if (final) bar.show(draft, origins.has(id));
  }

  function show(result, ended) {
    const same = String(draft?.now.sequence) === String(result.sequence) && !ended;
    clock ??= clockOf(problem, result);
    final = ended;
    if (!same) draft = drafts.get(id) ?? new Draft(problem, result);
    if (!result.orders.length) {
      rows = [];
      const start = h("a", { href: "#/" }, "Start a new plan with your open orders.");
      fill(element, h("p.message", {}, "There are no orders in this plan. ", start));
      return;
    }
    refill(summary, answer(problem, result, clock, { reveal: board.reveal, longer }));
    if (ended) {
      drafts.set(id, draft);
      draft.onchange = showDraft;
      addEventListener("keydown", onkeydown, { signal });
      addEventListener("beforeunload", (event) => draft.changed && event.preventDefault(), {
        signal,
      });
    }
    if (!same) showDraft();
  }

  return { element, exports, footer, show };
}
