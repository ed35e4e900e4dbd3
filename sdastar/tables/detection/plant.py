"""Signs in a table of machines, and the layout of a matrix of changeovers."""

import re

from sdastar.tables.columns import headings, values
from sdastar.tables.columns.table import Table
from sdastar.tables.detection import matching
from sdastar.tables.detection.signs import SIGNS, Column, sign
from sdastar.tables.files.sheet import Sheet, as_text
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, loose
from sdastar.tables.sheets.changeovers import Names


def lists_products(table: Table) -> bool:
    """A table of machines may have a row for each product too, and so be one of products."""
    if table.kind != "machines" or not table.reads("product"):
        return False
    is_repeated = len(set(table.texts("id"))) < len(table.rows)
    return is_repeated or any(table.names(at, r"\b(cycle|run|rate)\b") for at in table.unused())


SIGNS["lists_products"] = lambda column: lists_products(column.table)


@sign
def is_asked_for(column: Column) -> bool:
    """The tools or products have its heading too, as with "Machine tonnage"."""
    table, place, catalog = column
    kinds = ("tools", "products", "routings")
    rows = (row for kind in kinds for own in catalog.sheets.get(kind, ()) for row in own.rows[:3])
    asked = {headings.words_of(as_text(cell)) for row in rows for cell in row[:200]}
    return headings.words_of(table.headings[place]) in asked


@sign
def names_crews(column: Column) -> bool:
    """Some cell is also in the table of crews, as the name of one or of its shift."""
    rows = (row for sheet in column.catalog.sheets.get("crews", ()) for row in sheet.rows[1:1_000])
    cells = {loose(cell) for row in rows for cell in row[:200] if isinstance(cell, str)}
    texts = (text for text in column.texts() if re.search(r"[^\W\d]", text))
    return any(loose(text) in cells and not values.is_flag(text) for text in texts)


@sign
def is_one_machine_each(column: Column) -> bool:
    table, _, catalog = column
    is_group = any(len(machines.of_name(text, catalog)) > 1 for text in column.texts())
    is_list = any(len(machines.split(text, catalog)) > 1 for text in column.texts())
    return len(set(table.texts("id"))) == len(table.rows) and not (is_group or is_list)


def find_matrix(sheet: Sheet, catalog: Catalog) -> tuple[int, dict[str, str]] | None:
    """The index of the first row whose cells after the first mostly name products, and its rule.

    Rows are the product before, unless the corner says "To \\ from".
    """
    names = Names(catalog)
    for index, row in enumerate(sheet.rows[: headings.MOST_TITLE_ROWS]):
        texts = [as_text(cell) for cell in row[1:] if cell != ""]
        known = sum(names.find(text) is not None for text in texts)
        if known >= 2 and 2 * known > len(texts):
            corner = " ".join(word for cell in row[:2] for word in headings.words_of(as_text(cell)))
            is_turned = re.search(r"\b(to|nach)\b.*\b(from|von)\b", corner)
            return index, {"rows": "to" if is_turned else "from"}
    return None


def settle_matrix(table: Table, catalog: Catalog) -> None:
    """A column of machines may stand before the names."""
    filled = [at for at in range(len(table.headings)) if table.is_filled(at)] or [0]
    has_machines = len(filled) > 2 and not Names(catalog).find(table.text(table.header, filled[1]))
    first = [table.header.cells[filled[0]]]
    if has_machines and "machine" in matching.candidates("changeovers", first):
        table.take("machine", filled.pop(0))
    table.take("from", filled[0])
