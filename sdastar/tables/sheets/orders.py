"""The orders table, from one file or several."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sdastar.history.records import grouped
from sdastar.schema.errors import Choice
from sdastar.schema.limits import Limits
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Row, Table, is_blank, numbered
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import Cell
from sdastar.tables.sheets import machines, penalties, work_orders
from sdastar.tables.sheets.catalog import Catalog, Entry, report_matches, rows_of
from sdastar.tables.sheets.deadlines import read_deadlines, read_releases
from sdastar.tables.sheets.ids import give_ids
from sdastar.tables.sheets.quantities import Units, open_units
from sdastar.tables.sheets.statuses import drop_closed
from sdastar.tables.sheets.units import unit_factors

_KEPT = ("line", "customer", "priority")  # in each order's metadata


def read_orders(
    tables: list[Table], catalog: Catalog, limits: Limits, earlier: Sequence[dict[str, Any]] = ()
) -> list[Entry]:
    """The open lines. Those with a fault have a stand-in for what could not be read."""
    orders: list[Entry] = []
    worth: dict[Entry, float] = {}  # the value of what each still owes
    counts = Counter[str]()
    steps: dict[Table, work_orders.Steps] = {}
    for table in tables:
        table = _with_group_products(table, catalog)
        if _is_too_long(table, limits.max_orders):
            return _refuse_length(table, limits.max_orders)
        # A misspelling must not add a machine to the plant.
        catalog.machines_listed |= catalog.has_plant and not work_orders.states_times(table)
        numbers, units, steps[table] = _keep_open(table, catalog)
        counts |= numbers
        if len(table.rows) <= limits.max_orders:
            own, amounts = _read_lines(table, catalog, units), penalties.open_values(table, units)
            worth |= {o: amounts[o.row.number] for o in own if o.row and o.row.number in amounts}
            work_orders.give_work(table, own, steps[table], catalog)
            orders = _joined(orders, own, table)
        if max(len(table.rows), len(orders)) > limits.max_orders:
            return _refuse_length(table, limits.max_orders)
    give_ids(orders, counts, earlier)
    work_orders.link_orders(orders, steps)
    penalties.weigh(orders, worth, tables[0].job)
    return orders


def fixed_orders(orders: list[Entry]) -> list[Entry]:
    """Orders that go first: those that run, those marked yes, then those with a position."""
    places = []
    for order, row in ((order, order.row) for order in orders if order.row):
        text = order.text("fixed")
        if is_running(order):
            places.append((-1, order))
        elif text.isdecimal() and len(text) < 9:
            places += [(int(text), order)] if int(text) else []
        elif order.table.has(row, "fixed") and values.flag(order.table, row, "fixed"):
            places.append((0, order))
    return [order for _, order in sorted(places, key=lambda place: place[0])]


def is_running(order: Entry) -> bool:
    """The column may hold a tick, or the machine."""
    cell = order.text("running")
    return not is_blank(cell) and (values.is_yes(cell) or not values.is_flag(cell))


def _read_lines(table: Table, catalog: Catalog, units: Units) -> list[Entry]:
    products = _products(table, catalog)
    ordered = {at: quantity for at, (quantity, _) in units.items()}
    factors = unit_factors(table, catalog, products, ordered)
    starts, lots = (values.amounts(table, name) for name in ("start_quantity", "min_lot"))
    optional: dict[str, dict[int, Any]] = {
        "completed": {at: done * factors.get(at, 1) for at, (_, done) in units.items() if done},
        "start_quantity": {at: count * factors.get(at, 1) for at, count in starts.items()},
        "min_lot": {at: count * factors.get(at, 1) for at, count in lots.items() if count},
        "release": read_releases(table),
        "penalty": penalties.stated_penalties(table),
        "deadline": read_deadlines(table),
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
        lines.append(Entry(data, table, row, sound=at in products))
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


def _joined(earlier: list[Entry], orders: list[Entry], table: Table) -> list[Entry]:
    """Exports overlap. A numbered line that two files have is planned once.

    It is the same line if its quantity or its deadline is. The version with more made counts, or
    else the later file's.
    """

    def key(order: Entry) -> tuple[str, ...]:
        keys = order.data["metadata"]
        return keys.get("order", ""), keys.get("line", ""), order.data["product"]

    def is_version(old: Entry, new: Entry) -> bool:
        return any(old.data.get(name) == new.data.get(name) for name in ("quantity", "deadline"))

    known = grouped((order for order in earlier if "order" in order.data["metadata"]), key)
    joined = {order: order for order in earlier}
    copies, doubled, changed = [], [], {}
    for new in orders:
        rivals = known.get(key(new), []) if known else []
        alike = [old for old in rivals if old.data == new.data]
        if not (alike := alike or [old for old in rivals if is_version(old, new)]):
            doubled += [new] * bool(rivals)
            joined[new] = new
            continue
        rivals.remove(old := alike[0])
        if old.data == new.data:
            copies.append(new)
        else:
            changed[new] = old
            joined[old] = max(new, old, key=lambda order: order.data.get("completed", 0))
    table.left_out(rows_of(copies), "an earlier file has the same line")
    message = "an earlier file has this order and product with other values; both are planned."
    table.note(rows_of(doubled), message, "repeated_rows")
    for other in [old.table for old in changed.values()][:1]:
        rows = numbered(rows_of(changed))
        _mention_versions(table, other, f"{rows} differ from the same orders there")
        _mention_versions(other, table, "some of its orders differ there")
    return list(joined.values())


def _mention_versions(table: Table, other: Table, difference: str) -> None:
    message = (
        f"it overlaps {other.sheet.file}, and {difference}. Each order is planned once. If this is "
        "the older export, its finished orders are planned too."
    )
    choice = Choice(option="kind", value="ignored", label=f"Leave out {table.sheet.file}")
    table.warn("two_versions", message, choice)


def _is_too_long(table: Table, most: int) -> bool:
    """Tries the top of a long table first, so that a refusal need not wait for the rest."""
    if len(table.rows) <= 3 * most:
        return False
    top = table.with_rows([Row(row.number, list(row.cells)) for row in table.rows[: 2 * most]])
    with table.trial(quiet=True) as faults:
        _keep_open(top, Catalog())
    return len(top.rows) > most and not faults


def _refuse_length(table: Table, most: int) -> list[Entry]:
    table.fault(None, None, "too_large", f"There are more open lines than the limit of {most:,}.")
    return []


def _keep_open(table: Table, catalog: Catalog) -> tuple[Counter[str], Units, work_orders.Steps]:
    """Leaves the open lines. Gives each order number's lines, their units, and their steps."""
    if table.rule("rows") == "operations":  # an order may be named on its first operation only
        further = table.fill_down("id", lambda row: table.has(row, "step", "operation"))
        numbers = {row.number for row in further}
        table.fill_down("product", lambda row: row.number in numbers)
    drop_notes(table, "product", ["deadline"])
    _fill_down(table)
    lines = Counter(table.texts("id"))
    table.drop_omitted()
    machines.keep_chosen_machine(table, catalog)
    if steps := work_orders.fold_operations(table, catalog):
        lines = Counter(table.texts("id"))
    drop_closed(table)
    return lines, open_units(table), steps


def _with_group_products(table: Table, catalog: Catalog) -> Table:
    """A report that is grouped by product, as a table with a further column of its lines' products.

    The product may stand in a row of its own, even in a column that holds another field below it.
    """
    if not table.says("grouped"):
        return table
    place = table.columns["product"]
    is_shared = table.is_shared("product")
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
    table.note(further, "no product, so the one above counts.")
    view = table.with_rows(rows)
    view.headings = [*table.headings, table.heading("product")]
    view.columns = table.columns | {"product": len(table.headings)}
    return view


def _fill_down(table: Table) -> None:
    """Odoo and ERPNext write an order's own fields on its first line only."""
    shared = map(table.place, ("id", "deadline", "customer", "priority", "hold"))
    places = [at for at in (*shared, *table.places("status")) if at is not None]
    further = []
    for above, row in itertools.pairwise(table.rows):
        # A line with a customer of its own is another order, whose number is missing.
        if table.cell(row, "id") == "" == table.cell(row, "customer") and table.has(above, "id"):
            further.append(row)
            for place in (at for at in places if row.cells[at] == ""):
                row.cells[place] = above.cells[place]
    table.note(further, "no order number, so lines of the order above.")
