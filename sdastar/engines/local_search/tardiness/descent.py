"""Iterated descent over a list of jobs: kick it, improve it while that gains, and keep or undo."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.engines.local_search.parameters import DescentParameters
from sdastar.engines.local_search.tardiness.chain import (
    Chain,
    Numbers,
    Trade,
    copy,
    link,
    make_trade,
)
from sdastar.engines.local_search.tardiness.identical import Machines, dispatch, improve_pair
from sdastar.engines.local_search.tardiness.one_machine import gainful_trade
from sdastar.engines.shared.randomness import Generator, below, exponential, new_generator
from sdastar.kernels.jit import Records, as_int, fields, helper, kernel, records

# A kick trades two blocks of up to so many jobs, with fewer than so many between them.
_KICK_BLOCK, _KICK_GAP = 7, 14
# On several machines, a descent ends after so many sweeps for each without a gain: the second if
# it is within `_CLOSE` × the mean rate × the mean run of the kept plan.
_QUIET, _QUIET_IF_CLOSE, _CLOSE = 2, 8, 0.35
# In about nanoseconds: the work of a call, and for each job that of a step and of dispatching.
# A step also takes as long as so many more jobs would.
WORK, _WORK_OF_STEP, _WORK_OF_DISPATCH, _STEP_OVERHEAD = 4_000_000, 40, 40, 20

# `cost` is the least of the present descent, and `stale` counts the kicks since the best was found.
# `waiting` counts the jobs in the queue, or on several machines the sweeps without a gain.
PROGRESS = fields(cost="f8", kept_cost="f8", best_cost="f8", stale="i8", waiting="i8")


class Descent(NamedTuple):
    """A worse result is kept if a delay of about `heat` would cost as much.

    On one machine, trades are tried only after the jobs in the `queue`, whose successors changed.
    """

    progress: Records
    kept: Numbers
    best: Numbers
    queue: Numbers
    nearest: Numbers
    leeway: float
    heat: float
    random: Generator


def new_descent(chain: Chain, parameters: DescentParameters, seed: int) -> Descent:
    # Among equal setups, jobs that are due at about the same time come first.
    ranks, typical = chain.jobs["due"].argsort().argsort(), float(chain.setups.mean())
    apart = np.abs(np.subtract.outer(ranks, ranks))
    nearest = np.lexsort((apart, chain.setups, apart == 0))[:, :-1][:, : parameters.nearest]
    return Descent(
        progress=records(1, PROGRESS),
        kept=chain.listed.copy(),
        best=chain.listed.copy(),
        queue=chain.listed.copy(),
        nearest=nearest.astype(np.uint32, order="C"),
        leeway=parameters.leeway * typical,
        heat=parameters.heat * (typical or parameters.run_share * float(chain.jobs["run"].mean())),
        random=new_generator(seed),
    )


def restart(chain: Chain, descent: Descent, listed: list[int]) -> None:
    chain.listed[1:-1] = listed
    link(chain, as_int(1))
    descent.queue[:] = descent.best[:] = chain.listed
    descent.progress[0] = math.inf, math.inf, math.inf, 0, len(chain.jobs)


@helper
def _note(chain: Chain, descent: Descent, cost: float) -> None:
    progress = descent.progress[0]
    progress.cost = cost
    if cost < progress.best_cost:
        progress.best_cost, progress.stale = cost, 0
        copy(chain.listed, descent.best)


@helper
def _kick(chain: Chain, descent: Descent) -> Trade:
    """Keep or undo the last descent. Then draw two short blocks not far apart, or any two jobs."""
    progress, random, size = descent.progress[0], descent.random, len(chain.listed) - 2
    setback = descent.heat * chain.links[-1].slope * exponential(random)
    if progress.cost <= progress.kept_cost + setback:
        progress.kept_cost = progress.cost
        copy(chain.listed, descent.kept)
    copy(descent.kept, chain.listed)
    link(chain, as_int(1))
    progress.cost, progress.stale = math.inf, progress.stale + 1
    longest = min(_KICK_BLOCK, size // 2)
    first, second = 1 + below(random, longest), 1 + below(random, longest)
    gap = min(_KICK_GAP, size - first - second + 1)
    if below(random, 3) == 0:
        first, second, gap = 1, 1, size - 1
    span = first + second + below(random, gap)
    begin = 1 + below(random, size - span + 1)
    return Trade(begin, begin + first, begin + span - second, begin + span)


@kernel
def descend_on_one(chain: Chain, descent: Descent) -> None:
    """Each step looks at one job, or kicks. It takes at least two jobs."""
    progress, queue, total = descent.progress[0], descent.queue, chain.links[-1]
    for _ in range(WORK // (_WORK_OF_STEP * (len(queue) + _STEP_OVERHEAD))):
        if progress.waiting:
            # In a fixed turn, a descent would mostly just undo the kick.
            index, progress.waiting = below(descent.random, progress.waiting), progress.waiting - 1
            job, queue[index] = queue[index], queue[progress.waiting]
            place = as_int(chain.jobs[job].place) % len(chain.jobs) + 1
            trade = gainful_trade(chain, descent.nearest, descent.leeway, place)
            if not trade.begin:
                continue
        else:
            _note(chain, descent, total.cost)
            trade = _kick(chain, descent)
        for cut in trade:
            index, queue[progress.waiting] = 0, chain.listed[cut - 1]
            while queue[index] != queue[progress.waiting]:
                index += 1
            progress.waiting += index == progress.waiting
        make_trade(chain, trade)
        if total.cost == progress.kept_cost:
            progress.waiting = 0


@kernel
def descend_on_several(chain: Chain, descent: Descent, machines: Machines) -> None:
    progress, listed, work = descent.progress[0], chain.listed[1:-1], WORK
    while work > 0:
        cost = dispatch(machines, listed)
        progress.waiting += 1
        if cost < progress.cost:
            _note(chain, descent, cost)
            progress.waiting = 0
        close = progress.cost < progress.kept_cost + _CLOSE * machines.scale
        sweeps = (_QUIET_IF_CLOSE if close else _QUIET) * (len(machines.loads) - 1)
        if cost == progress.kept_cost or progress.waiting >= sweeps:
            make_trade(chain, _kick(chain, descent))
        else:
            work -= improve_pair(machines, listed, descent.random)
        work -= _WORK_OF_DISPATCH * len(listed)
