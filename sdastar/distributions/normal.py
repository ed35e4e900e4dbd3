"""A normal or constant time, in closed form."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.distributions.base import Cumulants, Distribution

T = TypeVar("T", float, Floats)

REACH = 8.5


def just_after(time: T) -> T:
    """Times up to this still count as `time`, so that rounding never makes an order late."""
    return time + 1e-9 + 1e-11 * abs(time)


@dataclass(frozen=True)
class Normal(Distribution):
    """A constant if the variance is 0. Sums of these need no grid."""

    mean: float = 0.0
    variance: float = 0.0

    @property
    def cumulants(self) -> Cumulants:
        return self.mean, self.variance, 0.0, 0.0

    @property
    def low(self) -> float:
        return self.mean - REACH * math.sqrt(self.variance)

    @property
    def high(self) -> float:
        return self.mean + REACH * math.sqrt(self.variance)

    def shifted(self, by: float) -> "Normal":
        return Normal(self.mean + by, self.variance)

    def scaled(self, factor: float) -> "Normal":
        return Normal(self.mean * factor, self.variance * factor**2)

    def tails(self, times: Floats) -> tuple[Floats, Floats]:
        """P(T > t) and E max(T − t, 0) for each t."""
        over = self.mean - times
        if not self.variance:
            late = self.mean > just_after(times)
            return late.astype(float), over * late
        sd = math.sqrt(self.variance)
        z = over / sd
        beyond = special.ndtr(z)
        return beyond, over * beyond + sd / math.sqrt(2 * math.pi) * np.exp(-z * z / 2)

    def tail(self, time: float) -> tuple[float, float]:
        """`tails` at one time, several times as fast."""
        over = self.mean - time
        if not self.variance:
            return (1.0, over) if self.mean > just_after(time) else (0.0, 0.0)
        sd = math.sqrt(self.variance)
        z = over / sd
        beyond = math.erfc(-z / math.sqrt(2)) / 2
        return beyond, max(over * beyond + sd / math.sqrt(2 * math.pi) * math.exp(-z * z / 2), 0.0)

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self.mean + math.sqrt(self.variance) * special.ndtri(levels))


NO_TIME = Normal()
