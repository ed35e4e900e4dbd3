"""The tail of a time that is known by its first three cumulants.

The time is taken as the shifted lognormal with that mean, variance and skewness, which is the
normal where the skewness is 0. A table holds its figures in standard units, by skewness and z.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.kernels.jit import Records, fields, helper, records

# So many sd from its mean, a normal time has a tail of 4e-11 and a skewed one mostly under 1e-6.
NORMAL_REACH, SKEWED_REACH = 6.5, 12.0
_STEPS = 16
_LEAST_SKEWNESS, _MOST_SKEWNESS = -1, 5
_NORMAL_ROW = -_LEAST_SKEWNESS * _STEPS
_ROWS = (_MOST_SKEWNESS - _LEAST_SKEWNESS) * _STEPS + 1
_COLUMNS = int((NORMAL_REACH + SKEWED_REACH) * _STEPS) + 2
# A skewed tail is an estimate, so it is not worth following as far as a normal one.
_NEGLIGIBLE_NORMAL, _NEGLIGIBLE_SKEWED = 4e-11, 1e-6

# P(Z > z), E (Z - z)+ and the density; then the variance and third cumulant of max(Z, z).
NODE = fields(above="f8", excess="f8", density="f8", variance="f8", third="f8")


class Spread(NamedTuple):
    """A time's sd and its inverse. Its skewness lies `share` of the way from `row` to the next."""

    sd: float
    inverse: float
    row: int
    share: float


@functools.cache
def tail_table() -> Records:
    z = np.arange(_COLUMNS) / _STEPS - NORMAL_REACH
    table = records(_ROWS * _COLUMNS, NODE)
    for row, nodes in enumerate(table.reshape(_ROWS, _COLUMNS)):
        skewness = (row - _NORMAL_ROW) / _STEPS
        moments = _lognormal_excess(z, skewness) if skewness else _normal_excess(z)
        negligible = _NEGLIGIBLE_SKEWED if skewness else _NEGLIGIBLE_NORMAL
        above, first, second, third = moments * (moments[0] > negligible)
        nodes["above"], nodes["excess"] = above, first
        nodes["variance"] = np.maximum(second - first**2, 0)
        nodes["third"] = third - 3 * first * second + 2 * first**3
        if not skewness:
            nodes["density"] = _density(z) * (above > 0)
    return table


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def _normal_excess(z: Floats) -> Floats:
    """E (Z - z)+ to the powers 0 to 3."""
    above = special.ndtr(-z)
    first = _density(z) - z * above
    second = above - z * first
    return np.array([above, first, second, 2 * first - z * second])


def _lognormal_excess(z: Floats, skewness: float) -> Floats:
    """The same for Z = (Y - 1) / cv, where Y is lognormal with mean 1. A negative cv mirrors it."""
    cv = 2 * math.sinh(math.asinh(skewness / 2) / 3)
    sigma, y = math.sqrt(math.log1p(cv * cv)), 1 + cv * z
    score = np.log(np.maximum(y, 1e-300)) / sigma + sigma / 2
    partial = [
        math.exp(k * (k - 1) * sigma**2 / 2) * special.ndtr(np.sign(cv) * (k * sigma - score))
        for k in range(4)
    ]
    return np.array([
        sum(math.comb(power, k) * partial[k] * (-y) ** (power - k) for k in range(power + 1))
        / cv**power
        for power in range(4)
    ])  # fmt: skip


@helper
def spread_of(variance: float, third: float) -> Spread:
    if variance <= 1e-60:
        return Spread(0.0, 1e100, _NORMAL_ROW, 0.0)
    sd = math.sqrt(variance)
    inverse = 1 / sd
    if third == 0:
        return Spread(sd, inverse, _NORMAL_ROW, 0.0)
    place = min(max(_NORMAL_ROW + third * inverse * inverse * inverse * _STEPS, 0.0), _ROWS - 1.001)
    return Spread(sd, inverse, int(place), place - int(place))


@helper
def _cell(spread: Spread, z: float) -> tuple[int, float]:
    """The node before z, and how far z lies towards the next."""
    place = (z + NORMAL_REACH) * _STEPS
    return spread.row * _COLUMNS + int(place), place - int(place)


@helper
def _between(a: float, b: float, c: float, d: float, along: float, across: float) -> float:
    """Bilinear interpolation: a and b are neighbours in one row, c and d in the next."""
    low = a + along * (b - a)
    return low + across * (c + along * (d - c) - low)


@helper
def _cubic(start: float, end: float, start_fall: float, end_fall: float, along: float) -> float:
    """Hermite interpolation of a falling function from its values and slopes at two nodes."""
    rise = end - start
    first, last = -start_fall / _STEPS - rise, end_fall / _STEPS + rise
    return start + along * (rise + (1 - along) * (first + along * (last - first)))


@helper
def tail(tails: Records, spread: Spread, slack: float) -> tuple[float, float]:
    """P(T > t) and E (T - t)+, where t lies `slack` after the mean. Within 1e-7 for a normal."""
    z = slack * spread.inverse
    if z <= -NORMAL_REACH:
        return 1.0, -slack
    if z >= SKEWED_REACH:
        return 0.0, 0.0
    index, along = _cell(spread, z)
    a, b = tails[np.uint64(index)], tails[np.uint64(index + 1)]
    if spread.share == 0 and spread.row == _NORMAL_ROW:
        above = _cubic(a.above, b.above, a.density, b.density, along)
        return above, spread.sd * _cubic(a.excess, b.excess, a.above, b.above, along)
    c, d = tails[np.uint64(index + _COLUMNS)], tails[np.uint64(index + _COLUMNS + 1)]
    above = _between(a.above, b.above, c.above, d.above, along, spread.share)
    return above, spread.sd * _between(a.excess, b.excess, c.excess, d.excess, along, spread.share)


@helper
def later_of(
    tails: Records, mean: float, variance: float, third: float, release: float
) -> tuple[float, float, float, float]:
    """The cumulants of max(T, release), and the chance that T is the later."""
    lead = mean - release
    if release <= 0 or (lead >= 0 and lead * lead >= NORMAL_REACH * NORMAL_REACH * variance):
        return mean, variance, third, 1.0
    spread = spread_of(variance, third)
    z, sd = max(-lead * spread.inverse, -NORMAL_REACH), spread.sd
    if z >= SKEWED_REACH or sd == 0:
        return max(mean, release), 0.0, 0.0, 0.0
    index, along = _cell(spread, z)
    a, b = tails[index], tails[index + 1]
    c, d = tails[index + _COLUMNS], tails[index + _COLUMNS + 1]
    excess = _between(a.excess, b.excess, c.excess, d.excess, along, spread.share)
    second = _between(a.variance, b.variance, c.variance, d.variance, along, spread.share)
    skewed = _between(a.third, b.third, c.third, d.third, along, spread.share)
    return max(mean, release + sd * excess), variance * second, variance * sd * skewed, a.above
