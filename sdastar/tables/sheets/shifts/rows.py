"""From the rows of a shifts table to rules: weekly hours, breaks, closures and overtime."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from sdastar.tables.cells import dates, numbers, weekdays
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets.shifts import hours
from sdastar.tables.sheets.shifts.rules import (
    DAY,
    EVERY_DAY,
    Dated,
    Hours,
    Rotation,
    Rule,
    Weekly,
    between,
    local,
    midnight,
)

_LONGEST_BREAK = 90 * 60
_MOST_SHIFTS = 200  # among which breaks are looked for


def read_rules(table: Table) -> list[Rule]:
    if "from" in table.columns:
        drop_notes(table, "from", ["days"] if "days" in table.columns else ["to"])
    hours.restate_cells(table)
    reader = hours.HoursReader(table)
    is_dated = {row.number: _is_dated(table, row) for row in table.rows}
    weekly = _weekly(table, [row for row in table.rows if not is_dated[row.number]], reader)
    dated = _dated(table, [row for row in table.rows if is_dated[row.number]], reader, weekly)
    return [*_with_plain_closures(weekly), *dated]


def date_meaning(text: str, *, may_be_work: bool = False) -> str | None:
    meaning: str | None = vocabulary.meaning("dates", text)
    return meaning if may_be_work or meaning != "work" else None


def _has_days(table: Table) -> bool:
    return table.reads("days", *weekdays.DAYS)


def _is_dated(table: Table, row: Row) -> bool:
    names = ("date", "days", "from") if _has_days(table) else ("date", "valid_from", "from")
    return any(dates.readings(table.cell(row, name)) for name in names)


def _texts(row: Row) -> list[str]:
    return [fold(cell[:200]) for cell in row.cells if isinstance(cell, str)]


def _says(row: Row, pattern: str) -> bool:
    return any(vocabulary.says(pattern, text) for text in _texts(row))


def _marked_open(table: Table, row: Row) -> bool | None:
    """What a column such as "Working" or frePPLe's "value" says."""
    if values.is_yes(table.cell(row, "closed")):
        return False
    cell = table.cell(row, "open")
    if found := numbers.of_cell(cell):
        return any(found.values())
    return values.is_yes(cell) if cell != "" and values.is_flag(cell) else None


def _is_stop(table: Table, row: Row) -> bool:
    skipped = {table.columns.get(name) for name in (*weekdays.DAYS, "break", "holidays")}
    cells = Row(row.number, [cell for at, cell in enumerate(row.cells) if at not in skipped])
    is_said = any(vocabulary.fits("is_stop", text) for text in _texts(cells))
    return is_said or _marked_open(table, row) is False


def _weekly(table: Table, rows: list[Row], reader: hours.HoursReader) -> list[Weekly]:
    if not rows:
        return []
    if not _has_days(table):
        table.ask_for("days")
        return []
    if not table.reads("from", "days", "hours"):
        rules = [rule for row in rows for rule in _from_grid(table, row, reader)]
    else:
        rules = _with_breaks(table, list(_from_list(table, rows, reader)))
    odd = [row for row in rows if not table.has(row, "week") and _says(row, "says_some_weeks")]
    message = "for some weeks only, it seems, but counted in all."
    table.note(odd, f"{message} To alternate, add a column 'Week'.", "column_unused")
    return _limited(table, rows, rules)


def _from_list(table: Table, rows: list[Row], reader: hours.HoursReader) -> Iterator[Weekly]:
    stops = {row.number for row in rows if _is_stop(table, row)}
    given = ("from", "to", "hours")
    others = (row for row in rows if row.number not in stops)
    working = [row for row in others if reader.has_any(row) or table.has(row, *given)]
    if not table.reads(*given) and len(stops) < len(rows):
        table.ask_for("from", "No column is known to hold the time at which work begins.")
        return
    timed = {row.number for row in working} | {r.number for r in rows if reader.has_any(r)}
    _fill_down_days(table, [row for row in rows if row.number in timed], stops)
    days = hours.read_days(table, [row for row in rows if row.number in timed], working)
    with table.trial():  # a row without hours may be a remark
        days |= hours.read_days(table, [row for row in rows if row.number not in timed], [])
    unread = []
    for row in rows:
        at = row.number
        if at in timed and at in days:
            for span in reader.of(row):
                yield Weekly(table, row, at not in stops, days[at], span)
        elif at in stops and at in days and not weekdays.numbers_in(table.text(row, "days")):
            yield Weekly(table, row, False, days[at], None)
        elif at not in timed:
            unread.append(row)
    table.left_out(unread, "no working hours")


