"""Builds the network of `network` on an axis: its cells, their costs, and its arcs."""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.bounds import successions
from sdastar.engines.bounds.axis import Axis, Reduction
from sdastar.engines.bounds.costs import Grid, least_costs
from sdastar.engines.bounds.exchanges import Exchanges
from sdastar.engines.bounds.layout import ALWAYS, Layout
from sdastar.engines.bounds.network import Network
from sdastar.engines.shared.vectors import WIDTH
from sdastar.engines.tasks import Task, Working
from sdastar.kernels.jit import Records

# The work of one cell's cost, and how many are computed between pauses.
_CELL_WORK, _CELLS_AT_ONCE = 1.5e-8, 500_000


class Relaxation:
    """A network of about so many `cells`. `build` must run before it is used.

    An order whose run fills no cell has no row. It counts with the least that it can cost, and as
    a way to change the setup. `tolerance` is what all the exchanges that are taken as ties may cost
    together. With a `reduction`, the network bounds only the sequences that keep to it.
    """

    def __init__(
        self, axis: Axis, cells: float, tolerance: float, reduction: Reduction | None = None
    ) -> None:
        self.axis, self.problem = axis, (problem := axis.problem)
        self._tolerance, self.reduction = tolerance, reduction
        self.latest = reduction.latest if reduction else np.full(len(problem.modes), math.inf)
        self.first_successors = (
            reduction.first_successors if reduction else np.full(len(problem), len(problem))
        )
        span = min(axis.span, max(float(self.latest.max()), 1e-6))
        self.exact = axis.exact_step > span / cells / 3
        self.step = axis.exact_step if self.exact else span / cells
        self.cells = int(span / self.step) + 2
        self._runs = self._in_cells(axis.runs)
        self._lengths = self._runs.astype(np.int64)
        self.layout = Layout(problem, self._runs, axis.parameters.hub_spacing)
        # Per mode, the cell from which on it is never made.
        self.ends = np.ceil(np.minimum(self.latest / self.step - 1e-9, self.cells)).astype(np.int64)

    @property
    def follows_sequences(self) -> bool:
        """Whether a path has the same positions as its sequence, which windows need."""
        return bool(self.layout.listed.all()) and not self.problem.has_releases

    def error(self, multipliers: Floats) -> float:
        """What the values may be too high by: ties, orders taken as hopeless, floating point."""
        return 2 * self._tolerance + 1e-13 * float(multipliers.sum())

    def build(self) -> Task:
        grid = yield from self.axis.grid(self.step, self.cells + 3, self.reduction)
        yield 3e-4
        costs = yield from self._cell_costs(grid)
        pairs = yield from self._neighbours(grid)
        layout, rows = self.layout, self.layout.rows(self.cells, self.ends, self.exact)
        arcs = layout.arcs(rows, self._in_cells(self.axis.setups), pairs, self.first_successors)
        values = np.zeros(rows["cells"].sum() + WIDTH * (len(rows) + 1))
        stride = int(self._lengths[layout.modes].min(initial=self.cells))
        self.network = Network(rows, arcs, costs, values, np.zeros(self.cells + 2 * WIDTH), stride)
        yield 5e-4 + 2e-7 * len(pairs)

    def _in_cells(self, lengths: Floats) -> Floats:
        cells = np.minimum(lengths / self.step, ALWAYS - 1)
        return np.rint(cells) if self.exact else cells

    def _cell_costs(self, grid: Grid) -> Working[Floats]:
        """The costs of the modes' rows, end to end. A row ends where its order is hopeless."""
        problem, parts, gap = self.problem, [np.zeros(WIDTH)], np.zeros(WIDTH)
        hopeless = problem.rejection_costs[problem.modes["order"]] - self._tolerance / len(problem)
        count = 1 + _CELLS_AT_ONCE // self.cells
        for begin in range(0, len(self.layout.modes), count):
            modes = self.layout.modes[begin : begin + count]
            costs = np.empty((len(modes), self.ends[modes].max()))
            first_costs = problem.first_costs[modes]
            least_costs(problem.arrays.breakpoints, problem.modes[modes], grid, first_costs, costs)
            ends = np.minimum(self.ends[modes], (costs < hopeless[modes, None]).sum(axis=1))
            self.ends[modes] = ends = np.where(ends > self._lengths[modes], ends, 0)
            for row, end in zip(costs, ends.tolist(), strict=True):
                parts += [row[:end].copy(), gap]
            yield _CELL_WORK * costs.size
        return np.concatenate(parts)

    def _neighbours(self, grid: Grid) -> Working[Records]:
        """The pairs of orders that may follow each other in a run, with the cells of the first."""
        problem, layout = self.problem, self.layout
        pairs = successions.pairs_within(layout.groups, layout.orders)
        if problem.has_choices:
            return pairs
        lengths, ends, firsts, seconds = self._lengths, self.ends, pairs["first"], pairs["second"]
        pairs["begin"] = lengths[firsts]
        pairs["end"] = np.minimum(ends[firsts], ends[seconds] - lengths[seconds])
        # An exchange would change a stocked order's run, and must not move a fixed order.
        movable = not (problem.orders["stocked"].any() or len(problem.arrays.fixed))
        if not (self.follows_sequences and movable and len(pairs)):
            return pairs[successions.keep_precedence(pairs, self.first_successors, self.reduction)]
        arrays, tie = problem.arrays, self._tolerance / (2 * len(pairs))
        rules = Exchanges(arrays.modes, arrays.breakpoints, problem.first_costs, grid, self.exact)
        if problem.triangle_inequality:
            self.first_successors = yield from successions.first_successors(
                rules, pairs, (lengths, ends), self.first_successors, tie
            )
        pairs = pairs[successions.keep_precedence(pairs, self.first_successors, self.reduction)]
        firsts, seconds = pairs["first"], pairs["second"]
        room = np.floor(self.latest[firsts] / self.step - self._runs[seconds] + 1e-9)
        room[seconds >= self.first_successors[firsts]] = 0
        return (
            yield from successions.swap_neighbours(rules, pairs, room, tie, problem.cost_errors)
        )
