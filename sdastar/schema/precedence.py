"""What must wait for what: routings, components and the machines' lists. Cycles are refused."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sdastar.schema.assignment import Assignment
from sdastar.schema.base import Flaw, Place, quoted
from sdastar.schema.lots import Lots

_MOST_NAMED = 12


class Cycle(Exception):
    """Each of the `members` waits for the next, and the last for the first."""

    def __init__(self, members: list[int]) -> None:
        super().__init__(members)
        self.members = members


def in_order(waits_for: Sequence[Sequence[int]]) -> list[int]:
    """All numbers, each after those that it waits for. Raises `Cycle`."""
    followers: list[list[int]] = [[] for _ in waits_for]
    for number, earlier in enumerate(waits_for):
        for each in earlier:
            followers[each].append(number)
    waiting = [len(earlier) for earlier in waits_for]
    ordered = [number for number, count in enumerate(waiting) if not count]
    for number in ordered:
        for follower in followers[number]:
            waiting[follower] -= 1
            if not waiting[follower]:
                ordered.append(follower)
    if len(ordered) == len(waiting):
        return ordered
    path: dict[int, int] = {}
    number = next(number for number, count in enumerate(waiting) if count)
    while number not in path:
        path[number] = len(path)
        number = next(each for each in waits_for[number] if waiting[each])
    raise Cycle(list(path)[path[number] :])


def parts_from(assigned: Assignment) -> list[list[int]]:
    """For each operation, those that its parts come from."""
    sources = [[number - 1] for number in range(len(assigned.entries))]
    for number, order in enumerate(assigned.problem.orders):
        # An order with nothing left to make is complete at time 0, and waits for nothing.
        names = order.after if _has_work(assigned, number) else ()
        components = dict.fromkeys(assigned.order_numbers[name] for name in names)
        live = (each for each in components if _has_work(assigned, each))
        sources[assigned.routings[number].start] = [assigned.routings[each][-1] for each in live]
    return sources


def _has_work(assigned: Assignment, order: int) -> bool:
    """With scrap, that may depend on the plan's start quantity, and it is taken to have some."""
    product = assigned.products[assigned.problem.orders[order].product]
    if product.may_end_short:
        return assigned.needs[order] > 0
    return assigned.units(assigned.routings[order][-1]) > 0


def with_lists(sources: list[list[int]], lists: Iterable[Sequence[int]]) -> list[list[int]]:
    """What each operation waits for, once the machines keep to these lists."""
    waits_for = list(sources)
    for sequence in lists:
        for earlier, later in itertools.pairwise(sequence):
            waits_for[later] = [*waits_for[later], earlier]
    return waits_for


def of_plan(lots: Lots, sources: list[list[int]], lists: Iterable[Sequence[int]]) -> list[int]:
    """A plan's operations, each after those that it waits for. Raises `Cycle`.

    `sources` is the problem's `parts_from`, and `lists` are those of the machines and the tools.
    """
    if not lots.sizes:
        return in_order(with_lists(sources, lists))
    numbers, index = lots.numbers, {number: n for n, number in enumerate(lots.numbers)}
    parts = [[index[each] for each in lots.parts_from(number, sources)] for number in numbers]
    try:
        ordered = in_order(with_lists(parts, ([index[n] for n in each] for each in lists)))
    except Cycle as cycle:
        raise Cycle([numbers[n] for n in cycle.members]) from None
    return [numbers[n] for n in ordered]


def flaws(assigned: Assignment) -> Iterator[Flaw]:
    """Components that wait for each other, and fixed operations that no plan can keep."""
    if not assigned.is_shop:
        return
    orders, numbers = assigned.problem.orders, assigned.order_numbers
    try:
        in_order([[numbers[name] for name in order.after] for order in orders])
    except Cycle as cycle:
        detail = (
            f"These orders wait for each other: {_circle([orders[n].id for n in cycle.members])}."
        )
        yield Flaw(("orders", cycle.members[0], "after"), "cycle", detail)
        return
    for flaw in list_flaws(assigned, Lots(assigned, {}, {}), assigned.fixed, ("machines",)):
        yield flaw
        return
    yield from _blocked(assigned)


def list_flaws(
    assigned: Assignment, lots: Lots, lists: list[list[int]], place: Place
) -> Iterator[Flaw]:
    try:
        of_plan(lots, parts_from(assigned), lists)
    except Cycle as cycle:
        circle = _circle([lots.name(number) for number in cycle.members])
        whose = "tools'" if place[-1] == "tools" else "machines'"
        yield Flaw(place, "cycle", f"The {whose} lists and the routings form a cycle: {circle}.")


def _circle(names: list[str]) -> str:
    shown = [quoted(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED} more")
    return f"{shown[0]} waits for " + ", which waits for ".join([*shown[1:], shown[0]])


def _blocked(assigned: Assignment) -> Iterator[Flaw]:
    """A fixed operation may need parts from one that can only go behind it."""
    if not assigned.fixed_on:
        return
    waits_for = with_lists(parts_from(assigned), assigned.fixed)
    # A free operation can run once any one of its machines has done its fixed ones.
    free = [
        n for n in range(len(waits_for)) if n not in assigned.fixed_on and assigned.is_listed(n)
    ]
    held = {n for n in free if all(assigned.fixed[machine] for machine in assigned.allowed[n])}
    waiting = [len(earlier) + (number in held) for number, earlier in enumerate(waits_for)]
    followers, frees = defaultdict(list), defaultdict(list)
    for number, earlier in enumerate(waits_for):
        for each in earlier:
            followers[each].append(number)
        for machine in assigned.allowed[number] if number in held else ():
            frees[assigned.fixed[machine][-1]].append(number)
    done = [number for number, count in enumerate(waiting) if not count]
    for number in done:
        freed = [each for each in frees[number] if each in held]
        held.difference_update(freed)
        for follower in (*followers[number], *freed):
            waiting[follower] -= 1
            if not waiting[follower]:
                done.append(follower)
    if stuck := [number for number in assigned.fixed_on if waiting[number]]:
        source = stuck[0]
        while earlier := [each for each in waits_for[source] if waiting[each]]:
            source = earlier[0]
        machine = assigned.fixed_on[stuck[0]]
        name = assigned.entries[stuck[0]].id
        place = "machines", machine, "fixed", assigned.problem.machines[machine].fixed.index(name)
        detail = (
            f"{quoted(name)} is fixed, but waits for {assigned.named(source)}, which can only go "
            "behind fixed work that waits in turn. Fix that one first, or free this one."
        )
        yield Flaw(place, "cycle", detail)
