"""Which setup runs between two products. Its memory grows with the rules given."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdastar.arrays import Floats, Ints
from sdastar.core.operation import Process
from sdastar.distributions.base import Distribution
from sdastar.schema.durations import Duration
from sdastar.schema.products import Changeover

Rules = NDArray[np.int32]
Number = TypeVar("Number", int, Ints)

# The three names by which a rule can refer to a product.
_PRODUCT, _FAMILY, _ANY = range(3)
# Kinds of changeover as (from, to), from the one that yields to all others to the one that wins.
_PRECEDENCE = [
    (_ANY, _ANY),
    (_FAMILY, _ANY),
    (_PRODUCT, _ANY),
    (_ANY, _FAMILY),
    (_ANY, _PRODUCT),
    (_FAMILY, _FAMILY),
    (_FAMILY, _PRODUCT),
    (_PRODUCT, _FAMILY),
    (_PRODUCT, _PRODUCT),
]
# In place of a machine's number: the rule holds on all.
EVERY_MACHINE = -1
# A full table is kept if it has no more cells than this for each setup that it refers to.
_CELLS_PER_SETUP = 16


def rule_key(source: Number, target: Number, machine: Number) -> Number:
    """One number for a changeover's two names and its machine."""
    return (source * 2**21 + target) * 2**21 + machine


def charge(time: Distribution | None, cost: float, price: float) -> float:
    """What a setup adds to a plan's expected cost: its own cost, and the price of its time."""
    return cost + price * time.mean if time else cost


class Changeovers:
    """The setups of a whole plant, numbered so that of all that match, the highest wins.

    The products' own setups come first, and then the changeovers in rising precedence.
    Product p goes by the three `names[p]`: the numbers of its id, its family and `*`. A name
    that it lacks is one that no rule has. `keys` lists each changeover as (from, to, machine), and
    `numbers` gives the number of each key.
    """

    def __init__(
        self,
        products: Sequence[Process],
        changeovers: Sequence[Changeover],
        machines: dict[str, int],
        time_of: Callable[[Duration], Distribution],
    ) -> None:
        kinds = {product.id: _PRODUCT for product in products} | {"*": _ANY}
        kinds |= {product.family: _FAMILY for product in products if product.family}
        names = {name: number for number, name in enumerate(kinds)}
        rows = [(p.id, p.family or "", "*") for p in products] + [("", "", "*")]
        self.names: Ints = np.array([[names.get(name, len(names)) for name in row] for row in rows])
        rules = [rule for rule in changeovers if rule.from_ in kinds and rule.to in kinds]
        rules.sort(key=lambda rule: bool(rule.machine))
        rules.sort(key=lambda rule: _PRECEDENCE.index((kinds[rule.from_], kinds[rule.to])))
        keys = [
            (names[rule.from_], names[rule.to], machines.get(rule.machine or "", EVERY_MACHINE))
            for rule in rules
        ]
        self.numbers = {key: number for number, key in enumerate(keys, len(products))}
        self.keys: Ints = np.array(keys, np.int64).reshape(-1, 3)
        # The kinds that occur, as (from, to, whether for one machine only), the winner first.
        occurring = ((kinds[r.from_], kinds[r.to], bool(r.machine)) for r in reversed(rules))
        self.kinds = list(dict.fromkeys(occurring))
        self.times = [time_of(p.setup_time) for p in products] + [time_of(r.time) for r in rules]
        costs = [p.setup_cost for p in products] + [rule.cost for rule in rules]
        self.costs = np.array([cost or 0.0 for cost in costs], dtype=float)
        self.has_cost = np.array([cost is not None for cost in costs], dtype=bool)


