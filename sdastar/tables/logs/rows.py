"""Making a log's rows whole, and leaving out those that are not data."""

import math
import re
from collections import defaultdict

from sdastar.schema.base import quoted
from sdastar.tables.cells import numbers
from sdastar.tables.columns.table import Row, Table, numbered
from sdastar.tables.files.sheet import fold

_DIGIT = re.compile(r"\d")
_FIGURES = ("quantity", "duration", "start", "end", "setup_time", "downtime", "scrap")
_INHERITED = ("order", "product", "machine", "operation", "date")


def fill_child_rows(table: Table) -> dict[int, int]:
    """Exports of job cards, and merged cells, name the order and product on a first row only.

    Gives the number of each child row's parent.
    """
    unnamed = sum(not table.text(row, "product") for row in table.rows)
    if not unnamed or not table.says(
        "children", "order" in table.columns or 5 * unnamed >= len(table.rows)
    ):
        return {}
    totals = _grand_totals(table)
    firsts: dict[str, Row] = {}
    parent, children, parents = None, [], {}
    for row in table.rows:
        order = table.text(row, "order")
        if table.text(row, "product"):
            parent = firsts[order] = row
        elif not any(_DIGIT.search(table.text(row, name)) for name in _FIGURES):
            continue
        elif (above := firsts.get(order) if order else parent) and row.number not in totals:
            if order or _belongs(table, row, above):
                children.append(row)
                parents[row.number] = above.number
                for name in _INHERITED:
                    if name in table.columns and not table.has(row, name):
                        row.cells[table.columns[name]] = table.cell(above, name)
            else:
                parent = None
    if children:
        message = "a row with no product belongs to the order above it"
        table.warn("assumed", f"{numbered(children)}: {message}.")
    return parents


def _belongs(table: Table, row: Row, parent: Row) -> bool:
    """A row that names a machine or a shift, and no output, tells of an idle machine."""
    machine = table.text(row, "machine")
    if machine and machine != table.text(parent, "machine"):
        return False
    has_output = any(numbers.of_cell(table.cell(row, "quantity")).values())
    return has_output or not (machine or table.has(row, "shift"))


def _grand_totals(table: Table) -> set[int]:
    """Rows labelled as totals, and a last row that is the sum of all the others."""
    unnamed = [row for row in table.rows if not table.text(row, "product")]
    found = {row.number for row in unnamed if any("total" in fold(str(c)) for c in row.cells)}
    *others, last = table.rows
    for name in ("quantity", "duration") if len(others) > 2 else ():
        sums: dict[str, float] = defaultdict(float)
        for row in others:
            for mark, value in numbers.of_cell(table.cell(row, name)).items():
                sums[mark] += value
        stated = numbers.of_cell(table.cell(last, name))
        if any(value and math.isclose(value, sums[m], rel_tol=1e-3) for m, value in stated.items()):
            found.add(last.number)
    return found


def drop_unreadable(table: Table, faults_before: int) -> bool:
    """A few bad cells in a long log cost their rows. Many mean that a column is misread."""
    faults = table.job.faults[faults_before:]
    bad = {fault.row for fault in faults}
    if any(fault.code not in ("invalid_value", "out_of_range") for fault in faults):
        return False
    if len(bad) > max(len(table.rows) / 5, 1):
        return False
    del table.job.faults[faults_before:]
    for column in dict.fromkeys(fault.column for fault in faults):
        own = [fault for fault in faults if fault.column == column]
        rows = [Row(fault.row or 0, []) for fault in own]
        table.left_out(rows, f"in {quoted(column)}, {own[0].detail.rstrip('.')}")
    table.rows = [row for row in table.rows if row.number not in bad]
    return True


def drop_repeats(table: Table) -> None:
    """Without a clock time, two equal rows may well be two equal runs."""
    firsts: dict[object, Row] = {}
    for row in table.rows:
        stamp = "".join(table.text(row, name) for name in ("start", "end", "start_time"))
        firsts.setdefault(tuple(row.cells) if ":" in stamp else row.number, row)
    table.keep(list(firsts.values()), "an exact copy of an earlier row")
