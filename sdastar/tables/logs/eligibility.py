"""The machines that can make a product, where only the log tells."""

from collections import defaultdict

from sdastar.history.records import Log, by_assignment
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.sheets.catalog import Catalog, Entry
from sdastar.tables.sheets.machines import ids_of


def list_machines(table: Table, log: Log, catalog: Catalog, orders: list[Entry]) -> None:
    """A product with no stated machines gets those that it or its tool ran on, or orders name."""
    logged: dict[str, set[str]] = defaultdict(set)
    for product, machine in [*by_assignment(log.runs), *log.untimed]:
        if machine:
            logged[product].add(machine)
    known = {name: set(machines) for name, machines in logged.items()}
    for order in orders:
        if order.data["product"] in known:
            known[order.data["product"]].update(order.data.get("machines") or ())
    by_tool: dict[str, set[str]] = defaultdict(set)
    for name, entry in catalog.products.items():
        if tool := entry.data.get("tool"):
            by_tool[tool] |= {
                *known.get(name, ()),
                *ids_of(entry.data.get("machines") or []),
            }

    taken, beyond = [], []
    for name, machines in known.items():
        data = catalog.products[name].data
        if data.get("machines"):
            data["machines"] = list(data["machines"])  # which products may have shared
            beyond += [name] * (not logged[name] <= set(ids_of(data["machines"])))
        elif name not in catalog.anywhere:
            machines |= by_tool.get(data.get("tool", ""), set())
            data["machines"] = [machine for machine in catalog.machines if machine in machines]
            taken.append(name)
    if taken and len(catalog.machines) > 1:
        message = f"each of {listed(taken, 5)} can be made only on the machines that have made it"
        table.warn("assumed", f"{message}. A column of machines in the products can say otherwise.")
    if beyond:
        message = f"it shows {listed(beyond)} on machines that the products do not list"
        table.warn("assumed", f"{message}. Those machines are not used for them.")
