"""The searches for weighted tardiness and their kernels, against enumeration and plain sums."""

import itertools
import random

import numba
import numpy as np
import pytest

from sdastar.core.instance import Instance
from sdastar.engines.local_search.parameters import DescentParameters
from sdastar.engines.local_search.tardiness import chain, fits, identical
from sdastar.engines.local_search.tardiness.population import Population
from sdastar.engines.local_search.workspace import Workspace
from sdastar.engines.shared.randomness import new_generator
from tests.library.enumeration import least_cost
from tests.library.local_search.books import assert_allowed, searched
from tests.library.problems import simple, tardiness


@numba.njit
def adds_less_than(jobs, trade, limit):
    return chain.adds_less_than(jobs, trade, limit)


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
    assert fits(Workspace(instance), DescentParameters())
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
    instance = Instance(problem.model_copy(update={"machines": machines}))
    assert not fits(Workspace(instance), DescentParameters())


@pytest.mark.parametrize("seed", range(6))
def test_a_trade_costs_what_a_plain_sum_says(seed):
    rng, size = np.random.default_rng(seed), 12
    runs, dues, rates = rng.uniform(0, [[20], [150], [9]], (3, size))
    setups = rng.uniform(0, 15, (size + 1, size))
    jobs = chain.new_chain(runs, dues, rates, setups)
    jobs.listed[1:-1] = listed = rng.permutation(size).tolist()
    chain.link(jobs, np.int64(1))

    def cost(order):
        ends = np.cumsum(setups[[size, *order[:-1]], order] + runs[order])
        return rates[order] @ (ends - dues[order]).clip(0)

    for a, b, c, d in itertools.combinations_with_replacement(range(size + 1), 4):
        if a < b and c < d:
            traded = listed[:a] + listed[c:d] + listed[b:c] + listed[a:b] + listed[d:]
            trade, added = chain.Trade(a + 1, b + 1, c + 1, d + 1), cost(traded) - cost(listed)
            assert adds_less_than(jobs, trade, added + 1e-6)
            assert not adds_less_than(jobs, trade, added - 1e-6)


def test_a_crossing_keeps_what_both_parents_agree_on():
    draws = random.Random(0)
    population = Population(DescentParameters(), draws)
    for cost in range(30):
        population.add([*range(3), *draws.sample(range(3, 20), 17)], cost)
    for child in (population.next_start(20) for _ in range(20)):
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
    runs, dues, rates = rng.integers(1, [[9], [20], [9]], (3, size)).astype(float)
    machines = identical.new_machines(runs, dues, rates, 2)
    listed = rng.permutation(size).astype(np.uint32)

    def least(order):
        splits = itertools.product((0, 1), repeat=size)
        return min(split_cost(machines.jobs, order, on) for on in splits)

    before = least(listed)
    identical.dispatch(machines, listed)
    identical.improve_pair(machines, listed, new_generator(seed))
    found = rates @ (machines.jobs["start"] + runs - dues).clip(0)
    assert sorted(listed) == list(range(size))
    assert found == least(machines.pair.listed[1:-1])
    assert identical.dispatch(machines, listed) <= found <= before
