"""Penalties on a lattice, and setups and runs as the evaluator discretises them."""

import math
from dataclasses import dataclass

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.working_penalty import WorkingPenalty
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.base import Cumulants, Distribution
from sdastar.distributions.compound import Interrupted
from sdastar.distributions.families import Discrete
from sdastar.distributions.normal import Normal, just_after
from sdastar.engines.tasks import Working

# A survival function is sampled so many times in each cell, but at no more points than this.
_SAMPLES, _MOST_SAMPLES = 32, 60_000
_CAPPED_CELLS = 2_048
_LAY_OUT_WORK, _REPAIRS_WORK = 1e-3, 1e-2


@dataclass(frozen=True)
class Capped(Distribution):
    """min(`time`, `cap`), which takes `lost` off its mean. Its true variance is a little less."""

    time: Distribution
    cap: float
    lost: float

    @property
    def cumulants(self) -> Cumulants:
        return self.time.mean - self.lost, *self.time.cumulants[1:]


class Times:
    """Keeps each distribution as the evaluator lays it out at one resolution."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._kept: dict[Distribution, Time] = {}
        self._ends: dict[tuple[Distribution, Distribution, float, Distribution], Time] = {}

    def lay_out(self, distribution: Distribution) -> float:
        """Returns the work that it took."""
        if distribution in self._kept or isinstance(distribution, Normal):
            return 0.0
        self.of(distribution)
        return _REPAIRS_WORK if isinstance(distribution, Interrupted) else _LAY_OUT_WORK

    def of(self, distribution: Distribution) -> Time:
        """Without any cap."""
        if isinstance(distribution, Capped):
            distribution = distribution.time
        if distribution not in self._kept:
            self._kept[distribution] = self._arithmetic.after(Normal(0.0), distribution)
        return self._kept[distribution]

    def capped(self, distribution: Distribution, cap: float) -> Capped:
        return Capped(distribution, cap, float(self.of(distribution).tails(np.array([cap]))[1][0]))

    def first_end(
        self, busy: Distribution, setup: Distribution, release: float, run: Distribution
    ) -> Working[Time]:
        """When a machine's first run ends."""
        if (key := (busy, setup, release, run)) not in self._ends:
            plain = self._rounded_down(setup) if isinstance(setup, Capped) else setup
            ready = self._arithmetic.after(self.of(busy), plain)
            self._ends[key] = self._arithmetic.after(self._arithmetic.at_least(ready, release), run)
            yield _REPAIRS_WORK if isinstance(run, Interrupted) else _LAY_OUT_WORK
        return self._ends[key]

    def survival(self, distribution: Distribution, times: Floats) -> Floats:
        """P(X > t) at rising times."""
        return _survival(self.of(distribution), times) * (times < _cap(distribution))

    def weights(
        self, distribution: Distribution, step: float, points: int, tail: float, delay: float = 0.0
    ) -> tuple[int, Floats]:
        """The first multiple of `step`, and the chances of each, if X goes to its two nearest.

        Shared so as to keep its mean, X exceeds k steps with the mean of P(X > t) over the next
        step. Its upper tail is moved earlier, and its lower tail is left out.
        """
        time, cap = self.of(distribution), _cap(distribution)
        first = int((max(time.low, 0.0) + delay) / step)
        last = min(max(math.ceil((time.high + delay) / step), first), first + points)
        excess = time.tails(np.minimum(step * np.arange(first, last + 1) - delay, cap))[1]
        beyond = np.minimum.accumulate(np.r_[1.0, (-np.diff(excess) / step).clip(0.0, 1.0), 0.0])
        beyond[beyond < tail] = 0.0
        begin = int(np.count_nonzero(beyond > 1 - tail)) - 1
        return first + begin, -np.diff(beyond[begin : np.count_nonzero(beyond) + 1])

    def centred_weights(
        self, distribution: Distribution, centre: float, step: float, points: int, tail: float
    ) -> tuple[int, Floats]:
        """The `weights` of X − centre."""
        steps = math.ceil(centre / step)
        first, weights = self.weights(distribution, step, points, tail, steps * step - centre)
        return first - steps, weights

    def _rounded_down(self, time: Capped) -> Discrete:
        edges = np.linspace(0.0, time.cap, _CAPPED_CELLS + 1)
        masses = -np.diff(self.survival(time, edges[1:]), prepend=1.0)
        return Discrete(tuple(edges[:-1][masses > 0].tolist()), tuple(masses[masses > 0].tolist()))


def sampled(time: Time, step: float, points: int) -> tuple[int, Floats]:
    """A lower bound on a time's survival function: its first lattice point and its values."""
    first = min(int(max(time.low, 0.0) / step), points - 1) - 1
    cells = min(math.ceil(time.high / step) + 2, points) - first
    samples = max(min(_SAMPLES, _MOST_SAMPLES // cells), 1)
    chances = _survival(time, step * (first - 1 + np.arange(cells * samples + 1) / samples))
    values = chances[::samples]
    # Between two samples, the chord is at most its left value and the truth at least its right.
    chords = values[:-1, None] + np.diff(values)[:, None] * np.arange(samples) / samples
    over = np.r_[0.0, (chords - chances[1:].reshape(cells, samples)).max(axis=1), 0.0].clip(0)
    return first, values - np.maximum(over[:-1], over[1:])


def cell_means(penalty: WorkingPenalty, step: float, cells: int) -> Floats:
    """Less its constant, on the cells of a lattice. Cell k ends at k × step."""
    places = just_after(penalty.times) / step + 1
    inside = places < cells
    cell, jumps = places[inside].astype(np.int64), penalty.jumps[inside]
    later = jumps * (places[inside] - cell)
    rises = np.bincount(np.r_[cell, cell + 1], np.r_[jumps - later, later], cells + 1)
    means = np.cumsum(rises[:cells], dtype=float)
    # A bend adds a parabola's mean to the cell that holds it, and a straight line to the others.
    ends = np.floor(penalty.times / step).clip(-1, cells) + 1
    cell, over = ends.astype(np.int64), ends * step - penalty.times
    own, slopes, offsets = (
        np.bincount(cell, penalty.bends * each, cells)[:cells]
        for each in (over**2 / (2 * step), 1.0, penalty.times)
    )
    means[1:] += (np.cumsum(slopes) * step * (np.arange(cells) + 0.5) - np.cumsum(offsets))[:-1]
    return np.asarray(means + own)


def _survival(time: Time, times: Floats) -> Floats:
    return np.minimum.accumulate(time.tails(times)[0].clip(0.0, 1.0))


def _cap(distribution: Distribution) -> float:
    return distribution.cap if isinstance(distribution, Capped) else math.inf
