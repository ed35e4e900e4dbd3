"""A list of jobs on one machine, and what it would cost to let two blocks of it change places.

Places 1 to n hold the jobs. The number after the last job stands for the machine: in place 0 as it
starts, and in place n + 1 as an end that needs no setup.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, records, vectorised

# Unsigned, so that kernels need not check for an index that counts from the end.
Numbers = NDArray[np.uint32]

JOB = fields(run="f8", due="f8", rate="f8", place="u4")
# `cost`, and `slope` (the rates of the late jobs), are sums up to and with the place.
LINK = fields(setup="f8", end="f8", cost="f8", slope="f8")


class Chain(NamedTuple):
    """`jobs` and `setups` go by job, the rest by place. `trial` is the list after a trade."""

    jobs: Records
    setups: Floats
    listed: Numbers
    trial: Numbers
    links: Records
    lateness: Floats
    rates: Floats


class Trade(NamedTuple):
    """The blocks from `begin` up to `end` and from `later` up to `later_end` change places."""

    begin: int
    end: int
    later: int
    later_end: int


def new_chain(runs: Floats, dues: Floats, rates: Floats, setups: Floats) -> Chain:
    """`setups` has a last row for the machine as it starts."""
    size, setups = len(runs), np.pad(setups, ((0, 0), (0, 1)))
    jobs, listed = records(size + 1, JOB), np.full(size + 2, size, np.uint32)
    jobs["run"][:size], jobs["due"][:size], jobs["rate"][:size] = runs, dues, rates
    links = records(size + 2, LINK)
    return Chain(jobs, setups, listed, listed.copy(), links, *np.zeros((2, size + 2)))


@kernel
def link(chain: Chain, first: int) -> None:
    """Work out the places from `first` on."""
    for place in range(max(first, 1), len(chain.listed)):
        job, before = chain.jobs[chain.listed[place]], chain.links[place - 1]
        here, job.place = chain.links[place], place
        here.setup = setup(chain, place - 1, place)
        here.end = before.end + (here.setup + job.run)
        chain.lateness[place], chain.rates[place] = here.end - job.due, job.rate
        rate = job.rate * (here.end > job.due)
        here.cost, here.slope = before.cost + rate * (here.end - job.due), before.slope + rate


@helper
def setup(chain: Chain, before: int, after: int) -> float:
    """The setup time if the job in one place followed that in another."""
    return float(chain.setups[chain.listed[np.uint64(before)], chain.listed[np.uint64(after)]])


@helper
def link_at(chain: Chain, place: int) -> Record:
    return chain.links[np.uint64(place)]


@vectorised
def _shifted_cost(lateness: Floats, rates: Floats, shift: float) -> float:
    cost = 0.0
    for index in range(len(rates)):
        cost += rates[index] * max(lateness[index] + shift, 0.0)
    return cost


@helper
def _shifted(chain: Chain, before: int, shift: float, begin: int, end: int) -> tuple[float, float]:
    """How much later a block runs behind `before`, itself later by `shift`, and its least cost.

    A block's cost is convex in its shift, so it lies above the tangent.
    """
    head, last = link_at(chain, begin - 1), link_at(chain, end - 1)
    shift += link_at(chain, before).end + setup(chain, before, begin)
    shift -= head.end + link_at(chain, begin).setup
    return shift, max(last.cost - head.cost + shift * (last.slope - head.slope), 0.0)


@helper
def adds_less_than(chain: Chain, trade: Trade, limit: float) -> bool:
    """Whether the trade does. Block by block, the true cost replaces the least."""
    (begin, end, later, later_end), last = trade, len(chain.listed) - 1
    forward = _shifted(chain, begin - 1, 0.0, later, later_end)
    between, before = (forward[0], 0.0), later_end - 1
    if end < later:
        between, before = _shifted(chain, before, forward[0], end, later), later - 1
    back = _shifted(chain, before, between[0], begin, end)
    rest = _shifted(chain, end - 1, back[0], later_end, last)
    limit += link_at(chain, last).cost - link_at(chain, begin - 1).cost
    limit -= forward[1] + between[1] + back[1] + rest[1]
    if limit <= 0:
        return False
    blocks = (begin, end, back), (later, later_end, forward), (end, later, between)
    for first, stop, (shift, least) in (*blocks, (later_end, last, rest)):
        late, rates = chain.lateness[first:stop], chain.rates[first:stop]
        limit -= _shifted_cost(late, rates, shift) - least if shift else 0.0
        if limit <= 0:
            return False
    return True


@helper
def copy(source: Numbers, target: Numbers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def spell_out(chain: Chain, trade: Trade) -> None:
    """Write the places that the trade changes into `trial`."""
    place, end, later, later_end = trade
    for first, stop in ((later, later_end), (end, later), (place, end)):
        copy(chain.listed[first:stop], chain.trial[place:])
        place += stop - first


@helper
def make_trade(chain: Chain, trade: Trade) -> None:
    spell_out(chain, trade)
    copy(chain.trial[trade.begin : trade.later_end], chain.listed[trade.begin :])
    link(chain, trade.begin)
