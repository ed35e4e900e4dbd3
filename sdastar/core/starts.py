"""The start quantities of a plan's orders with scrap."""

from collections.abc import Iterable, Iterator

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.scrap import Scrap

# An order with no more than this chance of too few good units is unlikely to be short.
UNLIKELY = 0.05


def scrap_runs(
    instance: Instance, sequences: Iterable[Iterable[int]]
) -> Iterator[tuple[int, Scrap, float]]:
    """Each order whose start quantity is open, with what it needs beyond the stock that it gets.

    Once some of its units have passed an operation, that quantity decides which operations are
    left. Then it is the search's to change, together with the lists.
    """
    for number, need in instance.scrap_needs(Plan.of(sequences)).items():
        order = instance.orders[number]
        if order.scrap and not instance.assigned.entries[order.operations[0]].passed:
            yield number, order.scrap, need
