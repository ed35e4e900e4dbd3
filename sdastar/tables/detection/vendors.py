"""The layouts of known systems, from `vocabulary/vendors.toml`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.files.sheet import Cell, Sheet, as_text, fold

Layout = Mapping[str, Any]

_LAYOUTS: list[Layout] = vocabulary.section("layouts", "vendors")


def layout_of(kind: str, sheet: Sheet, header: int) -> Layout:
    """Empty if none fits."""
    return next((own for own in _LAYOUTS if kind in own["kinds"] and _fits(own, sheet, header)), {})


def kind_of(sheet: Sheet) -> vocabulary.Kind | None:
    """Of a sheet that has the name and the headings of a vendor's."""
    name = fold(sheet.name or sheet.file.rpartition(".")[0])
    named = (own for own in _LAYOUTS if name in vocabulary.names(own.get("sheet", "")))
    return next((own["kinds"][0] for own in named if _fits(own, sheet, 0)), None)


def columns_of(layout: Layout, table: Table) -> dict[str, str]:
    """Field to heading. The user's own choices keep their columns."""
    found = {}
    for field, wanted in layout.get("columns", {}).items():
        place = _find(wanted, table.header.cells)
        if not wanted:
            found[field] = ""
        elif place is not None and table.headings[place] not in table.chosen.values():
            found[field] = table.headings[place]
    return found


def apply(layout: Layout, table: Table) -> None:
    """Call it once the table has its columns."""
    for field, unit in layout.get("units", {}).items():
        is_named = table.kind != "shifts" and (table.unit(field) or "time_unit" in table.columns)
        if field in table.columns and not is_named:
            table.units[table.columns[field]] = unit
    table.rules = layout.get("rules", {}) | table.rules
    if layout:
        table.assume(layout["note"])


def _fits(layout: Layout, sheet: Sheet, header: int) -> bool:
    row = sheet.rows[header]
    is_barred = _find(layout.get("lacks", ""), row) is not None
    if is_barred or any(_find(wanted, row) is None for wanted in layout["has"]):
        return False
    for heading, pattern in layout.get("cells", {}).items():
        place = _find(heading, row) or 0
        cells = (cell for own in sheet.rows[header + 1 : 1_000] for cell in own[place : place + 1])
        if not any(re.fullmatch(pattern, as_text(cell)) for cell in cells):
            return False
    return True


def _find(wanted: str, row: Sequence[Cell]) -> int | None:
    places = {"".join(headings.words_of(as_text(cell))): at for at, cell in enumerate(row)}
    keys = ("".join(headings.words_of(name)) for name in vocabulary.names(wanted))
    return next((places[key] for key in keys if key in places), None)
