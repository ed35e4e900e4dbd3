"""Faults between the parts of a problem: repeated ids, unknown names, moments without a clock.

These read the raw data and pass over whatever is malformed, which has a fault of its own. So a
negative quantity and an unknown product are reported together.
"""

import contextlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from sdastar.schema import moments, zones
from sdastar.schema.base import Flaw, Place, as_id, is_number, quoted
from sdastar.schema.limits import Limits
from sdastar.schema.machine import DEFAULT_ID
from sdastar.schema.raw import (
    Rows,
    fields_of,
    ids_of,
    listed_ids,
    names_in,
    repeats,
    rows_of,
    unknown,
)
from sdastar.schema.routing_checks import (
    entries_of,
    given_routings,
    routing_flaws,
    routings_of,
    unknown_entries,
)


def flaws(problem: dict[str, Any], limits: Limits) -> Iterator[Flaw]:
    products = rows_of(problem, "products", limits.max_products)
    orders = rows_of(problem, "orders", limits.max_orders)
    changeovers = rows_of(problem, "changeovers", limits.max_changeovers)
    machines = rows_of(problem, "machines", limits.max_machines)

    yield from repeats(names_in(products, "products", "id"), "product")
    yield from repeats(names_in(orders, "orders", "id"), "order")
    yield from _clashes(products, orders, limits)
    yield from _repeated_rules(changeovers)
    if products or not problem.get("products"):
        wanted = [*names_in(orders, "orders", "product")]
        wanted += names_in(machines, "machines", "initial_product")
        yield from unknown(wanted, ids_of(products), "product")
    routings = routings_of(products, orders, limits)
    if (count := sum(len(routing) or 1 for routing in routings)) > limits.max_operations:
        detail = f"The orders have {count:,} operations; the limit is {limits.max_operations:,}."
        yield Flaw(("orders",), "too_large", detail)
        return
    yield from routing_flaws(products, orders, routings, limits)
    fixed = [
        entry
        for n, machine in enumerate(machines)
        for entry in listed_ids(
            machine.get("fixed"), ("machines", n, "fixed"), limits.max_operations
        )
    ]
    yield from repeats(fixed, "fixed order")
    if orders or not problem.get("orders"):
        entries = dict.fromkeys(name for _, name in entries_of(orders, routings))
        yield from unknown_entries(fixed, entries, ids_of(orders))

    yield from _machine_names(machines)
    named = list(names_in(changeovers, "changeovers", "machine"))
    for table, rows in (("products", products), ("orders", orders)):
        for index, row in enumerate(rows):
            steps = enumerate(rows_of(row, "operations", limits.max_operations))
            for at, part in [((), row), *((("operations", n), step) for n, step in steps)]:
                place = (table, index, *at, "machines")
                listed = listed_ids(part.get("machines"), place, limits.max_machines)
                yield from repeats(listed, "machine")
                named += listed
    if machines or not problem.get("machines"):
        yield from unknown(named, machine_ids(problem), "machine")
    tools = rows_of(problem, "tools", limits.max_products)
    crews = rows_of(problem, "crews", limits.max_machines)
    yield from repeats(names_in(tools, "tools", "id"), "tool")
    yield from repeats(names_in(crews, "crews", "id"), "crew")
    if machines or not problem.get("machines"):
        yield from unknown(names_in(tools, "tools", "machine"), machine_ids(problem), "machine")
    for key in ("setup_crew", "run_crew") if crews or not problem.get("crews") else ():
        yield from unknown(names_in(machines, "machines", key), ids_of(crews), "crew")
    calendars = {
        (table, number, "calendar"): fields_of(row.get("calendar"))
        for table, rows in (("machines", machines), ("crews", crews))
        for number, row in enumerate(rows)
    }
    yield from _time_flaws(problem, orders, calendars)


def machine_ids(problem: dict[str, Any]) -> Collection[str]:
    machines = problem.get("machines") or [{}]
    if not isinstance(machines, list | tuple):
        return ()
    names = (as_id(fields_of(machine).get("id")) for machine in machines)
    return dict.fromkeys(name if isinstance(name, str) else DEFAULT_ID for name in names)


