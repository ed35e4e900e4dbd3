"""The least that an order puts through each of its operations, over a range of start quantities."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.routing import Overlap
from sdastar.core.scrap import Scrap

_ENDLESS = 2**40
_MOST_RANGES = 32


class Starts(NamedTuple):
    """Start quantities, with the least chance of being short and the least cost of spare units.

    An order without scrap has `low` = `high` = 0.
    """

    low: int = 0
    high: int = 0
    short: float = 0.0
    extra_cost: float = 0.0


class Leg(NamedTuple):
    """An operation with something to make, and its overlap with the one before."""

    number: int
    units: float
    overlap: Overlap | None = None


class Lots:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        plain = Counter(
            order.product
            for order in instance.orders
            if order.need and instance.operations[order.operations[0]].name is None
        )
        # Orders without a routing pass these products' stock or surplus on along the sequence.
        self.passed_on = {
            product
            for product, count in plain.items()
            if count > 1 and (instance.stock[product] or instance.batch[product])
        }

    def starts(self, number: int, negligible: float) -> list[Starts]:
        """Ranges that cover every choice. The last begins where being short costs next to none."""
        order = self._instance.orders[number]
        if not (scrap := order.scrap) or not (need := self._need(number)):
            return [Starts()]
        least = scrap.least(need)
        if order.product in self.passed_on:
            return [Starts(least, _ENDLESS)]
        if scrap.fixed is not None:
            return [_starts(scrap, need, least, least)]
        first, more = scrap.batches(least), 0
        while (units := scrap.quantity(first + more)) < _ENDLESS / 4 and (
            scrap.short_probability(need, units) * scrap.short_penalty > negligible
        ):
            more += 1 + more // 4
        edges = {*range(first, first + more, 1 + more // _MOST_RANGES), first + more}
        # No range spans a quantity at which a finished operation gets work again.
        passed = (self._instance.assigned.entries[each].passed for each in order.operations)
        edges |= {max(scrap.batches(math.floor(units) + 1), first) for units in passed}
        ranges = [
            _starts(scrap, need, scrap.quantity(begin), scrap.quantity(end - 1))
            for begin, end in itertools.pairwise(sorted(edges))
        ]
        last = scrap.quantity(max(edges))
        return [*ranges, Starts(last, _ENDLESS, 0.0, scrap.extra_cost(need, last))]

    def any_start(self, number: int) -> Starts:
        """One range for every choice."""
        scrap, need = self._instance.orders[number].scrap, self._need(number)
        if not scrap or not need:
            return Starts()
        return Starts(least := scrap.least(need), _ENDLESS if scrap.fixed is None else least)

    def legs(self, number: int, starts: Starts) -> list[Leg]:
        """A larger lot takes longer, but overlaps more: so its shares are those of the largest."""
        instance, units = self._instance, self._instance.assigned.units
        operations = instance.orders[number].operations
        if instance.operations[operations[0]].name is None:
            made = starts.low or self._made(number)
            return [Leg(operations[0], made)] if made else []
        legs: list[Leg] = []
        for each in operations:
            overlap = None
            if legs and (transfer := instance.operations[each - 1].transfer_quantity):
                overlap = Overlap.of(
                    transfer, units(each - 1, starts.high), units(each, starts.high)
                )
                if instance.operations[each - 1].outside or instance.operations[each].outside:
                    overlap = None
            if least := units(each, starts.low):
                legs.append(Leg(each, least, overlap))
        return legs

    def _need(self, number: int) -> float:
        """If it has all the opening stock that is not given out."""
        product, need = self._instance.orders[number][:2]
        return stock.to_make(0.0, need, self._instance.stock[product], 0.0)

    def _made(self, number: int) -> float:
        instance = self._instance
        product, need = instance.orders[number][:2]
        if (batch := instance.batch[product]) and product in self.passed_on:
            return math.floor(self._need(number) / batch) * batch
        return stock.to_make(0.0, need, instance.stock[product], batch)


def _starts(scrap: Scrap, need: float, low: int, high: int) -> Starts:
    return Starts(low, high, scrap.short_probability(need, high), scrap.extra_cost(need, low))
