"""A machine of the relaxed plant as kernels read it, and the least that an order can cost there.

Every time is a working time, and normal or constant. A *mode* is one way to make an order on a
machine: most orders have one, and an order with scrap has one for each range of start quantities.
A *group* holds the modes that need no setup between them.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.shared.normal_modes import (
    MODE,
    TAIL_SDS,
    density,
    first_breakpoint_from,
    normal_tails,
)
from sdastar.engines.shared.variances import Items, longest_and_ratios, variance_range
from sdastar.kernels.jit import Record, Records, fields, kernel

# `order` is the order's place in the relaxed plant, and `units` its start quantity, or 0. The mode
# never costs less than its order does `alone`.
PLANT_MODE = fields(MODE, units="i8", group="i8", release="f8", alone="f8")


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


def sd_range(machine: MachineArrays, means: Floats) -> tuple[Floats, Floats]:
    """The least and the most sd of any sequence that ends at each of these mean times."""
    modes, setups = machine.modes, machine.setups
    longest, least, most = longest_and_ratios(setups["time"], setups["variance"])
    extras = np.array([longest, longest * np.minimum(least, most), longest * most])
    items = Items(modes["run"], modes["variance"], *extras[:, modes["group"]])
    low, high = np.sqrt(np.add(machine.variance, variance_range(items, means - machine.mean)))
    # A wait for a release leaves no variance.
    return low * (not modes["release"].any()), high


@kernel
def least_cost(breakpoints: Records, mode: Record, mean: float, low: float, high: float) -> float:
    """Of a mode that ships at a normal time whose sd is between `low` and `high`.

    A penalty is a sum of steps, each paid once the time passes some point. The chance of passing
    a point after the mean is least at the low sd, and of one before it at the high sd. Growth that
    never ends is convex, so it is cheapest at the low sd throughout. With equal sds this is exact.
    """
    index = first_breakpoint_from(breakpoints, mode.first, mode.last, mean - TAIL_SDS * high)
    point, narrower = breakpoints[index], density(0.0) * (high - low)
    total = mode.base + point.level + point.slope * mean - (point.slope - point.lasting) * narrower
    while point.late < mean + TAIL_SDS * low:
        over, following = mean - point.time, breakpoints[index + 1]
        chance, excess = normal_tails(over, high if over > 0 else low)
        total += point.jump * chance + point.bend * excess
        if over > 0 and high > low:
            convex = following.lasting - point.lasting
            total -= (point.bend - convex) * narrower
            total -= convex * (excess - normal_tails(over, low)[1]) if convex else 0.0
        point, index = following, index + 1
    return float(max(total, mode.alone))


@kernel
def fill_costs(
    breakpoints: Records, mode: Record, means: Floats, low: Floats, high: Floats, costs: Floats
) -> None:
    """`costs[level, cell]`: the mode's least cost at a mean of `means[cell]` or more.

    While the mean is in that cell, the sd is between `low[level, cell]` and `high[cell]`.
    """
    for level in range(len(low)):
        least = math.inf
        for cell in range(len(means) - 1, -1, -1):
            sd = min(low[level, cell], high[cell])
            least = min(least, least_cost(breakpoints, mode, means[cell], sd, high[cell]))
            costs[level, cell] = least
