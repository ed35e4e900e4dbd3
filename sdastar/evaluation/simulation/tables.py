"""A distribution as a table of equally likely times, in rising order."""

import functools
import math

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.distributions import families
from sdastar.distributions.base import Continuous, Distribution
from sdastar.distributions.compound import Repeated
from sdastar.distributions.normal import Normal

# Quantiles that are slow to find are interpolated between so many normal scores.
_KNOTS = 65
# Up to so many values, the sum of many draws of them is sampled exactly.
_FEW_VALUES = 32
_BYTES_KEPT = 2**25


class Tables:
    """Each table has one time from each of `size` strata of equal chance."""

    def __init__(self, size: int, seed: int) -> None:
        self._size, self._seed = size, seed
        self._levels = (np.arange(size) + 0.5) / size
        self._scores = special.ndtri(self._levels)
        self._last_edge = -float(special.ndtri(1 / size))
        self._knots = np.linspace(self._scores[0], self._scores[-1], _KNOTS)
        self.of = functools.lru_cache(max(_BYTES_KEPT // (8 * size), 64))(self._table)

    def _table(self, time: Distribution) -> Floats:
        levels, scores = self._levels, self._scores
        match time:
            case Normal(mean, variance):
                table = np.maximum(mean + math.sqrt(variance) * scores, 0.0)
            case families.Clipped(centre, sd):
                table = np.maximum(centre + sd * scores, 0.0)
            case families.CutNormal(centre, sd, low, high):
                below, inside = special.ndtr(low), special.ndtr(high) - special.ndtr(low)
                table = centre + sd * special.ndtri(below + inside * levels)
            case families.Uniform(low, high):
                table = low + (high - low) * levels
            case families.Triangular(low, mode, high):
                rising = low + np.sqrt(levels * (high - low) * (mode - low))
                falling = high - np.sqrt((1 - levels) * (high - low) * (high - mode))
                table = np.where(rising < mode, rising, falling)
            case families.Discrete(values, chances):
                table = np.array(values)[np.searchsorted(np.cumsum(chances)[:-1], levels)]
            case families.Lognormal(median, sigma):
                # The commonest case, so what `_with_its_tail` does is in closed form.
                table = np.exp(sigma * scores + math.log(median))
                table[-1] = (
                    time.mean * self._size * math.erfc((self._last_edge - sigma) / 2**0.5) / 2
                )
                table *= time.mean * self._size / table.sum()
            case Repeated():
                table = np.sort(self._sums(time))
            case Continuous():
                table = self._with_its_tail(time, self._long_tailed(time))
            case _:
                raise TypeError(f"{time} has no table")
        return np.asarray(table, float)

    def _long_tailed(self, time: Continuous) -> Floats:
        peaked = bool(time.scale_free and time.scale_free.peaked)
        above = 1 - self._levels if peaked else special.ndtr(-self._knots)
        match time:
            case families.Gamma(shape, scale):
                times = scale * special.gammainccinv(shape, above)
            case families.InverseBeta(a, b):
                times = 1 / special.betaincinv(a, b, above)
            case _:
                raise TypeError(f"{time} has no table")
        if peaked:
            return np.asarray(times)
        return np.asarray(np.exp(np.interp(self._scores, self._knots, np.log(times))))

    def _with_its_tail(self, time: Continuous, table: Floats) -> Floats:
        """The middle of the last stratum understates a long tail, and so the mean."""
        edge = math.sqrt(table[-1] * table[-2])
        if edge and (beyond := time.moments_beyond(edge)[0]):
            table[-1] = max(table[-1], beyond / float(time.survival(np.array([edge]))[0]))
        return table * (time.mean / mean) if (mean := float(table.mean())) else table

    def _sums(self, time: Repeated) -> Floats:
        """By doubling, so that the work grows with the logarithm of the count."""
        draw, (whole, fraction) = time.draw, divmod(time.count, 1)
        random = np.random.default_rng([self._seed, int(whole), int(fraction > 0)])
        total = fraction * random.permutation(self.of(draw)) if fraction else np.zeros(self._size)
        if isinstance(draw, families.Discrete) and len(draw.values) <= _FEW_VALUES:
            counts = random.multinomial(int(whole), draw.chances, self._size)
            return np.asarray(total + counts @ np.array(draw.values))
        powers = [1 << bit for bit in range(int(whole).bit_length()) if int(whole) >> bit & 1]
        if [whole] == powers and whole > 1 and not fraction:
            powers = [powers[0] // 2] * 2
        for power in powers:
            total += random.permutation(self.of(Repeated(draw, power) if power > 1 else draw))
        if isinstance(draw, families.Discrete) and whole < _FEW_VALUES:
            return total
        # Each doubling strays a little from the true spread, and that would add up.
        spread = math.sqrt(time.variance / variance) if (variance := total.var()) else 1.0
        return np.asarray(np.maximum(time.mean + (total - total.mean()) * min(spread, 1.05), 0.0))
