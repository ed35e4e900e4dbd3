"""A table of products or routings: a row for each product, or for each of its machines or steps."""

import math
from datetime import date
from typing import Any

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, numbered
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets import machines, routings, work
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, loose, spelling
from sdastar.tables.sheets.shifts.rules import midnight
from sdastar.tables.sheets.yields import read_yields


def read_products(table: Table, catalog: Catalog, families: Spellings) -> None:
    if "id" not in table.columns:
        routings.assign_machines(table, catalog)
        return
    _keep_rows(table, catalog)
    before = len(table.job.faults)
    works = work.read_work(table, catalog, families)
    columns: dict[str, values.Column[Any]] = {
        "stock": _stock(table),
        "batch_size": values.amounts(table, "batch_size"),
        "yield": read_yields(table),
    }
    own = {
        row.number: {
            name: found
            for name, column in columns.items()
            if (found := column.get(row.number)) or (name, found) == ("stock", 0)
        }
        for row in table.rows
    }
    pack_sizes = values.amounts(table, "pack_size")
    faulty = {fault.row for fault in table.job.faults[before:]}
    unsure = any(fault.choices for fault in table.job.faults[before:])

    ids = Spellings()
    for row, steps in _with_steps(table):
        key = "name" if table.has(row, "name") and not table.text(row, "id") else "id"
        sound = not unsure and faulty.isdisjoint(line.number for line in (row, *steps))
        if not (name := table.name(row, key)):
            continue
        if steps:
            data = _of_all_steps(
                [own[line.number] for line in {r.number: r for r in (row, *steps)}.values()]
            )
            products = routings.add_routing(
                Entry(data | {"id": name}, table, row, sound), steps, works, catalog
            )
        else:
            data = {"id": name} | own[row.number] | work.of_one_run(works[row.number])
            products = [_add(Entry(data, table, row, sound), catalog, ids)]
            if table.has(row, "operation"):
                catalog.operations[loose(table.text(row, "operation"))] = catalog.products[
                    products[0]
                ].data
        for product in products:
            if machines.says_every(table, row):
                catalog.anywhere.add(product)
            if size := pack_sizes.get(row.number):
                catalog.pack_sizes[product] = size
            if table.has(row, "routing") and table.kind == "products":
                catalog.routing_users.setdefault(loose(table.text(row, "routing")), []).append(
                    product
                )
            if table.has(row, "initial") and values.flag(table, row, "initial"):
                named = machines.ids_of(works[row.number].get("machines", []))
                catalog.set_up_now.append(
                    Entry({"product": product, "machines": named}, table, row)
                )
    ids.report(table)


def _keep_rows(table: Table, catalog: Catalog) -> None:
    """A product with a row for each machine or step may be named on the first only."""

    def is_step(row: Row) -> bool:
        is_placed = table.has(row, "machine") or table.has(row, "outside")
        return is_placed and (table.has(row, "step") or table.has(row, "operation"))

    if "owner" not in table.columns:
        further = table.fill_down("id", is_step)
        if "base_quantity" in table.columns and not any(
            table.has(r, "base_quantity") for r in further
        ):
            steps = {row.number for row in further}  # what the first row says of the whole routing
            table.fill_down("base_quantity", lambda row: row.number in steps)
        drop_notes(table, "id")
        further += table.fill_down(
            "id", lambda row: table.has(row, "machine") and not table.has(row, "name")
        )
        if further:
            table.warn("assumed", f"{numbered(further)}: no product, so the one above counts.")
    _drop_expired(table)
    machines.keep_chosen_machine(table, catalog)
    if table.job.options.machine is not None:
        table.keep(
            [row for row in table.rows if not work.is_outside(table, row, catalog)],
            "another machine",
        )


