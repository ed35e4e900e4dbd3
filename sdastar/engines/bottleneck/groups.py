"""Which machines are likely to be a bottleneck, and for which orders. This is only a guess."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from sdastar.core.instance import Instance
from sdastar.engines.bottleneck.lots import Leg
from sdastar.engines.tasks import Working

_WORK_A_VISIT = 3e-5
# A bottleneck seldom takes longer than so many times its mean.
_STRETCH = 1.3


class Visit(NamedTuple):
    """An order at one operation when it is alone, in clock times that are means.

    `work` is the least mean time of its setup and run. From its end, it takes at most `tail` to
    complete the order in most draws.
    """

    leg: Leg
    order: int
    head: float
    end: float
    tail: float
    work: float


class Group(NamedTuple):
    """Machines, with an operation of each order that can go nowhere else.

    In order of deadline, they would queue until `horizon`, and that would cost `promise`.
    """

    promise: float
    machines: tuple[int, ...]
    visits: list[Visit]
    horizon: float


class Groups:
    def __init__(self, instance: Instance, visits: Iterable[Visit], most: int) -> None:
        self._instance = instance
        self._by_machines: dict[tuple[int, ...], list[Visit]] = defaultdict(list)
        for visit in visits:
            if machines := instance.operations[visit.leg.number].machines:
                self._by_machines[machines].append(visit)
        loads = {
            machines: sum(visit.work for visit in own) / len(machines)
            for machines, own in self._by_machines.items()
        }
        self._untried = heapq.nlargest(most, loads, key=loads.__getitem__)

    def next(self, taken: Collection[int], most: int) -> Working[Group | None]:
        """The most promising that has not been given yet, without the `taken` orders."""
        groups = []
        for machines in self._untried:
            visits = self._visits(machines, taken)[:most]
            groups.append(self._queued(machines, visits))
            yield _WORK_A_VISIT * len(visits) + 1e-6 * len(self._by_machines)
        best = max(groups, key=lambda group: group.promise, default=None)
        if not best or best.promise <= 0:
            return None
        self._untried.remove(best.machines)
        return best

    def _visits(self, machines: tuple[int, ...], taken: Collection[int]) -> list[Visit]:
        """The longest of each order, the most urgent first."""
        within, orders = set(machines), self._instance.orders
        visits = (
            v for key, own in self._by_machines.items() if within.issuperset(key) for v in own
        )
        longest = {visit.order: visit for visit in sorted(visits, key=lambda visit: visit.work)}
        return sorted(
            (visit for order, visit in longest.items() if order not in taken),
            key=lambda visit: orders[visit.order].penalty.deadline - visit.tail,
        )

    def _queued(self, machines: tuple[int, ...], visits: list[Visit]) -> Group:
        """A free machine takes the most urgent visit that is there, or else the next to come.

        Those that are less urgent than all whom this makes dearer are left out.
        """
        instance, promise, count, horizon = self._instance, 0.0, 0, 0.0
        free = {number: instance.machines[number].busy.mean for number in machines}
        waiting = dict(enumerate(visits))
        while waiting and free:
            number = min(free, key=free.__getitem__)
            calendar, able = instance.machines[number].calendar, instance.assigned.allowed
            now = calendar.end_of(free[number])
            heads = [
                (max(v.head, now), n) for n, v in waiting.items() if number in able[v.leg.number]
            ]
            if not heads:
                del free[number]
                continue
            start, place = min(heads)
            visit = waiting.pop(place)
            free[number] = float(calendar.working(np.array([start]))[0]) + visit.work
            curve, end = instance.orders[visit.order].penalty, calendar.end_of(free[number])
            horizon = max(horizon, calendar.end_of(_STRETCH * free[number]))
            if (more := curve.at(end + visit.tail) - curve.at(visit.end + visit.tail)) > 0:
                promise, count = promise + more, max(count, place + 1)
        return Group(promise * (count > 1), machines, visits[:count], horizon)
