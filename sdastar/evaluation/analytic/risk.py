"""The figures, in clock time, of an order that ships at an uncertain working time."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.core.calendar import Calendar
from sdastar.core.machine import Machine
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.sequencing import ScheduledOperation
from sdastar.core.setups import charge
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.normal import Normal


class Risk(NamedTuple):
    late_probability: float
    penalty: float
    tardiness: float
    mean: float
    sd: float

    def cost(self, flow: float) -> float:
        """The penalty, and the price of the time until the order is complete."""
        return self.penalty + flow * self.mean


def setup_charge(machine: Machine, operation: ScheduledOperation) -> float:
    return charge(operation.setup, operation.setup_cost, machine.time_prices.setup)


def charges(machine: Machine, operation: ScheduledOperation) -> float:
    """What an operation costs whenever it ends."""
    return setup_charge(machine, operation) + operation.extra_units_cost


def order_risk(
    machine: Machine, operation: ScheduledOperation, end: Time, calendar: Calendar
) -> Risk:
    """The risk of an operation that ends at `end`, with its chance of being short."""
    order = machine.orders[operation.order]
    time = Normal(0.0) if operation.at_once else end
    found = risk(time, order.penalty, calendar)
    if not order.scrap or not (short := operation.short_probability):
        return found
    if_short = order.scrap.short_penalty
    if order.scrap.beyond.most:
        if_short += risk(time, order.scrap.beyond, calendar).penalty
    return found._replace(
        late_probability=short + (1 - short) * found.late_probability,
        penalty=short * if_short + (1 - short) * found.penalty,
    )


def risk(time: Time, penalty: PenaltyCurve, calendar: Calendar) -> Risk:
    """The risk of an order that ships at this working time.

    The clock time is the working time plus every closure that it passes, so all figures follow
    from two tails of the working time, read at the penalty's corners and at the closures.
    """
    if isinstance(time, Normal) and not len(calendar):
        return _always_open(time, penalty)
    first, last = calendar.passed(time.low), calendar.passed(time.high)
    surely_closed = float(calendar.closed_before[first])
    earliest = time.low + surely_closed
    # Lateness before the earliest possible time is certain, and is added as it stands.
    corners = [penalty.deadline, penalty.until if penalty.until < math.inf else penalty.deadline]
    starts = [max(corner, earliest) for corner in corners]
    points = calendar.working(np.array([*starts, penalty.deadline, *penalty.times]))
    count = len(points)
    if last > first:
        points = np.append(points, calendar.places[first:last])
    chances, excess = time.tails(points)

    beyond = [float(excess[end]) + starts[end] - corners[end] for end in (0, 1)]
    mean, variance = time.mean + surely_closed, time.variance
    if last > first:
        begins, ends = calendar.begins[first:last], calendar.ends[first:last]
        passes, gaps = chances[count:], ends - begins
        for end in (0, 1):
            beyond[end] += float(np.clip(ends - starts[end], 0, gaps) @ passes)
        closed = float(gaps @ passes)
        square = float((gaps * (2 * np.cumsum(gaps) - gaps)) @ passes)
        together = float(gaps @ (excess[count:] + (points[count:] - time.mean) * passes))
        mean, variance = mean + closed, variance + square - closed**2 + 2 * together

    shares = [min(max(chance, 0.0), 1.0) for chance in chances[2:count].tolist()]
    growth = max(0.0, beyond[0] - (beyond[1] if penalty.until < math.inf else 0.0))
    paid = sum(share * amount for share, amount in zip(shares[1:], penalty.amounts, strict=True))
    tardiness = max(beyond[0], 0.0)
    return Risk(
        shares[0], paid + penalty.rate * growth, tardiness, mean, math.sqrt(max(variance, 0))
    )


def _always_open(time: Normal, penalty: PenaltyCurve) -> Risk:
    """The commonest case, without the cost of arrays."""
    late, tardiness = time.tail(penalty.deadline)
    steps = zip(penalty.times, penalty.amounts, strict=True)
    paid = sum(amount * time.tail(due)[0] for due, amount in steps)
    if penalty.rate:
        capped = time.tail(penalty.until)[1] if penalty.until < math.inf else 0.0
        paid += penalty.rate * max(tardiness - capped, 0.0)
    return Risk(late, paid, tardiness, time.mean, math.sqrt(time.variance))
