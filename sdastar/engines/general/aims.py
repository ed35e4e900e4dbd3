"""How close a bound on a lattice must come to the best plan."""

import math

from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task


def aim(state: SearchState, error_share: float | None = None) -> float:
    """The distance that is close enough. On a grid, it has a share of the promised error."""
    if state.upper_bound == math.inf or state.exact:
        return state.aim
    share = error_share or state.parameters(GeneralParameters).error_share
    return state.allowed + share * state.evaluator.allowed_error(state.upper_bound)


def until_close(task: Task, state: SearchState) -> Task:
    """The solver takes a distance within the promised accuracy as a proof, once the prover ends."""
    parameters, spent, patience = state.parameters(GeneralParameters), 0.0, math.inf
    for work in task:
        spent += work
        yield work
        if state.distance <= aim(state):
            return
        if state.distance <= aim(state, parameters.last_error_share):
            patience = min(patience, parameters.patience * (spent + 1))
            if spent >= patience or state.now >= parameters.last_moment * state.end:
                return
