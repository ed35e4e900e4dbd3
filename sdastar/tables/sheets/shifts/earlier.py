"""A calendar of an earlier problem, for a machine whose new rows hold no shifts."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from sdastar.schema import moments
from sdastar.tables.cells.weekdays import DAYS
from sdastar.tables.columns.table import Table
from sdastar.tables.sheets.shifts.hours import seconds
from sdastar.tables.sheets.shifts.rules import Dated, Rule, Weekly, between, without

Data = dict[str, Any]


def shifts_of(calendar: Data, table: Table) -> list[Rule]:
    """As if they were rows of the table."""
    rules: list[Rule] = []
    for shift in calendar.get("shifts", ()):
        days = frozenset(map(DAYS.index, shift["days"]))
        hours = between(seconds(shift["from"]) or 0, seconds(shift["to"]) or 0)
        rules.append(Weekly(table, table.header, True, days, hours))
    return rules


def closures_of(rules: list[Rule]) -> list[tuple[datetime, datetime]]:
    return [rule.span for rule in rules if isinstance(rule, Dated) and not rule.is_open]


def overtime_of(calendar: Data, rules: list[Rule], table: Table) -> Iterator[Data]:
    """Less the new closures, which overtime would otherwise overrule."""
    closures = closures_of(rules)
    for data in calendar.get("extra", ()):
        begin, end = (_local(data[key], table.job.zone) for key in ("from", "to"))
        whole = [Dated(table, table.header, True, begin, end).span] if begin and end else []
        if (left := without(whole, closures)) == whole:
            yield data
        else:
            yield from ({"from": a.isoformat(), "to": b.isoformat()} for a, b in left)


def _local(moment: str | float, zone: ZoneInfo) -> date | None:
    """None for a number, as a problem without a start has."""
    parsed = moments.parse(moment) if isinstance(moment, str) else None
    return parsed.astimezone(zone) if isinstance(parsed, datetime) and parsed.tzinfo else parsed
