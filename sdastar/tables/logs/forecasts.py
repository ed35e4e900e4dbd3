"""Handing a log and the catalog to the fits, and passing on what they say."""

from collections.abc import Iterator
from contextlib import contextmanager

from sdastar.history import stated
from sdastar.history.fitting import fit_plant
from sdastar.history.plant import Plant
from sdastar.history.records import Log
from sdastar.history.waits import still_to_wait
from sdastar.schema.base import quoted
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.sheets.catalog import Catalog, Entry
from sdastar.tables.sheets.orders import fixed_orders


@contextmanager
def log_applied(
    table: Table, log: Log, catalog: Catalog, orders: list[Entry], changeovers: list[Entry]
) -> Iterator[None]:
    """Fits on entry. At the exit, stated times get their error and begun orders their waits."""
    job = table.job
    plant = Plant(
        log,
        job.unit,
        job.zone,
        products={name: entry.data for name, entry in catalog.products.items()},
        orders=[order.data for order in orders if order.sound],
        changeovers=[rule.data for rule in changeovers],
        machines={name: entry.data for name, entry in catalog.machines.items()},
        every_machine=catalog.every_machine,
        speeds=catalog.speeds,
        anywhere=catalog.anywhere,
        yield_found=job.options.yield_found,
        spread=job.options.spread,
    )
    bases, errors = fit_plant(plant)
    catalog.changeovers += [Entry(it, table, None) for it in plant.changeovers[len(changeovers) :]]
    yield
    for error in errors:
        stated.apply(plant, error)
    for order in (order for order in orders if order.sound and "progress" in order.data):
        routing = plant.products[order.data["product"]].get("operations")
        if routing and "operations" not in order.data and log.has_steps:
            order.data |= still_to_wait(routing, order.data)
            if fixed_orders([order]):  # it goes first on its machine, so its parts are there
                order.data.pop("release_delay", None)
    for code, message, names, rows in plant.notes:
        if rows:
            table.left_out([Row(number, []) for number in rows], message)
        else:
            table.warn(code, message.replace("{}", listed(names, 5)) if names else message)
    for name, parts in bases.items():
        job.warn("fitted", f"{quoted(name)}: {'; '.join(parts)}.")
