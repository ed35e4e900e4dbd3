"""Which machines the longest paths of late orders run through.

An operation's run starts when its machine is ready, its tool is there and its parts have come.
Following whichever came last, back to time 0, gives the longest path of that draw.
Paths are followed for a sample of
each order's draws, taken in proportion to what the order pays in them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Flags, Floats, Ints
from sdastar.core.instance import Instance
from sdastar.evaluation.simulation.floor import Floor, Played
from sdastar.kernels.jit import as_int, kernel

_PATHS, _LEAST_PATHS_AN_ORDER = 20_000, 16
_NONE = -1


class _Graph(NamedTuple):
    """By operation, in the order of play. `waited` has a bit for each draw: whether its parts came
    last. `tool_last` has the same for its tool, against its machine.

    Its parts come from `source`, unless the order has components. Then `component_row` names the
    row of `last_component` that gives the source in each draw.
    """

    machine: Ints
    before: Ints
    tool_before: Ints
    source: Ints
    component_row: Ints
    duration: Floats
    waited: NDArray[np.uint8]
    tool_last: NDArray[np.uint8]
    last_component: NDArray[np.int32]


class LongestPaths:
    def __init__(self, instance: Instance, size: int, count: int) -> None:
        """For at most `size` operations, on `count` draws."""
        self._instance, self._added = instance, 0
        bits, no_rows = np.zeros((2, size, count // 8), np.uint8), np.zeros((0, count), np.int32)
        machine, before, tool_before, source, row = np.full((5, size), _NONE)
        self._graph = _Graph(
            machine, before, tool_before, source, row, np.zeros(size), bits[0], bits[1], no_rows
        )
        self._last_on: dict[int | None, int] = {}
        self._last_with: dict[int | None, int] = {}
        self._last_of: dict[tuple[int, int], int] = {}
        # By order, the operation that completes it: one for all draws, or one for each.
        self._completing: dict[int, int | NDArray[np.int32]] = {}
        self._rows: list[NDArray[np.int32]] = []
        self._samples: list[tuple[Ints, Ints, float]] = []
        self._paths = max(_PATHS // max(len(instance.orders), 1), _LEAST_PATHS_AN_ORDER)

    def add(self, played: Played, floor: Floor, duration: float) -> None:
        (number, machine, step, tool_from), graph, index = played.planned, self._graph, self._added
        if step.at_once:
            return
        lot, unsplit = divmod(number, len(self._instance.operations))
        order, tool = (
            self._instance.orders[step.order],
            self._instance.operation(number).moving_tool,
        )
        if machine is not None:
            graph.machine[index], graph.before[index] = machine, self._last_on.get(machine, _NONE)
        if tool_from is not None:
            graph.tool_before[index] = self._last_with.get(tool, _NONE)
            graph.tool_last[index] = _bits(played.held.there > played.held.free)
        graph.source[index] = self._last_of.get((step.order, lot), _NONE)
        graph.duration[index], graph.waited[index] = duration, _bits(played.run.waited)
        if order.components and graph.source[index] == _NONE:
            row = np.full(len(played.arrival), _NONE, np.int32)
            for each in self._completing.keys() & order.components:
                np.copyto(row, self._completing[each], where=floor.complete[each] == played.arrival)
            graph.component_row[index] = len(self._rows)
            self._rows.append(row)
        if unsplit == order.operations[-1]:
            other, is_last = (
                self._completing.get(step.order),
                floor.complete[step.order] == played.done,
            )
            self._completing[step.order] = (
                index if other is None else np.where(is_last, index, other).astype(np.int32)
            )
        self._last_on[machine] = self._last_of[step.order, lot] = index
        self._last_with[tool if step.run else None] = index
        self._added += 1

    def charge(self, order: int, paid: Floats) -> None:
        if order in self._completing and (sums := paid.cumsum())[-1] > 0:
            draws = sums.searchsorted((np.arange(self._paths) + 0.5) / self._paths * sums[-1])
            ends = np.broadcast_to(self._completing[order], len(paid))[draws].astype(np.int64)
            self._samples.append((ends, draws, sums[-1] / len(paid) / self._paths))

    def by_machine(self) -> tuple[Floats, Floats]:
        """The penalty whose path runs through each machine, and that times the time spent there."""
        graph = (
            self._graph._replace(last_component=np.array(self._rows)) if self._rows else self._graph
        )
        penalties, times, on_path = np.zeros((3, len(self._instance.machines)))
        for ends, draws, weight in self._samples:
            _follow(graph, ends, draws, weight, penalties, times, on_path)
        return penalties, times


def _bits(flags: Flags) -> NDArray[np.uint8]:
    return np.packbits(flags, bitorder="little")


@kernel
def _follow(
    graph: _Graph,
    ends: Ints,
    draws: Ints,
    weight: float,
    penalties: Floats,
    times: Floats,
    on_path: Floats,
) -> None:
    for sample in range(len(draws)):
        on_path[:] = 0.0
        number, draw = ends[sample], draws[sample]
        while number != _NONE:
            machine, row = graph.machine[number], graph.component_row[number]
            if machine != _NONE:
                penalties[machine] += weight * (1 - on_path[machine])
                times[machine] += weight * graph.duration[number]
                on_path[machine] = 1.0
            if not graph.waited[number, draw >> 3] >> (draw & 7) & 1:
                for_tool = graph.tool_last[number, draw >> 3] >> (draw & 7) & 1
                number = graph.tool_before[number] if for_tool else graph.before[number]
            elif row != _NONE:
                number = as_int(graph.last_component[row, draw])
            else:
                number = graph.source[number]
