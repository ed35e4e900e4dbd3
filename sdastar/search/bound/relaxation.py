"""Builds the table for a model: positions on a grid, costs per cell, and the arcs."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Flags, Floats, Ints
from sdastar.search.bound.brackets import Bracket, fullest, least_costs, most_costs
from sdastar.search.bound.floors import Floors
from sdastar.search.bound.swaps import Neighbour, needed_cells
from sdastar.search.bound.table import ARC, ROW, Table
from sdastar.search.jit import records
from sdastar.search.shop import REACH, penalty

# Row to go to, length, first cell, end cell, cost.
Arc = tuple[int, int, int, int, float]

_ALWAYS = 2**62
TILT = 1.0


class Relaxation:
    """Steps are rounded down to whole cells, which can only lower a cost.

    Orders outside `members`, and those shorter than a cell, have no row: they count with the
    least that they can cost, and as ways to change the setup. `tolerance` is what all swaps
    that are taken as costless may cost together.
    """

    def __init__(self, floors: Floors, members: Flags, tolerance: float) -> None:
        self.floors, self.model, self.shop = floors, floors.model, floors.model.shop
        self.members = members
        sd = math.sqrt(floors.start.variance + 0.6 * floors.runs[members, 1].sum())
        self.tilt = tilt = TILT / sd if sd else 0.0
        self.runs, self.rules = floors.runs @ [1, tilt], floors.rules @ [1, tilt]
        self.origin = floors.start.mean + tilt * floors.start.variance
        self.tolerance = tolerance
        # Orders that are left out but not removable still take up time in any real sequence.
        self.present = members | ~floors.removable
        self.products = np.unique(self.shop.orders["product"][self.present])
        self.states = np.union1d(self.products, [self.shop.set_up])
        self.rule_of = self.shop.rule_of[
            self.shop.products["row"][self.states][:, None], self.products
        ]
        self.least = np.array([self._least(order) for order in range(len(self.runs))])
        self.span = self._span()

    def exact_step(self) -> float:
        """A step that rounds nothing; 0 if there is none."""
        lengths = np.append(self.runs[self.members], self.rules[self.rule_of]) * 1e4
        if lengths.max() > 1e15 or np.abs(lengths - np.rint(lengths)).max() > 1e-7:
            return 0.0
        return float(np.gcd.reduce(np.rint(lengths).astype(np.int64))) / 1e4

    def error(self, prices: Floats) -> float:
        """What the table's values may be too high by: ties, orders taken as hopeless, rounding."""
        return 2 * self.tolerance + self.floors.error + 1e-13 * float(prices.sum())

    def build(self, cells: float) -> Iterator[None]:
        """Sets `table`, of about so many cells, and what goes with it. Pauses now and then."""
        exact = self.exact_step()
        self.exact = exact > self.span / cells / 2
        self.step = step = exact if self.exact else self.span / cells
        self.cells = int(self.span / step) + 2
        self.lengths = self._in_cells(self.runs)
        self.listed = np.flatnonzero(self.members & (self.lengths > 0))
        self.unlisted = np.setdiff1d(np.flatnonzero(self.present), self.listed)
        self._blur = self._rounding()
        reach = self.cells + int(self._blur[-1]) + 1
        self._bracket = self._variances(reach)
        self._costs: dict[int, Floats] = {}
        self.ends: dict[int, int] = {}
        for order in self.listed.tolist():
            self._add_costs(order, reach)
            yield
        self._number_rows()
        arcs = [*self._entering_arcs(), *self._switching_arcs(), self._starting_arcs()]
        for group in self._groups:
            for onward in self._run_arcs(group):
                arcs.append(onward)
                yield
        self.table = self._table(arcs)
        self._costs = {}

    def _in_cells(self, lengths: Floats) -> Ints:
        return np.minimum(lengths / self.step * (1 + 1e-13), 2.0**60).astype(np.int64)

    def _least(self, number: int) -> float:
        order, (mean, variance) = self.shop.orders[number], self.floors.runs[number]
        if order.stocked and not mean:
            return float(order.at_once)
        start = self.floors.start
        return max(
            penalty(self.shop.knots, order, start.mean + mean, start.variance + variance),
            penalty(self.shop.knots, order, order.release + mean, variance),
        )

    def _longest_setups(self) -> Floats:
        place = np.searchsorted(self.products, self.shop.orders["product"][self.present])
        return np.asarray(self.rules[self.rule_of].max(axis=0)[place])

    def _span(self) -> float:
        """No order of the table needs to ship later than this after the origin."""
        orders = self.shop.orders
        span = float(self.runs[self.present].sum() + self._longest_setups().sum())
        span += float(orders["release"].max()) if self.model.certain else 0.0
        if self.floors.droppable[self.members].all():
            variance = self.floors.start.variance + self.floors.runs[self.present, 1].sum()
            variance += self.floors.rules[:, 1].max() * self.present.sum()
            last = self.model.last_knots[self.members].max()
            span = min(
                span, last + REACH * math.sqrt(variance) + self.tilt * variance - self.origin
            )
        return max(span, 1e-6)

    def _rounding(self) -> Floats:
        """Per cell, how many cells the true position may lie beyond it."""
        if self.exact:
            return np.zeros(self.cells)
        # One for entering the grid, and up to one for each setup and run on the way.
        reached = np.cumsum(np.sort(self.lengths[self.listed]))
        return 2.0 * np.searchsorted(reached, np.arange(self.cells), side="right") + 2

    def _variances(self, cells: int) -> Bracket:
        positions = np.arange(cells + 1) * self.step
        runs = np.c_[self.runs, self.floors.runs[:, 1]][self.present]
        sizes = self.rules[self.rule_of]
        ratios = self.floors.rules[self.rule_of, 1] / np.maximum(sizes, 1e-300)
        place = np.searchsorted(self.products, self.shop.orders["product"][self.present])
        longest = self._longest_setups()
        most = fullest(runs, np.c_[longest, longest * ratios.max(axis=0)[place]], positions)
        steadiest = np.where(sizes > 0, ratios, ratios.max()).min(axis=0)[place]
        least = -fullest(runs * [1, -1], np.c_[longest, -longest * steadiest], positions)
        start = self.floors.start.variance
        return Bracket(
            self.origin, self.step, self.tilt, start + np.minimum(least, most), start + most
        )

    def _add_costs(self, number: int, cells: int) -> None:
        order, costs = self.shop.orders[number], np.empty(cells)
        least_costs(self.shop.knots, order, self._bracket, self.least[number], costs)
        self._costs[number], self.ends[number] = costs, self.cells
        if self.floors.droppable[number]:
            hopeless = order.most - self.tolerance / len(self.runs)
            self.ends[number] = min(self.cells, int(np.searchsorted(costs, hopeless)))

    def _number_rows(self) -> None:
        """Rows: entering each group, switching from each setup, the start, then the orders."""
        products = self.shop.orders["product"][self.listed]
        # Without setups all orders are as good as one product.
        keys = products if self.model.has_setups else np.zeros_like(products)
        self._keys = np.unique(keys)
        self._groups = [self.listed[keys == key].tolist() for key in self._keys]
        count = len(self.shop.products)
        self.entering, self.switching = np.full(count, -1), np.full(count, len(self._groups))
        if self.model.has_setups:
            self.entering[self._keys] = np.arange(len(self._groups))
            self.switching[self.states] += np.arange(len(self.states))
        elif self._groups:
            self.entering[:] = 0
        self.start = int(self.switching.max()) + 1
        self.row_of = np.full(len(self.runs), -1)
        for row, order in enumerate(itertools.chain(*self._groups), self.start + 1):
            self.row_of[order] = row

    def _arc_to(self, order: int, begin: int = 0, end: int = _ALWAYS) -> Arc:
        return int(self.row_of[order]), int(self.lengths[order]), begin, end, 0.0

    def _entering_arcs(self) -> list[list[Arc]]:
        return [[self._arc_to(order) for order in group] for group in self._groups]

    def _switching_arcs(self) -> list[list[Arc]]:
        if not self.model.has_setups:
            return [[]]
        lengths = self._in_cells(self.rules[self.rule_of])
        costs = self.shop.rules["cost"][self.rule_of]
        costs = np.where(costs >= 0, costs, self.shop.products["setup_cost"][self.products])
        # An order without a row may have changed the setup unseen.
        unseen = np.isin(self.states, self.shop.orders["product"][self.unlisted])
        if unseen.any():
            other = unseen[:, None] & (self.states[:, None] != self.products)
            lengths = np.minimum(lengths, np.where(other, lengths, _ALWAYS).min(axis=0))
            costs = np.minimum(costs, np.where(other, costs, math.inf).min(axis=0))
        places = np.searchsorted(self.products, self._keys)
        keys = self._keys.tolist()
        return [
            [
                (row, length, 0, _ALWAYS, cost)
                for row, (key, length, cost) in enumerate(zip(keys, *pair, strict=True))
                if key != state
            ]
            for state, *pair in zip(
                self.states.tolist(),
                lengths[:, places].tolist(),
                costs[:, places].tolist(),
                strict=True,
            )
        ]

    def _starting_arcs(self) -> list[Arc]:
        hubs = (self.entering[self.shop.set_up], self.switching[self.shop.set_up])
        return [(int(row), 0, 0, _ALWAYS, 0.0) for row in hubs if row >= 0]

    def _run_arcs(self, group: list[int]) -> Iterator[list[Arc]]:
        """For each order of the group: to a switch, and to each order that may follow it."""
        orders = self.shop.orders
        swaps = self.model.normal and not len(self.unlisted) and len(group) > 1
        swaps = swaps and not (orders["stocked"] | (orders["release"] > 0))[self.present].any()
        neighbours = {order: self._neighbour(order) for order in group} if swaps else {}
        # A tie is worth half of what a sure saving must be, so that swaps cannot go round.
        tie = self.tolerance / sum(len(each) ** 2 for each in self._groups)
        for first in group:
            arcs = [(int(self.switching[orders[first].product]), 0, 0, _ALWAYS, 0.0)]
            for second in group:
                begin = int(self.lengths[first])
                end = min(self.ends[first], self.ends[second] - int(self.lengths[second]))
                if swaps and first != second:
                    margin = -tie if second < first else 3 * tie
                    pair = neighbours[first], neighbours[second]
                    begin, end = needed_cells(*pair, end, self._blur, margin)
                if first != second and begin < end:
                    arcs.append(self._arc_to(second, begin, end))
            yield arcs

    def _neighbour(self, order: int) -> Neighbour:
        most = np.empty(len(self._costs[order]))
        most_costs(self.shop.knots, self.shop.orders[order], self._bracket, most)
        return Neighbour(int(self.lengths[order]), self._costs[order], most)

    def _table(self, onward: list[list[Arc]]) -> Table:
        orders = list(itertools.chain(*self._groups))
        rows = records(len(onward), ROW)
        hubs = self.start + 1
        rows["cells"][: self.start] = self.cells
        rows["cells"][: len(self._groups)] = [
            max(self.ends[o] for o in group) for group in self._groups
        ]
        rows["cells"][self.start :] = [1, *(self.ends[order] for order in orders)]
        rows["order"], rows["lead"][hubs:] = [-1] * hubs + orders, self.lengths[orders]
        rows["idle"] = math.inf
        rows["idle"][len(self._groups) : self.start] = 0.0
        # The orders' rows lie first, so that their costs can share the offsets.
        sizes = np.roll(rows["cells"], -hubs)
        rows["at"] = np.roll(np.cumsum(sizes) - sizes, hubs)
        rows["end_arc"] = np.cumsum([len(arcs) for arcs in onward])
        rows["first_arc"][1:] = rows["end_arc"][:-1]
        arcs = np.array(list(itertools.chain(*onward)), ARC)
        arcs["end"] = np.minimum(arcs["end"], rows["cells"][arcs["to"]] - arcs["length"])
        costs = np.concatenate([np.empty(0), *(self._costs[o][: self.ends[o]] for o in orders)])
        stride = int(self.lengths[orders].min(initial=self.cells))
        return Table(rows, arcs, costs, np.empty(sizes.sum()), stride)
