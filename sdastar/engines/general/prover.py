"""Two searches that take turns: one on growing subsets of the orders, and the main one on all.

A *subset* is the orders that are due first. Leaving the others out makes no plan dearer, so a
subset's least cost is a lower bound, and a good one where the cost sits in the first days. Each
subset's diagram is also the heuristic of the next, and that of the last is the main search's.

The main search can prove a plan. It is the stronger where the cost is spread over the book.
"""

import math
from collections.abc import Collection

from sdastar.core.plan import Plan
from sdastar.engines.general.aims import aim, until_close
from sdastar.engines.general.book import MOST_FREE, Book, book_of
from sdastar.engines.general.diagram import Diagram
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.proof import Proof, cost_alone
from sdastar.engines.general.search import Search
from sdastar.engines.general.subsets import by_due_time, first_due, sharing_batches
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched, in_turn


class Prover:
    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(GeneralParameters)
        self._machine = machine = state.instance.machines[0]
        self._times = Times(state.analytic.arithmetic(self._parameters.resolution))
        self._free = by_due_time(machine)
        self._subsets = list(first_due(machine, self._free, self._parameters))
        self._memory = state.memory // 2
        # The main search, unless the orders are too many for more than its relaxation.
        self._main: Proof | None = None
        self._likely_proven = len(self._free) <= self._parameters.likely_proven
        self._cost_is_early = False

    def run(self) -> Task:
        state = self._state
        state.raise_bound(math.fsum(order.penalty.at(0.0) for order in self._machine.orders))
        subsets, main = batched(self._search_subsets()), batched(self._search_all())
        shares, spent = {subsets: 1.0, main: 1.0}, 0.0
        for work in until_close(in_turn(shares, lambda: spent), state):  # noqa: B023
            spent += work
            shares[subsets], shares[main] = self._shares()
            yield work

    def _shares(self) -> tuple[float, float]:
        """Of the work, for the subsets and for the main search."""
        less = self._parameters.trailing_share
        if not self._main or (strength := self._main.strength) is None:
            return 1.0, less if self._cost_is_early and not self._likely_proven else 1.0
        weak, strong = self._parameters.relaxation_strengths
        return less if strength > strong else 1.0, less if strength < weak else 1.0

    def _cutoff(self) -> float:
        """Only a sequence that costs less than this is worth finding."""
        return self._state.upper_bound - self._parameters.pruning_margin * aim(self._state)

    def _search_all(self) -> Task:
        book = yield from self._book(self._free[: self._parameters.most_orders])
        proof = self._proof(book)
        self._main = proof if len(self._free) <= MOST_FREE else None
        if book.has_all and not book.orders:
            yield from proof.consider(book.plan([]))
        yield from proof.run()

    def _search_subsets(self) -> Task:
        """Rounds of one pass on each subset, with more labels to a layer in each round.

        A pass that drops labels knows only the sequences under the least estimate that it dropped,
        and so does every pass that it guides. The next round begins where that limit is too low.
        """
        state, parameters = self._state, self._parameters
        width = parameters.guided_widths[self._likely_proven]
        searches, diagrams = list[Search](), list[Diagram]()
        while self._subsets:
            reached_last = yield from self._add_diagrams(searches, diagrams, width)
            if reached_last and (yield from self._guide_main_search(diagrams[-1], width)):
                return
            if any(each.out_of_memory for each in diagrams[-2:]) or width > self._memory:
                return
            enough = min(state.lower_bound + parameters.next_gain * state.distance, self._cutoff())
            if reached_last and diagrams[-1].excluded >= enough:
                # The main search refines only a diagram that reaches the cutoff.
                enough = self._cutoff()
            diagrams = [each for each in diagrams if each.excluded >= enough and each.has_path]
            width *= parameters.widening

    def _add_diagrams(
        self, searches: list[Search], diagrams: list[Diagram], width: int
    ) -> Working[bool]:
        """For each subset that has none. False if one has no path, and so cannot guide the next."""
        state, parameters = self._state, self._parameters
        for number, free in list(enumerate(self._subsets))[len(diagrams) :]:
            # The subset's bound can be no higher than what it costs in the best plan's sequence.
            plan = self._best_plan_of({*self._machine.fixed, *free})
            promise = yield from cost_alone(state, plan)
            self._cost_is_early |= promise >= parameters.early_share * state.upper_bound
            if number == len(searches):
                book = yield from self._book(free, guiding=True)
                searches.append(Search(state, book, self._times, self._memory, guiding=True))
            goal, guide = Goal(self._cutoff, width), diagrams[-1] if diagrams else None
            diagrams.append(diagram := (yield from searches[number].first_pass(goal, guide)))
            state.raise_bound(diagram.bound)
            if not diagram.has_path:
                return False
            if promise - state.lower_bound >= parameters.least_gain * state.distance:
                yield from self._solve_subset(free, width, diagram)
        return True

    def _guide_main_search(self, last: Diagram, width: int) -> Working[bool]:
        """Returns whether wider passes on the subsets could be of no more use."""
        if last.excluded < self._cutoff():
            return bool(self._main and (yield from self._main.attempt(width, last)))
        # It holds every sequence that is worth finding, so it can guide attempts of any width.
        if self._main:
            self._main.guide = last
        return True

    def _solve_subset(self, free: list[int], width: int, diagram: Diagram) -> Task:
        """A guiding pass is a loose bound. This one has truer setups, and finer lattices."""
        sharing = sharing_batches(self._machine, self._free, len(free))
        few = len(sharing) <= min(len(free) // 2, MOST_FREE - len(free))
        book = yield from self._book(free + sharing * few)
        proof = self._proof(book)
        yield from proof.consider(self._best_plan_of(book.numbers))
        yield from proof.attempt(width, diagram)

    def _book(self, free: list[int], *, guiding: bool = False) -> Working[Book]:
        machine, parameters = self._machine, self._parameters
        done = [number for number, order in enumerate(machine.orders) if not order.need]
        numbers = [*machine.fixed[: parameters.most_orders], *done, *free]
        return book_of(machine, numbers, self._times, parameters, guiding=guiding)

    def _proof(self, book: Book) -> Proof:
        share = 1.0 if book.has_all else self._parameters.subset_aim
        return Proof(self._state, book, self._times, self._memory, lambda: share * aim(self._state))

    def _best_plan_of(self, numbers: Collection[int]) -> Plan:
        """The cheapest plan so far, without the other orders."""
        plan = self._state.cheapest.plan
        return plan.with_sequence(0, (number for number in plan.sequences[0] if number in numbers))
