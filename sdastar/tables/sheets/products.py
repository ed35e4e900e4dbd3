"""A table of products or routings: a row for each product, or for each of its machines or steps."""

import math
from datetime import date
from typing import Any

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.sheets import machines, routings, work
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, loose, spelling
from sdastar.tables.sheets.yields import read_yields


def read_products(table: Table, catalog: Catalog, families: Spellings) -> None:
    if "id" not in table.columns:
        routings.assign_machines(table, catalog)
        return
    _keep_rows(table, catalog)
    before = len(table.job.faults)
    works = work.read_work(table, catalog, families)
    own, pack_sizes = _of_products(table), values.amounts(table, "pack_size")
    across = routings.routings_across(table, catalog, families)
    faulty = {fault.row for fault in table.job.faults[before:]}
    unsure = any(fault.choices for fault in table.job.faults[before:])
    ids = Spellings()
    for row, steps in _with_steps(table):
        key = "name" if table.has(row, "name") and not table.text(row, "id") else "id"
        if not (name := table.name(row, key)):
            continue
        numbers = dict.fromkeys(line.number for line in (row, *steps))
        data = {"id": name} | _of_all_steps([own[number] for number in numbers])
        entry = Entry(data, table, row, sound=not unsure and faulty.isdisjoint(numbers))
        if steps:
            products = routings.add_routing(entry, steps, works, catalog)
        else:
            data |= work.of_one_run(works[row.number])
            if row.number in across:
                routings.replace_run(data, across[row.number])
            products = [name := _add(entry, catalog, ids)]
            if table.has(row, "operation"):
                catalog.operations[loose(entry.text("operation"))] = catalog.products[name].data
        for product in products:
            if size := pack_sizes.get(row.number):
                catalog.pack_sizes[product] = size
            _note_uses(product, entry, works[row.number], catalog)
    ids.report(table)


def _of_products(table: Table) -> values.Column[dict[str, Any]]:
    """What each row says of its product, and not of a run."""
    stock = values.amounts(table, "stock", signed=True)
    below = [row for row in table.rows if stock.get(row.number, 0) < 0]
    table.note(below, "stock below zero counts as none.")
    sizes = {name: values.amounts(table, name) for name in ("batch_size", "min_lot")}
    rows = values.by_row(table, {**sizes, "yield": read_yields(table)})
    return rows | {at: rows[at] | {"stock": units} for at, units in stock.items() if units >= 0}


def _note_uses(product: str, entry: Entry, run: work.Data, catalog: Catalog) -> None:
    """What other tables and the machines' state need of a product's row."""
    table, row = entry.table, entry.row
    assert row is not None
    if machines.says_every(table, row):
        catalog.anywhere.add(product)
    if table.has(row, "routing") and table.kind == "products":
        catalog.routing_users.setdefault(loose(entry.text("routing")), []).append(product)
    if table.has(row, "initial") and values.flag(table, row, "initial"):
        data = {"product": product, "machines": machines.ids_of(run.get("machines", []))}
        catalog.set_up_now.append(Entry(data, table, row))


def _keep_rows(table: Table, catalog: Catalog) -> None:
    """A product with a row for each machine or step may be named on the first only."""

    def is_step(row: Row) -> bool:
        return table.has(row, "machine", "outside") and table.has(row, "step", "operation")

    def is_choice(row: Row) -> bool:
        return table.has(row, "machine") and not table.has(row, "name")

    if not table.reads("owner"):
        further = table.fill_down("id", is_step)
        if not any(table.has(row, "base_quantity") for row in further):
            steps = {row.number for row in further}  # what the first row says of the whole routing
            table.fill_down("base_quantity", lambda row: row.number in steps)
        drop_notes(table, "id")
        further += table.fill_down("id", is_choice)
        table.note(further, "no product, so the one above counts.")
    _drop_expired(table)
    machines.keep_chosen_machine(table, catalog)
    if table.job.options.machine is not None:
        table.drop(lambda row: work.is_outside(table, row, catalog), "another machine")


def _drop_expired(table: Table) -> None:
    """A product that has no valid row keeps those that it has, or its orders could not be made."""
    firsts, lasts = values.moments(table, "valid_from"), values.moments(table, "valid_to")

    def is_valid(row: Row) -> bool:
        first, last = firsts.get(row.number, date.min), lasts.get(row.number, date.max)
        is_out = vocabulary.fits("out_of_service", table.text(row, "active"))
        return not is_out and first.toordinal() <= table.job.start.toordinal() <= last.toordinal()

    current = {table.text(row, "id") for row in table.rows if is_valid(row)}
    why = "not valid when the plan begins"
    table.drop(lambda row: not is_valid(row) and table.text(row, "id") in current, why)
    stale = [row for row in table.rows if not is_valid(row)]
    table.note(stale, f"{why}, but the product has no other row.")


def _with_steps(table: Table) -> list[tuple[Row, list[Row]]]:
    """The rows that name products, each with the rows of its routing if it has one."""
    if "owner" in table.columns:  # as in frePPLe, where a routing is a row that owns its steps
        owners = {table.text(row, "operation") for row in table.rows if "routing" in row.cells}
        steps = grouped(table.rows, lambda row: table.text(row, "owner"))
        rows = (row for row in table.rows if table.text(row, "owner") not in owners)
        names = ((row, table.text(row, "operation")) for row in rows)
        return [(row, steps.get(name, []) if name in owners else []) for row, name in names]
    if table.rule("rows") == "operations":
        by_product = grouped(table.rows, lambda row: spelling(table.text(row, "id")))
        return [(rows[0], rows) for rows in by_product.values()]
    return [(row, []) for row in table.rows]


def _of_all_steps(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A product has one stock, one batch size if its steps agree, and the yield of them all."""
    data = {key: value for row in reversed(rows) for key, value in row.items()}
    if len({row["batch_size"] for row in rows if "batch_size" in row}) > 1:
        del data["batch_size"]
    if means := [row["yield"]["mean"] for row in rows if "yield" in row]:
        data["yield"] = data["yield"] | {"mean": round(math.prod(means), 12)}
    return data


def _add(entry: Entry, catalog: Catalog, ids: Spellings) -> str:
    """Add a product, or join a further row to it. Gives its id."""
    data, table, row = entry.data, entry.table, entry.row
    assert row is not None
    name = data["id"]
    similar = catalog.find(name, by_name=False)
    if similar and (old := catalog.products[similar]).row is None:  # a base's, which this updates
        kept = ("id", *work.KEYS) if "operations" in old.data else ("id",)
        old.data |= {key: value for key, value in data.items() if key not in kept}
        old.table, old.row, old.sound = table, row, entry.sound
        return similar
    if similar is None or spelling(similar) != spelling(name):
        catalog.add(entry, table.text(row, "name"))
        return ids.of(name) if similar is None else name
    earlier = catalog.products[similar]
    is_choice = earlier.table is table and "machines" in data
    if is_choice and earlier.data.get("yield") != data.get("yield"):
        table.assume("a product has one yield, so the lowest of its machines' counts.")
    if not (entry.sound and earlier.sound) or work.join(earlier.data, data):
        earlier.sound &= entry.sound
        ids.of(similar)
        return ids.of(name)
    if similar != name:
        table.assume(f"{quoted(similar)} and {quoted(name)} differ, so are two products.")
        catalog.add(entry, table.text(row, "name"))
    elif earlier.row:
        where = "" if earlier.table is table else f" of {earlier.table.sheet.file}"
        detail = f"{quoted(name)} is in row {earlier.row.number}{where} too, with other values."
        table.fault(row, "id", "duplicate_id", detail)
    return str(name)
