"""The pools of draws from which the search takes its times."""

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME
from sdastar.engines.shop.arrays import Singles
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose


class Pools:
    """Each method gives the number of a row of draws. Row 0 is all 0, and constants share rows."""

    def __init__(self, instance: Instance, blocks: int) -> None:
        self._instance, self._draws = instance, Draws(instance, BLOCK * blocks, Purpose.SEARCH)
        self._rows, self._numbers = [np.zeros(BLOCK * blocks, np.float32)], dict[Hashable, int]()

    def joined(self) -> Singles:
        return np.concatenate(self._rows)

    def run(self, operation: int, time: Distribution) -> int:
        return self._row((operation, time), time, partial(self._draws.run, operation, time))

    def setup(self, time: Distribution) -> int:
        """Setups of one distribution share a row, in which each node starts elsewhere."""
        stream = len(self._rows) % max(len(self._instance.operations), 1)
        return self._row(time, time, partial(self._draws.setup, stream, time))

    def delay(self, operation: int) -> int:
        time = self._instance.operations[operation].delay
        return self._row(("delay", operation), time, partial(self._draws.delay, operation))

    def release(self, number: int) -> int:
        order = self._instance.orders[number]
        late = order.release_delay
        time = late if late.variance else NO_TIME.shifted(order.release + late.mean)
        return self._row(("release", number), time, partial(self._draws.release, number))

    def busy(self, machine: int) -> int:
        time = self._instance.machines[machine].busy
        return self._row(("busy", machine), time, partial(self._draws.busy, machine))

    def _row(self, key: Hashable, time: Distribution, draw: Callable[[], Floats]) -> int:
        if not time.mean:
            return 0
        key = key if time.variance else time.mean
        if key not in self._numbers:
            self._numbers[key] = len(self._rows)
            self._rows.append(draw().astype(np.float32))
        return self._numbers[key]
