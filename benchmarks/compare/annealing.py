"""Textbook simulated annealing on the true risk: compiled, with a restart on each core."""

import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from benchmarks.compare.flat import Flat, greedy
from sdastar.arrays import Ints


@numba.njit(nogil=True)
def _cost(shop: Flat, sequence: Ints) -> float:
    mean, variance, cost, set_up = 0.0, 0.0, 0.0, shop.initial
    for order in sequence:
        if shop.products[order] != set_up:
            set_up = shop.products[order]
            mean, variance = mean + shop.setups[order, 0], variance + shop.setups[order, 1]
        mean, variance = mean + shop.runs[order, 0], variance + shop.runs[order, 1]
        slack = shop.deadlines[order] - mean
        if slack * slack < 36 * variance:
            cost += shop.penalties[order] * 0.5 * math.erfc(slack / math.sqrt(2 * variance))
        elif slack < 0:
            cost += shop.penalties[order]
    return cost


@numba.njit(nogil=True)
def _anneal(shop: Flat, current: Ints, best: Ints, temperature: float, moves: int) -> None:
    """Swaps, and shifts of up to four orders; half of them to a place nearby."""
    size, trial = len(current), current.copy()
    cost, least = _cost(shop, current), _cost(shop, best)
    for _ in range(moves):
        one, other = np.random.randint(size), np.random.randint(size)
        if np.random.random() < 0.5:
            other = min(max(one + np.random.randint(-12, 13), 0), size - 1)
        low, high = min(one, other), max(one, other) + 1
        if np.random.random() < 0.3:
            trial[one], trial[other] = current[other], current[one]
        else:
            turn = np.random.randint(1, 5) * (1 if one < other else -1)
            for place in range(high - low):
                trial[low + place] = current[low + (place + turn) % (high - low)]
        new = _cost(shop, trial)
        if new <= cost - temperature * math.log(1 - np.random.random()):
            current[low:high], cost = trial[low:high], new
            if cost < least:
                best[:], least = current, cost
        else:
            trial[low:high] = current[low:high]


def annealed(shop: Flat, seconds: float) -> list[int]:
    # A long sequence has no time to cool from hot.
    hot = shop.penalties.mean() * min(0.1, 10 / len(shop.products))

    def one_run(_: int) -> Ints:
        current = np.array(list(itertools.chain(*greedy(shop))))
        best, began = current.copy(), time.monotonic()
        while (share := (time.monotonic() - began) / seconds) < 1:
            _anneal(shop, current, best, hot * 0.02**share, 2_000)
        return best

    with ThreadPoolExecutor(2) as pool:
        return min(pool.map(one_run, range(2)), key=lambda found: _cost(shop, found)).tolist()
