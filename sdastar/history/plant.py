"""A plant as its tables state it, for a log's fits to be written into."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from sdastar.history.hours import closed_hours, spans_of, spells_of
from sdastar.history.records import Data, Log, Note
from sdastar.schema.hours import Span


@dataclass
class Plant:
    """Its parts are those of a problem, as JSON. A fit changes them in place."""

    log: Log
    unit: int  # the seconds in the problem's unit of time
    zone: ZoneInfo
    products: dict[str, Data]
    orders: list[Data]
    changeovers: list[Data]
    machines: dict[str, Data]  # none in a plant of one machine without a name
    every_machine: Data  # the fields that a machine has unless it has its own
    speeds: Mapping[str, float]  # by machine: its stated run times are divided by this
    anywhere: set[str]  # products that are stated to run on all machines
    yield_found: str | None
    spread: float  # the sd ÷ mean that was assumed for times stated as one number
    notes: list[Note] = field(default_factory=list)
    _closed: dict[str, list[Span]] = field(default_factory=dict)

    def say(self, code: str, message: str, *names: str) -> None:
        self.notes.append(Note(code, message, names))

    def leave_out(self, rows: list[int], why: str) -> None:
        if rows:
            self.notes.append(Note("rows_left_out", why, rows=tuple(rows)))

    def calendar_of(self, machine: str) -> Data:
        return dict((self.every_machine | self.machines.get(machine, {})).get("calendar") or {})

    def closed_of(self, machine: str) -> list[Span]:
        """Over the time of the log. Holidays alone do not say at what hour a day off begins."""
        calendar = self.calendar_of(machine)
        if (key := repr(calendar)) not in self._closed:
            spans = spans_of(spells_of(self.log)) if "shifts" in calendar else []
            found = spans and closed_hours(calendar, self.zone, spans[0][0], spans[-1][1])
            self._closed[key] = found
        return self._closed[key]
