"""A problem with its names turned into numbers and its durations into distributions."""

import statistics
from collections.abc import Iterable
from functools import cached_property

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan, staying
from sdastar.core.plant import Plant
from sdastar.core.resources import MovingTool, Staffing, moving_tools, runs_now, staffing
from sdastar.core.time_prices import TimePrices, time_prices
from sdastar.schema import precedence
from sdastar.schema.base import plan_id
from sdastar.schema.lots import Lots, fitted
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

    @cached_property
    def tools(self) -> list[MovingTool]:
        return moving_tools(self, self.machines)

    @cached_property
    def under_way(self) -> frozenset[int]:
        """The operations that run now with a moving tool. The solver leaves them their tool."""
        return frozenset(each.fixed[0] for each in self.machines if runs_now(each, self.tools))

    @cached_property
    def staffing(self) -> list[tuple[Staffing, Staffing]]:
        return staffing(self)

    @cached_property
    def has_scarce_crew(self) -> bool:
        return any(each.is_scarce for both in self.staffing for each in both)

    @cached_property
    def on_means(self) -> "Instance":
        return self if self.margin is not None else Instance(self.varied(previous=None), 0.0)

    def with_running_first(self, plan: Plan) -> Plan:
        """In the lists of the tools. That makes no cycle, as they wait for nothing."""
        tools = (sorted(own, key=lambda number: number not in self.under_way) for own in plan.tools)
        return plan._replace(tools=tuple(map(tuple, tools)))

    def lots(self, plan: Plan) -> Lots:
        return Lots(self.assigned, plan.lots, plan.start_quantities)

    def numbered(self, given: GivenPlan) -> Plan:
        """A caller's plan, without what the problem lacks and what stands in no list."""
        orders, (numbers, sizes) = self.assigned.order_numbers, self._numbers_in(given)
        starts = {orders[name]: n for name, n in given.start_quantities.items() if name in orders}
        lots = Lots(self.assigned, sizes, starts)
        listed = {name: number for name, number in numbers.items() if lots.is_listed(number)}

        def known(names: Iterable[str]) -> tuple[int, ...]:
            return tuple(listed[name] for name in names if name in listed)

        sequences = tuple(known(given.sequences.get(machine.id, ())) for machine in self.machines)
        tools = tuple(known(given.tools.get(tool.id, ())) for tool in self.tools)
        return Plan(sequences, starts, tools, sizes)

    def _numbers_in(self, given: GivenPlan) -> tuple[dict[str, int], dict[int, tuple[float, ...]]]:
        """What the plan's names stand for, and its lots as the orders have them left."""
        assigned, sizes = self.assigned, {}
        numbers, count = dict(assigned.operation_numbers), len(assigned.entries)
        for name in given.lots.keys() & assigned.order_numbers.keys():
            order = assigned.order_numbers[name]
            left = fitted(assigned, order, given.lots[name])
            if len(left) > 1:
                sizes[order] = tuple(left.values())
            for operation in assigned.routings[order]:
                del numbers[assigned.entries[operation].id]
                for lot, old in enumerate(left):
                    step = self.operations[operation].name
                    numbers.setdefault(plan_id(name, step, old + 1), operation + lot * count)
        return numbers, dict(sorted(sizes.items()))

    @cached_property
    def previous(self) -> Plan | None:
        """It may lack orders, and may break rules on machines, tools or fixed orders."""
        previous = self.problem.previous
        return self.numbered(previous.plan) if previous else None

    @cached_property
    def previous_numbers(self) -> dict[str, int | None]:
        """By name, all that the previous plan lists. None for what the problem lacks."""
        if not (previous := self.problem.previous):
            return {}
        numbers, _ = self._numbers_in(previous.plan)
        return {name: numbers.get(name) for own in previous.plan.sequences.values() for name in own}

    @cached_property
    def planned_before(self) -> frozenset[int]:
        """The operations that the previous plan has too, on a machine that is gone or not."""
        return frozenset(number for number in self.previous_numbers.values() if number is not None)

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
        listed = (self.operation(n).order for sequence in plan.sequences for n in sequence)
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
        own = self.operations[number]
        holders = [
            machine
            for machine, sequence in enumerate(others.sequences)
            if own.tool is not None and any(self.operation(n).tool == own.tool for n in sequence)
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
