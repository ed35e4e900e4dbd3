"""Identical machines without setups, where a good plan must fit the loads exactly.

A plan is a list of all jobs by start. The jobs of two machines form a shorter list, which dynamic
programming splits between them at least cost. Times are whole cells, and the state is by how many
the first machine's load exceeds half of the total. A trade is priced with its best split.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Ints
from sdastar.engines.local_search.tardiness.chain import (
    Chain,
    Numbers,
    Trade,
    adds_less_than,
    link,
    make_trade,
    new_chain,
    spell_out,
)
from sdastar.engines.shared.randomness import Generator, below, exponential
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel, records, vectorised

Costs = NDArray[np.float32]

JOB = fields(run="i8", due="f8", rate="f8", machine="i8", start="i8")
# The trades that a sweep draws at each place.
_TRIES = 14
# In units of the mean rate × the mean run: the temperature, how far the estimate may be off, and
# the least change that it takes for a gain.
_HEAT, _DOUBT, _LEAST_GAIN = 0.002, 0.2, 1e-4
# In about nanoseconds.
_WORK_OF_TRY, _WORK_OF_ROW = 50, 90


class Machines(NamedTuple):
    """`pair` lists the jobs of two machines, and estimates them as one machine of double speed.

    By place and state, `before` has the least cost of the jobs up to and with the place, and
    `after` that of the later ones. A row has its `states` in the middle, between infinite costs.
    """

    jobs: Records
    pair: Chain
    states: Costs
    before: Costs
    after: Costs
    loads: Ints
    scale: float


def new_machines(runs: Floats, dues: Floats, rates: Floats, count: int) -> Machines:
    """The states let two loads differ by a little more than the longest run."""
    size, width = len(runs), 32 * math.ceil((runs.max() + 8) / 32)
    jobs = records(size, JOB)
    jobs["run"], jobs["due"], jobs["rate"] = runs.round(), dues.clip(0, runs.sum()), rates
    pair = new_chain(runs / 2, dues - runs / 4, rates, np.zeros((size + 1, size)))
    before, after = np.full((2, size + 1, 3 * width), math.inf, np.float32)
    before[0, 3 * width // 2] = 0
    states, loads = np.arange(width, dtype=np.float32) - width // 2, np.zeros(count, np.int64)
    return Machines(jobs, pair, states, before, after, loads, float(rates.mean() * runs.mean()))


@helper
def _tardiness(job: Record, end: float) -> float:
    return float(job.rate * max(end - job.due, 0.0))


@kernel
def dispatch(machines: Machines, listed: Numbers) -> float:
    """Give each job in turn to the machine that is free first, and return the cost."""
    loads, cost = machines.loads, 0.0
    loads[:] = 0
    for number in listed:
        job, machine = machines.jobs[number], 0
        for other in range(1, len(loads)):
            machine = other if loads[other] < loads[machine] else machine
        job.machine, job.start = machine, loads[machine]
        loads[machine] += job.run
        cost += _tardiness(job, loads[machine])
    return cost


@vectorised
def _fill(machines: Machines, listed: Numbers, begin: int, end: int, way: int) -> None:
    """Through these places the rows of `before`, or with a `way` of -1 back, those of `after`."""
    rows, row = (machines.before, begin - 1) if way > 0 else (machines.after, end - 1)
    total, edge, zero = round(2 * machines.pair.links[row].end), len(machines.states), np.float32(0)
    for _ in range(end - begin):
        job = machines.jobs[listed[row + (way > 0)]]
        source, target, rate = rows[row], rows[row + way], np.float32(job.rate)
        half = (total + way * job.run) >> 1
        shift, total, row = edge + half - (total >> 1), total + way * job.run, row + way
        # How late the job is in state 0, on the first machine and on the second.
        due = job.due - job.run * (way < 0)
        late, other = np.float32(half - due), np.float32(total - half - due)
        for index in range(edge):
            first = source[np.uint64(shift + index - way * job.run)]
            first += rate * max(late + machines.states[index], zero)
            second = source[np.uint64(shift + index)]
            second += rate * max(other - machines.states[index], zero)
            target[np.uint64(edge + index)] = min(first, second)


@vectorised
def _best_split(machines: Machines, place: int, limit: float) -> float:
    """Its cost by the two rows of a place, or infinity if that is over `limit`."""
    middle = slice(len(machines.states), 2 * len(machines.states))
    before, after = machines.before[place][middle], machines.after[place][middle]
    count, most, least = np.int32(0), np.float32(limit), np.float32(math.inf)
    # A count runs in vector instructions, which a minimum of floats does not.
    for index in range(len(before)):
        count = np.int32(count + (before[index] + after[index] <= most))
    for index in range(len(before) if count else 0):
        least = min(least, before[index] + after[index])
    return float(least)


@helper
def _drawn_trade(end: int, random: Generator) -> Trade:
    """The job before `end` and an earlier one swap, or one of them goes to the other's place."""
    begin, kind = end - 2 - below(random, min(2 << below(random, 7), end - 2)), below(random, 3)
    return Trade(begin, begin + 1 if kind else end - 1, begin + 1 if kind == 1 else end - 1, end)


