"""A result's moments as cells: local times where the problem has a start, else numbers."""

import math
from collections.abc import Callable
from datetime import date, datetime

from sdastar.schema.moments import Clock
from sdastar.schema.problem import Problem
from sdastar.schema.result import Instant, Quantile
from sdastar.tables.export.lines import Line

Moment = Instant | Quantile | None


class Times:
    """With `to_the_minute`, times are rounded as the page rounds them.

    Whatever shows only minutes would cut off the seconds, and so make a promise too early.
    """

    def __init__(self, problem: Problem, *, to_the_minute: bool) -> None:
        self._clock = Clock.of(problem.time_unit, problem.start, problem.timezone)
        self._unit, self._to_the_minute = problem.time_unit, to_the_minute
        self.dated = problem.start is not None

    def heading(self, name: str) -> str:
        return name if self.dated else f"{name} ({self._unit})"

    def cell(self, moment: Moment) -> datetime | float | None:
        """A quantile is a promise, so it is rounded up."""
        return self._rounded(moment, math.ceil if isinstance(moment, Quantile) else _nearest)

    def deadline(self, line: Line) -> date | float | None:
        return line.due_day or self._rounded(line.planned.deadline, math.floor)

    def _rounded(self, moment: Moment, rounding: Callable[[float], int]) -> datetime | float | None:
        if moment is None:
            return None
        if not self.dated:
            return moment.time
        clock, at = self._clock, moment.at
        if at and self._to_the_minute:
            minutes = rounding(round(clock.start + moment.time * clock.unit, 3) / 60)
            at = clock.timestamp((60 * minutes - clock.start) / clock.unit)
        return at.replace(tzinfo=None) if at else None


def _nearest(minutes: float) -> int:
    return math.floor(minutes + 0.5)
