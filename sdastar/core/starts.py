"""The start quantities of a plan's orders with scrap."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.scrap import Scrap

# An order with no more than this chance of too few good units is unlikely to be short.
UNLIKELY = 0.05


def scrap_runs(
    instance: Instance, sequences: Iterable[Iterable[int]]
) -> Iterator[tuple[int, Scrap, float]]:
    """Each order with scrap that has a run, with what it needs beyond the stock that it gets."""
    taken: dict[int, float] = defaultdict(float)
    for number in (number for sequence in sequences for number in sequence):
        order = instance.orders[number]
        if order.scrap:
            product = order.product
            if need := stock.to_make(taken[product], order.need, instance.stock[product], 0.0):
                yield number, order.scrap, need
            taken[product] += order.need
