"""The numerical slack that all engines share. Each engine has its tuning in its own folder."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerances:
    """Numerical slack on which `optimal` and `lower_bound` depend. These are not for tuning."""

    exact_cost: float = 1e-9
    """Costs in closed form are equal if they are this close, relative to their size."""
    discretised_cost: float = 1e-5
    """The same for costs from a grid."""
    whole_cost: float = 1e-3
    """Where all costs are multiples of a unit, a bound this far above one is rounded up."""
    sampling_error: float = 0.8
    """A simulated proof uses this share of `cost_error`, and leaves the rest for tidying."""
    gap_aim: float = 0.01
    """The search aims at this share of `options.gap`, to leave room for rounding."""
    negligible_cost: float = 1e-8
    """A risk of too few good units that costs less counts as none, which only lowers a bound."""
