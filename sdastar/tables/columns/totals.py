"""Rows that are not data: totals, subheadings and footnotes."""

import functools
import itertools
import math
import re
from collections.abc import Sequence

from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank
from sdastar.tables.files.sheet import as_text, fold

_WORD = vocabulary.pattern("total").pattern
_BARE_TOTAL = re.compile(rf"\W*{_WORD}\W*|\*+")
_TOTAL = re.compile(rf"\W*{_WORD}([ :].*|\W*)|.* (sub)?total:?|\*+")
_SENTENCE = re.compile(r"(\S+ ){5}|\b(page|seite|printed|exported|generated|source|note)\b")
_ID = re.compile(r"\S*\d\S*")
_GROUP = re.compile(r"(.*) \(\d+(?: \w+)?\)")  # Odoo's "Confirmed (3)"


def drop_notes(table: Table, key: str, others: Sequence[str] = ()) -> None:
    """A row that has `key` and all the `others` is data, whatever it is called."""
    kept: list[Row] = []
    dropped: list[Row] = []
    group: list[Row] = []  # since the last note
    needed = [table.columns.get(name) for name in (key, *others)] if others else [None]

    def is_data(row: Row) -> bool:
        if _heads_group(table, row):
            return False
        if not any(at is None or is_blank(row.cells[at]) for at in needed):
            return True
        is_grand_total = row is table.rows[-1] and _is_subtotal(table, row, kept)
        is_total = is_grand_total or _is_subtotal(table, row, group)
        return not (is_total or _is_note(table, row, key, others))

    for row in table.rows:
        if not is_data(row):
            dropped.append(row)
            group = []
        else:
            kept.append(row)
            group.append(row)
    table.rows, table.size = kept, len(kept)
    table.left_out(dropped, "a total, a subheading or a note")


@functools.lru_cache(maxsize=4_096)
def group_name(text: str) -> str:
    """Without the label and the count that the heading of a group may have."""
    label = vocabulary.pattern("group_label").match(fold(text[:100]))
    text = text[label.end() if label else 0 :]
    return counted[1] if (counted := _GROUP.fullmatch(text[:300])) else text


def _is_note(table: Table, row: Row, key: str, others: Sequence[str]) -> bool:
    name, given = fold(table.text(row, key)[:100]), [table.has_any(row, other) for other in others]
    texts = [as_text(cell) for cell in row.cells if cell != ""] or [""]
    label = fold(texts[0][:100])
    if table.kind == "shifts" and any(map(dates.readings, row.cells)):
        return False  # a closed day needs only its date
    if label.startswith("# ") or (len(texts) == 1 and (others or not name)):
        return True
    if table.kind == "machines" and len(texts) == 1 and _is_footnote(table, row, label):
        return True
    if name:
        total = _TOTAL if others else _BARE_TOTAL
        is_group = others and not any(given) and not table.has(row, "id") and _GROUP.fullmatch(name)
        return bool(is_group or total.fullmatch(name) or total.fullmatch(label))
    only_figures = not table.has(row, "id") and not any(char.isalpha() for char in label)
    is_total = any(_TOTAL.fullmatch(fold(text[:100])) for text in texts)
    if any(_TOTAL.fullmatch(fold(table.text(row, other)[:100])) for other in others):
        return True  # the label stands where the date would
    if table.kind == "orders" and _BARE_TOTAL.fullmatch(fold(table.text(row, "id")[:100])):
        return True
    return not any(given) and bool(only_figures or is_total or _GROUP.fullmatch(label))


def _heads_group(table: Table, row: Row) -> bool:
    """As "Bracket (3)" or "Item: Bracket", above a line of "Bracket" that has more cells."""
    first = next((cell for cell in row.cells if cell != ""), "")
    if table.kind != "orders" or not isinstance(first, str) or (name := group_name(first)) == first:
        return False
    below = [*map(as_text, itertools.chain(*table.sheet.rows[row.number : row.number + 1]))]
    is_sparser = sum(cell != "" for cell in row.cells) < sum(map(bool, below))
    return is_sparser and name in below


def _is_footnote(table: Table, row: Row, text: str) -> bool:
    """A machine needs only its name, so a stray line would add one to the plant."""
    is_apart = row.number > table.header.number + 2 and not any(table.sheet.rows[row.number - 2])
    return bool(_SENTENCE.search(text)) or (is_apart and len(table.headings) > 1)


def _is_subtotal(table: Table, row: Row, above: list[Row]) -> bool:
    """A row without a date that holds the sum of lines above it, whatever its label."""
    if table.kind != "orders" or table.has_any(row, "deadline"):
        return False
    keys = [name for name in ("id", "product") if table.has(row, name)]
    if len(keys) != 1 or not above:
        return False
    label, last = (table.text(line, keys[0]) for line in (row, above[-1]))
    if label != last:
        # Its own label, as in "0042 Ergebnis", or any word in place of an order's number.
        is_label = last in label if keys == ["product"] else not _ID.fullmatch(label)
        return is_label and _is_sum(table, row, above, of_all=True)
    # SAP's have no label: only the order or the product that they sum up.
    own = itertools.takewhile(lambda line: table.text(line, keys[0]) == label, reversed(above))
    return _is_sum(table, row, [*own][::-1], of_all=False)


def _is_sum(table: Table, row: Row, lines: list[Row], *, of_all: bool) -> bool:
    """Of all the lines, or else of any number of the last."""
    sums = numbers.of_cell(table.cell(row, "quantity"))
    totals = dict.fromkeys(sums, 0.0)
    for line in itertools.takewhile(lambda own: table.has_any(own, "deadline"), reversed(lines)):
        found = numbers.of_cell(table.cell(line, "quantity"))
        totals = {mark: total + found[mark] for mark, total in totals.items() if mark in found}
        is_whole = line is lines[0] or not of_all
        if is_whole and any(math.isclose(totals[mark], sums[mark]) for mark in totals):
            return True
    return False
