"""Closes the gap in rounds: a finer table, better prices, a beam, and SDA* with more memory.

Each round costs a few times the one before, so an easy problem is proven at once and a hard one
wastes little on the rounds that fail. Every generator here yields after some milliseconds.
"""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from sdastar.evaluation.evaluator import Evaluator
from sdastar.search.board import Board, Candidate
from sdastar.search.bound.floors import Floors
from sdastar.search.bound.prices import Pricing
from sdastar.search.bound.relaxation import Relaxation
from sdastar.search.exact import astar
from sdastar.search.exact.general import NO_LAWS, lay_out
from sdastar.search.exact.run import Run
from sdastar.search.local.improver import Improver

_SLICE = 10_000
_MOST_ORDERS = 300


class Prover:
    def __init__(self, board: Board, improver: Improver, evaluator: Evaluator, memory: int) -> None:
        self.board, self.model = board, board.model
        self._improver, self._evaluator, self._memory = improver, evaluator, memory
        self._floors = Floors(self.model, evaluator.arithmetic(24))
        self._laws, self._refinements = NO_LAWS, 0

    def run(self) -> Iterator[None]:
        size = len(self.model)
        yield from self._floors.fill()
        members = np.arange(size) < _MOST_ORDERS
        pricing = None
        for number in itertools.count():
            pricing = yield from self._price(members, number, pricing)
            if not members.all():
                if number > 3:
                    return
                continue
            yield from self._search(pricing, self._memory // 4, 10 * 4**number)
            memory = min(2**21 * 6**number, self._memory)
            outcome = yield from self._search(pricing, memory)
            if outcome == astar.EXHAUSTED:
                self.board.finished = True
                return
            if memory == self._memory:
                self.board.out_of_memory = True
                return

    def _price(
        self, members, number: int, earlier: Pricing | None
    ) -> Generator[None, None, Pricing]:
        board = self.board
        relaxation = Relaxation(self._floors, members, board.aim / 10)
        yield from relaxation.build(60 * members.sum() * 2.5**number)
        pricing = Pricing(relaxation, earlier)
        for _ in range(100):
            pricing.improve(board.best.cost)
            board.prove(pricing.bound - relaxation.error(pricing.prices))
            yield
        return pricing

    def _search(
        self, pricing: Pricing, memory: int, width: int = 2**62
    ) -> Generator[None, None, int]:
        board = self.board
        if not self.model.normal and not self._laws.step:
            sd = (
                math.sqrt(self.model.shop.orders["variance"].sum() + self.model.shop.variance)
                or 1.0
            )
            for laws in lay_out(
                self.model, self._evaluator.arithmetic(48), sd / 24, self._memory // 32
            ):
                yield
            self._laws = laws
        run = Run(pricing, self._laws, memory, board.aim / 10, width)
        expanded, pruned = board.expanded, board.pruned
        while True:
            outcome = run.advance(board.best.cost - board.aim / 2, _SLICE)
            board.expanded, board.pruned = (
                expanded + int(run.counts.expanded),
                pruned + int(run.counts.pruned),
            )
            if outcome == astar.FOUND:
                self._improver.offer(*run.found())
                if not self.model.exact:
                    board.judge(Candidate(*run.found(), math.inf))
            if width == 2**62:
                board.prove(run.bound)
            if outcome >= astar.EXHAUSTED:
                return outcome
            yield
