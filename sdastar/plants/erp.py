"""From what the ERP sends to entries of the journal."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sdastar.plants import moments, routings
from sdastar.plants.book import Book
from sdastar.plants.changes import Change, checked, clock_of, plain, refused
from sdastar.plants.journal import Data
from sdastar.plants.queues import Answer
from sdastar.plants.requests import Export, OrderList, TableUsed
from sdastar.plants.state import Planner, State
from sdastar.schema import zones
from sdastar.schema.base import as_id, quoted
from sdastar.schema.limits import Limits
from sdastar.schema.machine import DEFAULT_ID
from sdastar.schema.moments import SECONDS, Clock
from sdastar.schema.problem import Problem
from sdastar.schema.reading import validate
from sdastar.schema.result import Notice

_LISTS = ("start", "machines", "products", "changeovers", "orders")
_POSITION = ("fixed", "initial_product", "initial_operation", "busy_for")


class OrderChanges(Answer):
    """How the ERP's list differs from its last one."""

    added: list[str]
    """Orders that are new to the plant."""
    changed: list[str]
    """Orders that stay, with other values from the ERP."""
    gone: list[str]
    """Orders that were open, and are no longer listed."""
    warnings: list[Notice]
    """What was not taken as it was sent, and what the planner should look at."""


class Snapshot(NamedTuple):
    """A problem, in the parts of an `erp` entry."""

    at: float
    catalog: Data
    orders: list[Data]
    stock: dict[str, float]  # only where it was stated
    positions: dict[str, Data]


def snapshot(problem: Problem, now: float, timezone: str) -> Snapshot:
    """A problem without a `start` is true `now`."""
    data = plain(problem)
    zone = zones.zone(problem.timezone or timezone)
    clock = Clock(SECONDS[problem.time_unit], zone, now)
    if problem.start:
        clock = Clock.of(problem.time_unit, problem.start, zone.key)
    settings = {key: value for key, value in data.items() if key not in _LISTS}
    settings["timezone"] = zone.key
    products = {product["id"]: product for product in data.get("products", [])}
    orders = [_order(order, clock) for order in data["orders"]]
    machines = [{"id": DEFAULT_ID} | machine for machine in data.get("machines", [{}])]
    for part in (*machines, *settings.get("crews", ())):
        if "calendar" in part:
            part["calendar"] = moments.dated_hours(part["calendar"], clock)
    catalog = {
        "settings": settings,
        "products": [_without(product, ["stock"]) for product in products.values()],
        "machines": [_without(machine, _POSITION) for machine in machines],
        "changeovers": data.get("changeovers", []),
    }
    operations = {
        routings.plan_id(order["id"], name): (order, name)
        for order in orders
        for name in routings.routing(order, products[order["product"]])
    }
    return Snapshot(
        min(max(clock.start, moments.EARLIEST), moments.LATEST),
        catalog,
        orders,
        {name: product["stock"] for name, product in products.items() if "stock" in product},
        {machine["id"]: _position(machine, operations, products) for machine in machines},
    )


def _without(part: Data, keys: Collection[str]) -> Data:
    return {key: value for key, value in part.items() if key not in keys}


def _order(order: Data, clock: Clock) -> Data:
    dated = moments.dated_order(order, clock)
    return dated if order.get("completed") else _without(dated, ["completed"])


def _position(
    machine: Data, operations: dict[str, tuple[Data, str]], products: dict[str, Data]
) -> Data:
    """The first fixed order is running if the machine is set up for it."""
    fixed, busy = machine.get("fixed", []), machine.get("busy_for", 0)
    product, operation = machine.get("initial_product"), machine.get("initial_operation")
    if fixed and not busy:
        order, name = operations[fixed[0]]
        steps = routings.routing(order, products[order["product"]])
        here = (n for n, it in steps.items() if machine["id"] in _listed(it, machine["id"]))
        if (product, operation or next(here, "")) == (order["product"], name):
            return {"running": [order["id"], name], "fixed": fixed[1:], "busy_for": 0}
    set_up_for = [product, operation] if product else None
    return {"running": None, "fixed": fixed, "busy_for": busy, "set_up_for": set_up_for}


def _listed(terms: Data, default: str) -> list[str]:
    return [] if terms.get("outside") else routings.machine_ids(terms) or [default]


