"""A whole solve: the search, its share of the time, progress, comparisons and the result."""

from sdastar.solver.forecast import forecast
from sdastar.solver.solver import solve
from sdastar.solver.warm import warm_up

__all__ = ["forecast", "solve", "warm_up"]
