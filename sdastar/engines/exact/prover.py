"""Proves a book of one machine: all of it where that may succeed, and subsets of a long one."""

import math

import numpy as np

from sdastar.core.plan import Plan
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.exact.parameters import ExactParameters
from sdastar.engines.exact.proof import Proof
from sdastar.engines.normal.book import Book
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, in_turn, until


class Prover:
    """The book must be built if it has orders to choose from. The state must have a plan."""

    def __init__(self, book: Book, state: SearchState) -> None:
        self._book, self._state, self._parameters = book, state, state.parameters(ExactParameters)

    def run(self) -> Task:
        if self._book.numbers:
            yield from until(self._search(), lambda: self._state.proven)
        else:
            self._state.raise_bound(self._state.score(Plan.of([self._book.settled])))

    def _search(self) -> Task:
        book, state, parameters = self._book, self._state, self._parameters
        state.exact |= book.searchable
        if math.isinf(state.upper_bound):
            state.score(state.candidate.plan)
        most = self._most_orders()
        fits = book.searchable and most >= len(book.problem)
        main = self._all_orders() if fits else self._first_orders(most)
        if fits and len(book.problem) <= parameters.long_book:
            yield from main
        else:
            share = parameters.subset_share
            shares = {main: 1 - share, self._subsets(most): share}
            yield from self._while_it_gains(in_turn(shares, lambda: state.now))

    def _while_it_gains(self, task: Task) -> Task:
        """A long book's bound levels off, and then the time is better spent on its plan."""
        state, parameters = self._state, self._parameters
        began, distance = state.now, math.inf
        wait = parameters.first_review * (state.end - began)
        for work in task:
            yield work
            if state.now - began > wait:
                if state.lower_bound and state.distance > (1 - parameters.least_gain) * distance:
                    return
                wait, distance = 2 * wait, state.distance

    def _most_orders(self) -> int:
        """How many of the orders due first one network can hold."""
        problem, parameters = self._book.problem, self._parameters
        count = min(len(problem), parameters.most_orders)
        while True:
            sizes = np.bincount(problem.orders["product"][:count] * problem.has_setups)
            if max(int(sizes @ sizes), int(np.count_nonzero(sizes)) ** 2) <= parameters.most_pairs:
                return count
            count = count * 4 // 5

    def _all_orders(self) -> Task:
        """Ranges of start quantities give only a bound, so they are split until none is used."""
        book, state = self._book, self._state
        while True:
            proof = Proof(book.problem, state, state.upper_bound - book.settled_cost, state.aim)
            taken: list[int] | None = None
            for work in proof.run():
                if proof.best is not None and proof.best is not taken:
                    taken = proof.best
                    self._accept(taken)
                self._publish(proof)
                proof.upper = min(proof.upper, state.upper_bound - book.settled_cost)
                proof.aim = state.aim / (1 if book.exact else 2)
                yield work
            self._publish(proof)
            state.out_of_memory = proof.out_of_memory
            if state.proven or not proof.closed or taken is None or not book.refine(taken):
                return
            yield from book.build()

    def _accept(self, modes: list[int]) -> None:
        book, state = self._book, self._state
        plan = book.plan_of(modes)
        if book.exact:
            # The search charges a rejected order in full, which at the end it may not quite pay.
            cost = book.settled_cost + float(book.problem.running_costs(book.modes_of(plan))[-1])
            state.accept(plan, cost)
        else:
            cost = state.score(plan)
        state.offer(plan, cost)

    def _publish(self, proof: Proof) -> None:
        self._state.raise_bound(self._book.settled_cost + proof.bound)

    def _first_orders(self, count: int) -> Task:
        """The lot-sizing bound on all orders, and a network on as many as it can hold."""
        book, state, problem = self._book, self._state, self._book.problem
        if problem.has_setups and len(problem.products) ** 2 <= self._parameters.most_pairs:
            proof = Proof(problem, state, state.upper_bound - book.settled_cost, state.aim)
            for work in proof.size_lots(Axis(problem, state.parameters(BoundParameters))):
                self._publish(proof)
                yield work
        yield from self._subset(count)

    def _subsets(self, most: int) -> Task:
        """Cost often sits in the first days, and a small subset is solved outright."""
        count = self._parameters.first_subset
        while 1.5 * count < most:
            yield from self._subset(count)
            count *= 2

    def _subset(self, count: int) -> Task:
        """The first orders, until they are solved or turn out to cost no more than the bound."""
        book, state = self._book, self._state
        # A stocked order that may make nothing has no place in a subset.
        numbers = np.flatnonzero(book.problem.always_made)[:count]
        if not len(numbers):
            return
        problem, plan = book.problem.relaxed_to(numbers), None
        kept = np.flatnonzero(np.isin(book.problem.modes["order"], numbers))
        proof = Proof(problem, state, math.inf, 0.0)
        running, built = proof.run(), book.problem
        # Splitting a range of start quantities numbers the modes anew.
        while book.problem is built:
            if plan is not state.cheapest.plan:
                modes = book.modes_of(plan := state.cheapest.plan)
                own = np.searchsorted(kept, modes[np.isin(modes, kept)])
                proof.upper = min(proof.upper, float(problem.running_costs(own)[-1]))
            proof.aim = max(state.aim, self._parameters.subset_aim * state.distance)
            if book.settled_cost + proof.upper <= state.lower_bound + proof.aim:
                return
            work = next(running, None)
            self._publish(proof)
            if work is None:
                return
            yield work
