"""A lower bound on what a label's open orders will still cost.

It is the most of three: the `guide`'s, that of the `relaxation`, and the sum of these parts.

Setups: the cheapest into each product that is left.
Each order alone: what it would pay if it came next, with no setup.
Deadlines: of the open orders due by some time, one is last, and ends after all of their runs and
setups. Orders due at one time form a *level*. The same holds for the levels before that order's.
So with x(i, k) for what order i then pays more than alone,

    B(k) = min over open orders i of level ≤ k of  x(i, k) + B(level(i) − 1).

x keeps the true distribution of the runs that are due by then, with their tails. Only the other
work (setups, orders made early, amounts that depend on the sequence) enters by its moments.
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core import stock
from sdastar.engines.general.guide import STRUCK_OUT, Guide, follow
from sdastar.engines.general.lattice import Lattice
from sdastar.engines.general.layers import next_position, next_source
from sdastar.engines.general.moments import CURVATURES
from sdastar.engines.general.survival import expectation
from sdastar.kernels.jit import Record, Records, fields, helper, kernel

# A free order. Its run adds `mean` and `variance`, and `unit_*` for each unit. `base_*` are the
# moments of the runs that its table includes, and its table is 0 below the mean time `risky`. It
# pays nothing alone before the point `alone_from`. From the point `rejected_from` on, its only mode
# is `end_mode`. For the label in hand, the kernels note what it pays `alone`, B of the `earlier`
# levels, and B if it is the `last`.
ORDER = fields(
    bit="u8", product="i4", level="i4", first_mode="i4", end_mode="i4", need="f8",
    mean="f8", variance="f8", unit_mean="f8", unit_variance="f8",
    base_mean="f8", base_variance="f8", risky="f8", alone_from="i8", has_scrap="?", multiplier="f8",
    rejected_from="f8", alone="f8", earlier="f8", last="f8",
)  # fmt: skip
# `fixed` is what fixed orders take, and `setup_*` the least mean and cost of a setup into it. The
# kernels note the rest for the label and level in hand.
PRODUCT = fields(
    stock="f8", batch="f8", fixed="f8", setup_mean="f8", setup_cost="f8",
    taken="f8", due="f8", reached="?",
)  # fmt: skip

_to_make = helper(stock.to_make)
_ships_at_once = helper(stock.ships_at_once)


class Heuristic(NamedTuple):
    """`tables[order, cell, c]` and `curvatures[order, c]` are moment bounds, in cells of `cell`.

    `setup_spread` is the most variance that a setup has for each unit of its mean. `values` is the
    relaxation's, by cell of position and by what the machine is set up for.
    """

    orders: Records
    products: Records
    alone: Floats
    tables: Floats
    curvatures: Floats
    cell: float
    setup_spread: float
    open_orders: Ints
    values: Floats
    value_cell: float


@kernel
def branch(
    lattice: Lattice,
    heuristic: Heuristic,
    guide: Guide,
    labels: Records,
    numbers: Floats,
    cutoff: float,
    out: Records,
) -> tuple[int, int]:
    """Writes the labels' candidates whose estimates are under the cutoff.

    Returns how many, and for how many the deadline bound was needed.
    """
    count = needed = 0
    for number, label in enumerate(labels):
        survival = numbers[label.begin : label.begin + label.size]
        size = _open_orders(lattice, heuristic, label, survival)
        open_orders, alone, unguided, multipliers = heuristic.open_orders[:size], 0.0, 0.0, 0.0
        # An order that can be rejected by now is, and no other step is tried.
        choices, rejecting = open_orders, False
        for place, order_number in enumerate(open_orders):
            order = heuristic.orders[order_number]
            if label.first >= order.rejected_from and not rejecting:
                choices, rejecting = open_orders[place : place + 1], True
            alone, multipliers = alone + order.alone, multipliers + order.multiplier
            unguided += order.alone if guide.keys[order.first_mode] == STRUCK_OUT else 0.0
        for order_number in choices[: size * (label.cost + alone < cutoff)]:
            order = heuristic.orders[order_number]
            product = heuristic.products[order.product]
            taken, amount = product.taken, 0.0 if rejecting else _amount(lattice, order, product)
            setup = lattice.setups[label.source if amount else order.product, order.product]
            for mode_number in range(order.first_mode, order.end_mode + rejecting):
                mode, key, new = lattice.modes[mode_number], guide.keys[mode_number], out[count]
                if mode.amount != amount:
                    continue
                cost = label.cost + setup.cost + max(mode.cost, order.alone)
                rest = follow(guide, label, key, mode, setup.cost, rejecting, new)
                rest += unguided - (order.alone if key == STRUCK_OUT else 0.0)
                relaxed = _relaxed_value(heuristic, label, setup, mode)
                rest = max(rest, relaxed + multipliers - order.multiplier)
                if cost + rest >= cutoff:
                    continue
                source = next_source(lattice, label, mode, True)
                mean = label.mean + setup.mean + mode.mean
                variance = label.variance + setup.variance + mode.variance
                product.taken = taken + order.need
                more = _deadlines(heuristic, open_orders, order_number, source, mean, variance)
                product.taken, needed = taken, needed + 1
                rest = max(rest, alone - order.alone + more)
                if cost + rest < cutoff:
                    new.estimate, new.rest = cost + rest, rest
                    new.parent, new.mode = number, mode_number
                    new.at_once = _ships_at_once(taken, order.need, product.stock)
                    count += 1
    return count, needed


@helper
def _relaxed_value(heuristic: Heuristic, label: Record, setup: Record, mode: Record) -> float:
    position = next_position(label, setup, mode) if mode.amount else label.position
    cell = min(int(position / heuristic.value_cell), len(heuristic.values) - 1)
    return float(heuristic.values[cell, mode.product if mode.amount else label.source])


@helper
def _open_orders(lattice: Lattice, heuristic: Heuristic, label: Record, values: Floats) -> int:
    """Lists them, and notes what each product has given and what each order would pay alone."""
    for product in heuristic.products:
        product.taken = product.fixed
    count = 0
    for number, order in enumerate(heuristic.orders):
        if label.done & order.bit:
            heuristic.products[order.product].taken += order.need
        else:
            heuristic.open_orders[count] = number
            count += 1
    for number in heuristic.open_orders[:count]:
        order = heuristic.orders[number]
        product = heuristic.products[order.product]
        order.alone = 0.0
        at_risk = label.first + label.size > order.alone_from
        if at_risk and not _ships_at_once(product.taken, order.need, product.stock):
            order.alone = expectation(values, heuristic.alone[number, label.first :])
        if order.has_scrap:
            least = np.inf
            for mode in lattice.modes[order.first_mode : order.end_mode]:
                least = min(least, mode.cost + (1 - mode.short) * order.alone)
            order.alone = max(order.alone, least)
    return count


@helper
def _amount(lattice: Lattice, order: Record, product: Record) -> float:
    """The largest of the order's amounts that is no more than it must make now."""
    made = _to_make(product.taken, order.need, product.stock, product.batch)
    amount = lattice.modes[order.first_mode].amount
    if made:
        for mode in lattice.modes[order.first_mode : order.end_mode]:
            if mode.amount <= made + 1e-12 * (product.taken + order.need):
                amount = mode.amount
    return float(amount)


