"""Counting units."""

import math

# Quantities this close, relative to their size, are equal: 0.1 + 0.2 in stock covers 0.3.
ROUNDING = 1e-12


def whole_units(need: float) -> int:
    """The fewest whole units that cover a need."""
    return math.ceil(need * (1 - ROUNDING))


def less(units: float, covered: float) -> float:
    left = units - covered
    return left if left > ROUNDING * units else 0.0


def default_start(need: float, mean_yield: float, batch: float) -> int:
    """Need ÷ yield, rounded up, then up to a whole batch, and then to a whole unit."""
    return whole_units(whole_units(whole_units(need / mean_yield) / batch) * batch)
