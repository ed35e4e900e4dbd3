"""Good plans for shops with routings: annealing over machines and sequences, on draws."""

import itertools
from collections.abc import Iterable

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.shared.loading import forward_loaded
from sdastar.engines.shop.construction import complete
from sdastar.engines.shop.dispatching import Dispatcher
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.parameters import Rule, ShopParameters
from sdastar.engines.shop.search import Search
from sdastar.engines.shop.workspace import Workspace
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, finish
from sdastar.evaluation.simulation import evaluator
from sdastar.schema.problem import Problem

# The work of settling ties, for each node and at most. Nor does it exceed that of the search.
_TIDYING, _MOST_TIDYING = 1e-3, 0.1
_COMPLETING_BLOCKS = 4


def build(state: SearchState) -> "ShopSearch | None":
    return ShopSearch(state) if state.instance.assigned.is_shop else None


class ShopSearch:
    def __init__(self, state: SearchState, heat: float = 1.0) -> None:
        """All its runs are `heat` times as hot as usual."""
        self._heat = heat
        self._state, self._model = state, Model(state.instance, state.parameters(ShopParameters))
        self._building = self._model.build()
        # Each is tried once, by whichever thread comes to it. A search on padded times starts from
        # the result of that on mean times, and needs none.
        self._rules = iter(() if state.instance.margin else state.parameters(ShopParameters).rules)

    def first_plan(self) -> Task:
        yield from self._building
        state, workspace = self._state, self._workspace(self._state.seed)
        if not self._model.size:
            workspace.load(Plan.of([] for _ in state.instance.machines))
            plan = workspace.plan()
            state.offer(plan, state.evaluator.estimate(plan))
            return
        if state.instance.tools:
            # The dispatching rule would have machines wait for tools that are in use.
            yield from self.offer((yield from forward_loaded(state.instance)))
        else:
            yield from self._dispatch(workspace, itertools.islice(self._rules, 1))

    def improve(self, seed: int, *, stay: bool = False) -> Task:
        if self._model.size:
            workspace = self._workspace(seed)
            yield from self._dispatch(workspace, self._rules)
            yield from Search(self._state, workspace, stay=stay).run(self._heat)

    def offer(self, plan: Plan) -> Task:
        """A plan from elsewhere, at this search's estimate."""
        if self._model.size:
            workspace = self._workspace(self._state.seed)
            yield from complete(workspace, plan, thorough=False)
            Search(self._state, workspace).offer()

    def estimate(self, plan: Plan) -> float:
        return self._state.evaluator.estimate(plan)

    def completed(self, plan: Plan) -> Plan:
        workspace = self._workspace(self._state.seed)
        workspace.use_blocks(_COMPLETING_BLOCKS)
        finish(complete(workspace, plan, thorough=True))
        return workspace.plan()

    def tidied(self, plan: Plan) -> Plan:
        workspace = self._workspace(self._state.seed)
        finish(complete(workspace, plan, thorough=False))
        if size := self._model.size:
            search = Search(self._state, workspace, stay=True)
            finish(search.settle(min(_TIDYING * size, _MOST_TIDYING, self._state.end)))
        return workspace.plan()

    def _dispatch(self, workspace: Workspace, rules: Iterable[Rule]) -> Task:
        for rule in rules:
            plan = yield from Dispatcher(self._model).plan(rule)
            yield from complete(workspace, plan, thorough=False)
            Search(self._state, workspace).offer()

    def _workspace(self, seed: int) -> Workspace:
        finish(self._building)
        return Workspace(self._model, seed)


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    evaluator.warm_up()
    steps = [{"id": number, "run_time": 1} for number in range(2)]
    orders = [{"id": n, "product": 0, "quantity": 1, "deadline": 1} for n in range(2)]
    problem = {
        "products": [{"id": 0, "operations": steps}],
        "orders": orders,
        "machines": [{"setup_crew": 0}, {"id": 1, "setup_crew": 0}],
        "crews": [{"id": 0}],
        "tools": [{"id": 0}],
        "previous": {"plan": {"sequences": {"machine": ["0/0"]}}},
    }
    state = SearchState(Instance(Problem.model_validate(problem)))
    ShopSearch(state).tidied(Plan.of([[0], []]))