def _drop_expired(table: Table) -> None:
    """A product that has no valid row keeps those that it has, or its orders could not be made."""
    firsts, lasts = (
        values.moments(table, table.columns[name]) if name in table.columns else {}
        for name in ("valid_from", "valid_to")
    )
    today = midnight(table.job.start)

    def is_valid(row: Row) -> bool:
        is_active = not vocabulary.pattern("out_of_service").fullmatch(
            fold(table.text(row, "active")[:100])
        )
        return is_active and midnight(firsts.get(row.number, date.min)) <= today <= midnight(
            lasts.get(row.number, date.max)
        )

    valid = {row.number for row in table.rows if is_valid(row)}
    current = {table.text(row, "id") for row in table.rows if row.number in valid}
    table.keep(
        [row for row in table.rows if row.number in valid or table.text(row, "id") not in current],
        "not valid when the plan begins",
    )
    if stale := [row for row in table.rows if row.number not in valid]:
        table.warn(
            "assumed",
            f"{numbered(stale)}: not valid when the plan begins, but the product has no other row.",
        )


def _with_steps(table: Table) -> list[tuple[Row, list[Row]]]:
    """The rows that name products, each with the rows of its routing if it has one."""
    if "owner" in table.columns:  # as in frePPLe, where a routing is a row that owns its steps
        owners = {table.text(row, "operation") for row in table.rows if "routing" in row.cells}
        steps = grouped(
            (row for row in table.rows if table.text(row, "owner") in owners),
            lambda row: table.text(row, "owner"),
        )
        return [
            (row, steps.get(table.text(row, "operation"), []))
            for row in table.rows
            if table.text(row, "owner") not in owners
        ]
    if table.rule("rows") == "operations":
        return [
            (rows[0], rows)
            for rows in grouped(table.rows, lambda row: spelling(table.text(row, "id"))).values()
        ]
    return [(row, []) for row in table.rows]


def _of_all_steps(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A product has one stock, one batch size if its steps agree, and the yield of them all."""
    data = {key: value for row in reversed(rows) for key, value in row.items()}
    if len({row["batch_size"] for row in rows if "batch_size" in row}) > 1:
        del data["batch_size"]
    if yields := [row["yield"] for row in rows if "yield" in row]:
        data["yield"] = data["yield"] | {
            "mean": round(math.prod(own["mean"] for own in yields), 12)
        }
    return data


def _stock(table: Table) -> values.Column[float]:
    stock = values.amounts(table, "stock", signed=True)
    if rows := [row for row in table.rows if stock.get(row.number, 0) < 0]:
        table.warn("assumed", f"{numbered(rows)}: stock below zero counts as none.")
    return {at: units for at, units in stock.items() if units >= 0}


def _add(entry: Entry, catalog: Catalog, ids: Spellings) -> str:
    """Add a product, or join a further row to it. Gives its id."""
    data, table, row = entry.data, entry.table, entry.row
    assert row is not None
    name = data["id"]
    similar = catalog.find(name, by_name=False)
    if similar and (old := catalog.products[similar]).row is None:  # a base's, which this updates
        old.data |= {
            key: data[key]
            for key in data.keys() - {"id"}
            if "operations" not in old.data or key not in work.KEYS
        }
        old.table, old.row, old.sound = table, row, entry.sound
        return similar
    if similar is None or spelling(similar) != spelling(name):
        catalog.add(entry, table.text(row, "name"))
        return ids.of(name) if similar is None else name
    earlier = catalog.products[similar]
    if (
        earlier.table is table
        and "machines" in data
        and earlier.data.get("yield") != data.get("yield")
    ):
        table.warn("assumed", "a product has one yield, so the lowest of its machines' counts.")
    if not (entry.sound and earlier.sound) or work.join(earlier.data, data):
        earlier.sound &= entry.sound
        ids.of(similar)
        return ids.of(name)
    if similar != name:
        table.warn("assumed", f"{quoted(similar)} and {quoted(name)} differ, so are two products.")
        catalog.add(entry, table.text(row, "name"))
    elif earlier.row:
        where = "" if earlier.table is table else f" of {earlier.table.sheet.file}"
        detail = f"{quoted(name)} is in row {earlier.row.number}{where} too, with other values."
        table.fault(row, "id", "duplicate_id", detail)
    return str(name)
