"""From a `Machine` to the search's arrays, and from the search's sequences back to plans.

Every time here comes from `machine.run` and `machine.setups`, as the evaluator's do. If one that a
sequence can meet is not normal, or a random time can wait for a release, the book is refused.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Ints
from sdastar.core import stock
from sdastar.core.order import Order
from sdastar.core.plan import Plan
from sdastar.core.sequencing import schedule
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.normal.arrays import MODE, ORDER, PRODUCT, RUN, SETUP, Point, ProblemArrays
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.normal.penalties import add_penalties
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.normal.quantities import Range, StartQuantities
from sdastar.engines.tasks import Task
from sdastar.evaluation.analytic.machine import MachineEvaluator
from sdastar.kernels.jit import Records, records
from sdastar.schema.units import ROUNDING

# The work of one order or mode, and of one chance of being short. A pause comes after this much.
_MODE_WORK, _CHANCE_WORK, _SLICE = 1.5e-5, 5e-5, 0.01
# A chance of being short that costs less than this counts as none, which only lowers the bound.
_NEGLIGIBLE_COST = 1e-8


class NotNormal(Exception):
    """The book needs the search for general distributions."""


class Mode(NamedTuple):
    """`order` is a place in `Book.numbers`. `quantities` is None for an order without scrap."""

    order: int
    run: Normal
    quantities: Range | None = None


def only_normal(time: Distribution) -> Normal:
    if not isinstance(time, Normal):
        raise NotNormal
    return time


class Book:
    """`settled` are the orders that come first with no choice, and `numbers` all the others.

    `build` sets `problem`, whose costs leave out `settled_cost`. They never exceed the true ones,
    and equal them if it is `exact`. It is `searchable` unless stock allows too many different runs
    to list. `as_normal` may put a smaller normal time in each time's place.
    """

    def __init__(
        self,
        evaluator: MachineEvaluator,
        parameters: BookParameters,
        as_normal: Callable[[Distribution], Normal] = only_normal,
    ) -> None:
        self._machine = machine = evaluator.machine
        self._parameters, self._as_normal, orders = parameters, as_normal, machine.orders
        self.settled = self._settled()
        self._start, self._taken = self._after_settled()
        # By id last, so that the order of the listing does not matter.
        ids = [order.id for order in machine.plant.problem.orders]
        self.numbers = sorted(
            set(range(len(orders))) - set(self.settled),
            key=lambda n: (orders[n].penalty.deadline, -orders[n].penalty.most, ids[n]),
        )
        self._places = {number: place for place, number in enumerate(self.numbers)}
        self._orders = [orders[number] for number in self.numbers]
        self._quantities: dict[int, StartQuantities] = {}
        self._setups = self._setup_table()
        self.settled_cost = evaluator.estimate(self.settled) if self.settled else 0.0

    def build(self) -> Task:
        """Raises `NotNormal`."""
        machine, all_modes, work = self._machine, [], 0.0
        products, runs, listed = self._products()
        with_scrap = sum(order.scrap is not None for order in self._orders)
        count = min(
            self._parameters.modes_per_order, self._parameters.most_modes // max(with_scrap, 1)
        )
        for place, order in enumerate(self._orders):
            own = self._modes_of(place, max(count, 1))
            all_modes += own
            work += _MODE_WORK + (_CHANCE_WORK * (len(own) + 30) if order.scrap else 0.0)
            if work > _SLICE:
                yield work
                work = 0.0
        # No pause follows until `problem` is set too, so other tasks never see them disagree.
        self._modes = all_modes
        orders, modes = self._order_tables()
        horizon = self._horizon(orders, modes)
        ranges = [mode.quantities for mode in self._modes]
        points, whole = add_penalties(modes, self._orders, ranges, machine.calendar, horizon)
        fixed = np.array([self._places[n] for n in machine.fixed if n in self._places], np.int64)
        arrays = ProblemArrays(
            orders, modes, points, products, runs, self._setups, fixed, self._start
        )
        self.problem, self.exact = SearchProblem(arrays, horizon), whole and not with_scrap
        if not self.problem.constant and orders["release"].max() > max(self._earliest_start, 0):
            raise NotNormal
        self.searchable = listed
        yield work + 3e-4 + 2e-7 * len(points)

    def modes_of(self, plan: Plan) -> Ints:
        """The plan as a sequence of modes. A start quantity goes to the last range not above it."""
        places = [self._places[number] for number in plan.sequences[0] if number in self._places]
        sequence: Ints = self.problem.orders["first_mode"][places].astype(np.int64)
        for index, place in enumerate(places if self.problem.has_choices else ()):
            if scrap := (order := self._orders[place]).scrap:
                started = plan.start_quantities.get(self.numbers[place], scrap.default(order.need))
                modes = self._modes[sequence[index] + 1 : self.problem.orders["end_mode"][place]]
                sequence[index] += sum(m.quantities[0] <= started for m in modes if m.quantities)
        return sequence

    def plan_of(self, made: list[int]) -> Plan:
        """The plan of a sequence that the search found. Rejected orders come last."""
        modes = [self._modes[number] for number in self.completed(made)]
        starts = {self.numbers[m.order]: _one_of(m.quantities) for m in modes if m.quantities}
        return Plan.of([self.settled + [self.numbers[mode.order] for mode in modes]], starts)

    def refine(self, made: list[int]) -> bool:
        """Split the ranges of start quantities that a sequence uses; False if it has none."""
        modes = (self._modes[number] for number in self.completed(made))
        split = [self._quantities[m.order].split(m.quantities) for m in modes if m.quantities]
        return any(split)

    def completed(self, made: list[int]) -> list[int]:
        """These modes, and then the cheapest of each order that they leave out."""
        orders, most = self.problem.orders, self.problem.modes["most"]
        rejected = np.delete(orders, self.problem.modes["order"][made])
        spans = rejected[["first_mode", "end_mode"]].tolist()
        return made + [first + int(most[first:end].argmin()) for first, end in spans]

    def _settled(self) -> list[int]:
        """The fixed orders up to one with a choice of quantity; and those that ship at once."""
        machine, demand = self._machine, defaultdict[int, float](float)
        for order in machine.orders:
            demand[order.product] += order.need
        covered = [
            not order.need
            or stock.ships_at_once(0.0, demand[order.product], machine.stock[order.product])
            for order in machine.orders
        ]
        for place, number in enumerate(machine.fixed):
            scrap = machine.orders[number].scrap
            if scrap and scrap.fixed is None and not covered[number]:
                return machine.fixed[:place]
        fixed = set(machine.fixed)
        return machine.fixed + [n for n, each in enumerate(covered) if each and n not in fixed]

    def _after_settled(self) -> tuple[Point, dict[int, float]]:
        """Where the settled orders leave the machine, and what they need of each product."""
        machine, taken = self._machine, defaultdict[int, float](float)
        set_up, time = machine.initial, self._as_normal(machine.busy)
        for step in schedule(machine, self.settled):
            order = machine.orders[step.order]
            taken[order.product] += order.need
            if step.run:
                time = self._later(time, step.setup) if step.setup else time
                if step.release > max(time.low, 0):
                    if time.variance and step.release < time.high:
                        raise NotNormal
                    time = Normal(step.release)
                set_up, time = order.product, self._later(time, step.run)
        self._earliest_start = time.low
        return Point(set_up, float(time.mean), float(time.variance), 0.0), taken

    def _later(self, time: Normal, duration: Distribution) -> Normal:
        added = self._as_normal(duration)
        return Normal(time.mean + added.mean, time.variance + added.variance)

    def _setup_table(self) -> Records:
        setups = self._machine.setups
        wanted = sorted({order.product for order in self._orders})
        rows = np.unique(setups.row[[*wanted, self._start.set_up]])
        moments = np.zeros((len(setups.times), 2))
        for rule in np.unique(setups.rule[np.ix_(rows, np.array(wanted, np.int64))]).tolist():
            moments[rule] = self._as_normal(setups.times[rule]).moments
        table = records(setups.rule.size, SETUP).reshape(setups.rule.shape)
        table["time"], table["variance"] = moments[setups.rule, 0], moments[setups.rule, 1]
        own_costs = setups.costs[: table.shape[1]]
        table["cost"] = np.where(setups.has_cost[setups.rule], setups.costs[setups.rule], own_costs)
        return table

    def _stocked(self, order: Order) -> bool:
        """Whether it may make more or less than it needs. A complete order makes nothing."""
        machine, product = self._machine, order.product
        has_stock = self._taken[product] < machine.stock[product]
        return has_stock or bool(machine.batch[product]) or not order.need

    def _products(self) -> tuple[Records, Records, bool]:
        """The products, every run that a stocked order can have, and whether all are listed."""
        machine, needs = self._machine, defaultdict(list)
        products = records(len(machine.products) + 1, PRODUCT)
        products["row"], products["stock"][:-1] = machine.setups.row, machine.stock
        products["batch"][:-1] = machine.batch
        products["taken"][list(self._taken)] = list(self._taken.values())
        for order in self._orders:
            if self._stocked(order):
                needs[order.product].append(order.need)
        runs: list[tuple[float, float, float]] = []
        listed = True
        for product, its_needs in needs.items():
            opening, batch = machine.stock[product], machine.batch[product]
            amounts = stock.amounts(its_needs, self._taken[product], opening, batch)
            products[product].first_run, listed = len(runs), listed and amounts is not None
            runs += [(q, *self._as_normal(machine.run(product, q)).moments) for q in amounts or ()]
            products[product].end_run = len(runs)
        return products, np.array(runs, RUN), listed

    def _modes_of(self, place: int, count: int) -> list[Mode]:
        order, machine = self._orders[place], self._machine
        if self._stocked(order):
            if order.scrap:
                raise NotNormal
            return [Mode(place, self._shortest_run(order))]
        if not order.scrap:
            return [Mode(place, self._as_normal(machine.run(order.product, order.need)))]
        if place not in self._quantities:
            self._quantities[place] = StartQuantities(
                order.scrap, order.need, count, _NEGLIGIBLE_COST
            )
        return [
            Mode(place, self._as_normal(machine.run(order.product, float(each.first))), each)
            for each in self._quantities[place].ranges()
        ]

    def _shortest_run(self, order: Order) -> Normal:
        """A stocked order makes the least if it is the first to draw on the stock."""
        machine, product = self._machine, order.product
        units = stock.to_make(self._taken[product], order.need, machine.stock[product], 0.0)
        if batch := machine.batch[product]:
            units = math.floor(units / batch * (1 - ROUNDING)) * batch
        return self._as_normal(machine.run(product, units)) if units else Normal()

    def _order_tables(self) -> tuple[Records, Records]:
        orders, modes = records(len(self._orders), ORDER), records(len(self._modes), MODE)
        modes["order"] = [mode.order for mode in self._modes]
        modes["run"] = [mode.run.mean for mode in self._modes]
        modes["variance"] = [mode.run.variance for mode in self._modes]
        edges = np.searchsorted(modes["order"], np.arange(len(orders) + 1))
        orders["first_mode"], orders["end_mode"] = edges[:-1], edges[1:]
        orders["product"] = [order.product for order in self._orders]
        orders["need"] = [order.need for order in self._orders]
        orders["release"] = [self._machine.releases[number] for number in self.numbers]
        orders["stocked"] = [self._stocked(order) for order in self._orders]
        for place in np.flatnonzero(orders["stocked"]).tolist():
            orders[place].at_once = self._orders[place].penalty.at(0.0)
        return orders, modes

    def _horizon(self, orders: Records, modes: Records) -> float:
        """Ten sd after the longest runs, each with its longest setup."""
        longest, products = modes[orders["end_mode"] - 1], orders["product"]
        moments = np.array([longest["run"], longest["variance"]])
        for place in np.flatnonzero(orders["stocked"]).tolist():
            moments[:, place] = self._machine.longest_run(self.numbers[place]).moments
        moments += [self._setups[name].max(axis=0)[products] for name in ("time", "variance")]
        mean, variance = moments.sum(axis=1) + self._start[1:3]
        return float(orders["release"].max() + mean + 10 * math.sqrt(variance))


def _one_of(quantities: Range) -> int:
    return quantities.first if quantities.last == math.inf else int(quantities.last)
