"""The columns of the tables of machines, tools and changeovers."""

import re
from collections.abc import Iterable, Sequence

from sdastar.schema.base import quoted
from sdastar.tables.columns import headings, values
from sdastar.tables.columns.table import Table, is_blank
from sdastar.tables.detection import matching
from sdastar.tables.detection.mapping import drop_unreadable, find_machines, take_spares
from sdastar.tables.files.sheet import Cell, Sheet, as_text
from sdastar.tables.sheets.catalog import Catalog, loose
from sdastar.tables.sheets.changeovers import Names


def settle_machines(table: Table, catalog: Catalog) -> None:
    drop_unreadable(table, values.amounts, "count")
    drop_unreadable(table, values.durations, "setup_time")
    if "available_from" not in matching.candidates("machines", table.header.cells):
        drop_unreadable(table, values.moments, "available_from")
    take_spares(table, "calendar")
    take_spares(table, "setup_time", lambda place: table.names(place, "clean|stop|after"))
    if "product" in table.columns and not lists_products(table):
        meanings = {"initial": "What each is set up for now", "products": "What each can make"}
        table.ask_which("product", "This could be the current product or the only one.", meanings)


def lists_products(table: Table) -> bool:
    """Whether a table of machines has a row for each product too, and so is one of products."""
    is_repeated = len({table.text(row, "id") for row in table.rows}) < len(table.rows)
    has_times = any(table.names(at, r"\b(cycle|run|rate)\b") for at in table.unused())
    return "product" in table.columns and (is_repeated or has_times)


def find_groups(table: Table, others: Iterable[Sheet]) -> None:
    """Machines are grouped by what the tools or products ask of one, such as "Machine tonnage"."""
    if "group" in (*table.columns, *table.chosen):
        return
    asked = {
        headings.words_of(as_text(c))
        for sheet in others
        for row in sheet.rows[:3]
        for c in row[:200]
    }
    for place in table.unused():
        is_shared = headings.words_of(table.headings[place]) in asked
        if (
            is_shared
            and table.names(place, r"<machine>|\b(tonnage|tons?|size|class)\b")
            and table.is_filled(place)
        ):
            table.take("group", place)
            table.warn(
                "assumed",
                f"{quoted(table.headings[place])} groups the machines, as another table has it "
                "too.",
            )
            return


def settle_tools(table: Table, catalog: Catalog) -> None:
    find_machines(table, catalog)
    is_told = table.unit("run_time") or table.job.is_unit_given or "time_unit" in table.columns
    if {"run_time", "cavities"} <= table.columns.keys() and not is_told:
        table.units[table.columns["run_time"]] = "seconds"
        table.warn("assumed", "a mould's cycle that names no unit is in seconds.")


def settle_changeovers(table: Table, catalog: Catalog) -> None:
    if "machine" in table.columns:
        find_machines(table, catalog)


def matrix_header(sheet: Sheet, catalog: Catalog) -> int | None:
    """The index of the first row whose cells after the first mostly name products."""
    names = Names(catalog)
    for index, row in enumerate(sheet.rows[: headings.MOST_TITLE_ROWS]):
        texts = [as_text(cell) for cell in row[1:] if cell != ""]
        known = sum(names.find(text) is not None for text in texts)
        if known >= 2 and 2 * known > len(texts):
            return index
    return None


def rows_of_matrix(row: Sequence[Cell]) -> str:
    """Rows are the product before, unless the corner says "To \\ from"."""
    corner = " ".join(word for cell in row[:2] for word in headings.words_of(as_text(cell)))
    return "to" if re.search(r"\b(to|nach)\b.*\b(from|von)\b", corner) else "from"


def settle_matrix(table: Table, catalog: Catalog) -> None:
    """A column of machines may stand before the names."""
    filled = [at for at in range(len(table.headings)) if table.is_filled(at)] or [0]
    has_machines = len(filled) > 2 and not Names(catalog).find(table.text(table.header, filled[1]))
    if has_machines and "machine" in matching.candidates(
        "changeovers", [table.header.cells[filled[0]]]
    ):
        table.take("machine", filled.pop(0))
    table.take("from", filled[0])


def find_families(table: Table, changeovers: Iterable[Sheet]) -> None:
    """Changeovers may be between groups, such as colours, that any column of the products names."""

    def known(place: int) -> int:
        return len(named & {loose(table.text(row, place)) for row in table.rows})

    rows = (row for sheet in changeovers for row in sheet.rows[:1_000])
    named = {loose(c) for row in rows for c in row[:200] if isinstance(c, str) and not is_blank(c)}
    if not named or "family" in table.chosen:
        return
    named -= {loose(table.text(row, name)) for row in table.rows for name in ("id", "name")}
    best = max([*table.unused(), *table.places("tool")], key=known, default=None)
    if best is not None and known(best) > max([1, *map(known, table.places("family"))]):
        table.take("family", best)
        table.warn(
            "assumed",
            f"{quoted(table.headings[best])} holds the families, as the changeovers use its names.",
        )
