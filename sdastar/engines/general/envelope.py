"""What a job pays at least, as a function of one number that adds up along a sequence.

That number is the *load*: the sum of mean + κ × variance over the setups and runs so far. Sums of
equal load have nearly the same upper quantiles, whichever runs they are made of. A knapsack
recursion over the jobs takes the least survival function of time − load among all sets of runs,
each with or without a setup, whose load falls into one bucket. So it keeps the true tails. A
release lifts the load too, and the recursion starts from each release as well as from time 0.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.distributions.base import Distribution
from sdastar.engines.general.book import Book
from sdastar.engines.general.survival import Scratch, accumulate, add_time, lower_to, scratch_for
from sdastar.engines.general.times import Times
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import kernel

_BUCKETS_PER_JOB, _MOST_BUCKETS = 4, 400
# A release lifts the load to so many sd before it. Any closer, and the tails after it are lost.
_RELEASE_MARGIN = 0.4
# The envelope reaches so many sd of all the work below and above the load.
_BELOW, _ABOVE = 4.5, 5.0
_MOST_POINTS, _MOST_CELLS = 400, 6_000
_TAIL = 1e-6
_ADD_WORK, _PRODUCT_WORK, _JOB_WORK = 1e-4, 2e-10, 1e-3


class Loads(NamedTuple):
    """κ; the loads of `busy_for`, of each job's shortest run and of each kind of setup; the least
    load at which each job's run begins; and the most that any sequence reaches."""

    weight: float
    busy: float
    runs: Floats
    setups: Floats
    releases: Floats
    most: float


class Envelope(NamedTuple):
    """`penalties[job, load // step]` is the least that it pays at that or any greater load."""

    loads: Loads
    penalties: Floats
    step: float


class _Sums(NamedTuple):
    """For each bucket: a survival function, and the least and the most load that it holds."""

    values: Floats
    least: Floats
    most: Floats


def _loads(book: Book, runs: list[Distribution], quantile: float) -> Loads:
    """Along the line mean + κ × variance, the time `quantile` sd above the mean barely changes."""
    variance = sum(time.variance for time in runs)
    weight = quantile / (2 * math.sqrt(0.5 * variance)) if variance else 0.0
    (busy,), own, setups = (
        np.array([time.mean + weight * time.variance for time in times])
        for times in ([book.machine.busy], runs, book.setups.times)
    )
    releases = np.array([job.release if job.amounts[0] else 0.0 for job in book.jobs])
    releases[: book.fixed] = 0.0
    sds = np.sqrt(variance * np.minimum(releases / (own.sum() or 1.0), 1.0))
    releases = np.maximum(releases - _RELEASE_MARGIN * sds, 0.0)
    longest = setups[book.setups.kind].max(axis=0)
    most = max(busy, releases.max()) + own.sum() + sum(longest[job.product] for job in book.jobs)
    return Loads(weight, float(busy), own, setups, releases, float(most))


def envelope_of(book: Book, times: Times, quantile: float) -> Working[Envelope]:
    runs = [book.time(run) for run in {r.job: r for r in book.first_runs()[::-1]}.values()][::-1]
    loads = _loads(book, runs, quantile)
    variance = book.machine.busy.variance + sum(time.variance for time in runs)
    variance += len(runs) * max(time.variance for time in book.setups.times) / 2
    sd = math.sqrt(variance)
    step = max(loads.most / _MOST_CELLS, (_BELOW + _ABOVE) * sd / _MOST_POINTS, 1e-9)
    origin = int(min(loads.weight * variance + _BELOW * sd, loads.most) / step) + 8
    sums = yield from _sums(book, runs, loads, times, step, origin, int(_ABOVE * sd / step) + 8)

    # Later than the last rise of a penalty, all loads are alike.
    settled = max(job.penalty.settled for job in book.jobs)
    cells = int(min(loads.most, settled + origin * step) / step) + 2
    values = np.full((cells, sums.values.shape[1]), np.inf)
    for row, least, most in zip(*sums, strict=True):
        if least <= most:
            first, last = (min(int(max(load, 0) / step), cells - 1) for load in (least, most))
            np.minimum(values[first : last + 1], row, out=values[first : last + 1])
    reached = np.isfinite(values[:, 0])
    masses = -np.diff(np.where(reached[:, None], values, 0.0), append=0.0)
    penalties = np.zeros((len(book.jobs), cells))
    for row, job in zip(penalties, book.jobs, strict=True):
        # Cell k of the penalty begins at the time (k − 1) × step.
        means = np.append(np.zeros(origin - 1), job.penalty.cell_means(step, sum(masses.shape)))
        windows = np.lib.stride_tricks.sliding_window_view(means, masses.shape[1])[:cells]
        paid = np.where(reached, np.einsum("ij,ij->i", windows, masses), np.inf)
        row[:] = np.minimum.accumulate(paid[::-1])[::-1]
        row[np.isinf(row)] = paid[reached][-1]
        yield _JOB_WORK + masses.size * 4 * _PRODUCT_WORK
    return Envelope(loads, penalties, step)


