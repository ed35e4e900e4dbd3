"""What all the machines of a problem share: its orders, products, changeovers and calendars."""

import threading
from collections.abc import Hashable
from functools import cached_property

from sdastar.core.calendar import Calendars
from sdastar.core.operation import Operation
from sdastar.core.order import Order
from sdastar.core.penalties import PenaltyCurve, curve
from sdastar.core.scrap import Scrap, Share
from sdastar.core.setups import EVERY_MACHINE, Changeovers, Setups
from sdastar.distributions.base import Distribution
from sdastar.distributions.durations import distribution_of
from sdastar.distributions.normal import Normal
from sdastar.schema.assignment import Assignment
from sdastar.schema.durations import Duration
from sdastar.schema.machine import Calendar
from sdastar.schema.moments import SECONDS
from sdastar.schema.problem import Problem
from sdastar.schema.products import ProductOnMachine

# By default, too few good units cost what being so many days late does.
_SHORT_AS_DAYS_LATE = 7


class Plant:
    """Orders are numbered as the problem lists them. Products that nothing needs are left out.

    With a `margin`, it is the plant that a planner on averages sees: every time is constant, at
    its mean × (1 + margin), each order starts its default quantity, and scrap costs nothing.
    """

    def __init__(self, problem: Problem, margin: float | None = None) -> None:
        self.problem, self.margin = problem, margin
        self.assigned = Assignment(problem)
        self.clock = self.assigned.clock
        self.day = SECONDS["days"] / self.clock.unit
        used = {order.product for order in problem.orders}
        used |= {machine.initial_product or "" for machine in problem.machines}
        self.products = [product for product in problem.products if product.id in used]
        self.product_numbers = {product.id: n for n, product in enumerate(self.products)}
        self.stock = [0.0 if self.assigned.several else p.stock for p in self.products]
        # Good units beyond the need are not stock, so there a batch only shapes the start quantity.
        self.batch = [0.0 if p.may_end_short else p.batch_size or 0.0 for p in self.products]
        # Machines on which a product's runs are the same share them; see `Machine.run_key`.
        self.run_keys: dict[Hashable, int] = {}
        self.runs: dict[tuple[int, float], Distribution] = {}
        self.lock = threading.Lock()
        self._setups: dict[int, Setups] = {}
        self._calendars: dict[str | None, Calendars] = {}

    @cached_property
    def orders(self) -> list[Order]:
        assigned = self.assigned
        orders = []
        for number, given in enumerate(self.problem.orders):
            penalty = curve(self.problem.penalty_of(given), assigned.deadlines[number])
            need = assigned.needs[number]
            orders.append(
                Order(
                    self.product_numbers[given.product],
                    need,
                    max(0.0, self.clock.number(given.release or 0.0)),
                    penalty,
                    self._scrap(number, penalty) if need else None,
                    assigned.open_units[number] - need,
                )
            )
        return orders

    @cached_property
    def operations(self) -> list[Operation]:
        assigned = self.assigned
        shared = enumerate(assigned.tools.values() if assigned.several else ())
        tools = {operation: tool for tool, users in shared for operation in users}
        machines = {allowed: tuple(sorted(allowed)) for allowed in set(assigned.allowed)}
        return [
            Operation(given.id, number, machines[assigned.allowed[number]], tools.get(number))
            for number, given in enumerate(self.problem.orders)
        ]

    @cached_property
    def own_terms(self) -> list[dict[int, ProductOnMachine]]:
        """For each machine, by product, what differs there."""
        terms: list[dict[int, ProductOnMachine]] = [{} for _ in self.problem.machines]
        for number, product in enumerate(self.products):
            for entry in product.machines or ():
                if isinstance(entry, ProductOnMachine):
                    terms[self.assigned.machine_numbers[entry.id]][number] = entry
        return terms

    def assumed(self, time: Distribution) -> Distribution:
        return time if self.margin is None else Normal(time.mean * (1 + self.margin))

    def time_of(self, duration: Duration) -> Distribution:
        return self.assumed(distribution_of(duration))

    @cached_property
    def changeovers(self) -> Changeovers:
        machines = self.assigned.machine_numbers
        return Changeovers(self.products, self.problem.changeovers, machines, self.time_of)

    def setups(self, machine: int) -> Setups:
        """Machines without changeovers of their own share them."""
        key = machine if machine in self.changeovers.keys[:, 2] else EVERY_MACHINE
        if key not in self._setups:
            self._setups[key] = Setups(self.changeovers, key)
        return self._setups[key]

    def calendars(self, given: Calendar | None) -> Calendars:
        """Machines with the same hours share them."""
        key = given.model_dump_json() if given else None
        if key not in self._calendars:
            self._calendars[key] = Calendars(given, self.clock)
        return self._calendars[key]

    def _scrap(self, number: int, penalty: PenaltyCurve) -> Scrap | None:
        order = self.problem.orders[number]
        product = self.assigned.products[order.product]
        if not product.yield_ or not product.may_end_short:
            return None
        share, batch = Share.of(product.yield_), max(product.batch_size or 1.0, 1.0)
        if self.margin is not None:
            return Scrap(share, batch, order.start_quantity, 0.0, 0.0, penalty)
        short = order.short_penalty
        if short is None:
            short = penalty.at(penalty.deadline + _SHORT_AS_DAYS_LATE * self.day)
        extra = product.yield_.extra_unit_cost
        return Scrap(share, batch, order.start_quantity, extra, short, penalty.above(short))
