"""Shares the work between the whole book and growing sets of the orders that are due first."""

import math
from collections.abc import Collection

from sdastar.core.plan import Plan
from sdastar.engines.general.book import MOST_FREE, Book, book_of
from sdastar.engines.general.deadlines import bound_by_deadlines
from sdastar.engines.general.diagram import Diagram
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.proof import Proof, cost_alone
from sdastar.engines.general.search import Search
from sdastar.engines.general.subsets import by_due_time, first_due, sharing_batches
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched


class Prover:
    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(GeneralParameters)
        self._machine = machine = state.instance.machines[0]
        self._times = Times(state.analytic.arithmetic(self._parameters.resolution))
        self._free = by_due_time(machine)
        self._subsets = list(
            first_due(machine, self._free, self._parameters.smallest_subset, MOST_FREE)
        )
        self._at_zero = math.fsum(order.penalty.at(0.0) for order in machine.orders)
        # Two searches run side by side.
        self._memory = state.memory // 2
        self._whole: Proof | None = None
        self._small = len(self._free) <= self._parameters.likely_proven
        # Whether a set of the orders due first holds most of the cost.
        self._early = False

    def run(self) -> Task:
        state, parameters = self._state, self._parameters
        state.raise_bound(self._at_zero)
        tasks = [batched(self._growing_subsets()), batched(self._most_orders())]
        if len(self._free) > MOST_FREE:
            arithmetic = state.analytic.arithmetic(parameters.resolution // 2)
            tasks.append(bound_by_deadlines(state, self._free, arithmetic, self._at_zero))
        total, patience = 0.0, math.inf
        for work in self._in_turn(tasks):
            total += work
            yield work
            if state.distance <= self._tolerance():
                return
            # The solver takes a distance within the promised accuracy as a proof, once this ends.
            if state.distance <= self._tolerance(parameters.last_error_share):
                patience = min(patience, parameters.patience * (total + 1))
                if total >= patience or state.now >= parameters.last_moment * state.end:
                    return

    def _in_turn(self, tasks: list[Task]) -> Task:
        """The first two tasks are those of the sets and of the whole book."""
        spent = dict.fromkeys(tasks, 0.0)
        while spent:
            task = min(spent, key=spent.__getitem__)
            if (work := next(task, None)) is None:
                del spent[task]
                continue
            sets, whole = self._shares()
            share = sets if task is tasks[0] else whole if task is tasks[1] else min(sets, whole)
            spent[task] += (work + 1e-6) / share
            yield work

    def _shares(self) -> tuple[float, float]:
        """Of the work on the sets, and on the whole book if its relaxation is strong."""
        less, (weak, strong) = (
            self._parameters.trailing_share,
            self._parameters.relaxation_strengths,
        )
        if not self._whole or (strength := self._whole.strength) is None:
            return (1.0, less) if self._early and not self._small else (1.0, 1.0)
        return (1.0, less) if strength < weak else (less, 1.0) if strength > strong else (1.0, 1.0)

    def _tolerance(self, error_share: float | None = None) -> float:
        state = self._state
        if state.upper_bound == math.inf or state.exact:
            return state.aim
        share = error_share or self._parameters.error_share
        return state.allowed + share * state.evaluator.allowed_error(state.upper_bound)

    def _threshold(self) -> float:
        return self._state.upper_bound - self._parameters.pruning_margin * self._tolerance()

    def _book(self, free: list[int], *, guiding: bool = False) -> Working[Book]:
        machine = self._machine
        done = [number for number, order in enumerate(machine.orders) if not order.need]
        orders = [*machine.fixed[: self._parameters.most_orders], *done, *free]
        return book_of(machine, orders, self._times, guiding=guiding)

    def _proof(self, book: Book) -> Proof:
        share = 1.0 if book.whole else self._parameters.subset_tolerance
        return Proof(
            self._state, book, self._times, self._memory, lambda: share * self._tolerance()
        )

    def _most_orders(self) -> Task:
        book = yield from self._book(self._free[: self._parameters.most_orders])
        proof = self._proof(book)
        self._whole = proof if len(self._free) <= MOST_FREE else None
        if book.whole and not book.jobs:
            yield from proof.consider(book.plan([]))
        yield from proof.run()

    def _growing_subsets(self) -> Task:
        """Each set's diagram guides the search on the next, and the last guides the whole book's.

        A pass that is cut short lowers the threshold of those after it. So the passes are made
        again with more width, from the first whose threshold is too near the bound.
        """
        state, parameters = self._state, self._parameters
        width = parameters.guided_widths[self._small]
        searches, diagrams = list[Search](), list[Diagram]()
        while self._subsets:
            for number, free in list(enumerate(self._subsets))[len(diagrams) :]:
                alone = yield from cost_alone(state, self._part({*self._machine.fixed, *free}))
                self._early |= alone >= parameters.early_share * state.upper_bound
                if number == len(searches):
                    book = yield from self._book(free, guiding=True)
                    searches.append(Search(state, book, self._times, self._memory, guiding=True))
                goal, smaller = Goal(self._threshold, width), diagrams[-1] if diagrams else None
                diagrams.append(diagram := (yield from searches[number].first_pass(goal, smaller)))
                state.raise_bound(diagram.bound)
                if diagram.least >= diagram.excluded:
                    break
                if alone - state.lower_bound >= parameters.least_gain * state.distance:
                    yield from self._settle(free, width, diagram)
            else:
                complete, whole = diagrams[-1].excluded >= self._threshold(), self._whole
                if whole and complete:
                    whole.guide = diagrams[-1]
                if complete or (whole and (yield from whole.attempt(width, diagrams[-1]))):
                    return
            if any(each.full for each in diagrams[-2:]) or width > self._memory:
                return
            enough = min(
                state.lower_bound + parameters.next_gain * state.distance, self._threshold()
            )
            # A diagram without a path can guide nothing.
            diagrams = [d for d in diagrams if d.excluded >= enough and d.least < d.excluded]
            width *= parameters.widening

    def _settle(self, free: list[int], width: int, diagram: Diagram) -> Task:
        """Bound a set tightly: with the runs on its detours, and on finer lattices."""
        sharing = sharing_batches(self._machine, self._free, len(free))
        few = len(sharing) <= min(len(free) // 2, MOST_FREE - len(free))
        book = yield from self._book(free + sharing * few)
        proof = self._proof(book)
        yield from proof.consider(self._part(book.orders))
        yield from proof.attempt(width, diagram)

    def _part(self, orders: Collection[int]) -> Plan:
        """Of the cheapest plan."""
        plan = self._state.cheapest.plan
        return plan.with_sequence(0, (number for number in plan.sequences[0] if number in orders))
