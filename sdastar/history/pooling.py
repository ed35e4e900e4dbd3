"""Empirical Bayes: what other products say about one product's level and spread.

Everything is on the log scale of the time per unit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_UNKNOWN_VARIANCE = 0.3**2  # where the log is too short to show any spread
_LEAST_VARIANCE = 1e-8


class Belief(NamedTuple):
    """An uncertain level."""

    mean: float
    variance: float


class Spread(NamedTuple):
    """A variance, and the degrees of freedom that it rests on."""

    variance: float
    freedom: float

    def joined(self, other: "Spread") -> "Spread":
        freedom = self.freedom + other.freedom
        squares = self.variance * self.freedom + other.variance * other.freedom
        return Spread(squares / freedom, freedom)


def widening(freedom: float) -> float:
    """The factor on a variance that gives a normal the 90 % quantile of Student's t."""
    return float(special.stdtrit(max(freedom, 2), 0.9) / special.ndtri(0.9)) ** 2


def usual_spread(spreads: Sequence[Spread]) -> Spread:
    """The prior of a product's variance, by moments of the log variances (Smyth, 2004).

    The more the products differ in spread, the fewer degrees of freedom it is worth.
    """
    seen = [spread for spread in spreads if spread.freedom > 0]
    if sum(spread.freedom for spread in seen) < 3:
        guess = Spread(_UNKNOWN_VARIANCE, 1)
        for spread in seen:
            guess = guess.joined(spread)
        return Spread(guess.variance, 1)
    varied = [spread for spread in seen if spread.variance > _LEAST_VARIANCE] or seen
    if len(varied) == 1:
        return Spread(varied[0].variance, 0.5)
    half = np.array([spread.freedom for spread in varied]) / 2
    logs = np.log([max(spread.variance, _LEAST_VARIANCE) for spread in varied])
    logs += np.log(half) - special.digamma(half)
    excess = logs.var(ddof=1) - special.polygamma(1, half).mean()
    # Half the prior's degrees of freedom: at most 5, and less where few products vouch for it.
    low, high = 0.1, min(5.0, len(varied) / 2)
    excess = np.clip(excess, special.polygamma(1, high), special.polygamma(1, low))
    prior = optimize.brentq(lambda x: special.polygamma(1, x) - excess, low / 2, 2 * high)
    weights = 1 / (special.polygamma(1, half) + excess)
    centre = np.average(logs, weights=weights) + special.digamma(prior) - math.log(prior)
    return Spread(float(np.exp(centre)), 2 * prior)


class Peers:
    """Products whose levels are alike. `apart` is the sd between them that is assumed at first."""

    def __init__(self, levels: dict[str, Belief], apart: float) -> None:
        self.levels = levels
        means = np.array([level.mean for level in levels.values()])
        noise = np.array([level.variance for level in levels.values()])
        seen = max(means.var(ddof=1) - noise.mean(), 0) if len(levels) > 1 else 0
        self.between = Spread(apart**2, 1).joined(Spread(seen, max(len(levels) - 1, 0))).variance
        weights = 1 / (self.between + noise)
        self.weight, self.total = float(weights.sum()), float(weights @ means)

    def prior(self, product: str) -> Belief | None:
        """What the others say of this product; None if there are none."""
        weight, total = self.weight, self.total
        if len(self.levels) == (product in self.levels):
            return None
        if own := self.levels.get(product):
            weight -= 1 / (self.between + own.variance)
            total -= own.mean / (self.between + own.variance)
        return Belief(total / weight, self.between + 1 / weight)


def combined(own: Belief, prior: Belief) -> Belief:
    share = own.variance / (own.variance + prior.variance)
    return Belief(own.mean + share * (prior.mean - own.mean), (1 - share) * own.variance)