@helper
def _deadlines(
    heuristic: Heuristic, open_orders: Ints, leaving: int, source: int, mean: float, variance: float
) -> float:
    """B of the last level, plus the setups' cost, once the order `leaving` has been made."""
    orders = heuristic.orders
    for number in open_orders:
        product = heuristic.products[orders[number].product]
        product.due, product.reached = product.taken, orders[number].product == source
    bound = setup_costs = 0.0
    for place in range(len(open_orders)):
        order = orders[open_orders[place]]
        order.earlier = order.last = np.inf
        if open_orders[place] != leaving:
            product = heuristic.products[order.product]
            made = order.need
            if product.stock or product.batch:
                made = _to_make(product.due, order.need, product.stock, product.batch)
            product.due += order.need
            mean += order.mean + order.unit_mean * made
            variance += order.variance + order.unit_variance * made
            if made and not product.reached:
                product.reached = True
                mean += product.setup_mean
                variance += heuristic.setup_spread * product.setup_mean
                setup_costs += product.setup_cost
            order.earlier = order.last = bound
        if place + 1 == len(open_orders) or orders[open_orders[place + 1]].level != order.level:
            bound = max(bound, _least_if_last(heuristic, open_orders[: place + 1], mean, variance))
    return bound + setup_costs


@helper
def _least_if_last(heuristic: Heuristic, due: Ints, mean: float, variance: float) -> float:
    """B(k). What an order paid as the last of an earlier level still bounds what it pays now."""
    least = np.inf
    for place in range(len(due) - 1, -1, -1):
        number = due[place]
        order = heuristic.orders[number]
        product = heuristic.products[order.product]
        # What opening stock covers ships at time 0, wherever it stands.
        if order.last >= least or product.due * (1 - 1e-9) <= product.stock:
            continue
        if mean > order.risky:
            table, curvatures = heuristic.tables[number], heuristic.curvatures[number]
            cell = min(int((mean - order.base_mean) / heuristic.cell), len(table) - 1)
            spread, pays = max(variance - order.base_variance, 0.0), order.alone
            for c in range(CURVATURES):
                pays = max(pays, table[cell, c] - curvatures[c] * spread)
            order.last = max(order.last, order.earlier + pays - order.alone)
        least = min(least, order.last)
    return least if least < np.inf else 0.0
