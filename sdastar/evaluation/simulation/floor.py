"""Plays a plan through the draws, one operation at a time and all draws at once."""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.routing import Planned, overlap_of
from sdastar.distributions.normal import NO_TIME, just_after
from sdastar.evaluation.simulation import kernels
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.hours import WorkingHours


class Played(NamedTuple):
    """An operation in each draw. `run` is in working time, and for outside work in clock time.

    `time` is what its run takes. The rest are clock times: by `arrival` all its parts have come,
    at `end` its run ends, and at `done` its delay has passed too.
    """

    planned: Planned
    run: kernels.Run
    time: Floats
    arrival: Floats
    end: Floats
    delay: Floats
    done: Floats


class Floor:
    """The machines and orders after the operations that have been played so far.

    `free` is each machine's working time, and `complete` the clock time of each order whose last
    operation has been played. The orders in `unreleased` do not wait for their release.
    """

    def __init__(self, instance: Instance, draws: Draws) -> None:
        self._instance, self._draws = instance, draws
        self.zero = np.zeros(draws.count)
        self.free: dict[int, Floats] = {}
        self.complete: dict[int, Floats] = {}
        self.unreleased: set[int] = set()
        self._hours: dict[int, WorkingHours] = {}
        self._in_progress: dict[int, Played] = {}

    @property
    def overrun(self) -> bool:
        return any(hours.overrun for hours in self._hours.values())

    def hours(self, machine: int) -> WorkingHours:
        if machine not in self._hours:
            self._hours[machine] = WorkingHours(self._instance.machines[machine].calendars)
        return self._hours[machine]

    def free_at(self, machine: int) -> Floats:
        return self.free[machine] if machine in self.free else self._draws.busy(machine)

    def play(self, planned: Planned) -> Played:
        """All that the operation waits for must have been played, or else is passed over."""
        number, machine, step = planned
        earlier = self._in_progress.pop(step.order, None)
        arrival = earlier.done if earlier else self._released(step.order) if step.run else self.zero
        time = self._draws.run(number, step.run, machine) if step.run else self.zero
        if machine is None:
            end = arrival + time
            run = kernels.Run(arrival, arrival, arrival, end, np.ones(len(end), bool))
        else:
            run = self._on_machine(planned, machine, earlier, arrival, time)
            end = self.zero if step.at_once else self._end(machine, run, arrival, time)
            self.free[machine] = run.end
        delay = self.zero
        if self._instance.operations[number].delay != NO_TIME:
            delay = self._draws.delay(number)
        played = Played(planned, run, time, arrival, end, delay, end + delay)
        if number == self._instance.orders[step.order].operations[-1]:
            self.complete[step.order] = played.done
        else:
            self._in_progress[step.order] = played
        return played

    def _released(self, order: int) -> Floats:
        ready = self.zero if order in self.unreleased else self._draws.release(order)
        for component in self._instance.orders[order].components:
            ready = np.maximum(ready, self.complete.get(component, self.zero))
        return ready

    def _on_machine(
        self, planned: Planned, machine: int, earlier: Played | None, arrival: Floats, time: Floats
    ) -> kernels.Run:
        hours, step, count = self.hours(machine), planned.step, len(time)
        overlap = earlier and overlap_of(self._instance, earlier.planned, planned)
        first_parts = self._first_parts(earlier, overlap.head) if earlier and overlap else arrival
        setup = self._draws.setup(planned.number, step.setup, machine) if step.setup else self.zero
        set_up, start, end = np.empty(count), np.empty(count), np.empty(count)
        run = kernels.Run(set_up, hours.working(first_parts), start, end, np.empty(count, bool))
        kernels.run_when_ready(self.free_at(machine), setup, time, run)
        if overlap:
            held = hours.working(arrival) + overlap.tail * time
            np.logical_or(run.waited, held > end, out=run.waited)
            np.maximum(end, held, out=end)
        return run

    def _first_parts(self, earlier: Played, share: float) -> Floats:
        assert earlier.planned.machine is not None
        hours, start = self.hours(earlier.planned.machine), earlier.run.start
        made = hours.ending(start + share * earlier.time)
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
