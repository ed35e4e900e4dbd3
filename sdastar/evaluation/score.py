"""A plan's cost, as an evaluator has found it."""

from dataclasses import dataclass

from sdastar.core.plan import Plan


@dataclass(frozen=True)
class Score:
    """`error` bounds the numerical error of `cost`.

    It is `accurate` if every figure is as promised, and `exact` if all are in closed form.
    """

    plan: Plan
    cost: float
    error: float
    accurate: bool
    exact: bool
