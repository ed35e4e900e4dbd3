"""Which machines the longest paths of late orders run through.

An operation's run starts when its machine is ready or when its parts have come. Following whichever
came last, back to time 0, gives the longest path of that draw. Paths are followed for a sample of
each order's draws, taken in proportion to what the order pays in them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Ints
from sdastar.core.instance import Instance
from sdastar.evaluation.simulation.floor import Floor, Played
from sdastar.kernels.jit import as_int, kernel

_PATHS, _LEAST_PATHS_AN_ORDER = 20_000, 16
_NONE = -1


class _Graph(NamedTuple):
    """By operation. `waited` has a bit for each draw: whether its parts came last.

    They come from `source`, unless the order has components. Then `component_row` names the row of
    `last_component` that gives the source in each draw.
    """

    machine: Ints
    before: Ints
    source: Ints
    component_row: Ints
    duration: Floats
    waited: NDArray[np.uint8]
    last_component: NDArray[np.int32]


class LongestPaths:
    def __init__(self, instance: Instance, count: int) -> None:
        self._instance, size = instance, len(instance.operations)
        machine, before, source, row = np.full((4, size), _NONE)
        waited, no_rows = np.zeros((size, count // 8), np.uint8), np.zeros((0, count), np.int32)
        self._graph = _Graph(machine, before, source, row, np.zeros(size), waited, no_rows)
        self._last_on: dict[int | None, int] = {}
        self._last_of: dict[int, int] = {}
        self._rows: list[NDArray[np.int32]] = []
        self._samples: list[tuple[int, Ints, float]] = []
        self._paths = max(_PATHS // max(len(instance.orders), 1), _LEAST_PATHS_AN_ORDER)

    def add(self, played: Played, floor: Floor, duration: float) -> None:
        (number, machine, step), graph = played.planned, self._graph
        if step.at_once:
            return
        if machine is not None:
            graph.machine[number], graph.before[number] = machine, self._last_on.get(machine, _NONE)
        graph.source[number], graph.duration[number] = (
            self._last_of.get(step.order, _NONE),
            duration,
        )
        graph.waited[number] = np.packbits(played.run.waited, bitorder="little")
        components = self._instance.orders[step.order].components
        if components and step.order not in self._last_of:
            row = np.full(len(played.arrival), _NONE, np.int32)
            for each in self._last_of.keys() & components:
                row[floor.complete[each] == played.arrival] = self._last_of[each]
            graph.component_row[number] = len(self._rows)
            self._rows.append(row)
        self._last_on[machine] = self._last_of[step.order] = number

    def charge(self, order: int, paid: Floats) -> None:
        if order in self._last_of and (sums := paid.cumsum())[-1] > 0:
            draws = sums.searchsorted((np.arange(self._paths) + 0.5) / self._paths * sums[-1])
            self._samples.append((self._last_of[order], draws, sums[-1] / len(paid) / self._paths))

    def by_machine(self) -> tuple[Floats, Floats]:
        """The penalty whose path runs through each machine, and that times the time spent there."""
        graph = (
            self._graph._replace(last_component=np.array(self._rows)) if self._rows else self._graph
        )
        penalties, times, on_path = np.zeros((3, len(self._instance.machines)))
        for last, draws, weight in self._samples:
            _follow(graph, last, draws, weight, penalties, times, on_path)
        return penalties, times


@kernel
def _follow(
    graph: _Graph,
    last: int,
    draws: Ints,
    weight: float,
    penalties: Floats,
    times: Floats,
    on_path: Floats,
) -> None:
    for draw in draws:
        on_path[:] = 0.0
        number = as_int(last)
        while number != _NONE:
            machine, row = graph.machine[number], graph.component_row[number]
            if machine != _NONE:
                penalties[machine] += weight * (1 - on_path[machine])
                times[machine] += weight * graph.duration[number]
                on_path[machine] = 1.0
            if not graph.waited[number, draw >> 3] >> (draw & 7) & 1:
                number = graph.before[number]
            elif row != _NONE:
                number = as_int(graph.last_component[row, draw])
            else:
                number = graph.source[number]
