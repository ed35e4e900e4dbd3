"""How the dates of whole plans would have held, from several mornings of a log.

For each morning, the plant is imported as it was known then. Each machine gets the sequence and
quantities that it went on to run, and the evaluator's dates are compared with the real ends.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, ConfigDict

from sdastar.api import evaluate
from sdastar.history.hours import closed_hours, spans_of, spells_of, usual_shifts
from sdastar.history.records import (
    DAY,
    HOUR,
    Data,
    Log,
    Moment,
    Spell,
    grouped,
    local_time,
    moment_of,
)
from sdastar.history.replay import Replay
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.machine import DEFAULT_ID
from sdastar.schema.moments import SECONDS
from sdastar.schema.problem import Problem

LEVELS = (0.05, 0.5, 0.9, 0.95)
HORIZONS = (0, 3, 7, 14, 28)  # days from the morning to the median date
LEAST_RUNS = 10  # to fit on

_MOST_MORNINGS = 8
_MOST_ROWS = 60_000  # that all mornings together read, so that a long log gets fewer
_LEAST_DAYS = 14  # before the first morning, or half of a shorter log
_CLOSED_DAYS = 60  # of a calendar that a replay needs

# The problem and the log of a morning, given the products that must have times. None if too little
# was known.
KnownAt = Callable[[datetime, list[str]], tuple[Problem, Log] | None]


class _Figures(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Held(_Figures):
    """How some dates held."""

    cases: int
    """The runs, or orders with a routing, that were forecast."""
    under: list[float]
    """The share that ended by its date at each of the `levels`."""
    pinball_loss: float
    """In days, as a mean over the levels. It punishes dates that are too early or too late."""


class Horizon(Held):
    """The cases whose median date was about so far ahead."""

    from_days: int
    """The least days from the morning to the median date."""
    to_days: int
    """The most."""


class Morning(Held):
    """The cases of one morning."""

    start: datetime
    """When the forecasts were made, on the plant's clock."""


class Case(_Figures):
    """One forecast, and what happened. Figures are days from its morning."""

    start: datetime
    """Its morning."""
    order: str
    """As the log names it, if it does."""
    product: str
    """What was made."""
    machine: str
    """Where it ended."""
    dates: list[float]
    """Its date at each of the `levels`."""
    real: float
    """When it really ended."""


class BackTest(_Figures):
    """Dates from the log up to a morning, against the real ends."""

    levels: list[float]
    """The quantiles that were checked."""
    overall: Held
    """All cases of all mornings. A run is a case for each morning that foresaw it."""
    horizons: list[Horizon]
    """By how far ahead the date was."""
    mornings: list[Morning]
    """Each morning that had cases."""
    hours_from_log: bool
    """No table gave working hours, so they are those that the log showed up to each morning."""
    cases: list[Case]
    """Every case."""


def back_test(
    log: Log, unit: int, known_at: KnownAt, orders: list[Data], days: Sequence[date] = ()
) -> BackTest | None:
    """From the mornings of these `days`, or else from some that are spread over the log."""
    log = _with_spans(log, unit)
    if not (spans := spans_of(spells_of(log))):
        return None
    hour, releases = _first_hour(log), _releases(orders)
    mornings = [moment_of(datetime.combine(day, time())) + hour for day in sorted(set(days))]
    cases, hours_from_log = [], False
    for morning in mornings or _mornings(log, hour):
        replay = Replay(log, morning, releases, unit)
        if replay.products and (known := known_at(local_time(morning), replay.products)):
            data = known[0].model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
            machines = data.setdefault("machines", [{}])
            is_open = not any(machine.get("calendar") for machine in machines)
            if is_open and (shifts := usual_shifts(_with_spans(known[1], unit))):
                hours_from_log = True
                for machine in machines:
                    machine["calendar"] = {"shifts": shifts}
            # Of runs that were due after the log ends, it would show only the early ones.
            days_left = (spans[-1][1] - morning) / DAY
            cases += [
                case
                for case in _cases(data, replay, morning, {run.machine for run in log.all_runs})
                if case.dates[1] < HORIZONS[-1] and case.dates[-1] <= days_left
            ]
    return _summary(cases, hours_from_log) if cases else None


