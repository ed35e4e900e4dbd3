"""Sets up the relaxation over load, and seeks its best multipliers.

They are sought on a coarse axis, between whose cells values are interpolated. Only the last table
is a bound: it has a fine axis, and lengths are rounded down.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.ascent import MULTIPLIER, Dual, StepSizes, ascend, set_prices
from sdastar.engines.general.book import Book
from sdastar.engines.general.envelope import Envelope, Loads
from sdastar.engines.general.relaxation import JOB, Events, Network, Values, fill
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, records

# Up to `_FEW_JOBS`, the coarse axis has twice as many cells.
_CELLS_PER_JOB, _MOST_CELLS_PER_JOB, _CELLS_PER_BLOCK, _FEW_JOBS = 5, 20, 2, 32
# The fine axis has so many cells to a coarse one, unless that takes more arcs or numbers than this.
_FINER, _MOST_ARCS, _MOST_NUMBERS = 96, 60_000_000, 2_000_000
# A job's intervals end where it pays this share of its first rise, and are so many blocks long.
_LATE_SHARE = 0.6
_INTERVALS = np.array([3, 5, 8, 12, 17, 24, 34, 48, 68, 10**6])
_ARC_WORK, _SLICE_WORK = 5e-9, 0.01
# The first and the last step as shares of a likely u: from the start, and when going on.
_STEPS, _LATER_STEPS, _CUT_SHARE = (0.2, 0.003), (0.03, 0.001), 0.15


class LoadBound(NamedTuple):
    """`values[load // cell, source]` plus the open jobs' `multipliers` bounds what is left."""

    values: Floats
    cell: float
    multipliers: Floats
    loads: Loads


