"""The figures of one machine's sequence, at one resolution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.machine import Machine
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.sequencing import ScheduledOperation, begin
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.normal import NO_TIME, Normal
from sdastar.evaluation.analytic.doubts import NO_DOUBT, doubts
from sdastar.evaluation.analytic.risk import Risk, charges, order_risk, risk

# A quantile may be off by 1e-3 in level. Two passes must agree within half of that.
_LEVEL_SLACK = 5e-4
NO_PENALTY = PenaltyCurve(0.0, [], [], 0.0, 0.0)


class Shipment(NamedTuple):
    """When something is done, and at what risk.

    `quantiles` are in working time, in three rows: a little under, at, and over each level.
    `doubt` is the error in each figure that a second pass would share, and so not show. A pass
    that is only there to be compared with has none.
    """

    risk: Risk
    working_mean: float
    working_sd: float
    quantiles: Floats
    doubt: Risk


@dataclass(frozen=True)
class Figures:
    """`waits` (as means) and `end` are working times. `exact` says that no grid was needed.

    `starts` are the working times at which the runs can begin, before any drift; None where there
    is no run, or it takes no time. They are read only for the plan that is reported. `costs` has
    all that each operation costs, with the prices of time.
    """

    operations: list[ScheduledOperation]
    shipments: list[Shipment]
    starts: list[Time | None]
    waits: list[float]
    finish: Shipment
    end: Time
    calendar: Calendar
    exact: bool
    costs: list[float]

    @property
    def penalty(self) -> float:
        return math.fsum(shipment.risk.penalty for shipment in self.shipments)

    @property
    def cost(self) -> float:
        return math.fsum(self.costs)


def figures(
    machine: Machine,
    operations: list[ScheduledOperation],
    arithmetic: Arithmetic,
    levels: Floats,
    checkpoint: Callable[[], None],
    *,
    with_doubts: bool,
) -> Figures:
    """`checkpoint` is called before every order, and may raise to give up."""
    calendar = machine.calendar
    levels = bracketed(levels)
    shipments, starts, waits = [], [], []
    time = steady = arithmetic.after(Normal(0.0), machine.busy)
    exact = _is_exact(time)
    for operation in operations:
        checkpoint()
        start, wait = begin(operation, steady, arithmetic)
        if operation.run:
            steady = arithmetic.after(start, operation.run)
            time = arithmetic.stretched(steady, machine.pace)
        exact = exact and _is_exact(time)
        calendar = covering(machine, time, calendar)
        waits.append(wait)
        starts.append(start if operation.run and operation.run.mean else None)
        shipments.append(shipment_of(machine, operation, time, calendar, levels, with_doubts))
    calendar = covering(machine, time, calendar)
    doubt = doubts(time, NO_PENALTY, calendar) if with_doubts else NO_DOUBT
    finish = _shipment(risk(time, NO_PENALTY, calendar), time, levels, doubt)
    flow, pairs = machine.time_prices.flow, zip(operations, shipments, strict=True)
    costs = [charges(machine, step) + shipment.risk.cost(flow) for step, shipment in pairs]
    return Figures(operations, shipments, starts, waits, finish, time, calendar, exact, costs)


def bracketed(levels: Floats) -> Floats:
    """Three rows: a little under, at, and over each level."""
    return np.asarray(np.add.outer([-_LEVEL_SLACK, 0, _LEVEL_SLACK], levels).clip(1e-12, 1 - 1e-12))


def shipment_of(
    machine: Machine,
    operation: ScheduledOperation,
    end: Time,
    calendar: Calendar,
    levels: Floats,
    with_doubts: bool = False,
) -> Shipment:
    """The figures of an operation that ends at `end`. `levels` must come from `bracketed`."""
    found = order_risk(machine, operation, end, calendar)
    penalty, end = machine.orders[operation.order].penalty, NO_TIME if operation.at_once else end
    doubt = doubts(end, penalty, calendar) if with_doubts else NO_DOUBT
    return _shipment(found, end, levels, doubt)


def covering(machine: Machine, time: Time, calendar: Calendar) -> Calendar:
    """The calendar, or a longer one if the time can pass its horizon."""
    return calendar if time.high <= calendar.horizon else machine.calendars.covering(time.high)


def paid_at(
    machine: Machine, operation: ScheduledOperation, end: Time, arithmetic: Arithmetic
) -> float:
    """The order's penalty and the price of its flow time, if but for drift it would end then."""
    end = arithmetic.stretched(end, machine.pace)
    found = order_risk(machine, operation, end, covering(machine, end, machine.calendar))
    return found.cost(machine.time_prices.flow)


def _is_exact(time: Time) -> bool:
    return isinstance(time, Normal) or not (time.grids or time.cut.mean)


def _shipment(found: Risk, time: Time, levels: Floats, doubt: Risk) -> Shipment:
    quantiles = np.maximum(time.quantiles(levels), 0.0) if levels.size else levels
    return Shipment(found, time.mean, math.sqrt(time.variance), quantiles, doubt)
