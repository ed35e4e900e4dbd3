"""A machine's calendar for arrays of draws. It is laid out further whenever they need that."""

import functools

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar, Calendars
from sdastar.distributions.normal import just_after
from sdastar.evaluation.simulation import kernels


class WorkingHours:
    """`overrun` says that some time lay beyond the longest calendar that can be laid out."""

    def __init__(self, calendars: Calendars) -> None:
        self._calendars, self.overrun = calendars, False
        self._take(calendars.covering(0.0))

    def working(self, clock: Floats) -> Floats:
        if self._calendars.open_share < 1 and (last := kernels.extremes(clock)[1]) > self._end:
            self._take(self._calendars.covering(0.0, last))
        if not len(self.calendar):
            return clock
        working = np.empty_like(clock)
        kernels.to_working(self._hours, clock, working)
        return working

    def ending(self, working: Floats) -> Floats:
        """The clock times of work that ends at these working times."""
        self._cover(working)
        return self._on_clock(self._hours.passed_at, working)

    def beginning(self, working: Floats) -> Floats:
        """The clock times of work that begins at these working times."""
        self._cover(working)
        return self._on_clock(self._hours.reached_at, working)

    def _on_clock(self, edges: Floats, working: Floats) -> Floats:
        if not len(edges):
            return working
        clock = np.empty_like(working)
        kernels.to_clock(edges, self._hours.closed_before, working, clock)
        return clock

    def covering(self, working: float) -> Calendar:
        """The calendar, laid out at least to this working time if it can be."""
        if working >= self.calendar.horizon:
            self._take(self._calendars.covering(working))
            self.overrun |= working > self.calendar.horizon
        return self.calendar

    def _cover(self, working: Floats) -> None:
        if self._calendars.open_share < 1:
            self.covering(kernels.extremes(working)[1])

    def _take(self, calendar: Calendar) -> None:
        self.calendar, self._hours = calendar, hours_of(calendar)
        self._end = calendar.end_of(calendar.horizon)


@functools.lru_cache(maxsize=256)
def hours_of(calendar: Calendar) -> kernels.Hours:
    passed_at = just_after(calendar.places)
    reached_at = 2 * calendar.places - passed_at
    return kernels.Hours(
        calendar.begins, calendar.ends, calendar.closed_before, passed_at, reached_at
    )


class CrewHours:
    """The hours that a machine shares with a crew, as a calendar over its own working time."""

    def __init__(self, machine: WorkingHours, shared: WorkingHours) -> None:
        self._machine, self._shared, self._same = machine, shared, machine is shared

    def working(self, times: Floats) -> Floats:
        return times if self._same else self._shared.working(self._machine.beginning(times))

    def beginning(self, shared: Floats) -> Floats:
        return shared if self._same else self._machine.working(self._shared.beginning(shared))

    def ending(self, shared: Floats) -> Floats:
        return shared if self._same else self._machine.working(self._shared.ending(shared))
