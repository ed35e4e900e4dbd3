"""Plays a plan through the draws, one operation at a time and all draws at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendars
from sdastar.core.instance import Instance
from sdastar.core.routing import Planned, overlap_of
from sdastar.distributions.normal import NO_TIME, just_after
from sdastar.evaluation.simulation import kernels
from sdastar.evaluation.simulation.crews import Waits, crew_waits
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.events import RUN, SETUP
from sdastar.evaluation.simulation.hours import CrewHours, WorkingHours
from sdastar.evaluation.timing import Late, never


class Held(NamedTuple):
    """How tools and crews held an operation up, in its machine's working time.

    The machine was `free`, its tool was `there`, and the setup was `begun`. At `ready` the run
    lacked nothing but an operator. The last two are all that it lost to each crew, pauses included.
    """

    free: Floats
    there: Floats
    begun: Floats
    ready: Floats
    by_setter: Floats
    by_operator: Floats


class Played(NamedTuple):
    """An operation in each draw. `run` is in working time, and for outside work in clock time.

    `time` is what its run takes. The rest are clock times: by `arrival` all its parts have come,
    at `end` its run ends, and at `done` its delay has passed too.
    """

    planned: Planned
    run: kernels.Run
    held: Held
    time: Floats
    arrival: Floats
    end: Floats
    delay: Floats
    done: Floats


class Floor:
    """The machines and orders after the operations that have been played so far.

    `free` is each machine's working time, and `complete` the clock time of each order whose last
    operation has been played. The orders in `unreleased` do not wait for their release. Crews keep
    their hours, but work waits for a member only as long as `waits` says.
    """

    def __init__(self, instance: Instance, draws: Draws, waits: Waits | None = None) -> None:
        self._instance, self._draws, self._waits = instance, draws, waits or {}
        self.zero = np.zeros(draws.count)
        self.free: dict[int, Floats] = {}
        self.complete: dict[int, Floats] = {}
        self.unreleased: set[int] = set()
        self._hours: dict[Calendars, WorkingHours] = {}
        self._in_progress: dict[tuple[int, int], Played] = {}
        self._tool_free: dict[int | None, Floats] = {}

    @classmethod
    def for_plan(
        cls, instance: Instance, planned: Sequence[Planned], draws: Draws, late: Late = never
    ) -> "Floor":
        """With the waits for crews that these operations have, if they are all played."""
        return cls(instance, draws, crew_waits(instance, planned, draws, late))

    @property
    def overrun(self) -> bool:
        return any(hours.overrun for hours in self._hours.values())

    def hours(self, machine: int) -> WorkingHours:
        return self._hours_of(self._instance.machines[machine].calendars)

    def free_at(self, machine: int) -> Floats:
        return self.free[machine] if machine in self.free else self._draws.busy(machine)

    def play(self, planned: Planned) -> Played:
        """All that the operation waits for must have been played, or else is passed over."""
        (number, machine, step, _), instance = planned, self._instance
        lot, unsplit = divmod(number, len(instance.operations))
        operation, earlier = (
            instance.operations[unsplit],
            self._in_progress.pop((step.order, lot), None),
        )
        arrival = earlier.done if earlier else self._released(step.order) if step.run else self.zero
        time = self._draws.run(number, step.run, machine) if step.run else self.zero
        if machine is None:
            end, held = (
                arrival + time,
                Held(arrival, arrival, arrival, arrival, self.zero, self.zero),
            )
            run = kernels.Run(arrival, arrival, arrival, end, np.ones(len(end), bool))
        else:
            run, held = self._on_machine(planned, machine, earlier, arrival, time)
            end = self.zero if step.at_once else self._end(machine, run, arrival, time)
            self.free[machine] = run.end
        if step.run:
            self._tool_free[operation.moving_tool] = end
        delay = self.zero if operation.delay == NO_TIME else self._draws.delay(number)
        played = Played(planned, run, held, time, arrival, end, delay, end + delay)
        if unsplit != instance.orders[step.order].operations[-1]:
            self._in_progress[step.order, lot] = played
        elif step.order in self.complete:
            self.complete[step.order] = np.maximum(self.complete[step.order], played.done)
        else:
            self.complete[step.order] = played.done
        return played

    def _hours_of(self, calendars: Calendars) -> WorkingHours:
        if calendars not in self._hours:
            self._hours[calendars] = WorkingHours(calendars)
        return self._hours[calendars]

    def _crew_hours(self, machine: int, kind: int) -> CrewHours:
        shared = self._instance.staffing[machine][kind].calendars
        return CrewHours(self.hours(machine), self._hours_of(shared))

    def _released(self, order: int) -> Floats:
        ready = self.zero if order in self.unreleased else self._draws.release(order)
        for component in self._instance.orders[order].components:
            ready = np.maximum(ready, self.complete.get(component, self.zero))
        return ready

    def _on_machine(
        self, planned: Planned, machine: int, earlier: Played | None, arrival: Floats, time: Floats
    ) -> tuple[kernels.Run, Held]:
        hours, step, count = self.hours(machine), planned.step, len(time)
        overlap = earlier and overlap_of(self._instance, earlier.planned, planned)
        first_parts = self._first_parts(earlier, overlap.head) if earlier and overlap else arrival
        setup = self._draws.setup(planned.number, step.setup, machine) if step.setup else self.zero
        setters, operators = self._instance.staffing[machine]
        free = self.free_at(machine)
        begun = there = free if planned.tool_from is None else self._with_tool(planned, hours, free)
        by_setter = by_operator = self.zero
        if setters.crew is not None and step.setup and step.setup.mean:
            begun, set_up = self._with_crew(planned.number, machine, SETUP, there, setup)
            setup, by_setter = set_up - there, set_up - there - setup
        set_up, start, end = np.empty(count), np.empty(count), np.empty(count)
        run = kernels.Run(set_up, hours.working(first_parts), start, end, np.empty(count, bool))
        kernels.run_when_ready(there, setup, time, run)
        if operators.crew is not None and step.run:
            advancing, ended = self._with_crew(planned.number, machine, RUN, start, time)
            run, by_operator = run._replace(start=advancing, end=ended), ended - end
        if overlap:
            shared = self._crew_hours(machine, RUN)
            least = shared.ending(shared.working(hours.working(arrival)) + overlap.tail * time)
            np.logical_or(run.waited, least > run.end, out=run.waited)
            np.maximum(run.end, least, out=run.end)
        return run, Held(free, there, begun, start, by_setter, by_operator)

    def _with_tool(self, planned: Planned, hours: WorkingHours, free: Floats) -> Floats:
        left = self._tool_free.get(self._instance.operation(planned.number).moving_tool, self.zero)
        return np.maximum(free, hours.working(left + self._draws.move(planned.number)))

    def _with_crew(
        self, number: int, machine: int, kind: int, asked: Floats, time: Floats
    ) -> tuple[Floats, Floats]:
        """When the work first advances, and when it ends."""
        shared = self._crew_hours(machine, kind)
        begin = shared.working(asked) + self._waits.get((number, kind), 0.0)
        start = shared.beginning(begin)
        return start, np.maximum(shared.ending(begin + time), start)

    def _first_parts(self, earlier: Played, share: float) -> Floats:
        assert earlier.planned.machine is not None
        hours, start = self.hours(earlier.planned.machine), earlier.run.start
        shared = self._crew_hours(earlier.planned.machine, RUN)
        made = hours.ending(shared.ending(shared.working(start) + share * earlier.time))
        return np.minimum(np.maximum(made, hours.beginning(start)), earlier.end) + earlier.delay

    def _end(self, machine: int, run: kernels.Run, arrival: Floats, time: Floats) -> Floats:
        hours = self.hours(machine)
        end = hours.ending(run.end)
        # A run that takes no time, and whose parts come in closed hours, ends at the next opening.
        if len(hours.calendar) and kernels.extremes(time)[0] < 1e-6:
            early = just_after(end) < arrival
            run.end[early] = just_after(just_after(run.end[early]))
            end = hours.ending(run.end)
        return end
