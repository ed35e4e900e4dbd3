"""What every evaluator offers, and which one a problem gets."""

from collections.abc import Generator
from typing import Protocol

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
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
        """The cost as it is reported. Unless it is `optional`, a late one is only less accurate."""

    def estimate_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, float]:
        """An estimate that pauses, and gives the share of its work that each step did."""

    def score_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, Score]:
        """The same for an optional score."""

    def work_to_estimate(self, exact: bool) -> float:
        """The counted work of an estimate, given whether scores have turned out `exact`."""

    def seconds_to_score(self, plan: Plan) -> float:
        """How long a score would take, judged from a part of the plan; 0 if that is not long."""


def evaluator_for(instance: Instance) -> Evaluator:
    return AnalyticEvaluator(instance)
