"""Whether the floor could keep a timetable. It shares no code with the simulator."""

import itertools
from collections import defaultdict
from typing import NamedTuple

from tests.library.shop.twin import Hours, home

_SLACK = 1e-5


class Work(NamedTuple):
    """A `setup` or a `run` in clock times. It needs `time` in open hours.

    `move` is how long its tool would take to come from another machine.
    """

    name: str
    kind: str
    machine: str
    tool: str | None
    begin: float
    end: float
    time: float
    move: float


class Checker:
    def __init__(self, data):
        self._tools = {tool["id"]: home(data, tool) for tool in data.get("tools", ())}
        self._crews = {crew["id"]: crew for crew in data.get("crews", ())}
        self._crew_of, self._hours = {}, {}
        for machine, kind in itertools.product(data["machines"], ("setup", "run")):
            crew = self._crew_of[machine["id"], kind] = machine.get(f"{kind}_crew")
            self._hours[machine["id"], kind] = Hours(data, machine, self._crews.get(crew, {}))

    def faults(self, works):
        works = sorted(works, key=lambda work: (work.begin + work.end, work.kind == "run"))
        by_machine, by_crew = defaultdict(list), defaultdict(list)
        for work in works:
            by_machine[work.machine].append(work)
            by_crew[self._crew_of[work.machine, work.kind]].append(work)
            yield from self._out_of_hours(work)
        for machine, own in by_machine.items():
            yield from _crowded(f"machine {machine}", own, 1)
        for name, crew in self._crews.items():
            yield from _crowded(f"crew {name}", by_crew[name], crew.get("count", 1))
        for tool in self._tools:
            yield from self._misplaced(tool, [work for work in works if work.tool == tool])

    def _out_of_hours(self, work):
        spans = self._hours[work.machine, work.kind].spans
        shared = sum(max(min(end, work.end) - max(begin, work.begin), 0) for begin, end in spans)
        is_open = all(
            any(begin - _SLACK <= moment <= end + _SLACK for begin, end in spans)
            for moment in (work.begin, work.end)
        )
        if work.time and not (is_open and shared >= work.time - _SLACK):
            yield f"the {work.kind} of {work.name} is out of hours"

    def _misplaced(self, tool, works):
        """A tool is held from the start of a setup to the end of its run."""
        place, free, holder = self._tools[tool], 0.0, None
        for work in works:
            if holder not in (None, work.name):
                yield f"{work.name} takes the tool {tool} from {holder}"
            elif work.begin < free - _SLACK:
                yield f"{work.name} has the tool {tool} while it is in use"
            elif place not in (None, work.machine) and work.begin < free + work.move - _SLACK:
                yield f"{work.name} has the tool {tool} before it can have come"
            place, free = work.machine, work.end
            holder = work.name if work.kind == "setup" else None


def _crowded(who, works, most):
    for work in works:
        moment = work.begin + _SLACK
        if sum(other.begin <= moment < other.end for other in works) > most:
            yield f"{who} has too much work at {work.begin:g}"
