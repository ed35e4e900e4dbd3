"""A whole solve in the paper's formulation: its limits, progress, comparisons and the result."""

import contextlib
import time
from collections.abc import Callable, Sequence

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.dispatch import deadline_order
from sdastar.engines.paper.factory import Factory
from sdastar.engines.paper.means import on_means
from sdastar.engines.paper.search import Search
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.analytic.score import AnalyticScore
from sdastar.evaluation.timing import OutOfTime
from sdastar.reporting.verdict import verdict
from sdastar.schema import result
from sdastar.schema.options import Paper
from sdastar.schema.problem import Problem
from sdastar.schema.result import Result, StoppedBy

_COMPARISONS = ("mean_times", "earliest_deadline")
_BETWEEN_REPORTS = 0.3
# Seconds for scoring, once the search has ended.
_GRACE = 0.4


class PaperSolver:
    def __init__(
        self,
        problem: Problem,
        paper: Paper,
        on_progress: Callable[[Result], None] | None,
        should_stop: Callable[[], bool] | None,
        memory_limit: int,
    ) -> None:
        self._began = time.monotonic()
        self._end = self._began + problem.options.time_limit
        self._problem, self._paper = problem, paper
        self._on_progress, self._should_stop = on_progress, should_stop
        self._memory = 0.8 * memory_limit
        self._stopped = False
        self._evaluator = AnalyticEvaluator(Instance(problem))
        self._by_deadline = deadline_order(self._evaluator.instance)
        self._first = self._best = self._score(self._by_deadline)
        self._next_report = 0.0
        self._search = self._new_search(self._evaluator)

    def run(self) -> Result:
        self._show_progress()
        reason = self._drive(self._search, self._end, self._memory)
        stats = self._stats(reason)
        self._complete_deepest()
        plans = {"earliest_deadline": self._first}
        if reason == "proof" and (means := self._plan_on_means(2 * stats.seconds + 0.5)):
            plans["mean_times"] = means
        return verdict(self._evaluator, self._best, self._bound(), stats, plans, _COMPARISONS)

    def _score(self, sequence: Sequence[int], *, optional: bool = False) -> AnalyticScore:
        return self._evaluator.score(Plan.of([sequence]), self._overdue, optional=optional)

    def _new_search(self, evaluator: AnalyticEvaluator) -> Search:
        return Search.of(Factory(evaluator.machines[0]), self._paper, self._problem.options.gap / 2)

    def _drive(self, search: Search, end: float, memory: float) -> StoppedBy:
        for _ in search.steps():
            if self._asked_to_stop():
                return "request"
            if time.monotonic() >= end:
                return "time_limit"
            if search.bytes > memory:
                return "memory_limit"
            self._show_progress()
        return "proof"

    def _complete_deepest(self) -> None:
        """A* has no plan until it ends, so its deepest path is finished by earliest deadline."""
        begun = self._search.deepest.sequence
        sequence = [*begun, *(order for order in self._by_deadline if order not in begun)]
        if sequence != self._best.machines[0].sequence:
            score = self._score(sequence)
            if score.cost <= self._best.cost:
                self._best = score

    def _plan_on_means(self, seconds: float) -> AnalyticScore | None:
        if time.monotonic() >= self._end:
            return None
        search = self._new_search(AnalyticEvaluator(Instance(on_means(self._problem))))
        end = min(self._end, time.monotonic() + seconds)
        self._drive(search, end, self._memory - self._search.bytes)
        if search.goal:
            with contextlib.suppress(OutOfTime):
                return self._score(search.goal.sequence, optional=True)
        return None

    def _bound(self) -> float:
        search, best = self._search, self._best
        if search.factory.normal:
            return search.bound - best.error
        # The search reads one grid, where the evaluator refines. Their distance shows its error.
        apart = abs(search.goal.penalty - best.cost) if search.goal else 0.0
        return search.bound - self._evaluator.allowed_error(best.cost) / 2 - apart

    def _show_progress(self) -> None:
        if self._on_progress and (began := time.monotonic()) >= self._next_report:
            self._complete_deepest()
            stats = self._stats(None)
            self._on_progress(verdict(self._evaluator, self._best, self._bound(), stats, {}))
            self._next_report = began + max(_BETWEEN_REPORTS, 10 * (time.monotonic() - began))

    def _asked_to_stop(self) -> bool:
        if not self._stopped and self._should_stop and self._should_stop():
            self._stopped, self._end = True, min(self._end, time.monotonic())
        return self._stopped

    def _overdue(self) -> bool:
        self._asked_to_stop()
        return time.monotonic() >= self._end + _GRACE

    def _stats(self, reason: StoppedBy | None) -> result.Search:
        return result.Search(
            seconds=time.monotonic() - self._began,
            expanded=self._search.expanded,
            pruned=self._search.pruned,
            stopped_by=reason,
        )
