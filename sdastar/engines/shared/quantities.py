"""Ranges of start quantities, for an order whose scrap is found after the run.

With q units started, the order costs  extra(q) + f(T) + p(q) × max(short penalty − f(T), 0),
where f is its late penalty and p the chance of too few. The time T and the extra cost rise with q,
and p falls. So no quantity in a range costs less than the time and extra cost of its first would
with the chance of its last. Each range is one *mode* of its order. A range of one quantity is
exact. A longer one gives a lower bound, and is divided where the best plan uses it.
"""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.core.scrap import Scrap

# Quantities that are enough with a smaller chance than this are not worth telling apart at first.
_HOPELESS = 1e-4
# No quantity of interest is more than so many batches above the least.
_MOST_BATCHES = 2**40
# Start quantities are tried between these normal scores of the number of bad units.
_LEAST_SCORE, _MOST_SCORE = -1.5, 4.5


class Range(NamedTuple):
    """The allowed quantities from `first` to `last` units, for an order that has `need` to make.

    `short` is the chance of being short with the last.
    """

    scrap: Scrap
    need: float
    first: int
    last: int
    short: float

    @property
    def extra_cost(self) -> float:
        return self.scrap.extra_cost(self.need, self.first)

    @property
    def middle(self) -> int:
        batches = (self.scrap.batches(self.first) + self.scrap.batches(self.last) + 1) // 2
        return min(self.scrap.quantity(batches), self.last)

    def divided(self, parts: int) -> list["Range"]:
        """At most so many ranges: one for the hopeless quantities, and the rest by equal ratios."""
        if self.first == self.last or parts == 1:
            return [self]
        scrap, need = self.scrap, self.need
        low, high = scrap.batches(self.first), scrap.batches(self.last)
        if high - low < parts:
            return self.cut_at(list(range(low + 1, high + 1)))

        def has_hope(batches: int) -> bool:
            return scrap.short_probability(need, scrap.quantity(batches)) < 1 - _HOPELESS

        hopeless = bisect.bisect_left(range(low, high), True, key=has_hope) % (high - low)
        begins = np.geomspace(low + hopeless, high + 1, parts - bool(hopeless), endpoint=False)
        return self.cut_at(sorted({min(round(begin), high) for begin in begins.tolist()} - {low}))

    def cut_at(self, begins: list[int]) -> list["Range"]:
        """A new range begins at each of these numbers of batches.

        One is left out if a smaller quantity costs no more even where being short costs the most.
        """
        scrap, need, ranges, least = self.scrap, self.need, [], math.inf
        edges = [scrap.batches(self.first), *begins, scrap.batches(self.last) + 1]
        for begin, end in itertools.pairwise(edges):
            first, last = scrap.quantity(begin), scrap.quantity(end - 1)
            short = self.short if last == self.last else scrap.short_probability(need, last)
            if scrap.extra_cost(need, first) + short * scrap.short_penalty < least:
                ranges.append(Range(scrap, need, first, last, short))
            least = min(least, scrap.extra_cost(need, last) + short * scrap.short_penalty)
        return ranges


def useful_range(scrap: Scrap, need: float, negligible: float) -> Range:
    """No quantity beyond it can pay. A risk that costs under `negligible` counts as none."""
    first = scrap.least(need)
    if scrap.fixed is not None:
        return Range(scrap, need, first, first, scrap.short_probability(need, first))
    low, batch_cost = scrap.batches(first), scrap.extra_unit_cost * math.floor(scrap.batch)

    def is_enough(more: int) -> bool:
        at_stake = scrap.short_penalty * scrap.short_probability(need, scrap.quantity(low + more))
        return at_stake <= max(batch_cost, negligible) or more * batch_cost >= scrap.short_penalty

    high = 1
    while high < _MOST_BATCHES and not is_enough(high):
        high *= 4
    last = scrap.quantity(low + bisect.bisect_left(range(high), True, key=is_enough))
    short = scrap.short_probability(need, last)
    return Range(scrap, need, first, last, short * (short * scrap.short_penalty > negligible))


def start_quantities(
    scrap: Scrap, need: float, count: int, *, exact: bool
) -> list[tuple[int, float]]:
    """Up to about `count` start quantities in rising order, each with its chance of being short.

    The bad units that come before enough good ones are roughly lognormal, which spaces them.
    """
    least, share = scrap.least(need), scrap.share
    bad = need * (1 - share.mean) / share.mean
    if scrap.fixed is not None or bad < 1e-100:
        return [(least, scrap.short_probability(need, least))]
    spread = share.mean * (1 - share.mean) / (share.a + share.b + 1) if share.a else 0.0
    sigma = math.sqrt(
        math.log1p((bad / share.mean + spread * (need / share.mean**2) ** 2) / bad**2)
    )
    wanted = need + bad * np.exp(
        sigma * np.linspace(_LEAST_SCORE, _MOST_SCORE, count) - sigma**2 / 2
    )
    started = np.unique([least, scrap.default(need), *map(scrap.least, wanted)])
    if exact:
        return [(int(units), scrap.short_probability(need, int(units))) for units in started]
    chances = special.ndtr(-np.log((started - need + 0.5) / bad) / sigma - sigma / 2)
    return [(int(units), float(p)) for units, p in zip(started, chances, strict=True)]
