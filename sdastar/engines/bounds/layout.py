"""The rows and arcs of the network, as arrays.

Rows are numbered so that each comes after the hubs that it leads to:

1. *choice hubs*, each of which leads to one of several orders or modes;
2. a hub to *enter* each group, and one to *leave* each product;
3. the start;
4. the modes of the orders that are listed.
"""

import math

import numpy as np

from sdastar.arrays import Flags, Floats, Ints
from sdastar.engines.bounds.network import ARC, NO_ORDER, ROW
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.shared.vectors import WIDTH
from sdastar.kernels.jit import Records, records

NO_ROW = -1
ALWAYS = 2**30


class Layout:
    """`runs` is each mode's length in cells. Only orders whose run fills a cell are `listed`."""

    def __init__(self, problem: SearchProblem, runs: Floats, hub_spacing: int) -> None:
        self._problem, self._runs, self._block = problem, runs, hub_spacing
        self.listed: Flags = runs[problem.orders["first_mode"]] >= 1
        self.orders = np.flatnonzero(self.listed)
        self.modes = np.flatnonzero(self.listed[problem.modes["order"]])
        self.groups = problem.orders["product"].astype(np.int64) * problem.has_setups
        keys, sizes = np.unique(self.groups[self.orders], return_counts=True)
        self._long_groups = [
            self.orders[self.groups[self.orders] == key]
            for key in keys[(sizes > 2 * self._block) & (not problem.has_choices)]
        ]
        self._block_of, blocks = self._blocks()
        self._choice_hubs = first = len(self.orders) if problem.has_choices else blocks
        self.entering = np.full(len(problem.arrays.products), NO_ROW)
        self.leaving = np.full(len(problem.arrays.products), first + len(keys))
        if problem.has_setups:
            self.entering[keys] = first + np.arange(len(keys))
            self.leaving[problem.sources] += np.arange(len(problem.sources))
        elif len(keys):
            self.entering[:] = first
        self.start = int(self.leaving.max()) + 1
        self.row_of = np.full(len(problem.modes), NO_ROW)
        self.row_of[self.modes] = self.start + 1 + np.arange(len(self.modes))

    def rows(self, cells: int, ends: Ints, exact: bool) -> Records:
        """`ends` is the number of cells of each mode."""
        problem, hubs = self._problem, self.start + 1
        rows = records(hubs + len(self.modes), ROW)
        rows["order"], rows["stop"] = NO_ORDER, math.inf
        rows["order"][hubs:] = problem.modes["order"][self.modes]
        rows["lead"][hubs:] = self._runs[self.modes]
        rows["cells"][self.start :] = np.append(1, ends[self.modes])
        rows["cells"][self.leaving], rows["stop"][self.leaving] = cells, 0.0
        last = problem.most_of_modes(ends)[self.orders]
        rows["cells"][: self._choice_hubs] = last if problem.has_choices else last.max(initial=0)
        entering = self.entering[problem.orders["product"][self.orders]]
        np.maximum.at(rows["cells"], entering, last)
        rows["rounds"][entering] = rows["rounds"][hubs:] = not exact
        # The modes' rows lie first, so that their costs can share the offsets.
        sizes = np.append(rows["cells"][hubs:], rows["cells"][:hubs]) + WIDTH
        rows["at"] = np.roll(np.cumsum(sizes) - sizes + WIDTH, hubs)
        return rows

    def arcs(self, rows: Records, setups: Floats, pairs: Records, successors: Ints) -> Records:
        """`setups` are lengths in cells, and `pairs` the orders that may be neighbours in a run."""
        problem, set_up = self._problem, self._problem.arrays.start.set_up
        products = problem.orders["product"]
        first = [hub for hub in (self.entering[set_up], self.leaving[set_up]) if hub != NO_ROW]
        of_modes = products[problem.modes["order"][self.modes]]
        parts = [
            _columns(self.start, np.array(first)),
            _columns(self.row_of[self.modes], self.leaving[of_modes]),
            *([self._setup_arcs(setups)] if problem.has_setups else []),
            *(self._mode_arcs(pairs) if problem.has_choices else self._run_arcs(pairs, successors)),
        ]
        return _packed(np.concatenate(parts, axis=1), rows)

    def _blocks(self) -> tuple[Ints, int]:
        """The choice hub of each order's block, and their number. Later blocks come first."""
        block_of, count = np.full(len(self._problem), NO_ROW), 0
        for members in self._long_groups:
            count += math.ceil(len(members) / self._block)
            block_of[members] = count - 1 - np.arange(len(members)) // self._block
        return block_of, count

    def _setup_arcs(self, lengths: Floats) -> Floats:
        problem = self._problem
        costs, other = problem.setups["cost"], problem.sources[:, None] != problem.products
        if not self.listed.all():
            # An order without a row may have changed the setup unseen.
            unseen = (
                other & np.isin(problem.sources, problem.orders["product"][~self.listed])[:, None]
            )
            lengths = np.minimum(lengths, lengths.min(axis=0, where=unseen, initial=ALWAYS))
            costs = np.minimum(costs, costs.min(axis=0, where=unseen, initial=math.inf))
        old, new = np.nonzero(other & (self.entering[problem.products] != NO_ROW))
        tails, heads = self.leaving[problem.sources[old]], self.entering[problem.products[new]]
        return _columns(tails, heads, lengths[old, new], cost=costs[old, new])

    def _mode_arcs(self, pairs: Records) -> list[Floats]:
        """Every way into an order leads to its choice hub, and from there to each of its modes."""
        orders, modes = self.orders, self.modes
        of_modes = self._problem.modes["order"][modes]
        mode, pair = np.nonzero(of_modes[:, None] == pairs["first"])
        entering = self.entering[self._problem.orders["product"][orders]]
        return [
            _columns(entering, np.arange(len(orders))),
            _columns(self.row_of[modes[mode]], np.searchsorted(orders, pairs["second"][pair])),
            _columns(np.searchsorted(orders, of_modes), self.row_of[modes], self._runs[modes]),
        ]

    def _run_arcs(self, pairs: Records, successors: Ints) -> list[Floats]:
        """Into each order of a group, and from one to the next.

        Where an order precedes many that may all come next, one arc to a choice hub stands for
        most of them. So a long group's arcs grow with its size, and not with the square.
        """
        block_of, products = self._block_of, self._problem.orders["product"]
        tails = np.where(block_of != NO_ROW, block_of, self.entering[products])[self.orders]
        parts = [_columns(tails, self.row_of[self.orders], self._runs[self.orders])]
        for members in self._long_groups:
            hubs = block_of[members[:: self._block]]
            parts.append(_columns(np.append(self.entering[products[members[0]]], hubs[:-1]), hubs))
        if self._long_groups:
            firsts, seconds = pairs["first"], pairs["second"]
            far = (seconds >= successors[firsts]) & (block_of[seconds] != NO_ROW)
            far &= np.bincount(firsts[far], minlength=len(block_of))[firsts] > 2 * self._block
            far[far] = block_of[seconds[far]] < block_of[successors[firsts[far]]]
            orders = np.unique(firsts[far])
            parts.append(_columns(self.row_of[orders], block_of[successors[orders]] - 1))
            pairs = pairs[~far]
        tails, heads = self.row_of[pairs["first"]], self.row_of[pairs["second"]]
        cells = (pairs["begin"], pairs["end"])
        return [*parts, _columns(tails, heads, self._runs[pairs["second"]], cells)]


