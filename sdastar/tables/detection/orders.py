"""The columns of a table of orders, and what its rows mean."""

import itertools
import statistics
from collections import defaultdict

from sdastar.schema.base import quoted
from sdastar.tables.cells import numbers
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.detection import matching
from sdastar.tables.detection.mapping import (
    find_machines,
    holds,
    prefer_known_products,
    take_empty,
    take_spares,
)
from sdastar.tables.files.sheet import Cell, as_text, fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, has_times
from sdastar.tables.sheets.statuses import plain

_UNITS = vocabulary.meanings("units")
_TIMES = ("run_time", "total_time", "setup_time", "time_unit")
_OF_OPERATIONS = ("outside", "lead_time", "delay", "transfer_quantity")
_LONGEST_FOR_A_PIECE = 600  # seconds; where nothing else tells, a longer time is an order's


def settle_columns(table: Table, catalog: Catalog) -> None:
    prefer_known_products(table, catalog)
    _settle_ticks(table)
    for name in ("status", "closed", "hold", "deadline"):
        take_spares(table, name)
    take_spares(table, "completed", lambda place: table.names(place, r"\bquantity\b"))
    _find_statuses(table)
    _find_other_dates(table)
    _find_unit(table)
    has_steps = (table.rules.get("rows") or _rows_shown(table)) == "operations"
    for name in set(_OF_OPERATIONS) - table.chosen.keys() if not has_steps else ():
        table.take(name)
    _settle_times(table, catalog, has_steps)
    _settle_machines(table, catalog)
    take_empty(
        table,
        "completed",
        "release",
        "status",
        "hold",
        "closed",
        "rejection",
        "penalty",
        "penalty_per_day",
        "priority",
        "customer",
        "fixed",
        "running",
        "machine",
        "after",
    )


def settle_rules(table: Table, catalog: Catalog) -> None:
    is_said = "rows" in table.rules
    if table.rule("rows", _rows_shown(table)) == "operations" and not is_said:
        choice = table.ruling("rows", "lines", "Plan each row as an order")
        table.warn(
            "assumed", "the rows of an order are read as the operations of its routing.", choice
        )
    table.says("grouped", _is_grouped(table, catalog) or None)


def _rows_shown(table: Table) -> str | None:
    """None if no order has several rows for one product, and no column numbers operations."""
    orders: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    key: tuple[str, ...] = ()
    for row in table.rows[:5_000] if "id" in table.columns else ():
        own = tuple(table.text(row, name) for name in ("id", "line", "product"))
        orders[key := own if own[0] or own[2] else key].append(row)
    several = [rows for rows in orders.values() if len(rows) > 1]
    for name in ("step", "operation"):
        if any(len({table.text(row, name) for row in rows}) > 1 for rows in several):
            return "operations"
    if any(table.has(row, "after") for rows in several for row in rows):
        return "operations"
    routed = [
        rows for rows in several if vocabulary.are_steps(table.text(row, "machine") for row in rows)
    ]
    if 2 * len(routed) > len(several) or (not several and {"step", "id"} <= table.columns.keys()):
        return "operations"
    return "lines" if several else None


def _is_grouped(table: Table, catalog: Catalog) -> bool:
    """A report that is grouped by product names each one once, in its first column."""
    place = table.columns["product"]
    lines = [row for row in table.rows if table.has_any(row, "deadline")]
    others = [r for r in table.rows if table.has(r, "product") and not table.has_any(r, "deadline")]
    has_headings = any(catalog.find_in_heading(table.text(row, place)) for row in others)
    if sum(at == place for at in table.columns.values()) > 1 and place != table.columns.get("name"):
        return has_headings
    named = [row.cells[place] for row in table.rows if row.cells[place] != ""]
    lacking = sum(row.cells[place] == "" for row in lines)
    is_first = all(cell == "" for cell in table.header.cells[:place])
    if lacking and lacking == len(lines):
        return has_headings
    return is_first and len(set(named)) == len(named) and lacking > (0 if others else 1)


def _settle_ticks(table: Table) -> None:
    """A column "Done" or "Shipped" may hold units, or a tick for the whole line."""
    if "completed" not in table.columns or "completed" in table.chosen:
        return
    cells = {table.text(row, "completed") for row in table.rows}
    if table.names("completed", r"\bquantity\b") or not all(map(values.is_flag, cells)):
        return
    if any(text.isalpha() or text == "✓" for text in cells):
        table.take("closed", *table.places("closed"), table.columns.pop("completed"))
    elif "1" in cells:
        meanings = {"completed": "Units made", "closed": "1 marks a finished line"}
        table.ask_which("completed", "1 could be one unit or mean yes.", meanings)


def _find_statuses(table: Table) -> None:
    """Columns under other headings whose words are those of a status."""
    called_off, closed, is_open = map(
        vocabulary.pattern, ("called_off", "closed_line", "open_line")
    )
    has_status = "status" in table.columns
    for place in table.unused() if "status" not in table.chosen else ():
        words = {plain(text) for text in {table.text(row, place) for row in table.rows}}
        is_mixed = (
            not has_status
            and any(map(closed.fullmatch, words))
            and any(map(is_open.fullmatch, words))
        )
        if (is_mixed or any(map(called_off.fullmatch, words))) and not vocabulary.pattern(
            "status_of_another"
        ).search(table.words(place)):
            table.warn(
                "assumed",
                f"{quoted(table.headings[place])} is read as a status, for the words that it "
                "holds.",
            )
            table.take("status", *table.places("status"), place)


