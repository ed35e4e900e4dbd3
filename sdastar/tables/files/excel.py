"""xlsx and xlsb files.

Calamine allocates a sheet's whole range, and aborts the process if that is too large. So each
workbook is surveyed first, and Calamine sees only the parts that were surveyed.
"""

import io
import posixpath
import zipfile
from datetime import date, time, timedelta
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sdastar.schema.errors import InvalidInput
from sdastar.tables.files.archive import Archive, elements
from sdastar.tables.files.formats import Layout, as_shown
from sdastar.tables.files.sheet import Cell, Sheet, fill_merged, tidy
from sdastar.tables.files.survey import Survey
from sdastar.tables.files.xlsb import XlsbParts
from sdastar.tables.files.xlsx import XlsxParts

_DAY_1_OF_1904 = date(1904, 1, 2) - date(1900, 1, 1)


def read_excel(archive: Archive, survey: Survey) -> list[Sheet]:
    checked, layout, part_names = _repack(archive, survey)
    sheets, cells = [], 0
    try:
        book = CalamineWorkbook.from_filelike(checked)
        survey.count_sheets(len(book.sheet_names))
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            part = part_names.get(layout.relationships.get(about.name, ""), "")
            rows = _rows(book.get_sheet_by_name(about.name), layout, part, survey)
            hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(survey.file, about.name, rows, hidden, layout.from_1904))
            # Several sheets may point to one part, which was surveyed once.
            if (cells := cells + sum(map(len, rows))) > survey.limits.max_cells:
                raise survey.too_wide()
    except (InvalidInput, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is not an Exception
        raise survey.damaged() from None
    return sheets


def _repack(archive: Archive, survey: Survey) -> tuple[io.BytesIO, Layout, dict[str, str]]:
    """The surveyed parts, their layout, and the name of the part for each relationship's id."""
    is_binary = "xl/workbook.bin" in archive.names
    parts = XlsbParts(survey) if is_binary else XlsxParts(survey)
    endings = (".bin" if is_binary else ".xml", ".rels")
    packed, part_names = io.BytesIO(), {}
    with zipfile.ZipFile(packed, "w") as target:
        for name in sorted(archive.names, key=_is_not_shared):
            if not (name.lower().startswith(("xl/", "_rels/")) and name.endswith(endings)):
                continue
            if (data := parts.checked(name, archive.read(name))) is not None:
                target.writestr(name, data)
            if data and name.lower().startswith("xl/_rels/workbook."):
                for _, own in elements(data, "Relationship"):
                    path = posixpath.join("xl", own.get("Target", "").lower())
                    part_names[own.get("Id", "")] = path.lstrip("/")
    packed.seek(0)
    return packed, parts.layout, part_names


def _is_not_shared(name: str) -> bool:
    return "sharedstrings" not in name.lower() and "styles" not in name.lower()


def _rows(sheet: CalamineSheet, layout: Layout, part: str, survey: Survey) -> list[list[Cell]]:
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column, shown in layout.shown.get(part, ()):
        if 0 < row <= len(rows) and column <= len(cells := rows[row - 1]):
            cells[column - 1] = as_shown(cells[column - 1], shown)
    if layout.from_1904:  # a time of 24:00 or more comes as one of the workbook's first days
        rows = [
            [c - _DAY_1_OF_1904 if isinstance(c, date) and c.year == 1904 else c for c in cells]
            for cells in rows
        ]
    merged = sheet.merged_cell_ranges or layout.merged.get(part, [])
    fill_merged(rows, merged, survey.limits.max_cells)
    return rows


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    return value if isinstance(value, date | time | timedelta) else ""
