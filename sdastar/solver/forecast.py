"""What the previous plan comes to now, without a search."""

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.registry import improver_for
from sdastar.engines.state import SearchState
from sdastar.reporting.evaluation import result_of
from sdastar.schema.problem import Problem
from sdastar.schema.result import Result


@blas.one_thread()
def forecast(problem: Problem) -> Result:
    """The result of `previous.plan`, with missing and displaced work at its cheapest places."""
    state = SearchState(Instance(problem))
    previous = state.instance.previous or Plan.of([] for _ in problem.machines)
    return result_of(state.evaluator, improver_for(state).completed(previous))
