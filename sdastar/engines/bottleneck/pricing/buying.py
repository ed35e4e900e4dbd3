"""Each order by itself buys the hours that it needs, and ends when that and its penalty cost least.

It knows how long its own run will be, and may stop and go on at will.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats, Ints
from sdastar.kernels.jit import helper, kernel


class Buyers(NamedTuple):
    """Each table has a row for each order. The last period has no end, and its hours are free.

    By period, it can have so many `hours`. If it ends there, it pays `penalties`, and `slopes` for
    each of that period's hours. Its run takes one of its `runs`, which rise, with these `chances`.
    It takes each hour of all its `resources` at once, which are those from `firsts` on.
    """

    hours: Floats
    penalties: Floats
    slopes: Floats
    runs: Floats
    chances: Floats
    resources: Ints
    firsts: Ints


class Basket(NamedTuple):
    """Scratch space for one order. `ranked` has periods, the cheapest first.

    By period, it has `prices`, and the mean hours `bought`. By run, it has the least `costs`, and
    the period that it `ends` in.
    """

    ranked: Ints
    prices: Floats
    bought: Floats
    costs: Floats
    ends: Ints


@helper
def _rank(basket: Basket, period: int, place: int) -> int:
    """Moves a period up from this place, past all that are dearer."""
    ranked, prices = basket.ranked, basket.prices
    while place and prices[ranked[place - 1]] > prices[period]:
        ranked[place] = ranked[place - 1]
        place -= 1
    ranked[place] = period
    return place


@helper
def _try_ending(buyers: Buyers, order: int, basket: Basket, count: int, last: int) -> float:
    """Prices each run with an end in the period `last`. Gives the dearest run's least cost."""
    hours, runs, costs = buyers.hours[order], buyers.runs[order], basket.costs
    run, taken, paid = 0, 0.0, buyers.penalties[order, last]
    # A run that takes no time needs no open hour.
    while run < len(runs) and not runs[run]:
        if paid < costs[run]:
            costs[run], basket.ends[run] = paid, last
        run += 1
    for place in range(count):
        period = basket.ranked[place]
        while run < len(runs) and runs[run] <= taken + hours[period]:
            cost = paid + (runs[run] - taken) * basket.prices[period]
            if cost < costs[run]:
                costs[run], basket.ends[run] = cost, last
            run += 1
        if run == len(runs):
            break
        taken += hours[period]
        paid += hours[period] * basket.prices[period]
    return float(costs[-1])


@helper
def _buy(buyers: Buyers, order: int, basket: Basket, count: int, last: int) -> None:
    """For the runs that end in the period `last`."""
    for run in range(len(basket.ends)):
        left, place = buyers.runs[order, run] * (basket.ends[run] == last), 0
        while left > 0 and place < count:
            period = basket.ranked[place]
            basket.bought[period] += buyers.chances[run] * min(left, buyers.hours[order, period])
            left -= buyers.hours[order, period]
            place += 1


@helper
def _sweep(buyers: Buyers, order: int, basket: Basket, periods: int, buying: bool) -> None:
    """Goes through the periods in which the order could end: first to price, and then to buy."""
    penalties, slopes, prices = buyers.penalties[order], buyers.slopes[order], basket.prices
    count, dearest = 0, math.inf
    for last in range(periods):
        if penalties[last] >= dearest:
            break
        price, place = prices[last], count
        if buyers.hours[order, last]:
            prices[last] = price + slopes[last]
            place, count = _rank(basket, last, count), count + 1
        # It does no harm to end in the next period, unless that costs more.
        if last + 1 == len(prices) or penalties[last + 1] > penalties[last] or slopes[last + 1]:
            if buying:
                _buy(buyers, order, basket, count, last)
            else:
                dearest = _try_ending(buyers, order, basket, count, last)
        if buyers.hours[order, last]:
            prices[last] = price
            _rank(basket, last, place)


@kernel
def buy_hours(buyers: Buyers, prices: Floats, basket: Basket, costs: Floats, used: Floats) -> int:
    """Fills in each order's mean `costs`, and the hours `used` by resource and period.

    Gives a count of the periods that it went through.
    """
    used[:], periods = 0.0, 0
    for order in range(len(costs)):
        own = buyers.resources[buyers.firsts[order] : buyers.firsts[order + 1]]
        basket.prices[:], basket.bought[:], basket.costs[:] = 0.0, 0.0, math.inf
        for resource in own:
            for period in range(prices.shape[1]):
                basket.prices[period] += prices[resource, period]
        _sweep(buyers, order, basket, len(basket.prices), False)
        costs[order], last = 0.0, 0
        for run in range(len(basket.costs)):
            costs[order] += buyers.chances[run] * basket.costs[run]
            last = max(last, basket.ends[run])
        _sweep(buyers, order, basket, last + 1, True)
        for resource in own:
            for period in range(prices.shape[1]):
                used[resource, period] += basket.bought[period]
        periods += last
    return periods
