"""What an order pays at least, as a function of one number that adds up along a sequence.

That number is the *position*: the sum of each setup's and run's *length*, mean + tilt × variance.
Sums of equal position have nearly the same upper quantiles, whichever runs they are made of. A
knapsack recursion takes, for each bucket of positions, the least survival function of
time − position among all sets of runs, each with or without a setup. So it keeps the true tails. A
release lifts the position too, and the recursion starts from each release as well as from time 0.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.distributions.base import Distribution
from sdastar.engines.general.book import Book
from sdastar.engines.general.survival import Scratch, accumulate, add_time, lower_to, scratch_for
from sdastar.engines.general.times import Times, cell_means
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import kernel

# Tails of a smaller chance are cut off, which only lowers the bound.
_TAIL = 1e-6
_ADD_WORK, _PRODUCT_WORK, _ORDER_WORK = 1e-4, 2e-10, 1e-3


class Axis(NamedTuple):
    """The lengths of `busy_for`, of each order's shortest run, and of each kind of setup.

    No run begins before its order's position in `releases`, and no sequence ends after `most`.
    """

    tilt: float
    busy: float
    runs: Floats
    setups: Floats
    releases: Floats
    most: float


class Envelope(NamedTuple):
    """`penalties[order, position // step]` is the least that it pays there or further on."""

    axis: Axis
    penalties: Floats
    step: float


class _Sums(NamedTuple):
    """For each bucket: a survival function, and the least and the most position that it holds."""

    values: Floats
    least: Floats
    most: Floats


def _axis(book: Book, runs: list[Distribution]) -> Axis:
    """Along the line mean + tilt × variance, one upper quantile of the time barely changes."""
    variance = sum(time.variance for time in runs)
    tilt = book.parameters.axis_quantile / (2 * math.sqrt(0.5 * variance)) if variance else 0.0
    (busy,), own, setups = (
        np.array([time.mean + tilt * time.variance for time in times])
        for times in ([book.machine.busy], runs, book.setups.times)
    )
    releases = np.array([order.release if order.amounts[0] else 0.0 for order in book.orders])
    releases[: book.fixed] = 0.0
    sds = np.sqrt(variance * np.minimum(releases / (own.sum() or 1.0), 1.0))
    releases = np.maximum(releases - book.parameters.release_margin * sds, 0.0)
    longest = setups[book.setups.kind].max(axis=0)
    work = own.sum() + sum(longest[order.product] for order in book.orders)
    most = max(busy, releases.max()) + work
    return Axis(tilt, float(busy), own, setups, releases, float(most))


def envelope_of(book: Book, times: Times) -> Working[Envelope]:
    shortest = {mode.order: mode for mode in reversed(book.first_modes())}
    runs = [book.time(shortest[order]) for order in range(len(book.orders))]
    axis = _axis(book, runs)
    variance = book.machine.busy.variance + sum(time.variance for time in runs)
    variance += len(runs) * max(time.variance for time in book.setups.times) / 2
    sd, (below, above) = math.sqrt(variance), book.parameters.envelope_sds
    most_points, most_cells = book.parameters.envelope_size
    step = max(axis.most / most_cells, (below + above) * sd / most_points, 1e-9)
    origin = int(min(axis.tilt * variance + below * sd, axis.most) / step) + 8
    sums = yield from _sums(book, runs, axis, times, step, origin, int(above * sd / step) + 8)

    # Later than the last rise of a penalty, all positions are alike.
    capped_at = max(order.penalty.capped_at for order in book.orders)
    cells = int(min(axis.most, capped_at + origin * step) / step) + 2
    values = np.full((cells, sums.values.shape[1]), np.inf)
    for row, least, most in zip(*sums, strict=True):
        if least <= most:
            first, last = (min(int(max(end, 0) / step), cells - 1) for end in (least, most))
            np.minimum(values[first : last + 1], row, out=values[first : last + 1])
    reached = np.isfinite(values[:, 0])
    masses = -np.diff(np.where(reached[:, None], values, 0.0), append=0.0)
    penalties = np.zeros((len(book.orders), cells))
    for row, order in zip(penalties, book.orders, strict=True):
        # Cell k of the penalty begins at the time (k − 1) × step.
        means = np.append(np.zeros(origin - 1), cell_means(order.penalty, step, sum(masses.shape)))
        windows = np.lib.stride_tricks.sliding_window_view(means, masses.shape[1])[:cells]
        paid = np.where(reached, np.einsum("ij,ij->i", windows, masses), np.inf)
        row[:] = np.minimum.accumulate(paid[::-1])[::-1]
        row[np.isinf(row)] = paid[reached][-1]
        yield _ORDER_WORK + masses.size * 4 * _PRODUCT_WORK
    return Envelope(axis, penalties, step)


def _sums(
    book: Book,
    runs: list[Distribution],
    axis: Axis,
    times: Times,
    step: float,
    origin: int,
    above: int,
) -> Working[_Sums]:
    """Point k of each survival function is at (k − origin) × step."""
    points = origin + above
    per_order, most = book.parameters.buckets
    width = max(axis.most, step) / min(per_order * len(runs), most)
    buckets = int(axis.most / width) + len(runs) + 3
    scratch = scratch_for(points)
    weights: dict[Distribution, tuple[int, Floats]] = {}

    def add(sums: _Sums, time: Distribution, length: float, into: _Sums) -> Working[_Sums]:
        if time.variance and time not in weights:
            yield times.lay_out(time)
            weights[time] = times.centred_weights(time, length, step, points, _TAIL)
        first, shares = weights.get(time, (0, np.zeros(0)))
        products = _add_to_all(sums, first, shares, length, round(length / width), into, scratch)
        yield _ADD_WORK + products * _PRODUCT_WORK
        return into

    def empty() -> _Sums:
        none = np.full(buckets, np.inf)
        return _Sums(np.ones((buckets, points)), none, -none)

    def start(sums: _Sums, time: float, position: float) -> _Sums:
        bucket = round(position / width)
        sums.values[bucket, origin + int((time - position) / step) :] = 0.0
        sums.least[bucket] = min(sums.least[bucket], position)
        sums.most[bucket] = max(sums.most[bucket], position)
        return sums

    sums = yield from add(start(empty(), 0.0, 0.0), book.machine.busy, axis.busy, empty())
    for number, order in enumerate(book.orders):
        for other in np.flatnonzero(axis.releases) if number == book.fixed else ():
            start(sums, book.orders[other].release, float(axis.releases[other]))
        with_run = yield from add(sums, runs[number], float(axis.runs[number]), empty())
        sums = sums if number >= book.fixed else empty()
        for kind in np.unique(book.setups.kind[:, order.product]):
            yield from add(with_run, book.setups.times[kind], float(axis.setups[kind]), sums)
    return sums


@kernel
def _add_to_all(
    sums: _Sums,
    first: int,
    weights: Floats,
    length: float,
    shift: int,
    into: _Sums,
    scratch: Scratch,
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
        into.least[target] = min(into.least[target], sums.least[bucket] + length)
        into.most[target] = max(into.most[target], sums.most[bucket] + length)
        products += (end - begin) * (len(weights) + 30)
    return products
