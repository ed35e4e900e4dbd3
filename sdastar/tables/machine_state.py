"""Each machine as the plan finds it: its setup, what runs on it, and when it is free."""

from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any

from sdastar.schema.base import plan_id, quoted
from sdastar.tables.plant import Plant
from sdastar.tables.sheets.catalog import Catalog, Entry
from sdastar.tables.sheets.machines import ids_of
from sdastar.tables.sheets.orders import fixed_orders, is_running

Data = dict[str, Any]

_OF_ANY_MACHINE = ("calendar", "breakdowns", "setup_crew", "run_crew")


def machines_at_start(
    plant: Plant, machines: Mapping[str, Entry], products: set[str], orders: list[Entry]
) -> list[Data]:
    """Without names of machines the plant is one machine, whose key here is empty."""
    catalog = plant.catalog
    shared = dict(catalog.every_machine)
    if len(machines) > 1:  # what one machine of a base was doing holds for none of several
        shared = {key: shared[key] for key in _OF_ANY_MACHINE if key in shared}
    found = {name: own.data | shared | own.data for name, own in machines.items()} or {"": shared}
    for name, data in found.items():
        if data.get("initial_product") not in products:
            data.pop("initial_product", None)
            data.pop("initial_operation", None)
        if name in catalog.free_from:
            _close_until(catalog.free_from[name], data, plant)

    def only_machine(entry: Entry, field: str) -> Data | None:
        run = _next_operation(entry, catalog) or catalog.products[entry.data["product"]].data
        able = ids_of(entry.data.get("machines") or run.get("machines") or [*found])
        named = catalog.find_machine(entry.text("running"))
        if len(choices := [name for name in ([named] if named else able) if name in found]) == 1:
            return found[choices[0]]
        detail = "Several machines could be meant. Name one in this row, in a column 'Machine'."
        entry.fault(field, "missing", detail)
        return None

    marked: dict[int, str] = {}
    for entry in catalog.set_up_now:
        is_idle = entry.data["machines"] and catalog.retired.issuperset(entry.data["machines"])
        if is_idle or entry.data["product"] not in products:
            continue
        if (machine := only_machine(entry, "initial")) is not None:
            machine["initial_product"] = product = entry.data["product"]
            if marked.setdefault(id(machine), product) != product:
                detail = "A machine can be set up for one product only."
                entry.fault("initial", "invalid_value", detail)
    for order in fixed_orders(orders):
        step = _next_operation(order, catalog)
        field = "running" if is_running(order) else "fixed"
        if (step and step.get("outside")) or (machine := only_machine(order, field)) is None:
            continue
        name, own = order.data["id"], machines.get(machine.get("id", ""))
        machine.setdefault("fixed", []).append(plan_id(name, step["id"]) if step else name)
        is_stated = id(machine) in marked or (own and own.row and "initial_product" in own.data)
        is_begun = is_running(order) or order.table.words("fixed") == "running"
        is_begun |= bool(order.data.get("completed") and not is_stated)
        if len(machine["fixed"]) == 1 and is_begun:
            _set_up_for_running(order, step, machine)
    for order in orders:  # beside a routing, a row's machine says only where the order is now
        if order.row and "machines" in order.data and _next_operation(order, catalog):
            del order.data["machines"]
            order.table.assume("an order with a routing is not tied to the machine in its row.")
    return list(found.values())


def _next_operation(order: Entry, catalog: Catalog) -> Data | None:
    """Its first operation that is not finished. None without a routing."""
    routing, passed = catalog.routing_of(order), order.data.get("progress", {})
    quantity = order.data.get("quantity", 1)
    done = [at for at, step in enumerate(routing) if passed.get(step["id"], 0) >= quantity]
    return next(iter(routing[max(done, default=-1) + 1 :]), None)


def _set_up_for_running(order: Entry, step: Data | None, machine: Data) -> None:
    """A machine's first order needs no setup if it has begun."""
    product = order.data["product"]
    if machine.get("initial_product") != product:
        name = quoted(order.data["id"])
        order.table.assume(f"{name} is running, so its machine is set up for it.")
    machine["initial_product"] = product
    machine.pop("initial_operation", None)
    machine |= {"initial_operation": step["id"]} if step else {}


def _close_until(moment: date, machine: Data, plant: Plant) -> None:
    job = plant.job
    end = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    begin, end = (at.replace(tzinfo=at.tzinfo or job.zone) for at in (job.start, end))
    if begin < end:
        calendar = machine["calendar"] = dict(machine.get("calendar", {}))
        closure = {"from": begin.isoformat(), "to": end.isoformat()}
        calendar["closed"] = [*calendar.get("closed", []), closure]
