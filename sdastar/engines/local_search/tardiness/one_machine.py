"""Iterated descent over a chain: kick it, trade blocks while that gains, keep or undo the result.

Only trades that add little setup time are priced, and only next to an order whose successor has
changed since it was last looked at.
"""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdastar.engines.local_search.randomness import Generator, below, exponential, new_generator
from sdastar.engines.local_search.tardiness.chain import (
    Chain,
    Numbers,
    Trade,
    gains,
    link,
    link_at,
    make_trade,
    new_chain,
    setup,
)
from sdastar.engines.local_search.tardiness.jobs import Jobs, Report
from sdastar.engines.local_search.tardiness.population import Population
from sdastar.kernels.jit import Records, fields, helper, kernel, records, whole

_NEAREST = 24
# A trade may add so many mean setup times, and its first and second joint these shares of that.
_LEEWAY, _FIRST_SHARE, _SECOND_SHARE = 1.5, 0.2, 0.4
# A worse result is kept if a delay of about so many mean setup times would cost as much.
# Without setups, a share of the mean run stands in.
_HEAT, _RUN_SHARE = 0.04, 0.01
_KICK_BLOCK, _KICK_GAP = 7, 14
# A descent ends after so many kicks for each job without a new best.
_PATIENCE = 2
# This share of the descents begins with rates that are scaled at random.
_SHAKEN = 0.5
# That of one call of the kernel.
_WORK = 0.004
_NO_TRADE = Trade(0, 0, 0, 0)

# `stale` counts the kicks since the best was found.
PROGRESS = fields(
    leeway="f8", heat="f8", kept_cost="f8", best_cost="f8", stale="i8", waiting="i8"
)  # fmt: skip


class Descent(NamedTuple):
    """`nearest` has each order's quickest successors. The first `waiting` of `queue` are due."""

    progress: Records
    nearest: Numbers
    queue: Numbers
    kept: Numbers
    best: Numbers
    random: Generator


def search(jobs: Jobs, sequences: list[list[int]], seed: int) -> Iterator[Report]:
    """From the given sequence, then from random ones, then from crossings of the best results."""
    chain, draws, size = new_chain(jobs), random.Random(seed), len(jobs.runs)
    descent, start = new_descent(chain, draws.getrandbits(64)), sequences[0]
    progress, steps = descent.progress[0], 100_000 // (size + 20)
    population, rates = Population(draws), chain.jobs["rate"].copy()
    while True:
        restart(chain, descent, start)
        while progress.stale < _PATIENCE * size:
            descend(chain, descent, steps)
            yield Report(_WORK, float(progress.best_cost), lambda: [descent.best[1:-1].tolist()])
        population.add(descent.best[1:-1].tolist(), float(progress.best_cost))
        start = population.next_start()
        if draws.random() < _SHAKEN:
            # Descents mostly agree on which jobs to make late. With other rates they choose others.
            chain.jobs["rate"] = rates * [draws.lognormvariate(0, 1) for _ in rates]
            restart(chain, descent, start)
            while progress.stale < size:
                descend(chain, descent, steps)
                yield Report(_WORK, math.inf, list)
            chain.jobs["rate"], start = rates, descent.best[1:-1].tolist()


def new_descent(chain: Chain, seed: int) -> Descent:
    size = len(chain.jobs)
    setups = chain.setups + np.diag(np.full(size, math.inf))
    # Among equal setups, orders that are due at about the same time come first.
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    nearest = np.lexsort((apart, setups))[:, : min(_NEAREST, size - 1)].astype(np.uint32, order="C")
    queue, kept, best = np.zeros(size, np.uint32), chain.orders.copy(), chain.orders.copy()
    progress, typical = records(1, PROGRESS), chain.setups.mean()
    progress["leeway"] = _LEEWAY * typical
    progress["heat"] = _HEAT * (typical or _RUN_SHARE * chain.jobs["run"].mean())
    return Descent(progress, nearest, queue, kept, best, new_generator(seed))


def restart(chain: Chain, descent: Descent, orders: Sequence[int]) -> None:
    chain.orders[1:-1] = orders
    link(chain, whole(1))
    progress = descent.progress[0]
    progress.kept_cost = progress.best_cost = math.inf
    progress.stale, progress.waiting = 0, len(descent.queue)
    descent.queue[:], descent.best[:] = chain.orders[:-1], chain.orders


@helper
def _place(chain: Chain, order: int) -> int:
    return whole(chain.jobs[order].place)


