"""The stages of a bound for a problem with routings, and the work that each may take."""

import itertools
import math

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.bottleneck.alone import WORK_A_DRAW, Alone
from sdastar.engines.bottleneck.bounds import Bounds
from sdastar.engines.bottleneck.branching.proof import Proof, is_within_reach
from sdastar.engines.bottleneck.even_drift import bound_with_even_drift
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.bottleneck.solving import Solving
from sdastar.engines.bottleneck.without_resources import WithoutResources, can_keep_one_lot
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched, scaled, until
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.evaluation.simulation.tool_lists import ToolLists
from sdastar.schema.problem import Problem

# The draws of each order alone take about this share of the bound's work.
_DRAWING = 0.05


def build(state: SearchState) -> Working["ShopProver | None"]:
    """Takes exactly the problems that are simulated."""
    yield 0.0
    return ShopProver(state) if state.instance.is_simulated else None


class ShopProver:
    """It goes by counted work, and ends early so that its thread can join the local search."""

    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(BottleneckParameters)
        options = state.instance.problem.options
        self._limit = min(options.time_limit, options.work_limit or math.inf)
        self._budget = max(self._parameters.share * self._limit, self._parameters.least_work)
        self._spent = 0.0

    def run(self) -> Task:
        yield from batched(until(self._counted(self._stages()), lambda: self._state.proven))
        self._state.note_if_close()

    def _stages(self) -> Task:
        state, parameters, budget = self._state, self._parameters, self._budget
        instance = state.instance
        alone = Alone(instance, Draws(instance, self._draws(), Purpose.BOUND))
        bounds = Bounds(state, alone)
        yield from until(bounds.each_alone(), lambda: self._spent >= budget / 2)
        proof: Task = iter(())
        if instance.tools or instance.problem.crews or instance.assigned.min_lots:
            yield from bounds.priced_hours(budget / 2)
            if not alone.splits.most or (
                can_keep_one_lot(alone) and is_within_reach(alone, parameters)
            ):
                yield from self._without_resources(alone)
                return
        elif is_within_reach(alone, parameters):
            # Most proofs are quick. One that is not leaves no bound if it is given up.
            proof, pause = Proof(state, alone).run(), self._spent + budget
            yield from until(proof, lambda: self._spent >= pause)
            if state.note_if_close():
                return
            budget += self._spent
        if not instance.assigned.is_shop:
            yield from bound_with_even_drift(state, parameters.drift_share * self._limit)
        elif not any(machine.drift for machine in instance.machines):
            bottlenecks = bounds.bottlenecks(budget - self._spent, parameters.paying * self._limit)
            yield from until(bottlenecks, lambda: self._spent >= budget and not bounds.pays)
        end = self._spent + parameters.proof_share * self._limit
        yield from until(proof, lambda: self._spent >= end)

    def _without_resources(self, alone: Alone) -> Task:
        """Where crews and tools do not bind, that problem's best plan and its proof are ours."""
        state, parameters = self._state, self._parameters
        if state.note_if_close():
            return
        solving = Solving(WithoutResources(alone).problem(), state)
        work = max(parameters.proof_share * self._limit, self._budget)
        yield from solving.plan(parameters.searching * work)
        if (most := solving.cost - state.lower_bound) <= 0:
            return
        pays = most >= parameters.paying_gain * state.distance or is_within_reach(alone, parameters)
        for done in solving.prove(work if pays else self._budget):
            state.raise_bound(solving.bound)
            yield done
        if not alone.splits.most:
            instance = state.instance
            plan = instance.with_running_first(ToolLists(instance).completed(solving.best))
            scoring = state.evaluator.score_in_steps(plan, state.late)
            score = yield from scaled(scoring, state.work_to_estimate)
            state.accept(score.plan, score.cost)

    def _counted(self, task: Task) -> Task:
        for work in task:
            self._spent += work
            yield work

    def _draws(self) -> int:
        instance, (fewest, most) = self._state.instance, self._parameters.draws
        if instance.times_are_constant:
            return 2 * BLOCK
        ways = sum(len(operation.machines) or 1 for operation in instance.operations)
        affordable = _DRAWING * self._budget / (WORK_A_DRAW * max(ways, 1))
        return int(min(max(2 ** math.floor(math.log2(affordable)), fewest), most))


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    time = {"type": "exponential", "mean": 9}
    product = {"id": 0, "operations": [{"id": n, "run_time": time} for n in range(2)]}
    orders = [{"id": n, "product": 0, "quantity": 1, "deadline": 20} for n in range(2)]
    instance = Instance(Problem.model_validate({"products": [product], "orders": orders}))
    parameters = BottleneckParameters(proof_draws=64, rounds=2, price_draws=1024, price_rounds=1)
    state = SearchState(instance, parameters=[parameters])
    state.score(Plan.of([range(4)]))
    alone = Alone(instance, Draws(instance, BLOCK, Purpose.BOUND))
    bounds = Bounds(state, alone)
    list(itertools.chain(bounds.each_alone(), bounds.priced_hours(1), Proof(state, alone).run()))