def _machine_names(machines: Rows) -> Iterator[Flaw]:
    named = [{"id": DEFAULT_ID if each.get("id") is None else each["id"]} for each in machines]
    return repeats(names_in(named, "machines", "id"), "machine")


def _clashes(products: Rows, orders: Rows, limits: Limits) -> Iterator[Flaw]:
    ids = ids_of(products)
    names = [*names_in(products, "products", "id"), *names_in(products, "products", "family")]
    for place, steps in given_routings(products, orders, limits):
        names += [((*place, *at), name) for at, name in names_in(steps, "operations", "family")]
    for place, name in names:
        if name == "*":
            yield Flaw(place, "reserved_name", "'*' means any product; choose another name.")
        elif place[-1] == "family" and name in ids:
            detail = f"{quoted(name)} names both a product and a family; rename one."
            yield Flaw(place, "ambiguous_name", detail)


def _repeated_rules(changeovers: Rows) -> Iterator[Flaw]:
    seen = set()
    for index, rule in enumerate(changeovers):
        old, new, machine = (as_id(rule.get(key)) for key in ("from", "to", "machine"))
        if isinstance(old, str) and isinstance(new, str) and isinstance(machine, str | None):
            if (old, new, machine) in seen:
                on = f" on {quoted(machine)}" if machine else ""
                detail = f"There is already a changeover from {quoted(old)} to {quoted(new)}{on}."
                yield Flaw(("changeovers", index), "duplicate_changeover", detail)
            seen.add((old, new, machine))


def _time_flaws(
    problem: dict[str, Any], orders: Rows, calendars: Mapping[Any, dict[str, Any]]
) -> Iterator[Flaw]:
    periods = [
        ((*place, key, index), period)
        for place, calendar in calendars.items()
        for key in ("closed", "extra")
        for index, period in enumerate(rows_of(calendar, key, 5_000))
    ]
    stamps: list[tuple[Place, str]] = [(("start",), _text(problem.get("start")))]
    for index, order in enumerate(orders):
        stamps += [(("orders", index, k), _text(order.get(k))) for k in ("deadline", "release")]
    for at, period in periods:
        stamps += [((*at, key), _text(period.get(key))) for key in ("from", "to")]
    stamps = [(place, text) for place, text in stamps if text]
    if "start" not in problem:
        needy = [place for place, _ in stamps]
        needy += [(*at, "shifts") for at, calendar in calendars.items() if calendar.get("shifts")]
        for place in needy:
            yield Flaw(place, "needs_start", "This needs the problem's start and timezone.")
    elif "timezone" not in problem:
        yield Flaw(("timezone",), "missing", "A timezone is required with start.")

    clock = moments.Clock(1)
    if problem.get("timezone") in zones.zone_names():
        yield from _skipped_times(stamps, ZoneInfo(problem["timezone"]))
        with contextlib.suppress(KeyError, TypeError, ValueError):
            unit = problem.get("time_unit", "minutes")
            clock = moments.Clock.of(unit, _text(problem["start"]), problem["timezone"])
    for at, period in periods:
        begin = _number(period.get("from"), clock, day_end=False)
        end = _number(period.get("to"), clock, day_end=True)
        if begin is not None and end is not None and end < begin:
            noun = "A closure" if "closed" in at else "Overtime"
            yield Flaw((*at, "to"), "out_of_range", f"{noun} cannot end before it begins.")


def _skipped_times(stamps: Iterable[tuple[Place, str]], zone: ZoneInfo) -> Iterator[Flaw]:
    for place, text in stamps:
        try:
            moments.epoch_seconds(text, zone)
        except moments.SkippedTime:
            detail = f"{quoted(text)} never occurs in {zone.key}: the clocks go forward over it."
            yield Flaw(place, "nonexistent_time", detail)


def _text(moment: Any) -> str:
    """The moment if it is a well-formed timestamp or date, else nothing."""
    text = moment.isoformat() if isinstance(moment, date) else moment
    try:
        moments.parse(text)
    except (TypeError, ValueError):
        return ""
    return str(text)


def _number(moment: Any, clock: moments.Clock, *, day_end: bool) -> float | None:
    if is_number(moment):
        return float(moment)
    if clock.zone and _text(moment):
        with contextlib.suppress(moments.SkippedTime):
            return clock.number(_text(moment), day_end=day_end)
    return None
