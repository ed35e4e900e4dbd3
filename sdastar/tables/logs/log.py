"""The history table: a log of runs, setups and stops."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sdastar.history.records import Log, Output, Progress, Record, Repair, grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.logs import counts, machines, rows
from sdastar.tables.logs.activities import read_activities
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.gaps import Gaps
from sdastar.tables.logs.joining import Work, join
from sdastar.tables.logs.reports import Report, read_times, with_times
from sdastar.tables.logs.shift_rows import WeeklyShifts, runs_of_shifts
from sdastar.tables.logs.stamps import Span, read_spans
from sdastar.tables.sheets.catalog import Catalog, report_matches
from sdastar.tables.sheets.shifts.rules import local, midnight
from sdastar.tables.sheets.tools import tool_of

_RANGE = (1e-9, 1e12)
_NO_TIME = "no duration, and no start with a later end"

Skipped = dict[str, list[Row]]  # by the reason


def read_log(table: Table, catalog: Catalog, shifts: list[dict[str, Any]]) -> Log:
    """Adds the products and machines that only the log names to the catalog."""
    parents = rows.fill_child_rows(table)
    timing = [name for name in ("duration", "start", "shift") if name in table.columns]
    drop_notes(table, "product", timing[:1] or ["start"])
    ids = machines.read_machines(table, catalog)

    def weekly(machine: str) -> list[dict[str, Any]]:
        own = catalog.machines[machine].data.get("calendar") if machine else None
        return list(own.get("shifts", [])) if own else shifts

    gaps = functools.cache(lambda text: Gaps(weekly(ids.get(text, ""))))
    before = len(table.job.faults)
    times = read_times(table)
    spans = read_spans(table, lambda row: gaps(table.text(row, "machine")))
    clocked = {at: span.seconds for at, span in spans.items() if span.seconds}
    amounts = counts.read_columns(table)
    is_untimed = "shift" in table.columns and not (times.duration or clocked)
    by_shift = table.rule("rows", "shifts" if is_untimed else "reports") == "shifts"
    for name in _missing_for_shifts(table) if by_shift else ():
        table.ask_for(name, f"A log of shifts needs a duration, or else a {name}.")
    if not rows.drop_unreadable(table, before):
        catalog.complete = False
        return Log([], [])
    rows.drop_repeats(table)
    table.rows.sort(key=lambda row: spans[row.number].when or datetime.min)

    skipped: Skipped = defaultdict(list)
    reports = _reports(table, catalog, ids, counts.read_counts(amounts), spans)
    for report in reports if parents and "order" not in table.columns else ():
        report.order = str(parents.get(report.row.number, report.row.number))
    reports = with_times(table, reports, times, spans)
    log = Log([], [], repairs=_repairs(table, reports, skipped))
    log.tools = {r.product: tool for r in reports if (tool := tool_of(table, r.row, catalog))}
    routed = {name for name, entry in catalog.products.items() if "operations" in entry.data}
    if by_shift:
        works, untimed = _works_of_shifts(table, catalog, reports, weekly, skipped)
        log.setups_inferred = not any(report.activity == "setup" for report in reports)
    else:
        works, untimed = join(table, _named(reports, skipped), routed), []
    _add_records(table, log, works, skipped)
    log.progress = _progress(table, works + untimed, reports)
    log.untimed = [(work.product, work.machine) for work in untimed]
    if counts.counts_scrap(table):
        made = [(work.product, work.count) for work in works + untimed if not work.is_setup]
        log.outputs = [Output(name, *count) for name, count in made if count and count.started]
    for why, left in skipped.items():
        table.left_out(left, why)
    if not (log.runs or log.setups or log.outputs) and skipped:
        table.fault(None, None, "too_few_rows", f"No row can be used: {'; '.join(skipped)}.")
        catalog.complete = False
    return log


def _missing_for_shifts(table: Table) -> list[str]:
    groups = (("date", "start", "end"), ("quantity", "total"))
    return [group[0] for group in groups if not set(group) & set(table.columns)]


def _reports(
    table: Table,
    catalog: Catalog,
    machine_ids: Mapping[str, str],
    made: dict[int, Count],
    spans: Mapping[int, Span],
) -> list[Report]:
    """One for each row, as yet without its time."""
    if not {"quantity", "total"} & set(table.columns):
        table.warn("assumed", "no column gives a quantity, so each run counts as one unit.")
        made = {row.number: Count(1, 1) for row in table.rows}
    activities = read_activities(table, {at: count.started for at, count in made.items()})
    matches: dict[str, str] = {}
    reports = []
    for row in table.rows:
        text, at = table.text(row, "product"), row.number
        is_work = activities[at] in ("run", "setup")
        if is_work and text not in ("", "*") and text not in matches:
            matches[text] = catalog.find_or_add(text, table, row)
        machine, order = machine_ids.get(table.text(row, "machine"), ""), table.text(row, "order")
        count = made.get(at) if activities[at] == "run" else None
        product = matches.get(text, "")
        reports.append(Report(row, activities[at], product, machine, order, spans[at].when, count))
    report_matches(table, matches, "products_matched")
    return reports


def _repairs(table: Table, reports: list[Report], skipped: Skipped) -> list[Repair]:
    """The breakdowns. Other stops are left out, with a note of how long they took."""
    by_activity = grouped(reports, lambda report: report.activity)
    for report in by_activity.get("other", []):
        word = table.text(report.row, "kind") or table.text(report.row, "reason")
        skipped[f"{quoted(word)} is neither a run, a setup nor a breakdown"].append(report.row)
    if waits := by_activity.get("waiting"):
        hours = sum(report.time for report in waits) * table.job.unit / 3600
        message = f"{hours:,.1f} hours of waiting and pauses are not run time"
        table.warn("waiting_left_out", f"{message}, and plans do not allow for them.")
    repairs = []
    for machine, own in grouped(by_activity.get("breakdown", []), lambda r: r.machine).items():
        # Each member of a crew may report the same stop.
        once = {report.interval or report.row.number: report.time for report in own}
        repairs += [Repair(machine, time) for time in once.values() if _is_credible(time)]
    return repairs


def _named(reports: list[Report], skipped: Skipped) -> list[Report]:
    """The runs and setups that name a product."""
    work = [report for report in reports if report.activity in ("run", "setup")]
    if unnamed := [report.row for report in work if not report.product]:
        skipped["no product"] += unnamed
    return [report for report in work if report.product]


def _works_of_shifts(
    table: Table, catalog: Catalog, reports: list[Report], weekly: WeeklyShifts, skipped: Skipped
) -> tuple[list[Work], list[Work]]:
    setups = [report for report in _named(reports, skipped) if report.activity == "setup"]
    if undated := [report.row for report in reports if report.when is None]:
        skipped["no date"] += undated
    stated = {name for name, entry in catalog.products.items() if "run_time" in entry.data}
    dated = [report for report in reports if report.when]
    works, untimed = runs_of_shifts(table, dated, weekly, stated)
    if setups:  # which count for more than those inferred
        works = [work for work in works if not work.is_setup] + join(table, setups)
    return works, untimed


def _progress(table: Table, works: list[Work], reports: list[Report]) -> list[Progress]:
    """The good units of each order's runs, as far as they were made before the plan begins."""
    if "order" not in table.columns or table.columns.keys().isdisjoint(("quantity", "total")):
        return []
    start = local(
        table.job.start.astimezone(table.job.zone) if table.job.start.tzinfo else table.job.start
    )
    good = {r.row.number: r.count.good for r in reports if r.count}
    # A row that has only its day may be of any hour of that day.
    later = {
        r.row.number for r in reports if r.when and (r.when > start or r.when == midnight(start))
    }
    found = []
    for work in works:
        numbers = {row.number for row in work.rows}
        booked = sum(good.get(at, 0) for at in numbers)
        if work.count and booked and (order := table.text(work.rows[0], "order")):
            share = sum(good.get(at, 0) for at in numbers - later) / booked
            step = table.text(work.rows[-1], "operation")
            found.append(
                Progress(order, work.product, work.machine, step, round(share * work.count.good, 6))
            )
    return found


def _add_records(table: Table, log: Log, works: list[Work], skipped: Skipped) -> None:
    latest: dict[str, str] = {}  # each machine's product
    for work in works:
        quantity = 1.0 if work.is_setup else work.count and work.count.started
        if work.time <= 0:
            skipped[_NO_TIME] += work.rows
        elif quantity is None or quantity == 0:
            skipped["no quantity" if quantity is None else "a run that made nothing"] += work.rows
        elif not (_is_credible(quantity) and _is_credible(work.time)):
            skipped["a time or quantity beyond belief"] += work.rows
        else:
            numbers = tuple(dict.fromkeys(row.number for row in work.rows))
            step = table.text(work.rows[-1], "operation")
            record = Record(
                work.product, quantity, work.time, numbers, work.machine, operation=step
            )
            if work.is_setup:
                log.setups.append(record._replace(previous=latest.get(work.machine, "")))
            else:
                log.runs.append(
                    record._replace(downtime=work.downtime, is_upper_bound=work.is_upper_bound)
                )
        latest[work.machine] = work.product


def _is_credible(figure: float) -> bool:
    return _RANGE[0] < figure < _RANGE[1]
