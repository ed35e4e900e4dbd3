"""The simulator's loops. Each runs over the draws, and is compiled to vector instructions."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Flags, Floats, Ints
from sdastar.kernels.jit import as_int, helper, kernel, vectorised

# Draws are put on a calendar so many at a time, by a loop over the closures that they straddle.
_CHUNK = 256
# Where those are more, each draw finds its own by bisection.
_MOST_CLOSURES = 24
# Beyond so many breakdowns on average, their repairs together are drawn from three moments.
_MOST_BREAKDOWNS = 100.0


class Hours(NamedTuple):
    """A calendar. Work passes closure k if it ends after the working time `passed_at[k]`.

    It begins after that closure if it can begin only after `reached_at[k]`.
    """

    begins: Floats
    ends: Floats
    closed_before: Floats
    passed_at: Floats
    reached_at: Floats


class Breakdowns(NamedTuple):
    """Tables of unit exponential gaps and of repair times, and a repair's raw moments."""

    rate: float
    gaps: Floats
    repairs: Floats
    mean: float
    square: float
    cube: float


class Run(NamedTuple):
    """An operation in each draw, in working time. `waited`: its parts came after its setup."""

    set_up: Floats
    ready: Floats
    start: Floats
    end: Floats
    waited: Flags


@kernel
def look_up(table: Floats, ranks: NDArray[np.uint32], first: int, times: Floats) -> None:
    """The table's values for the ranks from `first` on, and then round from the beginning."""
    later, earlier, rest = ranks[first:], ranks[:first], times[len(ranks) - first :]
    for draw in range(len(later)):
        times[draw] = table[later[draw]]
    for draw in range(len(earlier)):
        rest[draw] = table[earlier[draw]]


