"""The moves of the search. Each edits the schedule, and says whether that gave a plan.

Most take a node from the longest path of an order in a draw where that order pays. Only a change
on such a path can lower what it pays there.
"""

from sdastar.arrays import Floats
from sdastar.engines.shared.randomness import below, uniform
from sdastar.engines.shop.arrays import DONE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.campaigns import advance_campaign, join, relocate, take_tool
from sdastar.engines.shop.edits import set_more, take_out
from sdastar.engines.shop.insertion import (
    any_manner,
    first_place,
    insert,
    insert_order,
    mean_start,
    place,
)
from sdastar.engines.shop.lots import shift_units, split
from sdastar.engines.shop.shifting import PATIENCE, mode_on, shift, some_steps
from sdastar.engines.shop.times import kept_row
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import as_int, helper, kernel

# The kinds of move. Those up to `CAMPAIGN` may take their node from a longest path.
ADVANCE, YIELD, SHIFT, REASSIGN, EXCHANGE, HURRY, SPLIT, RESIZE, RELOCATE = range(9)
DEFER, TRADE, JOIN, INTERRUPT, TAKE_TOOL, CAMPAIGN, RESTART, RESTORE, MERGE = range(9, 18)
# So many draws of an order are looked at to find one in which it pays.
_LOOKS = 24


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


@helper
def _last_source(shop: Shop, schedule: Schedule, number: int, block: int, lane: int) -> int:
    """The node from which its last parts came in this draw, or `shop.size`."""
    node, latest, found = shop.nodes[number], -1.0, shop.size
    for index in range(node.first_source, node.end_source):
        source = as_int(shop.neighbours[index])
        done = schedule.times[TIMES * kept_row(schedule, block, source) + DONE + lane]
        if done > latest and not schedule.links[source].is_idle:
            latest, found = done, source
    return found


@kernel
def _critical(shop: Shop, schedule: Schedule, queued: bool) -> tuple[int, int]:
    """A node on a longest path, if `queued` one that waited for its machine or its tool; and the
    path's end."""
    last, block, lane = _paying(shop, schedule)
    if shop.nodes[last].joins_lots:
        last = _last_source(shop, schedule, last, block, lane)
    number, count = last, 0
    while number < shop.size:
        bits, link = (
            schedule.waited[kept_row(schedule, block, number)] >> lane,
            schedule.links[number],
        )
        waited, before = bits & 1, as_int(link.tool_before if bits >> BLOCK & 1 else link.before)
        schedule.spare[count] = number
        count += (not queued and not shop.nodes[number].joins_lots) or (
            not waited and before < shop.size
        )
        if not waited and before != len(schedule.links) - 1:
            number = before
        else:
            number = _last_source(shop, schedule, number, block, lane)
    schedule.status[0].work += 40 + 8 * count
    return as_int(schedule.spare[below(schedule.random, count)]) if count else last, last


@helper
def _any_node(shop: Shop, schedule: Schedule) -> int:
    while True:
        number = below(schedule.random, shop.size)
        if not (schedule.links[number].is_idle or shop.nodes[number].joins_lots):
            return number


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
            elif not (
                schedule.links[other].is_idle
                or insert(shop, schedule, other, 0.0, any_manner(schedule), old)
            ):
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
    other_mode = mode_on(shop, other, link.machine)
    take_out(shop, schedule, number)
    take_out(shop, schedule, other)
    if not place(shop, schedule, number, mode, before_other, PATIENCE):
        return False
    if other_mode < 0:
        return insert(shop, schedule, other, 0.0, any_manner(schedule), -1)
    return place(shop, schedule, other, other_mode, before, PATIENCE)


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
    return insert_order(shop, schedule, as_int(shop.nodes[number].order), 0.0, any_manner(schedule))


