"""No bound of the plant's prover is above the least cost of all plans."""

import pytest

from sdastar import Problem
from sdastar.engines import enumeration
from sdastar.engines.plant import prover
from tests.library.plant.parts import FEW_MODES, HUBS, NARROW, QUICK, check_bound, problem_of
from tests.library.wild import plant_data

SEEDS = {"constant": 30, "normal": 24, "tardiness": 6, "yield": 9, "any": 9, "edges": 3}
CASES = [(family, seed) for family, count in SEEDS.items() for seed in range(count)]


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_no_bound_is_too_high(family, seed):
    check_bound(problem_of(family, seed), NARROW if seed % 3 == 0 else QUICK)


@pytest.mark.parametrize("seed", range(100, 116))
def test_nor_is_that_of_the_orders_that_are_due_first(seed, monkeypatch):
    monkeypatch.setattr(prover, "MOST_ORDERS", 0)
    check_bound(problem_of("constant" if seed % 2 else "normal", seed), FEW_MODES)


@pytest.mark.parametrize("seed", range(120, 130))
def test_nor_is_that_of_the_smaller_graph_for_many_products(seed):
    check_bound(problem_of("constant" if seed % 2 else "normal", seed), HUBS)


@pytest.mark.parametrize("seed", range(200, 212))
def test_constant_times_are_proven_with_tools_and_fixed_orders(seed):
    data = plant_data(seed, 5, "constant")
    data["products"] = [each | {"batch_size": None} for each in data["products"]]
    state, least = check_bound(Problem.model_validate(data))
    assert state.proven
    assert state.upper_bound == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
def test_whole_costs_round_the_bound_up(seed):
    state, least = check_bound(problem_of("tardiness", seed))
    assert state.cost_unit >= 2
    assert state.lower_bound == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family in ("any", "yield") for seed in range(20, 24)]
)
def test_enumeration_finds_and_proves_the_least_cost(family, seed):
    problem = problem_of(family, seed, 4 if family == "any" else 5)
    state, least = check_bound(problem, prover=enumeration.Prover)
    error = state.evaluator.allowed_error(least)
    assert state.lower_bound >= least - error
    assert state.upper_bound <= least + error
