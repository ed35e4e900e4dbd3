"""Multipliers that make the network tight: those of the orders, and those on rounding.

Any multipliers up to the orders' costs of rejection give a true bound.
"""

import itertools
import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.bounds import rounding
from sdastar.engines.bounds.axis import Reduction
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.bounds.network import compute_values, count_visits, vectors_in_a_pass
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.bounds.windows import reach_forward
from sdastar.engines.shared.vectors import WIDTH
from sdastar.engines.shared.volume import Volume
from sdastar.engines.tasks import Task, Working

# The work of a pass: a fixed part, and one for each cell and for each vector of each row and arc.
_PASS_WORK, _CELL_WORK, _VECTOR_WORK = 8e-5, 2e-8, 3.5e-9
# The forward pass is not vectorised, and takes as long as so many of the others.
_FORWARD_PASSES = 4
_SLICE = 0.01


class LagrangianDual:
    """`begin` must run first."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, problem = relaxation, relaxation.problem
        self.pass_work = _PASS_WORK + _CELL_WORK * relaxation.cells
        self.pass_work += _VECTOR_WORK * vectors_in_a_pass(relaxation.network)
        first_costs = problem.least_of_modes(problem.first_costs)
        self._lowest = np.minimum(first_costs, problem.rejection_costs)
        self._highest = np.where(relaxation.layout.listed, problem.rejection_costs, self._lowest)
        self._lengths = relaxation.layout.listed * relaxation.axis.shortest_runs
        self._volume = Volume(self._lowest, (self._lowest, self._highest), self._lengths, 0.2)
        self._rounding = self._next_rounding = rounding.level(relaxation, 0.0)
        self._settled = False

    def begin(self, target: float, earlier: "LagrangianDual | None" = None) -> Task:
        """Go on from the dual of a coarser network, or else find first multipliers."""
        if not earlier:
            yield from self._bisect_on_one_rate(target)
            return
        multipliers, before = self._volume.allowed(earlier.multipliers), earlier._volume
        carried = rounding.carried(earlier.relaxation, earlier._rounding, self.relaxation)
        found, missing = yield from self._solve(multipliers, carried)
        self._volume.start_at(multipliers, found, 0.9 * before.direction + 0.1 * missing)
        self._volume.step_size = min(max(4 * before.step_size, 0.01), 0.1)
        self._keep(carried)

    def take_up(self, lots: LotSizing) -> Task:
        """Go on from the multipliers of the lot-sizing bound, if they are better."""
        relaxation, multipliers = self.relaxation, self._volume.allowed(lots.multipliers)
        rates = lots.rates(relaxation.step * np.arange(relaxation.cells, dtype=np.float64))
        on_rounding = rates * rounding.level(relaxation, 1.0)
        found, missing = yield from self._solve(multipliers, on_rounding)
        if found > self._volume.bound:
            self._volume.start_at(multipliers, found, missing)
            self._volume.step_size = 0.02
            self._keep(on_rounding)

    @property
    def multipliers(self) -> Floats:
        """The best yet."""
        return self._volume.multipliers

    @property
    def bound(self) -> float:
        """On every sequence. Those that a reduction leaves out cost at least its cutoff."""
        reduction = self.relaxation.reduction
        return min(self._volume.bound, reduction.cutoff if reduction else math.inf) - self.error

    @property
    def error(self) -> float:
        return self.relaxation.error(self.multipliers)

    @property
    def converged(self) -> bool:
        return self._volume.converged

    def improve(self, target: float) -> Task:
        """One step towards a bound of `target`, the cost of a known sequence."""
        trial, step_size = self._volume.trial(target, least_gap=1e-3), self._volume.step_size
        found, missing = yield from self._solve(trial, self._next_rounding)
        if self._volume.take(trial, found, missing):
            self._keep(self._next_rounding)
        elif self._volume.step_size < step_size:
            self._next_rounding = (self._next_rounding + self._rounding) / 2

    def settle(self) -> Task:
        """Leave the network's values as the best multipliers make them."""
        if not self._settled:
            yield from self._solve(self.multipliers, self._rounding)
            self._settled = True

    def reduction(self, cutoff: float) -> Working[Reduction]:
        """What the best multipliers show of the sequences that cost less than `cutoff`."""
        relaxation, latest = self.relaxation, self.relaxation.latest
        if relaxation.reduction:
            cutoff = min(cutoff, relaxation.reduction.cutoff)
        if relaxation.follows_sequences:
            yield from self.settle()
            network = relaxation.network
            reached = np.full(len(network.values), math.inf)
            reached[network.rows["at"][relaxation.layout.start]] = -self._rounding[0]
            ends = np.zeros(len(network.rows), np.int64)
            allowed = cutoff + self.error - float(self.multipliers.sum())
            parts = 1 + int(_FORWARD_PASSES * self.pass_work / _SLICE)
            edges = np.linspace(0, relaxation.cells, parts + 1).astype(int).tolist()
            for cells in itertools.pairwise(edges):
                reach_forward(network, self.multipliers, allowed, cells, reached, ends)
                yield _FORWARD_PASSES * self.pass_work / parts
            latest = np.minimum(latest, ends[relaxation.layout.row_of] * relaxation.step)
        regrets = relaxation.problem.rejection_costs - self.multipliers
        bound = self._volume.bound - self.error
        return Reduction(cutoff, bound, regrets, latest, relaxation.first_successors)

    def _bisect_on_one_rate(self, target: float) -> Task:
        """Try multipliers that are one rate times each order's length.

        The rate stays well above zero even if the bound is better there, because subgradient
        steps do not find their way up from zero.
        """
        listed = self._lengths > 0
        ratios = np.sort(self._highest[listed] / self._lengths[listed])
        ratios = ratios[ratios < math.inf]
        rate = max(target / max(float(self._lengths.sum()), 1e-9), 1e-12)
        rate = max(rate, float(ratios[len(ratios) // 10]) / 2) if len(ratios) else rate
        low, high = rate, math.inf
        for _ in range(self.relaxation.axis.parameters.opening_steps):
            multipliers = self._volume.allowed(self._lowest + rate * self._lengths)
            level = rounding.level(self.relaxation, rate)
            found, missing = yield from self._solve(multipliers, level)
            if found > self._volume.bound:
                self._volume.start_at(multipliers, found, missing)
                self._keep(level)
            too_low = (missing * (multipliers < self._highest)) @ self._lengths > 0
            low, high = (rate, high) if too_low else (low, rate)
            if low >= high:
                return
            rate = (low + high) / 2 if high < math.inf else 3 * low

    def _keep(self, on_rounding: Floats) -> None:
        """The multipliers that were last solved for are the best yet."""
        self._rounding, self._next_rounding = on_rounding, rounding.fitted(self.relaxation)
        self._settled = True

    def _solve(self, multipliers: Floats, on_rounding: Floats) -> Working[tuple[float, Floats]]:
        """The bound, and by how much the cheapest path falls short of making each order once."""
        network, cells = self.relaxation.network, self.relaxation.cells
        network.rounding[WIDTH:-WIDTH], self._settled = on_rounding, False
        frontier, at_once = cells, math.ceil(cells * _SLICE / self.pass_work)
        while frontier:
            before, frontier = frontier, compute_values(network, multipliers, frontier, at_once)
            yield self.pass_work * (before - frontier) / cells
        visits = np.zeros(len(multipliers))
        cheapest = count_visits(network, self.relaxation.layout.start, visits)
        return float(multipliers.sum()) + cheapest, 1 - visits
