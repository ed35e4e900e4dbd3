"""What the orders of one machine pay for the time at which they ship, as the engines read it."""

import math
from typing import NamedTuple

from sdastar.core.calendar import Calendar
from sdastar.core.machine import Machine
from sdastar.core.order import Order
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.scrap import Scrap
from sdastar.core.working_penalty import WorkingPenalty, in_working_time


class OrderCosts(NamedTuple):
    """An order's penalty and the price of its flow time, by the working time at which it ships.

    They are exact up to the `horizon` and with a `stride` of 1, and else never too high.
    """

    machine: Machine
    horizon: float = math.inf
    stride: int = 1

    @property
    def calendar(self) -> Calendar:
        usual = self.machine.calendar
        longer = usual.horizon < self.horizon < math.inf
        return self.machine.calendars.covering(self.horizon) if longer else usual

    def of(self, order: Order) -> WorkingPenalty:
        """If it has enough good units."""
        return self._paid(order.penalty)

    def if_short(self, scrap: Scrap) -> WorkingPenalty:
        """With too few, an order pays the larger of its short and late penalties."""
        return self._paid(scrap.beyond)._replace(constant=scrap.short_penalty)

    def most(self, order: Order) -> float:
        """What it pays at worst with enough good units; infinite if that grows for ever."""
        return math.inf if self.machine.time_prices.flow else order.penalty.most

    def _paid(self, curve: PenaltyCurve) -> WorkingPenalty:
        flow = self.machine.time_prices.flow
        return in_working_time(curve, self.calendar, flow, self.horizon, self.stride)
