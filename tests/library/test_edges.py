"""Kinds of problem on which a coarse search would give a false `optimal`."""

import pytest
from scipy import stats

import sdastar
from tests.library.enumeration import least_cost, leeway
from tests.library.plant.parts import edge_data
from tests.library.problems import normal, simple
from tests.library.provers import on_every_prover, proved_alone
from tests.library.references import is_reduced
from tests.library.wild import close_call_data, wild_problem


def test_a_batch_is_timed_as_a_whole_and_not_by_the_unit_that_is_needed():
    products = {"A": {"run_time": normal(2, 2), "batch_size": 64}, "B": {"run_time": 12}}
    orders = [("A", 1, 138, {"penalty": 200}), ("B", 1, 12, {"penalty": 30})]
    problem, least = simple(products, orders), 30 + 200 * stats.norm(128, 16).sf(138)
    result = sdastar.solve(problem)
    assert (result.status, result.sequence) == ("optimal", ["O1", "O2"])
    assert result.expected_cost == pytest.approx(least)
    assert on_every_prover(problem, least)[1] == {"enumeration", "exact", "general", "plant"}


def test_a_huge_order_does_not_hide_minutes_between_small_ones():
    small = {name: {"run_time": normal(20, 0.1)} for name in "AB"}
    skewed = {"C": (2, 3), "D": (4e6, 1e6)}
    products = small | {
        name: {"run_time": {"type": "gamma", "mean": mean, "sd": sd}}
        for name, (mean, sd) in skewed.items()
    }
    rules = [
        {"from": "A", "to": "B", "time": 15},
        {"from": "B", "to": "A", "time": 0, "cost": 40},
        {"from": "C", "to": "*", "time": 0, "cost": 900},
        {"from": "C", "to": "D", "time": 0},
        {"from": "*", "to": "*", "time": 0},
        {"from": "D", "to": "*", "time": 0, "cost": 900},
    ]
    orders = [("A", 1, 1e8), ("B", 1, 1e8), ("C", 1, 43, {"penalty": 150}), ("D", 1, 1e8)]
    result = sdastar.solve(problem := simple(products, orders, changeovers=rules))
    assert (result.status, result.sequence) == ("optimal", ["O2", "O1", "O3", "O4"])
    assert on_every_prover(problem, least_cost(problem))[1] >= {"enumeration", "general"}


@pytest.mark.parametrize("seed", range(25))
def test_a_tiny_book_is_proven_or_says_that_its_figures_are_in_doubt(seed):
    problem = wild_problem(seed, 3 + seed % 2)
    result, least = sdastar.solve(problem), least_cost(problem, resolution=48)
    off = result.cost_error + leeway(least, exact=False)
    assert result.status == "optimal" or is_reduced(result)
    assert result.lower_bound <= least + off
    assert result.expected_cost == pytest.approx(least, abs=off + 1e-4 * max(least, 1))
    assert on_every_prover(problem, least, work_limit=1.0)[0] >= {"general", "plant"}


@pytest.mark.parametrize("seed", [7, 10, 15, 28, 31, 48])
def test_a_close_call_gets_a_bound_that_is_true_and_tight(seed):
    problem = sdastar.Problem.model_validate(close_call_data(seed))
    least = least_cost(problem, resolution=48)
    assert 0.9 * least <= proved_alone(problem).lower_bound
    assert "enumeration" in on_every_prover(problem, least, work_limit=1.0)[1]


def test_a_bound_allows_for_a_long_run_whose_negative_tail_saves_the_next_order():
    """B is late unless A takes less than no time, which it does with the chance Φ(−4)."""
    products = {"A": {"run_time": normal(4e6, 1e6)}, "B": {"run_time": 10}}
    problem = simple(products, [("A", 1, 1e9), ("B", 1, 9, {"penalty": 5000})])
    least = 5000 * stats.norm(4e6, 1e6).sf(-1)
    result = sdastar.solve(problem)
    assert on_every_prover(problem, least)[1] == {"enumeration", "exact", "general", "plant"}
    assert result.status == "optimal"
    assert result.lower_bound <= least + 1e-6 < 5000 - 0.15


def test_so_does_the_bound_of_a_plant():
    problem = sdastar.Problem.model_validate(edge_data(1201, 3))
    state, least = proved_alone(problem), least_cost(problem)
    assert least * (1 - 2e-6) < state.promised_bound <= least + leeway(least, exact=True)


def test_start_quantities_cover_what_stock_leaves_of_an_order():
    scrap = {"mean": 0.9, "extra_unit_cost": 1}
    products = {name: {"run_time": 1, "stock": 197, "yield": scrap} for name in "AB"}
    problem = simple(products, [(name, 100, 10_000, {"penalty": 1000}) for name in "AABB"])
    # Each product has 3 units to make, and is best started with 7.
    least = 2 * (4 + 1000 * stats.binom(7, 0.9).cdf(2))
    assert on_every_prover(problem, least)[1] >= {"enumeration", "general"}


def test_start_quantities_go_by_batches_that_are_no_whole_number_of_units():
    product = {"run_time": 1, "batch_size": 12.34, "yield": {"mean": 0.95, "extra_unit_cost": 1}}
    problem = simple({"A": product}, [("A", 20, 100, {"penalty": 1000})])
    # Two batches are 25 units.
    least = 5 + 1000 * stats.binom(25, 0.95).cdf(19)
    assert on_every_prover(problem, least)[1] == {"enumeration", "exact", "general", "plant"}


def test_free_spare_units_are_bounded_however_many_could_be_started():
    product = {"run_time": normal(1, 0.1), "yield": {"mean": 0.8, "sd": 0.1}}
    problem = simple({"A": product}, [("A", 100, 140, {"penalty": 10, "short_penalty": 1000})])
    # With enough units the order is surely late, and never short.
    assert on_every_prover(problem, 10.0)[1] >= {"enumeration", "exact", "general"}
