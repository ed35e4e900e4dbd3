"""Lays out a machine's value function V, which `paths` states and computes.

Means are rounded down to cells and variances to levels, and setups are closed under shortest
paths. Each of these only makes a path earlier or cheaper. The rows are, in this order:

- one for each mode;
- for each group, its *entry*: the machine is set up for the group, and makes one of its orders;
- a hub, through which all changeovers go if the groups are too many to be joined in pairs;
- for each group, and for no group, its *exit*: the machine is set up for another group;
- likewise its *choice* between entry and exit.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.plant import paths
from sdastar.engines.plant.arrays import MachineArrays, fill_costs, sd_range
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.paths import ARC, ROW, Graph
from sdastar.engines.shared.vectors import WIDTH
from sdastar.engines.tasks import Task, Working
from sdastar.kernels.jit import Records, records

# Counted work, in seconds: at one state, an arc, the memory's delay, and a cost.
_ARC_WORK, _STATE_WORK, _COST_WORK = 4e-10, 2.5e-9, 1.8e-8
_SLICE = 0.01
# Rounding down forgives this share of a cell, and costs are read as much earlier to match.
_ROUNDING = 1e-12


class Grid(NamedTuple):
    """`step` is the mean time of a cell, and `level_step` the variance of a level."""

    step: float
    level_step: float
    levels: int

    def cells_in(self, mean: Floats | float) -> Ints:
        return np.minimum(np.multiply(mean, (1 + _ROUNDING) / self.step), 1e9).astype(np.int64)

    def levels_in(self, variance: Floats | float) -> Ints:
        return np.minimum(np.divide(variance, self.level_step), self.levels - 1).astype(np.int64)


class ValueFunction:
    """`prepare` once, and then `fill` for each choice of multipliers."""

    def __init__(self, machine: MachineArrays, grid: Grid, parameters: PlantParameters) -> None:
        self.grid, self._machine, self._parameters = grid, machine, parameters
        self.cells = int(grid.cells_in(machine.horizon)) + 1
        # A run shorter than a cell could be repeated for ever, so it is counted once, on the side.
        short = grid.cells_in(machine.modes["run"]) == 0
        self._modes = np.concatenate([machine.modes[~short], machine.modes[short]])
        self._runs = int((~short).sum())
        self._groups = machine.setups.shape[1]
        self._hub = self._runs + self._groups
        self.first_choice = self._hub + self._groups + 2
        self._start = (
            self.first_choice + machine.group,
            int(grid.levels_in(machine.variance)),
            min(int(grid.cells_in(machine.mean)), self.cells),
        )
        self.side_value = 0.0
        self._least_costs: Floats | None = None

    def prepare(self, rejections: Floats) -> Task:
        """Lays out the graph. No order is made where it costs as much as rejecting it."""
        levels, pitch = self.grid.levels, self.cells + 2 * WIDTH
        costs = yield from self._costs(pitch)
        self._side_costs = costs[self._runs :, 0, WIDTH + min(self._start[2], self.cells - 1)]
        self._costs_of = costs[:, 0, WIDTH:-WIDTH]
        rows = self._rows(costs[: self._runs, 0, WIDTH:-WIDTH], rejections)
        arcs, ends = self._arcs(rows)
        windows = np.zeros((levels, len(arcs), 2), np.int32)
        windows[:, :, 1] = ends
        stride = int(rows["cells"][: self._runs].min(initial=self.cells))
        values = np.zeros(len(rows) * levels * pitch)
        self.graph = Graph(rows, arcs, windows, costs.ravel(), values, levels, pitch, stride)
        for number, row in enumerate(rows[: self._runs]):
            paths.close_swapped_arcs(self.graph, number)
            yield 4 * _ARC_WORK * levels * self.cells * int(row["end_arc"] - row["first_arc"])
        open_cells = np.maximum(windows[:, :, 1] - windows[:, :, 0], 0).sum()
        states = levels * int(rows["end"] @ (4 + 0.3 * (rows["end_arc"] - rows["first_arc"])))
        self.work = _ARC_WORK * float(open_cells + states) + 3e-5
        self.work += _STATE_WORK * (levels - 1) * int(rows["end"].sum())

    def fill(self, multipliers: Floats, visits: Ints) -> Working[float]:
        """Returns the value at the start, and adds the cheapest path's orders to `visits`."""
        graph, frontier = self.graph, self.cells
        graph.rows["known"] = graph.rows["end"]
        cells_a_slice = math.ceil(self.cells * _SLICE / self.work)
        while frontier > 0:
            until = max(frontier - cells_a_slice, 0)
            reached = paths.fill_values(graph, multipliers, frontier, until)
            yield self.work * (frontier - reached) / self.cells
            frontier = reached
        paths.count_visits(graph, *self._start, visits)
        if self._runs < len(self._modes):
            orders, gains = self._modes["order"][self._runs :], np.zeros(len(multipliers))
            np.minimum.at(gains, orders, self._side_costs - multipliers[orders])
            visits += gains < 0
            self.side_value = float(gains.sum())
        row, level, cell = self._start
        at = (row * graph.levels + level) * graph.pitch + WIDTH + cell
        return float(graph.values[at]) + self.side_value

    def least_costs(self, orders: int) -> Floats:
        """By cell and order, the least that the order costs if it is begun then or later."""
        if self._least_costs is None:
            self._least_costs = np.full((self.cells, orders), math.inf)
            lengths, cells = self.grid.cells_in(self._modes["run"]), np.arange(self.cells)
            for mode, costs, length in zip(self._modes, self._costs_of, lengths, strict=True):
                column = self._least_costs[:, mode["order"]]
                np.minimum(column, costs.take(cells + length, mode="clip"), out=column)
        return self._least_costs

    def _costs(self, pitch: int) -> Working[Floats]:
        grid, machine = self.grid, self._machine
        means = np.arange(self.cells) * grid.step * (1 - 2 * _ROUNDING)
        high = sd_range(machine, means + 1.001 * grid.step)[1]
        of_levels = np.sqrt(np.arange(grid.levels) * grid.level_step)
        low = np.maximum(of_levels[:, None], sd_range(machine, means)[0])
        costs = np.zeros((len(self._modes), grid.levels, pitch))
        own = np.empty((grid.levels, self.cells))
        for number, mode in enumerate(self._modes):
            fill_costs(machine.breakpoints, mode, means, low, high, own)
            costs[number, :, WIDTH:-WIDTH] = own
            yield _COST_WORK * own.size + 2e-5
        return costs

    def _rows(self, costs: Floats, rejections: Floats) -> Records:
        modes = self._modes[: self._runs]
        rows = records(self.first_choice + self._groups + 1, ROW)
        rows["order"], rows["end"] = -1, self.cells
        runs = rows[: self._runs]
        runs["order"] = modes["order"]
        runs["cells"] = self.grid.cells_in(modes["run"])
        runs["levels"] = self.grid.levels_in(modes["variance"])
        releases = self.grid.cells_in(modes["release"])
        ends = (costs < rejections[modes["order"], None]).sum(axis=1) - runs["cells"]
        runs["end"] = np.where(releases < ends, ends, 0)
        runs["release"] = np.where(releases < ends, releases, 0)
        entries = rows[self._runs : self._hub]["end"]
        entries[:] = 0
        np.maximum.at(entries, modes["group"], runs["end"])
        return rows

    def _arcs(self, rows: Records) -> tuple[Records, Ints]:
        """The arcs by the row that they leave, and the end of the cells that each may leave."""
        parts = [np.broadcast_arrays(*part) for part in (*self._run_arcs(), *self._setup_arcs())]
        source, to, cells, levels, cost = (
            np.concatenate([part[column].ravel() for part in parts]) for column in range(5)
        )
        arcs = records(len(source), ARC)
        arcs["to"], arcs["cost"] = to, cost
        arcs["cells"] = cells + rows["cells"][source]
        arcs["levels"] = levels + rows["levels"][source]
        ends = np.minimum(rows["end"][source], rows["end"][to] - arcs["cells"])
        kept = np.flatnonzero(ends > 0)
        kept = kept[np.argsort(source[kept], kind="stable")]
        edges = np.searchsorted(source[kept], np.arange(len(rows) + 1))
        rows["first_arc"], rows["end_arc"] = edges[:-1], edges[1:]
        return arcs[kept], ends[kept]

    def _run_arcs(self) -> list[tuple[Ints | int, ...]]:
        """Arcs that take no setup, as columns of source, target, cells, levels and cost."""
        modes, groups = self._modes[: self._runs], np.arange(self._groups + 1)
        numbers, entries, exits = np.arange(self._runs), self._runs + groups, self._hub + 1 + groups
        pairs = [
            (entries[modes["group"]], numbers),
            (numbers, exits[modes["group"]]),
            (self.first_choice + groups[:-1], entries[:-1]),
            (self.first_choice + groups, exits),
        ]
        for group in groups[:-1]:
            members = numbers[modes["group"] == group]
            if len(members) > self._parameters.most_paired_modes:
                pairs.append((members, entries[group]))
            else:
                first, second = np.nonzero(np.not_equal.outer(*[modes["order"][members]] * 2))
                pairs.append((members[first], members[second]))
        return [(source, to, 0, 0, 0) for source, to in pairs]

    def _setup_arcs(self) -> list[tuple[Ints | Floats | int, ...]]:
        setups, groups = self._machine.setups, np.arange(self._groups + 1)
        entries, exits = self._runs + groups[:-1], self._hub + 1 + groups
        parts = self.grid.cells_in(setups["time"]), self.grid.levels_in(setups["variance"])
        lengths = np.array([*parts, setups["cost"]], dtype=float)
        differ = groups[:, None] != groups[:-1]
        if self._groups > self._parameters.most_paired_groups:
            least = np.where(differ, lengths, np.inf).min(axis=1)
            return [(exits, self._hub, 0, 0, 0), (self._hub, entries, *least)]
        for via in groups[:-1]:
            lengths = np.minimum(lengths, lengths[:, :, via, None] + lengths[:, None, via, :])
        old, new = np.nonzero(differ)
        return [(exits[old], entries[new], *lengths[:, old, new])]
