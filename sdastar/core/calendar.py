"""Working time: the clock with the closed hours taken out."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdastar.arrays import Floats
from sdastar.distributions.normal import just_after
from sdastar.schema import hours, machine
from sdastar.schema.moments import SECONDS, Clock

# A calendar is laid out for no more days than this, however long the tail of a time is.
_MOST_DAYS = 40_000


@dataclass(frozen=True, eq=False)
class Calendar:
    """The closed hours from time 0 on, in clock time, in order and apart.

    It is open after the last. Shifts go on for ever, so on shifts that is true only up to the
    working time `horizon`. Later times come out too early, which a lower bound may use. In the
    long run, working time takes `stretch` times as long on the clock.
    """

    begins: Floats
    ends: Floats
    horizon: float = math.inf
    stretch: float = 1.0

    def __len__(self) -> int:
        return len(self.begins)

    @cached_property
    def closed_before(self) -> Floats:
        """The closed time before each closure, and last of all that after them."""
        return np.append(0.0, np.cumsum(self.ends - self.begins))

    @cached_property
    def places(self) -> Floats:
        """The working time at which each closure comes."""
        return self.begins - self.closed_before[:-1]

    @cached_property
    def _passed_at(self) -> Floats:
        return just_after(self.places)

    def working(self, clock: Floats) -> Floats:
        """The working time that has passed by these clock times."""
        if not len(self):
            return clock
        over = np.searchsorted(self.ends, clock, side="right")
        closes = np.append(self.places, np.inf)[over]
        return np.asarray(np.minimum(clock - self.closed_before[over], closes))

    def passed(self, working: float) -> int:
        """How many closures lie before work that ends then. Work that ends at closing is done."""
        return int(self._passed_at.searchsorted(working))

    def end_of(self, working: float) -> float:
        """The clock time of work that ends at this working time."""
        return working + float(self.closed_before[self.passed(working)])

    def ending(self, working: Floats) -> Floats:
        """The clock times of work that ends at these working times."""
        return working + self.closed_before[np.searchsorted(self._passed_at, working)]

    def beginning(self, working: Floats) -> Floats:
        """The clock times of work that begins at these working times."""
        return working + self.closed_before[np.searchsorted(self.places, just_after(working))]


ALWAYS_OPEN = Calendar(np.empty(0), np.empty(0))


class Calendars:
    """The hours in which all given calendars are open, laid out as far as they are asked for."""

    def __init__(self, given: Sequence[machine.Calendar], clock: Clock) -> None:
        self._given, self._clock = given, clock
        self._day = SECONDS["days"] / clock.unit
        self._by_days: dict[int, Calendar] = {}
        self._spans = hours.Spans(self._given, clock)
        self.open_share = self._spans.open_share

    def covering(self, work: float, begin: float = 0.0) -> Calendar:
        """Far enough for so much work from the clock time `begin` on, or else as far as can be."""
        days = 0
        if any(each.shifts for each in self._given):
            span = self._spans.end_of(begin, work) / self._day
            days = min(2 ** math.ceil(math.log2(min(span, _MOST_DAYS))), _MOST_DAYS)
        if days not in self._by_days:
            self._by_days[days] = self._lay_out(days * self._day)
        return self._by_days[days]

    def _lay_out(self, until: float) -> Calendar:
        spans = (hours.closed_hours(each, self._clock, until) for each in self._given)
        closed = hours.merged(itertools.chain.from_iterable(spans))
        begins, ends = np.array(closed, dtype=float).reshape(-1, 2).T.copy()
        if self.open_share == 1:
            return Calendar(begins, ends)
        horizon = float(Calendar(begins, ends).working(np.array([until]))[0])
        return Calendar(begins, ends, horizon, 1 / self.open_share)
