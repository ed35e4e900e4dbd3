"""Good plans, fast: local search over machines, sequences and start quantities."""

from functools import cached_property

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search.construction import completed_plan, first_solutions
from sdastar.engines.local_search.pricing import price
from sdastar.engines.local_search.search import Search
from sdastar.engines.local_search.tidying import tidied_plan
from sdastar.engines.local_search.workspace import Workspace
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task
from sdastar.schema.problem import Problem

# For each machine that has shifts, and for each order.
_WORK_OF_CALENDAR, _WORK_OF_MODEL = 2e-3, 3e-5


def build(state: SearchState) -> "LocalSearch | None":
    return LocalSearch(state)


class LocalSearch:
    def __init__(self, state: SearchState) -> None:
        self._state, self._instance = state, state.instance

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self._instance)

    def first_plan(self) -> Task:
        state, instance = self._state, self._instance
        if not instance.orders:
            state.offer(state.candidate.plan, 0.0)
            return
        for machine in () if instance.like else instance.machines:
            yield _WORK_OF_CALENDAR * bool(len(machine.calendar))
        workspace = self._workspace
        yield _WORK_OF_MODEL * len(instance.orders)
        for solution in first_solutions(workspace):
            state.offer(workspace.plan_of(solution), solution.cost)
            yield workspace.work()

    def improve(self, seed: int, *, stay: bool = False) -> Task:
        if self._instance.orders:
            yield from Search(self._state, seed, stay=stay).run()

    def estimate(self, plan: Plan) -> float:
        if not self._instance.orders:
            return 0.0
        return self._workspace.load(self._workspace.modes_in(plan))

    def completed(self, plan: Plan) -> Plan:
        return completed_plan(self._instance, plan)

    def tidied(self, plan: Plan) -> Plan:
        return tidied_plan(self._instance, plan)


def warm_up() -> None:
    """Compile or load every kernel."""
    for penalty, machines in ((1, 1), ({"per_time": 1}, 1), ({"per_time": 1}, 2)):
        order = {"product": 0, "quantity": 1, "deadline": 0, "penalty": penalty}
        problem = {
            "machines": [{"id": number} for number in range(machines)],
            "products": [{"id": 0, "run_time": 1}],
            "orders": [order | {"id": number} for number in range(3)],
        }
        state = SearchState(Instance(Problem.model_validate(problem)))
        search = LocalSearch(state).improve(0)
        next(search), next(search)
        LocalSearch(state).tidied(state.candidate.plan)
    workspace = Workspace(state.instance)
    workspace.load(workspace.modes_in(state.candidate.plan))
    workspace.modes_for(0, 1.0)
    price(workspace.arrays, workspace.schedule, 0, 0.0)
