"""The times that a plan's steps show.

They are mean working times. But means on two calendars can cross, and a mean can fall into hours in
which the crew is away or busy. So the plan is played once more with every time at its mean, and
each wait lasting at least until its mean end. That is a timetable that the floor could keep.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.routing import Planned
from sdastar.evaluation.figures import MeanTimes, MeanWaits
from sdastar.evaluation.simulation.crews import timetable
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.events import MOMENTS
from sdastar.evaluation.simulation.floor import Floor, Played

_MOMENTS = list(MOMENTS.names or ())


class Timetable:
    def __init__(self, instance: Instance, floor: Floor, planned: Sequence[Planned]) -> None:
        self._instance, self._floor, self._planned = instance, floor, planned
        self._earliest: list[list[float]] = []
        self._on: dict[int, list[int]] = {}

    def add(self, played: Played, mean: Callable[[Floats], float]) -> None:
        """For each of the planned operations in turn."""
        held, run = played.held, played.run
        free, there, begun, set_up, ready, start = map(
            mean, (held.free, held.there, held.begun, run.set_up, held.ready, run.start)
        )
        if (machine := played.planned.machine) is None:
            set_up = 0.0
        elif not played.planned.step.at_once:
            self._on.setdefault(machine, []).append(len(self._earliest))
        waits = (free, there), (there, begun), (0.0, 0.0), (set_up, ready), (ready, start)
        ends = [end if end > begin + 1e-9 * end else 0.0 for begin, end in waits]
        self._earliest.append([*ends, mean(run.end) if run.waited.any() else 0.0])

    def shown(self, draws: Draws) -> Iterator[tuple[MeanTimes, MeanWaits]]:
        earliest = np.array(self._earliest).reshape(-1, len(_MOMENTS))
        for machine, own in self._on.items():
            earliest[own] = self._converted(self._floor.hours(machine).ending, earliest[own])
        played = timetable(self._instance, self._planned, draws, earliest.view(MOMENTS)[:, 0])
        moments = np.column_stack([played[name] for name in ("there", *_MOMENTS)])
        for machine, own in self._on.items():
            moments[own] = self._converted(self._floor.hours(machine).working, moments[own])
            moments[own, 0] = [self._instance.machines[machine].busy.mean, *moments[own[:-1], -1]]
        in_order = np.maximum.accumulate(moments, axis=1).tolist()
        for each, (free, there, begun, set_up, ready, start, end) in zip(
            self._planned, in_order, strict=True
        ):
            if each.machine is None:
                free = there = begun = set_up = ready = start
            yield MeanTimes(free, set_up, start, end), MeanWaits(there, begun, ready)

    @staticmethod
    def _converted(convert: Callable[[Floats], Floats], times: Floats) -> Floats:
        return convert(times.ravel()).reshape(times.shape)
