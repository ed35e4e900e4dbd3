"""What one thread's search tells the other threads and engines, and what it takes from them."""

import contextlib
import math

from sdastar.core.plan import Plan
from sdastar.engines.local_search.parameters import LocalSearchParameters
from sdastar.engines.local_search.workspace import Solution, Workspace
from sdastar.engines.state import SearchState
from sdastar.evaluation.timing import OutOfTime

# The work of turning a solution into a plan, for each order, and that of a pause.
_WORK_OF_REPORT, _WORK_OF_STAGE = 2e-6, 3e-5
# Reports from within a run take at most this share of its work.
_REPORT_SHARE = 0.05


class Exchange:
    """`best` is by this search's own estimate, whichever thread or engine found it."""

    def __init__(self, state: SearchState, workspace: Workspace) -> None:
        self._state, self._workspace = state, workspace
        self._parameters = state.parameters(LocalSearchParameters)
        self._size = len(state.instance.orders)
        self.best = Solution([], math.inf, math.inf)
        self._seen: list[Plan] = []
        self._evaluated: set[str] = set()
        self._extra_work = self._evaluation_budget = self._unreported = 0.0

    def work(self) -> float:
        """All that was done since the last call."""
        extra, self._extra_work = self._extra_work, 0.0
        return self._workspace.work() + extra + _WORK_OF_STAGE

    def report(self, solution: Solution) -> None:
        if solution.objective < self.best.objective * (1 - 1e-13):
            self.best, plan = solution, self._workspace.plan_of(solution)
            self._state.offer(plan, solution.cost)
            self._note(plan)

    def report_progress(self, work: float) -> None:
        """Within a run, seldom enough that the reports take little of its time."""
        self._unreported += work
        due = _REPORT_SHARE * self._unreported > _WORK_OF_REPORT * self._size
        if due and self._workspace.status["best_objective"] < self.best.objective:
            self._unreported = 0.0
            self.report(self._workspace.best())

    def conclude(self, found: Solution, work: float) -> None:
        """After a run of so much work."""
        self.report(found)
        excess = found.objective / max(self.best.objective, 1e-12) - 1
        self._evaluation_budget += self._parameters.evaluation_share * work
        if excess < self._parameters.evaluated_within and not self._workspace.model.exact:
            self._evaluate(found)
        self.adopt()

    def adopt(self) -> None:
        """Take up what other threads and engines have found."""
        state = self._state
        staying = (state.staying, state.incumbent) if self._workspace.change_cost else ()
        for candidate in (*staying, state.candidate, state.cheapest):
            if candidate.cost < math.inf and all(candidate.plan is not plan for plan in self._seen):
                self._note(candidate.plan)
                solution = self._workspace.solution_of(candidate.plan)
                if solution.objective < self.best.objective:
                    self.best = solution

    def _note(self, plan: Plan) -> None:
        self._seen = [plan, *self._seen[:7]]
        self._extra_work += _WORK_OF_REPORT * self._size

    def _evaluate(self, found: Solution) -> None:
        """Among plans whose estimates are close, the evaluator has the last word."""
        price, key = self._state.work_to_estimate, f"{found.objective:.7g}"
        if self._evaluation_budget > price and key not in self._evaluated:
            self._evaluated.add(key)
            self._evaluation_budget -= price
            self._extra_work += price
            with contextlib.suppress(OutOfTime):
                self._state.score(self._workspace.plan_of(found))
