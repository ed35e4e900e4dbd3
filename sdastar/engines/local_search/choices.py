"""The ways to make each order: one, or one for each start quantity that is worth trying."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.penalties import PenaltyCurve
from sdastar.core.scrap import Scrap
from sdastar.engines.local_search.arrays import CHOICE
from sdastar.engines.local_search.costs import AT_ONCE
from sdastar.kernels.jit import Records

# Start quantities are tried between these normal scores of the number of bad units.
_LEAST_SCORE, _MOST_SCORE = -1.5, 4.5
_FEWEST_QUANTITIES, _MOST_QUANTITIES = 12, 64
# The exact chance of being short takes about 0.1 ms. Beyond so many, the chances are estimated.
_MOST_EXACT_CHANCES = 6_000


class Term(NamedTuple):
    """After this clock time, a penalty rises by `jump`, and from then on by `rate`."""

    time: float
    jump: float
    rate: float


def terms_of(curve: PenaltyCurve) -> list[Term]:
    """In order of time. A growing penalty begins with its rate."""
    jumps: dict[float, float] = defaultdict(float)
    rates: dict[float, float] = defaultdict(float)
    for time, amount in zip(curve.times, curve.amounts, strict=True):
        jumps[time] += amount
    if curve.rate:
        rates[curve.deadline] += curve.rate
        if curve.until < math.inf:
            rates[curve.until] -= curve.rate
    return [Term(time, jumps[time], rates[time]) for time in sorted({*jumps, *rates})]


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


def _constant_units(instance: Instance) -> list[float | None]:
    """The units that each order has to make; None where that depends on the sequence."""
    demand: dict[int, float] = defaultdict(float)
    for order in instance.orders:
        demand[order.product] += order.need
    counts = Counter(order.product for order in instance.orders if order.need)
    units: list[float | None] = []
    for order in instance.orders:
        on_hand, batch = instance.stock[order.product], instance.batch[order.product]
        if not order.need or stock.ships_at_once(0.0, demand[order.product], on_hand):
            units.append(AT_ONCE)
        elif counts[order.product] == 1 or not (on_hand or batch):
            units.append(stock.to_make(0.0, order.need, on_hand, batch))
        else:
            units.append(None)
    return units


def choices_of(instance: Instance) -> tuple[Records, list[Term]]:
    """All choices, order by order, and the penalty terms that they point to."""
    with_scrap = len({(o.product, o.need) for o in instance.orders if o.scrap}) or 1
    count = min(max(_MOST_EXACT_CHANCES // with_scrap, _FEWEST_QUANTITIES), _MOST_QUANTITIES)
    exact = count * with_scrap <= _MOST_EXACT_CHANCES
    rows, terms = [], list[Term]()
    pairs = zip(instance.orders, _constant_units(instance), strict=True)
    for number, (order, constant) in enumerate(pairs):
        units, scrap, most = constant or order.need, order.scrap, order.penalty.most
        first = len(terms)
        terms += terms_of(order.penalty)
        short_term = len(terms)
        # Units, cost, chance of being short, and cost if rejected.
        ways = [(units, 0.0, 0.0, most)]
        if scrap and units > 0:
            terms += terms_of(scrap.beyond)
            ways = []
            tried = [(scrap.default(units), 0.0)]
            if instance.margin is None:
                tried = start_quantities(scrap, units, count, exact=exact)
            for started, p in tried:
                extra, short = scrap.extra_cost(units, started), scrap.short_penalty
                rejected = extra + most + p * max(short - most, 0.0)
                ways.append((float(started), extra + p * short, p, rejected))
        common = number, order.product, first, short_term, len(terms), constant is None
        supply = order.need, instance.stock[order.product], instance.batch[order.product]
        rows += [(*common, *way, *supply) for way in ways]
    return np.array(rows, CHOICE), terms
