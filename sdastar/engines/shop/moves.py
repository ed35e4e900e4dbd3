"""The moves of the search. Each edits the schedule, and says whether that gave a plan.

Most take a node from the longest path of an order in a draw where that order pays. Only a change
on such a path can lower what it pays there.
"""

from sdastar.arrays import Floats
from sdastar.engines.shared.randomness import below, exponential, uniform
from sdastar.engines.shop.arrays import DONE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.edits import put_in, set_start, setup_between, take_out
from sdastar.engines.shop.insertion import (
    Manner,
    first_place,
    insert,
    insert_order,
    mean_start,
)
from sdastar.engines.shop.playing import kept_row
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import as_int, helper, kernel

ADVANCE, YIELD, SHIFT, REASSIGN, EXCHANGE, HURRY, DEFER, TRADE, JOIN, CAMPAIGN, RESTART, RESTORE = (
    range(12)
)
# So many draws of an order are looked at to find one in which it pays.
_LOOKS = 24
# A node looks so many places along its machine for one to join.
_FURTHEST = 16


@helper
def _paying(shop: Shop, schedule: Schedule) -> tuple[int, int, int]:
    """An order's last node, a block and a lane, if possible such that it pays there."""
    random, number, block, lane = schedule.random, shop.size - 1, 0, 0
    for _ in range(_LOOKS if len(shop.charged) else 0):
        number = as_int(shop.charged[below(random, len(shop.charged))])
        block, lane = divmod(below(random, BLOCK * as_int(schedule.status[0].blocks)), BLOCK)
        if schedule.times[TIMES * kept_row(schedule, block, number) + PAID + lane] > 0:
            break
    return number, block, lane


@kernel
def _critical(shop: Shop, schedule: Schedule, queued: bool) -> tuple[int, int]:
    """A node on a longest path, if `queued` one that waited for its machine; and the path's end."""
    last, block, lane = _paying(shop, schedule)
    number, count = last, 0
    while number < shop.size:
        waited = schedule.waited[kept_row(schedule, block, number)] >> lane & 1
        before = as_int(schedule.links[number].before)
        schedule.spare[count] = number
        count += not queued or (not waited and before < shop.size)
        if not waited and before != len(schedule.links) - 1:
            number = before
            continue
        node, latest, number = shop.nodes[number], -1.0, shop.size
        for index in range(node.first_source, node.end_source):
            done = schedule.times[
                TIMES * kept_row(schedule, block, shop.neighbours[index]) + DONE + lane
            ]
            if done > latest:
                latest, number = done, as_int(shop.neighbours[index])
    schedule.status[0].work += 40 + 8 * count
    return as_int(schedule.spare[below(schedule.random, count)]) if count else last, last


@helper
def _manner(schedule: Schedule) -> Manner:
    random = schedule.random
    return Manner(
        0.15 * 60.0 ** uniform(random), 2 * uniform(random) ** 2, 0.5 * uniform(random) ** 2
    )


@helper
def _steps(schedule: Schedule) -> int:
    """Mostly 1."""
    return 1 + int(0.9 * exponential(schedule.random))


@kernel
def _shift(shop: Shop, schedule: Schedule, number: int, steps: int) -> bool:
    """Along its own machine's list; earlier if `steps` is negative."""
    if number >= shop.size or not shop.nodes[number].is_free:
        return False
    links, link = schedule.links, schedule.links[number]
    before, front = as_int(link.before if steps < 0 else number), shop.fronts[link.machine]
    for _ in range(abs(steps)):
        if steps < 0 and before != front:
            before = as_int(links[before].before)
        elif steps > 0 and links[before].after < shop.size:
            before = as_int(links[before].after)
    if before == number or before == link.before:
        return False
    take_out(shop, schedule, number)
    return put_in(shop, schedule, number, as_int(link.mode), before)


@helper
def _mode_on(shop: Shop, number: int, machine: int) -> int:
    for mode in range(as_int(shop.nodes[number].first_mode), as_int(shop.nodes[number].end_mode)):
        if shop.modes[mode].machine == machine:
            return mode
    return -1


