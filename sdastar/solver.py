"""A whole solve: the search, its share of the time, progress, comparisons and the result."""

import contextlib
import functools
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
from sdastar.search.bound.capacity import capacity_bounds
from sdastar.search.bound.floors import Floors
from sdastar.search.lanes import Background, Task, drive, shared, until
from sdastar.search.local.tidy import tidied
from sdastar.search.model import Model, settled
from sdastar.search.search import Search
from sdastar.times.arithmetic import Arithmetic

# The search runs on one thread for so long, so that an easy problem always gets the same answer.
_OPENING = 0.15
_MEANS_SHARE = 0.1
_MEANS_MEMORY = 2**26


class Solver:
    def __init__(
        self,
        problem: Problem,
        on_progress: Callable[[Result], None] | None,
        should_stop: Callable[[], bool] | None,
        memory_limit: int,
        threads: int | None,
    ) -> None:
        self._began = time.monotonic()
        self._on_progress, self._should_stop = on_progress, should_stop
        self._memory = memory_limit
        self._threads = threads or min(2, _cores())
        self._limit = problem.options.time_limit
        # When the search ends, and when the result is due.
        self._end = self._began + self._limit
        self._due = self._began + 1.08 * self._limit + 0.35 + 0.0016 * len(problem.orders)
        self._stopped = False
        self._next_look = self._next_report = 0.0
        self.instance = Instance(problem)
        self._evaluator = Evaluator(self.instance)
        self._scores: dict[tuple[int, ...], Score] = {}
        self._means: Search | None = None

    def run(self) -> Result:
        prefix = self._evaluator.score(settled(self.instance), self._overdue)
        if len(prefix.sequence) == len(self.instance.tasks):
            plans = dict.fromkeys(COMPARISONS, prefix)
            return verdict(
                self._evaluator, prefix, prefix.cost - prefix.error, self._stats("proof"), plans
            )

        self.model = model = Model(self.instance, prefix)
        self._search = Search(model, self._evaluator, int(0.8 * self._memory), self._search_over)
        self._board = board = self._search.board
        self._score_first()
        with contextlib.suppress(OutOfTime):
            self._run_search()
        stats = self._stats(self._reason())

        with contextlib.suppress(OutOfTime):
            board.judge_favourite(self._overdue)
        best = self._tidied_best()
        plans = self._comparisons(best)
        best = min(
            [best, *plans.values()],
            key=lambda score: score.cost + _tie(score) * (score is not best),
        )
        return verdict(self._evaluator, best, self._bound(), stats, plans)

    def _score_first(self) -> None:
        """Score the first sequence, and keep enough time back to score the last and its rivals."""
        began = time.monotonic()
        first = self._board.favourite
        self._shown = self._score(self.model.sequence(first.orders), after((self._due - began) / 2))
        self._board.accept(first._replace(cost=self._shown.cost - self.model.prefix.cost))
        self._scoring = time.monotonic() - began
        kept_back = 4.5 * self._scoring + 0.0002 * len(self.model)
        self._end = min(self._end, self._due - kept_back)

    def _run_search(self) -> None:
        search = self._search
        proving = search.prove(self._end)
        opening = after(_OPENING)
        drive(proving, lambda: self._attend() or opening())
        if not self._board.done:
            lanes = [search.improve(self._end, lane) for lane in range(max(self._threads, 2))]
            own = itertools.chain(proving, lanes[0])
            lanes[1] = itertools.chain(self._plan_on_means(_MEANS_SHARE * self._limit), lanes[1])
            with Background(lanes[1 : self._threads]):
                drive(own if self._threads > 1 else shared(own, lanes[1]), self._attend)

    def _plan_on_means(self, seconds: float) -> Task:
        if self.model.certain or self._means:
            return
        model = Model(self.instance, self.model.prefix, on_means=True)
        end = time.monotonic() + seconds
        self._means = means = Search(
            model, self._evaluator, min(_MEANS_MEMORY, self._memory // 10), self._overdue
        )
        tasks = (
            shared(means.prove(end), means.improve(end, 0)) if len(model) > 40 else means.prove(end)
        )
        yield from until(tasks, lambda: means.board.done or time.monotonic() > end)

    def _attend(self) -> bool:
        """Between two slices of search: judge and show progress, and say whether to end."""
        if self._search_over() or self._board.done:
            return True
        if (began := time.monotonic()) >= self._next_look:
            self._board.judge_favourite()
            if self._on_progress and began >= self._next_report:
                self._show_progress(self._on_progress)
                self._next_report = began + 0.3
            self._next_look = began + 10 * (time.monotonic() - began)
        return False

    def _show_progress(self, show: Callable[[Result], None]) -> None:
        if self._next_report:
            sequence = self.model.sequence(self._board.best.orders)
            self._shown = self._score(sequence, self._search_over, optional=True)
        show(verdict(self._evaluator, self._shown, self._bound(), self._stats(None), {}))

    def _search_over(self) -> bool:
        return self._asked_to_stop() or time.monotonic() >= self._end

    def _asked_to_stop(self) -> bool:
        if not self._stopped and self._should_stop and self._should_stop():
            self._stopped = True
            self._due = min(self._due, time.monotonic() + 0.6 + 0.001 * len(self.instance.tasks))
        return self._stopped

    def _overdue(self) -> bool:
        return time.monotonic() >= self._due

    def _reason(self) -> StoppedBy:
        board = self._board
        if board.done or board.best.cost - board.bound <= board.allowed:
            return "proof"
        if self._stopped:
            return "request"
        return "memory_limit" if board.out_of_memory else "time_limit"

    def _score(
        self, sequence: list[int], late: Callable[[], bool], *, optional: bool = False
    ) -> Score:
        known = self._scores.get(tuple(sequence))
        if known is None or not known.accurate:
            known = self._evaluator.score(sequence, late, optional=optional)
            self._scores = dict(list(self._scores.items())[-3:]) | {tuple(sequence): known}
        return known

    def _tidied_best(self) -> Score:
        model, best = self.model, self._board.best
        with contextlib.suppress(OutOfTime):
            for tail_only in (False, True):
                orders = tidied(model, best.orders, self._briefly(), tail_only=tail_only)
                if model.exact or orders == best.orders:
                    break
                plain = self._score(model.sequence(best.orders), self._overdue, optional=True)
                tidy = self._score(model.sequence(orders), self._overdue, optional=True)
                if tidy.cost <= plain.cost + _tie(plain):
                    break
                orders = best.orders
            best = best._replace(orders=orders)
        with contextlib.suppress(OutOfTime):
            score = self._score(model.sequence(best.orders), self._overdue, optional=True)
            if (
                score.accurate
                or not self._shown.accurate
                or score.cost + score.error < self._shown.cost
            ):
                return score
        return self._shown

    def _briefly(self) -> Callable[[], bool]:
        return after(min(0.1, (self._due - time.monotonic()) / 20))

    def _comparisons(self, best: Score) -> dict[str, Score]:
        model, plans = self.model, {}
        with contextlib.suppress(OutOfTime):
            on_means = best.sequence
            if not model.certain:
                spent = time.monotonic() - self._began
                seconds = min(
                    2 * spent + 0.05, _MEANS_SHARE * self._limit, (self._due - time.monotonic()) / 4
                )
                drive(self._plan_on_means(seconds), self._overdue)
                if not self._means:
                    raise OutOfTime
                means = self._means.board
                on_means = model.sequence(
                    tidied(means.model, means.best.orders, self._briefly(), tail_only=False)
                )
            for name, sequence in (
                ("mean_times", on_means),
                ("earliest_deadline", by_deadline(self.instance)),
            ):
                score = self._score(sequence, self._overdue, optional=True)
                if score.accurate or not self._overdue():
                    plans[name] = score
        return plans

    def _bound(self) -> float:
        prefix = self.model.prefix
        return prefix.cost - prefix.error + self._board.bound

    def _stats(self, reason: StoppedBy | None) -> result.Search:
        board = getattr(self, "_board", None)
        expanded, pruned = (board.expanded, board.pruned) if board else (0, 0)
        seconds = time.monotonic() - self._began
        return result.Search(seconds=seconds, expanded=expanded, pruned=pruned, stopped_by=reason)


def _tie(score: Score) -> float:
    """A difference in cost that is only rounding."""
    return max(1e-9 * max(score.cost, 1), score.error / 100)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def warm_up() -> None:
    """Solve a small problem that runs every kernel. They have one signature each."""
    run_time = {"type": "normal", "mean": 10, "sd": 1}
    products = [{"id": n, "run_time": run_time, "setup_time": 4} for n in range(2)]
    orders = [
        {"id": n, "product": n % 2, "quantity": 1 + n % 3, "deadline": 20 + 9 * n} for n in range(8)
    ]
    data = {"products": products, "orders": orders, "options": {"time_limit": 3600, "gap": 0}}
    solver = Solver(Problem.model_validate(data), None, None, 2**28, 1)
    solver.run()
    floors = Floors(solver.model, Arithmetic(1))
    list(floors.fill())
    list(itertools.islice(capacity_bounds(floors, 1.0), 2))