def _columns(
    tails: Ints | int,
    heads: Ints,
    lengths: Floats | float = 0.0,
    cells: tuple[Ints | int, Ints | int] = (0, ALWAYS),
    cost: Floats | float = 0.0,
) -> Floats:
    """Arcs, one in each column."""
    columns = np.empty((6, len(heads)))
    for number, values in enumerate((tails, heads, lengths, *cells, cost)):
        columns[number] = values
    return columns


def _packed(columns: Floats, rows: Records) -> Records:
    """The arcs that can be taken, row by row. Each row is told where its arcs lie."""
    tails, heads, lengths, begins, ends, costs = columns
    tails, arcs = tails.astype(np.int64), records(len(tails), ARC)
    arcs["to"], arcs["length"], arcs["begin"], arcs["cost"] = heads, lengths, begins, costs
    arcs["part"] = lengths - arcs["length"]
    ends = np.minimum(ends, rows["cells"][tails])
    arcs["end"] = np.minimum(ends, rows["cells"][arcs["to"]] - arcs["length"])
    arcs["source"] = rows["at"][arcs["to"]] + arcs["length"]
    usable = arcs["begin"] < arcs["end"]
    tails, arcs = tails[usable], arcs[usable]
    rows["end_arc"] = np.cumsum(np.bincount(tails, minlength=len(rows)))
    rows["first_arc"][1:] = rows["end_arc"][:-1]
    return arcs[np.lexsort((-arcs["end"], tails))]
