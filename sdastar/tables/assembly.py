"""Putting what the tables said together, as the data of a problem."""

from collections.abc import Mapping
from typing import Any

from sdastar.schema.base import quoted
from sdastar.schema.limits import Limits
from sdastar.tables.base import metadata_of
from sdastar.tables.columns.table import listed
from sdastar.tables.machine_state import machines_at_start
from sdastar.tables.plant import Plant
from sdastar.tables.sheets.catalog import Catalog, Entry, runs_of
from sdastar.tables.sheets.machines import ids_of
from sdastar.tables.sheets.penalties import once_and_daily
from sdastar.tables.sheets.precedence import pair_of
from sdastar.tables.sheets.times import scaled, stated_time
from sdastar.tables.sheets.work import KEYS
from sdastar.tables.sheets.yields import settle_found, settle_start_quantities

Data = dict[str, Any]


def assemble(plant: Plant, limits: Limits) -> tuple[Data, dict[str, list[Entry]]]:
    """The problem, and for each of its lists, by JSON pointer, the rows that it came from."""
    job, catalog = plant.job, plant.catalog
    machines = {name: own for name, own in catalog.machines.items() if name not in catalog.retired}
    orders = [order for order in plant.orders if order.sound]
    products = _products(plant, limits)
    products = _drop_absent_machines(products, orders, machines, plant)
    rules = {pair_of(rule) for rule in catalog.changeovers}
    changeovers = [rule for rule in plant.changeovers if pair_of(rule) not in rules]
    changeovers += catalog.changeovers
    known = {
        "*",
        *(own.data["id"] for own in products),
        *(run.get("family") for p in products for run in (p.data, *runs_of(p.data))),
    }
    changeovers = [
        rule
        for rule in changeovers
        if {*pair_of(rule)[:2]} <= known and rule.data.get("machine") in (None, *machines)
    ]
    data: Data = {
        "time_unit": job.options.time_unit or "minutes",
        "start": job.start.isoformat(),
        "timezone": job.zone.key,
        "products": [product.data for product in products],
        "changeovers": [rule.data for rule in changeovers] or None,
        "orders": [order.data for order in orders],
    }
    if any(
        found := machines_at_start(plant, machines, {own.data["id"] for own in products}, orders)
    ):
        data["machines"] = found
    settle_found(data["products"], job)
    settle_start_quantities(orders, data["products"])
    _set_default_penalty(data, plant)
    if metadata := metadata_of(catalog, job):
        data["metadata"] = metadata

    sources = {"#/products": products, "#/changeovers": changeovers, "#/orders": orders}
    for at, name in enumerate([*machines] or [""]):
        for key, entries in (plant.calendars.get(name) or plant.calendars.get(None) or {}).items():
            sources[f"#/machines/{at}/calendar/{key}"] = entries
    return data, sources | {"#/machines": list(machines.values())}


def stated_runs(plant: Plant) -> list[tuple[Data, Any]]:
    """Each run that this import's tables describe, with the run time that they state."""
    routed = [order for order in plant.orders if order.row and "operations" in order.data]
    runs = (
        run for entry in (*plant.catalog.products.values(), *routed) for run in runs_of(entry.data)
    )
    return [(run, run.get("run_time")) for run in runs if id(run) not in plant.catalog.inherited]


def apply_machines(plant: Plant, runs: list[tuple[Data, Any]]) -> None:
    """A machine's speed changes the run times that are stated, not those fitted or inherited.

    Its setup time holds for each run that has none of its own.
    """
    catalog = plant.catalog
    if catalog.speeds and catalog.inherited and plant.states_speeds:
        message = "The run times are those of the earlier plan, which had the machines' speeds."
        plant.job.warn("assumed", f"{message} To change a speed, give the products too.")
    for run, stated in runs if catalog.speeds or catalog.setups else ():
        own: list[Data] = [
            {"id": m} if isinstance(m, str) else dict(m)
            for m in run.get("machines") or catalog.machines
        ]
        setups = (
            [catalog.setups.get(machine["id"], 0) for machine in own]
            if "setup_time" not in run
            else []
        )
        if any(setups):
            run["setup_time"] = stated_time(plant.job, setups[0])
            for machine, setup in zip(own, setups, strict=True):
                if setup != setups[0]:
                    machine.setdefault("setup_time", stated_time(plant.job, setup))
        for machine in own if stated is not None and run.get("run_time") is stated else ():
            if speed := catalog.speeds.get(machine["id"]):
                machine["run_time"] = scaled(machine.get("run_time", stated), 1 / speed)
        if any(len(machine) > 1 for machine in own):
            run["machines"] = [machine if len(machine) > 1 else machine["id"] for machine in own]


