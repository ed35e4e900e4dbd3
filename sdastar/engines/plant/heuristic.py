"""SDA*'s heuristic on one machine: a lower bound on the cost less multipliers that is to come.

The value function may make an order twice, and does so if its multiplier u is high. So it is filled
with lower multipliers w of the machine's own. A sequence makes each order at most once, so it earns
at most a *credit* of u − w more for each order that is left, and no more than u less that order's
least cost c(μ) from the mean time μ on:

    h(label) = V_w(the label's state) − Σ over the orders left of max(0, u − max(w, c(μ))).
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.plant.paths import Graph, place
from sdastar.engines.plant.value_function import ValueFunction
from sdastar.engines.shared.volume import Volume
from sdastar.engines.tasks import Task
from sdastar.kernels.jit import as_int, helper


class Heuristic(NamedTuple):
    """A filled value function, how to find a label's state in it, and `credits[cell, order]`."""

    graph: Graph
    first_choice: int
    cells_per_mean: float
    levels_per_variance: float
    side_value: float
    credits: Floats


@helper
def relaxed_value(heuristic: Heuristic, group: int, mean: float, variance: float) -> float:
    graph = heuristic.graph
    level = as_int(min(variance * heuristic.levels_per_variance, graph.levels))
    cell = as_int(mean * heuristic.cells_per_mean)
    at = place(graph, heuristic.first_choice + group, level, cell)
    return float(graph.values[at] + heuristic.side_value)


@helper
def credit(heuristic: Heuristic, made: np.uint64, mean: float) -> float:
    """Of the orders that are not in the set `made`. It only falls as the mean rises."""
    cell = min(as_int(mean * heuristic.cells_per_mean), len(heuristic.credits) - 1)
    total = 0.0
    for order in range(heuristic.credits.shape[1]):
        left = np.uint64(1) - ((made >> np.uint64(order)) & np.uint64(1))
        total += heuristic.credits[cell, order] * as_int(left)
    return total


class OwnMultipliers:
    """A machine's w. `follow` leaves `values` filled with them.

    `values` may be replaced by a finer function. The ascent of w stays on the first one.
    """

    def __init__(self, values: ValueFunction, multipliers: Floats, scale: Floats) -> None:
        self.values, self._coarse, self._scale = values, values, scale
        self._own = self._multipliers = multipliers
        self._start_value = 0.0

    def follow(self, multipliers: Floats, least: float, steps: int, size: float) -> Task:
        """Moves w as far as u has moved, and then takes steps of this size to raise the heuristic.

        Some sequence's cost less its multipliers is `least`, so the heuristic stays below that.
        """
        moved, limits = self._own + multipliers - self._multipliers, (0 * multipliers, multipliers)
        volume = Volume(moved, limits, self._scale, size)
        for _ in range(steps):
            own, visits = volume.trial(least + multipliers.sum()), np.zeros(len(moved), np.int64)
            value = yield from self._coarse.fill(own, visits)
            volume.take(own, value + own.sum(), np.asarray(1 - visits, float))
        self._own, self._multipliers = volume.multipliers, multipliers
        self._start_value = yield from self.values.fill(self._own, np.zeros(len(moved), np.int64))

    def heuristic(self) -> tuple[Heuristic, float]:
        """And its value at the start."""
        values, grid = self.values, self.values.grid
        least_costs = values.least_costs(len(self._own))
        credits = np.maximum(self._multipliers - np.maximum(least_costs, self._own), 0.0)
        heuristic = Heuristic(
            values.graph, values.first_choice, 1 / grid.step, 1 / grid.level_step,
            values.side_value, credits,
        )  # fmt: skip
        return heuristic, self._start_value - float(credits[0].sum())
