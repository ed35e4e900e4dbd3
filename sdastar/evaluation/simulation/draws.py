"""The luck that all plans of one problem meet.

Every time of every operation has a stream of its own: a rank for each draw. Whatever distribution
the plan gives that time, a draw takes the value of that rank. So a run that is slow in one draw is
slow there on any machine and in any sequence, and each stream is a Latin hypercube sample.
The lots of an order share the streams of its yield and of its `per_order` times.
"""

import enum
import math

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.distributions import compound, families
from sdastar.distributions.base import Distribution, raw_moments
from sdastar.evaluation.simulation import kernels
from sdastar.evaluation.simulation.tables import Tables

# Each run of so many draws is stratified by itself, so that a search can judge by a few of them.
BLOCK = 16
_LEAST_SHUFFLES = 16
_EXPONENTIAL = families.Gamma(1.0, 1.0)


class Purpose(enum.IntEnum):
    """Draws for one purpose are independent of those for another."""

    SEARCH = 0
    CHOICE = 1
    REPORT = 2
    BOUND = 3


class _Stream(enum.IntEnum):
    """An order's own streams are those of its first operation."""

    UNITS = 0
    FIXED_TIME = 1
    BREAKDOWNS = 2
    SETUP = 3
    DELAY = 4
    RELEASE = 5
    YIELD = 6


class Draws:
    """`count` is a multiple of `BLOCK`. Each method gives a new array with a time for each draw."""

    def __init__(self, instance: Instance, count: int, purpose: Purpose, batch: int = 0) -> None:
        """Each `batch` of one purpose is independent of the others."""
        self.count, self._instance = count, instance
        random = np.random.default_rng([instance.problem.options.seed % 2**64, purpose, batch])
        self._seed = int(random.integers(2**62))
        self._tables = Tables(count, self._seed)
        # A stream is one of a few shuffles of the ranks, turned by some blocks. No two are alike.
        self._first_machine = len(_Stream) * len(instance.operations)
        streams, blocks = self._first_machine + len(instance.machines), count // BLOCK
        shuffles = max(math.ceil(streams / blocks), _LEAST_SHUFFLES)
        self._shuffles = _stratified(random, 1 if instance.times_are_constant else shuffles, blocks)
        self._turns: list[int] = (BLOCK * random.permutation(blocks)).tolist()
        self._paces: dict[int, Floats] = {}

    def busy(self, machine: int) -> Floats:
        return self._drawn(self._instance.machines[machine].busy, self._first_machine + machine)

    def pace(self, machine: int) -> Floats:
        """The factor of its drift. All calls give the same array."""
        if machine not in self._paces:
            pace = self._instance.machines[machine].pace
            self._paces[machine] = self._tables.of(pace)[self._own_shuffle(machine)]
        return self._paces[machine]

    def setup(self, operation: int, time: Distribution, machine: int | None = None) -> Floats:
        """Without a `machine`, its drift is left out. So it is of a run."""
        return self._paced(self._drawn(time, self._stream(operation, _Stream.SETUP)), machine)

    def delay(self, operation: int) -> Floats:
        delay = self._instance.operation(operation).delay
        return self._drawn(delay, self._stream(operation, _Stream.DELAY))

    def move(self, operation: int) -> Floats:
        """That of its tool, if that has to come from another machine."""
        tool = self._instance.operation(operation).moving_tool
        assert tool is not None
        return self._drawn(self._instance.tools[tool].move_time, -1 - operation)

    def release(self, number: int) -> Floats:
        order = self._instance.orders[number]
        stream = self._stream(order.operations.start, _Stream.RELEASE)
        return order.release + self._drawn(order.release_delay, stream)

    def run(self, operation: int, time: Distribution, machine: int | None = None) -> Floats:
        if isinstance(time, compound.Interrupted):
            return self._with_repairs(operation, self.run(operation, time.run, machine), time)
        return self._paced(self._running(operation, time), machine)

    def _paced(self, times: Floats, machine: int | None) -> Floats:
        drifts = machine is not None and self._instance.machines[machine].drift
        return times * self.pace(machine or 0) if drifts else times

    def _running(
        self, operation: int, time: Distribution, stream: _Stream = _Stream.UNITS
    ) -> Floats:
        match time:
            case compound.Sum(once, units):
                fixed_time = self._running(operation, once, _Stream.FIXED_TIME)
                return fixed_time + self._running(operation, units)
            case compound.Stretched(units, factor):
                return self._running(operation, units) * self._running(operation, factor)
            case compound.Scaled(draw, factor):
                return self._running(operation, draw, stream) * factor
            case families.InverseBeta():
                order = self._instance.orders[self._instance.operation(operation).order]
                return self._drawn(time, self._stream(order.operations.start, _Stream.YIELD))
        instance = self._instance
        if stream == _Stream.UNITS and operation >= len(instance.operations):
            terms = instance.processes[instance.operation(operation).process].terms
            if terms.variation == "per_order":
                operation %= len(instance.operations)
        return self._drawn(time, self._stream(operation, stream))

    def _stream(self, operation: int, kind: _Stream) -> int:
        """Those of later lots follow the machines'."""
        number = len(_Stream) * operation + kind
        return number + len(self._instance.machines) * (number >= self._first_machine)

    def _drawn(self, time: Distribution, stream: int) -> Floats:
        """The streams of moves are negative. They and those of later lots are shuffled apart."""
        if not time.variance:
            return np.full(self.count, time.mean, float)
        if not 0 <= stream < self._first_machine + len(self._instance.machines):
            return self._tables.of(time)[self._own_shuffle(stream % 2**64, 1)]
        turn, shuffle = divmod(stream, len(self._shuffles))
        times = np.empty(self.count)
        ranks, first = self._shuffles[shuffle], self._turns[turn % len(self._turns)]
        kernels.look_up(self._tables.of(time), ranks, first, times)
        return times

    def _own_shuffle(self, *key: int) -> NDArray[np.uint32]:
        random = np.random.default_rng([self._seed, *key])
        return np.asarray(_stratified(random, 1, self.count // BLOCK)[0])

    def _with_repairs(self, operation: int, times: Floats, time: compound.Interrupted) -> Floats:
        stream, tables = self._stream(operation, _Stream.BREAKDOWNS), self._tables
        mean, square, cube, _ = raw_moments(time.repair.cumulants)
        breakdowns = kernels.Breakdowns(
            time.rate, tables.of(_EXPONENTIAL), tables.of(time.repair), mean, square, cube
        )
        first = self._drawn(_EXPONENTIAL, stream)
        kernels.add_repairs(breakdowns, first, self._seed + (stream << 20), times)
        return times


def _stratified(random: np.random.Generator, count: int, blocks: int) -> NDArray[np.uint32]:
    """Shuffles of all ranks, in which each block has one rank from each of `BLOCK` strata."""
    ranks = np.arange(BLOCK * blocks, dtype=np.uint32).reshape(BLOCK, blocks)
    by_stratum = random.permuted(np.tile(ranks, (count, 1, 1)), axis=2)
    return random.permuted(by_stratum.transpose(0, 2, 1), axis=2).reshape(count, -1).copy()
