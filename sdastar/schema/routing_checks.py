"""Faults in the ids of routings. Like `checks`, these read the raw data."""

from collections.abc import Collection, Iterator

from sdastar.schema.base import Flaw, Place, as_id, listing, plan_id, quoted
from sdastar.schema.limits import Limits
from sdastar.schema.raw import (
    Rows,
    ids_of,
    keys_of,
    listed_ids,
    names_in,
    repeats,
    rows_of,
    unknown,
)

_NO_ROUTING = "It has no routing, so give the units made as completed."


def given_routings(products: Rows, orders: Rows, limits: Limits) -> Iterator[tuple[Place, Rows]]:
    for table, rows in (("products", products), ("orders", orders)):
        for index, row in enumerate(rows):
            if steps := rows_of(row, "operations", limits.max_operations):
                yield (table, index), steps


def routings_of(products: Rows, orders: Rows, limits: Limits) -> list[Collection[str]]:
    """The ids of each order's operations; none for an order without a routing."""
    given = {place: ids_of(steps) for place, steps in given_routings(products, orders, limits)}
    names = names_in(products, "products", "id")
    of_product = {name: given.get(place[:2], ()) for place, name in names}
    product_of = {place[1]: name for place, name in names_in(orders, "orders", "product")}
    return [
        given.get(("orders", index)) or of_product.get(product_of.get(index, ""), ())
        for index in range(len(orders))
    ]


def entries_of(orders: Rows, routings: list[Collection[str]]) -> Iterator[tuple[Place, str]]:
    """What a plan may list, each with the place of its order's id."""
    for place, order in names_in(orders, "orders", "id"):
        routing = routings[int(place[1])]
        yield from ((place, name) for name in [plan_id(order, step) for step in routing] or [order])


def unknown_entries(
    names: list[tuple[Place, str]], entries: Collection[str], orders: Collection[str]
) -> Iterator[Flaw]:
    yield from unknown((each for each in names if each[1] not in orders), entries, "order")
    for place, name in names:
        if name in orders and name not in entries:
            detail = f"Order {quoted(name)} has a routing. List its operations, as ORDER/OPERATION."
            yield Flaw(place, "unknown_operation", detail)


def routing_flaws(
    products: Rows, orders: Rows, routings: list[Collection[str]], limits: Limits
) -> Iterator[Flaw]:
    for place, steps in given_routings(products, orders, limits):
        names = names_in(steps, "operations", "id")
        yield from repeats((((*place, *at), name) for at, name in names), "operation")
    owners: dict[str, str] = {}
    for place, name in entries_of(orders, routings):
        second = str(as_id(orders[int(place[1])]["id"]))
        if (first := owners.setdefault(name, second)) != second:
            both = f"order {quoted(first)} and in order {quoted(second)}"
            yield Flaw(place, "duplicate_id", f"{quoted(name)} names work in {both}; rename one.")
    waits, bare = [], set()
    for index, (order, routing) in enumerate(zip(orders, routings, strict=True)):
        waits += listed_ids(order.get("after"), ("orders", index, "after"), limits.max_orders)
        progress = order.get("progress")
        if isinstance(progress, dict) and len(progress) <= limits.max_operations:
            for place, name in keys_of(progress, ("orders", index, "progress")):
                if name not in routing:
                    has = (
                        f"Its operations are {listing(list(routing))}." if routing else _NO_ROUTING
                    )
                    detail = f"Order {quoted(order.get('id'))} has no operation {quoted(name)}."
                    yield Flaw(place, "unknown_operation", f"{detail} {has}")
        if order.get("operations") is None:
            bare.add(str(as_id(order.get("product"))))
    yield from unknown(waits, ids_of(orders), "order")
    for index, product in enumerate(products):
        timed = product.get("run_time") is not None or product.get("operations") is not None
        if product and not timed and str(as_id(product.get("id"))) in bare:
            yield Flaw(("products", index, "run_time"), "missing", "Give a run_time or operations.")
