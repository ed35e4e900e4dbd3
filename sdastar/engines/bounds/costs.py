"""What an order costs, at least and at most, when only ranges of position and variance are known.

A normal time at position x with sd s has the quantiles x − tilt × s² + z × s. For each z that is
concave in s. So it is least at one end of a range of s, and no more than its tangent in the
middle, which is greatest at one end. Either way the extreme quantiles are those of one normal
below some time and of another above it. Penalties never fall with time, so the expected penalty
of that spliced distribution bounds the expected penalty of every time in the range.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.normal.arrays import expected_cost
from sdastar.engines.shared.normal_modes import TAIL_SDS, first_breakpoint_from, normal_tails
from sdastar.kernels.jit import Record, Records, kernel


class Grid(NamedTuple):
    """Cell t begins at the position `origin` + t × `step`, and ends where the next begins.

    In it the variance is at least `least[t]` and at most `most[t + 1]`. Neither ever falls.
    """

    origin: float
    step: float
    tilt: float
    least: Floats
    most: Floats


class Box(NamedTuple):
    """Normal times at a position from `early` to `late`, of a variance from `narrow` to `wide`."""

    early: float
    late: float
    narrow: float
    wide: float
    tilt: float


@kernel
def _spliced(
    breakpoints: Records,
    mode: Record,
    left: tuple[float, float],
    right: tuple[float, float],
    at: float,
) -> float:
    """The expected cost at a time that is one normal (mean, sd) up to `at`, then another."""
    total: float = mode.base
    latest = max(left[0] + TAIL_SDS * left[1], right[0] + TAIL_SDS * right[1])
    if latest <= mode.due:
        return total
    earliest = min(left[0] - TAIL_SDS * left[1], right[0] - TAIL_SDS * right[1])
    index, extra = first_breakpoint_from(breakpoints, mode.first, mode.last, earliest), 0.0
    if breakpoints[index].slope != 0 or mode.last - index > 1 or breakpoints[index].bend != 0:
        extra = normal_tails(right[0] - at, right[1])[1] - normal_tails(left[0] - at, left[1])[1]
    total += breakpoints[index].level + breakpoints[index].slope * (left[0] + extra)
    while breakpoints[index].late < latest:
        point = breakpoints[index]
        mean, sd = left if point.late < at else right
        late, over = normal_tails(mean - point.late, sd)
        total += point.jump * late + point.bend * (over + (extra if point.late < at else 0.0))
        index += 1
    return float(total)


@kernel
def least_in(breakpoints: Records, mode: Record, box: Box) -> float:
    position, _, narrow, wide, tilt = box
    if narrow >= wide:
        return expected_cost(breakpoints, mode, position - tilt * wide, wide)
    left = position - tilt * wide, math.sqrt(wide)
    right = position - tilt * narrow, math.sqrt(narrow)
    return _spliced(breakpoints, mode, left, right, position + tilt * left[1] * right[1])


@kernel
def most_in(breakpoints: Records, mode: Record, box: Box) -> float:
    _, position, narrow, wide, tilt = box
    if narrow >= wide:
        return expected_cost(breakpoints, mode, position - tilt * wide, wide)
    low, high = math.sqrt(narrow), math.sqrt(wide)
    middle = (low + high) / 2
    cross = position + tilt * middle * middle
    left, right = (cross - 2 * tilt * middle * low, low), (cross - 2 * tilt * middle * high, high)
    return _spliced(breakpoints, mode, left, right, cross)


@kernel
def least_costs(
    breakpoints: Records, modes: Records, grid: Grid, first_costs: Floats, costs: Floats
) -> None:
    """Per mode and cell, a cost that it pays at least if it ships there or at a later position."""
    for number in range(len(modes)):
        least = math.inf
        for cell in range(costs.shape[1] - 1, -1, -1):
            if least > first_costs[number]:
                position = grid.origin + cell * grid.step
                box = Box(position, position, grid.least[cell], grid.most[cell + 1], grid.tilt)
                least = min(least, least_in(breakpoints, modes[number], box))
            costs[number, cell] = max(least, first_costs[number])
