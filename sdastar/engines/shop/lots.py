"""The moves that split an order into lots, join them again, and shift units between them."""

import math

from sdastar.engines.shared.randomness import below, uniform
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock
from sdastar.engines.shop.edits import set_more, take_out, touch
from sdastar.engines.shop.insertion import any_manner, insert_order
from sdastar.kernels.jit import as_int, helper, kernel

# Fewer units than this share of the order are rounding.
ROUNDING = 1e-10


@helper
def _size(shop: Shop, schedule: Schedule, lot: int) -> float:
    return float(shop.orders[lot].units + schedule.links[shop.orders[lot].first_node].more)


@helper
def _spare_steps(shop: Shop, schedule: Schedule, lot: int, kept: float) -> int:
    """By how many steps the lot can shrink, if it keeps at least so many units."""
    order = shop.orders[lot]
    spare = float((_size(shop, schedule, lot) - kept + ROUNDING * order.units) / order.step)
    return math.floor(spare)


@kernel
def _resize(shop: Shop, schedule: Schedule, lot: int, size: float) -> None:
    """Nodes that are left without units leave their lists. Those that get some are not put in."""
    order = shop.orders[lot]
    for number in range(as_int(order.first_node), as_int(order.end_node)):
        link, units = touch(schedule, number), size - shop.passed[number]
        link.end -= shop.modes[link.mode].mean * link.scale
        set_more(shop, schedule, number, size - order.units)
        link.end += shop.modes[link.mode].mean * link.scale
        link.is_idle = units <= ROUNDING * order.units
        if link.is_idle:
            take_out(shop, schedule, number)
        else:
            link.shrunk = (order.units - shop.passed[number]) / units


@helper
def _fellow(shop: Shop, schedule: Schedule, lot: int, idle: bool) -> int:
    """Another lot of the same order, or -1: the first that is idle, or any that is not."""
    first, count = as_int(shop.orders[lot].first_lot), as_int(shop.orders[lot].end_lot)
    count -= first
    turn = 0 if idle or not count else below(schedule.random, count)
    for tried in range(count):
        other = first + (turn + tried) % count
        if other != lot and schedule.links[shop.orders[other].end_node - 1].is_idle == idle:
            return other
    return -1


@kernel
def split(shop: Shop, schedule: Schedule, number: int, behind: int) -> bool:
    """Some of the node's lot become a new one: as soon as can be, or else behind another node."""
    lot, random = as_int(shop.nodes[number].order), schedule.random
    new = _fellow(shop, schedule, lot, True)
    if new < 0:
        return False
    step, least = shop.orders[lot].step, shop.orders[new].least
    spare = _spare_steps(shop, schedule, lot, shop.orders[lot].least + least)
    if spare < 0:
        return False
    # Either lot is often as small as it may be.
    size, not_before = (
        least + step * min(max(below(random, 2 * spare + 1) - spare // 2, 0), spare),
        0.0,
    )
    if behind != number:
        link = schedule.links[behind]
        not_before = mean_to_clock(shop.closures[link.calendar], float(link.end))
        not_before *= 1 + 2 * max(2 * uniform(random) - 1, 0.0) ** 2
    _resize(shop, schedule, lot, _size(shop, schedule, lot) - size)
    _resize(shop, schedule, new, size)
    return insert_order(shop, schedule, new, not_before, any_manner(schedule))


@kernel
def shift_units(shop: Shop, schedule: Schedule, number: int, all_units: bool) -> bool:
    """From the node's lot to another of its order, or the other way."""
    lot, random = as_int(shop.nodes[number].order), schedule.random
    other = _fellow(shop, schedule, lot, False)
    if other < 0:
        return False
    if uniform(random) < 0.4 or (all_units and shop.orders[lot].is_pinned):
        lot, other = other, lot
    order, size = shop.orders[lot], _size(shop, schedule, lot)
    if all_units:
        units = 0.0 if order.is_pinned else size
    else:
        wanted = math.ceil(size / order.step * 200.0 ** -uniform(random))
        units = order.step * min(wanted, _spare_steps(shop, schedule, lot, order.least))
    if units <= 0:
        return False
    _resize(shop, schedule, lot, size - units)
    _resize(shop, schedule, other, _size(shop, schedule, other) + units)
    return insert_order(shop, schedule, other, 0.0, any_manner(schedule))
