"""Forward loading, as an ERP system plans: by deadline, each operation where it ends first.

An operation goes into a gap if it fits there on mean times, and otherwise last. It gets a moving
tool after all that were loaded before it. Crews are left out, and no order is split.
"""

import heapq
import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from sdastar.core import routing
from sdastar.core.calendar import Calendar
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.engines.tasks import Working
from sdastar.schema import precedence

_WORK_PER_TRIAL, _OPERATIONS_A_SLICE = 2e-5, 50


class _Tool(NamedTuple):
    """Where a moving tool is, the clock time at which it is `free`, and its mean `move` time."""

    machine: int | None = None
    free: float = 0.0
    move: float = 0.0


class _Load:
    """A machine's list so far, with the mean working times at which its runs start and end."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.calendar = machine, machine.calendars.covering(0.0)
        self.sequence: list[int] = []
        self._processes, self._starts, self._ends = [machine.initial], [0.0], [machine.busy.mean]

    @property
    def is_open(self) -> bool:
        return len(self.sequence) >= len(self.machine.fixed)

    def place(
        self, number: int, units: float, arrival: float, tool: _Tool
    ) -> tuple[float, int, float, float]:
        """The clock time at which it would end, its position, and its working start and end."""
        machine, process = self.machine, self.machine.plant.operations[number].process
        run = machine.run(process, units).mean if units else 0.0
        moves = tool.machine not in (None, machine.number)
        times = np.array([arrival, tool.free + tool.move * moves])
        ready, there = self._covering(0.0, times.max()).working(times).tolist()
        first = bisect_right(self._ends, max(ready, there) * (1 + 1e-9) + 1e-9, 1) - 1
        position = max(first, min(len(machine.fixed), len(self.sequence)))
        while True:
            setup = self._setup(self._processes[position], process, moves)
            start = max(ready, max(self._ends[position], there) + setup)
            if position == len(self.sequence):
                break
            room = self._starts[position + 1] - start - run
            if room >= 0 and room >= self._setup(process, self._processes[position + 1]):
                break
            position += 1
        return (
            max(self._covering(start + run, 0.0).end_of(start + run), arrival, tool.free),
            position,
            start,
            start + run,
        )

    def add(self, number: int, position: int, start: float, end: float) -> None:
        self.sequence.insert(position, number)
        self._processes.insert(position + 1, self.machine.plant.operations[number].process)
        self._starts.insert(position + 1, start)
        self._ends.insert(position + 1, end)

    def _setup(self, old: int, new: int, moved: bool = False) -> float:
        between = routing.setup_with_moved_tool if moved else routing.setup_between
        setup, _ = between(self.machine, old, new)
        return setup.mean if setup else 0.0

    def _covering(self, work: float, clock: float) -> Calendar:
        if max(work, clock) > self.calendar.horizon:
            self.calendar = self.machine.calendars.covering(2 * max(work, clock))
        return self.calendar


def deadlines(instance: Instance) -> list[float]:
    """A component is due no later than the orders that wait for it."""
    orders = instance.orders
    due = [order.penalty.deadline for order in orders]
    for number in reversed(precedence.in_order([order.components for order in orders])):
        for component in orders[number].components:
            due[component] = min(due[component], due[number])
    return due


def forward_loaded(instance: Instance) -> Working[Plan]:
    """Fixed operations go as soon as they can. Others wait until a machine has done those."""
    operations, assigned, due = instance.operations, instance.assigned, deadlines(instance)
    loads = [_Load(machine) for machine in instance.machines]
    waits_for = precedence.with_lists(instance.parts_from, assigned.fixed)
    waiting, followers = [len(each) for each in waits_for], [list[int]() for _ in waits_for]
    for number, earlier in enumerate(waits_for):
        for each in earlier:
            followers[each].append(number)

    def priority(number: int) -> tuple[float, int]:
        return -math.inf if number in assigned.fixed_on else due[operations[number].order], number

    ready = sorted(priority(number) for number, count in enumerate(waiting) if not count)
    done, held, holders, trials = [0.0] * len(operations), [], dict[int | None, int](), 0
    tools = [_Tool(tool.home, 0.0, tool.move_time.mean) for tool in instance.tools]
    users = [list[int]() for _ in tools]
    while ready:
        _, number = entry = heapq.heappop(ready)
        operation, units = operations[number], assigned.units(number)
        order = instance.orders[operation.order]
        end = max((done[each] for each in instance.parts_from[number]), default=0.0)
        end = max(end, order.release + order.release_delay.mean) if units else end
        if assigned.is_listed(number):
            machines = (
                [holders[operation.tool]] if operation.tool in holders else operation.machines
            )
            choices = [m for m in machines if loads[m].is_open or number in assigned.fixed_on]
            if not choices:
                held.append(entry)
                continue
            moving = operation.moving_tool if units else None
            tool = _Tool() if moving is None else tools[moving]
            (end, position, start, finish), machine = min(
                (loads[m].place(number, units, end, tool), m) for m in choices
            )
            if moving is not None:
                tools[moving] = tool._replace(machine=machine, free=end)
                users[moving].append(number)
            loads[machine].add(number, position, start, finish)
            holders |= {} if operation.tool is None else {operation.tool: machine}
            trials += len(choices)
            while held and number in assigned.fixed_on:
                heapq.heappush(ready, held.pop())
        elif units:
            end += instance.outside_time(operation.process, units).mean
        done[number] = end + (operation.delay.mean if units else 0.0)
        for follower in followers[number]:
            waiting[follower] -= 1
            if not waiting[follower]:
                heapq.heappush(ready, priority(follower))
        if not number % _OPERATIONS_A_SLICE:
            yield _WORK_PER_TRIAL * trials
            trials = 0
    plan = Plan.of(load.sequence for load in loads)._replace(tools=tuple(map(tuple, users)))
    return instance.with_running_first(plan)
