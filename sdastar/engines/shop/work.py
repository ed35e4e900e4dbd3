"""What the search has to place: the operations with work left, and their start quantities."""

from collections import defaultdict
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.scrap import Scrap
from sdastar.engines.shared.quantities import start_quantities

_QUANTITIES = 20
# Quantities are tried until the chance of too few is under this. `solver.spares` then trims them.
_SMALL_CHANCE = 0.01


class Start(NamedTuple):
    """`units` is 0 for an order without scrap. `cost` is what it pays whenever it ships."""

    units: int = 0
    short: float = 0.0
    cost: float = 0.0


class Work(NamedTuple):
    """`units` by operation, at the first of its order's `starts`. `usual` indexes the starts."""

    order: int
    units: dict[int, float]
    starts: list[Start]
    usual: int


def work_of(instance: Instance) -> list[Work]:
    """For each order that has any. Stock and batches are reckoned as if orders went by deadline."""
    orders, taken = instance.orders, defaultdict[object, float](float)
    found, fixed = [], instance.assigned.fixed_on
    for number in sorted(
        range(len(orders)),
        key=lambda n: (orders[n].operations[0] not in fixed, orders[n].penalty.deadline),
    ):
        order, first = orders[number], instance.operations[orders[number].operations[0]]
        need, on_hand = order.need, instance.stock[order.product]
        if first.name is None:
            # A surplus can be counted on only where all orders of the product must share a machine.
            shelf = (order.product, *first.machines) if len(first.machines) == 1 else number
            before, taken[shelf] = taken[shelf], taken[shelf] + need
            if stock.ships_at_once(before, need, on_hand):
                continue
            need = stock.to_make(before, need, on_hand, instance.batch[order.product])
        starts = _starts(instance, number, order.scrap, need) if order.scrap else [Start()]
        units = {order.operations[0]: starts[0].units or need}
        if first.name is not None:
            left = {n: instance.assigned.units(n, starts[0].units) for n in order.operations}
            units = {n: each for n, each in left.items() if each}
        usual = min(range(len(starts)), key=lambda n: starts[n].cost)
        found += [Work(number, units, starts, usual)] if units else []
    return sorted(found, key=lambda work: work.order)


def _starts(instance: Instance, number: int, scrap: Scrap, need: float) -> list[Start]:
    """In rising order. They all leave the same operations with work to do."""

    def start(units: int, short: float) -> Start:
        return Start(units, short, scrap.extra_cost(need, units) + short * scrap.short_penalty)

    if instance.margin is not None:
        return [Start(scrap.default(need))]
    tried = dict(start_quantities(scrap, need, _QUANTITIES, exact=True))
    passed = {instance.assigned.entries[n].passed for n in instance.orders[number].operations}
    if scrap.fixed is None:
        begun = (round(units) for units in passed if units >= need and scrap.least(units) == units)
        tried |= {units: scrap.short_probability(need, units) for units in begun}
    starts = sorted(start(*each) for each in tried.items())
    gap = instance.problem.options.gap
    # More units are not worth their time once they save next to nothing.
    enough = (
        n
        for n, s in enumerate(starts)
        if s.short < _SMALL_CHANCE and s.short * scrap.short_penalty < gap
    )
    starts = starts[: next(enough, len(starts)) + 1]
    if not (scrap.short_penalty or scrap.extra_unit_cost):
        return starts[-1:]
    # Units beyond those that have passed an operation mean running it again, for a few.
    again = [sum(each.units > units for units in passed if units) for each in starts]
    worth = [
        s.cost + _SMALL_CHANCE * scrap.short_penalty * n for s, n in zip(starts, again, strict=True)
    ]
    chosen = again[worth.index(min(worth))]
    cap = min((units for units in passed if units >= scrap.default(need)), default=float("inf"))
    kept = [s for s, n in zip(starts, again, strict=True) if n == chosen and s.units <= cap]
    return kept or [start(scrap.default(need), scrap.short_probability(need, scrap.default(need)))]
