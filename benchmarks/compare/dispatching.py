"""Apparent tardiness cost with setups: a free machine takes the waiting task of most priority.

The rule has many settings. As many as there is time for are tried, and the simulator picks the one
whose plan truly costs least, which a plant's own rule could not do.
"""

import heapq
import itertools
import math
import random
import statistics
import time
from typing import NamedTuple

from benchmarks.compare.flat import Sequences
from benchmarks.compare.shop import MeanShop, Task
from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.evaluator import evaluator_for


class Setting(NamedTuple):
    """Slack counts in `look_ahead` mean runs, and a setup in `setups` mean runs.

    A job is expected to need `lead` times its remaining work. With less than `hopeless` times that
    work left until it is due, its flat penalty is written off.
    """

    look_ahead: float = 4.0
    setups: float = 0.3
    lead: float = 1.5
    hopeless: float = 1.0


def best_rule(problem: Problem, seconds: float) -> Sequences:
    """Each setting after the first is a random step from the best so far."""
    end, shop, rng = time.monotonic() + seconds, MeanShop(problem), random.Random(0)
    evaluator, best = evaluator_for(Instance(problem)), (math.inf, Setting(), [])
    while best[0] == math.inf or time.monotonic() < end:
        steps = (0.6, 0.6, 0.3, 0.15) if best[2] else (0, 0, 0, 0)
        setting = Setting(
            *(v * rng.lognormvariate(0, s) for v, s in zip(best[1], steps, strict=True))
        )
        sequences = dispatched(shop, setting)
        best = min(best, (evaluator.estimate(Plan.of(sequences)), setting, sequences))
    return best[2]


def dispatched(shop: MeanShop, setting: Setting) -> Sequences:
    machines = shop.instance.machines
    typical = statistics.mean(min(task.runs.values()) for task in shop.tasks)
    left, following = {}, {}
    for job in shop.jobs:
        times = [min(task.runs.values()) + task.lag for task in reversed(job.tasks)]
        left |= zip(
            (task.number for task in reversed(job.tasks)), itertools.accumulate(times), strict=True
        )
        following |= {one.number: other for one, other in itertools.pairwise(job.tasks)}
    free, last = [machine.busy.mean for machine in machines], [None] * len(machines)
    queues: list[dict[int, Task]] = [{} for _ in machines]
    arrivals = sorted((job.release, job.tasks[0].number, job.tasks[0]) for job in shop.jobs)
    sequences, now, earliest_end = [[] for _ in machines], 0.0, {}

    def priority(machine: int, task: Task) -> float:
        job, work = shop.jobs[task.job], left[task.number]
        weight = job.rate * typical + job.flat * (job.due - now >= setting.hopeless * work)
        slack = max(job.due - now - setting.lead * work, 0.0) / setting.look_ahead
        lost = (
            shop.setup(machine, last[machine], task) + task.runs[machine] - min(task.runs.values())
        )
        return math.log(weight / work + 1e-30) - (slack + lost / setting.setups) / typical

    while arrivals or any(queues):
        waiting = (free[machine] for machine, queue in enumerate(queues) if queue)
        now = max(
            now, min(min(waiting, default=math.inf), arrivals[0][0] if arrivals else math.inf)
        )
        while arrivals and arrivals[0][0] <= now:
            _, number, task = heapq.heappop(arrivals)
            for machine in task.runs:
                queues[machine][number] = task
        pairs = [
            (m, task) for m, queue in enumerate(queues) if free[m] <= now for task in queue.values()
        ]
        if not pairs:
            continue
        machine, task = max(pairs, key=lambda pair: priority(*pair))
        start, run = (
            max(free[machine] + shop.setup(machine, last[machine], task), now),
            task.runs[machine],
        )
        held, tail = earliest_end.get(task.number, (0.0, 0.0))
        free[machine], last[machine] = max(start + run, held + tail * run), task
        sequences[machine].append(task.number)
        for each in task.runs:
            del queues[each][task.number]
        if later := following.get(task.number):
            earliest_end[later.number] = free[machine] + task.lag, task.overlap.tail
            heapq.heappush(
                arrivals, (start + task.overlap.head * run + task.lag, later.number, later)
            )
    return sequences
