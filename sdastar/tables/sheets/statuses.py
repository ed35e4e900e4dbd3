"""Which order lines are still to be made."""

import functools

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import fold


def drop_closed(table: Table) -> None:
    """Leave out lines that are closed, cancelled or on hold. Say which, and which are open."""
    places, flags = table.places("status"), table.places("closed")[1:] + table.places("hold")

    def why_closed(row: Row) -> str:
        marked = [at for at in flags if values.is_yes(row.cells[at])]
        if table.has(row, "closed") and values.flag(table, row, "closed"):
            marked.append(table.columns["closed"])
        marked += [table.columns["rejection"]] if table.has(row, "rejection") else []
        if status := next(filter(is_closed, (table.text(row, at) for at in places)), None):
            return f"the status is {quoted(status)}"
        return f"marked {table.quoted(marked[0])}" if marked else ""

    by_reason = grouped(table.rows, why_closed)
    table.rows = kept = by_reason.pop("", [])
    for why, rows in by_reason.items():
        table.left_out(rows, why)
    if others := listed(filter(None, (table.text(row, at) for row in kept for at in places)), 20):
        table.assume(f"lines with the status {others} are taken as open.")
    for place in table.places("hold"):
        rows = [row for row in kept if not values.is_flag(row.cells[place])]
        table.note(rows, f"{table.quoted(place)} is neither yes nor no, so they are planned.")


@functools.lru_cache(maxsize=4_096)
def plain(status: str) -> str:
    return fold(status[:100]).replace("_", " ")


@functools.lru_cache(maxsize=4_096)
def is_closed(status: str) -> bool:
    is_said = any(vocabulary.fits(name, plain(status)) for name in ("closed_line", "called_off"))
    return is_said or not vocabulary.words("closed_in_sap").isdisjoint(status.upper().split())
