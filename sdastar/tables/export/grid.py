"""Rows under headings, written as CSV or as a workbook. A user's text stays text in both."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import xlsxwriter

Value = str | float | date | None

# Also after a separator that another locale's spreadsheet would split the cell at.
_FORMULA = re.compile(r"""^(?=[\s"]*[=+\-@＝＋－＠]|[\t\r])|(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")  # noqa: RUF001
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f\ufffe\uffff]")
_SHEET_NAME_LENGTH = 31
_WIDEST_COLUMN = 100


class Chance(float):
    """A probability, which a workbook shows as a percentage."""


_FORMATS = {str: "@", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm", Chance: "0.0%"}


class Grid(NamedTuple):
    headings: list[str]
    rows: list[list[Value]]
    new_pages: Sequence[int] = ()
    """The indices of rows that begin a printed page."""


def as_csv(grid: Grid) -> bytes:
    """Text that a spreadsheet would run gets a leading apostrophe."""
    rows: list[Sequence[Value]] = [grid.headings, *grid.rows]
    out = io.StringIO()
    csv.writer(out).writerows([_as_text(value) for value in row] for row in rows)
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def as_xlsx(grids: dict[str, Grid]) -> bytes:
    """A sheet for each grid, which prints one page wide with its headings on every page."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        styles: dict[object, Any] = {
            kind: book.add_format({"num_format": pattern}) for kind, pattern in _FORMATS.items()
        }
        styles["heading"] = book.add_format({"bold": True, "bottom": 1})
        styles["plain"] = book.formats[0]
        for name, grid in grids.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.set_header("&L&A&R&P / &N")  # the sheet's name, and the page number
            sheet.set_h_pagebreaks([row + 1 for row in grid.new_pages])
            _fill(sheet, grid, styles)
    return out.getvalue()


def sheet_name(wanted: str, taken: Iterable[str]) -> str:
    """The nearest name that Excel allows and that no other sheet has."""
    used = {name.casefold() for name in taken} | {"history"}  # which Excel keeps for itself
    clean = _NOT_IN_SHEET_NAMES.sub("_", wanted)
    name, number = _shortened(clean, _SHEET_NAME_LENGTH), 1
    while name.casefold() in used:
        number += 1
        suffix = f" ({number})"
        name = _shortened(clean, _SHEET_NAME_LENGTH - len(suffix)) + suffix
    return name


def _shortened(text: str, length: int) -> str:
    """Excel counts in UTF-16, where an emoji is two."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")


def _fill(sheet: Any, grid: Grid, styles: dict[object, Any]) -> None:
    for column, heading in enumerate(grid.headings):
        cells = [row[column] for row in grid.rows]
        width = max(len(_as_text(cell)) for cell in [heading, *cells])
        # A column of text stays text when someone types 0042 into it.
        typed = styles[str] if cells and isinstance(cells[0], str) else None
        sheet.set_column(column, column, min(width, _WIDEST_COLUMN) + 2, typed)
        sheet.write_string(0, column, heading, styles["heading"])
        for row, cell in enumerate(cells, start=1):
            _write(sheet, row, column, cell, styles.get(type(cell), styles["plain"]))


def _write(sheet: Any, row: int, column: int, cell: Value, style: Any) -> None:
    if isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would take this for its own markup and write it unescaped.
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style)
    elif isinstance(cell, str):
        sheet.write_string(row, column, cell, style)
    elif isinstance(cell, date):
        sheet.write_datetime(row, column, cell, style)
    elif cell is not None:
        sheet.write_number(row, column, cell, style)


def _as_text(value: Value) -> str:
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)
