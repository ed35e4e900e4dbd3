"""What simpler ways to plan would give, each scored under the true uncertainty."""

import contextlib
import time
from collections.abc import Callable, Generator
from typing import TypeVar

from sdastar.core.instance import Instance
from sdastar.core.plan import NO_QUANTITIES, Plan
from sdastar.core.starts import scrap_runs
from sdastar.engines.dispatch import by_deadline
from sdastar.engines.protocols import Improver
from sdastar.engines.registry import improver_for
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, scaled
from sdastar.evaluation.score import Score
from sdastar.evaluation.timing import Late, OutOfTime, check
from sdastar.schema.products import Product
from sdastar.solver.budget import Budget
from sdastar.solver.parameters import SolverParameters

T = TypeVar("T")

# A search may take up our plan after this share of its effort.
_OWN_SHARE = 0.8
# With a time limit, it takes at most this share of the time left, so that all of them fit.
_OF_TIME_LEFT = 0.1
# A search with less effort than this is short.
_SHORT = 0.01


class Comparisons:
    """`scores` has those that are ready. `effort` is what each search for one may take.

    Until `may_overrun` is set, the time after the search is kept for scoring our own plan.
    """

    def __init__(self, state: SearchState, budget: Budget, improver: Improver) -> None:
        self._state, self._budget, self._improver = state, budget, improver
        self.effort = state.parameters(SolverParameters).comparison_share * budget.limit
        self.scores: dict[str, Score] = {}
        self.completed: Plan | None = None
        self.may_overrun = False
        instance = state.instance
        certain = instance.times_are_constant and not any(p.yield_ for p in instance.products)
        self._solves_on_means = certain and not instance.problem.previous

    def conclude(self, best: Score) -> None:
        """Where nothing is uncertain, planning on means is the very solve that has just ended."""
        if self._solves_on_means:
            self.scores["mean_times"] = best

    def complete_previous(self) -> None:
        """Put the new orders into the previous plan. The result is never worse than that."""
        if old := self._state.instance.previous:
            self.completed = self._improver.completed(old)

    def run(self) -> Task:
        """Plan and score the comparisons, the most important first, until the result is due."""
        state = self._state
        with contextlib.suppress(OutOfTime):
            if self.completed:
                yield from self._score("previous", self.completed)
            earliest = yield from by_deadline(state.instance)
            yield from self._score("earliest_deadline", earliest)
            on_means = earliest
            if not self._solves_on_means:
                on_means = yield from self._on_means(earliest)
                yield from self._score("mean_times", on_means)
            yield from self._score("padded_times", (yield from self._padded(on_means)))

    def _on_means(self, start: Plan) -> Generator[float, None, Plan]:
        """Many plans tie on means. Of the one found and its tidied form, the safer is taken."""
        own, improver = yield from self._searched(0.0, start)
        found = _usual_starts(own.candidate.plan)
        tidied = _usual_starts(improver.tidied(found))
        if tidied == found:
            return found
        risks = (yield from self._true_cost(found)), (yield from self._true_cost(tidied))
        return found if risks[0] < risks[1] else tidied

    def _padded(self, start: Plan) -> Generator[float, None, Plan]:
        """Tries the two middle margins, and then the outer one on the side of the better."""
        least, *margins, most = self._state.parameters(SolverParameters).margins
        plans, costs = [start], list[float]()
        spare = yield from self._best_spare(start)
        for turn in range(3):
            margin = margins[turn] if turn < 2 else least if costs[0] < costs[1] else most
            own, _ = yield from self._searched(margin, plans[-2 if margin == least else -1], spare)
            plans.append(_usual_starts(own.candidate.plan))
            costs.append((yield from self._true_cost(self._with_spare(plans[-1], spare))))
        best = plans[1 + costs.index(min(costs))]
        return self._with_spare(best, (yield from self._best_spare(best)))

    def _best_spare(self, plan: Plan) -> Generator[float, None, float]:
        """The margin on start quantities at which these sequences truly cost least."""
        costs: dict[float, float] = {}
        if self._with_spare(plan, 0.0).start_quantities:
            for spare in self._state.parameters(SolverParameters).spare_margins:
                costs[spare] = yield from self._true_cost(self._with_spare(plan, spare))
        return min(costs, key=costs.__getitem__, default=0.0)

    def _with_spare(self, plan: Plan, spare: float) -> Plan:
        runs = scrap_runs(self._state.instance, plan.sequences)
        starts = {n: s.default(need * (1 + spare)) for n, s, need in runs if s.fixed is None}
        return plan._replace(start_quantities=starts)

    def _true_cost(self, plan: Plan) -> Generator[float, None, float]:
        """To choose by. The local search's estimate is quick, but it rounds start quantities."""
        state = self._state
        if not (state.instance.assigned.is_shop or plan.start_quantities):
            return self._improver.estimate(plan)
        steps = self._in_time(lambda late: state.evaluator.estimate_in_steps(plan, late))
        return (yield from scaled(steps, state.work_to_estimate))

    def _score(self, name: str, plan: Plan) -> Task:
        """In steps, so that the search that shares this thread goes on meanwhile."""
        state = self._state
        steps = self._in_time(lambda late: state.evaluator.score_in_steps(plan, late))
        score = yield from scaled(steps, 3 * state.work_to_estimate)
        if score.accurate or not self._budget.overdue():
            self.scores[name] = score
            state.accept(plan, score.cost)

    def _in_time(self, steps: Callable[[Late], Working[T]]) -> Working[T]:
        """What the end of the search cuts short is taken up again once it may overrun."""
        budget = self._budget

        def late() -> bool:
            return budget.overdue() if self.may_overrun else budget.out_of_time()

        with contextlib.suppress(OutOfTime):
            found = yield from steps(late)
            if self.may_overrun or not late():
                return found
        while not self.may_overrun:
            yield 0.0
        check(late)
        return (yield from steps(late))

    def _searched(
        self, margin: float, start: Plan, spare: float = 0.0
    ) -> Generator[float, None, tuple[SearchState, Improver]]:
        """A search with every time at its mean × (1 + margin), and that share of spare units."""
        state, late, spent = self._state, self._budget.overdue, 0.0
        check(late)
        if not self._budget.counted:
            self.effort = min(self.effort, _OF_TIME_LEFT * self._budget.left)
        products = [_needing(product, spare) for product in state.instance.problem.products]
        problem = state.instance.varied(previous=None, products=products)
        instance = Instance(problem, margin, None if spare else state.instance)
        own = SearchState(instance, clock=lambda: spent, late=late)
        improver = improver_for(own)
        # The start is offered first, so that it wins a tie.
        own.offer(start, improver.estimate(start) * (1 - 1e-9))
        yield state.evaluator.work_to_estimate(exact=True)
        # A short search on padded times has no use for a start other than the last one's result.
        if not margin or self.effort >= _SHORT:
            yield from improver.first_plan()
        # A busy computer could let a short search pass without any work done.
        counted = self._budget.counted or self.effort < _SHORT

        def search(until: float) -> Task:
            nonlocal spent
            own.end, began = until, time.monotonic()
            for work in improver.improve(own.seed) if own.candidate.cost else ():
                spent += work if counted else time.monotonic() - began
                yield work
                began = time.monotonic()
                check(late)
                if spent >= until or not own.candidate.cost:
                    break

        yield from search(_OWN_SHARE * self.effort)
        # A planner's own tool would have more time than this search. So it may go on from our plan
        # where even on its terms that is better, which keeps the saving that we show a real one.
        ours = _usual_starts(state.cheapest.plan)
        if own.candidate.cost and improver.estimate(ours) * (1 + 1e-9) < own.candidate.cost:
            # Tidied on its terms, since it could not know which of equal plans is the safest.
            ours = improver.tidied(ours)
            own.offer(ours, improver.estimate(ours))
            yield state.evaluator.work_to_estimate(exact=True)
            yield from search(self.effort)
        return own, improver


def _usual_starts(plan: Plan) -> Plan:
    return plan._replace(start_quantities=NO_QUANTITIES)


def _needing(product: Product, spare: float) -> Product:
    """With a yield at which its default start quantities are larger by this share."""
    if not (spare and product.yield_ and product.may_end_short):
        return product
    lower = product.yield_.model_copy(update={"mean": product.yield_.mean / (1 + spare), "sd": 0})
    return product.model_copy(update={"yield_": lower})
