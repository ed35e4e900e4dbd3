"""From a `Machine` to the search's arrays, and from the search's sequences back to plans.

Every time here comes from `machine.run` and `machine.setups`, as the evaluator's do. If one that a
sequence can meet is not normal, or a random time can wait for a release, the book is refused.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from sdastar.arrays import Ints
from sdastar.core import stock
from sdastar.core.order import Order
from sdastar.core.order_costs import OrderCosts
from sdastar.core.plan import Plan
from sdastar.core.sequencing import schedule
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.normal.arrays import ORDER, PRODUCT, RUN, Point, ProblemArrays
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.shared.normal_modes import Mode, add_penalties, mode_table
from sdastar.engines.shared.normal_setups import SETUP, setup_table
from sdastar.engines.shared.quantities import Range, useful_range
from sdastar.engines.tasks import Task, batched
from sdastar.engines.tolerances import Tolerances
from sdastar.evaluation.analytic.machine import MachineEvaluator
from sdastar.kernels.jit import Records, records
from sdastar.schema.units import ROUNDING

# The work of one order, and of one chance of being short.
_ORDER_WORK, _CHANCE_WORK = 5e-6, 5e-5


class NotNormal(Exception):
    """The book needs the search for general distributions."""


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
        self._quantities: dict[int, list[Range]] = {}
        self._setups = self._setup_table()
        self.settled_cost = evaluator.estimate(self.settled) if self.settled else 0.0

    def build(self) -> Task:
        """Raises `NotNormal`."""
        return batched(self._build())

    def _build(self) -> Task:
        machine, all_modes, parameters = self._machine, [], self._parameters
        products, runs, listed = self._products()
        with_scrap = sum(order.scrap is not None for order in self._orders)
        count = min(parameters.modes_per_order, parameters.most_modes // max(with_scrap, 1))
        for place, order in enumerate(self._orders):
            all_modes += (own := self._modes_of(place, max(count, 1)))
            yield _ORDER_WORK + (_CHANCE_WORK * (len(own) + 30) if order.scrap else 0.0)
        modes = mode_table(all_modes)
        orders = self._order_table(modes)
        horizon = self._horizon(orders, modes)
        paying = OrderCosts(machine, horizon)
        points, exact = yield from add_penalties(modes, all_modes, self._orders, paying)
        fixed = np.array([self._places[n] for n in machine.fixed if n in self._places], np.int64)
        arrays = ProblemArrays(
            orders, modes, points, products, runs, self._setups, fixed, self._start
        )
        self._modes, self.problem = all_modes, SearchProblem(arrays, horizon)
        if not self.problem.constant and orders["release"].max() > max(self._earliest_start, 0):
            raise NotNormal
        self.searchable, self.exact = listed, exact and not with_scrap
        yield 3e-4 + 2e-7 * len(points)

    def modes_of(self, plan: Plan) -> Ints:
        """The plan as a sequence of modes. A start quantity goes to the last range not above it."""
        places = [self._places[number] for number in plan.sequences[0] if number in self._places]
        sequence: Ints = self.problem.orders["first_mode"][places].astype(np.int64)
        for index, place in enumerate(places if self.problem.has_choices else ()):
            if scrap := (order := self._orders[place]).scrap:
                started = plan.start_quantities.get(self.numbers[place], scrap.default(order.need))
                modes = self._modes[sequence[index] + 1 : self.problem.orders["end_mode"][place]]
                sequence[index] += sum(r.first <= started for *_, r in modes if r)
        return sequence

    def plan_of(self, made: list[int]) -> Plan:
        """The plan of a sequence that the search found. Rejected orders come last."""
        modes = [self._modes[number] for number in self.completed(made)]
        starts = {self.numbers[m.order]: m.quantities.last for m in modes if m.quantities}
        return Plan.of([self.settled + [self.numbers[mode.order] for mode in modes]], starts)

    def refine(self, made: list[int]) -> bool:
        """Divide each range of start quantities that a sequence uses, and its two neighbours.

        False if it uses none. Otherwise the book must be built again.
        """
        modes = (self._modes[number] for number in self.completed(made))
        wide = [(order, used) for order, _, used in modes if used and used.first < used.last]
        for order, used in wide:
            ranges, parts = self._quantities[order], self._parameters.parts_per_range
            near = slice(max(ranges.index(used) - 1, 0), ranges.index(used) + 2)
            ranges[near] = [part for each in ranges[near] for part in each.divided(parts)]
        return bool(wide)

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
        """Only the setups that a sequence can meet are filled in."""
        setups = self._machine.setups
        wanted = np.array(sorted({order.product for order in self._orders}), np.int64)
        rows = np.unique(setups.row[np.append(wanted, self._start.set_up)])
        table = np.zeros((setups.row.max() + 1, len(self._machine.products)), SETUP)
        table[np.ix_(rows, wanted)] = setup_table(self._machine, rows, wanted, self._as_normal)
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
            products["first_run"][product], listed = len(runs), listed and amounts is not None
            runs += [(q, *self._as_normal(machine.run(product, q)).moments) for q in amounts or ()]
            products["end_run"][product] = len(runs)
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
            useful = useful_range(order.scrap, order.need, Tolerances.negligible_cost)
            self._quantities[place] = useful.divided(count)
        return [
            Mode(place, self._as_normal(machine.run(order.product, float(each.first))), each)
            for each in self._quantities[place]
        ]

    def _shortest_run(self, order: Order) -> Normal:
        """A stocked order makes the least if it is the first to draw on the stock."""
        machine, product = self._machine, order.product
        units = stock.to_make(self._taken[product], order.need, machine.stock[product], 0.0)
        if batch := machine.batch[product]:
            units = math.floor(units / batch * (1 - ROUNDING)) * batch
        return self._as_normal(machine.run(product, units)) if units else Normal()

    def _order_table(self, modes: Records) -> Records:
        orders = records(len(self._orders), ORDER)
        edges = np.searchsorted(modes["order"], np.arange(len(orders) + 1))
        orders["first_mode"], orders["end_mode"] = edges[:-1], edges[1:]
        orders["product"] = [order.product for order in self._orders]
        orders["need"] = [order.need for order in self._orders]
        orders["release"] = [self._machine.releases[number] for number in self.numbers]
        orders["stocked"] = [self._stocked(order) for order in self._orders]
        for place in np.flatnonzero(orders["stocked"]).tolist():
            orders["at_once"][place] = self._orders[place].penalty.at(0.0)
        return orders

    def _horizon(self, orders: Records, modes: Records) -> float:
        """Ten sd after the longest runs, each with its longest setup."""
        longest, products = modes[orders["end_mode"] - 1], orders["product"]
        moments = np.array([longest["run"], longest["variance"]])
        for place in np.flatnonzero(orders["stocked"]).tolist():
            moments[:, place] = self._machine.longest_run(self.numbers[place]).moments
        moments += [self._setups[name].max(axis=0)[products] for name in ("time", "variance")]
        mean, variance = moments.sum(axis=1) + self._start[1:3]
        return float(orders["release"].max() + mean + 10 * math.sqrt(variance))
