"""The volume algorithm of Barahona and Anbil, which raises a Lagrangian bound.

A subgradient has, for each order, one less the times that the relaxation's best solution makes it.
So the multiplier of an order that is skipped goes up, and that of one that is repeated goes down.
Each trial starts from the best multipliers u, along an average d of subgradients, which does not
zigzag as a single one does:

    u + step size × (target − bound) × scale × d / Σ (scale × d²).
"""

import math

import numpy as np

from sdastar.arrays import Floats

# The step size grows after a success, and shrinks after so many failures in a row.
_GROWTH, _SHRINKING, _PATIENCE = 1.3, 0.7, 4
_LEAST_STEP, _MOST_STEP = 2e-4, 2.0
# The least and the most share of a new subgradient in the average.
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.3


class Volume:
    """`multipliers` are the best so far, and `bound` is theirs. They stay within the `limits`.

    The caller solves its relaxation for each `trial`, and gives the outcome to `take`.
    """

    def __init__(
        self, multipliers: Floats, limits: tuple[Floats, Floats], scale: Floats, step_size: float
    ) -> None:
        self._limits, self._scale, self.step_size = limits, scale, step_size
        self.start_at(self.allowed(multipliers), -math.inf, np.zeros(len(scale)))

    @property
    def converged(self) -> bool:
        return self.step_size < _LEAST_STEP

    def allowed(self, multipliers: Floats) -> Floats:
        return np.asarray(np.clip(multipliers, *self._limits))

    def start_at(self, multipliers: Floats, bound: float, direction: Floats) -> None:
        self.multipliers, self.bound, self.direction = multipliers, bound, direction
        self._failures = 0

    def trial(self, target: float, least_gap: float = 0.0) -> Floats:
        """`target` is a known solution's cost, and counts as `least_gap` of it away at least."""
        if self.bound == -math.inf:
            return self.multipliers
        direction = self._free(self.direction)
        step, distance = direction * self._scale, max(target - self.bound, least_gap * target)
        length = self.step_size * distance / max(float(step @ direction), 1e-9)
        return self.allowed(self.multipliers + length * step)

    def take(self, trial: Floats, bound: float, subgradient: Floats) -> bool:
        """Returns whether the trial is the best so far."""
        if self.bound == -math.inf:
            self.start_at(trial, bound, subgradient)
            return True
        step, change = self._free(self.direction) * self._scale, subgradient - self.direction
        # The share that makes the new average shortest.
        share = -float(step @ change) / max(float(self._free(change) ** 2 @ self._scale), 1e-12)
        self.direction = self.direction + min(max(share, _LEAST_SHARE), _MOST_SHARE) * change
        if bound > self.bound:
            self.start_at(trial, bound, self.direction)
            if step @ subgradient > 0:
                self.step_size = min(self.step_size * _GROWTH, _MOST_STEP)
            return True
        self._failures += 1
        if self._failures % _PATIENCE == 0:
            self.step_size *= _SHRINKING
        return False

    def _free(self, vector: Floats) -> Floats:
        """Without the orders whose multipliers the direction presses against a limit."""
        lowest, highest = self._limits
        blocked = np.where(self.direction > 0, highest, lowest) == self.multipliers
        return np.where(blocked, 0.0, vector)
