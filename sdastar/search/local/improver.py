"""Runs of annealing that start from the board's favourite and report back to it."""

import time
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.search.board import Board, Candidate
from sdastar.search.local.annealing import anneal, load, new_line
from sdastar.search.local.starts import starts

# Temperatures, as shares of what it typically costs to be one run late.
_HOT, _COLD = 0.2, 0.01
_PRESSURE = 0.5
_STAGES = 40


class Improver:
    def __init__(self, board: Board, seed: int) -> None:
        self.board, self._shop = board, board.model.shop
        self._line = new_line(board.model, seed)
        self._size = len(board.model)
        self._run = float(self._shop.orders["run"].mean() + 1e-9)
        curves = [task.penalty for task in board.model.tasks]
        lates = [min(sum(curve.amounts) + curve.rate * self._run, curve.most) for curve in curves]
        self._unit = float(np.mean(lates) + self._shop.rules["cost"].clip(0).mean() / 4)

    def begin(self) -> None:
        """Offer the best of the first sequences."""
        for orders, kept in starts(self.board.model):
            self.offer(orders, kept)

    def offer(self, orders: list[int], kept: int) -> None:
        load(self._shop, self._line, orders, kept)
        self._report()

    def costs(self) -> Floats:
        """What each order costs in the favourite."""
        orders, kept, _ = self.board.favourite
        load(self._shop, self._line, orders, kept)
        costs = self._shop.orders["most"].copy()
        kept = self._line.state[0].kept
        costs[orders[:kept]] = np.diff(self._line.slots["cost"][: kept + 1])
        return np.asarray(costs)

    def run(self, moves: int, until: float) -> Iterator[None]:
        """Cool over so many moves, or by the time `until` if that comes first."""
        load(self._shop, self._line, *self.board.favourite[:2])
        chunk = max(1, min(moves // _STAGES, 2_000_000 // (self._size + 200)))
        began, done = time.monotonic(), 0
        while (
            share := max(done / moves, (time.monotonic() - began) / max(until - began, 1e-9))
        ) < 1:
            heat = (_COLD / _HOT) ** share
            self._line.state[0].pressure = (
                _PRESSURE * heat * self._unit / self._run * (share < 0.92)
            )
            anneal(self._shop, self._line, self._unit * _HOT * heat * (share < 0.98), chunk)
            done += chunk
            self._report()
            yield

    def run_until(self, until: float) -> Iterator[None]:
        """Ever longer runs, so that a good sequence comes early and the best one uses all the time."""
        moves = 2_000 * self._size
        while (began := time.monotonic()) < until:
            yield from self.run(moves, until)
            now = time.monotonic()
            moves *= 4 if 12 * (now - began) < until - now else 1_000

    def _report(self) -> None:
        state = self._line.state[0]
        if state.best_cost < self.board.favourite.cost:
            self.board.offer(
                Candidate(self._line.best.tolist(), int(state.best_kept), float(state.best_cost))
            )
