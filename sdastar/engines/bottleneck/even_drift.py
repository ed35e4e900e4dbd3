"""A bound for a problem without routings that is simulated because of its drift.

Releases, repairs and `busy_for` do not drift with the rest. Without them no order ends later, in
any draw, and drift multiplies every end alike. That is a problem which SDA* solves.
"""

from sdastar.core.instance import Instance
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.bottleneck.solving import Solving
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task
from sdastar.schema.problem import Problem

# To score the plan that SDA* must beat.
_WORK_AN_ORDER = 4e-3


def bound_with_even_drift(state: SearchState, work: float) -> Task:
    if _WORK_AN_ORDER * len(state.instance.orders) > work:
        return
    solving = Solving(_evened(state.instance), state)
    yield from solving.plan(state.parameters(BottleneckParameters).searching * work)
    if solving.cost > state.lower_bound:
        for done in solving.prove(work):
            state.raise_bound(solving.bound)
            yield done


def _evened(instance: Instance) -> Problem:
    problem, drifting = instance.problem, [each for each in instance.machines if each.drift]
    on_them = {number for machine in drifting for number in machine.eligible}
    orders = [
        order.model_copy(update={"release": None}) if number in on_them else order
        for number, order in enumerate(problem.orders)
    ]
    machines = [
        each.model_copy(update={"busy_for": 0, "breakdowns": None}) if each.drift else each
        for each in problem.machines
    ]
    return instance.varied(orders=orders, machines=machines, previous=None)
