"""Plants too large for enumeration."""

import itertools
import random

import numpy as np
import pytest

import sdastar
from sdastar import Problem
from sdastar.engines import enumeration, plant
from sdastar.engines.enumeration.parameters import EnumerationParameters
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.partition import COLUMN, Slacks, cheapest_partition
from sdastar.engines.tasks import finish
from sdastar.kernels.jit import records
from tests.library.plant.parts import problem_of, proved, state_of


def lines(size, machines, products=5, load=1.6, **options):
    """Normal times and flat penalties, on machines of different speeds."""
    rng = random.Random(size)

    def time(mean):
        return {"type": "normal", "mean": mean, "sd": mean * rng.uniform(0.05, 0.2)}

    def product(number):
        hosts = rng.sample(range(machines), min(machines, 3))
        own = [{"id": host, "run_time": time(rng.uniform(0.8, 1.2))} for host in hosts]
        terms = {"variation": "per_order", "run_time": 1, "setup_time": time(15)}
        return terms | {"id": number, "machines": own}

    orders = [
        {
            "id": number,
            "product": rng.randrange(products),
            "quantity": rng.randint(20, 80),
            "deadline": rng.uniform(0.2, 1) * 55 * size / machines / load,
            "penalty": rng.randint(10, 100),
        }
        for number in range(size)
    ]
    data = {"products": [product(number) for number in range(products)], "orders": orders}
    data |= {"machines": [{"id": number} for number in range(machines)], "options": options}
    return Problem.model_validate(data)


def test_the_prover_alone_finds_what_a_whole_solve_proves():
    problem = lines(20, 3, work_limit=3, time_limit=600)
    result, state = sdastar.solve(problem), proved(problem, PlantParameters())
    assert (result.status, result.search.stopped_by) == ("optimal", "proof")
    assert state.proven
    assert state.upper_bound == pytest.approx(result.expected_cost, rel=1e-4)


def test_skewed_times_are_proven_without_enumeration():
    state = proved(problem_of("any", 5))
    assert not state.exact
    assert state.distance <= state.evaluator.allowed_error(state.upper_bound)


@pytest.mark.parametrize("family", ["any", "yield"])
def test_enumeration_closes_a_gap_that_the_bounds_leave(family):
    problem = problem_of(family, 4)
    bounded, whole = proved(problem), proved(problem, PlantParameters())
    error = whole.evaluator.allowed_error(whole.upper_bound)
    assert whole.distance <= error < bounded.distance


def test_a_large_book_gets_a_bound_far_above_that_of_its_orders_alone():
    result = sdastar.solve(lines(80, 4, work_limit=1, time_limit=600))
    assert 0.5 * result.expected_cost < result.lower_bound < result.expected_cost


def test_little_memory_ends_the_proof_with_a_true_bound():
    problem = lines(20, 3)
    cramped = proved(problem, PlantParameters(first_width=2), memory=20_000)
    assert cramped.out_of_memory
    assert cramped.lower_bound <= proved(problem, PlantParameters()).upper_bound


def test_little_memory_ends_an_enumeration_too():
    problem, parameters = lines(8, 2), EnumerationParameters(most_prefixes=10)
    cramped = proved(problem, parameters, enumeration.Prover, memory=1)
    assert cramped.out_of_memory
    assert cramped.lower_bound < proved(problem).upper_bound


def test_the_work_comes_in_small_slices_on_a_wide_plant():
    slices = itertools.islice(plant.Prover(state_of(lines(400, 40, products=300))).run(), 60)
    assert 0 < max(slices) < 0.05


@pytest.mark.parametrize("seed", range(20))
def test_the_partition_is_the_cheapest(seed):
    rng, counts = np.random.default_rng(seed), [2, 1]
    lists = [records(12, COLUMN) for _ in counts]
    for columns in lists:
        columns["orders"][1:] = rng.integers(64, size=11) & rng.integers(64, size=11)
        # The first two orders share a tool.
        columns["claimed"] = columns["orders"] | np.uint64(3) * (columns["orders"] & 3 > 0)
        columns["reduced_cost"] = np.sort(rng.uniform(0, 3, 12))
    slacks = Slacks(rng.uniform(0, 4, 6), np.append(rng.uniform(), np.zeros(5)))

    def excess(chosen):
        if any(a["claimed"] & b["claimed"] for a, b in itertools.combinations(chosen, 2)):
            return np.inf
        made, claimed = (sum(int(each[key]) for each in chosen) for key in ("orders", "claimed"))
        missed = [[not orders >> n & 1 for n in range(6)] for orders in (made, claimed)]
        return sum(each["reduced_cost"] for each in chosen) + np.vdot(missed, slacks)

    machines = lists[0], lists[0], lists[1]
    least, places = finish(cheapest_partition(lists, counts, slacks, np.inf))
    assert least == pytest.approx(min(map(excess, itertools.product(*machines))))
    assert least == pytest.approx(excess([m[at] for m, at in zip(machines, places, strict=True)]))
