"""What an order pays in each draw, and what a plan costs over all of them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.plan import Plan
from sdastar.core.sequencing import ScheduledOperation
from sdastar.distributions.normal import just_after
from sdastar.evaluation.score import Score
from sdastar.evaluation.simulation import kernels
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.floor import Floor

_STANDARD_ERRORS = 3
# An outcome that no draw shows still has a chance of less than this many draws.
_UNSEEN_DRAWS = 12


@dataclass(frozen=True)
class SimulatedScore(Score):
    """`unseen` is what outcomes could add that are too rare for the draws to show."""

    unseen: float

    @property
    def ceiling(self) -> float:
        # Three standard errors are passed once in 740 plans. That must not look like a fault.
        return self.cost + 2 * self.error + self.unseen


class Shortfall(NamedTuple):
    """An order's chance of too few good units, if it has scrap, and what its spare units cost."""

    probability: float | None = None
    extra_units_cost: float = 0.0


class Costs:
    """Adds up a plan's cost in each draw. The chance of being short is exact, and not drawn."""

    def __init__(self, instance: Instance, plan: Plan, count: int) -> None:
        self._instance, self._plan = instance, plan
        self._needs, self._started = instance.scrap_needs(plan), instance.start_quantities(plan)
        self._total, self._at_stake = np.zeros(count), 0.0
        self._certain = self._penalty = 0.0

    def add_setup(self, step: ScheduledOperation) -> None:
        self._certain += setup_charge(self._instance, step)

    def shortfall(self, number: int) -> Shortfall:
        order, started = self._instance.orders[number], self._started.get(number)
        if not order.scrap or not started:
            return Shortfall()
        need, scrap = self._needs[number], order.scrap
        return Shortfall(scrap.short_probability(need, started), scrap.extra_cost(need, started))

    def add(self, number: int, completion: Floats) -> Floats:
        """Charges an order that is complete at these times, and gives its penalty in each draw."""
        order, (short, extra) = self._instance.orders[number], self.shortfall(number)
        penalty = paid(order.penalty, completion)
        if order.scrap and short:
            if_short = order.scrap.short_penalty + paid(order.scrap.beyond, completion)
            penalty = (1 - short) * penalty + short * if_short
        flow = self._instance.time_prices.flow
        self._total += penalty + flow * completion if flow else penalty
        self._certain += extra
        self._penalty += kernels.moments(penalty)[0]
        low, high = kernels.extremes(completion)
        self._at_stake += sum(order.penalty.amounts) + (order.penalty.rate + flow) * (high - low)
        return penalty

    def by_draw(self) -> Floats:
        return self._total + self._certain

    def score(self, accurate: bool) -> SimulatedScore:
        (mean, sd), count = kernels.moments(self._total), len(self._total)
        cost, exact = mean + self._certain, self._instance.times_are_constant
        error = _STANDARD_ERRORS * sd / math.sqrt(count) + 1e-11 * cost
        unseen = 0.0 if exact else _UNSEEN_DRAWS * self._at_stake / count
        return SimulatedScore(self._plan, cost, error, accurate, exact, self._penalty, unseen)


def costs_by_draw(instance: Instance, plan: Plan, draws: Draws) -> Floats:
    planned, costs = routing.planned(instance, plan), Costs(instance, plan, draws.count)
    floor = Floor.for_plan(instance, planned, draws)
    for each in planned:
        floor.play(each)
        costs.add_setup(each.step)
    for order in range(len(instance.orders)):
        costs.add(order, floor.complete.get(order, floor.zero))
    return costs.by_draw()


def setup_charge(instance: Instance, step: ScheduledOperation) -> float:
    """Its cost and the price of its time. Drift leaves the mean of that time as it is."""
    return step.setup_cost + (instance.time_prices.setup * step.setup.mean if step.setup else 0.0)


def is_late(deadline: float, completion: Floats) -> Floats:
    return np.asarray(completion > just_after(deadline), float)


def paid(curve: PenaltyCurve, completion: Floats) -> Floats:
    total = np.zeros(len(completion))
    if curve.rate:
        total = curve.rate * (completion.clip(curve.deadline, curve.until) - curve.deadline)
    for time, amount in zip(curve.times, curve.amounts, strict=True):
        total += amount * is_late(time, completion)
    return total
