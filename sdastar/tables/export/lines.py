"""What every table of a plan says of one order, gathered from the problem and the result."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime

from sdastar.schema import moments
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.schema.result import OrderResult, Result, Step

COMPARISONS = {
    "mean_times": "planning on mean times",
    "earliest_deadline": "deadline order",
    "padded_times": "planning on padded times",
    "previous": "keeping the previous plan",
}
"""The names of a result's comparisons, in a planner's words."""


@dataclass(frozen=True)
class Line:
    """One order in a plan."""

    given: Order
    planned: OrderResult
    position: int
    """On its machine, counted from 1."""
    setup: Step | None
    run: Step | None
    change: str | None
    """`moved` or `new`, against the previous plan."""

    @property
    def customer(self) -> str | None:
        return self._noted("customer")

    @property
    def product_name(self) -> str | None:
        return self._noted("product_name")

    @property
    def due_day(self) -> date | None:
        """A deadline that is a bare date. Its moment, the next midnight, would read a day late."""
        deadline = self.given.deadline
        day = moments.parse(deadline) if isinstance(deadline, str) else None
        return None if isinstance(day, datetime) else day

    @property
    def allowance(self) -> str | None:
        """As in "start 1,060 for 1,000; 2% chance of too few", where scrap is found afterwards."""
        start, short = self.planned.start_quantity, self.planned.short_probability
        if start is None or short is None:
            return None
        need = self.given.quantity - self.given.completed - self.planned.from_stock
        return f"start {start:,} for {need:,.12g}; {percent(short, 0)} chance of too few"

    def _noted(self, key: str) -> str | None:
        """What an import keeps in an order's metadata."""
        value = (self.given.metadata or {}).get(key)
        return value if isinstance(value, str) else None


def lines_of(problem: Problem, result: Result) -> list[Line]:
    """Machine by machine, and in sequence."""
    given = {order.id: order for order in problem.orders}
    steps = {(step.order, step.kind): step for step in result.steps}
    changes = {}
    if result.changes:
        changes = dict.fromkeys(result.changes.moved, "moved")
        changes |= dict.fromkeys(result.changes.added, "new")
    positions = Counter[str | None]()
    lines = []
    for order in result.orders:
        positions[order.machine] += 1
        setup, run = steps.get((order.id, "setup")), steps.get((order.id, "make"))
        position, change = positions[order.machine], changes.get(order.id)
        lines.append(Line(given[order.id], order, position, setup, run, change))
    return lines


def percent(chance: float, decimals: int) -> str:
    """Rounding never turns "nearly" into "surely"."""
    least = 10 ** -(decimals + 2)
    if 1e-6 < chance < least:
        return f"<{least:.{decimals}%}"
    if 1 - least < chance < 1 - 1e-6:
        return f">{1 - least:.{decimals}%}"
    return f"{chance:.{decimals}%}"
