"""Putting what the tables said together, as the data of a problem."""

import itertools
from collections.abc import Collection
from typing import Any

from sdastar.schema.base import quoted
from sdastar.schema.limits import Limits
from sdastar.tables.base import metadata_of
from sdastar.tables.columns.table import listed
from sdastar.tables.job import Job
from sdastar.tables.machine_state import machines_at_start
from sdastar.tables.plant import Plant
from sdastar.tables.sheets.catalog import Catalog, Entry, families_of, runs_of
from sdastar.tables.sheets.crews import TASKS, assign, with_setters
from sdastar.tables.sheets.machines import ids_of
from sdastar.tables.sheets.penalties import once_and_daily
from sdastar.tables.sheets.precedence import ends_of, pair_of
from sdastar.tables.sheets.times import scaled, stated_time
from sdastar.tables.sheets.tools import moving_tools
from sdastar.tables.sheets.work import KEYS
from sdastar.tables.sheets.yields import settle_found, settle_lots, settle_start_quantities

Data = dict[str, Any]


def assemble(plant: Plant, limits: Limits) -> tuple[Data, dict[str, list[Entry]]]:
    """The problem, and for each of its lists, by JSON pointer, the rows that it came from."""
    job, catalog = plant.job, plant.catalog
    machines = {name: own for name, own in catalog.machines.items() if name not in catalog.retired}
    orders = [order for order in plant.orders if order.sound]
    products = _drop_absent_machines(_products(plant, limits), orders, machines, job)
    _mention_unplaced(products, orders, machines, plant)
    ids, changeovers = {product.data["id"] for product in products}, _changeovers(products, plant)
    data: Data = {
        "time_unit": job.time_unit,
        "start": job.start.isoformat(),
        "timezone": job.zone.key,
        "products": [product.data for product in products],
        "changeovers": [rule.data for rule in changeovers] or None,
        "orders": [order.data for order in orders],
    }
    found = machines_at_start(plant, machines, ids, orders)
    crews = assign(with_setters(plant.crews, job), found, catalog, job)
    shared = {
        "machines": found if any(found) else None,
        "tools": moving_tools([*products, *orders], machines, catalog, job),
        "crews": [crew.data for crew in crews],
    }
    # An empty list says that a base's tools or crews are gone.
    earlier = plant.base.parts.keys() - {"machines"} if plant.base else set()
    data |= {key: own for key, own in shared.items() if own or key in earlier}
    data["time_cost"] = _time_cost(plant)
    settle_found(data["products"], job)
    settle_start_quantities(orders, data["products"])
    settle_lots(orders, products, job)
    _set_default_penalty(data, plant)
    if metadata := metadata_of(catalog, job):
        data["metadata"] = metadata

    sources = {"#/products": products, "#/changeovers": changeovers, "#/orders": orders}
    sources["#/crews"] = [crew.entry for crew in crews if crew.entry]
    rows = {crew.data["id"]: [crew.entry] for crew in crews if crew.entry}
    for (at, machine), key in itertools.product(enumerate(found), TASKS):
        sources[f"#/machines/{at}/{key}"] = rows.get(machine.get(key), [])
    for at, name in enumerate([*machines] or [""]):
        for key, entries in (plant.calendars.get(name) or plant.calendars.get(None) or {}).items():
            sources[f"#/machines/{at}/calendar/{key}"] = entries
    return data, sources | {"#/machines": list(machines.values())}


def stated_runs(plant: Plant) -> list[tuple[Data, Any]]:
    """Each run that this import's tables describe, with the run time that they state."""
    routed = [order for order in plant.orders if order.row and "operations" in order.data]
    runs = (run for own in (*plant.catalog.products.values(), *routed) for run in runs_of(own.data))
    return [(run, run.get("run_time")) for run in runs if id(run) not in plant.catalog.inherited]


def apply_machines(plant: Plant, runs: list[tuple[Data, Any]]) -> None:
    """A machine's speed changes the run times that are stated, not those fitted or inherited.

    Its setup time holds for each run that has none of its own.
    """
    catalog = plant.catalog
    for run, stated in runs if catalog.speeds or catalog.setups else ():
        entries = run.get("machines") or catalog.machines
        own: list[Data] = [{"id": m} if isinstance(m, str) else dict(m) for m in entries]
        setups = [catalog.setups.get(machine["id"], 0) for machine in own]
        if "setup_time" not in run and any(setups):
            run["setup_time"] = stated_time(plant.job, setups[0])
            for machine, setup in zip(own, setups, strict=True):
                if setup != setups[0]:
                    machine.setdefault("setup_time", stated_time(plant.job, setup))
        for machine in own if stated is not None and run.get("run_time") is stated else ():
            if speed := catalog.speeds.get(machine["id"]):
                machine["run_time"] = scaled(machine.get("run_time", stated), 1 / speed)
        if any(len(machine) > 1 for machine in own):
            run["machines"] = [machine if len(machine) > 1 else machine["id"] for machine in own]


