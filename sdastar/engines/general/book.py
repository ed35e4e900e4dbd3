"""The orders that one search sequences, and the modes in which it may make them.

A book of only some of a machine's orders is a relaxation: no plan costs less than its least cost.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.order_costs import OrderCosts
from sdastar.core.plan import Plan
from sdastar.core.scrap import Scrap
from sdastar.core.working_penalty import WorkingPenalty, in_working_time
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.general.detours import Detours
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.setups import SetupTable, setup_table
from sdastar.engines.general.times import Times
from sdastar.engines.shared.quantities import Range, useful_range
from sdastar.engines.tasks import Working
from sdastar.engines.tolerances import Tolerances

# A set of free orders is one machine word.
MOST_FREE = 64
_MOST_STOCK_LEVELS = 1_000
_MOST_AMOUNTS = 48
_ORDER_WORK, _PIECE_WORK, _LEVEL_WORK = 1e-4, 1e-6, 1e-7


class BookOrder(NamedTuple):
    """The instance's order `number`. `product` is the book's own, and times are working times.

    `penalty` is all that it pays, and `late` its plain late penalty, which only guides the search.
    `amounts` are the units that it may have to make, rising. If they are not `complete`, some are
    left out, and the next smaller one stands in for each. A `rejectable` order is best made last
    once its penalty has stopped rising.
    """

    number: int
    product: int
    need: float
    release: float
    penalty: WorkingPenalty
    late: WorkingPenalty
    scrap: Scrap | None
    amounts: tuple[float, ...] = ()
    complete: bool = True
    rejectable: bool = False

    @property
    def certain(self) -> bool:
        """Whether its run is the same in every plan."""
        return len(self.amounts) == 1 and self.complete and self.amounts[0] > 0 and not self.scrap


class Mode(NamedTuple):
    """A book's order makes `amount`. With scrap, it starts one of these `quantities` for that.

    A rejectable order also has a mode that makes nothing, and *rejects* it: it goes last.
    """

    order: int
    amount: float
    quantities: Range | None = None

    @property
    def is_range(self) -> bool:
        return self.quantities is not None and self.quantities.first < self.quantities.last


@dataclass(frozen=True, eq=False)
class Book:
    """Of the instance's orders `numbers`, those with something left to make are its `orders`.

    The `fixed` come first, and the others by due time. `constant` is what all the machine's orders
    pay even at time 0. With `has_all`, the book leaves none of them out.
    """

    machine: Machine
    parameters: GeneralParameters
    numbers: Collection[int]
    has_all: bool
    constant: float
    orders: list[BookOrder]
    fixed: int
    products: list[int]
    stock: list[float]
    batch: list[float]
    setups: SetupTable

    def time(self, mode: Mode) -> Distribution:
        order = self.orders[mode.order]
        if not mode.amount or (not order.complete and mode.amount == math.ulp(0.0)):
            return Normal(0.0)
        units = mode.quantities.first if mode.quantities else mode.amount
        return self.machine.run(self.products[order.product], float(units))

    def rejects(self, mode: Mode) -> bool:
        return self.orders[mode.order].rejectable and not mode.amount

    def first_modes(self) -> list[Mode]:
        """Order by order and shortest first, with all start quantities in a few ranges."""
        modes = []
        for place, order in enumerate(self.orders):
            for amount in order.amounts:
                useful = None
                if order.scrap and amount:
                    useful = useful_range(order.scrap, amount, Tolerances.negligible_cost)
                modes += self.split(Mode(place, amount, useful))
            modes += [Mode(place, 0.0)] * order.rejectable
        return modes

    def split(self, mode: Mode) -> list[Mode]:
        """The mode with each part of its range of start quantities."""
        parts = mode.quantities.divided(self.parameters.start_ranges) if mode.quantities else []
        return [mode._replace(quantities=part) for part in parts] or [mode]

    def plan(self, modes: Sequence[Mode]) -> Plan:
        """The plan of one machine that makes these modes. A range starts about its middle."""
        modes = sorted(modes, key=self.rejects)
        made = [self.orders[mode.order].number for mode in modes]
        fixed = [number for number in self.machine.fixed if number in self.numbers]
        sequence = fixed + sorted(set(self.numbers) - set(made)) + made
        starts = {self.orders[place].number: among.middle for place, _, among in modes if among}
        return Plan.of([dict.fromkeys(sequence)], starts)

    def most_saved(self, modes: Sequence[Mode], costs: Sequence[float]) -> float:
        """The most by which another plan with these modes, at these costs, can beat their plan."""
        saved = 0.0 if self.has_all else math.inf
        for mode, cost in zip(modes, costs, strict=True):
            order = self.orders[mode.order]
            given = self.machine.orders[order.number]
            if mode.is_range or order.scrap is not given.scrap:
                return math.inf
            if self.rejects(mode):
                saved += given.penalty.most - order.penalty.constant - cost
            saved += Tolerances.negligible_cost if order.scrap else 0.0
        return saved


def book_of(
    machine: Machine,
    numbers: Collection[int],
    times: Times,
    parameters: GeneralParameters,
    *,
    guiding: bool = False,
) -> Working[Book]:
    """In a `guiding` book, the runs of other orders are no part of any setup: they are delays."""
    needed = {number for number in numbers if machine.orders[number].need}
    penalties, late = {}, {}
    costs = OrderCosts(machine, pieces=parameters.drift_pieces[len(needed) > MOST_FREE])
    for number in sorted(needed):
        penalties[number] = costs.of(machine.orders[number]).between(0.0)
        late[number] = in_working_time(machine.orders[number].penalty, costs.calendar).between(0.0)
        yield _ORDER_WORK + _PIECE_WORK * len(penalties[number].times)
    outside = [n for n in machine.eligible if n not in needed and machine.orders[n].need]
    shared = {machine.orders[number].product for number in outside}
    first = [number for number in machine.fixed if number in needed]
    free = sorted(needed - set(first), key=lambda number: (late[number].due, number))

    places: dict[int, int] = {}
    orders, fixed = [], 0
    for rank, number in enumerate(first + free):
        product, need, *_ = machine.orders[number]
        scrap, batch = machine.orders[number].scrap, machine.batch[product]
        if product in shared and (batch or machine.stock[product]):
            # Other orders can only use up its stock, but they may leave it the rest of a batch.
            need, scrap = math.floor(need / batch) * batch if batch else need, None
        if need:
            terms = need, machine.releases[number], penalties[number], late[number], scrap
            orders.append(BookOrder(number, places.setdefault(product, len(places)), *terms))
            fixed += rank < len(first)
    stocks, batches = [machine.stock[n] for n in places], [machine.batch[n] for n in places]
    for product, place in places.items():
        if product in shared and (batch := batches[place]):
            stocks[place], batches[place] = math.ceil(stocks[place] / batch) * batch, 0.0

    taken: dict[int, float] = defaultdict(float)
    for number, order in enumerate(orders):
        rivals = orders[fixed:] if number >= fixed else []
        others = [it.need for it in rivals if it.product == order.product and it is not order]
        supply = taken[order.product], stocks[order.product], batches[order.product]
        amounts, complete = _amounts(order.need, others, *supply)
        scrap = order.scrap if complete else None
        orders[number] = order._replace(amounts=tuple(amounts), complete=complete, scrap=scrap)
        taken[order.product] += order.need if number < fixed else 0.0
        yield _ORDER_WORK + _LEVEL_WORK * len(others) * len(amounts) ** 2

    detours = Detours(machine, outside, times, not guiding) if outside else None
    setups = yield from setup_table(machine, list(places), detours)
    if setups.depend_on_product_alone():
        for number, order in enumerate(orders[fixed:], fixed):
            plain = order.certain and not stocks[order.product] and not batches[order.product]
            free_setup = not setups.cost[:, order.product].any()
            capped = order.penalty.capped_at < math.inf
            orders[number] = order._replace(rejectable=plain and free_setup and capped)
    constant = math.fsum(order.penalty.at(0.0) for order in machine.orders)
    contents = orders, fixed, list(places), stocks, batches, setups
    return Book(machine, parameters, set(numbers), not outside, constant, *contents)


def _amounts(
    need: float, others: list[float], taken: float, opening: float, batch: float
) -> tuple[list[float], bool]:
    """What an order makes after any of the others, and whether these are all such amounts."""
    levels = {taken}
    for other in others:
        levels |= {level + other for level in levels if batch or level < opening}
        if len(levels) > _MOST_STOCK_LEVELS:
            break
    else:
        amounts = sorted({stock.to_make(level, need, opening, batch) for level in levels})
        if len(amounts) <= _MOST_AMOUNTS:
            return amounts, True
    if batch:
        fewest = math.floor(max(min(need, taken + need - opening), 0) / batch)
        if (most := math.ceil(need / batch)) - fewest < _MOST_AMOUNTS:
            return [count * batch for count in range(fewest, most + 1)], True
    some = np.linspace(0, need, _MOST_AMOUNTS // 4)[1:].tolist()
    return [0.0, math.ulp(0.0), *some], False
