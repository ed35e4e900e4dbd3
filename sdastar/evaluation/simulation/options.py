"""Plans that put one more order into a plan, from the most urgent to the most patient."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.floor import Floor


class Insertions:
    """The plans may have cycles, and may repeat."""

    def __init__(self, instance: Instance, others: Plan, order: int, draws: Draws) -> None:
        self._instance, self._others, self._order = instance, others, order
        self._started = others.start_quantities.get(order)
        own, assigned = instance.orders[order].operations, instance.assigned
        self._listed = [number for number in own if assigned.is_listed(number, self._started)]
        # Mean clock times of the other operations.
        self._starts: dict[int, float] = {}
        self._ends: dict[int, float] = {}
        floor = Floor(instance, draws)
        for each in routing.planned(instance, others, {order}):
            played = floor.play(each)
            self._ends[each.number] = end = float(played.end.mean())
            self._starts[each.number] = end - float(played.time.mean())
        ready = [floor.complete.get(n, floor.zero) for n in instance.orders[order].components]
        self._ready = float(np.max([draws.release(order), *ready], axis=0).mean())

    def plans(self, most: int) -> Iterator[Plan]:
        """All of them if they are few enough."""
        allowed = (self._instance.allowed_positions(self._others, n) for n in self._listed)
        if math.prod(sum(map(len, places.values())) for places in allowed) <= most:
            return self._every(self._others, self._listed)
        span = max(max(self._ends.values(), default=0.0) - self._ready, 0.0)
        waits = [*(span * np.linspace(0, 1, max(most // 2, 2)) ** 2)[:-1].tolist(), math.inf]
        at_first = (self._greedy(wait, 0.0) for wait in waits)
        at_each = (self._greedy(0.0, wait / len(self._listed)) for wait in waits)
        return itertools.chain(at_first, at_each, self._ahead_of_all(self._others, self._listed))

    def _every(self, plan: Plan, rest: list[int]) -> Iterator[Plan]:
        if not rest:
            yield plan
            return
        for machine, positions in self._instance.allowed_positions(plan, rest[0]).items():
            for position in positions:
                yield from self._every(plan.with_operation(rest[0], machine, position), rest[1:])

    def _ahead_of_all(self, plan: Plan, rest: list[int]) -> Iterator[Plan]:
        """Where others wait for this order, the later places may all make cycles."""
        for number in reversed(rest):
            machine, positions = next(iter(self._instance.allowed_positions(plan, number).items()))
            plan = plan.with_operation(number, machine, positions[0])
        yield plan

    def _greedy(self, first_wait: float, each_wait: float) -> Plan:
        """Each operation lets those go first that start within a wait of its own arrival."""
        instance, plan, ready = self._instance, self._others, self._ready + first_wait
        for number in instance.orders[self._order].operations:
            operation = instance.operations[number]
            units = instance.assigned.units(number, self._started)
            if number in self._listed:
                places = instance.allowed_positions(plan, number).items()
                ends = (self._place(plan, number, *place, ready + each_wait) for place in places)
                ready, _, machine, position = min(ends)
                plan = plan.with_operation(number, machine, position)
            elif units:
                ready += instance.outside_time(operation.process, units).mean
            ready += operation.delay.mean if units else 0.0
        return plan

    def _place(
        self, plan: Plan, number: int, machine: int, positions: range, ready: float
    ) -> tuple[float, float, int, int]:
        """The mean end, that of the operation before, the machine and the position."""
        sequence, found = plan.sequences[machine], self._instance.machines[machine]
        starts = list(itertools.accumulate((self._starts.get(n, 0.0) for n in sequence), max))
        own = [place + 1 for place, each in enumerate(sequence) if each in self._listed]
        position = min(max(bisect_left(starts, ready), positions[0], *own), positions[-1])
        free = max((self._ends.get(each, 0.0) for each in sequence[:position]), default=0.0)
        if math.isinf(ready):
            return ready, free, machine, position
        work, start = found.longest_run(number).mean, max(ready, free, found.busy.mean)
        calendar = found.calendars.covering(work, start)
        return (
            calendar.end_of(calendar.working(np.array([start]))[0] + work),
            free,
            machine,
            position,
        )
