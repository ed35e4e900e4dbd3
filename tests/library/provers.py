"""A book's prover by itself, from a poor plan, so that no good plan hides a false bound."""

from sdastar.core.instance import Instance
from sdastar.engines import exact, general, plant
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.registry import prove
from sdastar.engines.state import SearchState
from sdastar.schema.plan import GivenPlan
from tests.library.wild import any_plan

_WORK_LIMIT = 1.0
# A small plant would else be enumerated, and its bound never used.
_PARAMETERS = [PlantParameters(enumerated_orders=0)]


def proved_alone(problem):
    instance, work = Instance(problem), 0.0
    state = SearchState(instance, clock=lambda: work, end=_WORK_LIMIT, parameters=_PARAMETERS)
    score = state.evaluator.score(instance.numbered(GivenPlan(**any_plan(problem, 0))))
    state.exact = score.exact
    state.accept(score.plan, score.cost)
    for more in prove(state, [plant, exact, general]):
        if (work := work + more) > _WORK_LIMIT:
            break
    return state