def _sums(
    book: Book,
    runs: list[Distribution],
    loads: Loads,
    times: Times,
    step: float,
    origin: int,
    above: int,
) -> Working[_Sums]:
    """Point k of each survival function is at (k − origin) × step."""
    points = origin + above
    width = max(loads.most, step) / min(_BUCKETS_PER_JOB * len(runs), _MOST_BUCKETS)
    buckets = int(loads.most / width) + len(runs) + 3
    scratch = scratch_for(points)
    weights: dict[Distribution, tuple[int, Floats]] = {}

    def add(sums: _Sums, time: Distribution, load: float, into: _Sums) -> Working[_Sums]:
        if time.variance and time not in weights:
            yield times.lay_out(time)
            weights[time] = times.centred_weights(time, load, step, points, _TAIL)
        first, shares = weights.get(time, (0, np.zeros(0)))
        products = _add_to_all(sums, first, shares, load, round(load / width), into, scratch)
        yield _ADD_WORK + products * _PRODUCT_WORK
        return into

    def empty() -> _Sums:
        none = np.full(buckets, np.inf)
        return _Sums(np.ones((buckets, points)), none, -none)

    def start(sums: _Sums, time: float, load: float) -> _Sums:
        bucket = round(load / width)
        sums.values[bucket, origin + int((time - load) / step) :] = 0.0
        sums.least[bucket] = min(sums.least[bucket], load)
        sums.most[bucket] = max(sums.most[bucket], load)
        return sums

    sums = yield from add(start(empty(), 0.0, 0.0), book.machine.busy, loads.busy, empty())
    for number, job in enumerate(book.jobs):
        for other in np.flatnonzero(loads.releases) if number == book.fixed else ():
            start(sums, book.jobs[other].release, float(loads.releases[other]))
        with_run = yield from add(sums, runs[number], float(loads.runs[number]), empty())
        sums = sums if number >= book.fixed else empty()
        for kind in np.unique(book.setups.kind[:, job.product]):
            yield from add(with_run, book.setups.times[kind], float(loads.setups[kind]), sums)
    return sums


@kernel
def _add_to_all(
    sums: _Sums, first: int, weights: Floats, load: float, shift: int, into: _Sums, scratch: Scratch
) -> int:
    """Lowers `into` to each of the sums with one more time. Returns the products that it took."""
    products = 0
    for bucket in range(len(sums.least) - shift):
        if sums.least[bucket] > sums.most[bucket]:
            continue
        values, target = sums.values[bucket], bucket + shift
        begin, end = 0, len(values)
        while end > 1 and values[end - 1] < _TAIL:
            end -= 1
        while begin + 1 < end and values[begin + 1] > values[0] - _TAIL:
            begin += 1
        if len(weights):
            count = add_time(values[begin:end], weights, scratch)
            accumulate(scratch.sums[:count], scratch.done)
            lower_to(into.values[target], scratch.done[: count + 1], begin + first - 1)
        else:
            lower_to(into.values[target], values[begin:end], begin)
        into.least[target] = min(into.least[target], sums.least[bucket] + load)
        into.most[target] = max(into.most[target], sums.most[bucket] + load)
        products += (end - begin) * (len(weights) + 30)
    return products
