"""A bound for long books that keeps the setups: the relaxation of capacitated lot sizing.

"One thing at a time" is replaced by a Lagrange multiplier λ(x) ≥ 0 on each position of the machine,
as Thizy and Van Wassenhove do for periods. Each product then batches its orders alone. A late batch
risks its deadlines, an early one pays a higher λ, and each pays for a setup. With the multipliers
u_j that `batches` finds for the orders,

    Σ u_j − ∫ λ

is a lower bound, for any λ that never rises. It needs no exchange rule and no triangle inequality:
each batch gets the least setup into its product. Rounding does not add up along a sequence.
"""

import math

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.bounds.axis import Axis, Reduction
from sdastar.engines.bounds.batches import ORDER, PRODUCT, Facilities, Pieces, ascend
from sdastar.engines.bounds.costs import Grid, least_costs
from sdastar.engines.shared.vectors import WIDTH
from sdastar.engines.tasks import Task, Working, batched
from sdastar.kernels.jit import Records, records

# An order counts as hopeless once its cost is within this share of its last.
_HOPELESS = 1e-5
# The work of one cell's cost, of opening a facility, and of offering it to an order.
_COST_WORK, _OPEN_WORK, _OFFER_WORK = 1.5e-8, 2e-9, 1.7e-10


class LotSizing:
    """`run` raises `bound`, and leaves the best `multipliers` of the orders.

    It bounds the variance by `cutoff`, so the bound never exceeds that.
    """

    def __init__(self, axis: Axis, cells: int, cutoff: float) -> None:
        self._axis, self._problem = axis, (problem := axis.problem)
        self._cells, self._step, self._cutoff = cells, axis.span / cells, cutoff
        self.multipliers = self._lowest = problem.least_of_modes(problem.first_costs)
        # An order that stock may cover needs no batch.
        made = np.flatnonzero(problem.always_made)
        self._numbers = made[np.argsort(problem.orders["product"][made], kind="stable")]
        self._orders, self._products = records(len(made), ORDER), self._product_table()
        self._value, self._edges, self._falls = -math.inf, np.array([0, cells]), np.zeros(1)

    @property
    def bound(self) -> float:
        return min(self._value, self._cutoff)

    def rates(self, positions: Floats) -> Floats:
        """The best λ, at positions that are counted from the origin."""
        pieces = np.searchsorted(self._edges, positions / self._step, side="right") - 1
        return np.asarray(_rates(self._falls)[pieces])

    def run(self) -> Task:
        return batched(self._run())

    def _run(self) -> Task:
        self._costs = yield from self._cell_costs()
        parameters = self._axis.parameters
        count, size = parameters.first_pieces, parameters.lot_step_sizes[0]
        edges = self._cut_into(count)
        falls = np.full(len(edges) - 1, self._first_rate() / len(edges))
        while True:
            yield from self._improve(edges, falls, size)
            count, size = count * parameters.piece_growth, parameters.lot_step_sizes[1]
            if count > min(len(self._orders), self._cells, parameters.most_pieces):
                return
            edges = self._cut_into(count)
            falls = _refined(self._edges, self._falls, edges)

    def _product_table(self) -> Records:
        problem = self._problem
        of_orders = problem.orders["product"][self._numbers]
        wanted, firsts, sizes = np.unique(of_orders, return_index=True, return_counts=True)
        products, columns = records(len(wanted), PRODUCT), np.searchsorted(problem.products, wanted)
        products["first"], products["end"] = firsts, firsts + sizes
        products["initial"] = wanted == problem.arrays.start.set_up
        other = problem.sources[:, None] != problem.products
        for name, table in (("setup", self._axis.setups), ("setup_cost", problem.setups["cost"])):
            products[name] = table.min(axis=0, where=other, initial=table.max())[columns]
        products["setup"] /= self._step
        return products

    def _cell_costs(self) -> Working[Floats]:
        """Per order and cell, what it costs at least if its run begins there or later."""
        problem, orders, cells, step = self._problem, self._orders, self._cells, self._step
        # A shorter length only lowers the bound, and keeps the grid within twice the span.
        orders["length"] = np.minimum(self._axis.shortest_runs[self._numbers] / step, cells)
        reach = cells + int(orders["length"].max(initial=0)) + 3
        grid = yield from self._axis.grid(step, reach, Reduction.under(self._cutoff, problem))
        costs = np.zeros((len(orders), cells + WIDTH))
        for order, row, given in zip(orders, costs, problem.orders[self._numbers], strict=True):
            modes, skip = slice(given["first_mode"], given["end_mode"]), int(order["length"])
            origin = grid.origin + float(order["length"]) * step
            ends = Grid(origin, step, grid.tilt, grid.least[skip:], grid.most[skip + 1 :])
            own = np.empty((modes.stop - modes.start, cells))
            first_costs = problem.first_costs[modes]
            least_costs(problem.arrays.breakpoints, problem.modes[modes], ends, first_costs, own)
            row[:cells] = own.min(axis=0)
            order["end"] = np.searchsorted(row[:cells], row[cells - 1] * (1 - _HOPELESS))
            order["most"] = row[order["end"]]
            yield 3e-5 + _COST_WORK * own.size
        return costs

    def _cut_into(self, count: float) -> Ints:
        """The pieces' edges. Early batches are short, so early pieces are."""
        edges = np.unique((np.linspace(0, 1, int(count) + 1) ** 1.5 * self._cells).astype(np.int64))
        self._facilities = Facilities(
            self._costs,
            np.zeros((len(edges), self._cells + WIDTH)),
            np.zeros(len(edges), np.int64),
            np.zeros(self._cells + WIDTH),
        )
        return edges

    def _first_rate(self) -> float:
        """Nearly high enough to drive the cheapest orders off the machine.

        Steps find their way down from there more easily than up from a small λ.
        """
        orders = self._orders[(self._orders["most"] > 0) & (self._orders["length"] > 0)]
        rates = orders["most"] / orders["length"] / self._step
        return float(np.quantile(rates, 0.05)) / 2 if len(rates) else 0.0

    def _improve(self, edges: Ints, falls: Floats, size: float) -> Task:
        """The falls differ by orders of magnitude, so a step multiplies each by a factor.

        That factor follows the overload up to there, relative to its recent sizes.
        """
        direction, squares = np.zeros(len(falls)), np.zeros(len(falls))
        for number in range(steps := self._axis.parameters.lot_steps):
            overload = yield from self._solve(edges, falls)
            direction, squares = (direction + overload) / 2, 0.9 * squares + 0.1 * overload**2
            typical = np.sqrt(squares / (1 - 0.9 ** (number + 1))) + 1e-9
            falls = falls * np.exp(size * 0.05 ** (number / steps) * direction / typical)

    def _solve(self, edges: Ints, falls: Floats) -> Working[Floats]:
        """Keeps the bound if it is the best. Returns the overload up to each piece's end."""
        rates, orders, used = _rates(falls) * self._step, self._orders, np.zeros(len(falls))
        paid = np.append(0, np.cumsum(rates[:-1] * np.diff(edges)))
        in_cells = np.interp(np.arange(self._cells + 2.0), edges, paid)
        pieces = Pieces(np.append(edges, self._cells), rates, in_cells)
        for product in self._products:
            ascend(self._facilities, pieces, product, orders, used)
            opened = float((pieces.edges[1:] - self._facilities.firsts).sum())
            yield 2e-5 + opened * (_OPEN_WORK + _OFFER_WORK * (product["end"] - product["first"]))
        multipliers = self._lowest.copy()
        multipliers[self._numbers] = orders["multiplier"]
        value = float(multipliers.sum() - paid[-1] * (1 + 1e-13 * len(orders))) * (1 - 1e-12)
        if value > self._value:
            self._value, self.multipliers = value, multipliers
            self._edges, self._falls = edges, falls
        return used - edges[1:]


def _rates(falls: Floats) -> Floats:
    """λ in each piece, from how far it falls at each piece's end."""
    return np.append(np.cumsum(falls[::-1])[::-1], 0.0)


def _refined(edges: Ints, falls: Floats, finer: Ints) -> Floats:
    """Each fall is spread out around its edge. None may be zero, or no factor could raise it."""
    new, old = (np.append((each[:-1] + each[1:]) / 2, each[-1]) for each in (finer, edges))
    spread = -np.diff(np.interp(new, old, _rates(falls)))
    return np.asarray(np.maximum(spread, 1e-3 * spread.mean()))
