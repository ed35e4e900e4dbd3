"""The prices of setup time and flow time, on problems without routings."""

import math

import pytest

import sdastar
from sdastar import Problem
from tests.library.enumeration import least_cost
from tests.library.exact.books import book_of, crowded_data, faults, least_of_arrays
from tests.library.plant.parts import FAMILIES, check_bound
from tests.library.problems import normal, random_data, simple
from tests.library.provers import on_every_prover
from tests.library.simulation import simulate
from tests.library.wild import any_plan, plant_data, wild_data, with_time_cost, with_yield

DRAWS = 40_000


def test_the_prices_are_in_the_expected_cost_and_in_none_of_its_other_parts():
    product = {"run_time": 10, "setup_time": normal(5, 1), "setup_cost": 7}
    closed = {"calendar": {"closed": [{"from": 20, "to": 120}]}}
    orders = [("A", 1, 100, {"penalty": 30}), ("B", 2, 100, {"penalty": 30}), ("B", 1, None)]
    prices = {"setup": 2, "flow": 0.1}
    problem = simple({"A": product, "B": product}, orders, machines=[closed], time_cost=prices)

    result = sdastar.evaluate(problem, ["O1", "O2", "O3"])

    of_time = 2 * (5 + 5) + 0.1 * (15 + 140 + 150)
    assert result.method == "exact"
    assert (result.expected_penalty, result.setup_cost) == pytest.approx((30, 14))
    assert result.time_cost.expected_cost == pytest.approx(of_time)
    assert result.expected_cost == pytest.approx(44 + of_time)
    assert result.machines[0].expected_cost == pytest.approx(result.expected_cost)


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_agrees_with_simulation(seed):
    data = with_time_cost((plant_data if seed % 2 else random_data)(seed, 5, "any"), seed)
    data = with_yield(data, seed) if seed % 3 == 0 else data
    problem = Problem.model_validate(data)
    result = sdastar.evaluate(problem, plan := any_plan(problem, seed))
    _, costs = simulate(data, plan, DRAWS, span=9_000)

    noise = 4.5 * costs.std() / math.sqrt(DRAWS) + result.cost_error + 0.02
    assert result.expected_cost == pytest.approx(costs.mean(), abs=noise)


@pytest.mark.parametrize("seed", range(12))
def test_every_prover_bounds_the_least_cost_and_one_proves_it(seed):
    data = (
        wild_data(seed, 3) if seed % 3 == 0 else random_data(seed, 4, ["normal", "any"][seed % 2])
    )
    problem = Problem.model_validate(with_time_cost(data, seed))

    _, proven = on_every_prover(problem, least_cost(problem, resolution=48), work_limit=0.5)

    assert proven >= {"enumeration", "general"}


@pytest.mark.parametrize("seed", range(12))
def test_no_rule_of_the_search_for_normal_times_loses_the_best_sequence(seed):
    book = book_of(with_time_cost(crowded_data(seed, 6), seed))
    assert faults(book, least_of_arrays(book.problem), seed) == []


@pytest.mark.parametrize("family", ["constant", "normal", "yield", "edges"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_a_plant_is_true(family, seed):
    check_bound(Problem.model_validate(with_time_cost(FAMILIES[family](seed, 4), seed)))
