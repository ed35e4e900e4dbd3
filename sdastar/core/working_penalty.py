"""What an order pays, as a function of the working time at which it ships.

Evaluation and every engine read a penalty in this form, so that none of them sees a calendar:

    f(t) = constant + Σ over the breakpoints before t of [jump + bend × (t − time)].

The price of flow time is part of it, as a penalty that grows from time 0 on. A growing penalty goes
on growing while the machine is closed, which takes no working time. So each closure is one more
jump. `risk` in the evaluator is the plain statement of the same, in clock time.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.penalties import PenaltyCurve
from sdastar.distributions.normal import just_after


class Corner(NamedTuple):
    """After this clock time, a penalty rises by `jump`, and its slope changes by `bend`."""

    time: float
    jump: float
    bend: float


def corners(curve: PenaltyCurve, flow: float = 0.0) -> list[Corner]:
    """Of a penalty and the price of flow time, in order of time and with one for each time."""
    jumps: dict[float, float] = {}
    for time, amount in zip(curve.times, curve.amounts, strict=True):
        jumps[time] = jumps.get(time, 0.0) + amount
    bends = {curve.deadline: curve.rate}
    bends[curve.until] = bends.get(curve.until, 0.0) - curve.rate
    bends[0.0] = bends.get(0.0, 0.0) + flow
    times = {*jumps, *(time for time, bend in bends.items() if bend and time < math.inf)}
    return [Corner(time, jumps.get(time, 0.0), bends.get(time, 0.0)) for time in sorted(times)]


class WorkingPenalty(NamedTuple):
    """The breakpoints are in order of time. A jump is paid only beyond `just_after` its time."""

    constant: float
    times: Floats
    jumps: Floats
    bends: Floats

    @property
    def due(self) -> float:
        """When it first rises; infinite if it never does."""
        return just_after(float(self.times[0])) if len(self.times) else math.inf

    @property
    def capped_at(self) -> float:
        """When it last rises; infinite if it grows for ever."""
        if math.fsum(self.bends) > 0:
            return math.inf
        return just_after(float(self.times[-1])) if len(self.times) else 0.0

    def rise(self, time: float) -> float:
        """f(time), less the constant."""
        passed = just_after(self.times) < time
        return float((self.jumps + self.bends * (time - self.times))[passed].sum())

    def between(self, low: float, high: float = math.inf) -> "WorkingPenalty":
        """The same from `low` to `high`. What is paid before `low` goes into the constant."""
        first = int(just_after(self.times).searchsorted(low))
        kept = slice(first, self.times.searchsorted(high, side="right"))
        table = np.array([self.times[kept], self.jumps[kept], self.bends[kept]])
        if slope := math.fsum(self.bends[:first]):
            table = np.column_stack([(low, 0.0, slope), table])
        return _in_order(self.constant + self.rise(low) if first else self.constant, table)

    def mixed(self, if_short: "WorkingPenalty", short: float) -> "WorkingPenalty":
        """What the order pays on average, where `short` is its chance of too few good units."""
        times = np.append(self.times, if_short.times)
        jumps = np.append((1 - short) * self.jumps, short * if_short.jumps)
        bends = np.append((1 - short) * self.bends, short * if_short.bends)
        constant = (1 - short) * self.constant + short * if_short.constant
        return _in_order(constant, np.array([times, jumps, bends]))


def in_working_time(
    curve: PenaltyCurve,
    calendar: Calendar,
    flow: float = 0.0,
    horizon: float = math.inf,
    stride: int = 1,
) -> WorkingPenalty:
    """Exact up to the working time `horizon`, and never too high beyond it.

    With a `stride`, so many closures are charged together at the last of them. That makes fewer
    breakpoints, and can only understate a cost.
    """
    table = np.array(corners(curve, flow), float).reshape(-1, 3).T
    if not len(calendar):
        return WorkingPenalty(0.0, *table)
    table[0] = calendar.working(table[0])
    if curve.rate or flow:
        table = np.append(table, _closures(curve, calendar, flow, horizon, stride), axis=1)
    return _in_order(0.0, table)


def _closures(
    curve: PenaltyCurve, calendar: Calendar, flow: float, horizon: float, stride: int
) -> Floats:
    """What growth adds while the machine is closed, as rows of time, jump and bend."""
    late = np.minimum(calendar.ends, curve.until) - np.maximum(calendar.begins, curve.deadline)
    amounts = curve.rate * late.clip(0) + flow * (calendar.ends - calendar.begins)
    inside = np.flatnonzero(amounts > 0)
    charged = np.zeros(len(inside), bool)
    charged[stride - 1 : inside.searchsorted(calendar.passed(horizon)) : stride] = True
    # A cap must be reached in full, so what lies past the horizon is one last jump.
    charged[-1:] = True
    paid = np.cumsum(amounts[inside])[charged]
    table = np.zeros((3, len(paid)))
    table[0], table[1] = calendar.places[inside[charged]], paid
    table[1, 1:] -= paid[:-1]
    return table


def _in_order(constant: float, table: Floats) -> WorkingPenalty:
    return WorkingPenalty(constant, *table[:, table[0].argsort(kind="stable")])
