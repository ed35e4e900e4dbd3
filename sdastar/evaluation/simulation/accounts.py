"""Where each order's time goes, from time 0 to its completion.

At its first operation, an order is charged with all that the machine does from time 0 on. At each
later one, it is charged from the arrival of its parts. How long it then queues is measured in the
draws. What the machine does meanwhile is read from the machine's timeline at mean times.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.evaluation.figures import MeanTimes
from sdastar.schema.result import TimeSpent

_PARTS = "busy", "other_runs", "setups", "repairs", "waiting", "own_run", "closed", "outside"
_BUSY, _OTHER_RUNS, _SETUPS, _REPAIRS, _WAITING, _OWN_RUN, _CLOSED, _OUTSIDE = np.eye(len(_PARTS))


class Stay(NamedTuple):
    """An order at one operation, as means, from time 0 or from the arrival of all its parts.

    It lasts `clock` time, of which `working` is open, and of that `own` is its own run.
    """

    clock: float
    working: float
    own: float
    delay: float


class _Timeline:
    """How much of each part a machine has spent by each of its mean working times."""

    def __init__(self, machine: Machine, busy: float) -> None:
        self.running = 1 / (1 + machine.breakdown_rate * machine.repair.mean)
        self._times, self._sums = [0.0, busy], [0 * _BUSY, busy * _BUSY]

    def add(self, time: float, part: Floats) -> None:
        self._times.append(self._times[-1] + time)
        self._sums.append(self._sums[-1] + time * part)

    def last(self, time: float) -> Floats:
        """The parts of the latest stretch of this length. Any excess counts as a wait."""
        begin = self._times[-1] - time
        if begin <= 0:
            return self._sums[-1] - begin * _WAITING
        after = bisect_left(self._times, begin)
        share = (self._times[after] - begin) / (self._times[after] - self._times[after - 1])
        before = self._sums[after] - share * (self._sums[after] - self._sums[after - 1])
        return self._sums[-1] - before


class Accounts:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._timelines: dict[int, _Timeline] = {}
        self._spent: dict[int, Floats] = {}
        self._queues: dict[int, list[tuple[float, int]]] = {}
        self._runs: dict[int, list[tuple[float, int]]] = {}

    def add(
        self, number: int, machine: int | None, times: MeanTimes, run: float, stay: Stay
    ) -> None:
        """`run` is the mean time of the whole run, which may have begun before the stay."""
        order, queue = self._instance.operations[number].order, max(stay.working - stay.own, 0.0)
        spent = max(stay.clock - stay.working, 0.0) * _CLOSED + stay.delay * _OUTSIDE
        if machine is None:
            spent += queue * _WAITING + stay.own * _OUTSIDE
        else:
            if machine not in self._timelines:
                self._timelines[machine] = _Timeline(self._instance.machines[machine], times.free)
            line = self._timelines[machine]
            line.add(times.set_up - times.free, _SETUPS)
            # Only an order's first operation is there while the machine waits for it.
            spent += line.last(queue if order in self._spent else 0.0)
            line.add(times.start - times.set_up, _WAITING)
            spent += line.last(0.0 if order in self._spent else queue)
            spent += stay.own * (line.running * _OWN_RUN + (1 - line.running) * _REPAIRS)
            line.add(run, line.running * _OTHER_RUNS + (1 - line.running) * _REPAIRS)
            line.add(max(times.end - times.start - run, 0.0), _WAITING)
        self._spent[order] = self._spent.get(order, 0.0) + spent
        self._queues.setdefault(order, []).append((queue, number))
        self._runs.setdefault(order, []).append((stay.own + stay.delay, number))

    def spent(self, order: int) -> TimeSpent:
        parts = np.maximum(self._spent.get(order, 0 * _BUSY), 0.0)
        return TimeSpent(**dict(zip(_PARTS, parts.tolist(), strict=True)))

    def longest(self, order: int) -> tuple[int, int]:
        """The operations at which the order queues longest, and runs longest."""
        none = [(0.0, self._instance.orders[order].operations[-1])]
        return max(self._queues.get(order, none))[1], max(self._runs.get(order, none))[1]