def _changeovers(products: list[Entry], plant: Plant) -> list[Entry]:
    """Those fitted from a log take the place of stated ones."""
    catalog, fitted = plant.catalog, set(map(pair_of, plant.catalog.changeovers))
    rules = [rule for rule in plant.changeovers if pair_of(rule) not in fitted]
    known = {"*", *(product.data["id"] for product in products), *families_of(products)}
    machines = {None, *catalog.machines} - catalog.retired
    usable = (rule for rule in rules + catalog.changeovers if known.issuperset(ends_of(rule)))
    return [rule for rule in usable if rule.data.get("machine") in machines]


def _products(plant: Plant, limits: Limits) -> list[Entry]:
    """An item list may hold far more than the plant makes; only ordered ones must be whole."""
    catalog, users = plant.catalog, [*plant.orders, *plant.catalog.set_up_now]
    needed = {user.data["product"] for user in users}
    unrouted = {user.data["product"] for user in users if "operations" not in user.data}
    entries = catalog.products
    if len(entries) > limits.max_products and plant.orders:
        plant.job.warn("products_left_out", "Only the ordered products are kept, of so many.")
        entries = {name: entry for name, entry in entries.items() if name in needed}
    untimed = {name: entry for name, entry in entries.items() if _untimed(entry.data)}
    routed = [order for order in plant.orders if "operations" in order.data]
    for entry in [untimed[name] for name in untimed if name in unrouted] + routed:
        for run in _untimed(entry.data):
            _ask_for_run_time(catalog.operation_rows.get(id(run), entry), catalog)
    for name in untimed.keys() - unrouted:  # its orders have routings of their own
        for key in (*KEYS, "operations"):
            untimed[name].data.pop(key, None)
    if names := listed(name for name in untimed if name not in needed):
        plant.job.warn("products_left_out", f"Left out {names}: no run time, and no order.")
    return [entry for name, entry in entries.items() if name in needed or name not in untimed]


def _untimed(data: Data) -> list[Data]:
    if "operations" not in data:
        return [] if "run_time" in data else [data]
    return [run for run in data["operations"] if not run.keys() & {"run_time", "fixed_time"}]


def _ask_for_run_time(entry: Entry, catalog: Catalog) -> None:
    entry.data["run_time"] = 0  # a stand-in, so that its orders are checked too
    table, why = entry.table, f"{quoted(entry.data['id'])} has no run time, here or in a history."
    is_untimed = not table.reads("run_time", "rate", "fixed_time")
    if catalog.complete and table.kind in ("products", "routings") and is_untimed:
        table.ask_for("run_time", why)
        catalog.complete = False
    elif catalog.complete and entry.sound:
        names = ("lead_time",) * ("outside" in entry.data) + ("run_time", "rate", "total_time")
        entry.fault(table.first_of(*names), "missing", why)


def _drop_absent_machines(
    products: list[Entry], orders: list[Entry], machines: Collection[str], job: Job
) -> list[Entry]:
    """Machines may be out of service, or have left the plant. Gives the products that remain."""
    ordered = {order.data["product"] for order in orders}
    stranded = {}
    for entry, run in ((e, run) for e in (*products, *orders) for run in runs_of(e.data)):
        if not (entries := run.pop("machines", None)):
            continue
        if left := [own for own in entries if ids_of([own])[0] in machines]:
            run["machines"] = left
        elif "product" in entry.data or entry.data["id"] in ordered:
            detail = (
                f"{quoted(entry.data['id'])} needs {listed(ids_of(entries))}, and none is in "
                "service. Name another machine, leave its orders out, or give the machine a date "
                "under 'Available from'."
            )
            entry.fault("machine", "no_machine", detail)
        else:  # without its machines it would pass, in a base, for one that any machine can make
            stranded[entry.data["id"]] = entry
    if names := listed(stranded):
        job.warn("products_left_out", f"Left out {names}: no machine in service, and no order.")
    return [product for product in products if product.data["id"] not in stranded]


def _mention_unplaced(
    products: list[Entry], orders: list[Entry], machines: Collection[str], plant: Plant
) -> None:
    free = (order.data for order in orders if not order.data.keys() & {"operations", "machines"})
    unsaid = {order["product"] for order in free} - plant.catalog.anywhere
    unplaced = (p.data["id"] for p in products for run in runs_of(p.data) if "machines" not in run)
    if len(machines) > 1 and (names := listed(name for name in unplaced if name in unsaid)):
        plant.job.assume(f"No table says which machines make {names}, so every machine can.")


def _time_cost(plant: Plant) -> Data | str | None:
    earlier: Data | str | None = plant.base.parts.get("time_cost") if plant.base else None
    if earlier is not None:
        plant.job.warn("time_cost", "Time has the price that it had in the earlier plan.")
    elif plant.job.options.time_cost:
        message = "Setups and waiting orders have a small price, which the solver chooses"
        plant.job.warn("time_cost", f"{message}, so that the plan saves hours for later orders.")
    else:
        message = "Time has no price, so the plan may use up hours that later orders will need."
        advice = "Set the option time_cost to 'auto' if you plan again as new orders come."
        plant.job.warn("time_cost", f"{message} {advice}")
    return plant.job.options.time_cost if earlier is None else earlier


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
