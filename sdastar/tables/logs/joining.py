"""From reports to whole runs and setups: pauses, crews and summary rows."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.schema.hours import merged
from sdastar.tables.columns.table import Table
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.reports import Report, intervals

_NOTHING = Count(0, 0)
_TOGETHER = 0.67  # reports whose union is under this share of their sum were side by side


class Work(NamedTuple):
    """A run or a setup. Its time is the sum of its reports'."""

    reports: list[Report]
    made: Count | None  # None if no row gives one
    is_upper_bound: bool = False


def join(table: Table, reports: list[Report], routed: Container[str] = ()) -> list[Work]:
    """`reports` are runs and setups, in the order of time. Steps of the `routed` stay apart."""
    jobs = _jobs(table, reports, routed)
    measured = [job for job in jobs if any(report.time and _made(report) for report in job)]
    untimed = [
        report.row for job in measured for report in job if _made(report) and not report.time
    ]
    table.left_out(untimed, "a quantity with no time, where its order's other rows have both")
    jobs = _without_summaries(table, jobs)
    crews = [_crews(table, [report for report in job if report.time]) for job in jobs]
    together = [crew for own in crews for crew in own if _side_by_side(crew)]
    # If any crew books different quantities, each member books their own share.
    copied = bool(together) and table.says(
        "crews_copy", all(len(_booked(crew)) < 2 for crew in together)
    )
    _mention(table, crews, together, copied)
    if repeated := table.says("quantity_repeats", _repeats_quantity(crews)):
        heading = quoted(table.heading("quantity") or table.heading("total"))
        table.warn("assumed", f"each row of an order repeats its {heading}, which counts once.")

    def count(job: list[Report], own: list[list[Report]]) -> Count | None:
        counted = [
            [report for report in crew if _made(report)][
                : 1 if copied and _side_by_side(crew) else None
            ]
            for crew in own
        ]
        # A row with no time gives the quantity only of a job whose other rows give none.
        made = [r for crew in counted for r in crew] or [r for r in job if _made(r)]
        if not made:
            return _NOTHING if any(report.count for report in job) else None
        # Each operation of an order works on the same units again.
        steps = grouped(made, lambda report: table.text(report.row, "operation")).values()
        return max(
            (added(step[:1] if repeated else step) for step in steps), key=lambda c: c.started
        )

    works = [Work(job, count(job, own)) for job, own in zip(jobs, crews, strict=True)]
    for crew in itertools.chain(*crews):  # reports side by side share the time that passed
        share = _clock_share(crew)
        for report in crew:
            report.time, report.downtime = share * report.time, share * report.downtime
    return works


def _made(report: Report) -> float:
    return report.count.started if report.count else 0


def _booked(reports: list[Report]) -> set[float]:
    return {_made(report) for report in reports} - {0}


def added(reports: list[Report]) -> Count:
    return Count(*map(sum, zip(*(report.count or _NOTHING for report in reports), strict=True)))


def _jobs(table: Table, reports: list[Report], routed: Container[str]) -> list[list[Report]]:
    """Reports for one order are one job until another order comes between them on the machine.

    So does another step of its routing. Even then, time without a quantity belongs to the order's
    other rows.
    """
    by_order = bool({"quantity", "total"} & set(table.columns))
    # With no orders to go by, only a log that often does so books a quantity after a pause.
    runs = [report for report in reports if report.activity == "run" and report.time]
    books_late = table.says(
        "booked_late", 5 * sum(not _made(report) for report in runs) >= len(runs) > 3 or None
    )
    jobs: list[list[Report]] = []
    current: dict[str, tuple[str, str]] = {}  # each machine's order and product
    changes: Counter[str] = Counter()  # of those, so far
    places: dict[str, str] = {}  # each order's latest machine
    latest: dict[tuple[str, ...], tuple[list[Report], int, bool]] = {}
    for report in reports:
        machine, is_run = report.machine, report.activity == "run"
        comes_back = report.product in routed and places.get(report.order, machine) != machine
        changes[machine] += comes_back or current.get(machine) != (report.order, report.product)
        places[report.order] = machine
        current[machine] = report.order, report.product
        step = table.text(report.row, "operation") if report.product in routed else ""
        key = machine, report.order, report.product, report.activity, step
        job, change, whole = latest.get(key, ([], 0, True))
        follows, is_whole = change == changes[machine], bool(_made(report) and report.time)
        if not job:
            joins = False
        elif report.order and by_order:
            joins = follows or (is_run and not (whole and is_whole)) or _overlap(job[-1], report)
        else:
            is_pending = is_run and books_late and follows and not whole
            joins = is_pending or _is_crew(table, job[-1], report)
        if not joins:
            jobs.append(job := [])
        job.append(report)
        whole = (joins and whole) or bool(_made(report) and (report.time or joins))
        latest[key] = job, changes[machine], whole
    return jobs


def _overlap(first: Report, second: Report) -> bool:
    a, b = first.interval, second.interval
    return a is not None and b is not None and a[0] < b[1] and b[0] < a[1]


