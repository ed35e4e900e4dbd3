"""What every table of a plan says of one operation, gathered from the problem and the result."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sdastar.schema import moments
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.schema.result import MachineResult, OperationResult, OrderResult, Result, Step

COMPARISONS = {
    "mean_times": "planning on mean times",
    "earliest_deadline": "deadline order",
    "padded_times": "planning on padded times",
    "previous": "keeping the previous plan",
}
"""The names of a result's comparisons, in a planner's words."""
TODAY_ONLY = "These comparisons are of today's orders only. They are not money that a plant keeps."
PRICE_OF_TIME = "The cost of time keeps hours free for orders still to come. Nobody pays it."


@dataclass(frozen=True)
class Line:
    """One operation of one lot, with its order. An order without a routing is one operation."""

    given: Order
    planned: OrderResult
    path: list[OperationResult]
    """All that is left of its lot's routing."""
    operation: OperationResult | None
    """None if nothing is left of the routing."""
    position: int | None
    """On its machine, counted from 1. None if it needs no machine."""
    setup: Step | None
    run: Step | None
    change: str | None
    """`moved` or `new`, against the previous plan."""
    is_last: bool
    """Each order has one such line: the last operation of the lot that ends last."""

    @property
    def name(self) -> str:
        """As in the plan."""
        return self.operation.id if self.operation else self.given.id

    @property
    def lot(self) -> int | None:
        return self.operation.lot if self.operation else None

    @property
    def machine(self) -> str | None:
        return self.operation.machine if self.operation else None

    @property
    def operation_name(self) -> str | None:
        return self.operation.operation if self.operation else None

    def place(self, offset: int = 0) -> str | None:
        """Where this operation runs, or the one that comes `offset` later in the routing."""
        index = next((n + offset for n, each in enumerate(self.path) if each is self.operation), -1)
        return (self.path[index].machine or "Outside") if 0 <= index < len(self.path) else None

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


def lines_by_order(problem: Problem, result: Result) -> list[Line]:
    """Order by order, lot by lot, and along each routing."""
    given = {order.id: order for order in problem.orders}
    steps = {(step.order, step.lot, step.operation, step.kind): step for step in result.steps}
    lists = result.plan.sequences.values()
    positions = {name: place for names in lists for place, name in enumerate(names, start=1)}
    changes = {}
    if result.changes:
        changes = dict.fromkeys(result.changes.moved, "moved")
        changes |= dict.fromkeys(result.changes.added, "new")
    paths = defaultdict[str, dict[int | None, list[OperationResult]]](dict)
    for each in result.operations:
        paths[each.order].setdefault(each.lot, []).append(each)

    def line(order: OrderResult, own: OperationResult | None, is_last: bool) -> Line:
        name, lot, step = (own.id, own.lot, own.operation) if own else (order.id, None, None)
        setup, run = (steps.get((order.id, lot, step, kind)) for kind in ("setup", "make"))
        change = changes.get(name) or changes.get(order.id)
        path, position = paths[order.id].get(lot, []), positions.get(name)
        return Line(given[order.id], order, path, own, position, setup, run, change, is_last)

    lines = []
    for order in result.orders:
        lots = paths[order.id].values()
        last = max((path[-1] for path in lots), key=lambda it: it.end.mean, default=None)
        own = [line(order, each, each is last) for path in lots for each in path]
        lines += own or [line(order, None, is_last=True)]
    return lines


def lines_by_machine(result: Result, lines: Sequence[Line]) -> dict[str | None, list[Line]]:
    """Each machine's lines in sequence, and last, under None, those that need no machine."""
    found: dict[str | None, list[Line]] = {machine.id: [] for machine in result.machines}
    found[None] = []
    for line in sorted(lines, key=lambda line: line.position or 0):
        found[line.machine].append(line)
    return found


def is_routed(lines: list[Line]) -> bool:
    return any(line.operation_name is not None for line in lines)


def bottleneck(result: Result) -> MachineResult | None:
    return next((each for each in result.machines if each.id == result.bottleneck), None)


def percent(chance: float, decimals: int) -> str:
    """Rounding never turns "nearly" into "surely"."""
    least = 10 ** -(decimals + 2)
    if 1e-6 < chance < least:
        return f"<{least:.{decimals}%}"
    if 1 - least < chance < 1 - 1e-6:
        return f">{1 - least:.{decimals}%}"
    return f"{chance:.{decimals}%}"