def _products(plant: Plant, limits: Limits) -> list[Entry]:
    """An item list may hold far more than the plant makes; only ordered ones must be whole."""
    catalog = plant.catalog
    needed = {order.data["product"] for order in plant.orders}
    needed |= {entry.data["product"] for entry in catalog.set_up_now}
    entries = catalog.products
    if len(entries) > limits.max_products and plant.orders:
        plant.job.warn("products_left_out", "Only the ordered products are kept, of so many.")
        entries = {name: entry for name, entry in entries.items() if name in needed}
    unrouted = {order.data["product"] for order in plant.orders if "operations" not in order.data}
    unrouted |= {entry.data["product"] for entry in catalog.set_up_now}
    kept, untimed = [], []
    for name, entry in entries.items():
        lacking = _untimed(entry.data)
        if lacking and name not in needed:
            untimed.append(name)
            continue
        for run in lacking if name in unrouted else ():
            _ask_for_run_time(catalog.operation_rows.get(id(run), entry), catalog)
        if lacking and name not in unrouted:  # its orders have routings of their own
            entry.data = {
                key: entry.data[key] for key in entry.data if key not in (*KEYS, "operations")
            }
        kept.append(entry)
    for order in plant.orders:
        for run in _untimed(order.data) if "operations" in order.data else ():
            _ask_for_run_time(catalog.operation_rows.get(id(run), order), catalog)
    if untimed:
        message = f"Left out {listed(untimed)}: no run time, and no order."
        plant.job.warn("products_left_out", message)
    return kept


def _untimed(data: Data) -> list[Data]:
    if "operations" not in data:
        return [] if "run_time" in data else [data]
    return [run for run in data["operations"] if not run.keys() & {"run_time", "fixed_time"}]


def _ask_for_run_time(entry: Entry, catalog: Catalog) -> None:
    entry.data["run_time"] = 0  # a stand-in, so that its orders are checked too
    table, why = entry.table, f"{quoted(entry.data['id'])} has no run time, here or in a history."
    if table.kind in ("products", "routings") and not {"run_time", "rate", "fixed_time"} & set(
        table.columns
    ):
        if catalog.complete:
            table.ask_for("run_time", why)
            catalog.complete = False
    elif entry.sound and catalog.complete:
        names = ("lead_time",) * ("outside" in entry.data) + ("run_time", "rate", "total_time")
        table.fault(
            entry.row, next((name for name in names if name in table.columns), None), "missing", why
        )


def _drop_absent_machines(
    products: list[Entry], orders: list[Entry], machines: Mapping[str, Entry], plant: Plant
) -> list[Entry]:
    """Machines may be out of service, or have left the plant. Gives the products that remain."""
    ordered = {order.data["product"] for order in orders}
    stranded = []
    for entry, run in ((e, run) for e in (*products, *orders) for run in runs_of(e.data)):
        if not (listed_machines := run.get("machines")):
            run.pop("machines", None)
            continue
        if left := [own for own in listed_machines if ids_of([own])[0] in machines]:
            run["machines"] = left
        elif "product" in entry.data or entry.data["id"] in ordered:
            names = listed(ids_of(listed_machines))
            detail = (
                f"{quoted(entry.data['id'])} needs {names}, and none is in service. Name another "
                "machine, leave its orders out, or give the machine a date under 'Available from'."
            )
            entry.table.fault(entry.row, "machine", "no_machine", detail)
            del run["machines"]
        else:  # without its machines it would pass, in a base, for one that any machine can make
            stranded.append(entry.data["id"])
    if stranded:
        message = f"Left out {listed(stranded)}: no machine in service, and no order."
        plant.job.warn("products_left_out", message)
    unsaid = {
        order.data["product"]
        for order in orders
        if not order.data.keys() & {"operations", "machines"}
    } - plant.catalog.anywhere
    anywhere = [
        p.data["id"]
        for p in products
        if p.data["id"] in unsaid and any("machines" not in run for run in runs_of(p.data))
    ]
    if anywhere and len(machines) > 1:
        message = f"No table says which machines make {listed(anywhere)}, so every machine can."
        plant.job.warn("assumed", message)
    gone = set(stranded)
    return [product for product in products if product.data["id"] not in gone]


def _set_default_penalty(data: Data, plant: Plant) -> None:
    job, orders = plant.job, data["orders"]
    if not (unpriced := sum("penalty" not in order for order in orders)):
        return
    if plant.base and "default_penalty" in plant.base.parts:
        data["default_penalty"] = plant.base.parts["default_penalty"]
        job.warn("default", "An order without a penalty has the earlier plan's default_penalty.")
    elif plant.tables["orders"]:
        data["default_penalty"] = once_and_daily(1, job)
        which = "No column gives penalties" if unpriced == len(orders) else "Some have no penalty"
        job.warn("default", f"{which}, so such a late order costs 1, plus 1 a day.")
