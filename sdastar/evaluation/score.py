"""A plan's cost, as an evaluator has found it."""

from dataclasses import dataclass

from sdastar.core.plan import Plan


@dataclass(frozen=True)
class Score:
    """`error` bounds the numerical error of `cost`, of which `penalty` is the late penalties.

    It is `accurate` if every figure is as promised, and `exact` if all are in closed form.
    """

    plan: Plan
    cost: float
    error: float
    accurate: bool
    exact: bool
    penalty: float

    @property
    def ceiling(self) -> float:
        """The true cost is not above this, so neither is a true lower bound."""
        return self.cost + self.error
