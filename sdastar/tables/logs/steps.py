"""A log of products that have routings: each operation is fitted as a product of its own."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from sdastar.history.records import Log, Record
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, loose, runs_of

Data = dict[str, Any]


def operation_of(routing: list[Data], machine: str, name: str) -> Data | None:
    """The operation that a row is for: by its name, or else the only one on its machine."""
    found = [step for step in routing if name and loose(step["id"]) == loose(name)]
    found = found or [
        step for step in routing if machine in machines.ids_of(step.get("machines", []))
    ]
    return found[0] if len(found) == 1 else None


def by_operation(table: Table, log: Log, catalog: Catalog) -> tuple[Log, Catalog]:
    """The log and the catalog, with "PRODUCT/OPERATION" in place of each product with a routing.

    The new products share their data with the operations, so a fit of one is a fit of the other.
    """
    routed = {name: entry for name, entry in catalog.products.items() if "operations" in entry.data}
    if not routed:
        return log, catalog
    products = {name: entry for name, entry in catalog.products.items() if name not in routed}
    for name, entry in routed.items():
        products |= {
            f"{name}/{step['id']}": dataclasses.replace(entry, data=step)
            for step in runs_of(entry.data)
        }
    lost: list[Row] = []

    def renamed(records: list[Record]) -> Iterator[Record]:
        for record in records:
            if record.product not in routed:
                yield record._replace(previous=record.previous * (record.previous not in routed))
            elif step := operation_of(
                runs_of(routed[record.product].data), record.machine, record.operation
            ):
                yield record._replace(product=f"{record.product}/{step['id']}", previous="")
            else:
                lost.extend(Row(number, []) for number in record.rows)

    runs, setups = list(renamed(log.runs)), list(renamed(log.setups))
    table.left_out(lost, "no one operation of the product's routing fits it")
    if any(output.product in routed and output.good < output.started for output in log.outputs):
        table.warn(
            "assumed", "scrap is not fitted for a product with a routing. State it in the products."
        )
    own = dataclasses.replace(
        log,
        runs=runs,
        setups=setups,
        outputs=[output for output in log.outputs if output.product not in routed],
        untimed=[pair for pair in log.untimed if pair[0] not in routed],
    )
    return own, dataclasses.replace(catalog, products=products)
