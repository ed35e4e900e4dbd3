"""Which order lines are still to be made."""

import functools
from collections import defaultdict

from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import fold

_CLOSED = vocabulary.pattern("closed_line")
# These stop a line under whatever heading they stand.
_CALLED_OFF = vocabulary.pattern("called_off")
# SAP lists several system statuses in one cell, in English or German: technically completed,
# closed, delivered, confirmed, flagged for deletion, deleted.
_SAP_CLOSED = vocabulary.words("closed_in_sap")


def drop_closed(table: Table) -> None:
    """Leave out lines that are closed, cancelled or on hold. Say which, and which are open."""
    places, flags = table.places("status"), table.places("closed")[1:] + table.places("hold")
    closed: dict[str, list[Row]] = defaultdict(list)
    kept, others = [], []
    for row in table.rows:
        statuses = [text for place in places if (text := table.text(row, place))]
        marked = [at for at in flags if values.is_yes(row.cells[at])]
        if table.has(row, "closed") and values.flag(table, row, "closed"):
            marked.append(table.columns["closed"])
        marked += [table.columns["rejection"]] if table.has(row, "rejection") else []
        if status := next(filter(is_closed, statuses), None):
            closed[f"the status is {quoted(status)}"].append(row)
        elif marked:
            closed[f"marked {quoted(table.headings[marked[0]])}"].append(row)
        else:
            kept.append(row)
            others += statuses
    table.rows = kept
    for why, rows in closed.items():
        table.left_out(rows, why)
    if others:
        table.assume(f"lines with the status {listed(others, 20)} are taken as open.")
    for place in table.places("hold"):
        rows = [row for row in kept if not values.is_flag(row.cells[place])]
        table.note(rows, f"{table.quoted(place)} is neither yes nor no, so they are planned.")


@functools.lru_cache(maxsize=4_096)
def plain(status: str) -> str:
    return fold(status[:100]).replace("_", " ")


@functools.lru_cache(maxsize=4_096)
def is_closed(status: str) -> bool:
    if _CLOSED.fullmatch(words := plain(status)) or _CALLED_OFF.fullmatch(words):
        return True
    return not _SAP_CLOSED.isdisjoint(status.upper().split())
