"""Each problem is solved on distributions and on means; both plans are scored on distributions."""

import functools
import multiprocessing
import os
import random
import signal
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from sdastar.api import warm_up
from sdastar.core.instance import Instance
from sdastar.engines.paper.means import on_means
from sdastar.evaluation.analytic.machine import MachineEvaluator, MachineScore
from sdastar.schema.problem import Problem
from sdastar.study.normals import as_normals
from sdastar.study.nova import generate
from sdastar.study.plans import best_plan
from sdastar.study.ties import Ties


class Trial(NamedTuple):
    """One row of the CSV. Penalties are expectations under the true distributions.

    `deterministic` is the plan on means with the search's own tie rule, and the next two are
    its ties by other rules. Penalties within `tolerance` of each other count as equal.
    """

    problem: int
    orders: int
    load: float
    stochastic: float
    deterministic: float
    deterministic_most_slack: float
    deterministic_random: float
    tolerance: float
    proven: bool
    stochastic_ties_on_means: bool
    stochastic_expanded: int
    stochastic_pruned: int
    deterministic_expanded: int
    deterministic_pruned: int


def trial(seed: int, number: int) -> Trial:
    problem, load = generate(seed, number)
    options = problem.options.model_copy(update={"quantiles": []})
    problem = problem.model_copy(update={"options": options})
    stochastic, deterministic = best_plan(as_normals(problem)), best_plan(on_means(problem))
    ties = Ties(problem, deterministic.sequence)
    draw = random.Random(f"ties/{seed}/{number}")
    rivals = deterministic.sequence, ties.most_slack(), ties.at_random(draw)
    scores = _scores(problem, (stochastic.sequence, *rivals))
    ours, own, most_slack, at_random = scores
    return Trial(
        problem=number,
        orders=len(problem.orders),
        load=load,
        stochastic=ours.cost,
        deterministic=own.cost,
        deterministic_most_slack=most_slack.cost,
        deterministic_random=at_random.cost,
        tolerance=stochastic.tolerance + 2 * max(score.error for score in scores),
        proven=stochastic.proven and deterministic.proven,
        stochastic_ties_on_means=stochastic.sequence in ties,
        stochastic_expanded=stochastic.expanded,
        stochastic_pruned=stochastic.pruned,
        deterministic_expanded=deterministic.expanded,
        deterministic_pruned=deterministic.pruned,
    )


def _scores(problem: Problem, plans: Iterable[list[str]]) -> list[MachineScore]:
    """By one evaluator, which lays out each distribution once."""
    evaluator = MachineEvaluator(Instance(problem).machines[0])
    numbers = {order.id: number for number, order in enumerate(problem.orders)}
    return [evaluator.score([numbers[name] for name in plan]) for plan in plans]


def trials(problems: int, seed: int) -> Iterator[Trial]:
    """In order, from one process for each core."""
    warm_up()  # compiles once, so that the processes only load
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores or 1, problems), spawn, _end_quietly_on_ctrl_c) as pool:
        yield from pool.map(functools.partial(trial, seed), range(problems))


def _end_quietly_on_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
