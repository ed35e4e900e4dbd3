"""The moves of the search. Each edits the schedule, and says whether that gave a plan.

Most take a node from the longest path of an order in a draw where that order pays. Only a change
on such a path can lower what it pays there.
"""

from sdastar.arrays import Floats
from sdastar.engines.shared.randomness import below, exponential, uniform
from sdastar.engines.shop.arrays import DONE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.edits import give_tool, set_more, setup_between, take_out, take_tool_from
from sdastar.engines.shop.insertion import (
    any_manner,
    first_place,
    insert,
    insert_order,
    mean_start,
    place,
)
from sdastar.engines.shop.lots import shift_units, split
from sdastar.engines.shop.times import kept_row
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import as_int, helper, kernel

# The kinds of move. Those up to `CAMPAIGN` may take their node from a longest path.
ADVANCE, YIELD, SHIFT, REASSIGN, EXCHANGE, HURRY, SPLIT, RESIZE, RELOCATE = range(9)
DEFER, TRADE, JOIN, INTERRUPT, TAKE_TOOL, CAMPAIGN, RESTART, RESTORE, MERGE = range(9, 18)
# So many draws of an order are looked at to find one in which it pays.
_LOOKS = 24
# A node looks so many places along its machine for one to join.
_FURTHEST = 16
# The chance that a node lets another machine have their tool first, though it could start sooner.
_PATIENCE = 0.15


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
    return place(shop, schedule, number, as_int(link.mode), before, _PATIENCE)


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
    other_mode = _mode_on(shop, other, link.machine)
    take_out(shop, schedule, number)
    take_out(shop, schedule, other)
    if not place(shop, schedule, number, mode, before_other, _PATIENCE):
        return False
    if other_mode < 0:
        return insert(shop, schedule, other, 0.0, any_manner(schedule), -1)
    return place(shop, schedule, other, other_mode, before, _PATIENCE)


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
def _follows_cheaply(shop: Shop, schedule: Schedule, first: int, second: int) -> bool:
    """Whether the setup between two nodes of one machine is far less than the second's own."""
    old, new = shop.modes[schedule.links[first].mode], shop.modes[schedule.links[second].mode]
    _, time, cost = setup_between(shop, old, new, False)
    is_alike = old.state == new.state or (new.tool and old.tool == new.tool)
    return bool(is_alike or time < new.setup_mean / 2 or cost < new.setup_cost / 2)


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
def _first_of_campaign(shop: Shop, schedule: Schedule, number: int) -> int:
    """A campaign is a run of nodes with little setup between them."""
    while schedule.links[number].before < shop.size:
        before = as_int(schedule.links[number].before)
        if not (shop.nodes[before].is_free and _follows_cheaply(shop, schedule, before, number)):
            break
        number = before
    return number


@helper
def _last_of_campaign(shop: Shop, schedule: Schedule, number: int) -> int:
    while schedule.links[number].after < shop.size:
        after = as_int(schedule.links[number].after)
        if not _follows_cheaply(shop, schedule, number, after):
            break
        number = after
    return number


@kernel
def _carry(shop: Shop, schedule: Schedule, first: int, last: int, before: int) -> bool:
    """The nodes from `first` to `last` of one list go behind `before`, which is not among them."""
    links, machine = schedule.links, as_int(schedule.links[before].machine)
    while True:
        node, following = shop.nodes[first], as_int(links[first].after)
        mode = _mode_on(shop, first, machine)
        if mode < 0 or (node.next_with_tool != first and links[first].machine != machine):
            return False
        take_out(shop, schedule, first)
        if not place(shop, schedule, first, mode, before, _PATIENCE):
            return False
        if first == last:
            return True
        before, first = first, following


@helper
def _relocate(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Its campaign, or the rest of that, goes to another machine at about the same time. Often the
    campaign that it finds there takes its place, or several do."""
    node, links, random = shop.nodes[number], schedule.links, schedule.random
    there = shop.modes[node.first_mode + below(random, as_int(node.end_mode - node.first_mode))]
    if not node.is_free or there.machine == links[number].machine:
        return False
    first = _first_of_campaign(shop, schedule, number) if uniform(random) < 0.7 else number
    last, gap = _last_of_campaign(shop, schedule, number), as_int(links[first].before)
    around = links[gap].end + (links[last].end - links[gap].end) * (2.5 * uniform(random) - 1)
    around = mean_to_clock(shop.closures[links[first].calendar], around)
    around = mean_to_working(shop.closures[there.calendar], around)
    before = first_place(shop, schedule, there.machine, around)
    other = as_int(links[before].after)
    if other >= shop.size:
        return _carry(shop, schedule, first, last, before)
    other = _first_of_campaign(shop, schedule, other)
    other_last, chance = _last_of_campaign(shop, schedule, other), uniform(random)
    if chance < 0.5:
        last, other_last = _as_long(shop, schedule, last, other_last, _steps(schedule))
    if not _carry(shop, schedule, first, last, as_int(links[other].before)):
        return False
    return chance > 0.7 or _carry(shop, schedule, other, other_last, gap)


@helper
def _as_long(shop: Shop, schedule: Schedule, one: int, other: int, steps: int) -> tuple[int, int]:
    """The ends of two stretches, once the shorter has taken a further campaign so many times."""
    links = schedule.links
    for _ in range(steps**2):
        if links[one].end < links[other].end and links[one].after < shop.size:
            one = _last_of_campaign(shop, schedule, as_int(links[one].after))
        elif links[other].after < shop.size:
            other = _last_of_campaign(shop, schedule, as_int(links[other].after))
    return one, other


@helper
def _take_tool(shop: Shop, schedule: Schedule, number: int) -> bool:
    """It gets its tool before the other machine that has it now."""
    link = schedule.links[number]
    if (
        not link.tool_moves
        or link.tool_before >= shop.size
        or shop.nodes[link.tool_before].is_running
    ):
        return False
    before = as_int(schedule.links[link.tool_before].tool_before)
    take_tool_from(shop, schedule, number)
    return give_tool(shop, schedule, number, before)


@helper
def _campaign(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Its campaign changes places with the one before."""
    links, first = schedule.links, _first_of_campaign(shop, schedule, number)
    before = as_int(links[first].before)
    if not shop.nodes[number].is_free or not shop.nodes[before].is_free:
        return False
    before = as_int(links[_first_of_campaign(shop, schedule, before)].before)
    return _carry(shop, schedule, first, _last_of_campaign(shop, schedule, number), before)


@helper
def _restart(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Another start quantity for its order."""
    order, steps = shop.orders[shop.nodes[number].order], _steps(schedule)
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
    mode, before = _mode_on(shop, number, node.old_machine), as_int(node.old_before)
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
    return place(shop, schedule, number, mode, before, _PATIENCE)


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
    elif kind == RELOCATE:
        made = _relocate(shop, schedule, number)
    elif kind == TAKE_TOOL:
        made = _take_tool(shop, schedule, number)
    elif kind in (SPLIT, INTERRUPT):
        made = split(shop, schedule, number if kind == SPLIT else blocker, number)
    elif kind in (RESIZE, MERGE):
        made = shift_units(shop, schedule, number, kind == MERGE)
    elif kind == RESTART:
        made = _restart(shop, schedule, number)
    else:
        made = _restore(shop, schedule, number)
    return made