class Setups:
    """One machine's setups. The number after the last product means "set up for nothing".

    A rule's number indexes `times`, `costs` and `has_cost`. The first rules are the products' own
    setups. A changeover without a cost takes the new product's, `costs[new]`. Old products that no
    rule tells apart have the same `row`.
    """

    def __init__(self, changeovers: Changeovers, machine: int) -> None:
        self.changeovers, self.machine, self._names = changeovers, machine, changeovers.names
        self.times, self.costs = changeovers.times, changeovers.costs
        self.has_cost = changeovers.has_cost
        self._products = len(self._names) - 1
        self._name_lists: list[list[int]] = self._names.tolist()
        holding = np.flatnonzero(np.isin(changeovers.keys[:, 2], (EVERY_MACHINE, machine)))
        self._from, self._to, _ = changeovers.keys[holding].T
        self._numbers = (self._products + holding).astype(np.int32)
        # A row goes by those of its names that some rule starts from. That of none is first.
        named = ((self._names + 1) * np.isin(self._names, self._from))[:, :_ANY]
        key = named[:, _PRODUCT] * (named.max() + 1) + named[:, _FAMILY]
        _, self._product_of_row, self.row = np.unique(key, return_index=True, return_inverse=True)
        self._names_of_rows = np.ascontiguousarray(self._names[self._product_of_row].T)
        self.cells = len(self._product_of_row) * self._products
        self._is_small = self.cells <= _CELLS_PER_SETUP * (self._products + len(holding))

    def between(self, old: int, new: int) -> tuple[Distribution, float]:
        """The time and cost of the setup between two different products."""
        rule = self.rule[self.row[old], new] if self._is_small else self._first_match(old, new)
        return self.times[rule], float(self.costs[rule if self.has_cost[rule] else new])

    def rules(self, rows: ArrayLike | None, products: ArrayLike) -> Rules:
        """The rule from each of these rows, or from every row, to each of these products."""
        chosen = slice(None) if rows is None else np.asarray(rows, np.int64)
        products = np.asarray(products, np.int64)
        if self._is_small:
            return self.rule[:, products][chosen]
        return self._table(self._product_of_row[chosen], products)

    def charges(self, rules: Rules, products: ArrayLike, price: float) -> Floats:
        """`charge` for each of the `rules` into these products."""
        own = self.costs[np.asarray(products, np.int64)]
        costs = np.where(self.has_cost[rules], self.costs[rules], own)
        if price:
            used, places = np.unique(rules, return_inverse=True)
            prices = np.array([charge(self.times[rule], 0.0, price) for rule in used.tolist()])
            costs += prices[places].reshape(rules.shape)
        return costs

    def into(self, product: int) -> Rules | Ints:
        """The rules that can set the machine up for this product."""
        if self._is_small:
            return np.unique(self.rule[:, product])
        applies = (self._to == self._names[product][:, None]).any(axis=0)
        by_name = np.full(self._names.max() + 1, product, np.int32)
        np.maximum.at(by_name, self._from[applies], self._numbers[applies])
        return np.flatnonzero(np.bincount(by_name[self._names_of_rows].max(axis=0)))

    @cached_property
    def rule(self) -> Rules:
        """By row and new product. Its `cells` may be too many to keep for each of many machines."""
        return self._table(self._product_of_row, np.arange(self._products))

    def with_own(self, times: dict[int, Distribution], costs: dict[int, float]) -> "Setups":
        """The same changeovers on a machine where some products' own setups differ."""
        if not times and not costs:
            return self
        other = copy.copy(self)
        other.times, other.costs = list(self.times), self.costs.copy()
        for product, time in times.items():
            other.times[product] = time
        other.costs[list(costs)] = list(costs.values())
        return other

    def _first_match(self, old: int, new: int) -> int:
        old_names, new_names = self._name_lists[old], self._name_lists[new]
        for source, target, own in self.changeovers.kinds:
            key = old_names[source], new_names[target], self.machine if own else EVERY_MACHINE
            if rule := self.changeovers.numbers.get(key):
                return rule
        return new

    def _table(self, old: Ints, new: Ints) -> Rules:
        """The highest rule between each pair of names, and then between each pair of products."""
        rows, sources = self._places(old)
        columns, targets = self._places(new)
        by_name = np.zeros((rows.max() + 1, columns.max() + 1), np.int32)
        applies = (rows[self._from] >= 0) & (columns[self._to] >= 0)
        cells = rows[self._from[applies]], columns[self._to[applies]]
        np.maximum.at(by_name, cells, self._numbers[applies])
        by_old = by_name[sources[:, _PRODUCT]]
        for kind in (_FAMILY, _ANY):
            np.maximum(by_old, by_name[sources[:, kind]], out=by_old)
        table = np.tile(new.astype(np.int32), (len(old), 1))
        for kind in (_PRODUCT, _FAMILY, _ANY):
            np.maximum(table, by_old[:, targets[:, kind]], out=table)
        return table

    def _places(self, products: Ints) -> tuple[Ints, Ints]:
        """Numbers the names of these products from 0, and all others -1. Also gives each one's."""
        names = self._names[products]
        used = np.zeros(self._names.max() + 1, bool)
        used[names] = True
        places = np.where(used, used.cumsum() - 1, -1)
        return places, places[names]