@helper
def _defer(shop: Shop, schedule: Schedule, number: int) -> bool:
    """The order goes later, by anything from part of a run to the whole span of its machine."""
    number = _some_of(shop, schedule, number)
    link, random = schedule.links[number], schedule.random
    run = shop.modes[link.mode].mean + link.setup_mean
    later = mean_start(shop, link) + run * (4.0 + shop.size / len(shop.fronts)) ** uniform(random)
    later = mean_to_clock(shop.closures[link.calendar], later)
    take_out_from(shop, schedule, number)
    return insert_order(
        shop, schedule, as_int(shop.nodes[number].order), later, any_manner(schedule)
    )


@helper
def _trade(shop: Shop, schedule: Schedule, first: int, second: int) -> bool:
    """Takes two orders out, and lets the one of `first` choose its places before the other."""
    one, other = as_int(shop.nodes[first].order), as_int(shop.nodes[second].order)
    if one == other:
        return False
    take_out_from(shop, schedule, _some_of(shop, schedule, first))
    take_out_from(shop, schedule, _some_of(shop, schedule, second))
    if not insert_order(shop, schedule, one, 0.0, any_manner(schedule)):
        return False
    return insert_order(shop, schedule, other, 0.0, any_manner(schedule))


@helper
def _restart(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Another start quantity for its order."""
    order, steps = shop.orders[shop.nodes[number].order], some_steps(schedule)
    start = schedule.links[number].start + (steps if uniform(schedule.random) < 0.5 else -steps)
    if not order.first_start <= start < order.end_start:
        return False
    for each in range(as_int(order.first_node), as_int(order.end_node)):
        set_more(shop, schedule, each, float(shop.starts[start].more))
        schedule.links[each].start = start
    return True


@helper
def _restore(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Back behind the node that it followed in the previous plan."""
    node, links = shop.nodes[number], schedule.links
    mode, before = mode_on(shop, number, node.old_machine), as_int(node.old_before)
    if not node.is_free or mode < 0:
        return False
    if node.next_with_tool != number and links[number].machine != node.old_machine:
        return False
    while before < shop.size and links[before].slot != node.old_machine:
        before = as_int(shop.nodes[before].old_before)
    if before >= shop.size or not shop.nodes[before].is_free:
        before = as_int(shop.fronts[node.old_machine])
    if before == links[number].before:
        return False
    take_out(shop, schedule, number)
    return place(shop, schedule, number, mode, before, PATIENCE)


@kernel
def propose(shop: Shop, schedule: Schedule, odds: Floats, on_path: float) -> bool:
    """Makes a move, unless it fails. `odds` add up to 1, kind by kind."""
    random, kind = schedule.random, 0
    chance = uniform(random)
    while chance >= odds[kind]:
        kind += 1
    number = last = _any_node(shop, schedule)
    if kind != SHIFT and kind < RESTART and uniform(random) < on_path:
        number, last = _critical(shop, schedule, kind <= YIELD or kind >= DEFER)
    before = as_int(schedule.links[number].before)
    blocker = before if before < shop.size else number
    if schedule.links[number].tool_moves and uniform(random) < 0.3:
        holder = as_int(schedule.links[number].tool_before)
        blocker = holder if holder < shop.size else blocker
    if kind == ADVANCE:
        made = shift(shop, schedule, number, -some_steps(schedule))
    elif kind == YIELD:
        made = shift(shop, schedule, before, 1 + some_steps(schedule))
    elif kind == SHIFT:
        made = shift(shop, schedule, number, some_steps(schedule) * (1 - 2 * below(random, 2)))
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
        made = join(shop, schedule, number)
    elif kind == CAMPAIGN:
        made = advance_campaign(shop, schedule, number)
    elif kind == RELOCATE:
        made = relocate(shop, schedule, number)
    elif kind == TAKE_TOOL:
        made = take_tool(shop, schedule, number)
    elif kind in (SPLIT, INTERRUPT):
        made = split(shop, schedule, number if kind == SPLIT else blocker, number)
    elif kind in (RESIZE, MERGE):
        made = shift_units(shop, schedule, number, kind == MERGE)
    elif kind == RESTART:
        made = _restart(shop, schedule, number)
    else:
        made = _restore(shop, schedule, number)
    return made
