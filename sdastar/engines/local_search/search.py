"""One thread's search: run after run, each from a good plan."""

import math
import random
from collections.abc import Generator

from sdastar.engines.local_search import tardiness
from sdastar.engines.local_search.construction import completed_plan, first_solutions
from sdastar.engines.local_search.cooling import Cooling
from sdastar.engines.local_search.exchange import Exchange
from sdastar.engines.local_search.metropolis import CoolingSchedule, Neighbourhood, anneal
from sdastar.engines.local_search.neighbourhoods import neighbourhood, window
from sdastar.engines.local_search.parameters import DescentParameters, LocalSearchParameters
from sdastar.engines.local_search.workspace import Solution, Workspace
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task

# A run cools in at least so many stages, each of at most so much work.
_STAGES, _LONGEST_STAGE = 3, 0.01
# Each of the first runs is so many times as long as the one before. None outlasts this share of
# the time that is left.
_GROWTH, _IN_TIME = 4, 0.97
# With less time than this, a run would be all overhead.
_SHORTEST_RUN = 3e-4
# In usual setbacks: a result this near its start is polished, and one this far from the best left.
_NEAR, _FAR = 3, 4
# A window lies mostly before the penalty that draws it, since the cause of that lies there too.
_AHEAD = 0.3, 1.0

Step = Generator[float, None, Solution]


class Search:
    def __init__(self, state: SearchState, seed: int, *, stay: bool) -> None:
        self._state, self._parameters = state, state.parameters(LocalSearchParameters)
        self._stay = stay and state.instance.previous is not None
        self._workspace = Workspace(state.instance, seed, stay=self._stay)
        self._exchange = Exchange(state, self._workspace)
        self._seed, self._random = seed, random.Random(seed)
        self._began, self._annealed = state.now, 0.0

    def run(self) -> Task:
        instance, workspace, exchange = self._state.instance, self._workspace, self._exchange
        if self._stay and instance.previous:
            exchange.report(workspace.solution_of(completed_plan(instance, instance.previous)))
        exchange.adopt()
        for solution in () if exchange.best.sequences else first_solutions(workspace):
            exchange.report(solution)
        yield exchange.work()
        descents = self._state.parameters(DescentParameters)
        if not self._stay and tardiness.fits(workspace, descents):
            for found in tardiness.Descents(workspace, descents, self._seed).run(exchange.best):
                exchange.report(found or exchange.best)
                yield exchange.work()
                if self._state.now >= self._state.end:
                    return
        elif len(workspace.model.open):
            self._moves = neighbourhood(workspace.model, self._parameters.weights, stay=self._stay)
            self._cooling = Cooling(workspace, self._parameters, self._random)
            yield from self._lengthen()
            yield from self._walk()

    def _lengthen(self) -> Task:
        """Ever longer runs from the best plan, so that a good one comes early."""
        work = self._cooling.shortest
        while work < self._cooling.usual_work() and self._has_time:
            # If the next run would not fit, this one takes most of the time that is left.
            last = self._annealed and _GROWTH * work > self._work_left()
            work = self._parameters.last_run * self._work_left() if last else work
            best = self._exchange.best
            run = self._cooling.run(work, best.cost, self._cooling.ranges.first_heat)
            yield from self._cool(best, run, self._moves)
            if last:
                return
            work *= _GROWTH

    def _walk(self) -> Task:
        """From run to run, sometimes by way of a worse plan. A good result is then polished."""
        cooling, exchange = self._cooling, self._exchange
        current, windows = exchange.best, self._parameters.windows
        long = len(self._moves.orders) >= 2 * windows[0]
        while self._has_time:
            found, work = current, cooling.usual_work()
            if self._stay and self._random.random() < self._parameters.loosened:
                found = yield from self._loosened(current, work / 4)
            elif not long or work < self._work_left():
                run = cooling.varied(work, current.cost)
                found = yield from self._cool(current, run, self._moves)
                cooling.adapt(escaped=not math.isclose(found.objective, current.objective))
            if long:
                close = found.objective < current.objective * (1 + _NEAR * cooling.ranges.setback)
                found = yield from self._polished(found if close else current, work)
            if found.objective < current.objective * (1 + cooling.setback()):
                current = found
            if current.objective > exchange.best.objective * (1 + _FAR * cooling.ranges.setback):
                current = exchange.best

    def _polished(self, solution: Solution, work: float) -> Step:
        """Anneals one span of time after another, so that luck in each adds up."""
        cooling = self._cooling
        until = self._annealed + work * cooling.polish
        while self._annealed < until and self._has_time:
            self._workspace.load(solution.sequences)
            where, ahead = self._random.random(), self._random.uniform(*_AHEAD)
            moves = window(self._workspace, self._moves, cooling.window(), where, ahead)
            share = len(moves.orders) / len(self._moves.orders)
            run = cooling.varied(cooling.usual_work() * share**2, solution.cost)
            found = yield from self._cool(solution, run, moves)
            if found.objective <= solution.objective:
                solution = found
        return solution

    def _loosened(self, start: Solution, work: float) -> Step:
        """A gain that moves many orders is out of reach while each costs in full.

        So moving is made cheaper for one run, and a cold run then puts back what does not pay.
        """
        self._workspace.discount_changes(self._random.uniform(*self._parameters.discount))
        found = yield from self._cool(start, self._cooling.varied(work, start.cost), self._moves)
        self._workspace.discount_changes(1.0)
        return (yield from self._cool(found, self._cooling.cold(work / 2), self._moves))

    def _cool(self, start: Solution, run: CoolingSchedule, moves: Neighbourhood) -> Step:
        """Returns the best after the first third of the run, by when it has left its start.

        A run that would outlast the search cools faster.
        """
        state, workspace, exchange = self._state, self._workspace, self._exchange
        workspace.load(start.sequences)
        run = run._replace(work=min(run.work, _IN_TIME * self._work_left()))
        stage = min(run.work / _STAGES, _LONGEST_STAGE)
        began, done, left = state.now, 0.0, False
        span = max(_IN_TIME * (state.end - began), 1e-9)
        while (reached := max(done, run.work * (state.now - began) / span)) < run.work - stage / 9:
            if reached > 0.3 * run.work and not left:
                exchange.report(workspace.best())
                workspace.load(workspace.current().sequences)
                left = True
            anneal(workspace.arrays, workspace.schedule, moves, run, reached, stage)
            done, self._annealed = done + stage, self._annealed + stage
            exchange.report_progress(stage)
            yield exchange.work()
        found = workspace.best()
        exchange.conclude(found, done)
        yield exchange.work()
        return found

    @property
    def _has_time(self) -> bool:
        return self._state.end - self._state.now > _SHORTEST_RUN

    def _work_left(self) -> float:
        """At the pace so far, since the thread may be shared."""
        state = self._state
        pace = self._annealed / max(state.now - self._began, 1e-9) if self._annealed else 1.0
        return max((state.end - state.now) * pace, 1e-6)
