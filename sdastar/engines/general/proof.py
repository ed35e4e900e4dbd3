"""Bounds one book ever more tightly: wider passes, better multipliers, and finer lattices."""

import itertools
import math
from collections.abc import Callable

from sdastar.core.plan import Plan
from sdastar.engines.general.book import MOST_FREE, Book
from sdastar.engines.general.diagram import Diagram
from sdastar.engines.general.envelope import envelope_of
from sdastar.engines.general.multipliers import Relaxation
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.search import Search
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working

# For each order.
_ESTIMATE_WORK, _SCORE_WORK = 1e-3, 4e-3


class Proof:
    """Raises the state's bound to within `aim()` of the book's least cost.

    Once `guide` is set to the diagram of a smaller book, `run` prunes by it.
    """

    def __init__(
        self, state: SearchState, book: Book, times: Times, memory: int, aim: Callable[[], float]
    ) -> None:
        self._state, self._book, self._times, self._aim = state, book, times, aim
        self._parameters = book.parameters
        self._search = Search(state, book, times, memory)
        self._relaxation: Relaxation | None = None
        self.guide: Diagram | None = None
        self._upper, self._relaxed = math.inf, -math.inf

    @property
    def ceiling(self) -> float:
        """What the book's least cost does not exceed, as far as is known."""
        return min(self._upper, self._state.upper_bound)

    @property
    def strength(self) -> float | None:
        """The share of the avoidable cost that the relaxation reaches, once known."""
        if self._relaxed == -math.inf:
            return None
        return (self._relaxed - self._book.constant) / max(self.ceiling - self._book.constant, 1e-9)

    def consider(self, plan: Plan) -> Working[None]:
        """A plan of the book's orders."""
        state = self._state
        if not self._book.has_all:
            self._upper = min(self._upper, (yield from cost_alone(state, plan)))
        elif plan != state.cheapest.plan:
            state.offer(plan, state.score(plan))
            yield _ESTIMATE_WORK * len(plan.sequences[0])

    def run(self) -> Task:
        """Attempts of growing width, and between them work on the relaxation."""
        book, parameters = self._book, self._parameters
        width, rounds = parameters.first_width, iter(parameters.ascents)
        if len(book.orders) - book.fixed > MOST_FREE:
            for count in rounds:
                yield from self._relax(count)
            return
        while book.orders and not self._closed():
            if (yield from self.attempt(width, self.guide)):
                return
            yield from self._relax(next(rounds, 0))
            least = parameters.guided_widths[1] if self.guide else 0
            width = max(width * parameters.widening, least)

    def attempt(self, width: int, smaller: Diagram | None = None) -> Working[bool]:
        """A beam for a better plan, and a pass for the bound. True if more width is of no use."""
        search, state = self._search, self._state
        beam = Goal(self._cutoff, math.isqrt(self._parameters.beam_factor * width), beam=True)
        yield from self._take_best((yield from search.first_pass(beam, smaller)))
        diagram = yield from search.first_pass(Goal(self._cutoff, width), smaller)
        state.raise_bound(diagram.bound)
        if diagram.excluded >= self._cutoff():
            diagram = yield from self._refine(diagram)
        elif not diagram.out_of_memory:
            return False
        state.out_of_memory |= diagram.out_of_memory and self._book.has_all
        return True

    def _closed(self) -> bool:
        return self._state.lower_bound >= self.ceiling - self._aim()

    def _cutoff(self) -> float:
        return self.ceiling - self._parameters.pruning_margin * self._aim()

    def _relax(self, rounds: int) -> Task:
        state, book = self._state, self._book
        upper = min(self.ceiling, state.candidate.cost)
        if not rounds or len(book.orders) == book.fixed or upper == math.inf or self._closed():
            return
        if self.strength is not None and self.strength < self._parameters.relaxation_strengths[0]:
            return
        if not self._relaxation:
            envelope = yield from envelope_of(book, self._times)
            self._relaxation = Relaxation(book, envelope)
        yield from self._relaxation.improve(upper, rounds)
        bound, table = yield from self._relaxation.bound()
        if bound > self._relaxed:
            self._relaxed, self._search.relaxed = bound, table
        state.raise_bound(bound)

    def _refine(self, diagram: Diagram) -> Working[Diagram]:
        """Passes on ever finer lattices, each over the paths that the last one leaves."""
        search, parameters, lost = self._search, self._parameters, math.inf
        while not self._closed() and diagram.has_path and not diagram.out_of_memory:
            yield from self._take_best(diagram)
            last, short = not search.can_refine(diagram), self.ceiling - diagram.least
            if last or diagram.count_paths() <= parameters.few_paths:
                yield from self._score_paths(diagram)
            # Orders outside a book can make it cheaper than its own orders are alone.
            stalled = not self._book.has_all and lost < short / 4
            if last or stalled or self._closed():
                break
            # A lattice's loss falls with the square of its step.
            factor = math.sqrt(2 * short / max(self._aim(), 1e-300))
            factor, before = min(max(factor, 2.0), parameters.refinement), diagram.least
            diagram = yield from search.refine(diagram, Goal(self._cutoff, 2**30), factor)
            self._state.raise_bound(diagram.bound)
            lost = (diagram.least - before) / (factor**2 - 1)
        if diagram.out_of_memory:
            yield from self._score_paths(diagram)
        return diagram

    def _take_best(self, diagram: Diagram) -> Working[None]:
        for path in itertools.islice(diagram.paths(), 1):
            yield from self.consider(self._book.plan(path.modes))

    def _score_paths(self, diagram: Diagram) -> Working[None]:
        """The evaluator settles what no lattice can, such as an order that is late by a hair."""
        state, scored = self._state, diagram.excluded
        for count, (cost, modes, costs) in enumerate(diagram.paths()):
            state.raise_bound(min(scored, cost))
            if self._closed() or cost >= scored or count == self._parameters.most_paths:
                return
            if (saved := self._book.most_saved(modes, costs)) == math.inf:
                return
            score = state.evaluator.score(self._book.plan(modes), state.late)
            state.offer(score.plan, score.cost)
            state.accept(score.plan, score.cost)
            least = max(cost, score.cost - score.error - saved) if score.accurate else cost
            scored = min(scored, least)
            yield (_ESTIMATE_WORK if state.exact else _SCORE_WORK) * len(modes)
        state.raise_bound(scored)


def cost_alone(state: SearchState, plan: Plan) -> Working[float]:
    """Of a plan for some of the orders, if the others paid only what they do at time 0."""
    (sequence,), evaluator = plan.sequences, state.analytic.machines[0]
    inside, orders = set(sequence), enumerate(state.instance.orders)
    others = math.fsum(order.penalty.at(0.0) for number, order in orders if number not in inside)
    yield _ESTIMATE_WORK * len(sequence)
    return others + evaluator.estimate(sequence, plan.start_quantities, state.late)
