"""The loops that try moves: annealing, and the choice of the cheapest of several insertions."""

import math
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.shared.randomness import below, exponential, uniform
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.crews import Queues
from sdastar.engines.shop.edits import certain_change, keep, undo
from sdastar.engines.shop.insertion import Manner, insert_order, mean_arrival
from sdastar.engines.shop.moves import propose
from sdastar.engines.shop.playing import passes
from sdastar.kernels.jit import Records, as_int, helper, kernel

_MOVE_WORK = 250
# The block that moves are tried on first changes after so many, which keeps its times in the cache.
_MOVES_A_BLOCK = 32


class Climate(NamedTuple):
    """See `propose` for `odds` and `on_path`, and `passes` for `caution` and `hope`."""

    temperature: float
    odds: Floats
    on_path: float
    caution: float
    hope: float


@kernel
def _change(
    shop: Shop, schedule: Schedule, queues: Queues, allowed: float, caution: float, hope: float
) -> tuple[float, float]:
    """What the move changes in all, or infinity if that is too much; and the certain part of it."""
    certain = certain_change(shop, schedule)
    if schedule.status[0].first_change == shop.size:
        return math.inf, certain
    return certain + passes(shop, schedule, queues, allowed - certain, caution, hope), certain


@kernel
def anneal(
    shop: Shop, schedule: Schedule, queues: Queues, climate: Climate, work: int, best: Records
) -> None:
    """`best` takes the links of each plan that costs less than the status's `least_cost`."""
    status, moves = schedule.status[0], 0
    end = status.work + work
    while status.work < end:
        moves += 1
        if not moves % _MOVES_A_BLOCK:
            status.block = below(schedule.random, as_int(status.blocks))
        status.work += _MOVE_WORK
        change, certain = math.inf, 0.0
        if propose(shop, schedule, climate.odds, climate.on_path):
            allowed = climate.temperature * exponential(schedule.random)
            change, certain = _change(
                shop, schedule, queues, allowed, climate.caution, climate.hope
            )
        if change == math.inf:
            undo(shop, schedule)
        else:
            keep(shop, schedule, queues, certain)
        if status.cost < status.least_cost:
            status.least_cost = status.cost - 1e-7 * abs(status.cost)
            for number in range(len(best)):
                best[number] = schedule.links[number]


@helper
def _attempt(shop: Shop, schedule: Schedule, order: int, manner: Manner, wait: float) -> bool:
    """The same random state gives the same attempt. With a `wait`, it varies the manner too."""
    random, not_before = schedule.random, 0.0
    if wait:
        manner = Manner(
            0.05 * 400.0 ** uniform(random), 2 * uniform(random) ** 2, uniform(random) ** 2
        )
        not_before = mean_arrival(shop, schedule, as_int(shop.orders[order].first_node))
        not_before += wait * max(2 * uniform(random) - 1, 0.0) ** 2
    return insert_order(shop, schedule, order, not_before, manner)


@kernel
def insert_cheapest(
    shop: Shop,
    schedule: Schedule,
    queues: Queues,
    order: int,
    manner: Manner,
    tries: int,
    span: float,
) -> bool:
    """Puts in the order's missing nodes, in the given manner or the best of some others.

    Those may wait for up to the clock time `span`. False if every attempt made a cycle.
    """
    random, least, best_state, best_wait = schedule.random, math.inf, schedule.random[0], -1.0
    for attempt in range(tries):
        state, wait = random[0], span if attempt else 0.0
        if _attempt(shop, schedule, order, manner, wait):
            change = (
                _change(shop, schedule, queues, float(least), 1.0, math.inf)[0]
                if tries > 1
                else 0.0
            )
            if change < least:
                least, best_state, best_wait = change, state, wait
        undo(shop, schedule)
    if best_wait < 0:
        return False
    state, random[0] = random[0], best_state
    _attempt(shop, schedule, order, manner, best_wait)
    random[0] = state
    keep(shop, schedule, queues, certain_change(shop, schedule))
    return True
