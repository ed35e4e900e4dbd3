"""A problem without crews, moving tools and lots, in which no plan costs more than with them.

Waiting for a crew or a tool makes no order end sooner. Of an order that may be split, one lot is
kept. But a move, or a lot that is left out, can save a setup: where that is so, each operation has
the shortest setup that can lead to it.
"""

from typing import Any, TypeVar

from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.setups import NO_SETUP, Shortest
from sdastar.engines.shared.parts import changed
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.schema.products import Product, ProductOnMachine, Terms
from sdastar.schema.time_cost import TimeCostTerms

T = TypeVar("T", bound=Terms)


def can_keep_one_lot(alone: Alone) -> bool:
    """A larger lot may overlap more, and an order that is not split may leave others a surplus."""
    instance = alone.instance
    orders = [instance.orders[number] for number in alone.splits.most]
    return not any(
        order.product in alone.lots.passed_on
        or any(instance.operations[number].transfer_quantity for number in order.operations)
        for order in orders
    )


class WithoutResources:
    def __init__(self, alone: Alone) -> None:
        self._alone, self._instance = alone, alone.instance
        instance = self._instance
        machines = range(len(instance.machines) if instance.tools else 0)
        self._keeps_changeovers = not alone.splits.most and not any(
            alone.entries(number).a_move_can_save() for number in machines
        )
        self._processes = {id(each.terms): n for n, each in enumerate(instance.processes)}
        self._shortest = Shortest(instance)
        # On one machine and without routings, opening stock would go by the sequence.
        self._keeps_stock = any(entry.step for entry in instance.assigned.entries)

    def problem(self) -> Problem:
        instance, problem = self._instance, self._instance.problem
        fields: dict[str, Any] = {
            "machines": [changed(m, setup_crew=None, run_crew=None) for m in problem.machines],
            "products": [self._product(product) for product in problem.products],
            "orders": [self._order(number) for number in range(len(problem.orders))],
        }
        if not self._keeps_changeovers:
            # The cost of each setup then has the price of its time in it.
            fields |= {
                "changeovers": [],
                "time_cost": TimeCostTerms(flow=instance.time_prices.flow),
            }
        return instance.varied(**fields, tools=[], crews=[], previous=None)

    def _product(self, product: Product) -> Product:
        steps = product.operations and [self._terms(step) for step in product.operations]
        stock = product.stock if self._keeps_stock else 0.0
        return changed(self._terms(product), operations=steps, min_lot=None, stock=stock)

    def _order(self, number: int) -> Order:
        problem, splits = self._instance.problem, self._alone.splits
        given, order = problem.orders[number], self._instance.orders[number]
        fields: dict[str, Any] = {"penalty": problem.penalty_of(given), "min_lot": None}
        need = splits.one_lot(number) if number in splits.most else order.need
        if need != order.need or (order.from_stock and not self._keeps_stock):
            fields |= {"quantity": given.completed + order.from_stock * self._keeps_stock + need}
        steps = given.operations and [self._terms(step) for step in given.operations]
        return changed(given, operations=steps, **fields)

    def _terms(self, terms: T) -> T:
        assigned, process = self._instance.assigned, self._processes.get(id(terms))
        fields: dict[str, Any] = {"tool": None} if terms.tool in assigned.moving_tools else {}
        if process is not None and not self._keeps_changeovers:
            machines = sorted(assigned.machines_of(terms))
            fields |= {"machines": [self._on(number, process) for number in machines]}
        return changed(terms, **fields)

    def _on(self, number: int, process: int) -> ProductOnMachine:
        instance, entries = self._instance, self._alone.entries(number)
        own = instance.own_terms[number].get(process)
        own = own or ProductOnMachine(id=instance.machines[number].id)
        if process not in entries.processes:
            return own
        sources = entries.processes | {instance.machines[number].initial}
        setups = entries.into(instance.processes[process].state, sources) or {NO_SETUP}
        times, costs = zip(*setups, strict=True)
        return changed(own, setup_time=self._shortest.of(frozenset(times)), setup_cost=min(costs))
