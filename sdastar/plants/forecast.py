"""What is left of the released plan, scored from one moment on."""

from sdastar import solver
from sdastar.plants.problem import derive
from sdastar.plants.state import State
from sdastar.schema.limits import Limits
from sdastar.schema.problem import Problem
from sdastar.schema.reading import validate
from sdastar.schema.result import Result


def forecast(state: State, at: float, limits: Limits) -> Result:
    """New and displaced orders go to their cheapest places. Nothing is searched."""
    problem, notices = derive(state, at)
    result = solver.forecast(validate(Problem, problem, limits))
    result.warnings += notices
    return result
