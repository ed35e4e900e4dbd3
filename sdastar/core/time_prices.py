"""The prices of time: those that the problem gives, or the choice that `auto` makes.

A minute that a machine loses today lengthens the backlog that tomorrow's orders meet. If that
backlog fills the time that orders have, the minute costs a share of one order's penalty for each
order's worth of work. If it does not, the minute is nearly free. So `auto` sets

    setup = a × pressure³ × penalty ÷ (work of an order)
    flow  = (b + c × √(operations of an order − 1)) × pressure³ × penalty ÷ backlog

Flow time matters more with routings, as an order that waits leaves later machines idle. The
constants and powers were chosen in closed loop, on the `TUNING` plants of `benchmarks/daily`.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.machine import Machine
from sdastar.core.order import Order
from sdastar.core.plant import Plant
from sdastar.core.stock import to_make
from sdastar.schema.base import LARGEST
from sdastar.schema.time_cost import TimeCostTerms

_SETUP_SHARE = 0.2
_FLOW_SHARE = 0.02
_ROUTING_SHARE = 0.08
_PRESSURE_POWER = 3
# An operation's time is its mean on at most so many of its machines.
_MACHINES_SAMPLED = 3


class TimePrices(NamedTuple):
    """Of a unit of working time in a setup, and of clock time until an order is complete."""

    setup: float = 0.0
    flow: float = 0.0


class _Book(NamedTuple):
    """The work that is left, in mean working time."""

    orders: list[Order]  # those with any
    operations: int
    work: float
    queues: Floats  # by machine, what waits for it now


def time_prices(plant: Plant, machines: Sequence[Machine]) -> TimePrices:
    given = plant.problem.time_cost
    if isinstance(given, TimeCostTerms):
        return TimePrices(given.setup, given.flow)
    return _auto(_book(plant, machines), machines) if given else TimePrices()


def _auto(book: _Book, machines: Sequence[Machine]) -> TimePrices:
    curves = [order.penalty for order in book.orders if order.penalty.most]
    if not curves or not book.queues.any():
        return TimePrices()
    # The queue that an average minute of work stands in, so that idle machines do not count.
    backlog = float(np.average(book.queues, weights=book.queues / book.queues.max()))
    busiest = machines[int(book.queues.argmax())]
    on_clock = backlog / busiest.calendars.open_share
    time_left = busiest.calendar.working(np.array([max(c.deadline, 0.0) for c in curves]))
    pressure = float(np.mean(backlog / np.maximum(time_left, backlog)))
    penalty = statistics.median(c.at(c.deadline + on_clock) or sum(c.amounts) for c in curves)
    at_stake, count = pressure**_PRESSURE_POWER * penalty, len(book.orders)
    setup = _SETUP_SHARE * at_stake / book.work * count
    flow_share = _FLOW_SHARE + _ROUTING_SHARE * math.sqrt(book.operations / count - 1)
    flow = flow_share * at_stake / on_clock
    return TimePrices(min(setup, LARGEST), min(flow, LARGEST))


def _book(plant: Plant, machines: Sequence[Machine]) -> _Book:
    """Each operation is shared evenly by the machines that can do it. Pins change nothing."""
    assigned, operations, total = plant.assigned, 0, 0.0
    orders: dict[int, Order] = {}
    shared: dict[frozenset[int], float] = defaultdict(float)
    beyond_stock = _shares_beyond_stock(plant)
    for number, operation in enumerate(plant.operations):
        share = beyond_stock[operation.order]
        if (capable := assigned.capable[number]) and assigned.units(number) and share:
            sample = sorted(capable)[:: math.ceil(len(capable) / _MACHINES_SAMPLED)]
            work = statistics.fmean(_work(machines[each], number, share) for each in sample)
            order = orders[operation.order] = plant.orders[operation.order]
            shared[capable] += work * _released_share(order)
            operations, total = operations + 1, total + work
    queues = np.zeros(len(machines))
    for capable, work in shared.items():
        queues[list(capable)] += work / len(capable)
    return _Book(list(orders.values()), operations, total, queues)


def _shares_beyond_stock(plant: Plant) -> list[float]:
    """Of each order's need, if stock that is not yet given out goes to the orders due first."""
    shares, taken = [1.0] * len(plant.orders), [0.0] * len(plant.products)
    for number, order in sorted(enumerate(plant.orders), key=lambda it: it[1].penalty.deadline):
        if order.need and (stock := plant.stock[order.product]):
            shares[number] = to_make(taken[order.product], order.need, stock, 0.0) / order.need
            taken[order.product] += order.need
    return shares


def _work(machine: Machine, operation: int, share: float) -> float:
    """That share of the run, and its setup from nothing."""
    plant = machine.plant
    setup, _ = machine.setups.between(len(plant.processes), plant.operations[operation].process)
    return setup.mean + share * machine.longest_run(operation).mean


def _released_share(order: Order) -> float:
    """Of its time until the deadline. Work that cannot begin yet is no backlog."""
    return 1 - order.release / max(order.penalty.deadline, order.release) if order.release else 1.0
