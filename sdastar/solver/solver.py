"""Runs one search from start to result."""

import contextlib
import itertools
import os
import time
from collections.abc import Callable

from sdastar.evaluation.evaluator import Evaluator, OutOfTime, Score, after
from sdastar.evaluation.verdict import COMPARISONS, by_deadline, verdict
from sdastar.floor.instance import Instance
from sdastar.model import result
from sdastar.model.problem import Problem
from sdastar.model.result import Result, StoppedBy
from sdastar.search.lanes import Background, Task, drive, shared
from sdastar.search.local.tidy import tidied
from sdastar.search.model import Model, settled
from sdastar.search.search import Search
from sdastar.solver.means import MeanPlanner
from sdastar.solver.scores import Scores, better
from sdastar.solver.timer import Timer

# The search runs on one thread for so long, so that an easy problem always gets the same answer.
_OPENING = 0.15
_FEW_ORDERS = 50
_MEANS_SHARE = 0.1
_REPORT_EVERY = 0.3
_SAMPLE = 100


class Solver:
    def __init__(
        self,
        problem: Problem,
        on_progress: Callable[[Result], None] | None,
        should_stop: Callable[[], bool] | None,
        memory_limit: int,
        threads: int | None,
    ) -> None:
        self._timer = Timer(problem, should_stop)
        self._on_progress, self._memory = on_progress, memory_limit
        self._threads = threads or min(2, _cores())
        self._next_look = self._next_report = self._scoring = 0.0
        self._shown: Score | None = None
        self._instance = instance = Instance(problem)
        self._evaluator = Evaluator(instance)
        self._scores = Scores(self._evaluator)
        self.model = Model(instance, self._evaluator.score(settled(instance), self._timer.overdue))

    def run(self) -> Result:
        model, timer = self.model, self._timer
        if not len(model):
            only = model.prefix
            stats = result.Search(seconds=timer.spent, expanded=0, pruned=0, stopped_by="proof")
            same = dict.fromkeys(COMPARISONS, only)
            return verdict(self._evaluator, only, only.cost - only.error, stats, same)

        # The rest of the memory is for the interpreter, the problem and the result.
        self._search = Search(model, self._evaluator, int(0.75 * self._memory), timer.search_over)
        self._board = self._search.board
        self._means = MeanPlanner(model, self._evaluator, self._memory // 20)
        self._score_first()
        with contextlib.suppress(OutOfTime):
            self._run_search()
        stats = self._stats(self._reason())

        best, plans = self._finish()
        return verdict(self._evaluator, best, self._bound(), stats, plans)

    def _score_first(self) -> None:
        """Score the first sequence, and keep enough time back to score the last and its rivals.

        Where one score would take much of the time, it is saved for the last sequence.
        """
        board, timer, first = self._board, self._timer, self._board.favourite
        sequence, began = self.model.sequence(first.orders), time.monotonic()
        if len(sequence) > 4 * _SAMPLE and not board.trusting:
            self._evaluator.estimate(sequence[:_SAMPLE], lambda: False)
            self._scoring = 2 * (time.monotonic() - began) * len(sequence) / _SAMPLE
        if self._scoring > timer.left / 8:
            board.trusting = True
            board.accept(first)
            timer.keep_back((3.3 if 4 * self._scoring < timer.left else 1.3) * self._scoring)
            return
        began = time.monotonic()
        self._shown = self._scores.of(sequence, timer.within(0.4), optional=False)
        board.accept(first._replace(cost=self._shown.cost - self.model.prefix.cost))
        self._scoring = time.monotonic() - began
        timer.keep_back((3.5 if self.model.exact else 7) * self._scoring + 1e-4 * len(sequence))

    def _finish(self) -> tuple[Score, dict[str, Score]]:
        """The best sequence and its rivals, the more important first for as long as time lasts."""
        model, timer, board = self.model, self._timer, self._board
        with contextlib.suppress(OutOfTime):
            board.judge_favourite(lambda: timer.left < 2 * self._scoring)
        orders = board.best.orders
        if board.trusting:
            orders = tidied(model, orders, timer.briefly(), tail_only=not model.exact)
        best, plans = self._shown, {}
        with contextlib.suppress(OutOfTime):
            last = self._scores.of(model.sequence(orders), timer.overdue, optional=bool(best))
            best = better(last, best or last)
            for name, sequence in zip(COMPARISONS, self._rivals(best), strict=True):
                plan = sequence and self._scores.of(sequence, timer.overdue)
                if plan and (plan.accurate or not timer.overdue()):
                    plans[name], best = plan, better(best, plan)
            # Tidying goes by normal times, so under others the evaluator must confirm it.
            for tail_only in () if board.trusting else (False, True):
                tidy = tidied(
                    model, model.orders(best.sequence), timer.briefly(), tail_only=tail_only
                )
                score = self._scores.of(model.sequence(tidy), timer.overdue)
                if (best := better(score, best)) is score:
                    break
        assert best
        return best, plans

    def _run_search(self) -> None:
        search, end = self._search, self._timer.end
        proving, opened = search.prove(end), after(_OPENING)
        drive(proving, lambda: self._attend() or opened())
        if self._attend():
            return
        lanes = [search.improve(end, lane) for lane in range(max(self._threads, 2))]
        # A proof of many orders is unlikely, and the bound rises ever more slowly.
        few = len(self.model) <= _FEW_ORDERS
        own: Task = itertools.chain(proving, lanes[0]) if few else shared(proving, lanes[0])
        if not self.model.certain:
            lanes[1] = itertools.chain(self._means.plan(_MEANS_SHARE * self._timer.limit), lanes[1])
        if self._threads == 1:
            own = shared(own, lanes[1], lead=3)
        with Background(lanes[1 : self._threads]):
            drive(own, self._attend)

    def _attend(self) -> bool:
        """Between two slices of search: judge, show progress, and say whether to end."""
        if self._timer.search_over() or self._board.done:
            return True
        if (began := time.monotonic()) >= self._next_look:
            self._board.judge_favourite()
            if self._on_progress and self._shown and began >= self._next_report:
                if self._next_report:
                    sequence = self.model.sequence(self._board.best.orders)
                    self._shown = better(
                        self._shown, self._scores.of(sequence, self._timer.within(0.2))
                    )
                stats = self._stats(None)
                self._on_progress(verdict(self._evaluator, self._shown, self._bound(), stats, {}))
                self._next_report = began + _REPORT_EVERY
            # So that looking takes no more than a tenth of the time.
            self._next_look = began + 10 * (time.monotonic() - began)
        return False

    def _rivals(self, best: Score) -> tuple[list[int] | None, list[int]]:
        """The plans on means and by deadline."""
        timer, earliest = self._timer, by_deadline(self._instance)
        if self.model.certain:
            return best.sequence, earliest
        seconds = min(2 * timer.spent + 0.05, _MEANS_SHARE * timer.limit, timer.left / 4)
        # The plan on means needs no proof, and gets a round less of one than the real plan took.
        drive(self._means.plan(seconds, max(self._board.rounds - 1, 0)), timer.overdue)
        return self._means.sequence(timer.briefly()), earliest

    def _reason(self) -> StoppedBy:
        board = self._board
        if board.done or board.best.cost - board.bound <= board.allowed:
            return "proof"
        if self._timer.stopped:
            return "request"
        return "memory_limit" if board.out_of_memory else "time_limit"

    def _bound(self) -> float:
        return self.model.prefix.cost - self.model.prefix.error + self._board.bound

    def _stats(self, reason: StoppedBy | None) -> result.Search:
        board, seconds = self._board, self._timer.spent
        return result.Search(
            seconds=seconds, expanded=board.expanded, pruned=board.pruned, stopped_by=reason
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
