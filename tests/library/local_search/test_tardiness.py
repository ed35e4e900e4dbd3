"""The searches for weighted tardiness and their kernels, against enumeration and plain sums."""

import itertools
import math
import random

import numpy as np
import pytest

from sdastar.core.instance import Instance
from sdastar.engines.local_search.randomness import new_generator
from sdastar.engines.local_search.tardiness import fits, one_machine, pairs, splits
from sdastar.engines.local_search.tardiness.jobs import jobs_of
from sdastar.engines.local_search.tardiness.population import Population
from sdastar.engines.local_search.workspace import Workspace
from sdastar.kernels.jit import records
from tests.library.enumeration import least_cost
from tests.library.local_search.books import assert_allowed, searched
from tests.library.problems import simple, tardiness


def parallel(seed, size, count, **machine):
    rng, unit = random.Random(seed), [1, 0.35, 60][seed % 3]
    products = {f"P{n}": {"run_time": unit * rng.randint(n > 0, 40)} for n in range(size)}
    orders = [
        (name, 1, unit * rng.uniform(-9, 12 * size / count), {"penalty": {"per_time": rate}})
        for name, rate in zip(products, rng.choices([0, 0.1, 1, 3, 8], k=size), strict=True)
    ]
    return simple(products, orders, machines=[{"id": n} | machine for n in range(count)])


def assert_finds_the_best(problem):
    instance = Instance(problem)
    assert fits(Workspace(instance))
    state, least = searched(instance, 0.004), pytest.approx(least_cost(problem))
    assert_allowed(instance, state.candidate.plan)
    assert state.candidate.cost == least and state.score(state.candidate.plan) == least


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_best_on_one_machine(seed):
    problem = tardiness(seed, 3 + seed % 4)
    fixed = problem.machines[0].model_copy(update={"fixed": ["O2"][: seed % 2], "busy_for": seed})
    assert_finds_the_best(problem.model_copy(update={"machines": [fixed]}))


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_best_without_setups(seed):
    assert_finds_the_best(parallel(seed, 2 + seed % 5, [2, 3, 2, 1][seed % 4], busy_for=seed % 4))


def test_machines_that_start_apart_are_left_to_annealing():
    problem = parallel(0, 5, 2)
    machines = [problem.machines[0].model_copy(update={"busy_for": 9}), problem.machines[1]]
    assert not fits(Workspace(Instance(problem.model_copy(update={"machines": machines}))))


@pytest.mark.parametrize("seed", range(6))
def test_a_descent_knows_the_cost_of_its_sequence(seed):
    jobs = jobs_of(Workspace(Instance(tardiness(seed, 30))))
    report = next(one_machine.search(jobs, [list(range(30))], seed))
    [sequence] = report.sequences()
    ends = jobs.starts[0] + np.cumsum(
        jobs.setups[[30, *sequence[:-1]], sequence] + jobs.runs[sequence]
    )
    assert sorted(sequence) == list(range(30))
    late = (ends - jobs.deadlines[sequence]).clip(0)
    assert report.cost == pytest.approx(jobs.rates[sequence] @ late)


def test_a_crossing_keeps_what_both_parents_agree_on():
    draws = random.Random(0)
    population = Population(draws)
    for cost in range(30):
        population.add([*range(3), *draws.sample(range(3, 20), 17)], cost)
    for child in (population.next_start() for _ in range(20)):
        assert sorted(child) == list(range(20)) and child[:3] == [0, 1, 2]


def split_cost(jobs, listed, machines):
    loads, cost = [0, 0], 0.0
    for number, machine in zip(listed, machines, strict=True):
        loads[machine] += jobs[number].run
        cost += jobs[number].rate * max(loads[machine] - jobs[number].due, 0)
    return cost


@pytest.mark.parametrize("seed", range(20))
def test_a_sweep_ends_with_the_best_split_of_a_list_that_is_no_worse(seed):
    rng, size = np.random.default_rng(seed), 8
    jobs = records(size, splits.JOB)
    jobs["run"], jobs["due"], jobs["rate"] = rng.integers(1, [[20], [40], [9]], (3, size))
    band, sums = splits.new_band(size, int(jobs["run"].sum())), records(size + 1, pairs.SUMS)
    listed = rng.permutation(size)
    pair = pairs.Pair(jobs, band, listed, listed.copy(), sums, new_generator(seed), 1.0)

    def least():
        return min(split_cost(jobs, listed, on) for on in itertools.product((0, 1), repeat=size))

    before = least()
    pairs.sweep(pair, size, (0, 1))
    assert sorted(listed) == list(range(size))
    assert math.isclose(split_cost(jobs, listed, jobs["machine"][listed]), least())
    assert least() <= before
