"""The moves that save setups: of whole campaigns, and of tools."""

from sdastar.engines.shared.randomness import below, uniform
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.edits import give_tool, setup_between, take_out, take_tool_from
from sdastar.engines.shop.insertion import (
    first_place,
    place,
)
from sdastar.engines.shop.shifting import PATIENCE, mode_on, shift, some_steps
from sdastar.kernels.jit import as_int, helper, kernel

# A node looks so many places along its machine for one to join.
_FURTHEST = 16


@helper
def _follows_cheaply(shop: Shop, schedule: Schedule, first: int, second: int) -> bool:
    """Whether the setup between two nodes of one machine is far less than the second's own."""
    old, new = shop.modes[schedule.links[first].mode], shop.modes[schedule.links[second].mode]
    _, time, cost = setup_between(shop, old, new, False)
    is_alike = old.state == new.state or (new.tool and old.tool == new.tool)
    return bool(is_alike or time < new.setup_mean / 2 or cost < new.setup_cost / 2)


@helper
def join(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Next to the nearest node in one direction with which it needs little setup."""
    links, step = schedule.links, 1 - 2 * below(schedule.random, 2)
    other, skipped = number, below(schedule.random, 4) == 0
    for steps in range(1, _FURTHEST):
        other = as_int(links[other].after if step > 0 else links[other].before)
        if other >= shop.size:
            break
        if steps > 1 and _follows_cheaply(shop, schedule, other, number):
            if not skipped:
                return shift(shop, schedule, number, step * (steps - below(schedule.random, 2)))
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
        mode = mode_on(shop, first, machine)
        if mode < 0 or (node.next_with_tool != first and links[first].machine != machine):
            return False
        take_out(shop, schedule, first)
        if not place(shop, schedule, first, mode, before, PATIENCE):
            return False
        if first == last:
            return True
        before, first = first, following


@helper
def relocate(shop: Shop, schedule: Schedule, number: int) -> bool:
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
        last, other_last = _as_long(shop, schedule, last, other_last, some_steps(schedule))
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
def advance_campaign(shop: Shop, schedule: Schedule, number: int) -> bool:
    """Its campaign changes places with the one before."""
    links, first = schedule.links, _first_of_campaign(shop, schedule, number)
    before = as_int(links[first].before)
    if not shop.nodes[number].is_free or not shop.nodes[before].is_free:
        return False
    before = as_int(links[_first_of_campaign(shop, schedule, before)].before)
    return _carry(shop, schedule, first, _last_of_campaign(shop, schedule, number), before)


@helper
def take_tool(shop: Shop, schedule: Schedule, number: int) -> bool:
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
