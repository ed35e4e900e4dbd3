"""A shop as its peers see it: constant times, in the working time of its one calendar."""

from typing import NamedTuple

import numpy as np

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.routing import Overlap, setup_between


class Task(NamedTuple):
    """`number` is its operation's, and `runs` are by machine.

    The next task may begin `lag` after the share `overlap.head` of this one has passed.
    """

    number: int
    job: int
    runs: dict[int, float]
    lag: float
    overlap: Overlap


class Job(NamedTuple):
    """It pays `flat` if its last task ends after `due`, and `rate` for each unit of time."""

    tasks: list[Task]
    release: float
    due: float
    flat: float
    rate: float


class MeanShop:
    """Every mean is lengthened by the share `padding`. Outside work and delays become lags."""

    def __init__(self, problem: Problem, padding: float = 0.0) -> None:
        self.instance = instance = Instance(problem, padding)
        machines = instance.machines
        if len({id(m.calendars) for m in machines}) > 1 or any(
            o.components for o in instance.orders
        ):
            raise SystemExit("The peers know only one calendar, and no components.")
        self._calendar, self._open = machines[0].calendar, machines[0].calendars.open_share
        self.jobs: list[Job] = []
        for order in range(len(instance.orders)):
            self._add(order)
        self.tasks = [task for job in self.jobs for task in job.tasks]

    def setup(self, machine: int, old: Task | None, new: Task) -> float:
        found, operations = self.instance.machines[machine], self.instance.operations
        process = operations[old.number].process if old else found.initial
        time, _ = setup_between(found, process, operations[new.number].process)
        return time.mean if time else 0.0

    def _add(self, order: int) -> None:
        instance, given, tasks = self.instance, self.instance.orders[order], []
        release, due = self._calendar.working(np.array([given.release, given.penalty.deadline]))
        for number in given.operations:
            operation, units = instance.operations[number], instance.assigned.units(number)
            if units and operation.outside:
                # Most outside work falls within the week, so weekends are left out.
                away = instance.outside_time(operation.process, units).mean * min(
                    self._open * 7 / 5, 1
                )
                if tasks:
                    tasks[-1] = tasks[-1]._replace(lag=tasks[-1].lag + away, overlap=Overlap(1, 1))
                release += 0.0 if tasks else away
            elif units:
                runs = {
                    m: instance.machines[m].run(operation.process, units).mean
                    for m in operation.machines
                }
                overlap = Overlap.of(operation.transfer_quantity or units, units, units)
                tasks.append(Task(number, len(self.jobs), runs, operation.delay.mean, overlap))
        if tasks:
            flat, rate = sum(given.penalty.amounts), given.penalty.rate / self._open
            self.jobs.append(Job(tasks, release, due - tasks[-1].lag, flat, rate))
