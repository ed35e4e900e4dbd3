"""The history table: a log of runs, setups and stops."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sdastar.history.records import Log, Output, Record, Repair, Spell, Stop
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.logs import counts, machines, rows
from sdastar.tables.logs.activities import read_activities
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.gaps import Gaps
from sdastar.tables.logs.joining import Work, added, join
from sdastar.tables.logs.reports import Report, placed, read_times, with_times
from sdastar.tables.logs.shift_rows import works_of_shifts
from sdastar.tables.logs.stamps import Span, read_spans
from sdastar.tables.sheets.catalog import Catalog, report_matches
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
    places = {at: placed(table, at, times, span) for at, span in spans.items()}
    table.rows = [r for r in table.rows if (places[r.number].known or 0) <= table.job.log_until]
    rows.drop_repeats(table)
    table.rows.sort(key=lambda row: spans[row.number].when or datetime.min)

    skipped: Skipped = defaultdict(list)
    reports = _reports(table, catalog, ids, counts.read_counts(amounts), spans, places)
    for report in reports if parents and "order" not in table.columns else ():
        report.order = str(parents.get(report.row.number, report.row.number))
    reports = with_times(table, reports, times, spans)
    log = Log([], [], has_steps=machines.has_steps(table, reports), by_shift=by_shift)
    log.tools = {r.product: tool for r in reports if (tool := tool_of(table, r.row, catalog))}
    work = [report for report in reports if report.activity in ("run", "setup")]
    skipped["no product"] = [report.row for report in work if not report.product]
    work = [report for report in work if report.product]
    if by_shift:
        skipped["no date"] = [report.row for report in reports if report.when is None]
        works = works_of_shifts(table, [report for report in reports if report.when], weekly)
        # Setups with rows of their own count for more than those inferred.
        if setups := [report for report in work if report.activity == "setup"]:
            works = [own for own in works if own.made] + join(table, setups)
        log.setups_inferred = not setups
    else:
        routed = (
            n for n, it in catalog.products.items() if log.has_steps or "operations" in it.data
        )
        works = join(table, work, {*routed})
    _add_records(table, log, works, skipped)
    _set_short_runs_aside(table, log, catalog)
    _add_stops(table, log, reports)
    skipped = {why: left for why, left in skipped.items() if left}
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
    places: Mapping[int, Spell],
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
        what = activities[at], matches.get(text, ""), machine, order
        reports.append(Report(row, *what, spans[at].when, count, places[at].known, places[at].span))
    report_matches(table, matches, "products_matched")
    return reports


def _add_records(table: Table, log: Log, works: list[Work], skipped: Skipped) -> None:
    latest: dict[str, str] = {}  # each machine's product
    for reports, count, is_upper_bound in works:
        first, rows = reports[0], [report.row for report in reports]
        booked = added(reports).good
        share = count.good / booked if count and booked else 0  # rows may repeat a quantity
        record = Record(
            first.product,
            count.started if count else 0,
            sum(report.time for report in reports),
            tuple(dict.fromkeys(row.number for row in rows)),
            first.machine,
            downtime=sum(report.downtime for report in reports),
            is_upper_bound=is_upper_bound,
            operation=table.text(rows[-1], "operation"),
            order=first.order,
            spells=tuple(report.spell(share) for report in reports),
        )
        if is_setup := first.activity == "setup":
            record = record._replace(quantity=1, previous=latest.get(first.machine, ""))
        elif count and count.started and counts.counts_scrap(table):
            log.outputs.append(Output(first.product, *count))
        if record.time <= 0:
            skipped[_NO_TIME] += rows
            log.untimed += [record] * (not is_setup and _is_credible(record.quantity))
        elif not record.quantity:
            skipped["a run that made nothing" if count else "no quantity"] += rows
        elif _is_credible(record.quantity) and _is_credible(record.time):
            (log.setups if is_setup else log.runs).append(record)
        else:
            skipped["a time or quantity beyond belief"] += rows
        latest[first.machine] = first.product


def _set_short_runs_aside(table: Table, log: Log, catalog: Catalog) -> None:
    """A run that fills no shift shows only a bound, which counts where nothing else is known."""
    timed = {name for name, entry in catalog.products.items() if "run_time" in entry.data}
    timed |= {run.product for run in log.measured_runs}
    aside = [run for run in log.runs if run.is_upper_bound and run.product in timed]
    log.runs = [run for run in log.runs if not (run.is_upper_bound and run.product in timed)]
    log.untimed += aside
    if products := listed(run.product for run in log.runs if run.is_upper_bound):
        message = f"no run of {products} fills a whole shift, so its best shift counts as whole"
        table.assume(f"{message}, and the time may be too long.")
    rows = [Row(number, []) for run in aside for number in run.rows]
    table.note(rows, "a run with no whole shift gives no run time.")


def _add_stops(table: Table, log: Log, reports: list[Report]) -> None:
    # Each member of a crew may report the same stop.
    once = {(r.machine, r.activity, r.interval or r.row.number): r for r in reports}.values()
    for report in (report for report in once if _is_credible(report.time)):
        if report.activity != "run" and report.activity != "setup":
            log.stops.append(Stop(report.machine, report.activity, report.spell(0)))
        if report.activity == "breakdown":
            log.repairs.append(Repair(report.machine, report.time))


def _is_credible(figure: float) -> bool:
    return _RANGE[0] < figure < _RANGE[1]