@helper
def _scrambled(key: int, size: int) -> int:
    """A number below `size` that looks random: the output function of SplitMix64."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return as_int(bits >> np.uint64(32)) * size >> 32


@helper
def _many_repairs(breakdowns: Breakdowns, expected: float, key: int) -> float:
    """By the Cornish-Fisher expansion, with a normal score from the Box-Muller transform."""
    size = len(breakdowns.gaps)
    radius = math.sqrt(2 * breakdowns.gaps[_scrambled(key, size)])
    score = radius * math.cos(math.pi * (_scrambled(key + 1, size) + 0.5) / size)
    skew = breakdowns.cube / breakdowns.square * (score * score - 1) / 6
    spread = math.sqrt(expected * breakdowns.square) * score
    return max(expected * breakdowns.mean + spread + skew, 0.0)


@kernel
def add_repairs(breakdowns: Breakdowns, first: Floats, seed: int, times: Floats) -> None:
    """`first` is the running time before the first breakdown, as a multiple of its mean."""
    size = len(breakdowns.gaps)
    for draw in range(len(times)):
        expected, arrival = breakdowns.rate * times[draw], first[draw]
        key = (seed + draw) << 10
        if expected > _MOST_BREAKDOWNS:
            times[draw] += _many_repairs(breakdowns, expected, key)
            continue
        while arrival < expected:
            times[draw] += breakdowns.repairs[_scrambled(key, size)]
            arrival += breakdowns.gaps[_scrambled(key + 1, size)]
            key += 2


@vectorised
def extremes(times: Floats) -> tuple[float, float]:
    """Times are never negative, so their bits compare as they do, and those loops vectorise."""
    bits = times.view(np.int64)
    low = high = bits[0]
    for draw in range(len(bits)):
        low, high = min(low, bits[draw]), max(high, bits[draw])
    return np.int64(max(low, 0)).view(np.float64), np.int64(max(high, 0)).view(np.float64)


@vectorised
def moments(times: Floats) -> tuple[float, float]:
    """The mean and the sd. Both are exact if all times are the same."""
    origin, total, squares = times[0], 0.0, 0.0
    for draw in range(len(times)):
        total += times[draw] - origin
        squares += (times[draw] - origin) ** 2
    shift = total / len(times)
    return origin + shift, math.sqrt(max(squares / len(times) - shift * shift, 0.0))


@helper
def _count_below(edges: Floats, time: float) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if edges[middle] < time else (low, middle)
    return low


@kernel
def to_clock(edges: Floats, closed_before: Floats, working: Floats, clock: Floats) -> None:
    """Adds to each working time the closures whose `edges` lie before it."""
    for begin in range(0, len(working), _CHUNK):
        given, found = working[begin : begin + _CHUNK], clock[begin : begin + _CHUNK]
        low, high = extremes(given)
        first, last = _count_below(edges, low), _count_below(edges, high)
        if last - first > _MOST_CLOSURES:
            for draw in range(len(given)):
                found[draw] = given[draw] + closed_before[_count_below(edges, given[draw])]
            continue
        closed = closed_before[first]
        for draw in range(len(given)):
            found[draw] = given[draw] + closed
        for closure in range(first, last):
            edge, closed = edges[closure], closed_before[closure + 1]
            for draw in range(len(given)):
                found[draw] = max(found[draw], given[draw] + closed * (given[draw] > edge))


@kernel
def to_working(hours: Hours, clock: Floats, working: Floats) -> None:
    """The working time that has passed by each clock time."""
    for begin in range(0, len(clock), _CHUNK):
        given, found = clock[begin : begin + _CHUNK], working[begin : begin + _CHUNK]
        low, high = extremes(given)
        first, last = _count_below(hours.ends, low), _count_below(hours.begins, high)
        if last - first > _MOST_CLOSURES:
            for draw in range(len(given)):
                over = _count_below(hours.ends, given[draw])
                closes = hours.begins[over] if over < len(hours.begins) else math.inf
                found[draw] = min(given[draw], closes) - hours.closed_before[over]
            continue
        closed = hours.closed_before[first]
        for draw in range(len(given)):
            found[draw] = given[draw] - closed
        for closure in range(first, last):
            closes, length = hours.begins[closure], hours.ends[closure] - hours.begins[closure]
            for draw in range(len(given)):
                found[draw] -= min(max(given[draw] - closes, 0.0), length)


@kernel
def run_when_ready(free: Floats, setup: Floats, time: Floats, run: Run) -> None:
    """The setup begins once the machine is free, and the run once its parts are `ready` too."""
    set_up, ready, start, end, waited = run
    for draw in range(len(free)):
        set_up[draw] = free[draw] + setup[draw]
    for draw in range(len(free)):
        start[draw] = max(set_up[draw], ready[draw])
    for draw in range(len(free)):
        end[draw] = start[draw] + time[draw]
    for draw in range(len(free)):
        waited[draw] = ready[draw] > set_up[draw]


@kernel
def near_ranks(times: Floats, ranks: Ints, counts: NDArray[np.int32], near: Floats) -> int:
    """Sorts the times into bins, and copies those of the bins that hold these ranks to `near`.

    Gives their number, and changes the ranks to those among them. `counts` must be all 0.
    """
    low, high = extremes(times)
    scale = (len(counts) - 1.5) / (high - low)
    for draw in range(len(times)):
        counts[np.uint32(max(times[draw] - low, 0.0) * scale)] += 1
    below = left_out = 0
    for number in range(len(counts)):
        count, wanted = counts[number], False
        for index in range(len(ranks) if count else 0):
            if below <= ranks[index] < below + count:
                # Negative until all bins have been seen, so that it is not found again.
                ranks[index], wanted = left_out - ranks[index] - 1, True
        below, left_out = below + count, left_out + count * (not wanted)
        counts[number] = wanted
    found = 0
    for draw in range(len(times)):
        near[np.uint32(found)] = times[draw]
        found += counts[np.uint32(max(times[draw] - low, 0.0) * scale)]
    for index in range(len(ranks)):
        ranks[index] = -ranks[index] - 1
    return found
