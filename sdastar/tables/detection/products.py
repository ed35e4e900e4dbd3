"""Signs in a table of products or routings, and what its rows mean."""

import re
from collections import defaultdict

from sdastar.tables.cells import numbers
from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.table import Table, is_blank
from sdastar.tables.detection import orders
from sdastar.tables.detection.signs import Column, has_unit, is_filled, is_ticks, sign
from sdastar.tables.detection.steps import action
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, loose

_PER_TIME = re.compile(rf"(?i)(/|\bper) ?({'|'.join(headings.UNITS)})\b")  # the heading of a rate
_NTH_STEP = re.compile(vocabulary.parts("<nth_step>"))
_NUMBERED = re.compile(vocabulary.parts(r"(<machine>|line|linie|cell|m|mc|l|wc|cnc)[ ._-]?\d{1,3}"))


def settle_rules(table: Table, catalog: Catalog) -> None:
    if table.reads("owner") or not table.reads("id"):
        return
    is_said, shown = "rows" in table.rules, _rows_shown(table)
    rows = table.rule("rows", shown if table.kind == "products" else None)
    if is_said or table.reads("step", "operation"):
        return
    if rows == "operations" and shown:
        choice = table.ruling("rows", "machines", "Read them as a choice of machines")
        message = "a product's rows are read as the steps of a routing, in their order."
        table.warn("check_rows", message, choice)
    elif any(len({_stem(name) for name in names}) > 1 for names in _machines_by_product(table)):
        choice = table.ruling("rows", "operations", "Read them as the steps of a routing")
        table.warn("check_rows", "a product's rows are read as a choice of machines.", choice)


def _rows_shown(table: Table) -> str | None:
    """None if no product has several rows."""
    if table.reads("step", "operation"):
        several = _by_product(table, "step" if table.reads("step") else "operation")
        is_routed = any(len(set(labels)) > 1 for labels in several)
    else:
        several = _machines_by_product(table)
        is_routed = 2 * sum(map(vocabulary.are_steps, several)) > len(several)
    return "operations" if is_routed else "machines" if several else None


def _by_product(table: Table, name: str) -> list[list[str]]:
    """A field's cells for each product that has several rows."""
    found: dict[str, list[str]] = defaultdict(list)
    product = ""
    for row in table.rows:
        product = table.text(row, "id") or product
        found[product] += [table.text(row, name)] * table.has(row, name)
    return [own for own in found.values() if len(own) > 1]


def _machines_by_product(table: Table) -> list[list[str]]:
    return [own for own in _by_product(table, "machine") if len(set(own)) > 1][:500]


def _stem(machine: str) -> str:
    return "".join(re.findall("[a-z]+", fold(machine))[:1])


@sign
def has_steps(column: Column) -> bool:
    """The rows of its table are operations."""
    table = column.table
    shown = orders.rows_shown if table.kind == "orders" else _rows_shown
    return table.kind == "routings" or (table.rules.get("rows") or shown(table)) == "operations"


@sign
def has_numbered_steps(column: Column) -> bool:
    words = map(column.table.words, column.table.titled())
    return len({own[0] for text in words if (own := _NTH_STEP.search(text))}) > 1


@sign
def times_a_process(column: Column) -> bool:
    """It is one of several columns of times whose headings name different processes."""
    table = column.table
    named = (at for at in table.unused() if table.unit(at) and not table.names(at, "<time>"))
    timed = {at: machines.in_heading(table, at) for at in named}
    return column.place in timed and vocabulary.are_steps(timed.values())


@sign
def is_per_time(column: Column) -> bool:
    return bool(_PER_TIME.search(column.table.headings[column.place]))


@sign
def is_in_days(column: Column) -> bool:
    return column.table.named_unit(column.place) in ("days", "weeks")


@sign
def is_lot_size(column: Column) -> bool:
    table, place, _ = column
    is_named = place == table.place("batch_size") or table.names(place, "<lot_size>")
    counts = (min(numbers.readings(text).values(), default=0) for text in column.texts())
    return is_named and any(count > 1 for count in counts)


@action
def find_machine_columns(table: Table, catalog: Catalog) -> None:
    """Headings such as "Press 1" and "Press 2" name machines, unless their cells do."""

    def is_numbered(column: Column) -> bool:
        is_named = _NUMBERED.fullmatch(fold(machines.in_heading(table, column.place)))
        return bool(is_named and is_filled(column) and (has_unit(column) or is_ticks(column)))

    fields = {"machine", "run_time", "rate"} - table.chosen.keys()
    free = [*table.unused(), *(at for name in fields for at in table.places(name))]
    places = [at for at in free if is_numbered(Column(table, at, catalog))]
    places = places if len(places) > 1 else []
    table.columns = {name: at for name, at in table.columns.items() if at not in places}
    for place in table.unused() if not table.reads("machine") else ():
        if place in places or catalog.find_machine(machines.in_heading(table, place)):
            table.take("machine_times", *table.places("machine_times"), place)


@action
def find_families(table: Table, catalog: Catalog) -> None:
    """Changeovers may be between groups, such as colours, that any column of the products names."""

    def known(place: int) -> int:
        return len(named & set(map(loose, table.texts(place))))

    rows = (row for sheet in catalog.sheets.get("changeovers", ()) for row in sheet.rows[:1_000])
    named = {loose(c) for row in rows for c in row[:200] if isinstance(c, str) and not is_blank(c)}
    if not named or "family" in table.chosen or table.kind != "products":
        return
    named -= set(map(loose, table.texts("id") + table.texts("name")))
    best = max([*table.unused(), *table.places("tool")], key=known, default=None)
    if best is not None and known(best) > max([1, *map(known, table.places("family"))]):
        table.take("family", best)
        table.assume(f"{table.quoted(best)} holds the families, as the changeovers use its names.")
