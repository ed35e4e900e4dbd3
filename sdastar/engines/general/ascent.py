"""Subgradient ascent on the multipliers, with Kingma and Ba's steps (Adam).

Each multiplier moves along the mean of its recent slopes, divided by their root mean square.
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.relaxation import Events, Network, Values, fill, trace
from sdastar.kernels.jit import Records, fields, helper, kernel

# An order's multiplier u has no `group`, which is then −1.
# A π has a group, and the blocks from `begin` up to `end`.
MULTIPLIER = fields(
    order="i4", group="i4", begin="i4", end="i4", least="f8", most="f8",
    value="f8", mean="f8", slope="f8", momentum="f8", square="f8",
)  # fmt: skip

# The share of a new slope in the momentum and in the mean square.
_MOMENTUM, _SQUARE = 0.3, 0.005


class StepSizes(NamedTuple):
    """Steps shrink from `first` to `last` over the `rounds`. A π takes `cut_share` of each."""

    first: float
    last: float
    rounds: int
    cut_share: float


class Dual(NamedTuple):
    """Paths start in `cell`, with campaigns of the groups `under_way`."""

    multipliers: Records
    prices: Events
    counts: Events
    flows: Floats
    cell: int
    under_way: Ints


@kernel
def ascend(
    network: Network, values: Values, dual: Dual, steps: StepSizes, begin: int, end: int
) -> None:
    """Makes these rounds. A multiplier's `mean` is over about the last twentieth of them all."""
    first, last, rounds, cut_share = steps
    for number in range(begin, end):
        _set_slopes(network, values, dual)
        step = first * (last / first) ** (number / rounds)
        for each in dual.multipliers:
            each.momentum += _MOMENTUM * (each.slope - each.momentum)
            each.square += max(_SQUARE, 1 / (number + 1)) * (each.slope**2 - each.square)
            move = step * each.momentum / np.sqrt(each.square + 0.01)
            move *= 1.0 if each.group < 0 else cut_share
            each.value = min(max(each.value + move, each.least), each.most)
            each.mean += min(20 / rounds, 1.0) * (each.value - each.mean)


@kernel
def set_prices(multipliers: Records, prices: Events) -> None:
    _clear(prices)
    for each in multipliers:
        if each.group < 0:
            prices.ending[0, each.order] -= each.value
        elif each.value:
            prices.ending[each.begin, each.order] += each.value
            prices.ending[each.end, each.order] -= each.value
            prices.entering[0, each.group] -= each.value
            prices.entering[each.end, each.group] += each.value
            prices.leaving[0, each.group] += each.value
            prices.leaving[each.begin, each.group] -= each.value
    _accumulate(prices)


@helper
def _set_slopes(network: Network, values: Values, dual: Dual) -> None:
    counts, block = dual.counts, network.blocks[dual.cell]
    set_prices(dual.multipliers, dual.prices)
    fill(network, dual.prices, values, dual.cell, len(network.rows))
    _clear(counts)
    for group in dual.under_way:
        counts.entering[block + 1, group] += 1
    dual.flows[dual.cell, dual.under_way[0]] = 1.0
    trace(network, values, dual.flows, counts)
    _accumulate(counts)
    for each in dual.multipliers:
        inside = counts.ending[each.end, each.order] - counts.ending[each.begin, each.order]
        if each.group < 0:
            each.slope = 1 - inside
        else:
            entered = counts.entering[each.end, each.group]
            each.slope = inside - entered + counts.leaving[each.begin, each.group]


@kernel
def _clear(events: Events) -> None:
    for table in events:
        for row in table:
            for k in range(len(row)):
                row[k] = 0.0


@kernel
def _accumulate(events: Events) -> None:
    for table in events:
        for block in range(1, len(table)):
            row, before = table[block], table[block - 1]
            for k in range(len(row)):
                row[k] += before[k]
