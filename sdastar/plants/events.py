"""What the floor reports, and the checks that a report must pass before it is stored."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from sdastar.plants import moments, routings
from sdastar.plants.journal import Data, Entry
from sdastar.plants.state import State
from sdastar.schema.base import MOST_FAULTS, Flaw, Id, Part, Units, listing, quoted
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.moments import SECONDS, SkippedTime, Timestamp, epoch_seconds
from sdastar.schema.reading import pointer

MOST_EVENTS = 10_000  # in one batch
_MOST_DAYS_AHEAD = 366

EventType = Literal[
    "setup_started",
    "run_started",
    "sent",
    "progress",
    "finished",
    "machine_down",
    "machine_up",
    "machine_idle",
    "stock_counted",
]
# The fields that each type needs, and those that it may have too.
_FIELDS = {
    "setup_started": (("machine", "order"), ("operation", "lot")),
    "run_started": (("machine", "order"), ("operation", "lot")),
    "sent": (("order", "operation"), ("lot", "until")),
    "progress": (("order", "completed"), ("operation", "lot", "scrap", "machine")),
    "finished": (("order",), ("operation", "lot", "completed", "scrap", "machine")),
    "machine_down": (("machine",), ("until",)),
    "machine_up": (("machine",), ()),
    "machine_idle": (("machine",), ("product", "operation")),
    "stock_counted": (("product", "quantity"), ()),
}


class Event(Part):
    """Something that has happened on the floor. Its `type` says which other fields it has."""

    id: Id
    """Any text that no other event of the plant has. An id that is known is passed over."""
    at: Timestamp
    """When it happened. Without an offset, it is on the plant's clock."""
    type: EventType
    """What happened."""
    machine: Id | None = None
    """Where. Optional for `progress` and `finished`; `sent` and `stock_counted` have none."""
    order: Id | None = None
    """For `setup_started`, `run_started`, `sent`, `progress` and `finished`: the order."""
    operation: Id | None = None
    """The operation's id in the routing. Left out where there is no routing."""
    lot: int | None = Field(None, strict=True, ge=1, le=1_000)
    """Of a split order, the lot's number in the released plan. The counts are then that lot's."""
    completed: Units | None = None
    """For `progress` and `finished`: the good units so far, in all."""
    scrap: Units | None = None
    """For `progress` and `finished`: the bad units so far, in all."""
    until: Timestamp | None = None
    """For `machine_down` and `sent`: when it is expected back, if that is known."""
    product: Id | None = None
    """What was counted. For `machine_idle`: what the machine is set up for, if that changed."""
    quantity: Units | None = None
    """For `stock_counted`: the units on hand."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        if not isinstance(kind := data.get("type"), str) or kind not in _FIELDS:
            return
        needed, optional = _FIELDS[kind]
        for name in needed:
            if name not in data:
                yield Flaw((name,), "missing", f"A {kind} event needs this.")
        if kind == "machine_idle" and "operation" in data and "product" not in data:
            yield Flaw(("product",), "missing", "An operation needs its product.")
        for name in data:
            if name not in ("id", "at", "type", *needed, *optional):
                fields = ", ".join((*needed, *optional))
                detail = f"A {kind} event has no field {quoted(name)}. Its fields are {fields}."
                yield Flaw((name,), "unknown_field", detail)


class EventBatch(Part):
    """Reports from the floor, in any order. All are stored, or none."""

    events: list[Event] = Field(max_length=MOST_EVENTS)
    """Up to 10,000."""


# By `order:ID`, `product:ID` or `machine:ID`: what checking an event needs to know of each. A
# plant keeps these for ever, so a late report on an order that is gone is no fault.
Names = Mapping[str, Data]


def names(state: State) -> dict[str, Data]:
    def steps(part: Data) -> Data:
        """For each operation its machines, or None for all, and whether it is outside."""
        routing = routings.routing({}, part).items()
        return {n: [routings.machine_ids(it), it.get("outside", False)] for n, it in routing}

    found: dict[str, Data] = {f"machine:{name}": {} for name in state.erp.machines}
    found |= {f"machine:{name}": {} for name in state.machines()}
    for name, product in (state.erp.products | state.products()).items():
        found[f"product:{name}"] = {"steps": steps(product)}
    for name, order in (state.erp.orders | state.orders()).items():
        own = {"steps": steps(order)} if "operations" in order else {}
        found[f"order:{name}"] = {"product": order["product"]} | own
    return found


def mentioned(events: list[Data]) -> set[str]:
    kinds = ("machine", "order", "product")
    return {f"{kind}:{event[kind]}" for event in events for kind in kinds if kind in event}


def entries(events: Mapping[int, Data], known: Names, zone: ZoneInfo, now: float) -> list[Entry]:
    """Well-formed events, by their place in the batch, as entries. Raises `InvalidInput`."""
    found, faults = [], []
    for index, event in events.items():
        entry = dict(event)
        flaws = [*_read_moments(entry, zone, now), *_name_flaws(event, known)]
        faults += [
            Fault(code=code, pointer=pointer(("events", index, *place)), detail=detail)
            for place, code, detail in flaws
        ]
        found.append(entry)
    if faults:
        raise InvalidInput(faults[:MOST_FAULTS])
    return found


def _read_moments(entry: Entry, zone: ZoneInfo, now: float) -> Iterator[Flaw]:
    for key in ("at", "until"):
        try:
            if key in entry:
                seconds = epoch_seconds(entry[key], zone, day_end=key == "until")
                entry[key] = min(max(seconds, moments.EARLIEST), moments.LATEST)
        except SkippedTime:
            detail = f"{quoted(entry[key])} never occurs in {zone.key}: the clocks go over it."
            yield Flaw((key,), "nonexistent_time", detail)
            return
    if entry["at"] > now + _MOST_DAYS_AHEAD * SECONDS["days"]:
        yield Flaw(("at",), "out_of_range", "This is over a year ahead. Check the sender's clock.")
    if entry.get("until", entry["at"]) < entry["at"]:
        yield Flaw(("until",), "out_of_range", "This is before the event's own time.")


def _name_flaws(event: Data, known: Names) -> Iterator[Flaw]:
    unknown = [
        kind
        for kind in ("machine", "order", "product")
        if kind in event and f"{kind}:{event[kind]}" not in known
    ]
    for kind in unknown:
        detail = f"This plant has never had the {kind} {quoted(event[kind])}."
        yield Flaw((kind,), f"unknown_{kind}", detail)
    if unknown or "order" not in event:
        return
    order, name = known[f"order:{event['order']}"], event.get("operation", "")
    steps = order.get("steps") or known[f"product:{order['product']}"]["steps"]
    what = f"Order {quoted(event['order'])}"
    if name not in steps:
        if "" in steps:
            yield Flaw(("operation",), "unknown_operation", f"{what} has no routing. Leave it out.")
        else:
            code = "unknown_operation" if name else "missing"
            yield Flaw(("operation",), code, f"{what} has the operations {listing([*steps])}.")
        return
    machines, outside = steps[name]
    what = quoted(routings.plan_id(event["order"], name))
    if event["type"] == "sent" and not outside:
        yield Flaw(("operation",), "invalid_value", f"{what} is no outside operation.")
    elif "machine" in event and outside:
        detail = f"{what} is done outside, on no machine. Report it as sent, then as finished."
        yield Flaw(("machine",), "wrong_machine", detail)
    elif "machine" in event and machines and event["machine"] not in machines:
        detail = (
            f"{what} cannot be made on {quoted(event['machine'])}, only on "
            f"{listing(machines)}. If it can, add that machine to its product."
        )
        yield Flaw(("machine",), "wrong_machine", detail)
