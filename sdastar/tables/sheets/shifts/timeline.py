"""Weekly rules that overlap or change, as one usual week and the departures from it.

A problem's calendar has fixed weekly shifts, closures and overtime. Breaks, priorities, rotations
and seasons are laid on a timeline, and what differs from the commonest week becomes dated.
Times here are seconds on the local clock since the first Monday's midnight.
"""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from sdastar.tables.sheets.shifts.rules import DAY, Hours, Rotation, Weekly, midnight, without

WEEK = 7 * DAY
_WEEKS_AHEAD = 105

Span = tuple[datetime, datetime]


class Timeline(NamedTuple):
    usual: list[Hours]  # the open hours of the commonest week
    closed: list[Span]
    extra: list[Span]
    until: datetime | None  # after this the usual week repeats, whatever the rules say


def lay_out(rules: list[Weekly], start: datetime) -> Timeline:
    this_week = _monday(start)
    first, weeks = _span(rules, this_week)
    hours = _open_hours(rules, first, weeks, this_week)
    patterns: list[list[Hours]] = [[] for _ in range(weeks)]
    for begin, end in hours:
        for week in range(max(begin // WEEK, 0), min((end - 1) // WEEK + 1, weeks)):
            patterns[week].append((max(begin - week * WEEK, 0), min(end - week * WEEK, WEEK)))
    counts = Counter(tuple(pattern) for pattern in patterns if pattern)
    usual = max(counts, key=lambda week: (counts[week], sum(b - a for a, b in week)), default=())

    def dated(wanted: list[list[Hours]], less: list[list[Hours]]) -> list[Span]:
        return [
            (first + timedelta(week * 7, begin), first + timedelta(week * 7, end))
            for week, pair in enumerate(zip(wanted, less, strict=True))
            for begin, end in (without(*pair) if pair[0] != pair[1] else ())
        ]

    repeated = [list(usual)] * weeks
    until = first + timedelta(weeks=weeks) if len(counts) > 1 or weeks < _WEEKS_AHEAD else None
    until = None if all(rule.is_permanent for rule in rules) else until
    return Timeline(list(usual), dated(repeated, patterns), dated(patterns, repeated), until)


def size(rules: list[Weekly], start: datetime) -> int:
    """About how many days `lay_out` would look at."""
    days = 7 * _span(rules, _monday(start))[1] + 1
    return sum(min(days, (rule.until - rule.first).days + 1) for rule in rules)


def _monday(moment: datetime) -> datetime:
    return midnight(moment) - timedelta(days=moment.weekday())


def _span(rules: list[Weekly], this_week: datetime) -> tuple[datetime, int]:
    """The first Monday and the number of weeks to lay out: up to the end of the last shift."""
    if all(rule.is_permanent for rule in rules):
        return this_week, 1
    last = max((rule.until for rule in rules if rule.is_open), default=datetime.max)
    if last <= this_week:  # the table has run out, so its last weeks serve
        return _monday(last) - timedelta(weeks=2), 3
    return this_week, min(-((this_week - last).days // 7), _WEEKS_AHEAD)


def _open_hours(rules: list[Weekly], first: datetime, weeks: int, now: datetime) -> list[Hours]:
    pieces = sorted(
        (begin, end, rule.rank, rule.is_open)
        for rule in rules
        for begin, end in _occurrences(rule, first, weeks, now)
    )
    edges = sorted({edge for begin, end, _, _ in pieces for edge in (begin, end)})
    hours: list[Hours] = []
    active: list[tuple[float, bool, int]] = []  # the strongest rule first
    waiting = pieces[::-1]
    for begin, end in itertools.pairwise(edges):
        while waiting and waiting[-1][0] <= begin:
            _, until, rank, is_open = waiting.pop()
            heapq.heappush(active, (-rank, is_open, until))
        while active and active[0][2] <= begin:
            heapq.heappop(active)
        if active and active[0][1]:
            hours.append((hours.pop()[0] if hours and hours[-1][1] == begin else begin, end))
    return hours


def _occurrences(rule: Weekly, first: datetime, weeks: int, this_week: datetime) -> Iterator[Hours]:
    """From the day before `first`, whose night shift reaches into it."""
    assert rule.hours is not None
    since, until = (round((edge - first).total_seconds()) for edge in (rule.first, rule.until))
    for day in range(max(since // DAY, -1), min(-(-until // DAY), 7 * weeks)):
        when, rotation = first + timedelta(days=day), rule.rotation or Rotation(0, 1)
        week = when.isocalendar().week if rotation.by_iso_number else (when - this_week).days // 7
        if day % 7 not in rule.days or week % rotation.length != rotation.week:
            continue
        begin, end = (day * DAY + edge for edge in rule.hours)
        # A shift that begins on a rule's last day may run past midnight.
        begin, end = max(begin, since), min(end, until) if until % DAY else end
        if begin < end:
            yield begin, end
