"""A plan as jobs for `events`: how long they wait for their crews, and a timetable on means."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core.instance import Instance
from sdastar.core.routing import Planned, overlap_of
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.events import JOB, NONE, RUN, SETUP, EventFloor
from sdastar.evaluation.timing import Late, check, never
from sdastar.kernels.jit import Record, Records, records

# So many draws are played at a time, which keeps their times in the cache.
_CHUNK = 32
# Beyond so many times in all, they are kept in single precision.
_MOST_DOUBLES = 2**24

Waits = Mapping[tuple[int, int], Floats]


def crew_waits(
    instance: Instance, planned: Sequence[Planned], draws: Draws, late: Late = never
) -> Waits:
    """By operation and kind of task, how long it waits for a member, in the hours of both."""
    if not instance.has_scarce_crew:
        return {}
    jobs = _Jobs(instance, planned, draws)
    is_small = len(jobs.rows) * draws.count <= _MOST_DOUBLES
    table = np.empty((len(jobs.rows), draws.count), float if is_small else np.float32)
    for row, (_, draw) in zip(table, jobs.rows, strict=True):
        row[:] = draw()
    waits = np.zeros((len(table), _CHUNK))
    for begin in range(0, draws.count, _CHUNK):
        check(late)
        times = table[:, begin : begin + _CHUNK]
        jobs.floor.play(np.ascontiguousarray(times, float), waits)
        times[:] = waits[:, : times.shape[1]]
    return {task: table[row] for task, row in jobs.crewed.items()}


def timetable(
    instance: Instance, planned: Sequence[Planned], draws: Draws, earliest: Records
) -> Records:
    """Each operation's moments if every time takes its mean, and none is before `earliest`."""
    jobs = _Jobs(instance, planned, draws)
    jobs.floor.events.earliest[:] = earliest
    means = np.array([[mean] for mean, _ in jobs.rows])
    jobs.floor.play(means, np.zeros_like(means))
    return jobs.floor.events.progress


class _Jobs:
    """Job n is `planned[n]`. `rows` has each time's mean, and the way to draw it.

    `crewed` has the row of each task that needs a scarce crew.
    """

    def __init__(self, instance: Instance, planned: Sequence[Planned], draws: Draws) -> None:
        self._instance, self._planned, self._draws = instance, planned, draws
        self.rows: list[tuple[float, Callable[[], Floats | float]]] = [(0.0, float)]
        self.crewed: dict[tuple[int, int], int] = {}
        self._jobs = jobs = records(len(planned), JOB)
        for name in ("before", "after", "tool_before", "tool_after", "head", "tail"):
            jobs[name] = NONE
        self._link_lists()
        neighbours = self._link_routings()
        for job, each in zip(jobs, planned, strict=True):
            self._describe(job, each)
        self.floor = EventFloor(instance, jobs, neighbours)

    def _link_lists(self) -> None:
        on_machine, with_tool = defaultdict(list), defaultdict(list)
        for index, (number, machine, step, _) in enumerate(self._planned):
            if machine is not None and not step.at_once:
                on_machine[machine].append(index)
            if step.run and (tool := self._instance.operation(number).moving_tool) is not None:
                with_tool[tool].append(index)
        for prefix, lists in (("", on_machine), ("tool_", with_tool)):
            for own in lists.values():
                self._jobs[f"{prefix}before"][own[1:]] = own[:-1]
                self._jobs[f"{prefix}after"][own[:-1]] = own[1:]

    def _link_routings(self) -> Ints:
        instance, planned, jobs = self._instance, self._planned, self._jobs
        latest: dict[int, dict[int, int]] = defaultdict(dict)
        sources, followers = [], [list[int]() for _ in planned]
        for index, each in enumerate(planned):
            order, lot = each.step.order, each.number // len(instance.operations)
            if (earlier := latest[order].get(lot)) is not None:
                sources.append([earlier])
                if overlap := overlap_of(instance, planned[earlier], each):
                    jobs["head"][earlier], jobs["tail"][index] = overlap
            else:
                given = instance.orders[order]
                components = given.components if each.step.run else ()
                sources.append([last for other in components for last in latest[other].values()])
                release = given.release + given.release_delay.mean if each.step.run else 0.0
                jobs["release"][index] = self._row(release, partial(self._draws.release, order))
            if not each.step.at_once:
                latest[order][lot] = index
            for source in sources[-1]:
                followers[source].append(index)
        lists = [own for both in zip(sources, followers, strict=True) for own in both]
        ends = np.cumsum([0, *map(len, lists)])
        jobs["first_source"], jobs["end_source"] = ends[:-1:2], ends[1::2]
        jobs["end_follower"] = ends[2::2]
        return np.array([each for own in lists for each in own], np.int64)

    def _describe(self, job: Record, planned: Planned) -> None:
        (number, machine, step, tool_from), draws = planned, self._draws
        operation, is_listed = self._instance.operation(number), not step.at_once
        job["machine"] = (
            machine if machine is not None and is_listed else len(self._instance.machines)
        )
        job["delay"] = self._row(operation.delay.mean, partial(draws.delay, number))
        if machine is not None and is_listed and job["before"] == NONE:
            busy = self._instance.machines[machine].busy
            job["busy"] = self._row(busy.mean, partial(draws.busy, machine))
        if tool_from is not None and operation.moving_tool is not None:
            move = self._instance.tools[operation.moving_tool].move_time
            job["tool_moves"], job["move"] = True, self._row(move.mean, partial(draws.move, number))
        if step.setup and step.setup.mean:
            draw = partial(draws.setup, number, step.setup, machine)
            job["has_setup"], job["setup"] = True, self._task(planned, SETUP, step.setup.mean, draw)
        if step.run:
            draw = partial(draws.run, number, step.run, machine)
            job["has_run"], job["run"] = True, self._task(planned, RUN, step.run.mean, draw)

    def _task(self, planned: Planned, kind: int, mean: float, draw: Callable[[], Floats]) -> int:
        """Even one that takes no time needs a row, for its wait."""
        if planned.machine is not None and self._instance.staffing[planned.machine][kind].is_scarce:
            self.crewed[planned.number, kind] = len(self.rows)
        self.rows.append((mean, draw))
        return len(self.rows) - 1

    def _row(self, mean: float, draw: Callable[[], Floats]) -> int:
        if not mean:
            return 0
        self.rows.append((mean, draw))
        return len(self.rows) - 1
