"""Runs of annealing that start from the board's favourite and report back to it."""

import math
import random
import time
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.search.board import Board, Candidate
from sdastar.search.local.annealing import anneal, load, new_line
from sdastar.search.local.starts import starts

# Each run cools to this share of its first temperature, and ends with a plain descent.
_COLD = 0.06
_STAGES = 40
_HOT = 1.7
_LONG = 250


class Improver:
    def __init__(self, board: Board, seed: int) -> None:
        self.board, self._shop = board, board.model.shop
        self._line = new_line(board.model, seed)
        self._size = len(board.model)
        self._run = float(self._shop.orders["run"].mean() + 1e-9)
        curves = [task.penalty for task in board.model.tasks]
        # What it typically costs to be one run late: by a jump, and by growing.
        self._jump = float(np.mean([sum(curve.amounts) for curve in curves]))
        self._jump += float(self._shop.rules["cost"].clip(0).mean())
        self._growth = float(np.mean([min(curve.rate * self._run, curve.most) for curve in curves]))
        self._random = random.Random(seed)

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

    def run(self, moves: int, until: float, heat: float = 1.0) -> Iterator[None]:
        """Cool over so many moves, or by the time `until` if that comes first."""
        cost = load(self._shop, self._line, *self.board.favourite[:2])
        # Where penalties grow, a delay is paid by every later order that is late.
        hot = heat * (0.07 * self._jump + _HOT * math.sqrt(self._growth * cost / self._size))
        pressure = 0.3 * (self._jump + self._growth) / self._run
        chunk = max(1, min(moves // _STAGES, 2_000_000 // (self._size + 200)))
        began, done = time.monotonic(), 0
        while (
            share := max(done / moves, (time.monotonic() - began) / max(until - began, 1e-9))
        ) < 1:
            self._line.state[0].pressure = pressure * _COLD**share * (share < 0.92)
            anneal(self._shop, self._line, hot * _COLD**share * (share < 0.98), chunk)
            done += chunk
            self._report()
            yield

    def run_until(self, until: float) -> Iterator[None]:
        """Ever longer runs, so that a good sequence comes early, and then some of the longest."""
        moves = 1_000 * self._size
        while (began := time.monotonic()) < until:
            yield from self.run(moves, until, 2 ** self._random.uniform(-1, 1))
            now = time.monotonic()
            if moves < _LONG * self._size**2:
                moves *= 4 if 12 * (now - began) < until - now else 1_000

    def _report(self) -> None:
        state = self._line.state[0]
        if state.best_cost < self.board.favourite.cost:
            self.board.offer(
                Candidate(self._line.best.tolist(), int(state.best_kept), float(state.best_cost))
            )
