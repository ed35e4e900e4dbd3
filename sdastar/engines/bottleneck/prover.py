"""The stages of a bound for a problem with routings."""

import numpy as np

from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.confidence import least_mean
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched
from sdastar.evaluation.simulation.draws import Draws, Purpose


def build(state: SearchState) -> Working["ShopProver | None"]:
    """Takes exactly the problems that are simulated."""
    yield 0.0
    return ShopProver(state) if state.instance.assigned.is_shop else None


class ShopProver:
    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(BottleneckParameters)

    def run(self) -> Task:
        return batched(self._alone())

    def _alone(self) -> Task:
        state, instance = self._state, self._state.instance
        alone = Alone(instance, Draws(instance, self._parameters.draws[0], Purpose.BOUND))
        total, end = 0.0, state.now + self._parameters.share * (state.end - state.now)
        for order in range(len(instance.orders)):
            for each in alone.with_components(order):
                yield from alone.play(each)
                state.raise_bound(total := total + alone.cost(each))
            if state.now > end:
                return


def warm_up() -> None:
    least_mean(np.ones(1), 1.0)
