"""Chooses a place for a node by mean times, and for a whole order node by node."""

import math
from typing import NamedTuple

from sdastar.engines.shared.randomness import below, exponential
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock, mean_to_working
from sdastar.engines.shop.edits import is_listed, put_in, setup_between, touch
from sdastar.kernels.jit import Record, as_int, helper, kernel

# A node is tried on no more machines than this, each time.
_MOST_MODES = 16


class Manner(NamedTuple):
    """A place scores the time until the node ends there, and on top of that:

    `courtesy` × how far it pushes the next node back, `thrift` × the machine time that it takes
    with the setups that it adds, and at random about `noise` × its run.
    """

    courtesy: float
    thrift: float
    noise: float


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
        end = float(link.end)
        if source.head >= 0:
            end -= (1 - source.head) * shop.modes[link.mode].mean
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
def _best_on(
    shop: Shop, schedule: Schedule, mode: Record, ready: float, manner: Manner, least: float
) -> tuple[float, int, float]:
    """The best score on the mode's machine if under `least`, the node before, and the end there."""
    links, best, best_end = schedule.links, -1, 0.0
    before = first_place(shop, schedule, mode.machine, ready)
    while True:
        link = links[before]
        _, setup, _ = setup_between(shop, shop.modes[link.mode], mode)
        end = max(ready, link.end + setup) + mode.mean
        if link.end + mode.mean - ready >= least:
            break
        score, taken = end - ready, setup + mode.mean
        if link.after < shop.size:
            following = links[link.after]
            _, setup, _ = setup_between(shop, mode, shop.modes[following.mode])
            score += manner.courtesy * max(end + setup - mean_start(shop, following), 0.0)
            taken += setup - following.setup_mean
        score += manner.thrift * taken + manner.noise * mode.mean * exponential(schedule.random)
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
        least, found, found_end = _best_on(shop, schedule, mode, ready, manner, least)
        if found >= 0:
            chosen, before, end = index, found, found_end
    if chosen < 0 or not put_in(shop, schedule, number, chosen, before):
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
        if link.machine == len(shop.fronts):
            touch(schedule, number).end = (
                mean_arrival(shop, schedule, number) + shop.modes[link.mode].mean
            )
        elif not (
            is_listed(schedule, number) or insert(shop, schedule, number, not_before, manner, -1)
        ):
            return False
    return True
