"""A Lagrangian relaxation: paths of setups and runs that may repeat or omit orders.

Order j has a run of length l_j, and pays at least c_j(x) if it ends at the position x (`envelope`).
"Each order once" gets a multiplier u_j. From the position x on, set up for product p, a path costs

    V(x, p) = min(0, min over orders j of setup cost(p, j) + c_j(y) − u_j + V(y, j's product)),
    where y = max(x + setup length(p, j), j's release) + l_j.

Left at that, a path would stay with one product and repeat its orders, and so pay for no setup. So
these inequalities from lot sizing get multipliers π ≥ 0 too. For an order, an interval of
positions, and a *group*, which is its product or its row of changeovers (its *family*),

    times that the order ends in the interval ≤ campaigns of that group that overlap it.

The campaigns that overlap [a, b) are those entered before b, less those left before a. So π only
adds a *price* to each event: ending an order, entering a group, leaving one. With those prices in
the recursion, V + Σ u over the open orders is a lower bound for any u and π, from any state on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Ints
from sdastar.kernels.jit import Records, fields, helper, kernel

# `length` and `release` are in cells. `value` is room for `fill`.
ORDER = fields(product="i8", length="f8", release="i8", value="f8")

# Finite, so that a share of 0 of it is 0.
_NEVER = 1e100
_NO_FLOW = 1e-4


class Network(NamedTuple):
    """Products of one family with the same setups share a *column*.

    Setups are by family and column, and `penalties[rows[cell], order]` is paid on ending there. A
    length that is not whole leads to both neighbouring cells, which is then no longer a bound.
    """

    orders: Records
    penalties: Floats
    rows: Ints
    blocks: Ints
    families: Ints
    columns: Ints
    column_families: Ints
    setup_lengths: Floats
    setup_costs: Floats


class Events(NamedTuple):
    """By block of cells, a price or a count: of ending each order, and of entering or leaving each
    group. The groups are the products, and then the families."""

    ending: Floats
    entering: Floats
    leaving: Floats


class Values(NamedTuple):
    """The least cost on: once each order has `ended`, once each column is `set_up`, if a run of
    each product must come next (`running`), and `onward` from each group.

    `onward` has a row for every `stride` cells. The other tables are rings of a power of two rows,
    and the last three hold the choices. A product that is left has its order j as ~j.
    """

    ended: Floats
    set_up: Floats
    running: Floats
    onward: Floats
    stride: int
    next_order: NDArray[np.int32]
    next_product: NDArray[np.int32]
    next_column: NDArray[np.int32]


@helper
def _after(values: Floats, cell: int, length: float, column: int, cells: int) -> float:
    steps, ring = int(length), len(values) - 1
    if cell + steps + 1 >= cells:
        return _NEVER
    near, far = values[(cell + steps) & ring, column], values[(cell + steps + 1) & ring, column]
    return float((1 + steps - length) * near + (length - steps) * far)


@kernel
def fill(network: Network, prices: Events, values: Values, low: int, high: int) -> None:
    """The cells from `high` − 1 down to `low`. A family's value is for a product that was left."""
    cells, products, running = len(network.rows), len(network.families), values.running
    for cell in range(high - 1, low - 1, -1):
        at, block = cell & (len(values.ended) - 1), network.blocks[cell]
        entering, leaving = prices.entering[block], prices.leaving[block]
        onward, set_up = values.onward[cell // values.stride], values.set_up[at]
        for product in range(products):
            running[product], values.next_order[at, product] = _NEVER, 0
        for number, order in enumerate(network.orders):
            if cell >= order.release or cell == cells - 1:
                order.value = _after(values.ended, cell, order.length, number, cells)
            if order.value < running[order.product]:
                running[order.product], values.next_order[at, order.product] = order.value, number
        for column in range(len(set_up)):
            set_up[column] = _NEVER
        for product, column in enumerate(network.columns):
            if running[product] + entering[product] < set_up[column]:
                set_up[column] = running[product] + entering[product]
                values.next_product[at, column] = product
        for family in range(len(network.setup_costs)):
            best, chosen = leaving[products + family], -1
            for column, other in enumerate(network.column_families):
                length = network.setup_lengths[family, column]
                cost = network.setup_costs[family, column]
                cost += _after(values.set_up, cell, length, column, cells)
                if other != family:
                    cost += leaving[products + family] + entering[products + other]
                if cost < best:
                    best, chosen = cost, column
            onward[products + family], values.next_column[at, family] = best, chosen
        for product, family in enumerate(network.families):
            onward[product] = min(running[product], leaving[product] + onward[products + family])
            if onward[product] < running[product]:
                values.next_order[at, product] = ~values.next_order[at, product]
        ended, paid = values.ended[at], network.penalties[network.rows[cell]]
        for number, order in enumerate(network.orders):
            ended[number] = paid[number] + prices.ending[block, number] + onward[order.product]


@kernel
def trace(network: Network, values: Values, flows: Floats, counts: Events) -> None:
    """Sends `flows` along the cheapest paths, and adds each event to the block after its own.

    `flows[cell]` holds the groups, then the columns, then the products of which a run comes next.
    It is left at 0. The rings must be as long as the axis.
    """
    products, groups = len(network.families), values.onward.shape[1]
    runs = groups + len(network.column_families)
    for cell, block in enumerate(network.blocks):
        here, entering, leaving = flows[cell], counts.entering[block + 1], counts.leaving[block + 1]
        for node in range(len(here)):
            flow, here[node] = here[node], 0.0
            if flow < _NO_FLOW:
                continue
            if node < products and values.next_order[cell, node] >= 0:
                here[runs + node] += flow
            elif node < products:
                leaving[node] += flow
                here[products + network.families[node]] += flow
            elif node < groups:
                column = values.next_column[cell, node - products]
                other = products + network.column_families[column]
                if column < 0 or other != node:
                    leaving[node] += flow
                if column >= 0:
                    entering[other] += flow * (other != node)
                    length = network.setup_lengths[node - products, column]
                    end, part = cell + int(length), length % 1
                    flows[end, groups + column] += flow * (1 - part)
                    flows[end + 1, groups + column] += flow * part
            elif node < runs:
                entering[values.next_product[cell, node - groups]] += flow
                here[runs + values.next_product[cell, node - groups]] += flow
            else:
                number = values.next_order[cell, node - runs]
                number = max(number, ~number)
                order = network.orders[number]
                end, part = max(cell, order.release) + int(order.length), order.length % 1
                for later, share in ((end, 1 - part), (end + 1, part)):
                    flows[later, node - runs] += flow * share
                    counts.ending[network.blocks[later] + 1, number] += flow * share
