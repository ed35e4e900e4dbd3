"""What the orders of one machine pay for the time at which they ship, as the engines read it."""

import math
from typing import NamedTuple

from sdastar.core.calendar import Calendar
from sdastar.core.drift import largest_pace, with_drift
from sdastar.core.machine import Machine
from sdastar.core.order import Order
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.scrap import Scrap
from sdastar.core.working_penalty import WorkingPenalty, in_working_time

# Under drift, closures are charged together where they are more than this.
_MOST_CLOSURES = 400


class OrderCosts(NamedTuple):
    """An order's penalty and the price of its flow time, by the working time at which it ships.

    They are exact up to the `horizon` and with a `stride` of 1, and else never too high. Under
    drift, that time is the one without it, and they are a little low: see `with_drift`.
    """

    machine: Machine
    horizon: float = math.inf
    stride: int = 1
    pieces: int = 40

    @property
    def calendar(self) -> Calendar:
        usual = self.machine.calendar
        longer = usual.horizon < self._latest < math.inf
        return self.machine.calendars.covering(self._latest) if longer else usual

    def of(self, order: Order) -> WorkingPenalty:
        """If it has enough good units."""
        return self._paid(order.penalty)

    def if_short(self, scrap: Scrap) -> WorkingPenalty:
        """With too few, an order pays the larger of its short and late penalties."""
        beyond = self._paid(scrap.beyond)
        return beyond._replace(constant=scrap.short_penalty + beyond.constant)

    def most(self, order: Order) -> float:
        """What it pays at worst with enough good units; infinite if that grows for ever."""
        return math.inf if self.machine.time_prices.flow else order.penalty.most

    @property
    def _latest(self) -> float:
        return self.horizon * largest_pace(self.machine.drift)

    def _paid(self, curve: PenaltyCurve) -> WorkingPenalty:
        flow, drift, calendar = self.machine.time_prices.flow, self.machine.drift, self.calendar
        if not drift:
            return in_working_time(curve, calendar, flow, self.horizon, self.stride)
        stride = 1 + calendar.passed(self._latest) // _MOST_CLOSURES
        plain = in_working_time(curve, calendar, flow, self._latest, stride)
        return with_drift(plain, drift, self.pieces)
