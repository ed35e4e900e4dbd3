"""The lots of split orders: which one a report means, what each has left, and their sum.

The floor numbers lots as the released plan does. Every plan counts from 1 again, so a lot that is
under way when a plan is released takes its count with it to its new number.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sdastar.plants import routings, stock
from sdastar.plants.journal import Data
from sdastar.plants.routings import Operation
from sdastar.plants.state import Lot, Report, Split, State
from sdastar.schema.units import less

Routing = list[Operation]


def shared_out(units: float, rooms: Iterable[float]) -> list[float]:
    """Each room is filled before the next gets any."""
    shares = []
    for room in rooms:
        shares.append(max(min(units, room), 0.0))
        units = round(units - shares[-1], 9)
    return shares


def named(state: State, order: str, number: int, *, is_start: bool = False) -> Lot | None:
    """The lot that a report means. One that is under way still answers to its earlier number."""
    own = split.lots if (split := state.floor.splits.get(order)) else []
    found = [lot for lot in own if lot.number == number]
    if not (found and is_start):
        found += [lot for lot in own if lot.reported_as == number]
    running = _running(state, order)
    return max(found, key=lambda lot: (lot.key in running, bool(lot.reports)), default=None)


def reported(state: State, order: str, number: int, *, is_start: bool = False) -> Lot:
    """As `named`, for a report that is being taken. The floor may also split an order by itself."""
    data = state.order(order)
    made = routings.operations(state, data)[-1].passed if data else 0.0
    split = state.floor.splits.setdefault(order, Split(made))
    lot = named(state, order, number, is_start=is_start) or _added(split)
    if data and is_start and not lot.reports:  # what is made by now is not this lot's
        _settle(state, data, [other for other in split.lots if other is not lot])
    for each in split.lots:
        if each is lot or each.reported_as == number:
            each.reported_as = number if each is lot else None
    return lot


def passed(state: State, order: Data) -> dict[str, float]:
    """By operation, the units of the whole order that have passed it, by its lots' counts."""
    split = state.floor.splits[order["id"]]
    totals = {it.name: split.made_before for it in routings.operations(state, order)}
    for lot in split.lots:
        routing = routings.operations(state, order, lot)
        for it in routing:
            totals[it.name] = round(totals[it.name] + _beyond(it, routing[-1], lot), 9)
    return totals


def is_last(state: State, order: Data, lot: Lot, name: str) -> bool:
    """Whether no other lot of a plan has anything left to do at this operation."""
    others = (it for it in _with_all_counts(state, order) if it.key != lot.key and it.size)
    found = (routings.find(state, order["id"], name, other) for other in others)
    return bool(lot.size) and not any(it and it.left for it in found)


def open_lots(state: State, order: Data, to_make: float) -> list[Routing]:
    """The released plan's lots that are not finished, sized so that they make `to_make` in all."""
    lots = [lot for lot in _with_all_counts(state, order) if lot.number]
    lasts = (routings.operations(state, order, lot)[-1] for lot in lots)
    unfinished = [
        (last.lot, last.passed, last.left) for last in lasts if last.lot and not last.done
    ]
    lefts = [left for _, _, left in unfinished]
    cuts = shared_out(sum(lefts) - to_make, lefts)
    sized = [
        replace(lot, size=round(made + left - cut, 9))
        for (lot, made, left), cut in zip(unfinished, cuts, strict=True)
    ]
    sized.sort(key=lambda lot: lot.number or 0)
    if sized:
        sized[-1].size += less(to_make, sum(lefts))
    return [routings.operations(state, order, lot) for lot in sized]


def follow_release(state: State) -> None:
    """Where the new plan leaves an order whole, the floor may still finish its earlier lots."""
    assert state.release
    planned: dict[str, list[float]] = state.release.plan.get("lots", {})
    for split in state.floor.splits.values():
        split.is_planned = False
    orders = [order for name in planned if (order := state.order(name))]
    from_stock = stock.shares(state, {order["product"] for order in orders})
    for order in orders:
        name = order["id"]
        need = routings.lacking(state, order) - from_stock.get(name, 0.0)
        # The floor has gone on while the plan was worked out.
        made = shared_out(state.release.orders[name].need - need, planned[name])
        _renumber(state, order, [less(*each) for each in zip(planned[name], made, strict=True)])


def _renumber(state: State, order: Data, sizes: Sequence[float]) -> None:
    name, completed = order["id"], routings.operations(state, order)[-1].passed
    split = state.floor.splits.setdefault(name, Split(completed))
    _settle(state, order, [lot for lot in split.lots if lot.reports])
    running, free = _running(state, name), [n for n, size in enumerate(sizes, 1) if size]
    begun = [routings.operations(state, order, lot) for lot in split.lots if lot.reports]
    kept, counted = [], 0.0
    for routing in sorted(begun, key=lambda it: it[0].key not in running):
        if (lot := routing[0].lot) and not routing[-1].done:
            lot.number, lot.size = _successor(state, routing, free), 0.0
            if lot.number:
                free.remove(lot.number)
                lot.size = routing[-1].passed + sizes[lot.number - 1]
            kept.append(lot)
            counted += routing[-1].passed
    split.lots, split.is_planned, split.made_before = kept, True, less(completed, counted)
    for number in free:
        lot = _added(split)
        lot.number, lot.size = number, sizes[number - 1]


def _successor(state: State, routing: Routing, free: Sequence[int]) -> int | None:
    """The new plan's first lot on the machine that this one is on, or else its first of all."""
    assert state.release
    for it in reversed(routing):
        ids = {routings.plan_id(it.order["id"], it.name, number): number for number in free}
        for name in state.release.plan["sequences"].get(it.report.machine, ()):
            if name in ids and not it.done:
                return ids[name]
    return next(iter(free), None)


def _added(split: Split) -> Lot:
    split.lots.append(Lot(1 + max((lot.key for lot in split.lots), default=0)))
    return split.lots[-1]


def _running(state: State, order: str) -> set[int | None]:
    running = (position.running for position in state.floor.machines.values())
    return {now.lot for now in running if now and now.order == order}


def _beyond(operation: Operation, last: Operation, lot: Lot) -> float:
    """A lot's part in its order's progress. Units that are lost further on are no progress."""
    if last.done or operation is last:
        return last.passed
    if not lot.size:
        return operation.passed
    return max(lot.size if operation.done else min(operation.passed, lot.size), last.passed)


def _with_all_counts(state: State, order: Data) -> list[Lot]:
    """Copies of its lots, running ones first, which have the units that no lot's report has."""
    lots = [
        replace(lot, reports={name: replace(it) for name, it in lot.reports.items()})
        for lot in state.floor.splits[order["id"]].lots
    ]
    return _settle(state, order, lots)


def _settle(state: State, order: Data, lots: Sequence[Lot]) -> list[Lot]:
    """What was counted only for the whole order goes to these lots: running ones, then in turn."""
    running, counted = _running(state, order["id"]), passed(state, order)
    lots = sorted(lots, key=lambda lot: (lot.key not in running, lot.number or 0))
    own = [routings.operations(state, order, lot) for lot in lots]
    for index, whole in enumerate(routings.operations(state, order)):
        steps = [routing[index] for routing in own]
        shares = shared_out(whole.passed - counted[whole.name], (it.left for it in steps))
        for lot, step, share in zip(lots, steps, shares, strict=True):
            if share:
                lot.reports.setdefault(step.name, Report()).completed = step.passed + share
    return lots
