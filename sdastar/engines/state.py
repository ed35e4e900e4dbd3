"""What the tasks of one search share: the best plans, the lower bound, and the budget."""

import math
import threading
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.shared.cost_units import cutoff, rounded_up
from sdastar.engines.shared.negative_tail import chance_negative
from sdastar.engines.tolerances import Tolerances
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.evaluator import Evaluator, evaluator_for
from sdastar.evaluation.timing import Late, never

P = TypeVar("P")


class Candidate(NamedTuple):
    """`objective` is `cost` plus the change cost of the `moved` orders."""

    plan: Plan
    cost: float
    objective: float
    moved: int = 0

    def beats(self, other: "Candidate") -> bool:
        """By objective, and where that is equal but for rounding, by fewer moves."""
        if self.moved == other.moved or math.isinf(other.objective):
            return self.objective < other.objective
        tie = 1e-9 * max(other.objective, 1)
        return self.objective < other.objective + (tie if self.moved < other.moved else -tie)


class SearchState:
    """Any thread may use it. Costs are whole expected costs, and leave the change cost out.

    It holds four best plans. Each has an infinite cost until the first is offered or accepted.

                               least cost     least cost plus change cost
        by an engine's guess   `candidate`    `staying`
        by the evaluator       `cheapest`     `incumbent`

    The two columns differ only with a previous plan. The caller gets `incumbent`, and the lower
    bound is measured against `cheapest`.

    `now` and `end` are seconds, or counted work under a work limit. `late` says whether the time
    for the search has run out. An engine that knows all costs to be multiples of a unit sets
    `cost_unit`.
    """

    def __init__(
        self,
        instance: Instance,
        evaluator: Evaluator | None = None,
        *,
        clock: Callable[[], float] = lambda: 0.0,
        end: float = math.inf,
        memory: int = 2**28,
        late: Late = never,
        parameters: Iterable[object] = (),
    ) -> None:
        self.instance, self._evaluator = instance, evaluator
        self._parameters: dict[type, Any] = {type(each): each for each in parameters}
        self.tolerances, self.seed = Tolerances(), instance.problem.options.seed
        self._clock, self.end, self.memory, self.late = clock, end, memory, late
        none = Candidate(Plan.of([] for _ in instance.machines), math.inf, math.inf)
        self.candidate = self.staying = self.cheapest = self.incumbent = none
        self.lower_bound = self.cost_unit = 0.0
        # Whether the evaluator's costs are in closed form.
        self.exact = instance.margin is not None
        self.expanded = self.pruned = 0
        self.out_of_memory = False
        # Whether no more than sampling error lies between the bound and the least cost.
        self.close = False
        self._is_sampled = instance.is_simulated and not instance.times_are_constant
        self._to_confirm: tuple[Plan | None, float] = None, 0.0
        self._lock = threading.Lock()

    @cached_property
    def evaluator(self) -> Evaluator:
        return self._evaluator or evaluator_for(self.instance)

    @property
    def now(self) -> float:
        return self._clock()

    @property
    def analytic(self) -> AnalyticEvaluator:
        """The evaluator, for an engine that builds on its arithmetic and so has declined others."""
        assert isinstance(self.evaluator, AnalyticEvaluator)
        return self.evaluator

    @property
    def work_to_estimate(self) -> float:
        """The work of one of the evaluator's estimates."""
        return self.evaluator.work_to_estimate(self.exact)

    def parameters(self, kind: type[P]) -> P:
        """An engine's parameters: those that this search was given, or else the defaults."""
        found: P = self._parameters.get(kind) or kind()
        return found

    def offer(self, plan: Plan, estimate: float) -> None:
        """A plan at an engine's approximate cost."""
        offered = self._candidate(plan, estimate)
        with self._lock:
            if offered.cost < self.candidate.cost:
                self.candidate = offered
            if offered.beats(self.staying):
                self.staying = offered

    def accept(self, plan: Plan, cost: float) -> None:
        """A plan at its true cost."""
        accepted = self._candidate(plan, cost)
        with self._lock:
            if accepted.cost < self.cheapest.cost:
                self.cheapest = accepted
            if accepted.beats(self.incumbent):
                self.incumbent = accepted

    def score(self, plan: Plan) -> float:
        """Accept a plan at the evaluator's cost. Raises `OutOfTime` once the search is over."""
        cost = self.evaluator.estimate(plan, self.late)
        self.accept(plan, cost)
        return cost

    def raise_bound(self, bound: float) -> None:
        """No plan costs less than this, if no time is negative."""
        bound = rounded_up(bound, self.cost_unit, self.tolerances)
        with self._lock:
            self.lower_bound = max(self.lower_bound, bound)

    @property
    def promised_bound(self) -> float:
        """The bound for the caller, which allows for the negative tails of normal times."""
        return self.lower_bound * (1 - self._chance_negative)

    @cached_property
    def _chance_negative(self) -> float:
        return chance_negative(self.instance)

    @property
    def upper_bound(self) -> float:
        return self.cheapest.cost

    @property
    def distance(self) -> float:
        """From the lower bound up to the least cost."""
        return self.upper_bound - self.lower_bound

    @property
    def allowed(self) -> float:
        """The distance that counts as optimal."""
        return self.instance.problem.options.gap * max(self.upper_bound, 1)

    @property
    def aim(self) -> float:
        """The distance at which there is nothing left to look for."""
        if math.isinf(self.upper_bound):
            return 0.0
        least = self.tolerances.exact_cost if self.exact else self.tolerances.discretised_cost
        return max(self.tolerances.gap_aim * self.allowed, least * max(self.upper_bound, 1))

    @property
    def target(self) -> float:
        """Only a plan that costs less than this is worth finding."""
        return cutoff(self.upper_bound, self.aim, self.cost_unit, self.tolerances)

    @property
    def proven(self) -> bool:
        """Whether `cheapest` is optimal."""
        return self.distance <= self.aim and self.confirmed

    @property
    def bound_to_confirm(self) -> float:
        """The bound at which a simulated result with `cheapest` is optimal, with a little to spare.

        The reported draws thus decide when a search ends, but never between two plans.
        """
        if (plan := self.cheapest.plan) is not (known := self._to_confirm)[0]:
            score = self.evaluator.reported(self.evaluator.score(plan))
            allowed = self.instance.problem.options.gap * max(score.cost, 1) / 2
            allowed += self.tolerances.sampling_error * score.error
            known = self._to_confirm = plan, score.cost - allowed
        return known[1]

    @property
    def confirmed(self) -> bool:
        """Whether the bound also proves the cost that would be reported. That can take a while."""
        return not self._is_sampled or self.lower_bound >= self.bound_to_confirm

    def note_if_close(self) -> bool:
        """Sets `close`, for a prover of a simulated problem that has no more to give."""
        error = self.evaluator.score(self.cheapest.plan).error
        self.close = self.distance <= self.allowed + 2 * error and self.confirmed
        return self.close

    @property
    def done(self) -> bool:
        """Whether the incumbent cannot be beaten, by its objective or by fewer moves."""
        best = self.incumbent
        if best.moved and not self.instance.change_cost:
            return False
        return best.objective - self.lower_bound <= self.aim and self.confirmed

    def _candidate(self, plan: Plan, cost: float) -> Candidate:
        moved = len(self.instance.moved(plan))
        return Candidate(plan, cost, cost + self.instance.change_cost * moved, moved)
