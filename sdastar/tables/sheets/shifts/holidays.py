"""Lists of dates that stand beside the weekly shifts, in columns of their own."""

import re
from collections.abc import Iterator

from sdastar.tables.cells import dates, weekdays
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.files.sheet import Cell
from sdastar.tables.sheets.shifts.rules import Dated

_MOST_IN_A_CELL = 50
_TO = re.compile(r" (?:-|to|bis|au|al?) | ?[\u2013\u2014] ?")


def take_holidays(table: Table) -> list[Dated]:
    """Takes their cells out of the table. A column of last days stands right of its first days."""
    found: list[Dated] = []
    for name, is_open in (("holidays", False), ("overtime", True)):
        for place in table.places(name):
            found += _listed(table, place, is_open)
    if places := {at for name in ("holidays", "overtime", "last_day") for at in table.places(name)}:
        own = ("days", "date", "from", "hours", *weekdays.DAYS)
        rows = table.rows
        for place in places:
            rows = [_with(row, place, "") for row in rows]
        table.rows = [row for row in rows if table.has(row, *own)]
    return found


def spans_in(cell: Cell) -> list[list[Cell]]:
    """The dates, or first and last dates, of a cell such as "1.5.2027, 2.8.2027 - 13.8.2027"."""
    if not isinstance(cell, str) or dates.readings(cell):
        return [[cell]]
    parts = re.split(r" ?[,;] ?", cell, maxsplit=_MOST_IN_A_CELL)
    return [[*_TO.split(part, maxsplit=1)] for part in parts]


def _listed(table: Table, place: int, is_open: bool) -> Iterator[Dated]:
    cells = [(row, spans_in(row.cells[place])) for row in table.rows]
    for turn in range(max((len(spans) for _, spans in cells), default=0)):
        cells = [(row, spans) for row, spans in cells if turn < len(spans)]
        firsts = values.moments(table, place, [_with(r, place, s[turn][0]) for r, s in cells])
        ends = [_with(r, place, s[turn][1]) for r, s in cells if len(s[turn]) > 1]
        lasts = values.moments(table, place, ends)
        if place + 1 in table.places("last_day") and not turn:
            lasts |= values.moments(table, place + 1)
        for row, _ in cells:
            if first := firsts.get(row.number):
                yield Dated(table, row, is_open, first, lasts.get(row.number, first))


def _with(row: Row, place: int, cell: Cell) -> Row:
    return Row(row.number, [*row.cells[:place], cell, *row.cells[place + 1 :]])
