"""Lays out the network of `relaxation`, and seeks its best multipliers.

They are sought on a coarse axis, between whose cells values are interpolated. Only the last table
is a bound: it has a fine axis, and lengths are rounded down.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.ascent import MULTIPLIER, Dual, StepSizes, ascend, set_prices
from sdastar.engines.general.book import Book
from sdastar.engines.general.envelope import Axis, Envelope
from sdastar.engines.general.relaxation import ORDER, Events, Network, Values, fill
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, records

# The fine axis is made coarser where it would take more arcs or numbers than this.
_MOST_ARCS, _MOST_NUMBERS = 60_000_000, 2_000_000
_ARC_WORK, _SLICE_WORK = 5e-9, 0.01


class PositionBound(NamedTuple):
    """A label has to pay `values[position // cell, source]` + its open orders' `multipliers`."""

    values: Floats
    cell: float
    multipliers: Floats
    axis: Axis


class Relaxation:
    def __init__(self, book: Book, envelope: Envelope) -> None:
        self._book, self._envelope, self._axis = book, envelope, envelope.axis
        axis, reach = envelope.axis, envelope.penalties.shape[1] * envelope.step
        self._parameters = parameters = book.parameters
        # The axis may end where all penalties have reached their caps, unless setups cost money.
        to_the_end = book.setups.cost.any() or reach > axis.most
        end = max(axis.most if to_the_end else reach, envelope.step)
        free = np.arange(book.fixed, len(book.orders))
        wanted, most = parameters.cells_per_order
        cell = min(axis.runs[free].mean() / wanted, np.quantile(axis.runs[free], 0.05))
        self._cell = float(max(cell, end / len(free) / most))
        density = 1 + (len(free) <= parameters.few_orders)
        self._cell, self._block = self._cell / density, parameters.cells_per_block * density
        self._cells = int(end / self._cell) + 4
        # An order of no length could be repeated without end.
        self._orders = free[axis.runs[free] >= self._cell]
        self._products = np.array([book.orders[order].product for order in self._orders], np.int64)

        self._coarse = self._network(1)
        self._values = self._new_values(self._coarse, self._cells, 1)
        self._arcs = len(self._orders) + len(book.products) + self._coarse.setup_costs.size
        self._start, under_way = self._after_fixed()
        multipliers = self._multipliers()
        if not to_the_end:
            # An order that ends beyond the axis pays at least what it would at its end.
            multipliers["most"][: len(self._orders)] = envelope.penalties[self._orders, -1]
        nodes = len(book.setups.kind) + len(self._coarse.column_families) + len(book.products)
        tables = self._events(), self._events(), np.zeros((self._cells, nodes))
        first = min(int(self._start / self._cell), self._cells - 1)
        self._dual = Dual(multipliers, *tables, first, under_way)

    def improve(self, upper: float, rounds: int) -> Working[None]:
        """`upper` is the cost of a known sequence."""
        dual, cost = self._dual, upper - self._book.constant
        if not len(self._orders) or cost <= 0:
            return
        # An order's u is at least about its share of the cost, and at most about its penalty.
        share, penalty = cost / len(self._orders), self._envelope.penalties[self._orders, -1].mean()
        scale = math.sqrt(share * max(min(penalty, cost), share))
        first, last = self._parameters.step_sizes[bool(dual.multipliers["value"].any())]
        steps = StepSizes(scale * first, scale * last, rounds, self._parameters.cut_share)
        round_work = self._cells * self._arcs * 1.5 * _ARC_WORK
        count = int(_SLICE_WORK / round_work) + 1
        for begin in range(0, rounds, count):
            ascend(self._coarse, self._values, dual, steps, begin, min(begin + count, rounds))
            yield min(count, rounds - begin) * round_work
        dual.multipliers["value"] = dual.multipliers["mean"]

    def bound(self) -> Working[tuple[float, PositionBound]]:
        """What the book costs at least, and the table for the search."""
        coarse = self._coarse
        longest = max(coarse.orders["length"].max(initial=1), coarse.setup_lengths.max())
        finer = min(_MOST_ARCS / self._cells, _MOST_NUMBERS / longest) / self._arcs
        finer = int(np.clip(finer, 2, self._parameters.finer_axis))
        network, dual = self._network(finer), self._dual
        cells, groups = len(network.rows), len(self._book.setups.kind)
        stride = cells * groups // _MOST_NUMBERS + 1
        values = self._new_values(network, int(min(longest * finer + 3, cells)), stride)
        set_prices(dual.multipliers, dual.prices)
        count = int(_SLICE_WORK / (self._arcs * _ARC_WORK)) + 1
        for high in range(cells, 0, -count):
            fill(network, dual.prices, values, max(high - count, 0), high)
            yield min(count, high) * self._arcs * _ARC_WORK

        # The campaigns that are under way at a start count as entered there.
        idle, entered = self._book.setups.idle, dual.prices.entering.copy()
        entered[:, : len(idle)] += entered[:, idle]
        table, cell = values.onward + entered[network.blocks[::stride]], self._cell / finer * stride
        multipliers = np.zeros(len(self._book.orders))
        multipliers[self._orders] = dual.multipliers["value"][: len(self._orders)]
        start = table[min(int(self._start / cell), len(table) - 1), dual.under_way[0]]
        bound = float(self._book.constant + start + multipliers.sum())
        return bound, PositionBound(table, cell, multipliers, self._axis)

    def _network(self, finer: int) -> Network:
        table, cell, count = self._book.setups, self._cell / finer, len(self._book.products)
        lengths, costs = self._axis.setups[table.kind[count:]], table.cost[count:]
        families = table.idle.astype(np.int64) - count
        # Orders that are left out may shorten a setup by way of their products.
        kept = set(self._orders.tolist()) | set(range(self._book.fixed))
        for via in {order.product for n, order in enumerate(self._book.orders) if n not in kept}:
            lengths = np.minimum(lengths, lengths[:, via, None] + lengths[families[via]])
            costs = np.minimum(costs, costs[:, via, None] + costs[families[via]])
        terms = np.vstack([families, lengths, costs])
        _, firsts, columns = np.unique(terms, return_index=True, return_inverse=True, axis=1)

        def in_cells(length: Floats) -> Floats:
            return np.ascontiguousarray(np.floor(length / cell) if finer > 1 else length / cell)

        orders = records(len(self._orders), ORDER)
        orders["product"] = self._products
        orders["length"] = in_cells(self._axis.runs[self._orders])
        orders["release"] = self._axis.releases[self._orders] // cell
        cells, (_, penalties, step) = np.arange(self._cells * finer), self._envelope
        return Network(
            orders,
            np.ascontiguousarray(penalties[self._orders].T),
            np.minimum(cells * cell // step, penalties.shape[1] - 1).astype(np.int64),
            cells // (finer * self._block),
            families,
            columns.ravel(),
            families[firsts],
            in_cells(lengths[:, firsts]),
            np.ascontiguousarray(costs[:, firsts]),
        )

    def _new_values(self, network: Network, reach: int, stride: int) -> Values:
        ring, products = 1 << reach.bit_length(), len(network.families)
        families, columns = network.setup_costs.shape
        return Values(
            np.zeros((ring, len(network.orders))),
            np.zeros((ring, columns)),
            np.zeros(products),
            np.zeros((-(-len(network.rows) // stride), products + families)),
            stride,
            *(np.zeros((ring, count), np.int32) for count in (products, columns, families)),
        )

    def _events(self) -> Events:
        blocks, groups = self._coarse.blocks[-1] + 2, len(self._book.setups.kind)
        return Events(*(np.zeros((blocks, count)) for count in (len(self._orders), groups, groups)))

    def _multipliers(self) -> Records:
        """Each order's u, and then the π."""
        blocks = int(self._coarse.blocks[-1]) + 1
        rows = [(number, -1, 0, blocks) for number in range(len(self._orders))]
        for number, (order, product) in enumerate(zip(self._orders, self._products, strict=True)):
            end = min(self._late_block(int(order)), blocks)
            for begin in np.unique(np.maximum(end - np.array(self._parameters.intervals), 0)):
                groups = product, self._book.setups.idle[product]
                rows += [(number, group, begin, end) for group in groups]
        found = records(len(rows), MULTIPLIER)
        found["order"], found["group"], found["begin"], found["end"] = np.reshape(rows, (-1, 4)).T
        found["least"], found["most"] = np.where(found["group"] < 0, -math.inf, 0.0), math.inf
        return found

    def _late_block(self, order: int) -> int:
        own, (_, paid, step) = self._book.orders[order], self._envelope
        if (due := own.late.due) == math.inf:
            return self._cells
        rise = self._parameters.late_share * own.late.rise(due + self._cell)
        flow = self._book.machine.time_prices.flow * self._book.machine.calendar.end_of(due)
        late = np.searchsorted(paid[order], flow + rise)
        return int(late * step / self._cell / self._block) + 1

    def _after_fixed(self) -> tuple[float, Ints]:
        """The position after the fixed orders, and the groups whose campaigns are under way."""
        book, position, source = self._book, self._axis.busy, self._book.setups.initial
        for number, order in enumerate(book.orders[: book.fixed]):
            if order.amounts[0]:
                setup = self._axis.setups[book.setups.kind[source, order.product]]
                position, source = position + setup + self._axis.runs[number], order.product
        return float(position), np.array([source, *book.setups.idle[source : source + 1]], np.int64)
