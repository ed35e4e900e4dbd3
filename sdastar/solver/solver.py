"""Runs one solve from start to result.

Its phases are a first plan, the search, and the last scores. In the search, one thread proves while
the others improve the plan, and the comparisons are planned in between.
"""

import contextlib
import itertools
import math
from collections.abc import Callable

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.cores import cores
from sdastar.engines.registry import improver_for, prove
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Background, Task, drive, in_turn, until
from sdastar.evaluation.timing import OutOfTime
from sdastar.reporting.verdict import verdict
from sdastar.schema import result
from sdastar.schema.problem import Problem
from sdastar.schema.result import Result, StoppedBy
from sdastar.solver.budget import Budget
from sdastar.solver.comparisons import Comparisons
from sdastar.solver.incumbent import Incumbent
from sdastar.solver.parameters import SolverParameters

# That of a comparison's search, for one short run of annealing.
_LEAST_EFFORT = 4e-4


@blas.one_thread()
def solve(
    problem: Problem,
    on_progress: Callable[[Result], None] | None,
    should_stop: Callable[[], bool] | None,
    memory_limit: int,
    threads: int | None,
) -> Result:
    budget = Budget(problem, should_stop)
    state = SearchState(Instance(problem), clock=budget.clock, late=budget.out_of_time)
    state.memory = int(state.parameters(SolverParameters).engine_memory * memory_limit)
    # Threads that race each other would make a work limit's plan depend on the computer.
    threads = 1 if budget.counted else threads or min(2, cores())
    return _Solver(state, budget, on_progress, threads).run()


