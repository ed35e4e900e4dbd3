"""What an order pays, as a piecewise linear function of the working time at which it ends."""

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.order_costs import OrderCosts
from sdastar.core.sequencing import ScheduledOperation
from sdastar.core.working_penalty import WorkingPenalty


def penalty_of(
    machine: Machine, step: ScheduledOperation, low: float, high: float
) -> WorkingPenalty:
    """True for ends between these two times. `paid_at` is the plain statement of the same."""
    order, costs = machine.orders[step.order], OrderCosts(machine, high)
    if step.at_once:
        return WorkingPenalty(order.penalty.at(0.0), *np.empty((3, 0)))
    penalty = costs.of(order)
    if order.scrap and step.short_probability:
        penalty = penalty.mixed(costs.if_short(order.scrap), step.short_probability)
    return penalty.between(low, high)
