"""Plans for plants that have crews, moving tools or lots, but no routings.

Without those three, their machines are independent, and the local search is far quicker than that
for shops. So it goes first, on the problem without them, where each setup is longer by the mean
wait for a setter. The search for shops goes on from its plan. So allowing moves or lots starts
from a good plan that forbids them.
"""

import threading
from dataclasses import dataclass
from functools import cached_property

from sdastar.core.instance import Instance
from sdastar.engines import local_search, shop
from sdastar.engines.head_start.simpler import mean_wait, simpler_problem
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, scaled


@dataclass(frozen=True)
class HeadStartParameters:
    share: float = 0.2
    """The share of the time left that the local search gets."""
    share_with_setters: float = 0.8
    """The same where setters are all that it leaves out."""
    work_per_pair: float = 1e-3
    """But no more than this × the orders squared."""
    heat: float = 0.2
    """The search for shops is then so much cooler than usual, which keeps what is good."""


def build(state: SearchState) -> "HeadStart | None":
    instance = state.instance
    waits = any(order.components or order.release_delay.mean for order in instance.orders)
    # A routing counts even if no order has it, and a machine is only set up for it.
    routed = len(instance.processes) > len(instance.products)
    return HeadStart(state) if instance.assigned.is_shop and not (waits or routed) else None


def warm_up() -> None:
    """It has no kernels of its own."""


class HeadStart(shop.ShopSearch):
    def __init__(self, state: SearchState) -> None:
        self._parameters = state.parameters(HeadStartParameters)
        self._lock = threading.Lock()
        super().__init__(state, self._parameters.heat)

    def improve(self, seed: int, *, stay: bool = False) -> Task:
        if not stay and self._state.instance.orders:
            yield from self._search_simpler(seed)
        yield from super().improve(seed, stay=stay)

    @cached_property
    def _own(self) -> SearchState:
        """That of the local search, which all threads share."""
        state, instance, parameters = self._state, self._state.instance, self._parameters
        operators = any(machine.run_crew for machine in instance.problem.machines)
        more = operators or instance.tools or instance.assigned.min_lots
        time = (parameters.share if more else parameters.share_with_setters) * (
            state.end - state.now
        )
        end = state.now + min(time, parameters.work_per_pair * len(instance.orders) ** 2)
        problem = simpler_problem(instance, mean_wait(instance, state.candidate.plan))
        simpler = Instance(problem, instance.margin)
        return SearchState(simpler, clock=lambda: state.now, end=end, late=state.late)

    def _search_simpler(self, seed: int) -> Task:
        """It passes its plan on at times, since the solve may be stopped."""
        with self._lock:
            own, began = self._own, self._state.now
        if began >= own.end:
            return
        search = local_search.LocalSearch(own)
        yield from search.first_plan()
        improving = search.improve(seed)
        for share in (1 / 16, 1 / 4, 1 / 2, 1):
            pause = began + share * (own.end - began)
            while own.now < pause and own.candidate.cost and (work := next(improving, -1)) >= 0:
                yield work
            yield from self.offer(plan := own.candidate.plan)
        # The search for shops only estimates who takes the surplus of a batch.
        if (state := self._state).instance.margin is None and any(state.instance.batch):
            steps = state.evaluator.estimate_in_steps(plan, state.late)
            state.accept(plan, (yield from scaled(steps, state.work_to_estimate)))
