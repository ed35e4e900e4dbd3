"""Orders that are made in several lots: the numbers, names and units of their operations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from sdastar.schema.base import Flaw, Place, plan_id, quoted
from sdastar.schema.routings import Routings
from sdastar.schema.units import less

# Lots that a caller has rounded still add up, and are whole batches, within this share.
ROUNDING = 1e-9


class Lots:
    """The operations of a plan. `sizes` has the lots of each split order, and `starts` any start
    quantities.

    In a problem of N operations, lot k of operation n has the number n + k × N. So the first lot
    keeps the operation's own number, and with it its progress and its place among the fixed ones.
    """

    def __init__(
        self, routings: Routings, sizes: Mapping[int, Sequence[float]], starts: Mapping[int, int]
    ) -> None:
        self._routings, self.sizes, self._starts = routings, sizes, starts
        self._count = len(routings.entries)

    @cached_property
    def numbers(self) -> list[int]:
        """All first lots, and then the later ones."""
        later = (
            operation + lot * self._count
            for order, sizes in self.sizes.items()
            for lot in range(1, len(sizes))
            for operation in self._routings.routings[order]
        )
        return [*range(self._count), *later]

    def of(self, operation: int) -> range:
        """The numbers of all its lots."""
        lots = len(self.sizes.get(self._routings.entries[operation].order, ())) or 1
        return range(operation, operation + lots * self._count, self._count)

    def label(self, number: int) -> int | None:
        """Its lot as a caller counts it. None if its order is not split."""
        lot, operation = divmod(number, self._count)
        return lot + 1 if self._routings.entries[operation].order in self.sizes else None

    def name(self, number: int) -> str:
        entry = self._routings.entries[number % self._count]
        if entry.order not in self.sizes:
            return entry.id
        order = self._routings.problem.orders[entry.order]
        return plan_id(order.id, entry.step.id if entry.step else None, self.label(number))

    def units(self, number: int) -> float:
        lot, operation = divmod(number, self._count)
        entry = self._routings.entries[operation]
        if sizes := self.sizes.get(entry.order):
            return less(sizes[lot], 0.0 if lot else entry.passed)
        return self._routings.units(operation, self._starts.get(entry.order))

    def is_listed(self, number: int) -> bool:
        """Whether it stands in a machine's list. An order without a routing always does."""
        entry = self._routings.entries[number % self._count]
        return not entry.step or (not entry.outside and self.units(number) > 0)

    def parts_from(self, number: int, unsplit: Sequence[Sequence[int]]) -> list[int]:
        """Those that its parts come from, given the same for each operation of the problem."""
        operation = number % self._count
        if operation != self._routings.routings[self._routings.entries[operation].order].start:
            return [number - 1]
        return [each for source in unsplit[operation] for each in self.of(source)]


def least_first_lot(routings: Routings, order: int) -> float:
    """It has the order's progress. What is completed was part of it, and counts to its size."""
    passed = routings.entries[routings.routings[order].start].passed
    return max(passed, routings.min_lots[order] - routings.problem.orders[order].completed)


def flaws(routings: Routings, order: int, sizes: Sequence[float], place: Place) -> Iterator[Flaw]:
    given, total = routings.problem.orders[order], routings.total(order)
    name, batch = f"order {quoted(given.id)}", routings.products[given.product].batch_size
    if order not in routings.min_lots:
        yield Flaw(place, "invalid_value", f"There is no min_lot for {name}, so it is one lot.")
        return
    if not math.isclose(sum(sizes), total, rel_tol=ROUNDING):
        detail = f"The lots add up to {sum(sizes):,.10g}, but {name} has {total:,.10g} to make."
        yield Flaw(place, "invalid_value", detail)
    for lot, size in enumerate(sizes if len(sizes) > 1 else ()):
        least = routings.min_lots[order] if lot else least_first_lot(routings, order)
        if size < least * (1 - ROUNDING):
            why = "its min_lot" if least <= routings.min_lots[order] else "its progress"
            detail = f"This lot of {name} needs at least {least:,.10g} units, for {why}."
            yield Flaw((*place, lot), "out_of_range", detail)
        elif batch and not math.isclose(size, round(size / batch) * batch, rel_tol=ROUNDING):
            detail = f"A lot of {name} is a whole number of batches of {batch:,.10g}."
            yield Flaw((*place, lot), "invalid_value", detail)


def fitted(routings: Routings, order: int, sizes: Sequence[float]) -> dict[int, float]:
    """An earlier plan's lots, by their old index, for what the order has to make now.

    Units that are no longer needed are taken off the first lots, which are made first. Further
    units go to the last. A lot that is then too small joins its neighbour.
    """
    total = routings.total(order)
    if not any(flaws(routings, order, sizes, ())):
        return dict(enumerate(sizes))
    left, made = {}, sum(sizes) - total
    for lot, size in enumerate(sizes):
        if rest := less(size, max(made, 0.0)):
            left[lot] = rest
        made -= size - rest
    lots = list(left) or [0]
    while order in routings.min_lots and len(lots) > 1:
        left[lots[-1]] = total - sum(left[lot] for lot in lots[:-1])
        if not (flaw := next(flaws(routings, order, [left[lot] for lot in lots], ()), None)):
            return {lot: left[lot] for lot in lots}
        wrong = min(int(flaw.place[0]), len(lots) - 2)
        left[lots[wrong]] += left[lots.pop(wrong + 1)]
    return {lots[0]: total}
