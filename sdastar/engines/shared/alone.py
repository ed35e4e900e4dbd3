"""The least that an order can cost: as the first after a machine's fixed orders.

This uses the true distributions, so it sees the tails that a lower normal does not.
"""

import math

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation
from sdastar.distributions.base import Distribution
from sdastar.engines.shared.prefixes import Prefix, Prefixes
from sdastar.schema.units import ROUNDING

# An order with so many sd to spare is not worth the evaluator's time, and counts as on time.
_SPARE_SDS = 10


def least_units(machine: Machine, number: int, shared: bool) -> float:
    """The least that the order's run makes. `shared`: other orders have the same product."""
    order = machine.orders[number]
    opening, batch = machine.stock[order.product], machine.batch[order.product]
    if not shared:
        return stock.to_make(0.0, order.need, opening, batch)
    units = stock.to_make(0.0, order.need, opening, 0.0)
    # Less than one batch can be left over from earlier runs.
    return math.floor(units / batch * (1 + ROUNDING / 4)) * batch if batch else units


def alone_cost(prefixes: Prefixes, fixed: Prefix, number: int, shared: bool) -> float:
    """A lower bound on the order's own cost on this machine, without the cost of its setup."""
    machine = fixed.machine
    order = machine.orders[number]
    if not order.need or (machine.stock[order.product] and shared):
        return order.penalty.at(0.0)
    units = least_units(machine, number, shared)
    if not units:
        return order.penalty.at(0.0)
    among = prefixes.useful_range(order.scrap, units) if order.scrap else None
    run = machine.run(order.product, among.first if among else units)
    setup, release = _only_setup(fixed, order.product), machine.releases[number]
    begin, steps = fixed.end.fine, [run, setup] if setup else [run]
    end = max(begin.mean + (setup.mean if setup else 0.0), release) + run.mean
    sd = machine.drifted_sd(end, begin.variance + sum(step.variance for step in steps))
    if not among and machine.calendar.end_of(end + _SPARE_SDS * sd) <= order.penalty.deadline:
        # No clock time is earlier than its working time.
        return machine.time_prices.flow * end
    step = ScheduledOperation(number, 0.0, False, units, setup, 0.0, run, release)
    return prefixes.performed(fixed._replace(cost=0.0), step, among).cost


def _only_setup(fixed: Prefix, product: int) -> Distribution | None:
    """The setup that must come before the product's first run, if it is always the same."""
    setups = fixed.machine.setups
    times = {setups.times[rule] for rule in setups.into(product).tolist()}
    return times.pop() if len(times) == 1 and fixed.set_up != product else None
