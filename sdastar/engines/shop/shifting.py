"""The simplest move, along one list, and what the other moves share with it."""

from sdastar.engines.shared.randomness import exponential
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.edits import take_out
from sdastar.engines.shop.insertion import (
    place,
)
from sdastar.kernels.jit import as_int, helper, kernel

# The chance that a node lets another machine have their tool first, though it could start sooner.
PATIENCE = 0.15


@helper
def some_steps(schedule: Schedule) -> int:
    """Mostly 1."""
    return 1 + int(0.9 * exponential(schedule.random))


@kernel
def shift(shop: Shop, schedule: Schedule, number: int, steps: int) -> bool:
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
    return place(shop, schedule, number, as_int(link.mode), before, PATIENCE)


@helper
def mode_on(shop: Shop, number: int, machine: int) -> int:
    for mode in range(as_int(shop.nodes[number].first_mode), as_int(shop.nodes[number].end_mode)):
        if shop.modes[mode].machine == machine:
            return mode
    return -1
