"""A machine's hours: the ERP's calendar, the planner's stops and overtime, and a breakdown."""

from zoneinfo import ZoneInfo

from sdastar.history.forms import mean_of
from sdastar.plants import moments
from sdastar.plants.journal import Data
from sdastar.plants.state import State
from sdastar.schema.hours import Span, closed_hours, merged, without
from sdastar.schema.machine import Calendar
from sdastar.schema.moments import Clock

# For a machine that has no `breakdowns` to tell.
_USUAL_REPAIR_SECONDS = 3600


def down_until(state: State, machine: Data) -> float | None:
    """When it is expected back, if it is reported down."""
    if not (down := state.position(machine["id"]).down):
        return None
    if down.until is not None:
        return down.until
    if "breakdowns" in machine:
        return down.since + mean_of(machine["breakdowns"]["repair_time"]) * state.unit
    return down.since + _USUAL_REPAIR_SECONDS


def calendar(state: State, machine: Data, since: float, *, with_breakdown: bool = True) -> Data:
    """From a moment on. In a problem overtime beats a closure, so stops are cut out of it here."""
    sent, zone = machine.get("calendar", {}), state.zone

    def to_come(periods: list[Data]) -> list[Data]:
        return [period for period in periods if moments.span(period, zone)[1] > since]

    stops = to_come(machine.get("closed", []))
    if with_breakdown and (until := down_until(state, machine)) is not None and until > since:
        stops.append(moments.period((since, until), zone))
    parts = {
        "shifts": machine.get("shifts", sent.get("shifts")),
        "closed": to_come(sent.get("closed", [])) + stops,
        "extra": less(to_come(sent.get("extra", []) + machine.get("extra", [])), stops, zone),
    }
    return {key: part for key, part in parts.items() if part}


def less(periods: list[Data], holes: list[Data], zone: ZoneInfo) -> list[Data]:
    """A period that no hole touches stays as it was written."""
    if not holes:
        return periods
    gaps = merged(moments.span(hole, zone) for hole in holes)
    left = []
    for period in periods:
        pieces = without([whole := moments.span(period, zone)], gaps)
        left += [period] if pieces == [whole] else [moments.period(it, zone) for it in pieces]
    return left


def open_seconds(state: State, machine: Data, span: Span) -> float:
    """How long the machine's calendar is open in this span."""
    begin, end = span
    length = max(end - begin, 0.0)
    if not length or not (hours := calendar(state, machine, begin, with_breakdown=False)):
        return length
    closed = closed_hours(Calendar.model_validate(hours), Clock(1, state.zone, begin), length)
    return sum(last - first for first, last in without([(0.0, length)], closed))
