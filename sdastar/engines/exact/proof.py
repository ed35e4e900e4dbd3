"""Closes the gap on one problem in rounds.

A round rules out what the last one's bound allows, builds a finer network, improves its
multipliers, and runs a beam search and then SDA*. Each round costs several times the one before, so
an easy problem is proven at once, and a hard one wastes little on the rounds that fail.
"""

import itertools
import math

import numpy as np

from sdastar.engines.bounds.axis import Axis, Reduction
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.exact import astar
from sdastar.engines.exact.parameters import ExactParameters
from sdastar.engines.exact.run import Run
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.shared.cost_units import cutoff, rounded_up
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working

# A bound has three tolerances taken off it, and all must fit in half of the aim.
_FIRST_TOLERANCE, _MOST_TOLERANCE = 1 / 40, 1 / 7


class Proof:
    """Between its pauses, the caller may lower `upper` and `aim`, and read `bound` and `best`.

    `upper` is the cost of some known sequence, and `best` the modes of the best that was found
    here. A distance of `aim` between the bounds is close enough. Of the state, only the clock, the
    memory, the parameters and the counts are used.
    """

    def __init__(
        self, problem: SearchProblem, state: SearchState, upper: float, aim: float
    ) -> None:
        self.problem, self.upper, self.aim = problem, upper, aim
        self.bound, self.out_of_memory = 0.0, False
        self.best: list[int] | None = None
        self._state, self._parameters = state, state.parameters(ExactParameters)
        self._tolerance = math.inf
        self._lots: LotSizing | None = None

    @property
    def closed(self) -> bool:
        return self.upper - self.bound <= self.aim

    def run(self) -> Task:
        state, parameters, size = self._state, self._parameters, len(self.problem)
        if self.closed:
            return
        axis, dual = Axis(self.problem, state.parameters(BoundParameters)), None
        if size > parameters.long_book and self.problem.has_setups:
            yield from self.size_lots(axis)
            # With setups, a network too coarse for the exchange rules cannot do better.
            too_coarse = self._cells(axis, 0) < min(_cells_for_every_run(axis), 10 * size)
            if self.closed or too_coarse:
                return
        for number in itertools.count():
            began, before = state.now, (self.upper, self.bound)
            dual = yield from self._solve_relaxation(axis, number, dual)
            if self.closed:
                return
            full = False
            if size <= parameters.most_searched:
                full = yield from self._search(dual, number, began)
            stuck = self.upper == before[0] and self.bound <= before[1] + self.aim
            last = number >= len(parameters.cells_per_order) or dual.relaxation.exact
            if self.closed or (stuck and last and (full or size > parameters.most_searched)):
                return

    def size_lots(self, axis: Axis) -> Task:
        """The lot-sizing bound. Its multipliers are also where the network's begin."""
        size, parameters = len(self.problem), self._parameters
        costs = min(parameters.most_lot_costs, self._state.memory // 32)
        cells = max(min(20 * size, parameters.most_lot_cells, costs // size), 1)
        self._lots = lots = LotSizing(axis, cells, self._cutoff)
        running = lots.run()
        while not self.closed and (work := next(running, None)) is not None:
            self._raise_bound(lots.bound)
            yield work

    @property
    def _cutoff(self) -> float:
        """Only a sequence that costs less than this is worth finding."""
        return cutoff(self.upper, self.aim, self.problem.cost_unit, self._state.tolerances)

    def _raise_bound(self, bound: float) -> None:
        bound = rounded_up(bound, self.problem.cost_unit, self._state.tolerances)
        self.bound = max(self.bound, bound)

    def _solve_relaxation(
        self, axis: Axis, number: int, earlier: LagrangianDual | None
    ) -> Working[LagrangianDual]:
        state, size, reduction = self._state, len(self.problem), None
        # A reduction keeps the error of its tolerance, so a much smaller aim must begin afresh.
        if earlier and self._tolerance <= _MOST_TOLERANCE * self.aim:
            reduction = yield from earlier.reduction(self._cutoff)
        else:
            self._tolerance = _FIRST_TOLERANCE * self.aim
            reduction = Reduction.under(self._cutoff, self.problem) if self._lots else None
        relaxation = Relaxation(axis, self._cells(axis, number), self._tolerance, reduction)
        yield from relaxation.build()
        dual = LagrangianDual(relaxation)
        yield from dual.begin(self.upper, earlier)
        if self._lots and not earlier:
            yield from dual.take_up(self._lots)
        steps = min(2 * size, 120) - 8 if not number else 40 + min(2 * size, 200) // number
        until = state.now + (state.end - state.now) / 3
        for _ in range(steps):
            self._raise_bound(dual.bound)
            if self.closed or dual.converged or state.now > until:
                break
            yield from dual.improve(self.upper)
        self._raise_bound(dual.bound)
        return dual

    def _cells(self, axis: Axis, number: int) -> float:
        """If possible so many that every run fills one, which the exchange rules need."""
        problem, per_order = self.problem, self._parameters.cells_per_order
        size, modes = len(problem), len(problem.modes)
        every_run = min(_cells_for_every_run(axis), 60 * size)
        wanted = max(per_order[min(number, len(per_order) - 1)] * size, every_run)
        if axis.span < 60 * size * axis.exact_step:  # worth it, since nothing is rounded then
            wanted = max(wanted, axis.span / axis.exact_step)
        sizes = np.bincount(problem.orders["product"] * problem.has_setups)
        arcs = modes * min(int(sizes @ sizes) / size + 2, 100) + int(np.count_nonzero(sizes)) ** 2
        most = min(self._parameters.largest_network / arcs, self._state.memory / (60 * modes))
        return max(min(wanted, most), 10)

    def _search(self, dual: LagrangianDual, number: int, began: float) -> Working[bool]:
        """A beam and a run of SDA*. Returns whether memory ran out."""
        state, parameters, size = self._state, self._parameters, len(self.problem)
        work = parameters.first_search * parameters.search_growth ** min(number, 20)
        yield from dual.settle()
        if size <= parameters.long_book and (number or size > parameters.needs_no_beam):
            width = 1 + int(1e6 * work / size / len(self.problem.modes))
            yield from self._run(dual, work, width)
        if self.closed:
            return False
        # A round that would leave no time for the next is the last, and gets all that is left.
        next_round = 1.5 * (state.now - began) + 2 * parameters.search_growth * work
        if size <= parameters.long_book and next_round > state.end - state.now:
            work = math.inf
        return (yield from self._run(dual, work))

    def _run(self, dual: LagrangianDual, work: float, width: int | None = None) -> Working[bool]:
        """A run that closes most of the gap gets more work, since it is likely to end."""
        state, growth = self._state, self._parameters.search_growth
        try:
            run = Run(dual, int(0.7 * state.memory), self._tolerance, growth * work, width)
        except MemoryError:
            self.out_of_memory = True
            return True
        yield 3e-4
        while True:
            expanded, pruned, spent = run.expanded, run.pruned, run.work
            outcome = run.advance(self._cutoff)
            state.expanded += run.expanded - expanded
            state.pruned += run.pruned - pruned
            if outcome == astar.FOUND:
                self.best, self.upper = run.found()
            if not width:
                self._raise_bound(run.bound)
            yield run.work - spent
            promising = not width and self.upper - run.bound < (self.upper - dual.bound) / 4
            if outcome == astar.FULL and run.has_all_memory and not width:
                self.out_of_memory = True
                return True
            over = run.work > work * (growth if promising else 1)
            if outcome in (astar.EXHAUSTED, astar.FULL) or over or self.closed:
                return False


def _cells_for_every_run(axis: Axis) -> float:
    return 1.01 * axis.span / max(float(axis.shortest_runs.min()), 1e-9)