def _fill_down_days(table: Table, rows: list[Row], stops: set[int]) -> None:
    """A row without days has those above it. Breaks that close a list are for every day."""
    place = table.columns.get("days")
    lacking = [row for row in rows if place is not None and row.cells[place] == ""]
    if place is None or not lacking or rows[0] is lacking[0]:
        return
    is_general = lacking == rows[-len(lacking) :] and all(row.number in stops for row in lacking)
    for above, row in itertools.pairwise(rows):
        if row.cells[place] == "":
            row.cells[place] = "daily" if is_general else above.cells[place]
    meaning = "every day counts" if is_general else "those above count"
    table.note(lacking, f"no days, so {meaning}.")


def _with_breaks(table: Table, rules: list[Weekly]) -> list[Weekly]:
    """A short row within a shift would add no hours, so it is a break, whatever it is called."""
    shifts = {(r.days, r.hours) for r in rules if r.is_open and r.hours}
    if 0 < len(whole := [r.row for r in rules if r.is_open and _is_empty_day(r)]) < len(rules):
        table.note(whole, "from 00:00 to 00:00 is a whole day of work.")

    def is_break(rule: Weekly) -> bool:
        if not (rule.is_open and rule.hours) or rule.hours[1] - rule.hours[0] > _LONGEST_BREAK:
            return False
        if _marked_open(table, rule.row) or _says(rule.row, "says_overtime"):
            return False
        begin, end = rule.hours
        return any(
            days & rule.days and ((first < begin and end < last) or end + DAY < last)
            for days, (first, last) in shifts
        )

    breaks = set(filter(is_break, rules)) if len(shifts) <= _MOST_SHIFTS else set()
    table.note([rule.row for rule in breaks], "a short time within a shift is a break.")
    return [dataclasses.replace(rule, is_open=False) if rule in breaks else rule for rule in rules]


def _is_empty_day(rule: Weekly) -> bool:
    return all(hours.seconds(rule.table.cell(rule.row, end)) == 0 for end in ("from", "to"))


def _from_grid(table: Table, row: Row, reader: hours.HoursReader) -> Iterator[Weekly]:
    """A column for each day, whose cells hold hours such as "06:00-14:00"."""
    for number, day in enumerate(weekdays.DAYS):
        cell = table.cell(row, day)
        spans = hours.ranges(cell)
        for span in reader.less_break(row, spans):
            yield Weekly(table, row, not _is_stop(table, row), frozenset([number]), span)
        text = table.text(row, day)
        if not (spans or is_blank(cell) or text == "0" or vocabulary.fits("is_stop", text)):
            table.fault(row, day, "invalid_value", "Write this day's hours as 06:00-14:00.")


def _limited(table: Table, rows: list[Row], rules: list[Weekly]) -> list[Weekly]:
    """Add the dates and weeks for which each rule holds, and its priority."""
    firsts, lasts = (values.moments(table, name, rows) for name in ("valid_from", "valid_to"))
    # frePPLe's buckets: the lowest priority counts, and an end date is that day's beginning.
    is_buckets = {"open", "priority"} <= table.columns.keys()
    priorities = values.amounts(table, "priority", signed=True) if is_buckets else {}
    weeks = hours.read_weeks(table, rows)
    limited = []
    for rule in rules:
        at = rule.row.number
        first, until = local(firsts.get(at, datetime.min)), datetime.max
        if (last := lasts.get(at)) and last.year < 9000:
            until = local(last) + timedelta(days=not (is_buckets or isinstance(last, datetime)))
        week = weeks.get(table.text(rule.row, "week"))
        if isinstance(week, Rotation):
            rule = dataclasses.replace(rule, rotation=week)
        elif week and (monday := dates.monday_of(*week, near=table.job.start.date())):
            first, until = midnight(monday), midnight(monday) + timedelta(weeks=1)
        rule = dataclasses.replace(rule, rank=-priorities.get(at, 0), first=first, until=until)
        limited.append(rule if is_buckets else _after_midnight(rule, rules))
    return limited


def _after_midnight(rule: Weekly, rules: list[Weekly]) -> Weekly:
    """A break at 02:00 in a night shift lies on the day after the one that its row names."""
    if rule.is_open or rule.hours is None or len(rules) > 1_000:
        return rule
    begin, end = rule.hours[0] + DAY, rule.hours[1] + DAY
    shifts = [other.hours for other in rules if other.is_open and other.days == rule.days]
    is_in_night = any(span and span[0] <= begin and end <= span[1] for span in shifts)
    return dataclasses.replace(rule, hours=(begin, end)) if is_in_night else rule


def _with_plain_closures(rules: list[Weekly]) -> Iterator[Rule]:
    """A rule that shuts whole days between two dates, whatever the others say, is a closure."""
    top = max((rule.rank for rule in rules if rule.is_open), default=0)
    for rule in rules:
        is_whole = rule.days == EVERY_DAY and rule.hours in (None, (0, DAY)) and not rule.rotation
        has_ends = datetime.min < rule.first < rule.until < datetime.max
        if is_whole and has_ends and not rule.is_open and rule.rank >= top:
            yield Dated(rule.table, rule.row, False, rule.first, rule.until)
        else:
            yield rule


