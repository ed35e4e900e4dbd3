"""Lower bounds on a mean, from draws that are never negative.

This is a test by betting. Suppose that the mean is at most m, and let y = x / m − 1 for draw x.
Then for any stake λ below 1, the product of all 1 + λy reaches W with a chance of 1 / W or less
(Ville's inequality), so each m at which it does is ruled out. That needs no normal approximation,
no upper limit on a draw, and no fixed number of draws. The logarithm of the product is at least
λ Σy − ψ Σy², where ψ = −log(1 − λ) − λ, so two sums are enough.
"""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.kernels.jit import kernel

# The chance that sampling puts the bound of one solve too high. At most five stages share it.
CHANCE_WRONG, _STAGES = 1e-6, 5
_STAKES = 0.9 * 0.5 ** np.arange(14)
_CURVATURES = -np.log1p(-_STAKES) - _STAKES


def evidence_for(limits: float) -> float:
    """The logarithm of W, for a stage that relies on so many limits."""
    return math.log(_STAGES * len(_STAKES) * max(limits, 1) / CHANCE_WRONG)


@kernel
def lower_limit(count: int, total: float, squares: float, evidence: float) -> float:
    """From the sum of the draws and that of their squares. No `evidence` means they are exact."""
    if not evidence:
        return total / count
    limit = 0.0
    for each in range(len(_STAKES)):
        stake, curvature = _STAKES[each], _CURVATURES[each]
        # The product reaches W where a m² − b m + c ≤ 0.
        a, b = (stake + curvature) * count + evidence, (stake + 2 * curvature) * total
        discriminant = b * b - 4 * a * curvature * squares
        if discriminant > 0:
            limit = max(limit, (b + math.sqrt(discriminant)) / (2 * a))
    return limit


def least_mean(draws: Floats, evidence: float, floor: float = 0.0) -> float:
    """Of draws that cannot be below `floor`."""
    above = np.maximum(draws - floor, 0.0)
    return floor + lower_limit(len(above), float(above.sum()), float(above @ above), evidence)


def least_quantiles(draws: Floats, levels: Floats, evidence: float) -> Floats:
    """By Bernstein's inequality, at least so many draws lie at or below each true quantile."""
    below = len(draws) * levels
    below -= np.sqrt(2 * evidence * below * (1 - levels)) + 2 / 3 * evidence
    return np.take(np.append(0.0, np.sort(draws)), below.clip(0).astype(int))
