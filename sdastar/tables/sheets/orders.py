"""The orders table, from one file or several."""

import copy
import dataclasses
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from sdastar.schema.errors import Choice
from sdastar.schema.limits import Limits
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table, is_blank, numbered
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import Cell
from sdastar.tables.sheets import machines, penalties, work_orders
from sdastar.tables.sheets.catalog import Catalog, Entry, report_matches
from sdastar.tables.sheets.deadlines import read_deadlines, read_releases
from sdastar.tables.sheets.ids import give_ids
from sdastar.tables.sheets.quantities import open_units
from sdastar.tables.sheets.statuses import drop_closed
from sdastar.tables.sheets.units import unit_factors

_KEPT = ("line", "customer", "priority")  # in each order's metadata


class _Line(NamedTuple):
    order: Entry
    worth: float | None  # the value of what it still owes


def read_orders(
    tables: list[Table], catalog: Catalog, limits: Limits, earlier: Sequence[dict[str, Any]] = ()
) -> list[Entry]:
    """The open lines. Those with a fault have a stand-in for what could not be read."""
    lines: list[_Line] = []
    counts = Counter[str]()
    steps: dict[Table, work_orders.Steps] = {}
    has_machines = any(entry.table.kind != "orders" for entry in catalog.machines.values())
    for table in tables:
        table = _with_group_products(table, catalog)
        if _is_too_long(table, limits.max_orders):
            return []
        # A misspelling must not add a machine to the plant.
        catalog.machines_listed |= has_machines and not work_orders.states_times(table)
        numbers, units, steps[table] = _keep_open(table, catalog)
        counts |= numbers
        if len(table.rows) <= limits.max_orders:
            own = _read_lines(table, catalog, units)
            work_orders.give_work(table, [line.order for line in own], steps[table], catalog)
            lines = _joined(lines, own, table)
        if max(len(table.rows), len(lines)) > limits.max_orders:
            _refuse_length(table, limits.max_orders)
            return []
    orders = [line.order for line in lines]
    give_ids(orders, counts, earlier)
    work_orders.link_orders(orders, steps)
    penalties.weigh(orders, [line.worth for line in lines], tables[0].job)
    return orders


def fixed_orders(orders: list[Entry]) -> list[Entry]:
    """Orders that go first: those that run, those marked yes, then those with a position."""
    places = []
    for order in orders:
        if order.row is None:
            continue
        text = order.table.text(order.row, "fixed")
        if is_running(order):
            places.append((-1, order))
        elif text.isdecimal() and len(text) < 9:
            places += [(int(text), order)] if int(text) else []
        elif order.table.has(order.row, "fixed") and values.flag(order.table, order.row, "fixed"):
            places.append((0, order))
    return [order for _, order in sorted(places, key=lambda place: place[0])]


def is_running(order: Entry) -> bool:
    """The column may hold a tick, or the machine."""
    cell = order.table.cell(order.row, "running") if order.row else ""
    return not is_blank(cell) and (values.is_yes(cell) or not values.is_flag(cell))


def _read_lines(
    table: Table, catalog: Catalog, units: dict[int, tuple[float, float]]
) -> list[_Line]:
    products = _products(table, catalog)
    ordered = {at: quantity for at, (quantity, _) in units.items()}
    factors = unit_factors(table, catalog, products, ordered)
    deadlines, worth = read_deadlines(table), penalties.open_values(table, units)
    starts = values.amounts(table, "start_quantity")
    optional: dict[str, dict[int, Any]] = {
        "completed": {at: done * factors.get(at, 1) for at, (_, done) in units.items() if done},
        "start_quantity": {at: count * factors.get(at, 1) for at, count in starts.items()},
        "release": read_releases(table),
        "penalty": penalties.stated_penalties(table),
        "deadline": deadlines,
    }
    optional = {key: column for key, column in optional.items() if column}
    kept = [key for key in _KEPT if key in table.columns]
    lines = []
    for row in table.rows:
        at, text = row.number, table.text(row, "product")
        keys = {"order": table.name(row, "id")} if "id" in table.columns else {}
        keys |= {key: table.text(row, key) for key in kept if table.has(row, key)}
        keys["product"] = text
        if name := table.text(row, "name") or catalog.names.get(products.get(at, "")):
            keys["product_name"] = name
        data = {
            "id": "",
            "product": products.get(at, text),
            "quantity": ordered.get(at, 1.0) * factors.get(at, 1),
            **({} if table.may_lack("deadline") else {"deadline": 0}),
            **{key: column[at] for key, column in optional.items() if at in column},
            "metadata": keys,
        }
        if "deadline" not in data:
            data.pop("penalty", None)
        lines.append(_Line(Entry(data, table, row, sound=at in products), worth.get(at)))
    return lines


def _products(table: Table, catalog: Catalog) -> values.Column[str]:
    matches: dict[str, str] = {}
    products = {}
    for row in table.rows:
        text = table.name(row, "product")
        if text and work_orders.states_times(table):
            catalog.find_or_add(text, table, row)
        if product := text and (matches.get(text) or catalog.find(text)):
            products[row.number] = matches[text] = product
        elif text and catalog.complete:
            table.fault(row, "product", "unknown_product", catalog.unknown(text))
    report_matches(table, matches, "products_matched")
    return products


