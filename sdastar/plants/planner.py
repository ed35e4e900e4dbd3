"""From the planner's own values and releases to entries of the journal."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from sdastar.plants import moments, routings
from sdastar.plants.book import Book
from sdastar.plants.changes import Change, checked, clock_of, refused
from sdastar.plants.differences import differences
from sdastar.plants.journal import Data, Entry
from sdastar.plants.problem import derive
from sdastar.plants.requests import OrderValues, PlantValues
from sdastar.plants.state import Outlook, State
from sdastar.schema import raw
from sdastar.schema.base import MOST_FAULTS, Flaw, Part, Place, quoted
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.moments import SkippedTime, epoch_seconds
from sdastar.schema.problem import Problem
from sdastar.schema.reading import pointer, validate
from sdastar.schema.result import OrderResult, Result

_NOUNS = {"orders": "order", "products": "product", "machines": "machine"}
_NEEDED = {"orders": ("product", "quantity"), "products": (), "machines": ()}


def set_values(state: State, data: Any, at: float, limits: Limits) -> Change:
    given = validate(PlantValues, data, limits)
    entry: Entry = {"type": "values", "at": at}
    for table in (*_NOUNS, "crews"):
        if parts := getattr(given, table):
            entry[table] = {
                name: part and _with_nulls(part, data[table][name], state)
                for name, part in parts.items()
            }
    if "changeovers" in data:
        entry["changeovers"] = given.model_dump(mode="json", exclude_none=True).get(
            "changeovers", []
        )
    return _checked_values(state, entry, limits)


def set_order_values(state: State, order: str, data: Any, at: float, limits: Limits) -> Change:
    """As `set_values`, with each fault at its place in one order's values."""
    validate(OrderValues, data, limits)
    try:
        return set_values(state, {"orders": {order: data}}, at, limits)
    except InvalidInput as error:
        own = pointer(("orders", order))
        for fault in error.faults:
            is_own = f"{fault.pointer}/".startswith(f"{own}/")
            fault.pointer = "#" + str(fault.pointer).removeprefix(own) if is_own else "#"
        raise


def _with_nulls(part: Part, sent: Data, state: State) -> Data:
    values = part.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    values = moments.dated_hours(moments.dated_order(values, clock_of(state)), clock_of(state))
    return values | {key: None for key, value in sent.items() if value is None}


def _checked_values(state: State, entry: Entry, limits: Limits) -> Change:
    flaws = [*_name_flaws(state, entry), *_time_flaws(state, entry)]
    if flaws:
        raise InvalidInput(
            Fault(code=code, pointer=pointer(place), detail=detail)
            for place, code, detail in flaws[:MOST_FAULTS]
        )
    change, derived = checked(state, [entry], limits)
    # A problem leaves out what cannot be planned. The planner must not cause that unawares.
    earlier = {(it.code, it.order) for it in derive(state, entry["at"]).notices}
    if new := [it for it in derived.notices if (it.code, it.order) not in earlier]:
        raise InvalidInput(
            Fault(code=it.code, pointer=pointer(("orders", it.order or "")), detail=it.message)
            for it in new[:MOST_FAULTS]
        )
    return change


def _name_flaws(state: State, entry: Entry) -> Iterator[Flaw]:
    machines = {*state.erp.machines, *state.planner.machines, *entry.get("machines", ())}
    named: list[tuple[Place, str]] = [
        (("changeovers", index, "machine"), rule["machine"])
        for index, rule in enumerate(entry.get("changeovers", ()))
        if "machine" in rule
    ]
    for table in _NOUNS:
        for name, values in entry.get(table, {}).items():
            yield from _own_flaws(state, table, name, values)
            given = {key: it for key, it in (values or {}).items() if it is not None}
            for terms in (given, *given.get("operations", ())):
                named += [
                    ((table, name, "machines"), it) for it in routings.machine_ids(terms) or ()
                ]
    yield from raw.unknown(named, machines, "machine")
    crews = [(("crews", name), name) for name, own in entry.get("crews", {}).items() if own]
    yield from raw.unknown(crews, state.crews(), "crew")
    yield from raw.unknown(_pins(entry), _operation_ids(state, entry), "order")


