"""Prices that make the relaxation tight, by the volume algorithm of Barahona and Anbil.

Any prices give a true bound. An order that the cheapest paths skip gets dearer, and one that they
repeat gets cheaper; averaging those paths keeps the steps from zigzagging.
"""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.search.bound.relaxation import Relaxation
from sdastar.search.bound.table import count_visits, fill, value

_PATIENCE = 8


class Pricing:
    """`bound` is the best bound yet, and `prices` give it."""

    def __init__(self, relaxation: Relaxation, earlier: "Pricing | None" = None) -> None:
        self.relaxation = relaxation
        listed = relaxation.row_of >= 0
        most = np.where(relaxation.floors.droppable, relaxation.shop.orders["most"], math.inf)
        self._lowest = np.minimum(relaxation.least, most)
        self._highest = np.where(listed, most, self._lowest)
        self._weights = listed * np.sqrt(relaxation.runs)
        self.prices = self._allowed(earlier.prices if earlier else self._lowest)
        self.bound, self._direction = self._solve(self.prices)
        self.reach, self._misses = 0.5, 0
        if earlier:
            self.reach = max(min(4 * earlier.reach, 0.1), 0.01)
            self._direction = 0.9 * earlier._direction + 0.1 * self._direction

    def improve(self, target: float) -> None:
        """One step towards a bound of `target`, the cost of a known sequence."""
        stuck = np.where(self._direction > 0, self._highest, self._lowest) == self.prices
        direction = np.where(stuck, 0.0, self._direction)
        slope = float(direction**2 @ self._weights)
        length = self.reach * max(target - self.bound, 1e-3 * target) / max(slope, 1e-9)
        prices = self._allowed(self.prices + length * direction * self._weights)
        bound, missing = self._solve(prices)

        change = np.where(stuck, 0.0, missing - self._direction)
        share = -float((direction * change) @ self._weights) / max(
            float(change**2 @ self._weights), 1e-12
        )
        self._direction += min(max(share, 0.01), 0.1) * (missing - self._direction)
        if bound > self.bound:
            self.prices, self.bound, self._misses = prices, bound, 0
            if (direction * missing) @ self._weights > 0:
                self.reach = min(self.reach * 1.3, 2.0)
        else:
            self._misses += 1
            if self._misses % _PATIENCE == 0:
                self.reach *= 0.66

    def settle(self) -> None:
        """Leave the table as the best prices make it."""
        fill(self.relaxation.table, self.prices)

    def _allowed(self, prices: Floats) -> Floats:
        return np.clip(prices, self._lowest, self._highest)

    def _solve(self, prices: Floats) -> tuple[float, Floats]:
        """The bound, and by how much the cheapest path falls short of making each order once."""
        table, start = self.relaxation.table, self.relaxation.start
        fill(table, prices)
        visits = np.zeros(len(prices), np.int64)
        count_visits(table, start, visits)
        return float(prices.sum()) + value(table, start, 0), 1.0 - visits
