"""Warnings about columns that were not read, but look as if they could change the plan."""

import re
from collections import Counter

from sdastar.schema.base import quoted
from sdastar.tables.cells import numbers
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank
from sdastar.tables.sheets.penalties import named_weight
from sdastar.tables.sheets.statuses import plain


def mention_suspects(table: Table) -> None:
    """Call it once the table is read. A profile does not silence it."""
    suspects = [
        suspect
        for suspect in vocabulary.section("suspects", table.kind)
        if not any(set(group) <= table.columns.keys() for group in suspect.get("unless", ()))
    ]
    for place in table.unused() if table.rules.get("rows") not in ("from", "to") else ():
        if suspect := next((own for own in suspects if table.names(place, own["has"])), None):
            table.warn_unused(place, suspect["what"], suspect["so"], suspect.get("field", ""))
        elif table.kind == "orders":
            _mention_by_cells(table, place)
        elif (
            table.kind == "history"
            and "machine" not in table.columns
            and _may_be_machines(table, place)
        ):
            table.warn_unused(place, "a machine", "all rows count as one machine's", "machine")


def _mention_by_cells(table: Table, place: int) -> None:
    heading = quoted(table.headings[place])
    words = {plain(text) for text in {table.text(row, place) for row in table.sheet_rows()}} - {""}
    is_count = table.names(place, r"\b(quantity|units)\b") and not table.names(
        place, r"\bstart|<material>"
    )
    if any(
        vocabulary.pattern(name).fullmatch(word)
        for name in ("called_off", "closed_line")
        for word in words
    ):
        message = f"lines that are closed or cancelled under {heading} are planned."
        table.warn("column_unused", message, table.offer("status", place))
    elif (
        "priority" not in table.columns
        and len(words) > 1
        and all(len(word) > 1 and named_weight(word) for word in words)
    ):
        table.warn_unused(place, "a priority", "it changes no penalty", "priority")
    elif _may_be_completed(table, place):
        message = (
            f"{heading} never exceeds the quantity, so it may count units that are made or still "
            "to make. It is not used."
        )
        table.warn(
            "column_unused",
            message,
            table.offer("completed", place),
            table.offer("remaining", place),
        )
    elif is_count and table.columns.keys().isdisjoint(("completed", "remaining")):
        table.warn_unused(place, "a further quantity", "nothing counts as made yet", "completed")


def _may_be_completed(table: Table, place: int) -> bool:
    """Whether a column holds numbers up to the quantity, and more than counts as made."""

    def readings(row: Row, column: str | int) -> list[float]:
        return [*numbers.of_cell(table.cell(row, column)).values()]

    if "remaining" in table.columns or table.names(place, "<no_units_made>|<material>"):
        return False
    is_more, is_copy = False, True
    for row in table.rows:
        own, ordered = readings(row, place), readings(row, "quantity")
        is_copy &= own == ordered
        if is_blank(row.cells[place]):
            continue
        if not (own and 0 <= min(own) <= max(ordered, default=0)):
            return False
        is_more |= max(own) > max(readings(row, "completed"), default=0)
    return is_more and not is_copy


def _may_be_machines(table: Table, place: int) -> bool:
    """Whether a log's column has a few names that recur, and its heading says no other thing."""
    names = Counter(table.text(row, place) for row in table.rows)
    is_other = table.names(
        place, r"<no_name>|<material>|<product>|\b(note|comment|remark|customer|description)"
    )
    is_text = all(re.search(r"[^\W\d]", name) for name in names)
    return is_text and not is_other and 1 < len(names) <= min(30, len(table.rows) / 2)
