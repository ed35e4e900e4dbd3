"""The pools of draws from which the search takes its times."""

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose


class Rows:
    """Rows of draws, each made once. Row 0 is all 0, and equal constants share a row.

    Rows with the same entry in `owners` must be read from the same place, to keep their luck alike.
    """

    def __init__(self, size: int) -> None:
        self.rows, self.owners = [np.zeros(size, np.float32)], [0]
        self._numbers: dict[Hashable, int] = {}

    def number(
        self, key: Hashable, time: Distribution, draw: Callable[[], Floats], owner: int
    ) -> int:
        if not time.mean:
            return 0
        key = key if time.variance else time.mean
        if key not in self._numbers:
            self._numbers[key] = len(self.rows)
            self.rows.append(draw().astype(np.float32))
            self.owners.append(owner)
        return self._numbers[key]


class Pools:
    """Each method gives the number of a row: of `setups` for a setup, and otherwise of `times`."""

    def __init__(self, instance: Instance, blocks: int) -> None:
        self._instance, self._draws = instance, Draws(instance, BLOCK * blocks, Purpose.SEARCH)
        self.times, self.setups = Rows(BLOCK * blocks), Rows(BLOCK * blocks)

    def run(self, operation: int, time: Distribution) -> int:
        """All operations of an order share its yield. Its lots share all their luck here."""
        operation %= len(self._instance.operations)
        order = self._instance.orders[self._instance.operations[operation].order]
        owner = order.operations[0] if self._instance.products[order.product].yield_ else operation
        draw = partial(self._draws.run, operation, time)
        return self.times.number((operation, time), time, draw, owner)

    def setup(self, time: Distribution) -> int:
        stream = len(self.setups.rows) % max(len(self._instance.operations), 1)
        return self.setups.number(time, time, partial(self._draws.setup, stream, time), 0)

    def delay(self, operation: int) -> int:
        time, draw = (
            self._instance.operation(operation).delay,
            partial(self._draws.delay, operation),
        )
        owner = operation % len(self._instance.operations)
        return self.times.number(("delay", operation), time, draw, owner)

    def move(self, operation: int, time: Distribution) -> int:
        operation %= len(self._instance.operations)
        draw = partial(self._draws.move, operation)
        return self.times.number(("move", operation), time, draw, operation)

    def release(self, number: int) -> int:
        order, draw = self._instance.orders[number], partial(self._draws.release, number)
        late = order.release_delay
        time = late if late.variance else NO_TIME.shifted(order.release + late.mean)
        return self.times.number(("release", number), time, draw, order.operations[0])

    def busy(self, machine: int) -> int:
        time, draw = self._instance.machines[machine].busy, partial(self._draws.busy, machine)
        return self.times.number(("busy", machine), time, draw, machine)

    def drift(self, machine: int) -> int:
        """Row 0 stands for none."""
        pace, draw = self._instance.machines[machine].pace, partial(self._draws.pace, machine)
        owner = len(self._instance.operations) + machine
        return self.times.number(("drift", machine), pace, draw, owner) if pace.variance else 0
