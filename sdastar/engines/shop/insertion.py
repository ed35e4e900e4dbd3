"""Chooses a place for a node by mean times, and for a whole order node by node."""

import math
from typing import NamedTuple

from sdastar.engines.shared.randomness import below, exponential, uniform
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.edits import (
    comes_from_elsewhere,
    give_tool,
    is_listed,
    put_in,
    setup_between,
    touch,
)
from sdastar.kernels.jit import Record, as_int, helper, kernel

# A node is tried on no more machines than this, each time.
_MOST_MODES = 16


class Manner(NamedTuple):
    """A place scores the time until the node ends there, and on top of that:

    `courtesy` × how far it pushes the next nodes back, `thrift` × the machine time that it takes
    with the setups that it adds, and at random about `noise` × its run.
    """

    courtesy: float
    thrift: float
    noise: float


@helper
def any_manner(schedule: Schedule) -> Manner:
    random = schedule.random
    return Manner(
        0.15 * 60.0 ** uniform(random), 2 * uniform(random) ** 2, 0.5 * uniform(random) ** 2
    )


@helper
def mean_start(shop: Shop, link: Record) -> float:
    """In working time."""
    return float(link.end - shop.modes[link.mode].mean * link.scale)


@helper
def mean_arrival(shop: Shop, schedule: Schedule, number: int) -> float:
    """The clock time at which the node's parts have come."""
    node = shop.nodes[number]
    is_first = number == shop.orders[node.order].first_node
    arrival = float(shop.orders[node.order].release) if is_first else 0.0
    for index in range(node.first_source, node.end_source):
        source, link = shop.nodes[shop.neighbours[index]], schedule.links[shop.neighbours[index]]
        if link.is_idle:
            continue
        end = float(link.end)
        if source.head >= 0:
            end -= (1 - min(source.head * link.shrunk, 1)) * shop.modes[link.mode].mean * link.scale
        arrival = max(arrival, mean_to_clock(shop.closures[link.calendar], end) + source.mean_delay)
    return arrival


@helper
def tool_machine(shop: Shop, schedule: Schedule, number: int) -> int:
    """The machine on which another node that needs its tool stands, or -1."""
    other = shop.nodes[number].next_with_tool
    while other != number and not is_listed(schedule, other):
        other = shop.nodes[other].next_with_tool
    return -1 if other == number else as_int(schedule.links[other].machine)


@helper
def first_place(shop: Shop, schedule: Schedule, machine: int, ready: float) -> int:
    """The last node of the machine that ends by this working time, or else its front."""
    links, before = schedule.links, as_int(shop.fronts[machine])
    while links[before].after < shop.size and links[links[before].after].end <= ready:
        before = as_int(links[before].after)
        schedule.status[0].work += 4
    return before


@helper
def _tool_place(shop: Shop, schedule: Schedule, before: int, machine: int, clock: float) -> int:
    """From `before` on in a tool's list, the last use that is half over by this time. It does not
    pass a use on this machine."""
    links = schedule.links
    while links[before].tool_after < shop.size:
        other = links[links[before].tool_after]
        middle = (mean_start(shop, other) + other.end) / 2
        if other.machine == machine or mean_to_clock(shop.closures[other.calendar], middle) > clock:
            break
        before = as_int(links[before].tool_after)
        schedule.status[0].work += 15
    return before


@helper
def _last_use(shop: Shop, schedule: Schedule, number: int, machine: int, place: int) -> int:
    """In the list of the node's tool, the last that it must follow if it is on this machine and at
    this place of the sequence."""
    found = as_int(shop.nodes[number].tool)
    other = as_int(schedule.links[found].tool_after)
    found = other if shop.nodes[other].is_running else found
    while other < shop.size and schedule.position[other] <= place:
        found = other if schedule.links[other].machine == machine else found
        other = as_int(schedule.links[other].tool_after)
    return found


@kernel
def place(
    shop: Shop, schedule: Schedule, number: int, mode: int, before: int, patience: float
) -> bool:
    """As `put_in`. A node that needs a moving tool gets it when its turn has about come, or with
    the chance `patience` after each further use on another machine."""
    if not put_in(shop, schedule, number, mode, before):
        return False
    if not shop.nodes[number].tool:
        return True
    link = schedule.links[number]
    closures = shop.closures[link.calendar]
    start = mean_to_working(closures, mean_arrival(shop, schedule, number))
    start = max(start, float(schedule.links[before].end + link.setup_mean))
    link.end = start + shop.modes[mode].mean * link.scale
    last = _last_use(shop, schedule, number, link.machine, schedule.position[number])
    last = _tool_place(shop, schedule, last, link.machine, mean_to_clock(closures, start))
    while uniform(schedule.random) < patience and schedule.links[last].tool_after < shop.size:
        if schedule.links[schedule.links[last].tool_after].machine == link.machine:
            break
        last = as_int(schedule.links[last].tool_after)
    return give_tool(shop, schedule, number, last)


