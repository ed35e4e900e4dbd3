"""Each order's operations, and the units that it has to make."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sdastar.schema.base import LARGEST, Place, plan_id, quoted
from sdastar.schema.fields import ProblemFields
from sdastar.schema.moments import Clock
from sdastar.schema.products import Operation, Terms
from sdastar.schema.units import default_start, less, whole_units


class Entry(NamedTuple):
    """An operation of an order. Without a routing, `terms` is the product and `step` is None.

    `passed` counts the units that have passed it, beyond the order's completed ones.
    """

    id: str
    order: int
    terms: Terms
    step: Operation | None = None
    passed: float = 0.0

    @property
    def outside(self) -> bool:
        return self.step is not None and self.step.outside


class Routings:
    """Orders and machines are numbered as the problem lists them, and operations order by order."""

    def __init__(self, problem: ProblemFields) -> None:
        self.problem = problem
        self.clock = Clock.of(problem.time_unit, problem.start, problem.timezone)
        self.products = {product.id: product for product in problem.products}
        self.order_numbers = {order.id: number for number, order in enumerate(problem.orders)}
        self.machine_numbers = {each.id: number for number, each in enumerate(problem.machines)}
        self.several = len(problem.machines) > 1
        self.entries: list[Entry] = []
        self.routings: list[range] = []
        for number in range(len(problem.orders)):
            first = len(self.entries)
            self.entries += self._entries(number)
            self.routings.append(range(first, len(self.entries)))
        self.operation_numbers = {entry.id: number for number, entry in enumerate(self.entries)}
        self.min_lots = {
            number: least
            for number, order in enumerate(problem.orders)
            if (least := order.min_lot or self.products[order.product].min_lot)
        }
        self.moving_tools = {tool.id: number for number, tool in enumerate(problem.tools)}
        routed = any(entry.step for entry in self.entries)
        routed |= bool(self.min_lots or problem.tools or problem.crews)
        self.stock_is_given_out = self.several or routed
        # Whether a run can wait for something other than its machine and a known moment.
        self.is_shop = routed or any(order.after or order.release_delay for order in problem.orders)
        # Only a shop's engines know of setups that lead from an operation.
        initial = (self.products.get(each.initial_product or "") for each in problem.machines)
        self.is_shop |= any(product and product.operations for product in initial)

    @cached_property
    def deadlines(self) -> list[float]:
        """An order without one counts as due at the last moment that can be given."""
        given = (order.deadline for order in self.problem.orders)
        return [LARGEST if due is None else self.clock.number(due, day_end=True) for due in given]

    @cached_property
    def open_units(self) -> list[float]:
        """What each order lacks, before any stock."""
        return [less(order.quantity, order.completed) for order in self.problem.orders]

    @cached_property
    def needs(self) -> list[float]:
        """Where opening stock is given out before planning, that is here: by deadline, then by id.

        Otherwise it goes to the orders in the sequence's order, and is not taken off.
        """
        orders, needs = self.problem.orders, list(self.open_units)
        if not self.stock_is_given_out:
            return needs
        wanted: dict[str, float] = defaultdict(float)
        stocked = [n for n, order in enumerate(orders) if self.products[order.product].stock]
        for number in sorted(stocked, key=lambda n: (self.deadlines[n], orders[n].id)):
            product = self.products[orders[number].product]
            wanted[product.id] += needs[number]
            needs[number] = min(needs[number], less(wanted[product.id], product.stock))
        return needs

    def total(self, number: int, started: int | None = None) -> float:
        """The units that an order puts through its routing: its need, with scrap and batches."""
        order, need = self.problem.orders[number], self.needs[number]
        product = self.products[order.product]
        batch = product.batch_size
        if need and product.yield_ and product.may_end_short:
            if started := started or order.start_quantity:
                return max(started, whole_units(need))
            return default_start(need, product.yield_.mean, max(batch or 1.0, 1.0))
        return whole_units(need / batch) * batch if batch else need

    def units(self, operation: int, started: int | None = None) -> float:
        """What an operation has left of its order's total."""
        entry = self.entries[operation]
        return less(self.total(entry.order, started), entry.passed)

    def is_listed(self, operation: int, started: int | None = None) -> bool:
        """Whether it stands in a machine's list. An order without a routing always does."""
        entry = self.entries[operation]
        return not entry.step or (not entry.outside and self.units(operation, started) > 0)

    def named(self, operation: int) -> str:
        """For the middle of a sentence."""
        entry = self.entries[operation]
        order = f"order {quoted(self.problem.orders[entry.order].id)}"
        return f"operation {quoted(entry.step.id)} of {order}" if entry.step else order

    def place_of(self, operation: int) -> Place:
        """Where in the problem its terms are given."""
        entry = self.entries[operation]
        order = self.problem.orders[entry.order]
        owner = "orders", entry.order
        if not order.operations:
            owner = "products", list(self.products).index(order.product)
        step = operation - self.routings[entry.order].start
        return (*owner, "operations", step) if entry.step else owner

    def _entries(self, number: int) -> Iterator[Entry]:
        order = self.problem.orders[number]
        product = self.products[order.product]
        if not (steps := order.operations or product.operations):
            return iter([Entry(order.id, number, product)])
        entries, most = [], order.completed
        for step in reversed(steps):
            most = max(most, order.progress.get(step.id, 0.0))
            passed = most - order.completed
            entries.append(Entry(plan_id(order.id, step.id), number, step, step, passed))
        return reversed(entries)
