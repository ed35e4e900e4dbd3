"""Iterated descent on identical machines: kick the plan, sweep pairs of machines, keep or undo.

A plan is a list of all jobs by their start, in which each job knows its machine.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Ints
from sdastar.engines.local_search.randomness import below, exponential, new_generator
from sdastar.engines.local_search.tardiness.jobs import Jobs, Report
from sdastar.engines.local_search.tardiness.pairs import SUMS, Pair, sweep
from sdastar.engines.local_search.tardiness.splits import JOB, new_band, tardiness
from sdastar.kernels.jit import Records, fields, helper, kernel, records

# On more jobs, a short search ends before its first descent does, and annealing does better.
_MOST_JOBS, _MOST_MACHINES, _MOST_CELLS = 500, 12, 500
# In units of the mean rate × the mean run: a descent that comes this close to the kept plan looks
# longer, and its result is kept if it is worse by about so much.
_CLOSE, _SETBACK = 0.35, 0.035
_MOST_SWAPS, _PATIENCE, _SLICE = 3, 400, 5_000_000

# `least_cost` is that of the present descent, which has gained nothing in `quiet` sweeps.
# `record` is the least cost since the last fresh start, and has stood for `stale` kicks.
PROGRESS = fields(
    least_cost="f8", kept_cost="f8", record="f8", best_cost="f8", quiet="i8", stale="i8"
)  # fmt: skip


class Descent(NamedTuple):
    """`plan`, `kept` and `best` list the jobs by start. `loads` is scratch space, by machine."""

    progress: Records
    plan: Ints
    kept: Ints
    best: Ints
    loads: Ints


def fits(jobs: Jobs) -> bool:
    small = len(jobs.runs) <= _MOST_JOBS and len(jobs.starts) <= _MOST_MACHINES
    return small and bool((jobs.starts == jobs.starts[0]).all()) and _cell(jobs) is not None


def _cell(jobs: Jobs) -> float | None:
    """The longest time of which every run is a whole multiple, unless that is very short."""
    if longest := float(jobs.runs.max()):
        counts = np.arange(1, _MOST_CELLS + 1)
        multiples = np.outer(counts, jobs.runs / longest)
        for count in counts[(np.abs(multiples - multiples.round()) < 1e-11).all(axis=1)]:
            return longest / int(count)
    return None


def search(jobs: Jobs, sequences: list[list[int]], seed: int) -> Iterator[Report]:
    cell, size = _cell(jobs) or 1.0, len(jobs.runs)
    runs = (jobs.runs / cell).round().astype(np.int64)
    # Costs are in single precision, so the rates are brought near 1, by a power of 2.
    unit = 2.0 ** math.frexp(jobs.rates.max())[1]
    dues = ((jobs.deadlines - jobs.starts[0]) / cell).clip(0, runs.sum())
    overdue = float(jobs.rates @ (jobs.starts[0] - jobs.deadlines).clip(0))
    table = records(size, JOB)
    table["run"], table["due"], table["rate"] = runs, dues, jobs.rates / unit
    for sequence in sequences:
        table["start"][sequence] = np.cumsum(runs[sequence]) - runs[sequence]
    pair = Pair(
        jobs=table,
        band=new_band(size, int(runs.max())),
        listed=np.zeros(size, np.int64),
        trial=np.zeros(size, np.int64),
        sums=records(size + 1, SUMS),
        random=new_generator(seed),
        scale=float(table["rate"].mean() * runs.mean()),
    )
    plan = np.argsort(table["start"], kind="stable")
    progress, loads = records(1, PROGRESS), np.zeros(len(sequences), np.int64)
    progress[["least_cost", "kept_cost", "record", "best_cost"]] = (math.inf,) * 4
    descent = Descent(progress, plan, plan.copy(), plan.copy(), loads)
    while True:
        work = descend(pair, descent, _SLICE)
        cost = overdue + cell * unit * float(progress[0].best_cost)
        yield Report(1e-9 * work, cost, lambda: _dispatched(descent.best, runs, len(loads)))


def _dispatched(listed: Ints, runs: Ints, machines: int) -> list[list[int]]:
    loads, sequences = [0] * machines, [list[int]() for _ in range(machines)]
    for job, run in zip(listed.tolist(), runs[listed].tolist(), strict=True):
        machine = loads.index(min(loads))
        sequences[machine].append(job)
        loads[machine] += run
    return sequences


@helper
def _dispatch(pair: Pair, descent: Descent) -> float:
    """Give each job in turn to the machine that is free first, and return the cost.

    If the list goes by start, no job then starts later than it did.
    """
    loads, cost = descent.loads, 0.0
    for machine in range(len(loads)):
        loads[machine] = 0
    for number in descent.plan:
        job, machine = pair.jobs[number], 0
        for other in range(1, len(loads)):
            machine = other if loads[other] < loads[machine] else machine
        job.machine, job.start = machine, loads[machine]
        loads[machine] += job.run
        cost += tardiness(job, loads[machine])
    return cost


@helper
def _sort_by_start(pair: Pair, plan: Ints) -> None:
    """By insertion, as the list is nearly in order. A job that takes no time goes first."""
    for index in range(1, len(plan)):
        number, place = plan[index], index
        key = pair.jobs[number].start, pair.jobs[number].run
        while place and (pair.jobs[plan[place - 1]].start, pair.jobs[plan[place - 1]].run) > key:
            plan[place] = plan[place - 1]
            place -= 1
        plan[place] = number


@helper
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def _kick(pair: Pair, descent: Descent) -> None:
    """Keep or undo the last descent, and swap a few jobs. After long without a gain, swap all."""
    progress, plan, random = descent.progress[0], descent.plan, pair.random
    if progress.least_cost <= progress.kept_cost + _SETBACK * pair.scale * exponential(random):
        progress.kept_cost = progress.least_cost
        _copy(plan, descent.kept)
    else:
        _copy(descent.kept, plan)
    progress.stale, swaps = progress.stale + 1, 1 + below(random, _MOST_SWAPS)
    if progress.least_cost < progress.record:
        progress.record, progress.stale = progress.least_cost, 0
    elif progress.stale > _PATIENCE:
        progress.record = progress.kept_cost = math.inf
        swaps = len(plan)
    for _ in range(swaps):
        one, other = below(random, len(plan)), below(random, len(plan))
        plan[one], plan[other] = plan[other], plan[one]
    progress.least_cost, progress.quiet = math.inf, 0


@kernel
def descend(pair: Pair, descent: Descent, work: int) -> int:
    """Go on for about so much work, and return what was done."""
    progress, machines, done = descent.progress[0], len(descent.loads), 0
    while done < work:
        cost = _dispatch(pair, descent)
        progress.quiet += 1
        if cost < progress.least_cost:
            progress.least_cost, progress.quiet = cost, 0
        if cost < progress.best_cost:
            progress.best_cost = cost
            _copy(descent.plan, descent.best)
        close = progress.least_cost < progress.kept_cost + _CLOSE * pair.scale
        if cost == progress.kept_cost or progress.quiet >= (8 if close else 2) * (machines - 1):
            _kick(pair, descent)
        else:
            first, size = below(pair.random, machines), 0
            second = (first + 1 + below(pair.random, machines - 1)) % machines
            for number in descent.plan:
                pair.listed[size] = number
                machine = pair.jobs[number].machine
                size += (machine == first) | (machine == second)
            done += sweep(pair, size, (first, second))
            _sort_by_start(pair, descent.plan)
        done += 40 * len(descent.plan)
    return done
