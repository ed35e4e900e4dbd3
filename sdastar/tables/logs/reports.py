"""What each row of a log reports: a run, a setup, a stop, or several of them."""

import bisect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from sdastar.history.records import DAY, Moment, Spell, grouped, moment_of
from sdastar.schema.base import quoted
from sdastar.schema.hours import Span as Interval
from sdastar.schema.hours import merged
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.logs.activities import Activity, activity_of
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.stamps import Span

# Headings of a time that has no stops in it, unlike a "Duration" or a "Total time".
_NET = "<run>|<machine>|uptime|bearbeit"
_LONGEST = 3_650 * DAY


@dataclass
class Report:
    row: Row
    activity: Activity
    product: str  # may be empty for a stop
    machine: str
    order: str
    when: datetime | None
    count: Count | None
    known: Moment | None
    span: Interval | None
    time: float = 0.0
    downtime: float = 0.0
    interval: Interval | None = None  # its span, if that can show work side by side
    from_clock: bool = False  # its time is that from its start to its end

    def spell(self, share: float) -> Spell:
        """With this share of its good units."""
        good = share * self.count.good if self.count else 0
        return Spell(self.time + self.downtime, self.known, self.span, good)


class Times(NamedTuple):
    """A log's columns of times."""

    duration: values.Column[float]
    setup_time: values.Column[float]
    downtime: values.Column[float]
    pause: values.Column[float]


def read_times(table: Table) -> Times:
    return Times(*(values.durations(table, name) for name in Times._fields))


def placed(table: Table, at: int, times: Times, span: Span) -> Spell:
    """When a row went on, and from when it was known: one with only a date, from the next day."""
    duration, setup, downtime, pause = (column.get(at) or 0 for column in times)
    length = min((duration + setup or downtime + pause) * table.job.unit, _LONGEST)
    when, begin, end = (moment_of(it) if it else None for it in (span.when, span.begin, span.end))
    begin, end = begin or (end and end - length), end or (begin and begin + length)
    is_timed = span.end or (length and (begin or (when and when % DAY)))
    known = end or when if is_timed else when and (when // DAY + 1) * DAY
    return Spell(0, known, (begin, end) if begin and end and 0 < begin < end else None)


def with_times(
    table: Table, reports: list[Report], times: Times, spans: Mapping[int, Span]
) -> list[Report]:
    """Gives each report its time. A setup or a stop on a run's own row becomes a report too."""
    includes_stops = _includes_stops(table, times, spans)
    timed = [
        part
        for report in reports
        for part in _parts(table, report, times, spans[report.row.number], includes_stops)
    ]
    paused = [r.row for r in timed if r.from_clock and spans[r.row.number].paused]
    table.note(paused, "the hours between shifts do not count.")
    _take_off_stops(table, timed)
    return timed


def _includes_stops(table: Table, times: Times, spans: Mapping[int, Span]) -> bool:
    """Whether the duration column takes in the row's downtime and pauses."""
    stopped = [at for at in times.duration if times.downtime.get(at) or times.pause.get(at)]
    if not stopped:
        return False
    clocked = [(times.duration[at], spans[at].seconds or 0) for at in stopped if at in spans]
    if clocked := [(time, seconds / table.job.unit) for time, seconds in clocked if seconds]:
        includes = 2 * sum(time > 0.995 * whole for time, whole in clocked) > len(clocked)
    else:
        includes = not table.names("duration", _NET)
    includes = table.says("stops_included", includes)
    stops = " and ".join(
        quoted(table.heading(n)) for n in ("downtime", "pause") if table.heading(n)
    )
    verb = "includes" if includes else "does not include"
    table.warn("assumed", f"{quoted(table.heading('duration'))} {verb} {stops}.")
    return includes


def _parts(
    table: Table, report: Report, times: Times, span: Span, includes_stops: bool
) -> Iterator[Report]:
    duration, setup, downtime, pause = (column.get(report.row.number) for column in times)
    stops = (downtime or 0) + (pause or 0)
    report.from_clock = duration is None and bool(span.seconds)
    report.time = (span.seconds or 0) / table.job.unit if duration is None else duration
    # Beside a much shorter duration, a start and an end are those of the whole order. One stamp
    # and a duration show overlaps less surely, so there only named operators can overlap.
    if span.begin and span.end:
        is_own = report.time * table.job.unit >= 0.75 * (span.seconds or 0) > 0
    else:
        is_own = table.has(report.row, "operator")
    report.interval = report.span if is_own and report.time > 0 else None
    if report.activity != "run":
        report.time = (setup if report.activity == "setup" else None) or report.time or stops
        yield report
        return
    if report.from_clock or includes_stops:
        report.time -= stops + (setup or 0) * report.from_clock
    cause = activity_of(table.text(report.row, "reason"))
    parts: dict[Activity, float] = {"setup": setup or 0, "waiting": pause or 0}
    if cause in (None, "run", "breakdown"):
        report.downtime = downtime or 0
    elif cause:
        parts[cause] = parts.get(cause, 0) + (downtime or 0)
    beside = replace(report, count=None, downtime=0, interval=None, from_clock=False)
    for activity, time in parts.items():
        if time:
            yield replace(beside, activity=activity, time=time)
    if report.time > 0 or report.count or not setup:
        yield replace(report, time=max(report.time, 0))


def _take_off_stops(table: Table, reports: list[Report]) -> None:
    """A stop or a setup with a row of its own may lie within a run's start and end."""

    def place(report: Report) -> str:
        return report.machine if "machine" in table.columns else report.order

    others = [r for r in reports if r.activity != "run" and r.interval]
    stops = {name: merged(intervals(own)) for name, own in grouped(others, place).items()}
    shortened = []
    for run in reports:
        if run.activity == "run" and run.from_clock and run.interval:
            own = stops.get(place(run)) or stops.get("", [])
            lost = _overlap(own, run.interval) / table.job.unit
            if 0 < lost < run.time:
                run.time -= lost
                shortened.append(run.row)
    table.note(
        shortened, "stops and setups that were logged during the run do not count toward it."
    )


def intervals(reports: list[Report]) -> list[Interval]:
    return [report.interval for report in reports if report.interval]


def _overlap(union: list[Interval], run: Interval) -> float:
    first = bisect.bisect_right(union, run[0], key=lambda stop: stop[1])
    within = itertools.takewhile(lambda at: union[at][0] < run[1], range(first, len(union)))
    return sum(min(union[at][1], run[1]) - max(union[at][0], run[0]) for at in within)
