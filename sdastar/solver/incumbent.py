"""Has the evaluator confirm the search's plans, and picks the one that the caller gets."""

import contextlib
import time
from dataclasses import replace

from sdastar.core.plan import Plan
from sdastar.engines.protocols import Improver
from sdastar.engines.state import Candidate, SearchState
from sdastar.evaluation.score import Score
from sdastar.evaluation.timing import Late, OutOfTime, check, finish, never
from sdastar.solver.budget import Budget
from sdastar.solver.spares import trimmed

# A whole score takes about as long as so many first passes.
_PASSES_TO_SCORE = 3


class Incumbent:
    """`best` is the best plan that has been scored in full; None until one has.

    Where one score would take much of the time, the engines' estimates are `trusted` until the end.
    """

    def __init__(self, state: SearchState, budget: Budget, improver: Improver) -> None:
        self._state, self._budget, self._improver = state, budget, improver
        self._confirmed: list[Candidate] = []
        self._seconds_to_score = 0.0
        self.trusted = False
        self.best: Score | None = None

    def score_first(self, completed: Plan | None) -> None:
        """Score the first plan, and keep enough time back to score the last."""
        state, budget = self._state, self._budget
        plan = completed or state.candidate.plan
        seconds = state.evaluator.seconds_to_score(plan)
        # Under a work limit, no choice may depend on the clock.
        self.trusted = not budget.counted and seconds > budget.left / 8
        scores_kept_back = 1.3
        if not self.trusted:
            began = time.monotonic()
            finish(state.evaluator.estimate_in_steps(plan, never))
            # The first plan seldom lasts, so a short search spends no time on refining its score.
            hurried = not budget.counted and time.monotonic() - began > budget.left / 25
            self.best = state.evaluator.score(
                plan, (lambda: True) if hurried else budget.within(0.4)
            )
            state.exact = self.best.exact
            state.accept(plan, self.best.cost)
            seconds, scores_kept_back = time.monotonic() - began, 3
            if hurried and not self.best.accurate:
                seconds, scores_kept_back = _PASSES_TO_SCORE * seconds, 2
        self._seconds_to_score = seconds
        budget.keep_back(scores_kept_back * seconds + 2e-4 * len(state.instance.operations))

    def confirm(self, late: Late) -> float:
        """Accept new candidates at their true costs. Gives the work that this took."""
        state, work = self._state, 0.0
        latest = [state.candidate, state.staying]
        for candidate in latest[: 1 + (latest[0] is not latest[1])]:
            if any(candidate is each for each in self._confirmed):
                continue
            if self.trusted:
                state.accept(candidate.plan, candidate.cost)
            elif candidate.plan not in (state.incumbent.plan, state.cheapest.plan):
                state.accept(candidate.plan, state.evaluator.estimate(candidate.plan, late))
                work += state.work_to_estimate
        self._confirmed = latest
        return work

    def catch_up(self) -> None:
        """Score the incumbent in full, while the search goes on."""
        if self.best:
            plan, late = self._state.incumbent.plan, self._budget.within(0.2)
            self.best = self._better(self._state.evaluator.score(plan, late, optional=True))

    def score_last(self) -> None:
        """Score the final plan. If no plan has a score yet, this runs even past the time limit."""
        state, budget = self._state, self._budget

        def late() -> bool:
            return budget.left < 1.5 * self._seconds_to_score

        with contextlib.suppress(OutOfTime):
            self.confirm(late)
        plan = state.incumbent.plan
        with contextlib.suppress(OutOfTime):
            check(late if budget.stopped else never)
            plan = self._preferred(state.incumbent, late)
        last = state.evaluator.score(plan, budget.overdue, optional=bool(self.best))
        # What was scored for a report of progress must not decide between two good scores.
        self.best = last if last.accurate else self._better(last)

    def _preferred(self, best: Candidate, late: Late) -> Plan:
        """The plan that a planner would prefer, if the evaluator finds it no dearer."""
        evaluator = self._state.evaluator
        tidy, added = self._tidied(best.plan, best.cost)
        if not self.best or tidy == best.plan:
            return tidy
        dearer = evaluator.estimate(tidy, late) - evaluator.estimate(best.plan, late)
        return (
            tidy if dearer <= _unnoticed(replace(self.best, cost=best.cost)) + added else best.plan
        )

    def challenge(self, rival: Score) -> None:
        """Take the rival only if it is better."""
        self.best = self._first_unless_worse(self.best or rival, rival)

    def _tidied(self, plan: Plan, cost: float) -> tuple[Plan, float]:
        """With no more orders moved, and the most that its fewer spare units may cost.

        They get half of `options.gap`, or less where that would undo a proof.
        """
        state, tidy = self._state, self._improver.tidied(plan)
        if len(state.instance.moved(tidy)) > len(state.instance.moved(plan)):
            tidy = plan
        left = state.allowed - max(cost - state.lower_bound, 0.0)
        return trimmed(state.instance, tidy, (left if left >= 0 else state.allowed) / 2)

    def _better(self, score: Score) -> Score:
        return self._first_unless_worse(score, self.best or score)

    def _first_unless_worse(self, score: Score, rival: Score) -> Score:
        """`score`, unless `rival` is better by more than rounding.

        If only one of them is accurate, the other must win by more than its own error.
        """
        instance = self._state.instance
        moved = len(instance.moved(score.plan)) - len(instance.moved(rival.plan))
        dearer = score.cost - rival.cost + instance.change_cost * moved
        if score.accurate != rival.accurate:
            margin = rival.error if score.accurate else -score.error
        else:
            margin = _unnoticed(score) * (-1 if moved > 0 else 1)
        return rival if dearer > margin else score


def _unnoticed(score: Score) -> float:
    """A difference in cost that counts as a tie."""
    return max(1e-9 * max(score.cost, 1), score.error / 100)
