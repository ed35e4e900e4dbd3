"""Scores a plan: each machine's sequence, as finely as the promised error of their sum needs."""

import contextlib
import math
import time
from collections.abc import Generator

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.machine import (
    LAST_RESOLUTION,
    MachineEvaluator,
    MachineScore,
    Precision,
)
from sdastar.evaluation.analytic.options import options, worth_of_stock
from sdastar.evaluation.analytic.plan_figures import plan_figures
from sdastar.evaluation.analytic.score import AnalyticScore
from sdastar.evaluation.analytic.what_if import FirstPlace
from sdastar.evaluation.figures import Options, PlanFigures, WhatIf
from sdastar.evaluation.score import Score
from sdastar.evaluation.timing import Late, OutOfTime, never

# The time to score a large plan is judged from so many of its orders.
_SAMPLE = 100
# The work to estimate one order's cost, by whether costs are in closed form.
_WORK_PER_ORDER = {True: 6e-5, False: 6e-4}
# And to multiply one time by its drift.
_WORK_OF_DRIFT = 1e-3


class AnalyticEvaluator:
    """Safe to use from several threads. A machine that it has just scored is not scored again."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        precision = Precision(instance.machines[0])
        self.machines = [MachineEvaluator(machine, precision) for machine in instance.machines]
        self.arithmetic = self.machines[0].arithmetic
        self._precision = precision
        drifting = sum(machine.drift > 0 for machine in instance.machines) / len(instance.machines)
        self._drift_work = _WORK_OF_DRIFT * drifting * len(instance.orders)

    def allowed_error(self, cost: float) -> float:
        return self._precision.allowed_error(cost)

    def estimate(self, plan: Plan, late: Late = never) -> float:
        """The cost from one pass, to choose between plans. Raises `OutOfTime` once `late`."""
        pairs = zip(self.machines, plan.sequences, strict=True)
        return math.fsum(m.estimate(orders, plan.start_quantities, late) for m, orders in pairs)

    def score(self, plan: Plan, late: Late = never, *, optional: bool = False) -> AnalyticScore:
        """Refines until the figures are accurate, or until `late` says to stop.

        The first pass alone can promise nothing unless it is exact. It is made however late it
        gets, unless the score is `optional`: then this raises `OutOfTime`.
        """
        starts = plan.start_quantities
        scores = [
            machine.first_pass(sequence, starts, late if optional else never)
            for machine, sequence in zip(self.machines, plan.sequences, strict=True)
        ]
        with contextlib.suppress(OutOfTime):
            while (worst := self._to_refine(scores)) is not None:
                scores[worst] = self.machines[worst].refined(scores[worst], starts, late)
        cost, error = _totals(scores)
        promised = self._precision.promised_error(cost)
        accurate = error <= promised and all(each.confirmed for each in scores)
        exact = all(each.figures.exact for each in scores)
        penalty = sum(each.figures.penalty for each in scores)
        return AnalyticScore(plan, cost, error, accurate, exact, penalty, scores)

    def estimate_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, float]:
        """By the first pass, which a score then builds on."""
        cost = 0.0
        for machine, sequence in zip(self.machines, plan.sequences, strict=True):
            cost += machine.first_pass(sequence, plan.start_quantities, late).cost
            yield 1 / len(self.machines)
        return cost

    def score_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, Score]:
        for machine, sequence in zip(self.machines, plan.sequences, strict=True):
            machine.score(sequence, plan.start_quantities, late, optional=True)
            yield 1 / len(self.machines)
        return self.score(plan, late, optional=True)

    def reported(self, score: Score) -> Score:
        return score

    def figures(self, plan: Plan, score: Score | None = None, late: Late = never) -> PlanFigures:
        score = score if isinstance(score, AnalyticScore) else self.score(plan, late)
        return plan_figures(self.instance, score, self.arithmetic)

    def what_if(self, plan: Plan) -> WhatIf:
        return FirstPlace(self.instance, plan, self.arithmetic)

    def options(self, others: Plan, order: int, late: Late) -> Options:
        without, freed = self.score(others, late), 0.0
        if self.instance.orders[order].from_stock:
            completed = AnalyticEvaluator(self.instance.with_completed(order))
            freed = worth_of_stock(self.instance, completed.machines, without, late)
        return options(self.instance, self.machines, without, order, freed, late)

    def seconds_to_report(self) -> float:
        """Only the starts of the runs are left to work out."""
        return self._drift_work

    def work_to_estimate(self, exact: bool) -> float:
        return _WORK_PER_ORDER[exact] * len(self.instance.orders) + self._drift_work

    def seconds_to_score(self, plan: Plan) -> float:
        orders = len(self.instance.orders)
        if orders <= 4 * _SAMPLE:
            return 0.0
        pairs = zip(self.machines, plan.sequences, strict=True)
        machine, sequence = max(pairs, key=lambda pair: len(pair[1]))
        sample = sequence[:_SAMPLE]
        machine.estimate(sample[:1], plan.start_quantities)
        began = time.monotonic()
        machine.estimate(sample, plan.start_quantities)
        return 2.5 * (time.monotonic() - began) * orders / len(sample)

    def _to_refine(self, scores: list[MachineScore]) -> int | None:
        """The coarsest machine with a figure in doubt, or else the one with the largest error."""
        coarse = [n for n, score in enumerate(scores) if score.resolution < LAST_RESOLUTION]
        if doubtful := [n for n in coarse if not scores[n].confirmed]:
            return min(doubtful, key=lambda n: scores[n].resolution)
        cost, error = _totals(scores)
        worst = max(range(len(scores)), key=lambda n: scores[n].error)
        return worst if error > self.allowed_error(cost) and worst in coarse else None


def _totals(scores: list[MachineScore]) -> tuple[float, float]:
    return math.fsum(each.cost for each in scores), math.fsum(each.error for each in scores)