class _Solver:
    def __init__(
        self,
        state: SearchState,
        budget: Budget,
        on_progress: Callable[[Result], None] | None,
        threads: int,
    ) -> None:
        self._state, self._budget, self._parameters = (
            state,
            budget,
            state.parameters(SolverParameters),
        )
        self._on_progress, self._threads = on_progress, threads
        self._improver = improver_for(state)
        self._incumbent = Incumbent(state, budget, self._improver)
        self._comparisons = Comparisons(state, budget, self._improver)
        self._comparing = self._comparisons.run()
        self._prover_ended = False
        self._closes_at = math.inf
        self._next_confirmation = self._next_report = 0.0

    def run(self) -> Result:
        state, incumbent, comparisons = self._state, self._incumbent, self._comparisons
        state.end = self._budget.limit
        self._budget.leave_for_report(state.evaluator.seconds_to_report())
        drive(self._improver.first_plan(), self._stopped_with_a_plan)
        comparisons.complete_previous()
        incumbent.score_first(comparisons.completed)
        with contextlib.suppress(OutOfTime):
            self._search()
        statistics = self._statistics(self._reason())

        # The more important first, for as long as time lasts.
        with contextlib.suppress(OutOfTime):
            incumbent.score_last()
            self._finish_comparisons()
        for rival in comparisons.scores.values():
            incumbent.challenge(rival)
        assert incumbent.best
        comparisons.conclude(incumbent.best)
        return verdict(
            state.evaluator, incumbent.best, state.promised_bound, statistics, comparisons.scores
        )

    def _stopped_with_a_plan(self) -> bool:
        budget = self._budget
        return budget.out_of_time() and budget.stopped and self._state.candidate.cost < math.inf

    def _search(self) -> None:
        state, budget, parameters = self._state, self._budget, self._parameters
        if not budget.counted:
            state.end = budget.search_seconds
        if self._hurried:
            self._next_confirmation = state.end / 2
        if self._attend():
            return
        proving, improving = self._prove(), self._improve(0)
        opening = in_turn({proving: self._opening_share(), improving: 1}, budget.clock)
        opened = budget.clock() + parameters.opening
        drive(budget.counting(opening), lambda: self._attend() or budget.clock() > opened)

        tasks = [itertools.chain(proving, self._improve(1)), improving]
        tasks += [self._improve(number) for number in range(2, self._threads)]
        needs_thread = self._prover_needs_its_thread()
        if self._threads == 1:
            share = 0.1 if self._hurried else 2 if needs_thread else 0.5
            tasks = [in_turn({tasks[0]: share, tasks[1]: 1}, budget.clock)]
        # `host` is the index of the task that shares its time with the comparisons.
        host = int(needs_thread and self._threads > 1)
        tasks[host] = self._with_comparisons(tasks[host])
        if not self._attend():
            with Background([self._in_time(task) for task in tasks[1:]]):
                drive(budget.counting(tasks[0]), self._attend)

    @property
    def _plan_comes_first(self) -> bool:
        """Whether the limit is too short for a bound to be worth much."""
        return self._parameters.scores_to_spare * self._state.work_to_estimate > self._budget.limit

    @property
    def _hurried(self) -> bool:
        """Whether the plan comes before the comparisons too. A work limit leaves them time."""
        return self._plan_comes_first and not self._budget.counted

    def _opening_share(self) -> float:
        """The prover's time for each unit of the local search's."""
        if self._plan_comes_first:
            return 0.1
        return 6 if self._state.exact and len(self._state.instance.orders) <= 20 else 2

    def _prover_needs_its_thread(self) -> bool:
        """Otherwise the comparisons take their time from it, and not from the local search."""
        state, parameters = self._state, self._parameters
        if self._plan_comes_first:
            return False
        plain = state.exact or len(state.instance.machines) > 1
        most = parameters.likely_proven if plain else parameters.likely_bounded
        return len(state.instance.orders) <= most

    def _prove(self) -> Task:
        yield from prove(self._state)
        self._prover_ended = True

    def _improve(self, number: int) -> Task:
        """The local search, which starts again with a new seed whenever it ends.

        If the work limit exceeds the time limit, each start gets one time limit's worth of work.
        """
        state, budget = self._state, self._budget
        for seed in itertools.count(state.seed + number, self._threads + 1):
            weights = {until(self._improver.improve(seed), lambda: state.proven): 1.0}
            if state.instance.previous:
                weights[self._improver.improve(seed, stay=True)] = 2.0
            yield from in_turn(weights, budget.clock)
            yield 1e-3
            if budget.counted and state.now >= state.end:
                state.end = min(state.now + budget.limit, budget.work_limit)

    def _with_comparisons(self, task: Task) -> Task:
        begin = self._parameters.comparisons_begin * self._budget.limit
        yield from until(task, lambda: self._state.now >= begin)
        # Not `yield from`, which would close them when the search ends.
        comparing = (work for work in self._comparing)
        share = 0.2 if self._hurried and self._threads == 1 else 3
        yield from in_turn({comparing: share, task: 1}, self._budget.clock)

    def _in_time(self, task: Task) -> Task:
        with contextlib.suppress(OutOfTime):
            yield from task

    def _attend(self) -> bool:
        """Between two slices of search: confirm, report progress, and say whether to end."""
        state, budget = self._state, self._budget
        if budget.search_over() or self._closed():
            return True
        share = self._parameters.confirmation_share
        if (began := budget.clock()) >= self._next_confirmation:
            budget.work += self._incumbent.confirm(budget.out_of_time)
            self._next_confirmation = began + (budget.clock() - began) / share
        if (began := budget.spent) >= self._next_report:
            self._report()
            pause = max(self._parameters.report_every, 2 * (budget.spent - began) / share)
            self._next_report = began + pause
        return state.done

    def _closed(self) -> bool:
        """Whether to end the search because the gap is small enough.

        It first goes on a little, since that often closes the gap or finds a better plan.
        """
        state = self._state
        if self._closes_at == math.inf and self._proven():
            more = 0.0 if self._prover_ended else self._parameters.grace * state.now + 0.02
            if state.instance.previous:
                more = state.now + 0.05 + 0.01 * len(state.instance.orders)
            self._closes_at = state.now + more
        return state.done or (state.now >= self._closes_at and self._proven())

    def _proven(self) -> bool:
        """Whether the gap is small enough. A finished proof on a grid may leave a small error."""
        state = self._state
        allowed = max(state.allowed, state.aim)
        if self._prover_ended and not state.exact:
            allowed += 0.9 * state.evaluator.allowed_error(state.upper_bound)
        return (state.close or state.distance <= allowed < math.inf) and state.confirmed

    def _report(self) -> None:
        # A stop may leave no time to score the last plan, so a recent one is kept at hand.
        if self._next_report and (self._on_progress or self._budget.stoppable):
            with contextlib.suppress(OutOfTime):
                self._incumbent.catch_up()
        if self._on_progress and (best := self._incumbent.best):
            state = self._state
            statistics = self._statistics(None)
            self._on_progress(verdict(state.evaluator, best, state.promised_bound, statistics, {}))

    def _finish_comparisons(self) -> None:
        """After an early proof, the comparisons take much less than the search did."""
        comparisons, budget = self._comparisons, self._budget
        enough = self._parameters.comparison_per_triple * len(self._state.instance.orders) ** 3
        comparisons.effort = min(comparisons.effort, min(budget.work / 16, enough) + _LEAST_EFFORT)
        comparisons.may_overrun = True
        drive(self._comparing, budget.overdue)

    def _reason(self) -> StoppedBy:
        budget = self._budget
        if self._proven():
            return "proof"
        if budget.stopped:
            return "request"
        if self._state.out_of_memory:
            return "memory_limit"
        return "work_limit" if budget.work >= budget.work_limit else "time_limit"

    def _statistics(self, reason: StoppedBy | None) -> result.Search:
        state, seconds = self._state, self._budget.spent
        return result.Search(
            seconds=seconds, expanded=state.expanded, pruned=state.pruned, stopped_by=reason
        )
