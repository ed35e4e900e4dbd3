"""A plant at a glance: the floor, the planner's own values, and the released plan's risks."""

from datetime import datetime
from typing import Any

from sdastar.plants import moments
from sdastar.plants.book import Book
from sdastar.plants.journal import Data
from sdastar.plants.queues import Answer, MachineQueue, queue
from sdastar.plants.routings import Operation
from sdastar.plants.state import State
from sdastar.schema.result import Notice

_NEXT = 3


class Sent(Answer):
    """An outside operation that has begun."""

    order: str
    """The order's id."""
    operation: str
    """The operation's id in the routing."""
    lot: int | None
    """Its lot in the released plan; null if the order is not split."""
    since: datetime
    """When it was sent."""
    until: datetime | None
    """When it is due back, if that was reported."""


class Glance(Answer):
    """What a plant's problem does not show."""

    at: datetime
    """The moment that this is true of."""
    timezone: str
    """The plant's time zone."""
    erp_at: datetime
    """The moment of the ERP's last list."""
    machines: list[MachineQueue]
    """Each machine, with the first three items of its queue."""
    outside: list[Sent]
    """What is with a subcontractor."""
    values: dict[str, Any]
    """The planner's own values, in the form in which they are set."""
    overruled: dict[str, Any]
    """The ERP's values of those orders' and products' fields, in the same form."""
    released_risks: dict[str, float]
    """By order id, the chance of being late that the released plan gave when it was made."""
    released_lots: dict[str, list[int]]
    """By the id of each order that it splits, the numbers of the lots that are not finished."""
    warnings: list[Notice]
    """What the problem has to leave out, because the ERP, the planner and the floor disagree."""


def glance(state: State, at: float) -> Glance:
    book, zone, planner, release = Book(state), state.zone, state.planner, state.release
    machines = [queue(book, machine, at, _NEXT) for machine in book.machines]
    outlooks = release.orders.items() if release else ()
    return Glance(
        at=moments.local(at, zone),
        timezone=zone.key,
        erp_at=moments.local(state.erp.at, zone),
        machines=machines,
        outside=[
            Sent(
                order=order,
                operation=it.name,
                lot=it.lot.number if it.lot else None,
                since=moments.local(it.report.sent_at, zone),
                until=None if (back := it.report.due_back) is None else moments.local(back, zone),
            )
            for order, whole in book.routings.items()
            for routing in _sent(whole, book.lots.get(order, []))
            for it in routing
            if it.report.sent_at is not None and not it.done
        ],
        values=vars(planner),
        overruled={
            "orders": _overruled(planner.orders, state.erp.orders),
            "products": _overruled(planner.products, state.erp.products),
        },
        released_risks={
            name: it.late_probability for name, it in outlooks if name in book.routings
        },
        released_lots={
            name: sorted(lot.number or 0 for first, *_ in own if (lot := first.lot))
            for name, own in book.lots.items()
        },
        warnings=book.notices,
    )


def _sent(whole: list[Operation], lots: list[list[Operation]]) -> list[list[Operation]]:
    """Its lots, if it was sent in lots."""
    return lots if any(it.report.sent_at is not None for lot in lots for it in lot) else [whole]


def _overruled(own: dict[str, Data], sent: dict[str, Data]) -> dict[str, Data]:
    return {
        name: {key: sent[name][key] for key in values if key in sent[name]}
        for name, values in own.items()
        if name in sent
    }
