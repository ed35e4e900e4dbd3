"""Signs in a table of shifts, and what its dates mean."""

import re

from sdastar.tables.cells import dates
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.detection.signs import Column, holds, sign
from sdastar.tables.detection.steps import action
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets.catalog import Catalog
from sdastar.tables.sheets.shifts.holidays import spans_in
from sdastar.tables.sheets.shifts.hours import CLOCKS
from sdastar.tables.sheets.shifts.rows import date_meaning


def settle_rules(table: Table, catalog: Catalog) -> None:
    """A list of dates may say what they are by its name or its headings."""
    if table.reads("days") and not table.reads("date"):
        return
    title = fold(f"{table.sheet.name or ''} {table.sheet.file}").replace("_", " ")
    named = " ".join(map(table.words, table.titled()))
    shown = date_meaning(title) or date_meaning(named, may_be_work=True)
    names = ("date", "from", "valid_from", "days")
    if any(dates.readings(table.cell(row, name)) for row in table.rows for name in names):
        table.rule("dates", shown)


@action
def find_lists_of_days(table: Table, catalog: Catalog) -> None:
    """Dates in columns of their own are closed, unless the heading says overtime."""
    if table.chosen.get("holidays") == "":
        return
    of_row = vocabulary.pattern("date_of_the_row").search
    words = {at: table.words(at) for at in table.unused()}
    places = [at for at, own in words.items() if date_meaning(own) or not of_row(own)]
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
        name = "overtime" if date_meaning(table.words(place)) == "overtime" else "holidays"
        name = "last_day" if place - 1 in places and table.names(place, "<to>") else name
        table.take(name, *table.places(name), place)
        if name == "holidays" and place not in named:
            table.assume(f"the dates under {table.quoted(place)} are closed.")


@sign
def names_weeks(column: Column) -> bool:
    found = (vocabulary.pattern("a_week").search(fold(text[:200])) for text in column.texts())
    return len({week[0] for week in found if week}) > 1


@sign
def precedes_end(column: Column) -> bool:
    table, after = column.table, column.place + 1
    return after in table.unused() and table.names(after, "<to>") and holds(table, after, "clock")


@sign
def follows_start(column: Column) -> bool:
    return column.place - 1 in column.table.places("from")[1:]


@sign
def has_decimal_hours(column: Column) -> bool:
    """Beside 7.5 or 16.75, which no clock shows, 16.25 is a quarter past four."""
    table = column.table
    places = [at for name in CLOCKS for at in table.places(name)]
    texts = (text for at in places if at not in table.units for text in table.texts(at))
    found = [own for text in texts if (own := re.fullmatch(r"(\d\d?)[.,](\d+)", text))]
    parts = {own[2] for own in found if own[1] != "0"}
    is_decimal = any(part == "5" or len(part) > 2 or part[0] > "5" for part in parts)
    return is_decimal and parts.isdisjoint(("15", "30", "45", "3"))
