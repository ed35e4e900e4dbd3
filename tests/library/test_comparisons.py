"""The comparisons share a solve's time with its own plan."""

import itertools

from sdastar.core.instance import Instance
from sdastar.engines.registry import improver_for
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import finish
from sdastar.schema.options import Options
from sdastar.solver.budget import Budget
from sdastar.solver.comparisons import Comparisons
from tests.library.problems import random_problem


def test_after_the_search_they_wait_until_our_own_plan_is_scored():
    problem = random_problem(0, 8, "any").model_copy(update={"options": Options(time_limit=600)})
    state, budget = SearchState(Instance(problem)), Budget(problem, None)
    finish((improver := improver_for(state)).first_plan())
    state.score(state.candidate.plan)
    comparisons = Comparisons(state, budget, improver)
    comparisons.effort, budget.search_seconds = 1e-3, 0.0

    task = comparisons.run()
    assert len(list(itertools.islice(task, 100))) == 100
    assert comparisons.scores == {}

    comparisons.may_overrun = True
    finish(task)
    assert set(comparisons.scores) == {"earliest_deadline", "mean_times", "padded_times"}
