"""When each order line is due, and when it can begin."""

from datetime import date, datetime, time, timedelta

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice
from sdastar.tables.cells import dates
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table, is_blank

_UNDATED = Choice(option="no_deadline", value="plan", label="Plan such orders without a deadline")


def read_deadlines(table: Table) -> dict[int, float | str]:
    """Where the best date column is empty, the next best counts."""
    if (place := table.place("deadline")) is None:
        table.warn("no_deadline", "no column gives a deadline, so no order can be late.")
        return {}
    if _counts_from_start(table):
        deadlines: dict[int, float | str] = {**values.durations(table, "deadline")}
    else:
        found = _moments(table, place, table.rows, is_end=True)
        for row in table.rows if "deadline_time" in table.columns else ():
            day = found.get(row.number)
            if day and not isinstance(day, datetime) and table.has(row, "deadline_time"):
                found[row.number] = _at_time(table, row, day)
        deadlines = _as_text(found)
        rows = [row for row in table.rows if _is_midnight(found.get(row.number))]
        table.note(rows, "a deadline at 00:00, among other times, is the beginning of that day.")
    lacking = [row for row in table.rows if not table.has(row, "deadline")]
    for place in table.places("deadline")[1:]:
        if rows := [row for row in lacking if not is_blank(row.cells[place])]:
            deadlines |= _as_text(_moments(table, place, rows, is_end=True))
            lacking = [row for row in lacking if is_blank(row.cells[place])]
            table.note(rows, f"no deadline, so {table.quoted(place)} counts.")
    if table.may_lack("deadline"):
        table.note(lacking, "no deadline, so planned without a penalty.", "no_deadline")
        return deadlines
    if len(lacking) == len(table.rows) > 1:
        table.ask_for("deadline", f"The column {table.quoted('deadline')} is empty.")
        return {}
    for row in lacking:
        detail = "The deadline is missing. Set the option no_deadline to 'plan' to do without."
        table.fault(row, "deadline", "missing", detail, [_UNDATED])
    return deadlines


def read_releases(table: Table) -> dict[int, float | str]:
    if "release" not in table.columns:
        return {}
    return _as_text(_moments(table, table.columns["release"], table.rows, is_end=False))


def _is_midnight(moment: date | None) -> bool:
    return isinstance(moment, datetime) and moment.timetz() == time()


def _as_text(moments: values.Column[date]) -> dict[int, float | str]:
    return {number: moment.isoformat() for number, moment in moments.items()}


def _counts_from_start(table: Table) -> bool:
    """As under the heading "Deadline (hours)"."""
    if not table.unit("deadline") or table.names("deadline", "<week>"):
        return False
    return not any(dates.readings(table.cell(row, "deadline")) for row in table.rows[:20])


def _moments(table: Table, place: int, rows: list[Row], *, is_end: bool) -> values.Column[date]:
    """Dates, and what planners write in their place: "ASAP", or a calendar week."""
    today = date.fromordinal(table.job.start.toordinal())
    prefix = "week " if table.names(place, "<week>") else ""
    texts = {row.number: table.text(row, place) for row in rows}
    weeks: dict[str, date] = {}
    for text in {texts[row.number] for row in rows if not isinstance(row.cells[place], date)}:
        week = dates.week_of(text) or (prefix and dates.week_of(prefix + text))
        if week and (monday := dates.monday_of(*week, near=today)):
            weeks[text] = monday + timedelta(days=6 * is_end)
    at_once = dict.fromkeys(filter(dates.is_at_once, set(texts.values())), today)
    meanings = at_once | weeks
    found = values.moments(table, place, [r for r in rows if texts[r.number] not in meanings])
    if rows := [row for row in rows if texts[row.number] in at_once]:
        table.note(rows, f"{quoted(texts[rows[0].number])} is the day on which the plan begins.")
    for text in sorted(weeks)[:1]:
        day = "Sunday" if is_end else "Monday"
        table.assume(f"a calendar week is read as its {day}: {quoted(text)} is {weeks[text]}.")
    return found | {at: meanings[text] for at, text in texts.items() if text in meanings}


def _at_time(table: Table, row: Row, day: date) -> date:
    clock = dates.time_of_day(table.cell(row, "deadline_time"))
    if clock is None:
        detail = f"{quoted(table.text(row, 'deadline_time'))} is not a time of day."
        table.fault(row, "deadline_time", "invalid_value", detail)
    # Midnight is how SAP writes "no time".
    return datetime.combine(day, time()) + clock if clock and clock.days == 0 else day