@helper
def _reassign(shop: Shop, schedule: Schedule, number: int) -> bool:
    """To another machine, with all that need its tool."""
    node, old = shop.nodes[number], as_int(schedule.links[number].machine)
    if not node.is_free or node.end_mode - node.first_mode < 2:
        return False
    for putting_in in (False, True):
        other = number
        while True:
            if not putting_in:
                take_out(shop, schedule, other)
            elif not insert(shop, schedule, other, 0.0, _manner(schedule), old):
                return False
            other = as_int(shop.nodes[other].next_with_tool)
            if other == number:
                break
    return True


@helper
def _exchange(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Changes places with a node that another machine runs at about the same time."""
    node, link, random = shop.nodes[number], schedule.links[number], schedule.random
    mode = node.first_mode + below(random, as_int(node.end_mode - node.first_mode))
    there = shop.modes[mode]
    if not node.is_free or there.machine == link.machine or node.next_with_tool != number:
        return False
    around = mean_start(shop, link) + shop.modes[link.mode].mean * (3 * uniform(random) - 1)
    around = mean_to_clock(shop.closures[link.calendar], around)
    around = mean_to_working(shop.closures[there.calendar], around)
    before_other = first_place(shop, schedule, there.machine, around)
    other, before = as_int(schedule.links[before_other].after), as_int(link.before)
    if other >= shop.size or shop.nodes[other].next_with_tool != other:
        return False
    other_mode = _mode_on(shop, other, link.machine)
    take_out(shop, schedule, number)
    take_out(shop, schedule, other)
    if not put_in(shop, schedule, number, mode, before_other):
        return False
    if other_mode < 0:
        return insert(shop, schedule, other, 0.0, _manner(schedule), -1)
    return put_in(shop, schedule, other, other_mode, before)


@kernel
def take_out_from(shop: Shop, schedule: Schedule, number: int) -> None:
    """The node and the rest of its order."""
    for each in range(number, as_int(shop.orders[shop.nodes[number].order].end_node)):
        if shop.nodes[each].is_free:
            take_out(shop, schedule, each)


@helper
def _some_of(shop: Shop, schedule: Schedule, number: int) -> int:
    """A node of the same order, no later than this one: more often than not the first."""
    first = as_int(shop.orders[shop.nodes[number].order].first_node)
    return (
        first
        if uniform(schedule.random) < 0.5
        else first + below(schedule.random, number + 1 - first)
    )


@helper
def _hurry(shop: Shop, schedule: Schedule, number: int) -> bool:
    take_out_from(shop, schedule, _some_of(shop, schedule, number))
    return insert_order(shop, schedule, as_int(shop.nodes[number].order), 0.0, _manner(schedule))


@helper
def _defer(shop: Shop, schedule: Schedule, number: int) -> bool:
    """The order goes later, by anything from part of a run to the whole span of its machine."""
    number = _some_of(shop, schedule, number)
    link, random = schedule.links[number], schedule.random
    run = shop.modes[link.mode].mean + link.setup_mean
    later = mean_start(shop, link) + run * (4.0 + shop.size / len(shop.fronts)) ** uniform(random)
    later = mean_to_clock(shop.closures[link.calendar], later)
    take_out_from(shop, schedule, number)
    return insert_order(shop, schedule, as_int(shop.nodes[number].order), later, _manner(schedule))


@helper
def _trade(shop: Shop, schedule: Schedule, first: int, second: int) -> bool:
    """Takes two orders out, and lets the one of `first` choose its places before the other."""
    one, other = as_int(shop.nodes[first].order), as_int(shop.nodes[second].order)
    if one == other:
        return False
    take_out_from(shop, schedule, _some_of(shop, schedule, first))
    take_out_from(shop, schedule, _some_of(shop, schedule, second))
    if not insert_order(shop, schedule, one, 0.0, _manner(schedule)):
        return False
    return insert_order(shop, schedule, other, 0.0, _manner(schedule))


@helper
def _follows_cheaply(shop: Shop, schedule: Schedule, first: int, second: int) -> bool:
    """Whether the setup between two nodes of one machine is far less than the second's own."""
    old, new = shop.modes[schedule.links[first].mode], shop.modes[schedule.links[second].mode]
    _, time, cost = setup_between(shop, old, new)
    return bool(old.state == new.state or time < new.setup_mean / 2 or cost < new.setup_cost / 2)


@helper
def _join(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Next to the nearest node in one direction with which it needs little setup."""
    links, step = schedule.links, 1 - 2 * below(schedule.random, 2)
    other, skipped = number, below(schedule.random, 4) == 0
    for steps in range(1, _FURTHEST):
        other = as_int(links[other].after if step > 0 else links[other].before)
        if other >= shop.size:
            break
        if steps > 1 and _follows_cheaply(shop, schedule, other, number):
            if not skipped:
                return _shift(shop, schedule, number, step * (steps - below(schedule.random, 2)))
            skipped = False
    return False


@helper
def _campaign(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Its run of nodes with little setup between them changes places with the run before."""
    links, first = schedule.links, number
    while links[first].before < shop.size and _follows_cheaply(
        shop, schedule, links[first].before, first
    ):
        first = as_int(links[first].before)
    before = as_int(links[first].before)
    while before < shop.size and shop.nodes[before].is_free:
        passed, before = before, as_int(links[before].before)
        if before >= shop.size or not _follows_cheaply(shop, schedule, before, passed):
            break
    if before == links[first].before:
        return False
    while True:
        following = as_int(links[first].after)
        goes_on = following < shop.size and _follows_cheaply(shop, schedule, first, following)
        take_out(shop, schedule, first)
        if not put_in(shop, schedule, first, as_int(links[first].mode), before):
            return False
        if not goes_on:
            return True
        before, first = first, following


@helper
def _restart(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Another start quantity for its order."""
    order, steps = shop.orders[shop.nodes[number].order], _steps(schedule)
    start = schedule.links[number].start + (steps if uniform(schedule.random) < 0.5 else -steps)
    if not order.first_start <= start < order.end_start:
        return False
    for each in range(as_int(order.first_node), as_int(order.end_node)):
        set_start(shop, schedule, each, start)
    return True


@helper
def _restore(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Back behind the node that it followed in the previous plan."""
    node, links = shop.nodes[number], schedule.links
    mode, before = _mode_on(shop, number, node.old_machine), as_int(node.old_before)
    if not node.is_free or mode < 0:
        return False
    if node.next_with_tool != number and links[number].machine != node.old_machine:
        return False
    while before < shop.size and links[before].machine != node.old_machine:
        before = as_int(shop.nodes[before].old_before)
    if before >= shop.size or not shop.nodes[before].is_free:
        before = as_int(shop.fronts[node.old_machine])
    if before == links[number].before:
        return False
    take_out(shop, schedule, number)
    return put_in(shop, schedule, number, mode, before)


@kernel
def propose(shop: Shop, schedule: Schedule, odds: Floats, on_path: float) -> bool:
    """Makes a move, unless it fails. `odds` add up to 1, kind by kind."""
    random, kind = schedule.random, 0
    chance = uniform(random)
    while chance >= odds[kind]:
        kind += 1
    number = last = below(random, shop.size)
    if kind != SHIFT and kind < RESTART and uniform(random) < on_path:
        number, last = _critical(shop, schedule, kind <= YIELD or kind >= DEFER)
    before = as_int(schedule.links[number].before)
    blocker = before if before < shop.size else number
    if kind == ADVANCE:
        made = _shift(shop, schedule, number, -_steps(schedule))
    elif kind == YIELD:
        made = _shift(shop, schedule, before, 1 + _steps(schedule))
    elif kind == SHIFT:
        made = _shift(shop, schedule, number, _steps(schedule) * (1 - 2 * below(random, 2)))
    elif kind == REASSIGN:
        made = _reassign(shop, schedule, number)
    elif kind == EXCHANGE:
        made = _exchange(shop, schedule, number)
    elif kind == HURRY:
        made = _hurry(shop, schedule, last if uniform(random) < 0.5 else number)
    elif kind == DEFER:
        made = _defer(shop, schedule, blocker)
    elif kind == TRADE:
        made = _trade(shop, schedule, last if uniform(random) < 0.5 else number, blocker)
    elif kind == JOIN:
        made = _join(shop, schedule, number)
    elif kind == CAMPAIGN:
        made = _campaign(shop, schedule, number)
    elif kind == RESTART:
        made = _restart(shop, schedule, number)
    else:
        made = _restore(shop, schedule, number)
    return made