@helper
def _sweep(machines: Machines, pair: Chain, random: Generator) -> int:
    """From the end of the list, try trades that end at each place. Returns the work."""
    size, width = len(pair.listed) - 2, len(machines.states)
    _fill(machines, pair.listed, as_int(1), size + 1, as_int(1))
    machines.after[size, width : 2 * width] = 0
    cost, rows = _best_split(machines, size, math.inf), 2 * size
    for end in range(size + 1, 1, -1):
        for _ in range(_TRIES if end > 2 else 0):
            trade = _drawn_trade(end, random)
            # Of the many trades that the estimate sees no gain in, few long ones are worth a try.
            doubt = _DOUBT if below(random, end - trade.begin + 2) == 0 else -_LEAST_GAIN
            if adds_less_than(pair, trade, doubt * machines.scale):
                spell_out(pair, trade)
                _fill(machines, pair.trial, trade.begin, end, as_int(-1))
                limit = cost + _HEAT * machines.scale * exponential(random)
                rows += end - trade.begin + 1
                found = _best_split(machines, trade.begin - 1, limit)
                if found < math.inf:
                    make_trade(pair, trade)
                    _fill(machines, pair.listed, trade.begin, end, as_int(1))
                    cost, rows = found, rows + end - trade.begin + size // 16
        _fill(machines, pair.listed, end - 1, end, as_int(-1))
    return _WORK_OF_ROW * rows + _WORK_OF_TRY * _TRIES * size


@helper
def _split(machines: Machines, pair: Chain, random: Generator) -> None:
    """Start the jobs as the best split does. Ties fall at random, to keep the search moving."""
    first, second = 0, 0
    for place in range(1, len(pair.listed) - 1):
        job, after = machines.jobs[pair.listed[place]], machines.after[place]
        state = len(after) // 2 + first - (first + second + job.run) // 2
        on_first = after[state + job.run] + _tardiness(job, first + job.run)
        on_second = after[state] + _tardiness(job, second + job.run)
        if on_first < on_second or (on_first == on_second and below(random, 2)):
            job.start, first = first, first + job.run
        else:
            job.start, second = second, second + job.run


@kernel
def improve_pair(machines: Machines, listed: Numbers, random: Generator) -> int:
    """Sweep two machines of a dispatched list, and sort it by start again. Returns the work."""
    jobs, count = machines.jobs, len(machines.loads)
    times, setups, own, trial, links, lateness, rates = machines.pair
    first, size = below(random, count), 0
    second = (first + 1 + below(random, count - 1)) % count
    for number in listed:
        own[size + 1] = number
        size += (jobs[number].machine == first) | (jobs[number].machine == second)
    own[size + 1] = len(jobs)
    pair = Chain(times, setups, own[: size + 2], trial, links, lateness, rates)
    link(pair, as_int(1))
    work = _sweep(machines, pair, random)
    _split(machines, pair, random)
    # By insertion, as the list is nearly in order. A job that takes no time goes first.
    for place in range(1, len(listed)):
        number, to = listed[place], place
        key = jobs[number].start, jobs[number].run
        while to and (jobs[listed[to - 1]].start, jobs[listed[to - 1]].run) > key:
            listed[to], to = listed[to - 1], to - 1
        listed[to] = number
    return work
