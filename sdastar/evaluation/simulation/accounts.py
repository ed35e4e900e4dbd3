"""Where each order's time goes, from time 0 to its completion.

At its first operation, an order is charged with all that the machine does from time 0 on. At each
later one, it is charged from the arrival of its parts. How long it then queues is measured in the
draws. What the machine does meanwhile is read from the machine's timeline at mean times.
A split order is charged with the lot that is last on average, and waits for the others.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.schema.result import TimeSpent

_PARTS: tuple[str, ...] = (
    "busy",
    "other_runs",
    "setups",
    "repairs",
    "waiting",
    "own_run",
    "closed",
    "outside",
)
_PARTS += "waiting_for_tool", "waiting_for_setter", "waiting_for_operator"
_ONE: list[Floats] = list(np.eye(len(_PARTS)))
_BUSY, _OTHER_RUNS, _SETUPS, _REPAIRS, _WAITING, _OWN_RUN, _CLOSED, _OUTSIDE = _ONE[:-3]
_FOR_TOOL, _FOR_SETTER, _FOR_OPERATOR = _ONE[-3:]


class Use(NamedTuple):
    """The mean working times that an operation takes of its machine, from when that is `free`."""

    free: float
    for_tool: float
    for_setter: float
    setup: float
    for_parts: float
    for_operator: float
    run: float
    for_last_parts: float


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
        if time > 0:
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


@dataclass
class _Account:
    """One lot's. `queues` and `runs` have each operation's time, and its number."""

    spent: Floats = field(default_factory=lambda: 0 * _BUSY)
    queues: list[tuple[float, int]] = field(default_factory=list)
    runs: list[tuple[float, int]] = field(default_factory=list)


class Accounts:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._timelines: dict[int, _Timeline] = {}
        self._lots: dict[int, dict[int, _Account]] = defaultdict(lambda: defaultdict(_Account))

    def add(self, number: int, machine: int | None, use: Use, stay: Stay) -> None:
        """The run may have begun before the stay."""
        lot, number = divmod(number, len(self._instance.operations))
        account = self._lots[self._instance.operations[number].order][lot]
        queue = max(stay.working - stay.own, 0.0)
        account.spent += max(stay.clock - stay.working, 0.0) * _CLOSED + stay.delay * _OUTSIDE
        if machine is None:
            account.spent += queue * _WAITING + stay.own * _OUTSIDE
        else:
            account.spent += self._on_machine(machine, use, queue, stay.own, not account.runs)
        account.queues.append((queue, number))
        account.runs.append((stay.own + stay.delay, number))

    def spent(self, order: int, completion: float) -> TimeSpent:
        parts = np.maximum(self._last_lot(order).spent, 0.0)
        if len(self._lots[order]) > 1:
            parts += max(completion - parts.sum(), 0.0) * _WAITING
        return TimeSpent(**dict(zip(_PARTS, parts.tolist(), strict=True)))

    def longest(self, order: int) -> tuple[int, int]:
        """The operations at which the order queues longest, and runs longest."""
        account, none = self._last_lot(order), (0.0, self._instance.orders[order].operations[-1])
        return max(account.queues, default=none)[1], max(account.runs, default=none)[1]

    def _last_lot(self, order: int) -> _Account:
        return max(self._lots[order].values(), key=lambda lot: lot.spent.sum(), default=_Account())

    def _on_machine(self, machine: int, use: Use, queue: float, own: float, first: bool) -> Floats:
        if machine not in self._timelines:
            self._timelines[machine] = _Timeline(self._instance.machines[machine], use.free)
        line, for_operator = self._timelines[machine], min(use.for_operator, queue)
        line.add(use.for_tool, _FOR_TOOL)
        line.add(use.for_setter, _FOR_SETTER)
        line.add(use.setup, _SETUPS)
        # Only an order's first operation is there while the machine waits for it.
        spent = line.last(0.0 if first else queue - for_operator)
        line.add(use.for_parts, _WAITING)
        spent += line.last(queue - for_operator if first else 0.0) + for_operator * _FOR_OPERATOR
        line.add(use.for_operator, _FOR_OPERATOR)
        line.add(use.run, line.running * _OTHER_RUNS + (1 - line.running) * _REPAIRS)
        line.add(use.for_last_parts, _WAITING)
        return spent + own * (line.running * _OWN_RUN + (1 - line.running) * _REPAIRS)
