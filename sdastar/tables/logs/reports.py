"""What each row of a log reports: a run, a setup, a stop, or several of them."""

import bisect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table, numbered
from sdastar.tables.logs.activities import Activity, activity_of
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.stamps import Span

Interval = tuple[datetime, datetime]

# Headings of a time that has no stops in it, unlike a "Duration" or a "Total time".
_NET = "<run>|<machine>|uptime|bearbeit"
_LONGEST = timedelta(days=3_650)


@dataclass
class Report:
    row: Row
    activity: Activity
    product: str  # may be empty for a stop
    machine: str
    order: str
    when: datetime | None
    count: Count | None
    time: float = 0.0
    downtime: float = 0.0
    interval: Interval | None = None  # when the work went on, by the local clock
    from_clock: bool = False  # its time is that from its start to its end


class Times(NamedTuple):
    """A log's columns of times."""

    duration: values.Column[float]
    setup_time: values.Column[float]
    downtime: values.Column[float]
    pause: values.Column[float]


def read_times(table: Table) -> Times:
    return Times(*(values.durations(table, name) for name in Times._fields))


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
    if paused := [r.row for r in timed if r.from_clock and spans[r.row.number].paused]:
        table.warn("assumed", f"{numbered(paused)}: the hours between shifts do not count.")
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
    report.interval = _interval(table, report, span)
    if report.activity != "run":
        report.time = (setup if report.activity == "setup" else None) or report.time or stops
        yield report
        return
    if report.from_clock or includes_stops:
        report.time -= stops + (setup or 0) * report.from_clock
    cause = activity_of(table.text(report.row, "reason"))
    parts: dict[Activity, float] = {"setup": setup or 0, "waiting": pause or 0}
    if cause in ("setup", "waiting"):
        parts[cause] += downtime or 0
    else:
        report.downtime = downtime or 0
    beside = replace(report, count=None, downtime=0, interval=None, from_clock=False)
    for activity, time in parts.items():
        if time:
            yield replace(beside, activity=activity, time=time)
    if report.time > 0 or report.count or not setup:
        yield replace(report, time=max(report.time, 0))


def _interval(table: Table, report: Report, span: Span) -> Interval | None:
    length = timedelta(seconds=min(report.time * table.job.unit, _LONGEST.total_seconds()))
    if length <= timedelta(0):
        return None
    if span.begin and span.end:
        # Beside a much shorter duration, a start and an end are those of the whole order.
        is_own = length.total_seconds() >= 0.75 * (span.seconds or 0) > 0
        return (span.begin, span.end) if is_own else None
    # One stamp and a duration show overlaps less surely, so only named operators can overlap.
    if not table.has(report.row, "operator"):
        return None
    if span.begin:
        return span.begin, span.begin + length
    return (span.end - length, span.end) if span.end else None


def _take_off_stops(table: Table, reports: list[Report]) -> None:
    """A stop or a setup with a row of its own may lie within a run's start and end."""

    def place(report: Report) -> str:
        return report.machine if "machine" in table.columns else report.order

    others = [r for r in reports if r.activity != "run" and r.interval]
    stops = {
        name: merged([report.interval for report in own if report.interval])
        for name, own in grouped(others, place).items()
    }
    shortened = []
    for run in reports:
        if run.activity == "run" and run.from_clock and run.interval:
            own = stops.get(place(run)) or stops.get("", [])
            lost = _overlap(own, run.interval) / table.job.unit
            if 0 < lost < run.time:
                run.time -= lost
                shortened.append(run.row)
    if shortened:
        message = "stops and setups that were logged during the run do not count toward it"
        table.warn("assumed", f"{numbered(shortened)}: {message}.")


def merged(intervals: list[Interval]) -> list[Interval]:
    """Their union, in order."""
    union: list[Interval] = []
    for begin, end in sorted(intervals):
        if union and begin <= union[-1][1]:
            union[-1] = union[-1][0], max(end, union[-1][1])
        else:
            union.append((begin, end))
    return union


def _overlap(union: list[Interval], run: Interval) -> float:
    first = bisect.bisect_right(union, run[0], key=lambda stop: stop[1])
    within = itertools.takewhile(lambda at: union[at][0] < run[1], range(first, len(union)))
    return sum(
        (min(union[at][1], run[1]) - max(union[at][0], run[0])).total_seconds() for at in within
    )