def _own_flaws(state: State, table: str, name: str, values: Data | None) -> Iterator[Flaw]:
    what, place = f"{_NOUNS[table]} {quoted(name)}", (table, name)
    is_sent, own = name in getattr(state.erp, table), getattr(state.planner, table).get(name, {})
    merged = own | (values or {})
    if table == "orders" and state.floor.closed.get(name):
        yield Flaw(place, "unknown_order", f"The floor has finished the {what}.")
    elif is_sent and values and values.get("added"):
        yield Flaw((*place, "added"), "duplicate_id", f"The plant has the {what} already.")
    elif not (is_sent or own or merged.get("added")):
        detail = f"There is no {what}. For one of your own, set added to true."
        yield Flaw(place, f"unknown_{_NOUNS[table]}", detail)
    elif values and merged.get("added") and not is_sent:
        if merged.get("removed"):
            detail = f"The {what} is your own. To drop it, send null in place of its values."
            yield Flaw((*place, "removed"), "invalid_value", detail)
        for key in _NEEDED[table]:
            if merged.get(key) is None:
                yield Flaw((*place, key), "missing", "This is required.")


def _pins(entry: Entry) -> Iterator[tuple[Place, str]]:
    for machine, values in entry.get("machines", {}).items():
        for index, name in enumerate((values or {}).get("fixed") or ()):
            yield ("machines", machine, "fixed", index), name


def _operation_ids(state: State, entry: Entry) -> set[str]:
    added = [
        {"id": name} | it for name, it in entry.get("orders", {}).items() if it and it.get("added")
    ]
    return {
        routings.plan_id(order["id"], name)
        for order in (*state.orders().values(), *added)
        for name in routings.routing(order, state.product(order.get("product", "")) or {})
    }


def _time_flaws(state: State, entry: Entry) -> Iterator[Flaw]:
    """The derivation reads these moments before a problem's own checks see them."""
    stamps: list[tuple[Place, str | None]] = [
        (("orders", name, key), values.get(key))
        for name, values in entry.get("orders", {}).items()
        for key in (("deadline", "release") if values else ())
    ]
    periods = {
        (table, name, key, index): period
        for table in ("machines", "crews")
        for name, values in entry.get(table, {}).items()
        for key in (("closed", "extra") if values else ())
        for index, period in enumerate(values.get(key) or ())
    }
    stamps += [((*at, key), it[key]) for at, it in periods.items() for key in ("from", "to")]
    skipped = [flaw for place, text in stamps if (flaw := _skipped(place, text, state))]
    yield from skipped
    for place, period in () if skipped else periods.items():
        begin, end = moments.span(period, state.zone)
        if end < begin:
            yield Flaw((*place, "to"), "out_of_range", "It cannot end before it begins.")


def _skipped(place: Place, text: str | None, state: State) -> Flaw | None:
    try:
        if text:
            epoch_seconds(text, state.zone)
    except SkippedTime:
        detail = f"{quoted(text)} never occurs in {state.zone.key}: the clocks go forward over it."
        return Flaw(place, "nonexistent_time", detail)
    return None


def release(
    state: State,
    job: str,
    problem: Problem,
    result: Result,
    at: float,
    limits: Limits,
    *,
    origin: Problem | None = None,
    automatic: bool = False,
) -> Change:
    """With `origin`, what the job's problem has changed in it becomes the planner's own."""
    change = Change([])
    if origin and (values := differences(state, origin, problem)):
        change = _checked_values(state, {"type": "values", "at": at, **values}, limits)
        change.has_new_orders = False  # they are in this plan
    _check_fit(state, result)
    ordered = {order.id: order.quantity - order.completed for order in problem.orders}
    entry = {
        "type": "release",
        "at": at,
        "job": job,
        "automatic": automatic,
        "expected_cost": result.expected_cost,
        "plan": result.plan.model_dump(mode="json"),
        "orders": {it.id: asdict(_outlook(it, ordered[it.id])) for it in result.orders},
    }
    change.entries.append(entry)
    return change


def _check_fit(state: State, result: Result) -> None:
    """A plan may be out of date, but must be one of this plant."""
    orders = {*state.erp.orders, *state.planner.orders, *state.floor.closed}
    if result.plan.sequences.keys().isdisjoint(Book(state).machines):
        raise refused("foreign_plan", ("job",), "This plan has none of the plant's machines.")
    if orders and result.orders and orders.isdisjoint(order.id for order in result.orders):
        raise refused("foreign_plan", ("job",), "This plan has none of the plant's orders.")


def _outlook(order: OrderResult, lacking: float) -> Outlook:
    ends = {it.level: it.at.timestamp() for it in order.completion.quantiles if it.at}
    due = order.deadline and order.deadline.at
    return Outlook(
        late_probability=round(order.late_probability, 6),
        deadline=due.timestamp() if due else None,
        median=ends.get(0.5),
        high=ends.get(0.9),
        need=max(round(lacking - order.from_stock, 9), 0.0),
    )
