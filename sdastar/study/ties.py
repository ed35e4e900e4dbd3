"""Other ways to choose among the plans that tie on mean times. None of them sees a variance."""

import itertools
import random

from sdastar.distributions.durations import distribution_of
from sdastar.distributions.normal import just_after
from sdastar.schema.problem import Problem

_STEPS_PER_PAIR = 10


class Ties:
    """The plans that cost as much on mean times as `plan`, and begin without a setup."""

    def __init__(self, problem: Problem, plan: list[str]) -> None:
        runs = {
            product.id: distribution_of(product.run_time or 0).mean for product in problem.products
        }
        self._setups = {p.id: distribution_of(p.setup_time).mean for p in problem.products}
        self._initial = problem.machines[0].initial_product
        self._orders = {
            order.id: (
                order.product,
                order.quantity * runs[order.product],
                just_after(float(order.deadline or 0)),
                problem.penalty_of(order).flat,
            )
            for order in problem.orders
        }
        self._plan = plan
        self._penalty = self._on_means(plan)[0]

    def __contains__(self, plan: list[str]) -> bool:
        starts_at_once = self._orders[plan[0]][0] == self._initial
        return starts_at_once and self._on_means(plan)[0] == self._penalty

    def most_slack(self) -> list[str]:
        """The careful planner: move orders while that gives the tightest ones more room."""
        plan, slacks = self._plan, self._on_means(self._plan)[1]
        improved = True
        while improved:
            improved = False
            for origin, target in itertools.permutations(range(len(plan)), 2):
                other = _moved(plan, origin, target)
                if other in self and (wider := self._on_means(other)[1]) > slacks:
                    plan, slacks, improved = other, wider, True
        return plan

    def at_random(self, draw: random.Random) -> list[str]:
        """The indifferent planner: the end of a random walk among the ties."""
        plan, size = self._plan, len(self._plan)
        for _ in range(_STEPS_PER_PAIR * size**2):
            other = _moved(plan, draw.randrange(size), draw.randrange(size))
            if other in self:
                plan = other
        return plan

    def _on_means(self, plan: list[str]) -> tuple[float, list[float]]:
        """The penalty, and the rising slacks of the orders that are on time."""
        set_up, time, paid, slacks = self._initial, 0.0, 0.0, []
        for name in plan:
            product, run, deadline, penalty = self._orders[name]
            time += run if product == set_up else run + self._setups[product]
            set_up = product
            if time > deadline:
                paid += penalty
            else:
                slacks.append(round(deadline - time, 6))
        return paid, sorted(slacks)


def _moved(plan: list[str], origin: int, target: int) -> list[str]:
    plan = plan.copy()
    plan.insert(target, plan.pop(origin))
    return plan
