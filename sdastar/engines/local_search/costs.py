"""What making one more order does to a machine's time, and what the order then pays.

This is the compiled twin of `core.sequencing` and the evaluator. It carries the first three
cumulants of the time, so it is exact where times are normal or constant and no random time waits.
"""

from typing import NamedTuple

import numpy as np

from sdastar.core import stock
from sdastar.core.setups import EVERY_MACHINE, rule_key
from sdastar.engines.local_search.arrays import PlantArrays, Rules
from sdastar.engines.local_search.tails import NORMAL_REACH, Spread, later_of, spread_of, tail
from sdastar.kernels.jit import Record, Records, as_int, helper, kernel
from sdastar.schema.units import ROUNDING

to_make = helper(stock.to_make)
ships_at_once = helper(stock.ships_at_once)
_rule_key = helper(rule_key)

# In place of the units of a run: the order is complete, or opening stock covers it.
AT_ONCE = -1.0


class Point(NamedTuple):
    """Where a machine has got to: the product that it is set up for, and its time's cumulants.

    `exposure` is the part of the mean that drift acts on: about the work since the last wait.
    """

    set_up: int
    mean: float
    variance: float
    third: float
    exposure: float


class Step(NamedTuple):
    """`cost` is that of setup and extra units. `waste` is time that a better place might save."""

    point: Point
    cost: float
    waste: float
    wait: float


@helper
def units_after(mode: Record, taken: float) -> float:
    """What a stocked order must make, after earlier orders of its product took `taken`."""
    made = to_make(taken, mode.need, mode.stock, mode.batch)
    if made == 0:
        return AT_ONCE if ships_at_once(taken, mode.need, mode.stock) else 0.0
    return float(made)


@helper
def mode_for(modes: Records, number: int, left: float) -> int:
    """The like of a mode for the least amount that covers what is left to make."""
    while modes[number].smaller and modes[modes[number].smaller].left >= left * (1 - ROUNDING):
        number = as_int(modes[number].smaller)
    return number


@kernel
def _first_match(rules: Rules, machine: int, old: int, new: int) -> int:
    """The twin of that in `Setups`."""
    for kind in rules.kinds:
        names = rules.names[old, kind[0]], rules.names[new, kind[1]]
        key = _rule_key(names[0], names[1], machine if kind[2] else EVERY_MACHINE)
        index = np.searchsorted(rules.keys, key)
        if index < len(rules.keys) and rules.keys[index] == key:
            return as_int(rules.numbers[index])
    return new


@helper
def setup_between(arrays: PlantArrays, machine: Record, old: int, new: int) -> Record:
    if len(arrays.setup_of):
        number = as_int(arrays.setup_of[arrays.products[machine.products + old].row + new])
    else:
        number = _first_match(arrays.rules, machine.rules, old, new)
    return arrays.setups[number + machine.setups * (number == new)]


@helper
def _after(point: Point, drift: float, mean: float, variance: float, third: float) -> Point:
    """After work with these cumulants, times a lognormal F of mean 1 and the variance `drift`.

    This is exact where nothing has waited, by E F² = 1 + drift and E F³ = (1 + drift)³.
    """
    old, new = point.exposure, point.exposure + mean
    if drift > 0:
        square, own = 1 + drift, max(point.variance - drift * old**2, 0.0)
        third = square**3 * third + (3 + drift) * drift**2 * (new**3 - old**3)
        third += 3 * drift * (2 + drift) * (mean * own + new * square * variance)
        variance = square * variance + drift * (new**2 - old**2)
    return Point(
        point.set_up, point.mean + mean, point.variance + variance, point.third + third, new
    )


@helper
def step(arrays: PlantArrays, machine: Record, point: Point, mode: Record, units: float) -> Step:
    """Set up, wait for the release, and run."""
    if units <= 0:
        return Step(point, 0.0, 0.0, 0.0)
    cost, waste, run = mode.cost, 0.0, arrays.products[machine.products + mode.product]
    if point.set_up != mode.product:
        setup = setup_between(arrays, machine, point.set_up, as_int(mode.product))
        point = _after(point, machine.drift, setup.time, setup.variance, setup.third)
        cost += setup.cost if setup.has_cost else run.setup_cost
        cost, waste = cost + arrays.setup_price * setup.time, setup.time
    release = arrays.deadlines[machine.deadlines + mode.order].release
    mean, variance, third, on = later_of(
        arrays.tails, point.mean, point.variance, point.third, release
    )
    start = Point(as_int(mode.product), mean, variance, third, on * point.exposure)
    length = run.mean0 + units * run.mean1
    variance = max(run.variance0 + units * (run.variance1 + units * run.variance2), 0.0)
    third = run.third0 + units * (run.third1 + units * (run.third2 + units * run.third3))
    end = _after(start, machine.drift, length, variance, third)
    return Step(end, cost, waste + length * run.slowness, mean - point.mean)


@helper
def may_be_late(arrays: PlantArrays, point: Point, due: float) -> bool:
    slack = due - point.mean
    return slack < 0 or slack * slack < arrays.reach * arrays.reach * point.variance


@helper
def _closed_time(
    arrays: PlantArrays, machine: Record, closure: int, mean: float, spread: Spread
) -> float:
    """The expected closed time, from this closure on, that passes before the work ends."""
    closures, last = arrays.closures, machine.last_closure
    first, surely_passed = closure, mean - NORMAL_REACH * spread.sd
    if closures[closure].late < surely_passed:
        high = last
        while closure < high:
            middle = (closure + high) >> 1
            if closures[middle].late < surely_passed:
                closure = middle + 1
            else:
                high = middle
    total: float = closures[closure].closed_before - closures[first].closed_before
    # Where a single sd spans many closures, neighbouring ones count as one.
    stride = 1 + int(spread.sd * machine.closure_rate / 2)
    while closure < last:
        end = min(closure + stride, last)
        above, _ = tail(arrays.tails, spread, closures[(closure + end - 1) >> 1].late - mean)
        if above <= 0:
            break
        total += above * (closures[end].closed_before - closures[closure].closed_before)
        closure = end
    return total


@helper
def flow_time(arrays: PlantArrays, machine: Record, point: Point, units: float) -> float:
    """The expected clock time until an order that ships at this point is complete."""
    if units == AT_ONCE:
        return 0.0
    if machine.first_closure == machine.last_closure:
        return point.mean
    spread = spread_of(point.variance, point.third)
    return point.mean + _closed_time(arrays, machine, machine.first_closure, point.mean, spread)


@helper
def penalty(
    arrays: PlantArrays, machine: Record, point: Point, mode: Record, units: float
) -> float:
    """The expected penalty of an order that ships at this point."""
    mean, spread = point.mean, spread_of(point.variance, point.third)
    if units == AT_ONCE:
        mean, spread = 0.0, spread_of(0.0, 0.0)
    short = mode.short if units > 0 else 0.0
    total = 0.0
    for index in range(mode.first_term, mode.end_term):
        term = arrays.terms[machine.terms + index]
        above, excess = tail(arrays.tails, spread, term.late - mean)
        if above > 0:
            amount = term.jump * above
            if term.rate != 0:
                excess += (term.late - term.time) * above
                if term.closure < machine.last_closure:
                    excess += _closed_time(arrays, machine, term.closure, mean, spread)
                amount += term.rate * excess
            total += amount * (1 - short if index < mode.short_term else short)
    return total
