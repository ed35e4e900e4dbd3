"""Faults in the ids of a caller's plan. Like `checks`, these read the raw data."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from sdastar.schema.base import Flaw, Place, as_id, listing, plan_id, quoted
from sdastar.schema.checks import machine_ids
from sdastar.schema.limits import Limits
from sdastar.schema.raw import (
    fields_of,
    ids_of,
    keys_of,
    listed_ids,
    names_in,
    repeats,
    rows_of,
    step_of,
    unknown,
)
from sdastar.schema.routing_checks import routings_of, unknown_entries


class Known(NamedTuple):
    """The ids in a problem. `orders` has for each the ids of its routing's operations, if any."""

    orders: Mapping[str, Collection[str]]
    machines: Collection[str]
    tools: Collection[str]

    @classmethod
    def of(cls, problem: Any, limits: Limits) -> "Known | None":
        """None if the problem is too malformed to tell."""
        fields = fields_of(problem)
        orders, machines = rows_of(fields, "orders", limits.max_orders), machine_ids(fields)
        if not machines or not (ids_of(orders) or fields.get("orders") == []):
            return None
        routings = routings_of(rows_of(fields, "products", limits.max_products), orders, limits)
        if sum(map(len, routings)) > limits.max_operations:
            return None
        named = {name: routings[int(at[1])] for at, name in names_in(orders, "orders", "id")}
        return cls(named, machines, ids_of(rows_of(fields, "tools", limits.max_products)))

    def entries(self, lots: Mapping[str, int]) -> dict[str, str | None]:
        """What a plan with so many lots may list. Where it must, the value is the order."""
        return {
            plan_id(order, step, lot): None if routing else order
            for order, routing in self.orders.items()
            for lot in (range(1, lots[order] + 1) if order in lots else [None])
            for step in _steps(routing)
        }


def sequence_flaws(sequence: Any, known: Known) -> Iterator[Flaw]:
    """A sequence lists every order once."""
    entries = known.entries({})
    listed = listed_ids(sequence, ("sequence",), 2 * len(entries) + 1_000)
    yield from repeats(listed, "order")
    yield from unknown_entries(listed, entries, known.orders)
    wanted = [name for name, order in entries.items() if order]
    yield from missing({name for _, name in listed}, wanted, ("sequence",))


def repeats_in_plan(plan: dict[str, Any], limits: Limits) -> Iterator[Flaw]:
    for key, most in (("sequences", limits.max_machines), ("tools", limits.max_products)):
        yield from repeats(_listed(_table(plan, key, most), (key,), limits), "order")


def plan_flaws(plan: Any, known: Known, limits: Limits, optional: Any = None) -> Iterator[Flaw]:
    """A plan lists every order but the `optional` one, and only what the problem has."""
    for key in ("start_quantities", "lots"):
        given = _table(plan, key, limits.max_orders)
        yield from unknown(keys_of(given, ("plan", key)), known.orders, "order")
    sizes = _table(plan, "lots", limits.max_orders).items()
    if not all(isinstance(each, list | tuple) and each for _, each in sizes):
        return
    lots = {str(as_id(order)): len(each) for order, each in sizes}
    count = sum(lots.get(order, 1) * (len(own) or 1) for order, own in known.orders.items())
    if count > limits.max_operations:
        detail = f"The lots have {count:,} operations; the limit is {limits.max_operations:,}."
        yield Flaw(("plan", "lots"), "too_large", detail)
        return
    entries, tools = known.entries(lots), _table(plan, "tools", limits.max_products)
    yield from unknown(keys_of(tools, ("plan", "tools")), known.tools, "tool")
    yield from _unknown(_listed(tools, ("plan", "tools"), limits), entries, known, lots)
    sequences, place = fields_of(plan).get("sequences"), ("plan", "sequences")
    if isinstance(sequences, dict) and len(sequences) <= limits.max_machines:
        yield from unknown(keys_of(sequences, place), known.machines, "machine")
        listed = _listed(sequences, place, limits)
        yield from _unknown(listed, entries, known, lots)
        wanted = [name for name, order in entries.items() if order not in (None, optional)]
        yield from missing({name for _, name in listed}, wanted, place)


def missing(named: Collection[str], wanted: Iterable[str], place: Place) -> Iterator[Flaw]:
    if absent := [name for name in wanted if name not in named]:
        detail = f"A {place[0]} lists every order once. This one lacks {listing(absent)}."
        yield Flaw(place, "missing_order", detail)


def _steps(routing: Collection[str]) -> list[str | None]:
    return [*routing] or [None]


def _table(plan: Any, key: str, most: int) -> dict[Any, Any]:
    table = fields_of(plan).get(key)
    return table if isinstance(table, dict) and len(table) <= most else {}


def _listed(lists: dict[Any, Any], place: Place, limits: Limits) -> list[tuple[Place, str]]:
    return [
        entry
        for owner, names in lists.items()
        for entry in listed_ids(names, (*place, step_of(owner)), limits.max_operations)
    ]


def _unknown(
    listed: list[tuple[Place, str]], entries: Collection[str], known: Known, lots: Collection[str]
) -> Iterator[Flaw]:
    whole = {
        plan_id(order, step): (order, step)
        for order in lots
        for step in _steps(known.orders.get(order, ()))
    }
    yield from unknown_entries([it for it in listed if it[1] not in whole], entries, known.orders)
    for place, name in listed:
        if name in whole:
            order, step = whole[name]
            first = quoted(plan_id(order, step, 1))
            detail = f"Order {quoted(order)} is split. List each of its lots, as in {first}."
            yield Flaw(place, "unknown_order", detail)
