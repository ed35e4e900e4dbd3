"""A sequence in plain arrays, for certain times and penalties that grow evenly after a deadline.

Places 1 to n hold the orders. The number n stands for the machine: in place 0 as it starts, and
in place n + 1 as an end that needs no setup.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.engines.local_search.tardiness.jobs import Jobs
from sdastar.kernels.jit import Records, fields, helper, kernel, records, vectorised

# Unsigned, so that kernels need not check for an index that counts from the end.
Numbers = NDArray[np.uint32]

JOB = fields(run="f8", due="f8", rate="f8", place="u4")
# `cost`, and `slope` (the rates of the late orders), are sums up to and with the place.
LINK = fields(setup="f8", end="f8", cost="f8", slope="f8")


class Chain(NamedTuple):
    """`jobs` and `setups` go by order, the rest by place."""

    jobs: Records
    setups: Floats
    orders: Numbers
    links: Records
    lateness: Floats
    rates: Floats


class Trade(NamedTuple):
    """The blocks from `begin` up to `end` and from `later` up to `later_end` change places."""

    begin: int
    end: int
    later: int
    later_end: int


def new_chain(given: Jobs) -> Chain:
    size = len(given.runs)
    jobs = records(size + 1, JOB)
    jobs["run"][:size], jobs["rate"][:size] = given.runs, given.rates
    jobs["due"][:size] = given.deadlines - given.starts[0]
    setups, places = np.pad(given.setups, ((0, 0), (0, 1))), np.full(size + 2, size, np.uint32)
    return Chain(jobs, setups, places, records(size + 2, LINK), *np.zeros((2, size + 2)))


@kernel
def link(chain: Chain, first: int) -> None:
    """Work out the places from `first` on."""
    for place in range(max(first, 1), len(chain.orders)):
        order, before, here = chain.orders[place], chain.links[place - 1], chain.links[place]
        job = chain.jobs[order]
        job.place = place
        here.setup = chain.setups[chain.orders[place - 1], order]
        here.end = before.end + (here.setup + job.run)
        chain.lateness[place], chain.rates[place] = here.end - job.due, job.rate
        rate = job.rate * (here.end > job.due)
        here.cost, here.slope = before.cost + rate * (here.end - job.due), before.slope + rate


@helper
def setup(chain: Chain, before: int, after: int) -> float:
    """The setup time if the order in one place followed that in another."""
    return float(chain.setups[chain.orders[np.uint64(before)], chain.orders[np.uint64(after)]])


@helper
def link_at(chain: Chain, place: int) -> Records:
    return chain.links[np.uint64(place)]


@helper
def _shift(chain: Chain, before: int, shift: float, begin: int) -> float:
    """How much later a block runs behind the place `before`, itself later by `shift`."""
    start = link_at(chain, before).end + shift + setup(chain, before, begin)
    return float(start - link_at(chain, begin - 1).end - link_at(chain, begin).setup)


@helper
def _least_change(chain: Chain, begin: int, end: int, shift: float) -> float:
    """A block's cost is convex in its shift, so it lies above the tangent."""
    before, last = link_at(chain, begin - 1), link_at(chain, end - 1)
    return float(max(shift * (last.slope - before.slope), before.cost - last.cost))


@vectorised
def _shifted_cost(lateness: Floats, rates: Floats, shift: float) -> float:
    cost = 0.0
    for index in range(len(rates)):
        cost += rates[index] * max(lateness[index] + shift, 0.0)
    return cost


@helper
def _change(chain: Chain, begin: int, end: int, shift: float) -> float:
    old: float = link_at(chain, end - 1).cost - link_at(chain, begin - 1).cost
    return _shifted_cost(chain.lateness[begin:end], chain.rates[begin:end], shift) - old


@helper
def gains(chain: Chain, trade: Trade) -> bool:
    """Whether the trade lowers the cost. Block by block, the true change replaces its bound."""
    (begin, end, later, later_end), last = trade, len(chain.orders) - 1
    forward = _shift(chain, begin - 1, 0.0, later)
    between, before = forward, later_end - 1
    if end < later:
        between, before = _shift(chain, before, forward, end), later - 1
    back = _shift(chain, before, between, begin)
    rest = _shift(chain, end - 1, back, later_end)

    of_rest = _least_change(chain, later_end, last, rest)
    of_between = _least_change(chain, end, later, between)
    of_forward = _least_change(chain, later, later_end, forward)
    # Rounding must not pass for a gain, or a descent might never end.
    room = -1e-11 * link_at(chain, last).cost
    if _least_change(chain, begin, end, back) + of_forward + of_between + of_rest >= room:
        return False
    room -= _change(chain, begin, end, back)
    if of_forward + of_between + of_rest >= room:
        return False
    room -= _change(chain, later, later_end, forward)
    if of_between + of_rest >= room:
        return False
    room -= _change(chain, end, later, between)
    return bool(of_rest < room and _change(chain, later_end, last, rest) < room)


@kernel
def _reverse(orders: Numbers, begin: int, end: int) -> None:
    for step in range((end - begin) // 2):
        one, other = begin + step, end - 1 - step
        orders[one], orders[other] = orders[other], orders[one]


@helper
def make_trade(chain: Chain, trade: Trade) -> None:
    begin, end, later, later_end = trade
    _reverse(chain.orders, begin, end)
    _reverse(chain.orders, end, later)
    _reverse(chain.orders, later, later_end)
    _reverse(chain.orders, begin, later_end)
    link(chain, begin)
