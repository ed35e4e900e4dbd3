"""Logs that give no times, only what each machine made in each shift.

A run fills its shifts except the first, the last and any that it shares. Those whole shifts give
its speed, and the units of the others are timed at that speed.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from sdastar.history.records import DAY, HOUR, grouped
from sdastar.schema.hours import Span
from sdastar.tables.cells import dates
from sdastar.tables.columns.table import Table
from sdastar.tables.files.sheet import fold
from sdastar.tables.logs.counts import Count
from sdastar.tables.logs.joining import Work, added
from sdastar.tables.logs.reports import Report

_DAY = timedelta(days=1)
_PARTS_OF_THE_DAY = (
    r"early|morning|day|first|fruh|frueh|tag|matin|jour|manana|dia|mattin|ochtend|vroeg|^f$|^am$",
    r"late|afternoon|evening|swing|second|spat|spaet|midi|soir|tarde|pomeriggio|middag|^s$|^pm$",
    r"night|graveyard|third|nacht|nuit|noche|notte|noite|^n$",
)
_LEAST_SETUPS = 3
_SHORTEST_SETUP = 0.05  # of a shift; the estimate is too rough to show less

WeeklyShifts = Callable[[str], list[dict[str, Any]]]  # of a machine


@dataclass
class _Run:
    reports: list[Report] = field(default_factory=list)
    made: dict[Span, Count] = field(default_factory=dict)  # by shift
    running: dict[Span, float] = field(default_factory=dict)  # its length, less the stops in it
    times: dict[Span, float] = field(default_factory=dict)
    is_measured: bool = False  # it has a whole shift


def works_of_shifts(table: Table, reports: list[Report], weekly: WeeklyShifts) -> list[Work]:
    """The runs and setups in order. Each report gets its shift as its span."""
    labels = _labels_in_order(table, reports)
    runs: list[tuple[Span, Work]] = []
    setups: list[tuple[Span, Work]] = []
    for machine, own in grouped(reports, lambda report: report.machine).items():
        places = [labels[table.text(report.row, "shift")] for report in own]
        days = [((report.known or 0) - 1) // DAY * DAY for report in own]
        per_day = max(Counter(day for day, _ in {*zip(days, places, strict=True)}).values())
        first, hours, note = _hours(list(labels), per_day, weekly(machine))
        table.assume(f"it gives no times, so each row is one shift, {note}.")
        edges = [HOUR * at for at in itertools.accumulate(hours, initial=first)]
        for report, day, place in zip(own, days, places, strict=True):
            report.span = day + edges[place], day + edges[place + 1]
        found = _runs(table, dict(sorted(grouped(own, lambda r: r.span or (0, 0)).items())))
        sharing = Counter(shift for run in found for shift in run.made)
        runs += [(max(run.made), _timed(run, sharing)) for run in found]
        setups += _setups(found, sharing, table.job.unit)
    ordered = runs + (setups if len(setups) >= _LEAST_SETUPS else [])
    return [work for _, work in sorted(ordered, key=lambda pair: pair[0])]


def _labels_in_order(table: Table, reports: list[Report]) -> dict[str, int]:
    """Each shift's place in the day: by its number or hour, its name, or else the alphabet."""

    def rank(label: str) -> tuple[float, str]:
        if number := re.search(r"\d{1,4}", label):
            return int(number[0]), label
        parts = [at for at, words in enumerate(_PARTS_OF_THE_DAY) if re.search(words, fold(label))]
        return max(parts, default=0), label

    labels = sorted({table.text(report.row, "shift") for report in reports}, key=rank)
    ranks = list(dict.fromkeys(fold(label) for label in labels))
    return {label: ranks.index(fold(label)) for label in labels}


def _hours(
    labels: list[str], per_day: int, weekly: list[dict[str, Any]]
) -> tuple[float, list[float], str]:
    """The hour at which the first shift begins, the length of each, and where that comes from."""
    labels = list(dict.fromkeys(map(fold, labels)))
    named = [_length(*ends) for label in labels if len(ends := re.split("[-–]", label)) == 2]
    if len(named) == len(labels) and all(named):
        return (
            _length("00:00", re.split("[-–]", labels[0])[0]) % 24,
            named,
            "as long as its name says",
        )
    if weekly:
        stated = sorted({(shift["from"], shift["to"]) for shift in weekly})
        first = _length("00:00", stated[0][0]) % 24
        if len(stated) == len(labels):
            return first, [_length(*ends) for ends in stated], "as long as in the table of shifts"
        by_day: dict[str, float] = defaultdict(float)
        for shift in weekly:
            for day in shift["days"]:
                by_day[day] += _length(shift["from"], shift["to"])
        usual = Counter(by_day.values()).most_common(1)[0][0]
        hours = usual / max(per_day, min(len(labels), round(usual / 8)))
        return first, [hours] * len(labels), f"of {hours:.3g} hours by the table of shifts"
    has_night = len(labels) == 2 and re.search(_PARTS_OF_THE_DAY[2], labels[1])
    hours = 12 if has_night else 24 / max(per_day, 3)
    return 6, [hours] * len(labels), f"of {hours:.3g} hours. A table of shifts can say otherwise"


