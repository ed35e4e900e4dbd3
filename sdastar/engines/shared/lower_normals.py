"""A normal time that is stochastically no later than a given one.

If each step takes at least its lower normal, a sequence takes at least their sum, which is normal
again. A normal or constant time is its own. The more skewed a time is, the more this loses.
"""

import math

import numpy as np
from scipy import special

from sdastar.distributions import compound
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal, just_after

# A lower normal may be later beyond so many sd. A bound is lowered by what that chance can cost.
_FITTED_SDS = 6.0
CHANCE_LATER = float(special.ndtr(-_FITTED_SDS))
# In a sum of some tens of steps, one step's sd is worth about this much mean.
_WORTH_OF_SD = 0.3
_LEVELS = special.ndtr(np.linspace(-_FITTED_SDS, _FITTED_SDS, 1201))
_WORK = 1.5e-3


class LowerNormals:
    """Remembers its answers. `fitted` counts the times that were not normal already.

    No answer has a mean under `least_ratio` times its sd.
    """

    def __init__(self, arithmetic: Arithmetic, least_ratio: float = 0.0) -> None:
        self._arithmetic, self._least_ratio = arithmetic, least_ratio
        self._known: dict[Distribution, Normal] = {}
        self.fitted = self._counted = 0

    def work(self) -> float:
        """Since the last call."""
        new, self._counted = self.fitted - self._counted, self.fitted
        return _WORK * new

    def of(self, time: Distribution) -> Normal:
        match time:
            case Normal():
                return time
            case compound.Scaled(draw, factor):
                return self.of(draw).scaled(factor)
            case compound.Sum(first, second):
                one, other = self.of(first), self.of(second)
                return Normal(one.mean + other.mean, one.variance + other.variance)
            case compound.Interrupted(run, rate) if rate * run.mean < 1:
                self.fitted = max(self.fitted, 1)
                # Most such runs see no breakdown, so no lower normal could count on one.
                return self.of(run)
        if time not in self._known:
            self._known[time] = self.below(self._arithmetic.mixture(time))
        return self._known[time]

    def below(self, time: Time) -> Normal:
        """Of the lines under the time's quantiles, plotted against a normal's, the highest."""
        if isinstance(time, Normal):
            return time
        self.fitted += 1
        points = np.unique(np.append(time.low, time.quantiles(_LEVELS)))
        # Between two points, the distribution function is at most its value just before the second.
        before = points[1:] - 3 * (just_after(points[1:]) - points[1:])
        z = np.append(-special.ndtri(np.clip(time.tails(before)[0], 0, 1)), _FITTED_SDS)
        z = z.clip(-40, _FITTED_SDS)
        sds = np.linspace(0, 1.1, 23) * math.sqrt(time.variance)
        means = np.array([(points - sd * z).min() for sd in sds]) - time.grain
        allowed = means > self._least_ratio * sds
        best = int(np.argmax(np.where(allowed, means + _WORTH_OF_SD * sds, -np.inf)))
        return Normal(float(means[best]), float(sds[best]) ** 2) if allowed[best] else Normal(0.0)
