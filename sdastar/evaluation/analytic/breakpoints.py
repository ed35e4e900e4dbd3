"""An operation's penalty as a piecewise linear function of the working time at which it ends."""

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation
from sdastar.core.working_penalty import WorkingPenalty, if_short, in_working_time


def penalty_of(
    machine: Machine, step: ScheduledOperation, low: float, high: float
) -> WorkingPenalty:
    """True for ends between these two times. `order_risk` is the plain statement of the same."""
    order, calendar = machine.orders[step.order], machine.calendar
    if step.at_once:
        return WorkingPenalty(order.penalty.at(0.0), *np.empty((3, 0)))
    calendar = calendar if high <= calendar.horizon else machine.calendars.covering(high)
    penalty = in_working_time(order.penalty, calendar)
    if order.scrap and step.short_probability:
        penalty = penalty.mixed(if_short(order.scrap, calendar), step.short_probability)
    return penalty.between(low, high)
