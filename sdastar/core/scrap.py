"""Scrap that is found after the run: how many units to start, and the chance of too few.

Each of n units is good with the chance S, a run's share, which has a beta distribution. So the good
units are beta-binomial. There are fewer than k of them exactly if S is less than U, the k-th
smallest of n uniform numbers, which has the distribution beta(k, n − k + 1).
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.core.penalties import PenaltyCurve
from sdastar.schema.products import Yield
from sdastar.schema.units import default_start, whole_units

# Up to so many terms, the chance is summed. Beyond, U is narrow and bell-shaped.
_MOST_TERMS = 2_000
# With a + b above this, differences of log-beta functions lose too many digits for that sum.
_MOST_SUMMED_WEIGHT = 1e7
# With a + b above this, a share's sd is under 1e-7 and it counts as constant.
_MOST_WEIGHT = 1e14
_SCORES, _WEIGHTS = special.roots_hermitenorm(48)


class Share(NamedTuple):
    """A run's share of good units: beta(a, b), or constant at `mean` where `a` is 0."""

    mean: float
    a: float = 0.0
    b: float = 0.0

    @classmethod
    def of(cls, given: Yield) -> "Share":
        spread = given.mean * (1 - given.mean)
        if given.sd**2 * _MOST_WEIGHT <= spread:
            return cls(given.mean)
        weight = spread / given.sd**2 - 1
        return cls(given.mean, weight * given.mean, weight * (1 - given.mean))


class Scrap(NamedTuple):
    """An order that may end short. It starts whole batches, unless its start quantity is `fixed`.

    With p its chance of being short, it pays on average
    (1 − p) × late penalty + p × (short_penalty + beyond), where `beyond` is the part of its late
    penalty above `short_penalty`. In each method, `need` is what is left after stock.
    `batch` is at least 1, so each number of batches is another whole number of units.
    """

    share: Share
    batch: float
    fixed: int | None
    extra_unit_cost: float
    short_penalty: float
    beyond: PenaltyCurve

    def quantity(self, batches: int) -> int:
        """So many batches, rounded up to whole units."""
        return whole_units(batches * self.batch)

    def batches(self, units: float) -> int:
        """The fewest batches whose `quantity` covers so many units."""
        wanted = whole_units(units)
        count = math.floor((wanted - 1) / self.batch)
        while self.quantity(count) < wanted:
            count += 1
        return count

    def default(self, need: float) -> int:
        """Where a plan does not say: need ÷ mean, rounded up, then up to a whole batch."""
        if self.fixed is not None:
            return max(self.fixed, whole_units(need))
        return default_start(need, self.share.mean, self.batch)

    def started(self, need: float, planned: int | None) -> int:
        """What a plan's entry, or the lack of one, comes to."""
        return max(planned or self.default(need), whole_units(need))

    def least(self, need: float) -> int:
        """The least that the solver may start. Unless it is fixed, it may add any batches."""
        if self.fixed is not None:
            return self.default(need)
        return self.quantity(self.batches(need))

    def extra_cost(self, need: float, started: int) -> float:
        return self.extra_unit_cost * max(started - need, 0.0)

    def short_probability(self, need: float, started: int) -> float:
        return _fewer_than(whole_units(need), started, self.share)


@functools.lru_cache(maxsize=2**16)
def _fewer_than(good: int, started: int, share: Share) -> float:
    spare = started - good + 1
    if not share.a:
        return float(special.betaincc(good, spare, share.mean))
    a, b = share.a, share.b
    if min(good, spare) <= _MOST_TERMS and a + b + started <= _MOST_SUMMED_WEIGHT:
        if good <= _MOST_TERMS:
            return min(_at_most(good - 1, started, a, b), 1.0)
        return max(1 - _at_most(spare - 1, started, b, a), 0.0)
    # Gauss-Hermite quadrature over the narrower of the two, across which the other is smooth.
    levels, weights = special.ndtr(_SCORES), _WEIGHTS / math.sqrt(2 * math.pi)
    if _variance(good, spare) <= _variance(a, b):
        return float(weights @ special.betainc(a, b, special.betaincinv(good, spare, levels)))
    return float(weights @ special.betaincc(good, spare, special.betaincinv(a, b, levels)))


def _at_most(count: int, trials: int, a: float, b: float) -> float:
    """The beta-binomial distribution function."""
    k = np.arange(count + 1.0)
    ways = -math.log(trials + 1) - special.betaln(k + 1, trials - k + 1)
    return float(np.exp(ways + special.betaln(k + a, trials - k + b) - special.betaln(a, b)).sum())


def _variance(a: float, b: float) -> float:
    return a * b / ((a + b) ** 2 * (a + b + 1))
