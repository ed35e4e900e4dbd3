"""What the ERP's and the planner's requests have in common: entries, and the check of them."""

from dataclasses import dataclass, field

from pydantic import BaseModel

from sdastar.plants import events, replay
from sdastar.plants.journal import Data, Entry
from sdastar.plants.problem import Derived, derive
from sdastar.plants.state import State
from sdastar.schema.base import Place
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.moments import Clock
from sdastar.schema.problem import Problem
from sdastar.schema.reading import pointer, validate


@dataclass
class Change:
    """Entries that have passed their checks, as yet without serial numbers."""

    entries: list[Entry]
    names: events.Names = field(default_factory=dict)  # of the plant after them
    has_new_orders: bool = False
    answer: bytes = b""  # JSON, for a route that does not answer with the plant


def checked(state: State, entries: list[Entry], limits: Limits) -> tuple[Change, Derived]:
    """Raises `InvalidInput` unless the plant has a sound problem after these entries."""
    after = state.copy()
    for entry in entries:
        replay.apply(after, entry)
    derived = derive(after, entries[-1]["at"])
    try:
        validate(Problem, derived.problem, limits)
    except InvalidInput as error:
        raise InvalidInput(_by_id(fault, derived.problem) for fault in error.faults) from None
    has_new_orders = bool(after.orders().keys() - state.orders().keys())
    return Change(entries, events.names(after), has_new_orders), derived


def _by_id(fault: Fault, problem: Data) -> Fault:
    """The caller never saw the derived problem, so a place in its lists would tell nothing."""
    _, table, index, *rest = [*(fault.pointer or "#").split("/"), "", ""]
    if table in ("orders", "products", "machines", "crews") and index.isdecimal():
        place = pointer((table, problem[table][int(index)]["id"]))
        fault.pointer = "/".join([place, *filter(None, rest)])
    return fault


def refused(code: str, place: Place, detail: str) -> InvalidInput:
    return InvalidInput([Fault(code=code, pointer=pointer(place), detail=detail)])


def plain(part: BaseModel) -> Data:
    """As JSON data, with only what was given."""
    return part.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def clock_of(state: State) -> Clock:
    """For moments that are sent as numbers."""
    return Clock(state.unit, state.zone, state.erp.origin)