class Relaxation:
    def __init__(self, book: Book, envelope: Envelope) -> None:
        self._book, self._envelope, self._loads = book, envelope, envelope.loads
        loads, reach = envelope.loads, envelope.penalties.shape[1] * envelope.step
        whole = book.setups.cost.any() or reach > loads.most
        end = max(loads.most if whole else reach, envelope.step)
        free = np.arange(book.fixed, len(book.jobs))
        cell = min(loads.runs[free].mean() / _CELLS_PER_JOB, np.quantile(loads.runs[free], 0.05))
        self._cell = float(max(cell, end / len(free) / _MOST_CELLS_PER_JOB))
        density = 1 + (len(free) <= _FEW_JOBS)
        self._cell, self._block = self._cell / density, _CELLS_PER_BLOCK * density
        self._cells = int(end / self._cell) + 4
        # A job of no length could be repeated without end.
        self._jobs = free[loads.runs[free] >= self._cell]
        self._products = np.array([book.jobs[job].product for job in self._jobs], np.int64)

        self._coarse = self._network(1)
        self._values = self._new_values(self._coarse, self._cells, 1)
        self._arcs = len(self._jobs) + len(book.products) + self._coarse.setup_costs.size
        self._start, under_way = self._after_fixed()
        multipliers = self._multipliers()
        if not whole:
            # A job that ends beyond the axis pays at least what it would at its end.
            multipliers["most"][: len(self._jobs)] = envelope.penalties[self._jobs, -1]
        nodes = len(book.setups.kind) + len(self._coarse.column_families) + len(book.products)
        tables = self._events(), self._events(), np.zeros((self._cells, nodes))
        first = min(int(self._start / self._cell), self._cells - 1)
        self._dual = Dual(multipliers, *tables, first, under_way)

    def improve(self, upper: float, rounds: int) -> Working[None]:
        """`upper` is the cost of a known sequence."""
        dual, cost = self._dual, upper - self._book.constant
        if not len(self._jobs) or cost <= 0:
            return
        # A job's u is at least about its share of the cost, and at most about its penalty.
        share, penalty = cost / len(self._jobs), self._envelope.penalties[self._jobs, -1].mean()
        scale = math.sqrt(share * max(min(penalty, cost), share))
        first, last = _LATER_STEPS if dual.multipliers["value"].any() else _STEPS
        steps = StepSizes(float(scale * first), float(scale * last), rounds, _CUT_SHARE)
        round_work = self._cells * self._arcs * 1.5 * _ARC_WORK
        count = int(_SLICE_WORK / round_work) + 1
        for begin in range(0, rounds, count):
            ascend(self._coarse, self._values, dual, steps, begin, min(begin + count, rounds))
            yield min(count, rounds - begin) * round_work
        dual.multipliers["value"] = dual.multipliers["mean"]

    def bound(self) -> Working[tuple[float, LoadBound]]:
        """What the book costs at least, and the table for the search."""
        longest = max(self._coarse.jobs["length"].max(initial=1), self._coarse.setup_lengths.max())
        finer = min(_MOST_ARCS / self._cells, _MOST_NUMBERS / longest) / self._arcs
        finer = int(np.clip(finer, 2, _FINER))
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
        multipliers = np.zeros(len(self._book.jobs))
        multipliers[self._jobs] = dual.multipliers["value"][: len(self._jobs)]
        start = table[min(int(self._start / cell), len(table) - 1), dual.under_way[0]]
        bound = float(self._book.constant + start + multipliers.sum())
        return bound, LoadBound(table, cell, multipliers, self._loads)

    def _network(self, finer: int) -> Network:
        table, cell, count = self._book.setups, self._cell / finer, len(self._book.products)
        lengths, costs = self._loads.setups[table.kind[count:]], table.cost[count:]
        families = table.idle.astype(np.int64) - count
        # Jobs that are left out may shorten a setup by way of their products.
        kept = set(self._jobs.tolist()) | set(range(self._book.fixed))
        for via in {job.product for n, job in enumerate(self._book.jobs) if n not in kept}:
            lengths = np.minimum(lengths, lengths[:, via, None] + lengths[families[via]])
            costs = np.minimum(costs, costs[:, via, None] + costs[families[via]])
        terms = np.vstack([families, lengths, costs])
        _, firsts, columns = np.unique(terms, return_index=True, return_inverse=True, axis=1)

        def in_cells(loads: Floats) -> Floats:
            return np.ascontiguousarray(np.floor(loads / cell) if finer > 1 else loads / cell)

        jobs = records(len(self._jobs), JOB)
        jobs["product"], jobs["length"] = self._products, in_cells(self._loads.runs[self._jobs])
        jobs["release"] = self._loads.releases[self._jobs] // cell
        cells, (_, penalties, step) = np.arange(self._cells * finer), self._envelope
        return Network(
            jobs,
            np.ascontiguousarray(penalties[self._jobs].T),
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
            np.zeros((ring, len(network.jobs))),
            np.zeros((ring, columns)),
            np.zeros(products),
            np.zeros((-(-len(network.rows) // stride), products + families)),
            stride,
            *(np.zeros((ring, count), np.int32) for count in (products, columns, families)),
        )

    def _events(self) -> Events:
        blocks, groups = self._coarse.blocks[-1] + 2, len(self._book.setups.kind)
        return Events(*(np.zeros((blocks, count)) for count in (len(self._jobs), groups, groups)))

    def _multipliers(self) -> Records:
        """Each job's u, and then the π."""
        blocks = int(self._coarse.blocks[-1]) + 1
        rows = [(number, -1, 0, blocks) for number in range(len(self._jobs))]
        for number, (job, product) in enumerate(zip(self._jobs, self._products, strict=True)):
            end = min(self._late_block(int(job)), blocks)
            for begin in np.unique(np.maximum(end - _INTERVALS, 0)):
                groups = product, self._book.setups.idle[product]
                rows += [(number, group, begin, end) for group in groups]
        found = records(len(rows), MULTIPLIER)
        found["job"], found["group"], found["begin"], found["end"] = np.reshape(rows, (-1, 4)).T
        found["least"], found["most"] = np.where(found["group"] < 0, -math.inf, 0.0), math.inf
        return found

    def _late_block(self, job: int) -> int:
        penalty, (_, paid, step) = self._book.jobs[job].penalty, self._envelope
        if penalty.due == math.inf:
            return self._cells
        rise = penalty.above_zero(np.array([penalty.due + self._cell]))[0]
        late = np.searchsorted(paid[job], _LATE_SHARE * rise)
        return int(late * step / self._cell / self._block) + 1

    def _after_fixed(self) -> tuple[float, Ints]:
        """The load after the fixed jobs, and the groups whose campaigns are then under way."""
        book, load, source = self._book, self._loads.busy, self._book.setups.initial
        for number, job in enumerate(book.jobs[: book.fixed]):
            if job.amounts[0]:
                setup = self._loads.setups[book.setups.kind[source, job.product]]
                load, source = load + setup + self._loads.runs[number], job.product
        return float(load), np.array([source, *book.setups.idle[source : source + 1]], np.int64)
