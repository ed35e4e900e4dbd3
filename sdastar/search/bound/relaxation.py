"""Builds the table over an axis: cells, the costs in each, and the arcs between them."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.search.bound.axis import Axis, Budget
from sdastar.search.bound.brackets import Ceiling
from sdastar.search.bound.costs import least_costs, most_costs
from sdastar.search.bound.swaps import Neighbour, needed_cells
from sdastar.search.bound.table import ARC, ROW, Table
from sdastar.search.jit import records

# Row to go to, length, first cell, end cell, cost.
Arc = tuple[int, int, int, int, float]

_ALWAYS = 2**62


class Relaxation:
    """Steps are rounded down to whole cells, which can only lower a cost.

    Only members whose run fills a cell are `listed`, with a row. The others count with the least
    that they can cost, and as ways to change the setup. `tolerance` is what all the swaps that
    are taken as costless may cost together. With a `budget`, the table bounds only sequences
    that keep to it.
    """

    def __init__(
        self, axis: Axis, cells: float, tolerance: float, budget: Budget | None = None
    ) -> None:
        self.axis, self._model, self._shop = axis, axis.model, axis.shop
        self._tolerance, self._budget = tolerance, budget
        self.exact = axis.exact_step > axis.span / cells / 2
        self.step = axis.exact_step if self.exact else axis.span / cells
        self._cells = int(axis.span / self.step) + 2
        self._lengths = self._in_cells(axis.runs)
        self.listed = np.flatnonzero(axis.members & (self._lengths > 0))
        self._unlisted = np.setdiff1d(np.flatnonzero(axis.present), self.listed)
        self._number_rows()
        # Per listed order: its least cost in each cell, and the cell from which it is given up.
        self._costs: dict[int, Floats] = {}
        self.ends: dict[int, int] = {}

    def error(self, prices: Floats) -> float:
        """What the table's values may be too high by: ties, orders taken as hopeless, rounding."""
        return 2 * self._tolerance + self.axis.floors.error + 1e-13 * float(prices.sum())

    def build(self) -> Iterator[None]:
        """Sets `table`, pausing now and then."""
        self._blur = self._rounding()
        reach = self._cells + int(self._blur[-1]) + 1
        self._loose = self.axis.bracket(self.step, reach)
        self._tight = (
            self.axis.bracket(self.step, reach, self._budget) if self._budget else self._loose
        )
        for order in self.listed.tolist():
            self._add_costs(order, reach)
            yield
        arcs = [*self._entering_arcs(), *self._switching_arcs(), self._starting_arcs()]
        for group in self._groups:
            for onward in self._run_arcs(group):
                arcs.append(onward)
                yield
        self.table = self._table(arcs)
        self._costs = {}

    def _in_cells(self, lengths: Floats) -> Ints:
        return np.minimum(lengths / self.step * (1 + 1e-13), 2.0**60).astype(np.int64)

    def _rounding(self) -> Floats:
        """Per cell, how many cells the true position may lie beyond it."""
        if self.exact:
            return np.zeros(self._cells)
        # One for entering the grid, and up to one for each setup and run on the way.
        reached = np.cumsum(np.sort(self._lengths[self.listed]))
        return 2.0 * np.searchsorted(reached, np.arange(self._cells), side="right") + 2

    def _add_costs(self, number: int, cells: int) -> None:
        order, costs = self._shop.orders[number], np.empty(cells)
        least_costs(self._shop.knots, order, self._tight, self.axis.least[number], costs)
        self._costs[number], self.ends[number] = costs, self._cells
        if self.axis.floors.droppable[number]:
            hopeless = order.most - self._tolerance / len(self._lengths)
            self.ends[number] = min(self._cells, int(np.searchsorted(costs, hopeless)))

    def _number_rows(self) -> None:
        """Rows: entering each group, switching from each setup, the start, then the orders."""
        products = self._shop.orders["product"][self.listed]
        self._states = states = np.union1d(self.axis.products, [self._shop.set_up])
        # Without setups all orders are as good as one product.
        keys = products if self._model.has_setups else np.zeros_like(products)
        self._keys = np.unique(keys)
        self._groups = [self.listed[keys == key].tolist() for key in self._keys]
        count = len(self._shop.products)
        self.entering, self.switching = np.full(count, -1), np.full(count, len(self._groups))
        if self._model.has_setups:
            self.entering[self._keys] = np.arange(len(self._groups))
            self.switching[states] += np.arange(len(states))
        elif self._groups:
            self.entering[:] = 0
        self.start = int(self.switching.max()) + 1
        self.row_of = np.full(len(self._lengths), -1)
        for row, order in enumerate(itertools.chain(*self._groups), self.start + 1):
            self.row_of[order] = row

    def _arc_to(self, order: int, begin: int = 0, end: int = _ALWAYS) -> Arc:
        return int(self.row_of[order]), int(self._lengths[order]), begin, end, 0.0

    def _entering_arcs(self) -> list[list[Arc]]:
        return [[self._arc_to(order) for order in group] for group in self._groups]

    def _switching_arcs(self) -> Iterator[list[Arc]]:
        if not self._model.has_setups:
            yield []
            return
        axis, shop = self.axis, self._shop
        lengths = self._in_cells(axis.rules[axis.rule_of])
        costs = axis.setup_costs
        # An order without a row may have changed the setup unseen.
        unseen = np.isin(axis.sources, shop.orders["product"][self._unlisted])
        other = unseen[:, None] & (axis.sources[:, None] != axis.products)
        lengths = np.minimum(lengths, np.where(other, lengths, _ALWAYS).min(axis=0))
        costs = np.minimum(costs, np.where(other, costs, math.inf).min(axis=0))
        places = np.searchsorted(axis.products, self._keys)
        for state, source in zip(
            self._states, np.searchsorted(axis.sources, self._states), strict=True
        ):
            length, cost = lengths[source, places].tolist(), costs[source, places].tolist()
            rows = np.flatnonzero(self._keys != state).tolist()
            yield [(row, length[row], 0, _ALWAYS, cost[row]) for row in rows]

    def _starting_arcs(self) -> list[Arc]:
        hubs = (self.entering[self._shop.set_up], self.switching[self._shop.set_up])
        return [(int(row), 0, 0, _ALWAYS, 0.0) for row in hubs if row >= 0]

    def _run_arcs(self, group: list[int]) -> Iterator[list[Arc]]:
        """For each order of the group: to a switch, and to each order that may follow it."""
        products, lengths = self._shop.orders["product"], self._lengths.tolist()
        swaps = self.axis.has_ceiling and not len(self._unlisted) and len(group) > 1
        neighbours = {order: self._neighbour(order) for order in group} if swaps else {}
        # A sure saving must be worth more than two ties, so that swaps cannot go round.
        tie = self._tolerance / sum(len(each) ** 2 for each in self._groups)
        for first in group:
            arcs = [(int(self.switching[products[first]]), 0, 0, _ALWAYS, 0.0)]
            for second in group:
                begin = lengths[first]
                end = min(self.ends[first], self.ends[second] - lengths[second])
                if swaps and first != second:
                    pair = neighbours[first], neighbours[second]
                    begin, end = needed_cells(
                        *pair, end, self._blur, -tie if second < first else 3 * tie
                    )
                if first != second and begin < end:
                    arcs.append(self._arc_to(second, begin, end))
            yield arcs

    @cached_property
    def _ceilings(self) -> list[Ceiling]:
        """For good sequences, and last for any."""
        tighter = self._budget and self._model.normal and not self._model.certain
        brackets = [self._tight, self._loose] if tighter else [self._loose]
        return [self.axis.ceiling(bracket) for bracket in brackets]

    def _neighbour(self, order: int) -> Neighbour:
        most = np.empty((len(self._ceilings), len(self._costs[order])))
        for ceiling, costs in zip(self._ceilings, most, strict=True):
            most_costs(self._shop.knots, self._shop.orders[order], ceiling, costs)
        return Neighbour(int(self._lengths[order]), self._costs[order], most[0], most[-1])

    def _table(self, onward: list[list[Arc]]) -> Table:
        orders, groups = list(itertools.chain(*self._groups)), len(self._groups)
        rows, hubs = records(len(onward), ROW), self.start + 1
        rows["cells"][:groups] = [
            max(self.ends[order] for order in group) for group in self._groups
        ]
        rows["cells"][groups : self.start] = self._cells
        rows["cells"][self.start :] = [1, *(self.ends[order] for order in orders)]
        rows["order"], rows["lead"][hubs:] = [-1] * hubs + orders, self._lengths[orders]
        rows["idle"] = math.inf
        rows["idle"][groups : self.start] = 0.0
        # The orders' rows lie first, so that their costs can share the offsets.
        sizes = np.roll(rows["cells"], -hubs)
        rows["at"] = np.roll(np.cumsum(sizes) - sizes, hubs)
        rows["end_arc"] = np.cumsum([len(arcs) for arcs in onward])
        rows["first_arc"][1:] = rows["end_arc"][:-1]
        arcs = np.array(list(itertools.chain(*onward)), ARC)
        arcs["end"] = np.minimum(arcs["end"], rows["cells"][arcs["to"]] - arcs["length"])
        costs = np.concatenate([np.empty(0), *(self._costs[o][: self.ends[o]] for o in orders)])
        stride = int(self._lengths[orders].min(initial=self._cells))
        return Table(rows, arcs, costs, np.empty(sizes.sum()), stride)
