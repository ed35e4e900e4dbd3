"""Time windows from reduced costs.

Let F(j, x) be the cheapest path that reaches mode j at position x, and V(j, x) the cheapest way
on. Every sequence that ends j there costs at least Σ u + F(j, x) + V(j, x). Where that reaches the
cutoff, the state can go (Ibaraki and Nakamura). Only the *latest* state of each mode is kept as a
limit: a label that is earlier then loses nothing, so dominance stays valid.

This needs every run on the axis, and no waiting, so that a path's position is its sequence's.
"""

import math

from sdastar.arrays import Floats, Ints
from sdastar.engines.bounds.network import NO_ORDER, Network, rounding_in
from sdastar.kernels.jit import kernel


@kernel
def reach_forward(
    network: Network,
    multipliers: Floats,
    allowed: float,
    cells: tuple[int, int],
    reached: Floats,
    ends: Ints,
) -> None:
    """Go on through a range of cells. `reached` holds F, and is laid out as the values are.

    `ends` gets, for each row, the cell after the last one where F + V is under `allowed`.
    """
    for cell in range(cells[0], cells[1]):
        for number in range(len(network.rows) - 1, -1, -1):
            row = network.rows[number]
            if cell >= row.cells:
                continue
            cost = reached[row.at + cell]
            if row.rounds and cell:
                cost = min(cost, reached[row.at + cell - 1] - rounding_in(network, cell - 1))
            if cost == math.inf or cost + network.values[row.at + cell] >= allowed:
                continue
            ends[number] = cell + 1
            if row.order != NO_ORDER:
                cost += network.costs[row.at + cell] - multipliers[row.order]
            for index in range(row.first_arc, row.end_arc):
                arc = network.arcs[index]
                if cell >= arc.end:
                    break
                if cell >= arc.begin:
                    onward = cost + arc.cost + arc.part * rounding_in(network, cell + arc.length)
                    reached[arc.source + cell] = min(reached[arc.source + cell], onward)
