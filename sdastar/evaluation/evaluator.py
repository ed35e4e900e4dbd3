"""What every evaluator offers, and which one a problem gets."""

from collections.abc import Generator
from typing import Protocol

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.figures import Options, PlanFigures, WhatIf
from sdastar.evaluation.score import Score
from sdastar.evaluation.timing import Late, never


class Evaluator(Protocol):
    """Safe to use from several threads. What takes a `late` raises `OutOfTime` once it says so."""

    instance: Instance

    def allowed_error(self, cost: float) -> float:
        """The numerical error that a result of this cost may have."""

    def estimate(self, plan: Plan, late: Late = never) -> float:
        """The cost, quickly, to choose between plans."""

    def score(self, plan: Plan, late: Late = never, *, optional: bool = False) -> Score:
        """The cost, as accurate as promised. A late one is less accurate, unless `optional`."""

    def estimate_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, float]:
        """An estimate that pauses, and gives the share of its work that each step did."""

    def score_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, Score]:
        """The same for an optional score."""

    def reported(self, score: Score) -> Score:
        """The score that a caller may see: one that had no part in choosing its plan."""

    def figures(self, plan: Plan, score: Score | None = None, late: Late = never) -> PlanFigures:
        """All figures of a plan, with its reported score. It builds on `score` where it can."""

    def what_if(self, plan: Plan) -> WhatIf:
        """Answers how the plan's orders would fare in other places."""

    def options(self, others: Plan, order: int, late: Late) -> Options:
        """The ways to put an order into a plan that lacks it."""

    def work_to_estimate(self, exact: bool) -> float:
        """The counted work of an estimate, given whether scores have turned out `exact`."""

    def seconds_to_score(self, plan: Plan) -> float:
        """How long a score would take, judged from a part of the plan; 0 if that is not long."""

    def seconds_to_report(self) -> float:
        """How much longer `figures` and `reported` take than reading finished scores would."""


def evaluator_for(instance: Instance) -> Evaluator:
    if not instance.is_simulated:
        return AnalyticEvaluator(instance)
    # Imported only now, so that other evaluations do not wait for Numba.
    from sdastar.evaluation.simulation.evaluator import Simulator

    return Simulator(instance)
