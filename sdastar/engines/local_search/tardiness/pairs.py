"""Improves two identical machines together: their jobs form one list, which is always split best.

A sweep goes once along the list and tries moves that begin at each place. The rows of the split
before a move and behind it stay valid, so a move is priced by the rows that it spans. Most moves
fail sooner, on an estimate that takes the two machines as one of double speed.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Ints
from sdastar.engines.local_search.randomness import Generator, below, exponential, uniform
from sdastar.engines.local_search.tardiness.splits import (
    Band,
    after,
    backward,
    before,
    forward,
    least_load,
    least_sum,
    tardiness,
)
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, whole

# These go by place, and are sums over the jobs before it. `cost` and `slope` are estimates.
SUMS = fields(total="i8", cost="f8", slope="f8")

_TRIES = 14
# In units of the mean rate × the mean run: the temperature, and how far an estimate may be off.
_HEAT, _DOUBT = 0.002, 0.2
_WORK_OF_TRY, _WORK_OF_ROW = 30, 60


class Pair(NamedTuple):
    """`listed` and `sums` go by place. `trial` is scratch space. `scale` is a typical cost."""

    jobs: Records
    band: Band
    listed: Ints
    trial: Ints
    sums: Records
    random: Generator
    scale: float


class Move(NamedTuple):
    """With `down` 1, the job at `first` goes to `last`; with `up` 1, the other way; or both."""

    first: int
    last: int
    down: int
    up: int


@helper
def _estimate(job: Record, total: int) -> float:
    return tardiness(job, 0.5 * total + 0.75 * job.run)


@helper
def _add_up(pair: Pair, begin: int, end: int) -> None:
    for place in range(begin, end):
        job, earlier, sums = pair.jobs[pair.listed[place]], pair.sums[place], pair.sums[place + 1]
        cost = _estimate(job, earlier.total)
        sums.total, sums.cost = earlier.total + job.run, earlier.cost + cost
        sums.slope = earlier.slope + 0.5 * job.rate * (cost > 0)


@helper
def _promising(pair: Pair, move: Move) -> bool:
    """By the estimate. Of the many moves that it sees no gain in, few long ones are worth a try."""
    sums, (first, last, down, up), most = pair.sums, move, _DOUBT * pair.scale
    early, late = pair.jobs[pair.listed[first]], pair.jobs[pair.listed[last]]
    begin, end, shift = first + down, last + 1 - up, up * late.run - down * early.run
    change = sums[first].cost - sums[last + 1].cost + up * _estimate(late, sums[first].total)
    change += down * _estimate(early, sums[last + 1].total - early.run)
    tangent = sums[end].cost - sums[begin].cost + shift * (sums[end].slope - sums[begin].slope)
    if change + max(tangent, 0.0) > most:
        return False
    for place in range(begin, end):
        change += _estimate(pair.jobs[pair.listed[place]], sums[place].total + shift)
    gains = change < -1e-4 * pair.scale
    return gains or (change <= most and uniform(pair.random) * (last - first + 3) < 1)


@helper
def _price(pair: Pair, move: Move, limit: float) -> float:
    """The cost of the best split after the move, which it spells out in `trial`."""
    (first, last, down, up), listed, trial = move, pair.listed, pair.trial
    for place in range(first + up, last + 1 - down):
        trial[place] = listed[place + down - up]
    if up:
        trial[first] = listed[last]
    if down:
        trial[last] = listed[first]
    row, total = before(pair.band, first), pair.sums[first].total
    for place in range(first, last + 1):
        job, scratch = pair.jobs[trial[place]], before(pair.band, len(listed) + 1 + (place & 1))
        forward(pair.band, row, scratch, total, job)
        row, total = scratch, total + job.run
    return least_sum(pair.band, row, after(pair.band, last + 1), limit)


@helper
def _assign(pair: Pair, size: int, machines: tuple[int, int]) -> None:
    """Trace the best split back from its end. Ties fall at random, to keep the search moving."""
    band, total = pair.band, pair.sums[size].total
    edge, best = before(band, size), 0
    for index in range(len(band.ramp)):
        if band.costs[edge + index] < band.costs[edge + best]:
            best = index
    load = least_load(band, total) + best
    for place in range(size - 1, -1, -1):
        job, earlier = pair.jobs[pair.listed[place]], pair.sums[place].total
        cell = before(band, place) + load - least_load(band, earlier)
        first = band.costs[cell - job.run] + tardiness(job, load)
        second = band.costs[cell] + tardiness(job, total - load)
        if first < second or (first == second and below(pair.random, 2)):
            load -= job.run
            job.machine, job.start = machines[0], load
        else:
            job.machine, job.start = machines[1], earlier - load
        total = earlier


@kernel
def sweep(pair: Pair, size: int, machines: tuple[int, int]) -> int:
    """Give the first `size` jobs of the list new machines and starts. Returns the work."""
    band, random, rows = pair.band, pair.random, 2 * size
    _add_up(pair, whole(0), size)
    for index in range(len(band.ramp)):
        band.costs[after(band, size) + index] = 0
    for place in range(size - 1, -1, -1):
        backward(band, place, pair.sums[place].total, pair.jobs[pair.listed[place]])
    cost = float(band.costs[after(band, 0) + len(band.ramp) // 2])
    for first in range(size):
        for _ in range(_TRIES if first < size - 1 else 0):
            last = first + 1 + below(random, min(2 << below(random, 7), size - 1 - first))
            kind = below(random, 3)
            move = Move(first, last, whole(kind != 0), whole(kind != 1))
            if not _promising(pair, move):
                continue
            rows += last - first + 2
            found = _price(pair, move, cost + _HEAT * pair.scale * exponential(random))
            if found < math.inf:
                cost, rows = found, rows + last - first + size // 16
                for place in range(first, last + 1):
                    pair.listed[place] = pair.trial[place]
                _add_up(pair, first, size)
                for place in range(last, first, -1):
                    backward(band, place, pair.sums[place].total, pair.jobs[pair.listed[place]])
        job = pair.jobs[pair.listed[first]]
        forward(band, before(band, first), before(band, first + 1), pair.sums[first].total, job)
    _assign(pair, size, machines)
    return _WORK_OF_ROW * rows + _WORK_OF_TRY * _TRIES * size
