"""Faults between the parts of a problem: repeated ids, unknown names, moments without a clock.

These read the raw data and pass over whatever is malformed, which has a fault of its own. So a
negative quantity and an unknown product are reported together.
"""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from sdastar.schema import moments, zones
from sdastar.schema.base import Flaw, Place, as_id, is_number, listing, quoted
from sdastar.schema.limits import Limits
from sdastar.schema.machine import DEFAULT_ID
from sdastar.schema.raw import (
    Rows,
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
from sdastar.schema.routing_checks import (
    entries_of,
    given_routings,
    routing_flaws,
    routings_of,
    unknown_entries,
)


class Known(NamedTuple):
    """The ids in a problem. A plan may name `entries`, and must name the `unrouted` orders."""

    orders: Collection[str]
    machines: Collection[str]
    entries: Collection[str]
    unrouted: Collection[str]

    @classmethod
    def of(cls, problem: Any, limits: Limits) -> "Known | None":
        """None if the problem is too malformed to tell."""
        fields = fields_of(problem)
        orders, machines = rows_of(fields, "orders", limits.max_orders), _machine_ids(fields)
        if not machines or not (ids_of(orders) or fields.get("orders") == []):
            return None
        routings = routings_of(rows_of(fields, "products", limits.max_products), orders, limits)
        if sum(map(len, routings)) > limits.max_operations:
            return None
        unrouted = ids_of([order for order, own in zip(orders, routings, strict=True) if not own])
        entries = dict.fromkeys(name for _, name in entries_of(orders, routings))
        return cls(ids_of(orders), machines, entries, unrouted)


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
        yield from unknown(named, _machine_ids(problem), "machine")
    yield from _time_flaws(problem, orders, [fields_of(each.get("calendar")) for each in machines])


def sequence_flaws(sequence: Any, known: Known) -> Iterator[Flaw]:
    """A sequence lists every order once."""
    listed = listed_ids(sequence, ("sequence",), 2 * len(known.entries) + 1_000)
    yield from repeats(listed, "order")
    yield from unknown_entries(listed, known.entries, known.orders)
    yield from missing({name for _, name in listed}, known.unrouted, ("sequence",))


def repeats_in_plan(sequences: Any, limits: Limits) -> Iterator[Flaw]:
    return repeats(_planned(sequences, ("sequences",), limits), "order")


def plan_flaws(plan: Any, known: Known, limits: Limits, optional: Any = None) -> Iterator[Flaw]:
    """A plan lists every order but the `optional` one, and only orders and machines that exist."""
    sequences, starts = (fields_of(plan).get(key) for key in ("sequences", "start_quantities"))
    place = ("plan", "sequences")
    if isinstance(sequences, dict) and len(sequences) <= limits.max_machines:
        yield from unknown(keys_of(sequences, place), known.machines, "machine")
        listed = _planned(sequences, place, limits)
        yield from unknown_entries(listed, known.entries, known.orders)
        wanted = [name for name in known.unrouted if name != optional]
        yield from missing({name for _, name in listed}, wanted, place)
    if isinstance(starts, dict) and len(starts) <= limits.max_orders:
        yield from unknown(keys_of(starts, ("plan", "start_quantities")), known.orders, "order")


def _planned(sequences: Any, place: Place, limits: Limits) -> list[tuple[Place, str]]:
    if not isinstance(sequences, dict) or len(sequences) > limits.max_machines:
        return []
    return [
        entry
        for machine, names in sequences.items()
        for entry in listed_ids(names, (*place, step_of(machine)), limits.max_operations)
    ]


def missing(named: Collection[str], wanted: Iterable[str], place: Place) -> Iterator[Flaw]:
    if absent := [name for name in wanted if name not in named]:
        detail = f"A {place[0]} lists every order once. This one lacks {listing(absent)}."
        yield Flaw(place, "missing_order", detail)


def _machine_ids(problem: dict[str, Any]) -> Collection[str]:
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


def _time_flaws(problem: dict[str, Any], orders: Rows, calendars: Rows) -> Iterator[Flaw]:
    periods = [
        (("machines", number, "calendar", key, index), period)
        for number, calendar in enumerate(calendars)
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
        needy += [
            ("machines", number, "calendar", "shifts")
            for number, calendar in enumerate(calendars)
            if calendar.get("shifts")
        ]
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
