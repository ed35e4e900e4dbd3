"""Raises the prices of the hours that are in short supply.

No plan uses more hours than a resource has, in any period or draw. So at any prices, it costs at
least what the orders pay by themselves, less the worth of all hours.

An order dodges a price by going to the next period, so the prices of many periods must rise
together before the bound does. A method that takes only steps which raise it stalls there. So each
price moves as in Adam, by its mean excess demand over the root of that excess's mean square, with
steps that shrink.
"""

from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.bottleneck.pricing.buying import Basket, buy_hours
from sdastar.engines.bottleneck.pricing.market import Market

# The share of the first step that the last has, and the weights of a round in the two means.
_LAST_STEP, _IN_MEAN, _IN_SQUARE = 0.003, 0.15, 0.02
_WORK_A_ROUND, _WORK_A_PRICE, _WORK_A_PERIOD = 6e-5, 2e-8, 6e-8


def gains(market: Market, alone: Floats, rounds: int, work: float) -> Iterator[tuple[float, float]]:
    """For each round, its work and how far its bound lies above the buyers' costs `alone`."""
    buyers, supply, first_steps = market.buyers, market.capacities, market.worths[:, None]
    periods, runs = buyers.hours.shape[1], len(buyers.chances)
    ranked, ends = np.zeros(periods, np.int64), np.zeros(runs, np.int64)
    basket = Basket(ranked, np.zeros(periods), np.zeros(periods), np.zeros(runs), ends)
    costs, (prices, used, mean, square) = np.zeros(len(alone)), np.zeros((4, *supply.shape))
    spent = weight = 0.0
    for number in range(rounds):
        steps = buy_hours(buyers, prices, basket, costs, used)
        spent += (done := _WORK_A_ROUND + _WORK_A_PRICE * supply.size + _WORK_A_PERIOD * steps)
        # The rest of an order's routing counts only in its cost alone.
        yield done, float(np.maximum(costs - alone, 0.0).sum() - (prices * supply).sum())
        excess = used - supply
        if spent >= work or (not number and excess.max() <= 0):
            return
        mean += _IN_MEAN * (excess - mean)
        square += _IN_SQUARE * (excess**2 - square)
        weight += _IN_SQUARE * (1 - weight)
        step = first_steps * _LAST_STEP ** max(number / rounds, spent / work)
        prices += step * mean / (np.sqrt(square / weight) + 1e-100)
        np.maximum(prices, 0.0, out=prices)