def _length(begin: str, end: str) -> float:
    first, last = dates.time_of_day(begin.strip()), dates.time_of_day(end.strip())
    if first is None or last is None:
        return 0
    return ((last - first) % _DAY or _DAY) / timedelta(hours=1)


def _runs(table: Table, shifts: dict[Span, list[Report]]) -> list[_Run]:
    """One machine's runs. A run goes on while each of the machine's next shifts names it."""
    runs: list[_Run] = []
    running: dict[tuple[str, str], _Run] = {}
    for shift, reports in shifts.items():
        before, running = running, {}
        named = [report for report in reports if report.product and report.activity == "run"]
        for key, own in grouped(named, lambda report: (report.order, report.product)).items():
            run = before.get(key)
            # With no order to tell runs apart, a day without work ends one.
            if run is None or (not key[0] and shift[0] - max(run.made)[1] >= DAY):
                runs.append(run := _Run())
            running[key] = run
            run.reports += own
            run.made[shift] = _made(table, own)
            stops = [r for r in reports if r.product in ("", key[1]) and r.activity != "run"]
            stopped = sum(r.time for r in stops) + sum(r.downtime for r in own)
            run.running[shift] = max((shift[1] - shift[0]) / table.job.unit - stopped, 0)
    for run in runs:  # shifts before the first unit and after the last are not part of it
        producing = [shift for shift, count in run.made.items() if count.started]
        kept = [s for s in run.made if producing and producing[0] <= s <= producing[-1]]
        run.made = {shift: run.made[shift] for shift in kept}
    table.left_out(
        [report.row for run in runs if not run.made for report in run.reports],
        "a run that made nothing",
    )
    return [run for run in runs if run.made]


def _made(table: Table, reports: list[Report]) -> Count:
    """Each member of a crew may repeat the shift's count."""
    operators = {table.text(report.row, "operator") for report in reports}
    are_copies = len(operators) == len(reports) and len({report.count for report in reports}) == 1
    return added(reports[:1] if are_copies else reports)


def _timed(run: _Run, sharing: Counter[Span]) -> Work:
    """The first of the run's reports in each shift gets its time there."""
    running = run.running
    whole = [shift for shift in list(run.made)[1:-1] if sharing[shift] == 1]
    units = sum(run.made[shift].started for shift in whole)
    run.is_measured = units > 0
    if units:
        rate = sum(running[shift] for shift in whole) / units
    elif len(run.made) == 1:
        [(shift, count)] = run.made.items()
        rate = running[shift] / sharing[shift] / count.started
    else:
        rate = min(running[s] / count.started for s, count in run.made.items() if count.started)
    run.times = {
        shift: running[shift] if shift in whole else min(running[shift], rate * count.started)
        for shift, count in run.made.items()
    }
    left = dict(run.times)
    reports = [replace(r, time=left.pop(r.span, 0)) for r in run.reports if r.span in run.made]
    return Work(reports, Count(*map(sum, zip(*run.made.values(), strict=True))), not units)


def _setups(runs: list[_Run], sharing: Counter[Span], unit: int) -> list[tuple[Span, Work]]:
    """What is left of a shift in which one product ended and another began."""
    setups = []
    for old, new in itertools.pairwise(runs):
        shift, first = min(new.made), new.reports[0]
        is_change = max(old.made) == shift and old.reports[0].product != first.product
        if is_change and sharing[shift] == 2 and old.is_measured and new.is_measured:
            length = (shift[1] - shift[0]) / unit
            left = sum(run.running[shift] - run.times[shift] for run in (old, new)) - length
            time = max(left, _SHORTEST_SETUP * length)
            setup = replace(first, activity="setup", count=None, time=time, downtime=0, span=shift)
            setups.append((shift, Work([setup], None)))
    return setups