@helper
def _shift_at(chain: Chain, descent: Descent, one: int) -> Trade:
    """A gainful trade of neighbouring blocks: three cuts, each joined to a quick successor."""
    leeway, orders = descent.progress[0].leeway, chain.orders
    for successor in descent.nearest[orders[one - 1]]:
        two = _place(chain, successor)
        added = chain.setups[orders[one - 1], successor] - link_at(chain, one).setup
        if added > _FIRST_SHARE * leeway:
            break
        if two == one:
            continue
        added -= link_at(chain, two).setup
        before = orders[two - 1]
        for order in descent.nearest[before]:
            three, so_far = _place(chain, order), added + chain.setups[before, order]
            if so_far > _SECOND_SHARE * leeway:
                break
            so_far += setup(chain, three - 1, one) - link_at(chain, three).setup
            # Cuts in the other cyclic order would close a loop.
            if (so_far <= leeway) & ((one < two) + (two < three) + (three < one) == 2):
                begin, end = min(one, two, three), max(one, two, three)
                middle = one + two + three - begin - end
                if gains(chain, Trade(begin, middle, middle, end)):
                    return Trade(begin, middle, middle, end)
    return _NO_TRADE


@helper
def _move_at(chain: Chain, one: int) -> Trade:
    """A gainful move of the order in this place to any other, for books without setups."""
    last = len(chain.orders) - 1
    for two in range(1, last + 1 if one < last else 0):
        trade = Trade(two, one, one, one + 1) if two < one else Trade(one, one + 1, one + 1, two)
        if not one <= two <= one + 1 and gains(chain, trade):
            return trade
    return _NO_TRADE


@helper
def _swap_at(chain: Chain, descent: Descent, one: int) -> Trade:
    """A gainful swap of the order in this place with another."""
    last = len(chain.orders) - 1
    if one == last:
        return _NO_TRADE
    room = descent.progress[0].leeway + link_at(chain, one).setup + link_at(chain, one + 1).setup
    for two in range(1, last):
        added = setup(chain, one - 1, two) + setup(chain, two, one + 1)
        added += setup(chain, two - 1, one) + setup(chain, one, two + 1)
        added -= link_at(chain, two).setup + link_at(chain, two + 1).setup
        if added <= room and abs(one - two) > 1:
            begin, later = min(one, two), max(one, two)
            if gains(chain, Trade(begin, begin + 1, later, later + 1)):
                return Trade(begin, begin + 1, later, later + 1)
    return _NO_TRADE


@helper
def _kick(chain: Chain, random: Generator) -> Trade:
    """Two short blocks not far apart, or any two jobs."""
    size = len(chain.orders) - 2
    longest = min(_KICK_BLOCK, size // 2)
    first, second = 1 + below(random, longest), 1 + below(random, longest)
    gap = min(_KICK_GAP, size - first - second + 1)
    if below(random, 3) == 0:
        first, second, gap = 1, 1, size - 1
    span = first + second + below(random, gap)
    begin = 1 + below(random, size - span + 1)
    return Trade(begin, begin + first, begin + span - second, begin + span)


@helper
def _copy(source: Numbers, target: Numbers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def _keep_or_undo(chain: Chain, descent: Descent) -> None:
    progress, total = descent.progress[0], link_at(chain, len(chain.orders) - 1)
    progress.stale += 1
    if total.cost < progress.best_cost:
        progress.best_cost, progress.stale = total.cost, 0
        _copy(chain.orders, descent.best)
    if total.cost <= progress.kept_cost + progress.heat * total.slope * exponential(descent.random):
        progress.kept_cost = total.cost
        _copy(chain.orders, descent.kept)
    else:
        _copy(descent.kept, chain.orders)


@helper
def _enqueue(descent: Descent, order: int) -> None:
    progress = descent.progress[0]
    for index in range(progress.waiting):
        if descent.queue[index] == order:
            return
    descent.queue[progress.waiting] = order
    progress.waiting += 1


@helper
def _dequeue(descent: Descent) -> int:
    """Any of the waiting orders: in a fixed turn, a descent would mostly just undo the kick."""
    progress = descent.progress[0]
    index = below(descent.random, progress.waiting)
    order = whole(descent.queue[index])
    progress.waiting -= 1
    descent.queue[index] = descent.queue[progress.waiting]
    return order


@kernel
def descend(chain: Chain, descent: Descent, steps: int) -> None:
    """Each step looks at one order, or kicks. It takes at least two orders."""
    progress, last = descent.progress[0], len(chain.orders) - 1
    for _ in range(steps):
        if progress.waiting:
            place = _place(chain, _dequeue(descent)) % last + 1
            trade = _shift_at(chain, descent, place) if progress.leeway else _move_at(chain, place)
            if not trade.begin:
                trade = _swap_at(chain, descent, place)
            if not trade.begin:
                continue
        else:
            _keep_or_undo(chain, descent)
            link(chain, whole(1))
            trade = _kick(chain, descent.random)
        for cut in trade:
            _enqueue(descent, chain.orders[cut - 1])
        make_trade(chain, trade)
        if link_at(chain, last).cost == progress.kept_cost:
            progress.waiting = 0
