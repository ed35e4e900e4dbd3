"""A machine of the relaxed plant as kernels read it, and the least that an order can cost there.

Every time is a working time, and normal or constant. A *mode* is one way to make an order on a
machine: most orders have one, and an order with scrap has one for each range of start quantities.
A *group* holds the modes that need no setup between them.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.normal.arrays import REACH
from sdastar.kernels.jit import Record, Records, fields, helper, kernel

# `order` is the order's place in the relaxed plant, and `units` its start quantity, or 0.
# `mean` and `variance` are the run's. The penalty's breakpoints are `first` up to `last`.
# With the chance `short` the order is short, and pays the penalty whose breakpoints follow those,
# up to `last_if_short`. The mode costs `constant` besides, and never less than `least` in all.
MODE = fields(
    order="i8", units="i8", group="i8", first="i8", last="i8", last_if_short="i8",
    mean="f8", variance="f8", release="f8", short="f8", constant="f8", least="f8",
)  # fmt: skip
SETUP = fields(mean="f8", variance="f8", cost="f8")


class MachineArrays(NamedTuple):
    """`setups[old, new]` goes by group, with a last row for a machine set up for none of them.

    The machine is free at a time of this `mean` and `variance`, set up for `group`. A sequence of
    the relaxation ends, on average, by the `horizon`.
    """

    modes: Records
    setups: Records
    breakpoints: Records
    group: int
    mean: float
    variance: float
    horizon: float


@helper
def _normal_tails(over: float, sd: float) -> tuple[float, float]:
    """P(X > 0) and E max(X, 0) for a normal X of mean `over`."""
    if abs(over) >= REACH * sd:
        return (1.0, over) if over > 0 else (0.0, 0.0)
    z = over / sd
    chance = 0.5 * math.erfc(-z * 0.7071067811865476)
    return chance, over * chance + sd * 0.3989422804014327 * math.exp(-0.5 * z * z)


@kernel
def _least_penalty(
    breakpoints: Records, first: int, last: int, mean: float, low: float, high: float
) -> float:
    """The least penalty for shipping at a normal time whose sd is between `low` and `high`.

    A penalty is a sum of steps, each paid once the time passes some point. The chance of passing
    a point after the mean is least at the low sd, and of one before it at the high sd. Growth that
    never ends is convex, so it is cheapest at the low sd throughout. With equal sds this is exact.
    """
    total, convex = 0.0, breakpoints[last].slope > 0
    for number in range(first, last):
        point = breakpoints[number]
        if point.late >= mean + REACH * low:
            break
        over = mean - point.time
        sd = high if over > 0 else low
        chance, excess = _normal_tails(over, sd)
        if convex and sd > low and point.bend != 0:
            excess = _normal_tails(over, low)[1]
        else:
            excess -= 0.3989422804014327 * (sd - low)
        total += point.jump * chance + point.bend * excess
    return total


@kernel
def least_cost(breakpoints: Records, mode: Record, mean: float, low: float, high: float) -> float:
    """Of a mode that ships at a normal time whose sd is between `low` and `high`."""
    penalty = _least_penalty(breakpoints, mode.first, mode.last, mean, low, high)
    if mode.short > 0:
        if_short = _least_penalty(breakpoints, mode.last + 1, mode.last_if_short, mean, low, high)
        penalty += mode.short * (if_short - penalty)
    return float(max(mode.constant + penalty, mode.least))


@kernel
def fill_costs(
    machine: MachineArrays, times: Floats, low: Floats, high: Floats, costs: Floats
) -> None:
    """`costs[mode, level, cell]`: the least cost at a mean of `times[cell]` or more.

    While the mean is in that cell, the sd is between `low[level, cell]` and `high[cell]`.
    """
    for number in range(len(machine.modes)):
        mode = machine.modes[number]
        for level in range(len(low)):
            least = math.inf
            for cell in range(len(times) - 1, -1, -1):
                sd = min(low[level, cell], high[cell])
                least = min(
                    least, least_cost(machine.breakpoints, mode, times[cell], sd, high[cell])
                )
                costs[number, level, cell] = least
