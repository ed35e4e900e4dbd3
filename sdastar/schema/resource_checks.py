"""Faults of crews and lots that only a whole, well-formed problem shows."""

import re
from collections.abc import Iterator

from sdastar.schema import hours
from sdastar.schema.base import Flaw, plan_id, quoted
from sdastar.schema.limits import Limits
from sdastar.schema.routings import Routings

_LOT_NUMBER = re.compile(r"#([1-9][0-9]{0,8})(?=/|\Z)")


def flaws(routings: Routings, limits: Limits) -> Iterator[Flaw]:
    yield from _crew_flaws(routings, limits)
    yield from dict.fromkeys(_scrap_flaws(routings))
    yield from _name_flaws(routings)


def _crew_flaws(routings: Routings, limits: Limits) -> Iterator[Flaw]:
    problem, count = routings.problem, len(routings.entries)
    if problem.crews and count > (most := limits.max_crewed_operations):
        detail = f"The orders have {count:,} operations; with crews, the limit is {most:,}."
        yield Flaw(("crews",), "too_large", detail)
    calendars = {crew.id: crew.calendar for crew in problem.crews}
    for number, machine in enumerate(problem.machines):
        for key in ("setup_crew", "run_crew"):
            theirs = calendars.get(crew := getattr(machine, key))
            if theirs and machine.calendar and not hours.open_share(theirs, machine.calendar):
                detail = (
                    f"The crew {quoted(crew)} and the machine {quoted(machine.id)} have no hours "
                    "in common, so its work would never end. Let their shifts overlap."
                )
                yield Flaw(("machines", number, key), "no_common_hours", detail)


def _scrap_flaws(routings: Routings) -> Iterator[Flaw]:
    products = {name: number for number, name in enumerate(routings.products)}
    for number in routings.min_lots:
        order = routings.problem.orders[number]
        if routings.products[order.product].may_end_short:
            owner = ("orders", number) if order.min_lot else ("products", products[order.product])
            detail = (
                f"The scrap of {quoted(order.product)} is found after the run, so its orders "
                "cannot be split into lots. Leave out min_lot."
            )
            yield Flaw((*owner, "min_lot"), "invalid_value", detail)


def _name_flaws(routings: Routings) -> Iterator[Flaw]:
    """An id such as A#2 may also be that of a lot of the order A."""
    for entry in routings.entries if routings.min_lots else ():
        for found in _LOT_NUMBER.finditer(entry.id):
            name, step = entry.id[: found.start()], entry.id[found.end() + 1 :]
            whole = routings.operation_numbers.get(plan_id(name, step or None))
            if whole is not None and routings.entries[whole].order in routings.min_lots:
                detail = f"{quoted(entry.id)} also names a lot of order {quoted(name)}; rename one."
                yield Flaw(("orders", entry.order, "id"), "duplicate_id", detail)
