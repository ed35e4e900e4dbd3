"""One machine's orders as arrays, and what an order costs when all times are normal.

All times are working times. An order has one *mode* for each start quantity that it may be made
with, so an order without scrap has exactly one. `after` is the compiled twin of
`core.sequencing`, and is tested against the evaluator.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats, Ints
from sdastar.core.stock import ships_at_once as _ships_at_once
from sdastar.core.stock import to_make as _to_make
from sdastar.engines.shared.normal_modes import (
    TAIL_SDS,
    chance_below,
    density,
    first_breakpoint_from,
)
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel

# An order's modes are `first_mode` up to `end_mode`, shortest first. `stocked` says that stock or
# batches make its run depend on the sequence: its mode then has the shortest run that it can have.
# `at_once` is its penalty at time 0.
ORDER = fields(
    product="i4", first_mode="i4", end_mode="i4", stocked="?",
    need="f8", release="f8", at_once="f8",
)  # fmt: skip
# `row` is the product's row of setups. `taken` is what the fixed orders need of it. The runs that
# its stocked orders can have are `first_run` up to `end_run`, by rising units.
PRODUCT = fields(row="i4", first_run="i4", end_run="i4", stock="f8", batch="f8", taken="f8")
RUN = fields(units="f8", mean="f8", variance="f8")

to_make = helper(_to_make)
ships_at_once = helper(_ships_at_once)


class Point(NamedTuple):
    """Where a sequence has got to: the product set up, the time, and the cost so far."""

    set_up: int
    mean: float
    variance: float
    cost: float


class ProblemArrays(NamedTuple):
    """`setups[row, product]` is the setup into a product. The last product means "none".

    `fixed` are orders that must come first: fixed orders from the first on that has a choice.
    """

    orders: Records
    modes: Records
    breakpoints: Records
    products: Records
    runs: Records
    setups: Records
    fixed: Ints
    start: Point


@kernel
def expected_cost(breakpoints: Records, mode: Record, mean: float, variance: float) -> float:
    """What the mode costs if it ships at a normal time."""
    slack = mode.due - mean
    total: float = mode.base
    if slack >= 0 and slack * slack >= TAIL_SDS * TAIL_SDS * variance:
        return total
    sd = math.sqrt(variance)
    index = first_breakpoint_from(breakpoints, mode.first, mode.last, mean - TAIL_SDS * sd)
    total += breakpoints[index].level + breakpoints[index].slope * mean
    while breakpoints[index].late < mean + TAIL_SDS * sd:
        point = breakpoints[index]
        z = (mean - point.time) / sd
        late = chance_below(z)
        total += point.jump * late
        if point.bend != 0:
            total += point.bend * sd * (z * late + density(z))
        index += 1
    return float(total)


@helper
def setup_between(arrays: ProblemArrays, old: int, new: int) -> Record:
    return arrays.setups[arrays.products[old].row, new]


@helper
def units_to_make(arrays: ProblemArrays, order: Record, taken: float) -> float:
    """What a stocked order makes, after earlier orders of its product took `taken`."""
    product = arrays.products[order.product]
    return to_make(taken, order.need, product.stock, product.batch)


@helper
def _nearest_run(runs: Records, product: Record, units: float) -> Record:
    """Every amount is listed, but sums in another order may round differently."""
    low, high = as_int(product.first_run), as_int(product.end_run) - 1
    while low < high:
        middle = (low + high) // 2
        if runs[middle].units + runs[middle + 1].units < 2 * units:
            low = middle + 1
        else:
            high = middle
    return runs[low]


@kernel
def after(arrays: ProblemArrays, point: Point, number: int, taken: float) -> Point:
    """Set up for, make and ship one order, in the mode of this number.

    Only a constant time may wait for a release, so the result is normal again.
    """
    set_up, mean, variance, cost = point
    mode = arrays.modes[number]
    order = arrays.orders[mode.order]
    run_mean, run_variance = mode.run, mode.variance
    if order.stocked:
        product, units = arrays.products[order.product], units_to_make(arrays, order, taken)
        if units == 0:
            if ships_at_once(taken, order.need, product.stock):
                return Point(set_up, mean, variance, cost + order.at_once)
            cost += expected_cost(arrays.breakpoints, mode, mean, variance)
            return Point(set_up, mean, variance, cost)
        run = _nearest_run(arrays.runs, product, units)
        run_mean, run_variance = run.mean, run.variance
    if set_up != order.product:
        setup = setup_between(arrays, set_up, order.product)
        mean, variance, cost = mean + setup.time, variance + setup.variance, cost + setup.cost
    mean, variance = max(mean, order.release) + run_mean, variance + run_variance
    cost += expected_cost(arrays.breakpoints, mode, mean, variance)
    return Point(as_int(order.product), mean, variance, cost)


@kernel
def running_costs(arrays: ProblemArrays, sequence: Ints, taken: Floats, costs: Floats) -> None:
    """The cost up to each mode of a sequence. `taken` starts as the products' own."""
    point = arrays.start
    for place in range(len(sequence)):
        order = arrays.orders[arrays.modes[sequence[place]].order]
        point = after(arrays, point, sequence[place], taken[order.product])
        taken[order.product] += order.need
        costs[place] = point.cost
