"""The axis of the relaxation: a sequence's *position* is its mean time + tilt × its variance.

Mean and variance both add up along a sequence, so each run and setup has a length on this axis.
With a tilt of about 1 / sd, a small chance of being late depends on the position and on little
else. For constant times the position is the time.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.bounds.costs import Grid, least_costs
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.shared.normal_modes import TAIL_SDS
from sdastar.engines.shared.variances import (
    Items,
    longest_and_ratios,
    variance_range,
    variance_range_within,
)
from sdastar.engines.tasks import Working

# The work of one item, and how many are handled between pauses.
_ITEM_WORK, _ITEMS_AT_ONCE = 1.5e-6, 8_000


class Reduction(NamedTuple):
    """What a solved relaxation shows. If any sequence costs less than `cutoff`, a best one

    - costs at least `bound` plus the `regrets` of the orders that it rejects,
    - ends each mode before its `latest` position, counted from the origin,
    - and makes an order, if at all, before all of its group from its `first_successors` on.
    """

    cutoff: float
    bound: float
    regrets: Floats
    latest: Floats
    first_successors: Ints

    @classmethod
    def under(cls, cutoff: float, problem: SearchProblem) -> "Reduction":
        """The cutoff alone, which already narrows the range of variances."""
        size, latest = len(problem), np.full(len(problem.modes), math.inf)
        return cls(cutoff, 0.0, np.zeros(size), latest, np.full(size, size))


class Axis:
    """`runs` has the length of each mode, and `setups` that of each of `problem.setups`."""

    def __init__(self, problem: SearchProblem, parameters: BoundParameters) -> None:
        self.problem, self.parameters, start = problem, parameters, problem.arrays.start
        # Around the middle of the plan, a chance of 2 % then depends on the position alone.
        sd = math.sqrt(start.variance + 0.6 * problem.shortest["variance"].sum())
        self.tilt = 1 / sd if sd else 0.0
        self.origin = start.mean + self.tilt * start.variance
        self.runs = problem.modes["run"] + self.tilt * problem.modes["variance"]
        self.setups = problem.setups["time"] + self.tilt * problem.setups["variance"]
        self.shortest_runs = self.runs[problem.orders["first_mode"]]
        self._items = self._knapsack_items()
        self.span = self._span()
        self.exact_step = self._exact_step()

    def grid(self, step: float, cells: int, reduction: Reduction | None) -> Working[Grid]:
        lengths, size = np.linspace(0.0, cells * step, cells + 1), len(self.problem)
        least, most = variance_range(self._items, lengths)
        if reduction and most.any():
            room = 1 + self.parameters.variance_items // size
            blocks = min(self.parameters.variance_blocks, room, 3 * size)
            edges = np.linspace(0, lengths[-1], blocks + 1)
            low, high = yield from self._reduced_range(edges, reduction)
            block = np.minimum(np.searchsorted(edges, lengths, side="right") - 1, blocks - 1)
            least = np.maximum(least, np.maximum.accumulate(low)[block])
            most = np.minimum(most, np.maximum(high[block], high[np.roll(block, 1)]))
        start = self.problem.arrays.start.variance
        least = np.minimum.accumulate(least[::-1])[::-1]
        most = np.maximum.accumulate(np.maximum(most, 0.0))
        return Grid(self.origin, step, self.tilt, start + least, start + most)

    def _reduced_range(self, edges: Floats, reduction: Reduction) -> Working[tuple[Floats, Floats]]:
        """The variance on each block, given what orders that are not yet done would cost."""
        problem, start = self.problem, self.problem.arrays.start.variance
        least, most = variance_range(self._items, edges)
        grid = Grid(self.origin, float(edges[1]), self.tilt, start + least, start + most)
        costs = np.empty((len(problem.modes), len(edges) - 1))
        least_costs(problem.arrays.breakpoints, problem.modes, grid, problem.first_costs, costs)
        costs[edges[:-1] >= reduction.latest[:, None]] = math.inf
        costs = np.minimum(problem.least_of_modes(costs).T, problem.rejection_costs)
        costs[:, problem.orders["stocked"]] = 0  # these may ship at once, wherever they stand
        budgets = [(costs, reduction.cutoff)]
        if reduction.regrets.any():
            regrets = np.where(costs >= problem.rejection_costs, reduction.regrets, 0.0)
            budgets.append((regrets, reduction.cutoff - reduction.bound))
        least, most, count = least[:-1], most[1:], 1 + _ITEMS_AT_ONCE // len(problem)
        for (losses, budget), begin in itertools.product(budgets, range(0, len(costs), count)):
            room = max(budget, 0) + 1e-6 * reduction.cutoff + 1e-9
            part, lengths = slice(begin, begin + count), edges[begin : begin + count + 1]
            capped = losses[part].clip(0, 2 * room)
            low, high = variance_range_within(self._items, lengths, capped, room)
            least[part], most[part] = np.maximum(least[part], low), np.clip(high, 0, most[part])
            yield _ITEM_WORK * capped.size
        return least, most

    def _knapsack_items(self) -> Items:
        problem, of_mode = self.problem, self.problem.modes["order"]
        place = np.searchsorted(problem.products, problem.orders["product"])
        setup, least, most = longest_and_ratios(self.setups, problem.setups["variance"])
        extra, least, most = setup[place], least[place], most[place]
        if problem.has_choices:
            more = self.runs - self.shortest_runs[of_mode]
            added = problem.modes["variance"] - problem.shortest["variance"][of_mode]
            ratios = added / np.maximum(more, 1e-300)
            extra = extra + problem.most_of_modes(more)
            least = np.minimum(least, problem.least_of_modes(np.where(more > 0, ratios, math.inf)))
            most = np.maximum(most, problem.most_of_modes(ratios))
        least = np.minimum(least, most)
        variances = problem.shortest["variance"]
        return Items(self.shortest_runs, variances, extra, extra * least, extra * most)

    def _span(self) -> float:
        """No order needs to ship later than this after the origin."""
        problem, items = self.problem, self._items
        span = float(items.lengths.sum() + items.extra_lengths.sum())
        span += float(problem.orders["release"].max()) if problem.has_releases else 0.0
        if (problem.rejection_costs < math.inf).all():
            variance = problem.arrays.start.variance + (items.variances + items.most_extra).sum()
            last = problem.last_breakpoints.max() + TAIL_SDS * math.sqrt(variance)
            span = min(span, last + self.tilt * variance - self.origin)
        return max(float(span), 1e-6)

    def _exact_step(self) -> float:
        """A step of which every length is a multiple; 0 if there is none."""
        lengths = np.append(self.runs, self.setups) * 1e4
        if lengths.max() > 1e15 or np.abs(lengths - np.rint(lengths)).max() > 1e-7:
            return 0.0
        return float(np.gcd.reduce(np.rint(lengths).astype(np.int64))) / 1e4
