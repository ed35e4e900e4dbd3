"""A calendar's shifts, closures and extra hours as spans of clock time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import get_args

from sdastar.schema.machine import Calendar, Closure, Day, Shift
from sdastar.schema.moments import SECONDS, Clock

Span = tuple[float, float]

_DAYS = get_args(Day)
_DAY = SECONDS["days"]
_LAST_DAY = date.max - timedelta(days=3)


def closed_hours(given: Calendar, clock: Clock, until: float) -> list[Span]:
    """From time 0 on, in order and apart. Shifts are followed up to the clock time `until`."""
    closed = _spans(given.closed, clock)
    if given.shifts:
        shifts = merged(_shifts(given.shifts, clock, until))
        ends = [0.0, *(end for _, end in shifts)]
        closed += zip(ends, (begin for begin, _ in shifts), strict=False)
    return without(merged(closed), merged(_spans(given.extra, clock)))


def open_share(*given: Calendar) -> float:
    """The share of a week that the shifts of all these calendars cover."""
    week, closed = 7 * _DAY, list[Span]()
    for calendar in (each for each in given if each.shifts):
        hours = merged(
            (day * _DAY + begin + turn, min(day * _DAY + end + turn, week))
            for day, begin, end in _weekly(calendar.shifts)
            for turn in (-week, 0)
        )
        closed += without([(0, week)], hours)
    return (week - sum(end - begin for begin, end in merged(closed))) / week


class Spans:
    """How long work may take that needs all these calendars open, without laying them out."""

    def __init__(self, given: Sequence[Calendar], clock: Clock) -> None:
        self.open_share, self._week = open_share(*given), 7 * _DAY / clock.unit
        self._closed = merged(span for each in given for span in _spans(each.closed, clock))

    def end_of(self, begin: float, work: float) -> float:
        """A clock time by which so much work is surely done, if it can start at `begin`."""
        end = begin + 1.05 * work / self.open_share + self._week
        for first, last in self._closed:
            if first < end and last > begin:
                end += last - first + min((last - first) / self.open_share, self._week)
        return end


def merged(spans: Iterable[Span]) -> list[Span]:
    """The union of the spans' parts from 0 on."""
    union: list[Span] = []
    for begin, end in sorted((max(begin, 0.0), end) for begin, end in spans):
        if end <= begin:
            continue
        if union and begin <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((begin, end))
    return union


def without(spans: list[Span], holes: list[Span]) -> list[Span]:
    """Both lists are in order and apart."""
    left, index = [], 0
    for begin, end in spans:
        while index < len(holes) and holes[index][0] < end:
            first, last = holes[index]
            if first > begin:
                left.append((begin, first))
            begin = max(begin, last)
            if last > end:
                break
            index += 1
        if begin < end:
            left.append((begin, end))
    return left


def _spans(periods: Iterable[Closure], clock: Clock) -> list[Span]:
    return [(clock.number(each.from_), clock.number(each.to, day_end=True)) for each in periods]


def _weekly(shifts: list[Shift]) -> Iterator[tuple[int, int, int]]:
    """Weekday, and begin and end in seconds from that day's midnight."""
    for shift in shifts:
        begin, end = _seconds(shift.from_), _seconds(shift.to)
        for day in shift.days:
            yield _DAYS.index(day), begin, end + _DAY * (end <= begin)


def _seconds(time_of_day: str) -> int:
    return sum(int(part) * 60 ** (2 - place) for place, part in enumerate(time_of_day.split(":")))


def _shifts(shifts: list[Shift], clock: Clock, until: float) -> Iterator[Span]:
    weekly = set(_weekly(shifts))
    hours = [[(begin, end) for on, begin, end in weekly if on == day] for day in range(7)]
    today = min(datetime.fromtimestamp(min(clock.start, 2.53e11), clock.zone).date(), _LAST_DAY)
    days = min(math.ceil(until * clock.unit / _DAY) + 8, (_LAST_DAY - today).days)
    for offset in range(-2, days):
        day = today + timedelta(days=offset)
        # Adding to a zoned time follows the wall clock, and a skipped time reads as an hour later.
        midnight = datetime(day.year, day.month, day.day, tzinfo=clock.zone)
        for edges in hours[day.weekday()]:
            begin, end = ((midnight + timedelta(seconds=edge)).timestamp() for edge in edges)
            yield (begin - clock.start) / clock.unit, (end - clock.start) / clock.unit
