"""What the search has to place: the operations with work left, and their start quantities."""

import math
from collections import defaultdict
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.scrap import Scrap
from sdastar.engines.shared.quantities import start_quantities
from sdastar.engines.shop.parameters import ShopParameters
from sdastar.schema.units import whole_units

_QUANTITIES = 20
# Lots are whole units, unless the least is under one.
_STEPS_IN_A_SMALL_LOT = 10
# Quantities are tried until the chance of too few is under this. `solver.spares` then trims them.
_SMALL_CHANCE = 0.01


class Start(NamedTuple):
    """`units` is 0 for an order without scrap. `cost` is what it pays whenever it ships."""

    units: int = 0
    short: float = 0.0
    cost: float = 0.0


class Lot(NamedTuple):
    """One of the `most` lots that an order of so many `units` may have. See `arrays.ORDER`."""

    number: int
    most: int
    units: float
    least: float
    step: float
    is_pinned: bool


class Work(NamedTuple):
    """`units` by operation, at the first of its order's `starts`. `usual` indexes the starts.

    For a `lot`, those are the units if it were the only one. The work that joins an order's lots
    has one operation without units, whose number is negative.
    """

    order: int
    units: dict[int, float]
    starts: list[Start]
    usual: int
    lot: Lot | None = None


def work_of(instance: Instance, parameters: ShopParameters) -> list[Work]:
    """Order by order: its work, or its lots and what joins them."""
    whole = _unsplit(instance)
    nodes = sum(len(work.units) for work in whole if len(_lots(instance, work.order, 2)) > 1)
    most = min(1 + max(parameters.lot_nodes // max(nodes, 1), 1), parameters.most_lots)
    found, count = [], len(instance.operations)
    for work in whole:
        if len(lots := _lots(instance, work.order, most)) < 2:
            found.append(work)
            continue
        for lot in lots:
            own = instance.orders[work.order].operations
            first = {n: units for n in own if (units := instance.assigned.units(n))}
            later = {n + lot.number * count: lot.units for n in own}
            found.append(work._replace(units=later if lot.number else first, lot=lot))
        found.append(work._replace(units={-1 - work.order: 0.0}))
    return found


def _lots(instance: Instance, order: int, most: int) -> list[Lot]:
    """Up to `most`, or as many as the previous plan has."""
    assigned, given = instance.assigned, instance.orders[order]
    if order not in assigned.min_lots or not assigned.units(given.operations[-1]):
        return []
    units, least = assigned.total(order), assigned.min_lots[order]
    step = instance.batch[given.product] or (1.0 if least >= 1 else least / _STEPS_IN_A_SMALL_LOT)
    least = step * whole_units(least / step)
    before = instance.previous.lots.get(order, ()) if instance.previous else ()
    # Only a lot that has been begun may be smaller. A fixed operation must keep some work.
    passed = assigned.entries[given.operations[0]].passed
    fixed = [assigned.entries[n].passed + step for n in given.operations if n in assigned.fixed_on]
    first = step * whole_units(max(min([least, *before[:1]]), passed, *fixed) / step)
    count = min(1 + math.floor((units - first) / least + 1e-9), most)
    count, is_pinned = max(count, len(before)), bool(fixed or passed or first < least)
    later = [Lot(number, count, units, least, step, False) for number in range(1, count)]
    return [Lot(0, count, units, first, step, is_pinned), *later]


def _unsplit(instance: Instance) -> list[Work]:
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
