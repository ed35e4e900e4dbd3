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
        order = shop.orders[other]
        is_idle = schedule.links[order.end_node - 1].is_idle and not order.is_pinned
        if other != lot and is_idle == idle:
            return other
    return -1


@kernel
def _level(shop: Shop, schedule: Schedule, lot: int) -> None:
    """Shifts units from the lot that ends last to the one that ends first, again and again.

    Where lots run side by side, no change to two of them alone completes their order any sooner.
    """
    links, orders = schedule.links, shop.orders
    first, end = as_int(orders[lot].first_lot), as_int(orders[lot].end_lot)
    for _ in range(3 * (end - first)):
        early = late = lot
        for other in range(first, end):
            link = links[orders[other].end_node - 1]
            if not link.is_idle:
                early = other if link.end < links[orders[early].end_node - 1].end else early
                late = other if link.end > links[orders[late].end_node - 1].end else late
        one, two = links[orders[early].end_node - 1], links[orders[late].end_node - 1]
        modes, step = (shop.modes[one.mode], shop.modes[two.mode]), orders[lot].step
        per_step = step * (modes[0].mean * modes[0].growth + modes[1].mean * modes[1].growth)
        spare = _spare_steps(shop, schedule, late, orders[late].least)
        steps = math.floor(min((two.end - one.end) / (per_step + 1e-30) + 0.499, spare))
        if steps <= 0 or links[orders[early].first_node].is_idle:
            return
        _resize(shop, schedule, late, _size(shop, schedule, late) - steps * step)
        _resize(shop, schedule, early, _size(shop, schedule, early) + steps * step)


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
    if not insert_order(shop, schedule, new, not_before, any_manner(schedule)):
        return False
    if behind == number and uniform(random) < 0.5:
        _level(shop, schedule, new)
    return True


@kernel
def shift_units(shop: Shop, schedule: Schedule, number: int, all_units: bool) -> bool:
    """From the node's lot to another of its order, or the other way."""
    lot, random = as_int(shop.nodes[number].order), schedule.random
    other = _fellow(shop, schedule, lot, False)
    if other < 0:
        return False
    if not all_units and uniform(random) < 0.2:
        _level(shop, schedule, lot)
        return True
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
    if not insert_order(shop, schedule, other, 0.0, any_manner(schedule)):
        return False
    if all_units and uniform(random) < 0.3:
        _level(shop, schedule, other)
    return True
