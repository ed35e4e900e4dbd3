"""A problem with its names turned into numbers and its durations into distributions."""

import statistics
from functools import cached_property

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan, staying
from sdastar.core.plant import Plant
from sdastar.core.time_prices import TimePrices, time_prices
from sdastar.schema import precedence
from sdastar.schema.plan import GivenPlan
from sdastar.schema.problem import Problem
from sdastar.schema.time_cost import TimeCostTerms

# By default, moving an order must save this share of the median penalty at one day late.
_CHANGE_COST_SHARE = 0.01


class Instance(Plant):
    """The plant with its machines, and with the previous plan if the problem gives one.

    One with a margin is quicker to build if it is `like` the true instance, and shares its parts.
    """

    def __init__(
        self, problem: Problem, margin: float | None = None, like: "Instance | None" = None
    ) -> None:
        super().__init__(problem, margin, like)
        self.like = like
        self.machines = [Machine(self, number) for number in range(len(problem.machines))]

    @cached_property
    def time_prices(self) -> TimePrices:
        return time_prices(self, self.machines)

    @cached_property
    def is_simulated(self) -> bool:
        """Whether its figures come from draws, as the exact evaluator does not apply."""
        return self.assigned.is_shop or any(each.drifts_unevenly for each in self.machines)

    def varied(self, **fields: object) -> Problem:
        """The problem with these fields changed, and with the prices that `auto` chose for it."""
        if self.problem.time_cost == "auto":
            fields = {"time_cost": TimeCostTerms(**self.time_prices._asdict())} | fields
        return self.problem.model_copy(update=fields)

    def numbered(self, given: GivenPlan) -> Plan:
        """A caller's plan, without what the problem lacks and what stands in no list."""
        assigned, orders = self.assigned, self.assigned.order_numbers
        starts = {orders[name]: n for name, n in given.start_quantities.items() if name in orders}
        listed = {
            entry.id: number
            for number, entry in enumerate(assigned.entries)
            if assigned.is_listed(number, starts.get(entry.order))
        }
        lists = (given.sequences.get(machine.id, ()) for machine in self.machines)
        return Plan.of(
            ([listed[name] for name in names if name in listed] for names in lists), starts
        )

    @cached_property
    def previous(self) -> Plan | None:
        """It may lack orders, and may break rules on machines, tools or fixed orders."""
        previous = self.problem.previous
        return self.numbered(previous.plan) if previous else None

    @cached_property
    def planned_before(self) -> frozenset[int]:
        """The operations that the previous plan has too, on a machine that is gone or not."""
        previous, numbers = self.problem.previous, self.assigned.operation_numbers
        lists = previous.plan.sequences.values() if previous else ()
        return frozenset(numbers[name] for names in lists for name in names if name in numbers)

    @cached_property
    def change_cost(self) -> float:
        previous = self.problem.previous
        if not previous or not self.orders:
            return (previous and previous.change_cost) or 0.0
        if previous.change_cost is not None:
            return previous.change_cost
        curves = (order.penalty for order in self.orders)
        return _CHANGE_COST_SHARE * statistics.median(c.at(c.deadline + self.day) for c in curves)

    @cached_property
    def parts_from(self) -> list[list[int]]:
        """For each operation, those that its parts come from."""
        return precedence.parts_from(self.assigned)

    def scrap_needs(self, plan: Plan) -> dict[int, float]:
        """For each order with scrap that has any, the good units that stock leaves it to make."""
        if not any(product.may_end_short for product in self.products):
            return {}
        listed = (self.operations[n].order for sequence in plan.sequences for n in sequence)
        taken, needs = [0.0] * len(self.products), {}
        for number in dict.fromkeys([*listed, *range(len(self.orders))]):
            product, need = self.orders[number][:2]
            left = stock.to_make(taken[product], need, self.stock[product], 0.0)
            taken[product] += need
            if left and self.orders[number].scrap:
                needs[number] = left
        return needs

    def start_quantities(self, plan: Plan) -> dict[int, int]:
        """The units that the plan starts for those orders, defaults included."""
        return {
            number: scrap.started(need, plan.start_quantities.get(number))
            for number, need in self.scrap_needs(plan).items()
            if (scrap := self.orders[number].scrap)
        }

    def with_completed(self, order: int) -> "Instance":
        """The same with this order made already, so that its opening stock goes to others."""
        orders = list(self.problem.orders)
        orders[order] = orders[order].model_copy(update={"completed": orders[order].quantity})
        return Instance(self.varied(orders=orders))

    def allowed_positions(self, others: Plan, number: int) -> dict[int, range]:
        """By machine, where an operation may go: behind the fixed ones, and with its tool."""
        own, operations = self.operations[number], self.operations
        holders = [
            machine
            for machine, sequence in enumerate(others.sequences)
            if own.tool is not None and any(operations[n].tool == own.tool for n in sequence)
        ]
        allowed = {}
        for machine in own.machines:
            sequence, fixed = others.sequences[machine], self.machines[machine].fixed
            ahead = set(fixed[: fixed.index(number)] if number in fixed else fixed)
            first = max((place + 1 for place, n in enumerate(sequence) if n in ahead), default=0)
            if machine in holders or not holders:
                allowed[machine] = range(first, (first if number in fixed else len(sequence)) + 1)
        return allowed

    def moved(self, plan: Plan) -> list[int]:
        """The operations of both plans outside their machine's longest common subsequence."""
        if not self.previous:
            return []
        pairs = zip(self.previous.sequences, plan.sequences, strict=True)
        stay = {order for old, new in pairs for order in staying(old, new)}
        movable = self.planned_before - stay
        return [order for sequence in plan.sequences for order in sequence if order in movable]
