"""Where every plan costs a multiple of some unit, a lower bound may be rounded up to the next."""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.tolerances import Tolerances
from sdastar.kernels.jit import Records

# Products of larger whole numbers may be rounded.
_LARGEST_WHOLE = 1e7


def cost_unit(breakpoints: Records, costs: list[Floats], times: list[Floats]) -> float:
    """Of a problem with these penalties, other costs and constant times; 0 if it has none."""
    amounts = np.concatenate([breakpoints["jump"], breakpoints["bend"], *costs])
    bends = breakpoints["time"][breakpoints["bend"] != 0]
    figures = np.concatenate([amounts, bends, *times]) if len(bends) else amounts
    if (figures % 1).any() or np.abs(figures).max() > _LARGEST_WHOLE:
        return 0.0
    return float(np.gcd.reduce(amounts.astype(np.int64)))


def rounded_up(bound: float, unit: float, tolerances: Tolerances) -> float:
    if not unit or not 0 < bound < math.inf:
        return bound
    return max(bound, math.ceil(bound / unit - tolerances.whole_cost) * unit)


def cutoff(upper: float, aim: float, unit: float, tolerances: Tolerances) -> float:
    """Only a plan under this is worth finding: as a bound, it is within `aim` of `upper`."""
    return upper - max(aim / 2, (1 - 2 * tolerances.whole_cost) * unit - aim / 2)
