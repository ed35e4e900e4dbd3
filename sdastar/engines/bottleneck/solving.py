"""Solves a bottleneck with the engines for problems without routings, on counted work."""

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, scaled
from sdastar.schema.problem import Problem


class Solving:
    def __init__(self, problem: Problem, shop: SearchState) -> None:
        self._shop, self._spent = shop, 0.0
        self._state = SearchState(
            Instance(problem), clock=lambda: self._spent, memory=shop.memory, late=shop.late
        )

    @property
    def cost(self) -> float:
        """Of the best plan so far. No bound can be higher."""
        return self._state.upper_bound

    @property
    def best(self) -> Plan:
        return self._state.cheapest.plan

    @property
    def bound(self) -> float:
        """A prover may end at its best plan's cost, which has the evaluator's error."""
        error = 0.0 if self._state.exact else self._state.evaluator.allowed_error(self.cost)
        return min(self._state.lower_bound, self.cost - error)

    def plan(self, work: float) -> Task:
        """Finds SDA* a plan to beat."""
        # Imported only now, as the list of engines has this one in it.
        from sdastar.engines.registry import improver_for

        state, improver = self._state, improver_for(self._state)
        state.end = work
        yield from self._counted(improver.first_plan())
        yield from self._counted(improver.improve(self._shop.seed))
        scoring = state.evaluator.score_in_steps(state.candidate.plan, state.late)
        score = yield from scaled(scoring, state.work_to_estimate)
        state.exact = score.exact
        state.accept(score.plan, score.cost)

    def prove(self, work: float) -> Task:
        from sdastar.engines.registry import prove

        state, shop = self._state, self._shop
        state.end, expanded, pruned = self._spent + work, shop.expanded, shop.pruned
        for done in self._counted(prove(state)):
            shop.expanded, shop.pruned = expanded + state.expanded, pruned + state.pruned
            yield done
            if self._spent > state.end:
                return
        yield 0.0

    def _counted(self, task: Task) -> Task:
        for work in task:
            self._spent += work
            yield work
