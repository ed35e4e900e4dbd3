"""Bounds growing subsets of the orders that are due first, and at last all of them.

In a well-loaded plant, nearly all of the cost sits in the first days.
"""

import dataclasses
import math
from collections.abc import Mapping

from sdastar.engines.general.book import MOST_FREE
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.subsets import first_due, first_rise
from sdastar.engines.general.times import Times
from sdastar.engines.plant.first_due.proof import Proof
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task


class FirstDue:
    """`alone` has the least cost of some orders."""

    def __init__(self, state: SearchState, alone: Mapping[int, float]) -> None:
        self._state, self._alone = state, alone
        self._proofs: list[Proof] = []

    @property
    def bound(self) -> float:
        return max((proof.bound for proof in self._proofs), default=-math.inf)

    def run(self, last_start: float) -> Task:
        """No subset is begun after that time."""
        state, parameters = self._state, self._state.parameters(PlantParameters)
        times = Times(state.analytic.arithmetic(parameters.resolution))
        for subset in self._subsets():
            if state.now > last_start:
                return
            proof = Proof(state, subset, self._alone, times)
            yield from proof.consider(state.cheapest.plan)
            if proof.ceiling - state.lower_bound > parameters.subset_promise * state.distance:
                self._proofs.append(proof)
                if not (yield from proof.run()):
                    return

    def _subsets(self) -> list[list[int]]:
        """Each leaves room for its stand-ins among the bits of a label."""
        state = self._state
        machines, orders = state.instance.machines, state.instance.orders
        fixed = {number for machine in machines for number in machine.fixed}
        free = [n for n, order in enumerate(orders) if order.need and n not in fixed]
        free.sort(key=lambda number: first_rise(orders[number].penalty))
        smallest = state.parameters(PlantParameters).smallest_subset
        growing = dataclasses.replace(state.parameters(GeneralParameters), smallest_subset=smallest)
        subsets = []
        for subset in [*first_due(machines[0], free, growing), free]:
            batched = {orders[n].product for n in subset if machines[0].batch[orders[n].product]}
            if 0 < len(subset) + len(batched) <= MOST_FREE:
                subsets.append(subset)
        return subsets
