"""The relaxed problem as a network over positions, and its cheapest paths.

"Each order once" is replaced by a Lagrange multiplier u_j, which a path earns each time that it
makes order j. With c_j(x) the least cost of j at position x, and l the length of a step,

    V(j, x) = c_j(x) − u_j + min(0, min over k of setup cost(j, k) + V(k, x + l(j, k)))

and Σ u_j + V(start, 0) is a lower bound, for any u_j up to the cost of rejecting j. This is the
state-space relaxation of Abdul-Razaq and Potts, as Ibaraki and Nakamura, and Tanaka, use it.

V has a row of cells for each mode. Other rows are *hubs*, at which nothing ships. They let all
changes of product share their arcs.

A step seldom fills whole cells, so it may end in either of two. Always taking the earlier would
gain half a cell a step. So the rounding error has multipliers too: a path pays for the part of a
cell that it rounds off, and earns a whole cell's worth when it rounds up. A true sequence is never
a whole cell behind its position. As long as these multipliers do not rise along the axis, it pays
less in all than the multiplier of its first cell, and that much is taken off the bound.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.shared.vectors import (
    WIDTH,
    load,
    lowered,
    plus,
    repeated,
    shifted,
    store,
    times,
)
from sdastar.kernels.jit import Record, Records, fields, helper, kernel

# A row has `cells` values from `at` on. `order` is NO_ORDER in a hub. `stop` is the cost of ending
# the path there. No arc into the row is shorter than `lead`; with `rounds`, one may round up.
# While values are computed, `known` is the first cell done, and `ahead` its value before rounding.
ROW = fields(
    at="i8", cells="i8", lead="i8", order="i8", first_arc="i8", end_arc="i8", known="i8",
    stop="f8", ahead="f8", rounds="?",
)  # fmt: skip
# An arc leaves the cells from `begin` up to `end`, and arrives in row `to`, `length` cells and a
# `part` of one later. From cell 0 it would arrive at the value `source`. A row's arcs that end
# last come first.
ARC = fields(to="i4", length="i4", begin="i4", end="i4", source="i8", part="f8", cost="f8")
NO_ORDER = NO_ARC = -1


class Network(NamedTuple):
    """A row comes after the hubs that it leads to. `stride` is the shortest run, in cells.

    `rounding` has the multipliers on rounding. Before and after them, and each row, there is room
    for a vector.
    """

    rows: Records
    arcs: Records
    costs: Floats
    values: Floats
    rounding: Floats
    stride: int


def vectors_in_a_pass(network: Network) -> float:
    """About how many vectors `compute_values` handles. A row's own count as three arcs'."""
    rows, arcs = network.rows, network.arcs
    at_once = np.maximum(rows["lead"] // network.stride, 1) * network.stride
    per_cell = np.ceil(at_once / WIDTH) / at_once
    of_arcs = np.repeat(per_cell, rows["end_arc"] - rows["first_arc"])
    return float(3 * per_cell @ rows["cells"] + of_arcs @ (arcs["end"] - arcs["begin"]))


@helper
def _compute_cells(network: Network, row: Record, multiplier: float, begin: int) -> None:
    """The last vector reaches below `begin`. What it writes there is computed again in time."""
    for cell in range(row.known - WIDTH, begin - WIDTH, -WIDTH):
        least = repeated(row.stop)
        for number in range(row.first_arc, row.end_arc):
            arc = network.arcs[np.uint64(number)]
            if cell >= arc.end:
                break
            if cell + WIDTH > arc.begin:
                paid = times(load(network.rounding, WIDTH + cell + arc.length), repeated(arc.part))
                onward = plus(load(network.values, arc.source + cell), repeated(arc.cost))
                least = lowered(least, plus(onward, paid), arc.begin - cell, arc.end - cell)
        if row.order != NO_ORDER:
            least = plus(least, plus(load(network.costs, row.at + cell), repeated(-multiplier)))
        store(network.values, row.at + cell, least)
        if row.rounds:
            earned = times(load(network.rounding, WIDTH + cell), repeated(-1.0))
            later = plus(shifted(least, row.ahead), earned)
            row.ahead = network.values[row.at + max(cell, begin)]
            store(network.values, row.at + cell, lowered(least, later, 0, WIDTH))


@kernel
def compute_values(network: Network, multipliers: Floats, frontier: int, cells: int) -> int:
    """V, for about so many cells back from `frontier`. Returns the new frontier, which ends at 0.

    A pass begins at the number of cells. A row waits until it is needed, so its loops are long.
    """
    if frontier == len(network.rounding) - 2 * WIDTH:
        for row in network.rows:
            row.known, row.ahead = row.cells, row.stop
    until = max(frontier - cells, 0)
    while frontier > until:
        frontier = max(frontier - network.stride, 0)
        for row in network.rows:
            needed = frontier == 0 or row.known - row.lead > frontier - network.stride
            if needed and row.known > frontier:
                _compute_cells(network, row, multipliers[max(row.order, 0)], frontier)
                row.known = frontier
    return frontier


@kernel
def least_values(network: Network, hubs: int, least: Floats) -> None:
    """Lower each cell of `least` to the values of the first rows there."""
    for number in range(hubs):
        at = np.uint64(network.rows[number].at)
        for cell in range(np.uint64(network.rows[number].cells)):
            least[cell] = min(least[cell], network.values[at + cell])


@helper
def value(network: Network, hub: int, cell: int) -> float:
    row = network.rows[hub]
    return float(network.values[row.at + cell] if cell < row.cells else row.stop)


@helper
def rounding_in(network: Network, cell: int) -> float:
    return float(network.rounding[WIDTH + min(cell, len(network.rounding) - WIDTH - 1)])


@helper
def _cheapest(network: Network, row: Record, cell: int) -> tuple[float, int]:
    """The cost from exactly this cell on, without the row's multiplier, and the arc to take."""
    best, taken = row.stop, NO_ARC
    if cell >= row.cells:
        return math.inf, taken
    for number in range(row.first_arc, row.end_arc):
        arc = network.arcs[number]
        if arc.begin <= cell < arc.end:
            onward = arc.cost + arc.part * rounding_in(network, cell + arc.length)
            onward += network.values[arc.source + cell]
            if onward < best:
                best, taken = onward, number
    return best + (network.costs[row.at + cell] if row.order != NO_ORDER else 0.0), taken


@kernel
def count_visits(network: Network, start: int, visits: Floats) -> float:
    """How often the cheapest path from row `start` makes each order; and that path's value."""
    row, cell = network.rows[start], 0
    while True:
        if row.order != NO_ORDER:
            visits[row.order] += 1
        cost, taken = _cheapest(network, row, cell)
        if row.rounds:
            later, other = _cheapest(network, row, cell + 1)
            if later - rounding_in(network, cell) < cost:
                cell, taken = cell + 1, other
        if taken == NO_ARC:
            return value(network, start, 0) - rounding_in(network, 0)
        arc = network.arcs[taken]
        row, cell = network.rows[arc.to], cell + arc.length