def _is_crew(table: Table, first: Report, second: Report) -> bool:
    """Whether two people reported the same work, where no order and clock times say so."""
    differ = table.text(first.row, "operator") != table.text(second.row, "operator")
    if len(_booked([first, second])) > 1 and not (first.machine and _overlap(first, second)):
        return False
    if first.interval and second.interval:
        is_alone = not (_made(first) and _made(second))
        return _overlap(first, second) and (differ or is_alone) and _side_by_side([first, second])
    same_day = first.when == second.when and (first.when is not None or bool(first.order))
    same_shift = table.text(first.row, "shift") == table.text(second.row, "shift")
    return differ and same_day and same_shift and math.isclose(first.time, second.time, rel_tol=0.1)


def _crews(table: Table, job: list[Report]) -> list[list[Report]]:
    """A job's reports, in groups that went on at the same time."""
    crews: list[list[Report]] = []
    end = None
    for interval, report in sorted(
        ((r.interval, r) for r in job if r.interval), key=lambda p: p[0]
    ):
        if end is None or interval[0] >= end or _is_same_person(table, crews[-1][-1], report):
            crews.append([])
        crews[-1].append(report)
        end = max(end or interval[1], interval[1])
    clocked = len(crews)
    for report in (report for report in job if not report.interval):
        if len(crews) == clocked or not _is_crew(table, crews[-1][0], report):
            crews.append([])
        crews[-1].append(report)
    return crews


def _is_same_person(table: Table, first: Report, second: Report) -> bool:
    """One person's own durations add up, whatever stamps stand beside them."""
    names = {table.text(report.row, "operator") for report in (first, second)}
    return not second.from_clock and len(names) == 1 and names != {""}


def _clock_share(crew: list[Report]) -> float:
    """The time that passed, as a share of the sum of the crew's times."""
    if len(crew) == 1:
        return 1
    if own := intervals(crew):
        return sum(end - begin for begin, end in merged(own)) / sum(b - a for a, b in own)
    return max(report.time for report in crew) / sum(report.time for report in crew)


def _side_by_side(crew: list[Report]) -> bool:
    return _clock_share(crew) < _TOGETHER


def _mention(
    table: Table, jobs: list[list[list[Report]]], together: list[list[Report]], copied: bool
) -> None:
    message = "rows for the same work at the same time count once toward its time"
    if any(sum(_made(report) > 0 for report in crew) > 1 for crew in together):
        message += ", and so do their equal quantities" if copied else "; their quantities add up"
    table.note([report.row for crew in together for report in crew], f"{message}.")
    booked = [job for job in jobs if any(map(_booked, job))]
    rows = [r.row for job in booked for crew in job if not _booked(crew) for r in crew]
    table.note(rows, "time with no quantity counts toward the run that has one.")


def _repeats_quantity(jobs: list[list[list[Report]]]) -> bool | None:
    """Whether each row of a job shows the job's whole quantity, and not its own part.

    Pallets of one size look the same, but then all the jobs of a product show one quantity.
    """
    booked = [[crew for crew in job if _booked(crew)] for job in jobs]
    several = [[report for crew in job for report in crew] for job in booked if len(job) > 1]
    if any(len(_booked(job)) > 1 for job in several):
        return False
    products = grouped((report for job in several for report in job), lambda r: r.product)
    if all(len(_booked(own)) == 1 for own in products.values()):
        return None
    # Equal parts take about equal times, and then it is the rows' rates that agree.
    of_parts = _scatter(several, lambda job: [report.time for report in job])
    return of_parts >= _scatter(several, lambda job: [sum(report.time for report in job)])


def _scatter(jobs: list[list[Report]], times: Callable[[list[Report]], list[float]]) -> float:
    """The variance of the log of a time per unit, within products."""
    squares, freedom = 0.0, 0
    for own in grouped(jobs, lambda job: job[0].product).values():
        logs = [math.log(time / max(_booked(job))) for job in own for time in times(job)]
        mean = sum(logs) / len(logs)
        squares, freedom = squares + sum((x - mean) ** 2 for x in logs), freedom + len(logs) - 1
    return squares / freedom


def _without_summaries(table: Table, jobs: list[list[Report]]) -> list[list[Report]]:
    """In some logs each job has a row for the whole, beside the rows for its parts."""
    long = [job for job in jobs if sum(report.time > 0 for report in job) > 2]
    is_usual = sum(_summary(table, job) is not None for job in long) >= 0.8 * len(long)
    if not table.says("summaries", is_usual if len(long) > 1 else None):
        return jobs
    summaries = [_summary(table, job) for job in jobs]
    rows = [summary.row for summary in summaries if summary]
    table.note(rows, "a row that sums up the others is not added to them.")
    return [
        [replace(report, time=0, downtime=0) if report is summary else report for report in job]
        for job, summary in zip(jobs, summaries, strict=True)
    ]


def _summary(table: Table, job: list[Report]) -> Report | None:
    whole, *parts = sorted(job, key=lambda report: (-report.time, -_made(report)))
    if not parts or sum(map(_made, parts)) not in (0, _made(whole)):
        return None
    union = merged(intervals(parts))
    if whole.interval and union and not table.has(whole.row, "operator"):
        return whole if whole.interval == (union[0][0], union[-1][1]) else None
    adds_up = math.isclose(whole.time, sum(report.time for report in parts), rel_tol=0.005)
    return whole if adds_up and not whole.interval else None
