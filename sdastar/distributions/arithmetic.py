"""Adds distributions to a time: in closed form while that is exact, else as mixtures."""

import math

import numpy as np
from scipy import special

from sdastar.distributions import compound, families
from sdastar.distributions.atoms import Atoms
from sdastar.distributions.base import Continuous, Distribution
from sdastar.distributions.breakdowns import with_repairs
from sdastar.distributions.discretise import discretised
from sdastar.distributions.mixture import Mixture
from sdastar.distributions.normal import Normal
from sdastar.distributions.products import multiply
from sdastar.distributions.sums import add

Time = Normal | Mixture

_BELL = families.CutNormal(0.0, 1.0, -families.REACH, families.REACH)
_MOST_KEPT = 8_000_000


class Arithmetic:
    """Works at one resolution, the cells to an sd, and keeps what it has discretised."""

    def __init__(self, resolution: int) -> None:
        self.resolution = resolution
        self._kept: dict[tuple[Distribution, float], Mixture] = {}
        self._numbers_kept = 0

    def after(self, time: Time, duration: Distribution) -> Time:
        """The time at which something ends that begins at `time`."""
        if isinstance(duration, Normal):
            if not duration.variance:
                return time.shifted(duration.mean)
            if isinstance(time, Normal):
                return Normal(time.mean + duration.mean, time.variance + duration.variance)
        if isinstance(duration, compound.Sum):
            return self.after(self.after(time, duration.first), duration.second)
        time = self.general(time)
        least_step = min(grid.step for grid in time.grids) if time.atoms.moments[0] < 1e-7 else 0.0
        return add(time, self.coarsely(duration, least_step), self.resolution)

    def coarsely(self, duration: Distribution, least_step: float) -> Mixture:
        """Like `mixture`, but a run with repairs may omit detail finer than `least_step`."""
        if not isinstance(duration, compound.Interrupted):
            return self.mixture(duration)
        key = duration, least_step
        return self._kept.get(key) or self._keep(key, self._interrupted(duration, least_step))

    def at_least(self, time: Time, release: float) -> Time:
        if release <= max(time.low, 0.0):
            return time
        if release >= time.high and (isinstance(time, Normal) or not time.cut.mean):
            return Normal(release)
        return self.general(time).at_least(release)

    def stretched(self, time: Time, factor: Distribution) -> Time:
        """The time multiplied by an independent factor whose mean is 1."""
        if not factor.variance or time.high <= 0:
            return time
        if time.low == time.high:
            return self.mixture(factor).transformed(time.high)
        return multiply(self.general(time), self.mixture(factor), self.resolution)

    def general(self, time: Time) -> Mixture:
        if isinstance(time, Mixture):
            return time
        if not time.variance:
            return Mixture.constant(time.mean)
        return self.mixture(_BELL).transformed(math.sqrt(time.variance), time.mean)

    def mixture(self, duration: Distribution) -> Mixture:
        if isinstance(duration, Normal):
            return self.general(duration)
        if isinstance(duration, compound.Scaled):
            return self.mixture(duration.draw).transformed(duration.factor)
        key = duration, 0.0
        return self._kept.get(key) or self._keep(key, self._lay_out(duration))

    def _keep(self, key: tuple[Distribution, float], mixture: Mixture) -> Mixture:
        if self._numbers_kept > _MOST_KEPT:
            self._kept, self._numbers_kept = {}, 0
        self._kept[key] = mixture
        self._numbers_kept += sum(len(part.masses) for part in mixture.parts)
        return mixture

    def _lay_out(self, duration: Distribution) -> Mixture:
        match duration:
            case families.Discrete(values, chances):
                return Mixture(Atoms(np.array(values), np.array(chances)))
            case families.Clipped(centre, sd):
                positive = families.CutNormal(centre, sd, -centre / sd, families.REACH)
                zero = float(special.ndtr(-centre / sd))
                grids = discretised(positive, self.resolution).transformed(1.0, 0.0, 1 - zero).grids
                return Mixture(Atoms(np.zeros(1), np.array([zero])), grids)
            case compound.Repeated(draw, count):
                return self._repeated(draw, count)
            case compound.Sum(first, second):
                return add(self.mixture(first), self.mixture(second), self.resolution)
            case compound.Stretched(time, factor):
                return multiply(self.mixture(time), self.mixture(factor), self.resolution)
            case compound.Interrupted():
                return self._interrupted(duration, 0.0)
        assert isinstance(duration, Continuous)
        return discretised(duration, self.resolution)

    def _repeated(self, draw: Distribution, count: float) -> Mixture:
        if count <= 1:
            return self.mixture(draw).transformed(count)
        # Split off a power of two, as those are shared between all quantities.
        power = 2.0 ** math.floor(math.log2(count))
        first = power / 2 if power == count else power
        one, other = (
            self.mixture(compound.Repeated(draw, part)) for part in (first, count - first)
        )
        return add(one, other, self.resolution)

    def _interrupted(self, duration: compound.Interrupted, least_step: float) -> Mixture:
        run, repair = self.mixture(duration.run), self.mixture(duration.repair)
        return with_repairs(run, duration.rate, repair, self.resolution, least_step)