def _find_other_dates(table: Table) -> None:
    """For lines without a due date: a scheduled end, under a heading that is known by its parts."""
    if "deadline" not in table.columns or table.chosen.get("deadline"):
        return
    for place in itertools.chain(*matching.by_parts("orders", "deadline", table.header.cells)):
        lacking = table.with_rows([row for row in table.rows if not table.has_any(row, "deadline")])
        if place in table.unused() and holds(lacking, place, "date"):
            table.take("deadline", *table.places("deadline"), place)


def _find_unit(table: Table) -> None:
    """Units right beside the quantities are theirs, under any heading or none."""
    place = table.columns.get("quantity", table.columns.get("remaining", 0)) + 1
    if (
        "unit" not in (*table.columns, *table.chosen)
        and place < len(table.headings)
        and place not in table.columns.values()
        and not table.names(place, "packag|packing|verpack|emball|embal|weight")
        and holds(table, place, lambda cell: fold(as_text(cell)).rstrip(".") in _UNITS)
    ):
        table.take("unit", place)
    if (
        "unit" not in table.columns
        and "unit_factor" not in table.chosen
        and table.names("unit_factor", r"^\w+$")
    ):
        table.take("unit_factor")  # a bare "Factor" could be of anything


def _settle_times(table: Table, catalog: Catalog, has_steps: bool) -> None:
    """The rows' own times count for operations, and for products that no other table times."""
    if not table.chosen.keys().isdisjoint(("run_time", "total_time")):
        for name in {"run_time", "total_time"} - table.chosen.keys():
            table.take(name)
        return
    if "total_time" in table.columns and (
        "run_time" in table.columns or not holds(table, table.columns["total_time"], _is_length)
    ):
        table.take("total_time")
    texts = {table.text(row, "product") for row in table.rows if table.has_any(row, "deadline")}
    known = [catalog.products[name] for name in map(catalog.find, texts - {""}) if name]
    timed = [entry for entry in known if catalog.has_log or has_times(entry.data)]
    # Beside products that a table times, an unknown one is a misspelling. A base's may be too few.
    is_new = len(timed) < len(texts - {""}) and all(entry.row is None for entry in timed)
    is_needed = has_steps or is_new
    if not is_needed or table.columns.keys().isdisjoint(("run_time", "total_time")):
        for name in set(_TIMES) - table.chosen.keys():
            table.take(name)
    elif "total_time" in table.columns:
        place, heading = table.columns["total_time"], quoted(table.heading("total_time"))
        if _is_for_a_piece(table):
            table.take("run_time", table.columns.pop("total_time"))
            table.warn(
                "check_times",
                f"{heading} is read as the time for one piece.",
                table.offer("total_time", place),
            )
        else:
            table.warn(
                "check_times",
                f"{heading} is read as the time for the row's whole quantity.",
                table.offer("run_time", place),
            )


def _is_length(cell: Cell) -> bool:
    return bool(numbers.of_cell(cell) or numbers.span_readings(cell))


def _is_for_a_piece(table: Table) -> bool:
    """A time for one piece stays the same as the quantities of a product differ."""
    with table.trial(quiet=True):
        times, counts = (
            values.durations(table, "total_time"),
            values.amounts(table, "quantity", signed=True),
        )
    pairs: dict[tuple[str, ...], set[tuple[float, float]]] = defaultdict(set)
    for row in table.rows:
        if times.get(row.number) and counts.get(row.number):
            key = tuple(
                table.text(row, name) for name in ("product", "step", "operation", "machine")
            )
            pairs[key].add((counts[row.number], times[row.number]))
    if varied := [own for own in pairs.values() if len({count for count, _ in own}) > 1]:
        return 2 * sum(len({time for _, time in own}) == 1 for own in varied) > len(varied)
    is_short = (
        bool(times) and statistics.median(times.values()) * table.job.unit < _LONGEST_FOR_A_PIECE
    )
    return is_short and not table.names(
        "total_time", r"\b(total|expected|planned|duration)\b|dauer"
    )


def _settle_machines(table: Table, catalog: Catalog) -> None:
    """A column of machines that no other table knows ties no order."""
    is_timed = not table.columns.keys().isdisjoint(("run_time", "total_time"))
    if is_timed or all(entry.table.kind == "orders" for entry in catalog.machines.values()):
        return
    texts = {table.text(row, "machine") for row in table.rows}
    if (
        "machine" in table.columns
        and "machine" not in table.chosen
        and not any(machines.knows(text, catalog) for text in texts)
        and not table.job.options.machine
    ):
        why = "orders are not tied to them: no other table has these names"
        table.warn_unused(table.columns.pop("machine"), "machines", why)
    find_machines(table, catalog)
