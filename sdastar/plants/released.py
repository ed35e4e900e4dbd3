"""The released plan as a problem's `previous`, which knows only what is left of each lot."""

from sdastar.plants import lots, routings
from sdastar.plants.book import Book
from sdastar.plants.journal import Data


def previous_plan(book: Book) -> Data:
    release = book.state.release
    assert release
    starts = {
        name: book.start_quantity(name) or units
        for name in release.plan["start_quantities"]
        if name in book.routings and (units := book.released_start(name))
    }
    sizes, names = _lots_left(book)

    def renamed(lists: dict[str, list[str]]) -> dict[str, list[str]]:
        return {key: [n for it in ids if (n := names.get(it, it))] for key, ids in lists.items()}

    plan = {"sequences": renamed(_sequences(book)), "start_quantities": starts}
    more = {"tools": renamed(_tool_lists(book)), "lots": sizes}
    return plan | {key: part for key, part in more.items() if part}


def _sequences(book: Book) -> dict[str, list[str]]:
    """A problem can fix only an order's first lot, so running lots also go first in the lists."""
    assert book.state.release
    sequences: dict[str, list[str]] = book.state.release.plan["sequences"]
    first = {m: [it.id] for m, it in book.at_work.items() if it.lot and it.id in book.items}
    if not first:
        return sequences
    running = {name for [name] in first.values()}
    return {
        machine: first.get(machine, [])
        + [n for n in sequences.get(machine, ()) if n not in running]
        for machine in sequences | first
    }


def _tool_lists(book: Book) -> dict[str, list[str]]:
    """What is running has its tool now, whatever its turn was."""
    assert book.state.release
    lists, running = (
        book.state.release.plan.get("tools", {}),
        {it.id for it in book.at_work.values()},
    )
    return {tool: sorted(ids, key=lambda name: name not in running) for tool, ids in lists.items()}


def _lots_left(book: Book) -> tuple[dict[str, list[float]], dict[str, str | None]]:
    """The sizes, and the new name for each that the plan gave to a lot. None for a finished one."""
    assert book.state.release
    sizes: dict[str, list[float]] = {}
    names: dict[str, str | None] = {}
    for order, own in book.lots.items():
        whole = book.routings[order]
        for number in range(1, len(book.state.release.plan["lots"][order]) + 1):
            names |= dict.fromkeys(routings.plan_id(order, it.name, number) for it in whole)
        left = [routing[-1].left for routing in own]
        # All progress belongs to the first lot, which so takes over what later ones have begun.
        begun = book.to_start(order) - book.left(whole[0])
        taken = lots.shared_out(begun - sum(left[:1]), left[1:])
        left = [a - b for a, b in zip(left, [-sum(taken), *taken], strict=False)]
        kept = [
            (own, round(units, 9)) for own, units in zip(own, left, strict=True) if units > 1e-9
        ]
        for number, (routing, _) in enumerate(kept, 1):
            lot = number if len(kept) > 1 else None
            names |= {it.id: routings.plan_id(order, it.name, lot) for it in routing}
        if len(kept) > 1:
            sizes[order] = [units for _, units in kept]
    return sizes, names