def _joined(earlier: list[_Line], lines: list[_Line], table: Table) -> list[_Line]:
    """Exports overlap. A numbered line that two files have is planned once.

    It is the same line if its quantity or its deadline is. The version with more made counts, or
    else the later file's.
    """

    def key(order: Entry) -> tuple[str, ...]:
        keys = order.data["metadata"]
        return keys.get("order", ""), keys.get("line", ""), order.data["product"]

    known: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, line in enumerate(earlier):
        if "order" in line.order.data["metadata"]:
            known[key(line.order)].append(at)
    joined, sources = list(earlier), []
    copies, changed, doubled = list[Row](), list[Row](), list[Row]()
    for line in lines:
        data, rivals = line.order.data, known.get(key(line.order), [])
        alike = [at for at in rivals if earlier[at].order.data == data] or [
            at
            for at in rivals
            if any(
                earlier[at].order.data.get(name) == data.get(name)
                for name in ("quantity", "deadline")
            )
        ]
        assert line.order.row is not None
        if not alike:
            doubled += [line.order.row] if rivals else []
            joined.append(line)
            continue
        old = earlier[alike[0]].order
        rivals.remove(alike[0])
        sources.append(old.table)
        (copies if old.data == data else changed).append(line.order.row)
        if old.data != data and data.get("completed", 0) >= old.data.get("completed", 0):
            joined[alike[0]] = line
    table.left_out(copies, "an earlier file has the same line")
    if doubled:
        message = "an earlier file has this order and product with other values; both are planned."
        table.warn("repeated_rows", f"{numbered(doubled)}: {message}")
    if changed:
        _mention_versions(table, sources[0], changed)
    return joined


def _mention_versions(table: Table, other: Table, changed: list[Row]) -> None:
    for own, rival in ((table, other), (other, table)):
        rows = (
            f"{numbered(changed)} differ from the same orders there"
            if own is table
            else "some of its orders differ there"
        )
        message = (
            f"it overlaps {rival.sheet.file}, and {rows}. Each order is planned once. If this is "
            "the older export, its finished orders are planned too."
        )
        own.warn(
            "two_versions",
            message,
            Choice(option="kind", value="ignored", label=f"Leave out {own.sheet.file}"),
        )


def _is_too_long(table: Table, most: int) -> bool:
    """Tries the top of a long table first, so that a refusal need not wait for the rest."""
    if len(table.rows) <= 3 * most:
        return False
    top = copy.copy(table)
    top.job = dataclasses.replace(table.job, faults=[], warnings=[])
    top.rows = [Row(row.number, list(row.cells)) for row in table.rows[: 2 * most]]
    _keep_open(top, Catalog())
    if too_long := len(top.rows) > most and not top.job.faults:
        _refuse_length(table, most)
    return too_long


def _refuse_length(table: Table, most: int) -> None:
    table.fault(None, None, "too_large", f"There are more open lines than the limit of {most:,}.")


def _keep_open(
    table: Table, catalog: Catalog
) -> tuple[Counter[str], dict[int, tuple[float, float]], work_orders.Steps]:
    """Leaves the open lines. Gives each order number's lines, `open_units`, and the steps."""
    if table.rule("rows") == "operations":  # an order may be named on its first operation only
        further = (
            {
                row.number
                for row in table.fill_down(
                    "id", lambda row: any(table.has(row, name) for name in ("step", "operation"))
                )
            }
            if "id" in table.columns
            else set()
        )
        table.fill_down("product", lambda row: row.number in further)
    drop_notes(table, "product", ["deadline"])
    _fill_down(table)
    lines = Counter(table.text(row, "id") for row in table.rows)
    table.drop_omitted()
    machines.keep_chosen_machine(table, catalog)
    if steps := work_orders.fold_operations(table, catalog):
        lines = Counter(table.text(row, "id") for row in table.rows)
    drop_closed(table)
    return lines, open_units(table), steps


def _with_group_products(table: Table, catalog: Catalog) -> Table:
    """A report that is grouped by product, as a table with a further column of its lines' products.

    The product may stand in a row of its own, even in a column that holds another field below it.
    """
    if not table.says("grouped"):
        return table
    place = table.columns["product"]
    is_shared = any(
        at == place for name, at in table.columns.items() if name not in ("product", "name")
    )
    product: Cell = ""
    rows, above, further = [], [], []
    for row in table.rows:
        own = "" if is_shared else row.cells[place]
        if table.has_any(row, "deadline"):
            further += [row] * (own == "")
            own = product = own or product
        elif (is_shared or not table.has(row, "id")) and (
            found := catalog.find_in_heading(table.text(row, place))
        ):
            product = found
            above.append(row)
            continue
        rows.append(Row(row.number, [*row.cells, own]))
    table.left_out(above, "a total, a subheading or a note")
    if further:
        table.warn("assumed", f"{numbered(further)}: no product, so the one above counts.")
    view = table.with_rows(rows)
    view.headings = [*table.headings, table.heading("product")]
    view.columns = table.columns | {"product": len(table.headings)}
    return view


def _fill_down(table: Table) -> None:
    """Odoo and ERPNext write an order's own fields on its first line only."""
    if "id" not in table.columns:
        return
    shared = ("id", "deadline", "status", "customer", "priority", "hold")
    places = [table.columns[name] for name in shared if name in table.columns] + table.places(
        "status"
    )[1:]
    further = []
    for above, row in itertools.pairwise(table.rows):
        # A line with a customer of its own is another order, whose number is missing.
        if table.cell(row, "id") == "" == table.cell(row, "customer") and table.has(above, "id"):
            further.append(row)
            for place in places:
                if row.cells[place] == "":
                    row.cells[place] = above.cells[place]
    if further:
        table.warn("assumed", f"{numbered(further)}: no order number, so lines of the order above.")
