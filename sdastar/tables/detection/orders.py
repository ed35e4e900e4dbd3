"""Signs in a table of orders, and what its rows mean."""

import statistics
from collections import defaultdict

from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank
from sdastar.tables.detection.signs import CONTENTS, Column, holds, sign
from sdastar.tables.files.sheet import Cell, as_text
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, has_times

_LONGEST_FOR_A_PIECE = 600  # seconds; where nothing else tells, a longer time is an order's


def settle_rules(table: Table, catalog: Catalog) -> None:
    is_said = "rows" in table.rules
    if table.rule("rows", rows_shown(table)) == "operations" and not is_said:
        choice = table.ruling("rows", "lines", "Plan each row as an order")
        table.assume("the rows of an order are read as the operations of its routing.", choice)
    table.says("grouped", _is_grouped(table, catalog) or None)


def rows_shown(table: Table) -> str | None:
    """None if no order has several rows for one product, and no column numbers operations."""
    orders: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    key: tuple[str, ...] = ()
    for row in table.rows[:5_000] if table.reads("id") else ():
        own = table.text(row, "id"), table.text(row, "line"), table.text(row, "product")
        orders[key := own if own[0] or own[2] else key].append(row)
    several = [table.with_rows(rows) for rows in orders.values() if len(rows) > 1]
    for order in several:
        is_named = any(len(set(order.texts(name))) > 1 for name in ("step", "operation"))
        if is_named or any(map(order.is_filled, order.places("after"))):
            return "operations"
    routed = sum(vocabulary.are_steps(order.texts("machine")) for order in several)
    if 2 * routed > len(several) or (not several and {"step", "id"} <= table.columns.keys()):
        return "operations"
    return "lines" if several else None


def _is_grouped(table: Table, catalog: Catalog) -> bool:
    """A report that is grouped by product names each one once, in its first column."""
    place = table.columns["product"]
    lines = [row for row in table.rows if table.has_any(row, "deadline")]
    others = [row for row in _undated(table).rows if table.has(row, "product")]
    lacking = sum(row.cells[place] == "" for row in lines)
    if table.is_shared("product") or 0 < lacking == len(lines):
        return any(catalog.find_in_heading(table.text(row, place)) for row in others)
    named = [row.cells[place] for row in table.rows if row.cells[place] != ""]
    is_first = all(cell == "" for cell in table.header.cells[:place])
    return is_first and len(set(named)) == len(named) and lacking > (0 if others else 1)


def _undated(table: Table) -> Table:
    return table.with_rows([row for row in table.rows if not table.has_any(row, "deadline")])


@sign
def is_products(column: Column) -> bool:
    return column.holds(lambda cell: column.catalog.find(as_text(cell)))


@sign
def heads_groups(column: Column) -> bool:
    """A report may name a product only above each group of its lines."""
    return any(map(column.catalog.find_in_heading, _undated(column.table).texts(column.place)))


@sign
def is_counts(column: Column) -> bool:
    def is_count(cell: Cell) -> bool:
        is_whole = any(number.is_integer() for number in numbers.of_cell(cell).values())
        return is_whole and not CONTENTS["date"](cell)

    return column.holds(is_count)


@sign
def is_to_come(column: Column) -> bool:
    def is_later(cell: Cell) -> bool:
        return any(day.toordinal() >= today for day in dates.readings(cell).values())

    today = column.table.job.start.toordinal()
    return not column.table.may_lack("deadline") and column.holds(is_later)


@sign
def dates_the_undated(column: Column) -> bool:
    return holds(_undated(column.table), column.place, "date")


@sign
def is_priorities(column: Column) -> bool:
    words = column.words()
    known = (len(word) > 1 and vocabulary.meaning("priorities", word) for word in words)
    return len(words) > 1 and all(known)


@sign
def follows_quantity(column: Column) -> bool:
    table, place, _ = column
    is_next = place - 1 in (table.places("quantity") or table.places("remaining"))
    return is_next and place not in table.used()


@sign
def may_be_completed(column: Column) -> bool:
    """It holds numbers up to the quantity, and more than counts as made."""
    table, place, _ = column
    is_more, is_copy = False, True
    for row in table.rows:
        cells = (table.cell(row, name) for name in (place, "quantity", "completed"))
        own, ordered, made = ([*numbers.of_cell(cell).values()] for cell in cells)
        is_copy &= own == ordered
        if is_blank(row.cells[place]):
            continue
        if not (own and 0 <= min(own) <= max(ordered, default=0)):
            return False
        is_more |= max(own) > max(made, default=0)
    return is_more and not is_copy


@sign
def has_untimed_products(column: Column) -> bool:
    """Beside products that a table times, an unknown one is a misspelling. A base may lack some."""
    table, _, catalog = column
    texts = {table.text(row, "product") for row in table.rows if table.has_any(row, "deadline")}
    known = [catalog.products[name] for name in map(catalog.find, texts - {""}) if name]
    timed = [entry for entry in known if "history" in catalog.sheets or has_times(entry.data)]
    return len(timed) < len(texts - {""}) and all(entry.row is None for entry in timed)


@sign
def is_for_a_piece(column: Column) -> bool:
    """A time for one piece stays the same as the quantities of a product differ."""
    table = column.table
    with table.trial(quiet=True):
        times = values.durations(table, "total_time")
        counts = values.amounts(table, "quantity", signed=True)
    pairs: dict[tuple[str, ...], set[tuple[float, float]]] = defaultdict(set)
    for row in table.rows:
        if times.get(row.number) and counts.get(row.number):
            key = tuple(table.text(row, own) for own in ("product", "step", "operation", "machine"))
            pairs[key].add((counts[row.number], times[row.number]))
    if varied := [own for own in pairs.values() if len({count for count, _ in own}) > 1]:
        return 2 * sum(len({time for _, time in own}) == 1 for own in varied) > len(varied)
    if not times or table.names("total_time", "<of_an_order>"):
        return False
    return statistics.median(times.values()) * table.job.unit < _LONGEST_FOR_A_PIECE


@sign
def has_plant(column: Column) -> bool:
    return column.catalog.has_plant


@sign
def names_a_machine(column: Column) -> bool:
    is_known = any(machines.knows(text, column.catalog) for text in column.texts())
    return is_known or bool(column.table.job.options.machine)
