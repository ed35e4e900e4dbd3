"""The hours in which a machine was open, over the time that a log spans."""

from collections.abc import Iterable, Iterator
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.history.records import DAY, HOUR, WEEK, Data, Log, Moment, Spell, local_time, moment_of
from sdastar.schema import hours, machine
from sdastar.schema.errors import InvalidInput
from sdastar.schema.hours import Span
from sdastar.schema.moments import Clock
from sdastar.schema.reading import validate

_LONGEST = 3_650 * DAY  # of a log: a slip in a year must not lay out centuries of shifts
_SLOT = HOUR // 2
_LEAST_WEEKS = 2


def spells_of(log: Log) -> Iterator[Spell]:
    yield from (spell for record in (*log.all_runs, *log.setups) for spell in record.spells)
    yield from (stop.spell for stop in log.stops)


def spans_of(spells: Iterable[Spell]) -> list[Span]:
    """The hours that they cover, in order and apart."""
    return hours.merged(spell.span for spell in spells if spell.span)


def closed_hours(given: Data | None, zone: ZoneInfo, first: Moment, last: Moment) -> list[Span]:
    """Of a problem's calendar. A faulty one has none, and is refused with the problem."""
    try:
        calendar = validate(machine.Calendar, given or {})
    except InvalidInput:
        return []
    first = max(first, last - _LONGEST)
    clock = Clock(1, zone, local_time(first).replace(tzinfo=zone).timestamp())
    edges = (
        map(clock.timestamp, span) for span in hours.closed_hours(calendar, clock, last - first)
    )
    return [(moment_of(begin), moment_of(end)) for begin, end in edges if begin and end]


class OpenHours:
    def __init__(self, closed: Iterable[Span]) -> None:
        self._calendar = Calendar(*np.array(hours.merged(closed)).reshape(-1, 2).T)

    def between(self, begins: Floats | Moment, ends: Floats | Moment) -> Floats:
        """The open seconds from each begin to its end."""
        first, last = (self._calendar.working(np.asarray(at, float)) for at in (begins, ends))
        return last - first


def usual_shifts(log: Log) -> list[Data]:
    """The half hours of a week in which the plant worked, in at least half of its weeks.

    They are a problem's `shifts`. There are none for a short log, or one that never stops.
    """
    spans = spans_of(spells_of(log))
    if not spans or spans[-1][1] - spans[0][0] < (_LEAST_WEEKS - 0.5) * WEEK:
        return []
    first = max(spans[0][0], spans[-1][1] - 52 * WEEK)
    middles = np.arange(first // _SLOT + 0.5, spans[-1][1] / _SLOT) * _SLOT
    worked = np.searchsorted(np.ravel(spans), middles) % 2
    slots = (middles % WEEK // _SLOT).astype(int)
    is_open = 2 * np.bincount(slots, worked) >= np.bincount(slots)
    days: dict[tuple[int, int], list[str]] = {}
    for name, own in zip(get_args(machine.Day), is_open.reshape(7, -1), strict=True):
        edges = np.flatnonzero(np.diff(own, prepend=False, append=False)) * _SLOT
        for begin, end in edges.reshape(-1, 2).tolist():
            days.setdefault((begin, end), []).append(name)
    shifts = [{"days": own, "from": _clock(a), "to": _clock(b)} for (a, b), own in days.items()]
    return [] if is_open.all() or len(shifts) > 100 else shifts


def _clock(seconds: int) -> str:
    return f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}"
