"""What each machine does now and next. No plan is scored, so this is quick at any size."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from sdastar.plants import hours, moments, stock
from sdastar.plants.book import Book
from sdastar.plants.routings import Operation
from sdastar.schema.units import whole_units


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class QueueItem(Answer):
    """One order's work on a machine."""

    id: str
    """Its id in a plan: the order's, or `ORDER/OPERATION`. A lot is `ORDER#1`."""
    order: str
    """The order's id."""
    operation: str | None
    """The operation's id in the routing; null without one."""
    lot: int | None
    """Its lot in the released plan, whose counts these are; null if the order is not split."""
    product: str
    """The order's product."""
    quantity: float
    """The units ordered."""
    completed: float
    """The good units that have passed it."""
    scrap: float | None
    """The bad units that the floor has reported."""
    to_make: float
    """The units left to make, after stock, batches and any start quantity."""
    deadline: datetime | None
    """When the order is due."""
    metadata: dict[str, Any] | None
    """The order's `metadata`."""


class RunningItem(QueueItem):
    """What a machine is working on."""

    state: Literal["setup", "run"]
    """Whether it is being set up or made."""
    since: datetime
    """When that began, or when the ERP first said so."""


class Breakdown(Answer):
    """A machine that is reported down, and not yet up."""

    since: datetime
    """When it went down."""
    until: datetime
    """Plans take it as closed until then: the time that was reported, or a repair's usual time."""


class MachineQueue(Answer):
    """What one machine does now and next."""

    machine: str
    """The machine's id."""
    at: datetime
    """The moment that this is true of."""
    timezone: str
    """The plant's time zone."""
    running: RunningItem | None
    """What it is working on."""
    next: list[QueueItem]
    """Its pinned work, then what is left of its part of the released plan."""
    waiting: int
    """How many items `next` would hold without a limit."""
    down: Breakdown | None
    """Its breakdown, if it has one."""
    set_up_for: str | None
    """The product that it is set up for."""


def queue(book: Book, machine: str, at: float, limit: int) -> MachineQueue:
    state, zone = book.state, book.state.zone
    position, running, down = state.position(machine), None, None
    spare: dict[str, float] = {}
    if (operation := book.at_work.get(machine)) and position.running:
        running = RunningItem(
            **_fields(book, operation, spare),
            state="setup" if position.running.in_setup else "run",
            since=moments.local(position.running.since, zone),
        )
    if position.down and (until := hours.down_until(state, book.machines[machine])) is not None:
        since = moments.local(position.down.since, zone)
        down = Breakdown(since=since, until=moments.local(until, zone))
    waiting = _waiting(book, machine)
    return MachineQueue(
        machine=machine,
        at=moments.local(at, zone),
        timezone=zone.key,
        running=running,
        next=[QueueItem(**_fields(book, it, spare)) for it in waiting[:limit]],
        waiting=len(waiting),
        down=down,
        set_up_for=running.product if running and running.state == "run" else position.product,
    )


def _waiting(book: Book, machine: str) -> list[Operation]:
    release = book.state.release
    released = release.plan["sequences"].get(machine, []) if release else []
    pins = {
        on: [book.first_lot(book.operations[name]).id for name in names]
        for on, names in book.fixed.items()
    }
    pinned = {name for names in pins.values() for name in names}
    started = {operation.id for operation in book.at_work.values()}
    names = [*pins[machine], *(name for name in released if name not in pinned)]
    found = (book.items.get(name) for name in names if name not in started)
    return [operation for operation in found if operation and operation.machines([machine])]


def _to_make(book: Book, operation: Operation, spare: dict[str, float]) -> float:
    """`spare` is what earlier batches on the machine leave over, by product. It is kept up."""
    name = operation.order["product"]
    if not (batch := stock.batch_with_surplus(book.products[name], operation)):
        return book.left(operation)
    need = book.need(operation.order["id"]) - spare.get(name, 0.0)
    made = whole_units(need / batch) * batch if need > 0 else 0.0
    spare[name] = round(made - need, 9)
    return made


def _fields(book: Book, operation: Operation, spare: dict[str, float]) -> dict[str, Any]:
    order, state = operation.order, book.state
    due = moments.deadline(order, state.zone)
    return {
        "id": operation.id,
        "order": order["id"],
        "operation": operation.name or None,
        "lot": operation.lot.number if operation.lot else None,
        "product": order["product"],
        "quantity": order["quantity"],
        "completed": operation.passed,
        "scrap": operation.report.scrap,
        "to_make": _to_make(book, operation, spare),
        "deadline": None if due is None else moments.local(due, state.zone),
        "metadata": order.get("metadata"),
    }
