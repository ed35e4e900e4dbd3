"""Penalties in working time, so that the search never sees a calendar."""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.penalties import PenaltyCurve
from sdastar.distributions.normal import just_after
from sdastar.kernels.jit import Records, fields, kernel, records

# After `time` a penalty rises by `jump`, and its slope by `bend`. Just before, it is
# `level` + `slope` × t. `late` is `time` with room for rounding. A penalty's last breakpoint
# lies at infinity.
BREAKPOINT = fields(time="f8", late="f8", jump="f8", bend="f8", level="f8", slope="f8")

_MOST_BREAKPOINTS = 1_000_000


def breakpoints_of(
    curves: list[PenaltyCurve], calendar: Calendar, horizon: float
) -> tuple[Records, list[int], bool]:
    """All orders' breakpoints, where each order's begin, and whether they are the whole truth.

    Closed hours add to a growing penalty in no working time, so each is a jump. Where those are
    too many, several are charged together at the last of them, which can only understate a cost.
    """
    corners = [(n, *corner) for n, curve in enumerate(curves) for corner in _corners(curve)]
    table = np.array(corners, float).reshape(-1, 4).T.copy()
    finite = table[1] < math.inf
    table[1, finite] = calendar.working(table[1, finite])
    growing = [n for n, curve in enumerate(curves) if curve.rate] if len(calendar) else []
    closures = calendar.passed(horizon)
    stride = 1 + closures * len(growing) // _MOST_BREAKPOINTS
    jumps = [_closed_hours(n, curves[n], calendar, closures, stride) for n in growing]
    table = np.concatenate([table, *jumps], axis=1)
    owners, times, amounts, bends = table[:, np.lexsort((table[1], table[0]))]
    breakpoints = records(len(times), BREAKPOINT)
    breakpoints["time"], breakpoints["late"] = times, just_after(times)
    breakpoints["jump"], breakpoints["bend"] = amounts, bends
    add_up(breakpoints)
    return breakpoints, np.searchsorted(owners, np.arange(len(curves) + 1)).tolist(), stride == 1


@kernel
def add_up(breakpoints: Records) -> None:
    """Set the levels and slopes from the jumps and bends."""
    level, slope = 0.0, 0.0
    for point in breakpoints:
        point.level, point.slope = level, slope
        if point.time == math.inf:
            level, slope = 0.0, 0.0
        else:
            level, slope = level + (point.jump - point.bend * point.time), slope + point.bend


def _corners(curve: PenaltyCurve) -> list[tuple[float, float, float]]:
    """Clock time, jump and bend."""
    corners = [(time, amount, 0.0) for time, amount in zip(curve.times, curve.amounts, strict=True)]
    if curve.rate:
        corners.append((curve.deadline, 0.0, curve.rate))
        corners += [(curve.until, 0.0, -curve.rate)] if curve.until < math.inf else []
    return [*corners, (math.inf, 0.0, 0.0)]


def _closed_hours(
    owner: int, curve: PenaltyCurve, calendar: Calendar, closures: int, stride: int
) -> Floats:
    """What a growing penalty adds in each closure, as rows of owner, time, jump and bend."""
    closed = np.minimum(calendar.ends, curve.until) - np.maximum(calendar.begins, curve.deadline)
    inside = np.flatnonzero(closed > 0)
    # A cap must be reached in full, so what lies past the horizon is one last jump.
    charged = np.zeros(len(inside), bool)
    charged[stride - 1 : np.searchsorted(inside, closures) : stride] = charged[-1:] = True
    table = np.zeros((4, int(charged.sum())))
    table[0], table[1] = owner, calendar.places[inside[charged]]
    paid = np.cumsum(closed[inside])[charged] * curve.rate
    table[2] = paid
    table[2, 1:] -= paid[:-1]
    return table