def _cases(data: Data, replay: Replay, morning: Moment, named: set[str]) -> Iterator[Case]:
    machines, zone = data["machines"], ZoneInfo(data["timezone"])
    is_unnamed = len(machines) == 1 and named == {""}
    closed = {
        "" if is_unnamed else machine.get("id", DEFAULT_ID): closed_hours(
            machine.get("calendar"),
            zone,
            morning - _CLOSED_DAYS * DAY,
            morning + _CLOSED_DAYS * DAY,
        )
        for machine in machines
    }
    sequences, endings = replay.write(data, closed)
    data |= {"options": {"quantiles": list(LEVELS)}, "time_cost": None, "tools": None}
    problem = Problem.model_validate(data, context={"limits": NO_LIMITS})
    start, unit = local_time(morning), SECONDS[problem.time_unit]
    for order in evaluate(problem, {"sequences": sequences}).orders:
        run, end = endings[order.id]
        first, last = (at.replace(tzinfo=zone).timestamp() for at in (start, local_time(end)))
        yield Case(
            start=start,
            order=run.order,
            product=run.product,
            machine=run.machine,
            dates=[round(it.time * unit / DAY, 4) for it in order.completion.quantiles],
            real=round((last - first) / DAY, 4),
        )


def _releases(orders: list[Data]) -> dict[str, Moment]:
    """By order number, the earliest of its lines."""
    dated = sorted((it for it in orders if "release" in it), key=lambda it: it["release"])
    return {
        it.get("metadata", {}).get("order") or it["id"]: moment_of(
            datetime.fromisoformat(it["release"])
        )
        for it in reversed(dated)
    }


def _with_spans(log: Log, unit: int) -> Log:
    """Where a log has only dates, a machine's rows of a day follow each other from the morning."""
    if spans_of(spells_of(log)):
        return log
    rows = [(r.rows[0], r.machine, s) for r in (*log.setups, *log.all_runs) for s in r.spells]
    rows += [(0, stop.machine, stop.spell) for stop in log.stops]
    free: dict[str, Moment] = {}
    laid: dict[int, Spell] = {}
    for _, machine, spell in sorted(rows, key=lambda row: (row[2].known or 0, row[0])):
        if spell.known:
            begin = max(free.get(machine, 0), (spell.known - 1) // DAY * DAY + 6 * HOUR)
            free[machine] = begin + spell.time * unit
            laid[id(spell)] = spell._replace(span=(begin, free[machine]))
    runs, setups, untimed = (
        [r._replace(spells=tuple(laid.get(id(s), s) for s in r.spells)) for r in records]
        for records in (log.runs, log.setups, log.untimed)
    )
    stops = [stop._replace(spell=laid.get(id(stop.spell), stop.spell)) for stop in log.stops]
    return dataclasses.replace(log, runs=runs, setups=setups, untimed=untimed, stops=stops)


def _first_hour(log: Log) -> float:
    """06:00, or in a log of shifts the beginning of the first: no row may span the morning."""
    spells = (spell for spell in spells_of(log) if log.by_shift)
    begins = (s.span[0] - (s.known - 1) // DAY * DAY for s in spells if s.span and s.known)
    return min(begins, default=6 * HOUR)


def _mornings(log: Log, hour: float) -> list[Moment]:
    """Of days with work, evenly spread."""
    spans = sorted(s.span for run in log.all_runs for s in run.spells if s.span)
    ends = sorted(own[-1][1] for run in log.runs if (own := spans_of(run.spells)))
    if len(ends) <= LEAST_RUNS:
        return []
    begin, end = spans[0][0], ends[-1]
    first = max(min(begin + _LEAST_DAYS * DAY, (begin + end) / 2), ends[LEAST_RUNS - 1])
    last = max(end - 7 * DAY, (first + end) / 2)
    worked = sorted({(at - hour) // DAY * DAY + hour for at, _ in spans})
    days = [morning for morning in worked if first <= morning <= last]
    count = min(max(_MOST_ROWS // len(spans), 2), _MOST_MORNINGS, len(days))
    return [days[round(at)] for at in np.linspace(0, len(days) - 1, count)]


def _summary(cases: list[Case], hours_from_log: bool) -> BackTest:
    return BackTest(
        levels=list(LEVELS),
        overall=_held(cases),
        horizons=[
            Horizon(from_days=low, to_days=high, **vars(_held(own)))
            for low, high in itertools.pairwise(HORIZONS)
            if (own := [case for case in cases if low <= case.dates[1] < high])
        ],
        mornings=[
            Morning(start=start, **vars(_held(own)))
            for start, own in grouped(cases, lambda case: case.start).items()
        ],
        hours_from_log=hours_from_log,
        cases=cases,
    )


def _held(cases: list[Case]) -> Held:
    late = np.array([np.subtract(case.real, case.dates) for case in cases])
    levels = np.array(LEVELS)
    loss = np.maximum(levels * late, (levels - 1) * late).mean()
    return Held(cases=len(cases), under=(late <= 0).mean(axis=0).tolist(), pinball_loss=loss)