def set_up(state: State, sent: Snapshot, limits: Limits) -> Change:
    """The whole plant, with all its stock counted."""
    _check_unit(state, sent)
    stock = {product["id"]: 0.0 for product in sent.catalog["products"]} | sent.stock
    entry = {"type": "erp", "origin": sent.at, **sent._asdict(), "stock": stock}
    return checked(state, [entry], limits)[0]


def _check_unit(state: State, sent: Snapshot) -> None:
    unit = SECONDS[sent.catalog["settings"].get("time_unit", "minutes")]
    if unit != state.unit and state.planner != Planner():
        detail = "The planner's own values are in the plant's present time unit. Keep that unit."
        raise refused("invalid_value", ("problem", "time_unit"), detail)


def base(state: State, at: float) -> Data:
    """The ERP's tables as a problem, for an import to build on.

    It has no stock and nothing on any machine, so whatever the import says of those is new.
    """
    erp = state.erp
    return _without(erp.settings, ["previous"]) | {
        "start": moments.stamp(at // 1, state.zone),
        "machines": [*erp.machines.values()],
        "products": [*(_added(state.planner.products) | erp.products).values()],
        "changeovers": erp.changeovers,
        "orders": [_linked(order, erp.orders) for order in erp.orders.values()],
    }


def _added(own: dict[str, Data]) -> dict[str, Data]:
    """The planner's own products, which the ERP's orders may name. Their machines may be too."""
    return {
        name: {"id": name} | _without(values, ["added", "removed", "machines"])
        for name, values in own.items()
        if values.get("added")
    }


def _linked(order: Data, listed: Collection[str]) -> Data:
    if "after" not in order:
        return order
    return order | {"after": [name for name in order["after"] if name in listed]}


def take_orders(state: State, data: Any, at: float, limits: Limits) -> Change:
    orders = [_order(plain(it), clock_of(state)) for it in validate(OrderList, data, limits).orders]
    # What an order comes `after` may be done, and so no longer on the list.
    listed = {order["id"] for order in orders}
    done = {*state.erp.orders, *state.floor.closed} - listed
    open_links = [
        _linked(order, {as_id(name) for name in order.get("after", ())} - done) for order in orders
    ]
    known = base(state, at)
    own_machines = [{"id": name} for name in state.machines() if name not in state.erp.machines]
    catalog = {"machines": known["machines"] + own_machines, "orders": open_links}
    validate(Problem, known | catalog, limits)
    change, derived = checked(state, [{"type": "erp", "at": at, "orders": orders}], limits)
    return _with_answer(state, change, derived.notices)


def take_export(state: State, export: Export, at: float, limits: Limits) -> Change:
    """A file that is dropped again still says what it said before. That is no news."""
    sent = snapshot(export.problem, at, state.zone.key)
    _check_unit(state, sent)
    own = _added(state.planner.products)
    catalog: Data = sent.catalog | {
        "settings": state.erp.settings | sent.catalog["settings"],
        "products": [it for it in sent.catalog["products"] if it != own.get(it["id"])],
    }
    if "metadata" in state.erp.settings:
        merged = state.erp.settings["metadata"] | sent.catalog["settings"].get("metadata", {})
        catalog["settings"]["metadata"] = merged
    notices: list[Notice] = []
    kinds = {table.kind for table in export.tables}
    positions = _new_positions(state, sent, kinds)
    counted, repeated = _stock(state, sent, export.tables)
    entry = {
        "type": "erp",
        "at": at,
        "catalog": catalog,
        "orders": sent.orders,
        "stock": counted,
        "positions": positions,
        "setups": _likely_setups(state, sent, positions, notices),
    }
    change, derived = checked(state, [entry], limits)
    notices += _about_stock(repeated, derived.problem)
    return _with_answer(state, change, notices + derived.notices)


def _stock(
    state: State, sent: Snapshot, tables: list[TableUsed]
) -> tuple[dict[str, float], dict[str, float]]:
    """What is counted, and what is only repeated.

    A table of stock alone is a count. A list of products may well be last week's file.
    """
    if not (with_stock := [table.columns for table in tables if "stock" in table.columns]):
        return sent.stock, {}
    stated = {product["id"]: 0.0 for product in sent.catalog["products"]} | sent.stock
    if not all({"run_time", "rate"} & columns.keys() for columns in with_stock):
        return stated, {}
    repeated = {name: units for name, units in stated.items() if state.erp.stock.get(name) == units}
    return _without(stated, repeated), repeated


def _about_stock(repeated: dict[str, float], problem: Data) -> list[Notice]:
    return [
        Notice(
            code="stale_stock",
            message=f"The products still give {repeated[it['id']]:,.10g} of {quoted(it['id'])} in "
            f"stock, as they did before. The plant has {it['stock']:,.10g} left of those, and "
            "keeps that. If there are more, count the stock.",
        )
        for it in problem["products"]
        if repeated.get(it["id"], 0) > it["stock"]
    ]


def _new_positions(state: State, sent: Snapshot, kinds: set[str]) -> dict[str, Data]:
    """Only what the tables say anew, lest they undo what the floor or the planner said since."""
    positions = {}
    for machine, stated in sent.positions.items():
        before = state.erp.positions.get(machine, {})
        news = {key: value for key, value in stated.items() if before.get(key) != value}
        positions[machine] = {
            key: value
            for key, value in news.items()
            if value or (key in ("running", "fixed") and "orders" in kinds)
        }
    return positions


def _likely_setups(
    state: State, sent: Snapshot, positions: dict[str, Data], notices: list[Notice]
) -> dict[str, str]:
    """Where the floor reports nothing, a machine has worked its way down its list."""
    if not state.release:
        return {}
    book, listed = Book(state), {order["id"]: order for order in sent.orders}
    setups = {}
    for machine, names in state.release.plan["sequences"].items():
        position = state.position(machine)
        is_said = any(positions.get(machine, {}).get(key) for key in ("running", "set_up_for"))
        goes_on = position.running and position.running.order in listed
        if is_said or goes_on or (position.heard_at or 0) >= state.erp.at:
            continue
        for item in dict.fromkeys([*book.fixed.get(machine, ()), *names]):
            if (operation := book.items.get(item)) and book.left(operation):
                if operation.name or (name := operation.order["id"]) not in state.erp.orders:
                    break
                made = book.routings[name][-1].passed
                if name not in listed or listed[name].get("completed", 0) > made:
                    setups[machine] = operation.order["product"]
                if name in listed:
                    break
        if setups.get(machine, position.product) != position.product:
            message = (
                f"{quoted(machine)} is taken as set up for {quoted(setups[machine])}, the last of "
                "its planned orders that is gone or begun."
            )
            notices.append(Notice(code="assumed", message=message))
    return setups


def _with_answer(state: State, change: Change, notices: list[Notice]) -> Change:
    [entry] = change.entries
    before, closed = state.erp.orders, state.floor.closed
    listed = {order["id"]: order for order in entry["orders"]}
    still_open = [name for name in listed if not closed.get(name)]
    for name in listed.keys() - still_open:
        message = f"The floor has finished order {quoted(name)}, so it stays out."
        notices.append(Notice(code="already_finished", message=message, order=name))
    added = [name for name in still_open if name not in before]
    notices += _about_promises(state, [listed[name] for name in added])
    answer = OrderChanges(
        added=added,
        changed=[name for name in still_open if before.get(name, listed[name]) != listed[name]],
        gone=[name for name in before if name not in listed and name not in closed],
        warnings=sorted(notices, key=lambda it: (it.code, it.message)),
    )
    change.answer = answer.model_dump_json().encode()
    return change


def _about_promises(state: State, added: list[Data]) -> list[Notice]:
    promises = {name: own for name, own in state.planner.orders.items() if own.get("added")}
    notices = []
    for order in added:
        if promises.pop(name := order["id"], None):
            message = f"The ERP's order {quoted(name)} takes the place of the promise."
            notices.append(Notice(code="promise_replaced", message=message, order=name))
    alike = {(order["product"], order["quantity"]): order["id"] for order in added}
    for name, promise in promises.items():
        if twin := alike.get((promise["product"], promise["quantity"])):
            message = (
                f"The new order {quoted(twin)} has the product and quantity of the promise "
                f"{quoted(name)}. If they are one order, drop the promise."
            )
            notices.append(Notice(code="promise_alike", message=message, order=name))
    return notices
