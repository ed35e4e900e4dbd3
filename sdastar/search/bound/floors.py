"""A normal time under every time, so that one bound serves all distributions.

If each step takes stochastically at least its floor, a path takes at least the sum of the floors,
which is normal again. A normal or constant time is its own floor.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import special

from sdastar.arrays import Flags, Floats
from sdastar.floor.stock import to_make
from sdastar.search.model import Model
from sdastar.times import laws
from sdastar.times.arithmetic import Arithmetic, Time
from sdastar.times.normal import Normal

# A floor may fail beyond so many sd. The bound is lowered by what that chance can cost.
_REACH = 5.7
_FAILS = float(special.ndtr(-_REACH))
_SLOPES = np.linspace(0, 1.1, 23)
# What an sd of one step is worth beside its mean, in a sum of some tens of steps.
_WORTH_OF_SD = 0.3
_MOST_TRIPLES = 4_000_000


class Floors:
    """Floors as rows of mean and variance: of the start, of each order's least run, of each setup."""

    def __init__(self, model: Model, arithmetic: Arithmetic) -> None:
        self.model, self._arithmetic = model, arithmetic
        self._known: dict[laws.Law, Normal] = {}
        self.start = floor_of(model.start)
        self.runs = np.zeros((len(model), 2))
        self.rules = np.zeros((len(model.shop.rules), 2))

    def fill(self) -> Iterator[None]:
        """Works the floors out, pausing after each, as there may be thousands."""
        for rule in self.model.rules_in_use:
            self.rules[rule] = self._of(self.model.instance.setups.laws[rule])
            yield
        for order in range(len(self.model)):
            self.runs[order] = self._least_run(order)
            yield

    @cached_property
    def error(self) -> float:
        """What the floors' far tails can make a bound too high."""
        steps = 2 * len(self.model) + 1
        return 0.0 if self.model.normal else _FAILS * steps * float(self.model.stakes.sum())

    @cached_property
    def removable(self) -> Flags:
        """The orders that can leave any sequence without making another later or dearer."""
        orders = self.model.shop.orders
        sound = not self.model.has_setup_costs and self._no_shortcuts()
        return np.asarray(~orders["stocked"] & sound)

    @cached_property
    def droppable(self) -> Flags:
        """The orders that may as well come last once their penalty has stopped growing."""
        return np.asarray(self.removable & (self.model.shop.orders["most"] < math.inf))

    def _least_run(self, number: int) -> Normal:
        order = self.model.shop.orders[number]
        product = self.model.shop.products[order.product]
        units = float(order.need)
        if order.stocked:
            units = to_make(product.taken, order.need, product.stock, 0.0)
            if product.batch:
                units = math.floor(units / product.batch * (1 - 1e-12)) * product.batch
        return self._of(self.model.instance.run(int(order.product), units)) if units else Normal(0)

    def _of(self, law: laws.Law) -> Normal:
        if self.model.on_means or isinstance(law, laws.Gaussian):
            return Normal(law.mean, 0.0 if self.model.on_means else law.variance)
        if isinstance(law, laws.Scaled):
            mean, variance = self._of(law.law)
            return Normal(mean * law.factor, variance * law.factor**2)
        if isinstance(law, laws.Interrupted) and law.rate * law.run.mean < 1:
            return self._of(law.run)  # most runs see no breakdown, so no floor could count on one
        if law not in self._known:
            self._known[law] = floor_of(self._arithmetic.mixture(law))
        return self._known[law]

    def _no_shortcuts(self) -> bool:
        """Whether no changeover takes longer than going by way of an order of a third product."""
        shop = self.model.shop
        if len(shop.rule_of) == 1:
            return True
        products = np.unique(shop.orders["product"])
        olds = np.append(products, shop.set_up)
        if len(products) ** 3 > _MOST_TRIPLES:
            return False
        rules = shop.rule_of[shop.products["row"][olds][:, None], products]
        ceilings = self._ceilings()
        for place, via in enumerate(products):
            direct, there, on = rules, rules[:, place, None], rules[place]
            for mean, variance in np.unique(self.runs[shop.orders["product"] == via], axis=0):
                spare = mean + self.rules[there, 0] + self.rules[on, 0] - ceilings[direct, 0]
                spread = np.sqrt(variance + self.rules[there, 1] + self.rules[on, 1])
                wider = np.sqrt(ceilings[direct, 1]) - spread
                safe = (spare >= 6 * np.abs(wider)) | (direct == on) | (direct == there)
                safe |= (olds[:, None] == products) | (olds[:, None] == via) | (products == via)
                if not safe.all():
                    return False
        return True

    def _ceilings(self) -> Floats:
        ceilings = self.rules.copy()
        for rule in [] if self.model.on_means else self.model.rules_in_use:
            law = self.model.instance.setups.laws[rule]
            if not isinstance(law, laws.Gaussian):
                ceilings[rule] = self._arithmetic.mixture(law).high, 0.0
        return ceilings


def floor_of(time: Time) -> Normal:
    """The best of the normals whose distribution function lies nowhere below this time's."""
    if isinstance(time, Normal):
        return time
    # At an atom the function has just jumped, which is where a normal would cut it.
    points = time.atoms.times
    margin = time.grain
    if time.grid:
        points = np.append(points, np.clip(time.grid.edges, time.grid.low, time.grid.high))
        margin += time.grid.step / 20
    z = np.clip(-special.ndtri(np.clip(time.tails(points)[0], 0, 1)), -40, _REACH)
    sds = _SLOPES * math.sqrt(time.variance)
    means = np.array([(points - sd * z).min() for sd in sds]) - margin
    best = int(np.argmax(np.where(means > 0, means + _WORTH_OF_SD * sds, -np.inf)))
    return Normal(float(means[best]), float(sds[best]) ** 2) if means[best] > 0 else Normal(0.0)
