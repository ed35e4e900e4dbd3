"""Modes whose runs are normal or constant, and their penalties as kernels read them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sdastar.core.order import Order
from sdastar.core.order_costs import OrderCosts
from sdastar.distributions.normal import Normal, just_after
from sdastar.engines.shared.quantities import Range
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, fields, helper, kernel, records

# A tolerance that kernels need compiled in: beyond so many sd, a chance of 4e-11 counts as none.
TAIL_SDS = 6.5

# `run` and `variance` are the run's moments. The mode costs `base` up to the time `due`, and `most`
# at worst. Its breakpoints are `first` to `last`, and their levels leave the base out.
MODE = fields(
    order="i8", first="i8", last="i8", run="f8", variance="f8", due="f8", base="f8", most="f8"
)
# A `WorkingPenalty`'s breakpoint. Just before it, the penalty is `level` + `slope` × t. From there
# on no slope is under `lasting`. `late` is `time` with room for rounding. The last is at infinity.
BREAKPOINT = fields(
    time="f8", late="f8", jump="f8", bend="f8", level="f8", slope="f8", lasting="f8"
)

_MOST_BREAKPOINTS = 1_000_000
_END = np.array([[math.inf], [0.0], [0.0]])
_MODE_WORK, _CALENDAR_WORK, _DRIFT_WORK = 1e-5, 4e-5, 4e-4


class Mode(NamedTuple):
    """One way to make the order at this place in a list. `quantities` is None without scrap."""

    order: int
    run: Normal
    quantities: Range | None = None


def mode_table(modes: list[Mode], kind: np.dtype[np.void] = MODE) -> Records:
    """With their orders and runs. `add_penalties` fills in the other fields of `MODE`."""
    table = records(len(modes), kind)
    table["order"] = [mode.order for mode in modes]
    table["run"] = [mode.run.mean for mode in modes]
    table["variance"] = [mode.run.variance for mode in modes]
    return table


def add_penalties(
    table: Records, modes: list[Mode], orders: list[Order], paying: OrderCosts
) -> Working[tuple[Records, bool]]:
    """Returns the breakpoints, and whether they are exact up to the horizon or only a bound."""
    machine, horizon, flow = paying.machine, paying.horizon, paying.machine.time_prices.flow
    growing = sum(orders[mode.order].penalty.rate + flow > 0 for mode in modes)
    calendar = paying.calendar
    paying = paying._replace(stride=1 + calendar.passed(horizon) * growing // _MOST_BREAKPOINTS)
    parts, costs = [_END[:, :0]], []
    for place, its_modes in itertools.groupby(modes, key=lambda mode: mode.order):
        late = paying.of(orders[place])
        for _, _, quantities in its_modes:
            penalty, extra, most = late, 0.0, paying.most(orders[place])
            if quantities:
                scrap, short, extra = quantities.scrap, quantities.short, quantities.extra_cost
                penalty = late.mixed(paying.if_short(scrap), short)
                most += short * max(scrap.short_penalty - most, 0)
            parts += [np.array([penalty.times, penalty.jumps, penalty.bends]), _END]
            costs.append((extra + penalty.constant, extra + most))
            yield _MODE_WORK + _CALENDAR_WORK * bool(len(calendar) or quantities)
        yield _DRIFT_WORK * bool(machine.drift)
    times, jumps, bends = np.concatenate(parts, axis=1)
    points = records(len(times), BREAKPOINT)
    points["time"], points["late"] = times, just_after(times)
    points["jump"], points["bend"] = jumps, bends
    _add_up(points)
    table["base"], table["most"] = np.reshape(costs, (-1, 2)).T
    table["last"] = np.flatnonzero(times == math.inf)
    table["first"][1:] = table["last"][:-1] + 1
    table["due"] = points["late"][table["first"]]
    return points, paying.stride == 1


@kernel
def _add_up(breakpoints: Records) -> None:
    """Set the levels and slopes from the jumps and bends."""
    level, slope = 0.0, 0.0
    for point in breakpoints:
        point.level, point.slope = level, slope
        if point.time == math.inf:
            level, slope = 0.0, 0.0
        else:
            level, slope = level + (point.jump - point.bend * point.time), slope + point.bend
    for point in breakpoints[::-1]:
        slope = point.slope if point.time == math.inf else min(slope, point.slope)
        point.lasting = slope


@helper
def first_breakpoint_from(breakpoints: Records, low: int, high: int, time: float) -> int:
    """Of a mode's breakpoints, `low` to `high`, the first that `time` has not passed."""
    while high - low > 2:
        middle = (low + high) // 2
        if breakpoints[middle].late < time:
            low = middle + 1
        else:
            high = middle
    while breakpoints[low].late < time:
        low += 1
    return low


@helper
def chance_below(z: float) -> float:
    return 0.5 * math.erfc(-z * 0.7071067811865476)


@helper
def density(z: float) -> float:
    return 0.3989422804014327 * math.exp(-0.5 * z * z)


@helper
def normal_tails(over: float, sd: float) -> tuple[float, float]:
    """P(X > 0) and E max(X, 0) for a normal X of mean `over`."""
    if abs(over) >= TAIL_SDS * sd:
        return (1.0, over) if over > 0 else (0.0, 0.0)
    chance = chance_below(over / sd)
    return chance, over * chance + sd * density(over / sd)