def _dated(
    table: Table, rows: list[Row], reader: hours.HoursReader, weekly: list[Weekly]
) -> Iterator[Rule]:
    days: values.Column[date] = {}
    for name in ("days", "valid_from", "date"):
        days |= _dates(table, rows, name)
    last_days, (begins, ends) = _dates(table, rows, "valid_to"), _from_and_to(table, rows)
    denials = []
    for row in rows:
        at = row.number
        if (begin := begins.get(at, days.get(at))) is None or begin.year > 9000:
            continue
        has_hours = at not in begins and reader.has_any(row)
        meaning = _meaning(table, row, has_hours)
        if meaning == "nothing":
            denials.append(row)
            continue
        if meaning is None and has_hours and _is_bare_day_off(row, begin, weekly):
            meaning = "overtime"
        is_open = meaning in ("overtime", "work")
        has_days = at in begins and weekdays.days_in(table.text(row, "days"))
        if meaning is None and (has_hours or has_days):
            detail = "Write 'closed' or 'overtime' in this row, to say what this date is."
            table.fault(row, "date" if table.has(row, "date") else "days", "invalid_value", detail)
        elif has_hours and at in last_days and (spans := reader.of(row)):
            end = midnight(last_days[at]) + timedelta(seconds=spans[-1][1] % DAY or DAY)
            yield Dated(table, row, is_open, midnight(begin) + timedelta(seconds=spans[0][0]), end)
        elif has_hours:
            for span in reader.of(row):
                yield _on_day(table, row, begin, span, is_open, meaning == "work" and not weekly)
        elif at not in ends and (table.has(row, "to") or isinstance(begin, datetime)):
            if isinstance(begin, datetime) and (end_time := hours.seconds(table.cell(row, "to"))):
                span = between(round((local(begin) - midnight(begin)).total_seconds()), end_time)
                yield _on_day(table, row, begin, span, is_open, False)
            elif not vocabulary.fits("is_stop", table.text(row, "to")):
                table.fault(row, "to", "invalid_value", "Give the date on which this ends.")
            else:
                yield Dated(table, row, False, begin, begin)
        else:
            is_half = values.flag(table, row, "half_day") or _says(row, "half_day")
            yield Dated(table, row, is_open, begin, ends.get(at, last_days.get(at, begin)), is_half)
    table.left_out(denials, "a row that denies overtime or a closure opens and closes nothing")


def _is_bare_day_off(row: Row, day: date, weekly: list[Weekly]) -> bool:
    """Hours without a word, on a day that has no shift to close."""
    has_words = any(re.search("[a-z]{3}", t) and not weekdays.days_in(t) for t in _texts(row))
    worked = {number for rule in weekly if rule.is_open for number in rule.days}
    return bool(worked) and day.weekday() not in worked and not has_words


def _on_day(table: Table, row: Row, day: date, span: Hours, is_open: bool, is_roster: bool) -> Rule:
    """The shifts of a roster are the only working hours, so they are no overtime."""
    first = midnight(day)
    if is_roster:
        return Weekly(table, row, True, EVERY_DAY, span, first=first, until=first + timedelta(1))
    begin, end = (first + timedelta(seconds=since) for since in span)
    return Dated(table, row, is_open, begin, end)


def _meaning(table: Table, row: Row, has_hours: bool) -> str | None:
    """By the row's own words, else by the table's rule."""
    if (marked := _marked_open(table, row)) is not None:
        return "work" if marked else "closed"
    text, denial = " | ".join(_texts(row)), vocabulary.pattern("denied")
    denied = " | ".join(found[0] for found in denial.finditer(text))
    if meaning := date_meaning(denial.sub("|", text), may_be_work=has_hours):
        return meaning
    if denied:  # as in "no overtime", or "no work"
        return "nothing" if date_meaning(denied) else "closed"
    rule = table.rule("dates")
    return None if rule == "unsaid" or (rule == "work" and not has_hours) else rule


def _dates(table: Table, rows: list[Row], name: str, **how: bool) -> values.Column[date]:
    own = [row for row in rows if dates.readings(table.cell(row, name))]
    return values.moments(table, name, own, **how) if own else {}


def _from_and_to(table: Table, rows: list[Row]) -> list[values.Column[date]]:
    """Among other times, 00:00 is that day's beginning. Where all are 00:00, they are days."""
    both = [_dates(table, rows, name, keep_midnight=True) for name in ("from", "to")]
    stamps = [at for column in both for at in column.values() if isinstance(at, datetime)]
    if any(stamp.timetz() != time() for stamp in stamps):
        return both
    return [{at: midnight(day).date() for at, day in column.items()} for column in both]
