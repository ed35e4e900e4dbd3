"""A solved relaxation, as SDA* reads it.

The open orders of a label at position x cost at least the sum of their multipliers plus the
network's value V there. An order that is rejected pays its *regret* on top: its cost of rejection
less its multiplier.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Ints
from sdastar.engines.bounds.layout import NO_ROW
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.network import Network, rounding_in, value
from sdastar.engines.exact.deadlines import deadlines_of
from sdastar.kernels.jit import Records, as_int, fields, helper, records

# From the position `hopeless` on, an order can no longer be made. It is rejected, too, once an
# order of its `group` from `first_successor` on is made. `penalty` is its largest.
ORDER_TERMS = fields(
    group="i4", first_successor="i4", multiplier="f8", rejection="f8", hopeless="f8", penalty="f8"
)
# A mode's row in the network, its length on the axis, and the position that it must end before.
MODE_TERMS = fields(row="i8", length="f8", latest="f8")


class Heuristic(NamedTuple):
    """`entering` and `leaving` are each product's hubs. `error` is taken off every estimate."""

    network: Network
    orders: Records
    modes: Records
    deadlines: Records
    entering: Ints
    leaving: Ints
    origin: float
    step: float
    tilt: float
    error: float


@helper
def look_up(
    heuristic: Heuristic, mode: int, multiplier: float, set_up: int, position: float
) -> tuple[float, float]:
    """The least cost of a mode that ends here, and the value after it less its multiplier."""
    terms, network = heuristic.modes[mode], heuristic.network
    place = min(position / heuristic.step * (1 + 1e-13), 1e18)
    cell = as_int(place)
    rounding = rounding_in(network, cell) * (1 - (place - cell))
    if position * (1 + 1e-13) >= terms.latest:
        return 0.0, math.inf
    if terms.row == NO_ROW:
        onward = value(network, heuristic.leaving[set_up], cell)
        if heuristic.entering[set_up] != NO_ROW:
            onward = min(onward, value(network, heuristic.entering[set_up], cell))
        return multiplier, onward - rounding - multiplier
    row = network.rows[terms.row]
    if cell >= row.cells:
        return 0.0, math.inf
    least = network.costs[row.at + cell]
    return least, network.values[row.at + cell] - rounding - least


def heuristic_of(dual: LagrangianDual) -> Heuristic:
    """The dual must be settled."""
    relaxation, layout = dual.relaxation, dual.relaxation.layout
    axis, problem = relaxation.axis, relaxation.problem
    modes = records(len(problem.modes), MODE_TERMS)
    modes["row"], modes["length"], modes["latest"] = layout.row_of, axis.runs, relaxation.latest
    orders = records(len(problem), ORDER_TERMS)
    orders["group"], orders["first_successor"] = layout.groups, relaxation.first_successors
    orders["multiplier"], orders["rejection"] = dual.multipliers, problem.rejection_costs
    orders["penalty"] = problem.largest_penalties
    # A rejection may come too late but never too soon, so half a cell covers any rounding.
    last_starts = problem.most_of_modes((relaxation.ends + 0.5) * relaxation.step - axis.runs)
    bounded = problem.most_of_modes(relaxation.ends) < relaxation.cells
    orders["hopeless"] = np.where(layout.listed & bounded, last_starts, math.inf)
    return Heuristic(
        relaxation.network,
        orders,
        modes,
        deadlines_of(problem),
        layout.entering,
        layout.leaving,
        float(axis.origin),
        float(relaxation.step),
        axis.tilt,
        relaxation.error(dual.multipliers),
    )