@helper
def _with_tool(
    shop: Shop, schedule: Schedule, number: int, mode: Record, before: int, ready: float
) -> tuple[float, bool, float]:
    """Behind `before`: when the node has its machine and its tool, whether that has to move, and
    by when it must end so as not to hold up another machine. These are working times."""
    links, closures, free = schedule.links, shop.closures[mode.calendar], schedule.links[before].end
    last = _last_use(shop, schedule, number, mode.machine, schedule.position[before])
    last = _tool_place(
        shop, schedule, last, mode.machine, mean_to_clock(closures, max(ready, free))
    )
    there, due, move = float(free), math.inf, shop.nodes[number].mean_move
    moves = comes_from_elsewhere(shop, links[last], mode.machine)
    if moves:
        left = mean_to_clock(shop.closures[links[last].calendar], float(links[last].end))
        there = max(there, mean_to_working(closures, left + move))
    following = links[links[last].tool_after]
    if links[last].tool_after < shop.size and following.machine != mode.machine:
        needed = mean_start(shop, following) - following.setup_mean
        needed = mean_to_clock(shop.closures[following.calendar], needed)
        due = mean_to_working(closures, needed - move)
    schedule.status[0].work += 60
    return there, moves, due


@helper
def _best_on(
    shop: Shop,
    schedule: Schedule,
    number: int,
    mode: Record,
    ready: float,
    manner: Manner,
    least: float,
) -> tuple[float, int, float]:
    """The best score on the mode's machine if under `least`, the node before, and the end there."""
    links, best, best_end = schedule.links, -1, 0.0
    before = first_place(shop, schedule, mode.machine, ready)
    run = mode.mean * (1 + mode.growth * links[number].more)
    while links[before].end + run - ready < least:
        link = links[before]
        there, moves, due = float(link.end), False, math.inf
        if shop.nodes[number].tool:
            there, moves, due = _with_tool(shop, schedule, number, mode, before, ready)
        _, setup, _ = setup_between(shop, shop.modes[link.mode], mode, moves)
        end = max(ready, there + setup) + run
        score, taken = end - ready + manner.courtesy * max(end - due, 0.0), setup + run
        if link.after < shop.size:
            following = links[link.after]
            _, setup, _ = setup_between(
                shop, mode, shop.modes[following.mode], following.tool_moves
            )
            score += manner.courtesy * max(end + setup - mean_start(shop, following), 0.0)
            taken += setup - following.setup_mean
        score += manner.thrift * taken + manner.noise * run * exponential(schedule.random)
        schedule.status[0].work += 50
        if score < least:
            least, best, best_end = score, before, end
        if link.after >= shop.size:
            break
        before = as_int(link.after)
    return least, best, best_end


@kernel
def insert(
    shop: Shop, schedule: Schedule, number: int, not_before: float, manner: Manner, avoid: int
) -> bool:
    """Puts a node that is in no list in its best place, but not on the machine `avoid`."""
    node, only = shop.nodes[number], tool_machine(shop, schedule, number)
    arrival, count = (
        max(not_before, mean_arrival(shop, schedule, number)),
        node.end_mode - node.first_mode,
    )
    least, chosen, before, end, turn = math.inf, -1, -1, 0.0, below(schedule.random, as_int(count))
    for tried in range(count if only >= 0 else min(count, _MOST_MODES)):
        index = node.first_mode + (turn + tried) % as_int(count)
        mode = shop.modes[index]
        if mode.machine == avoid or (only >= 0 and mode.machine != only):
            continue
        ready = mean_to_working(shop.closures[mode.calendar], arrival)
        least, found, found_end = _best_on(shop, schedule, number, mode, ready, manner, least)
        if found >= 0:
            chosen, before, end = index, found, found_end
    if chosen < 0 or not place(shop, schedule, number, chosen, before, manner.noise):
        return False
    schedule.links[number].end = end
    return True


@kernel
def insert_order(
    shop: Shop, schedule: Schedule, order: int, not_before: float, manner: Manner
) -> bool:
    """Puts in all of its nodes that are in no list, none of them before this clock time."""
    for number in range(as_int(shop.orders[order].first_node), as_int(shop.orders[order].end_node)):
        link = schedule.links[number]
        if link.is_idle:
            continue
        if link.machine == len(shop.fronts):
            touch(schedule, number).end = (
                mean_arrival(shop, schedule, number) + shop.modes[link.mode].mean * link.scale
            )
        elif not (
            is_listed(schedule, number) or insert(shop, schedule, number, not_before, manner, -1)
        ):
            return False
    return True
