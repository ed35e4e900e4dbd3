"""The columns of a table of shifts, and what its dates mean."""

import re

from sdastar.schema.base import quoted
from sdastar.tables.cells import dates
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.detection.mapping import find_machines, holds
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets.catalog import Catalog
from sdastar.tables.sheets.shifts import hours, words
from sdastar.tables.sheets.shifts.holidays import spans_in

_CLOCKS = ("from", "to", "break_from", "break_to")


def settle_columns(table: Table, catalog: Catalog) -> None:
    _find_lists_of_days(table)
    find_machines(table, catalog)
    _find_weeks(table)
    _find_further_hours(table)
    _find_decimal_hours(table)


def settle_rules(table: Table, catalog: Catalog) -> None:
    """A list of dates may say what they are by its name or its headings."""
    if "days" in table.columns and "date" not in table.columns:
        return
    title = fold(f"{table.sheet.name or ''} {table.sheet.file}").replace("_", " ")
    named = " ".join(map(table.words, table.titled()))
    shown = words.meaning_of(title, may_be_work=False) or words.meaning_of(named, may_be_work=True)
    if any(
        dates.readings(table.cell(row, name))
        for row in table.rows
        for name in ("date", "from", "valid_from", "days")
    ):
        table.rule("dates", shown)


def _find_lists_of_days(table: Table) -> None:
    """Dates in columns of their own are closed, unless the heading says overtime."""
    if table.chosen.get("holidays") == "":
        return
    places = [
        at
        for at in table.unused()
        if words.meaning_of(table.words(at), may_be_work=False)
        or not vocabulary.pattern("date_of_the_row").search(table.words(at))
    ]
    named = table.places("holidays")  # it may hold their names
    table.take("holidays")
    if {"date", "from"} <= table.columns.keys():
        left, right = sorted((table.columns["date"], table.columns["from"]))
        if "" in table.header.cells[left:right]:  # an empty column parts the two lists
            places.append(table.columns.pop("date"))
    places = sorted(
        at for at in places + named if holds(table, at, lambda c: dates.readings(spans_in(c)[0][0]))
    )
    for place in places:
        name = "overtime" if words.SAYS_OVERTIME.search(table.words(place)) else "holidays"
        name = "last_day" if place - 1 in places and table.names(place, "<to>") else name
        table.take(name, *table.places(name), place)
        if name == "holidays" and place not in named:
            table.warn("assumed", f"the dates under {quoted(table.headings[place])} are closed.")


def _find_weeks(table: Table) -> None:
    """Weeks may be named under any heading, as in a shift "Early, week A"."""
    for place in table.unused() if "week" not in (*table.columns, *table.chosen) else ():
        found = (
            vocabulary.pattern("a_week").search(fold(table.text(row, place)[:200]))
            for row in table.rows
        )
        if len({week[0] for week in found if week}) > 1:
            table.take("week", place)
            return


def _find_further_hours(table: Table) -> None:
    """Columns such as "Shift 2 start" and "Shift 2 end", and further ones of "06:00-14:00"."""
    timed = [
        at for at in table.unused() if holds(table, at, lambda c: hours.seconds(c) is not None)
    ]
    for at in timed if {"from", "to"} <= table.columns.keys() else ():
        is_pair = at + 1 in timed and table.names(at, "<from>") and table.names(at + 1, "<to>")
        if is_pair and not table.names(at, "<break>"):
            table.take("from", *table.places("from"), at)
            table.take("to", *table.places("to"), at + 1)
    for at in table.unused():
        name = "break" if table.names(at, "<break>") else "hours"
        is_wanted = not table.names(at, "<week>") and (name == "break" or "to" not in table.columns)
        if is_wanted and holds(table, at, hours.ranges):
            table.take(name, *table.places(name), at)


def _find_decimal_hours(table: Table) -> None:
    """Beside 7.5 or 16.75, which no clock shows, 16.25 is a quarter past four."""
    places = [at for name in _CLOCKS for at in table.places(name) if at not in table.units]
    texts = (
        table.text(row, at)
        for row in table.rows
        for at in places
        if isinstance(row.cells[at], str | float)
    )
    found = [own for text in texts if (own := re.fullmatch(r"(\d\d?)[.,](\d+)", text))]
    parts = {own[2] for own in found if own[1] != "0"}
    is_decimal = any(part == "5" or len(part) > 2 or part[0] > "5" for part in parts)
    if is_decimal and parts.isdisjoint(("15", "30", "45", "3")):
        table.units |= dict.fromkeys(places, "hours")
        table.warn("assumed", "times of day are read as decimal hours, so 16.25 is 16:15.")
