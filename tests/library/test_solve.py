"""A whole solve: ties, comparisons, progress, stopping and limits."""

import gc
import random

import numba
import pytest

import sdastar
from tests.library.problems import (
    KINDS,
    normal,
    peaked_problem,
    random_data,
    random_problem,
    simple,
)


def hard(size=70, time_limit=600):
    rng = random.Random(1)
    products = {
        f"P{n}": {"run_time": normal(2, 0.4), "variation": "per_order", "setup_time": 20 + n}
        for n in range(9)
    }
    orders = [
        (
            f"P{n % 9}",
            rng.randint(10, 60),
            rng.randint(200, 70 * size),
            {"penalty": rng.randint(50, 900)},
        )
        for n in range(size)
    ]
    return simple(products, orders, options={"time_limit": time_limit})


def test_no_orders_cost_nothing():
    result = sdastar.solve(sdastar.Problem.model_validate({"orders": []}))
    assert (result.status, result.expected_cost, result.sequence, result.gap) == (
        "optimal",
        0,
        [],
        0,
    )


def test_ties_go_the_way_that_a_planner_would():
    products = {name: {"run_time": 10, "setup_time": 5} for name in "AB"} | {
        "S": {"run_time": 1, "stock": 5}
    }
    orders = [
        ("A", 1, -1),
        ("B", 1, -2),
        ("A", 1, -3),
        ("B", 1, -4),
        ("A", 1, 900),
        ("A", 1, 800),
        ("S", 5, 999),
    ]
    result = sdastar.solve(simple(products, orders))
    assert result.sequence == ["O7", "O6", "O5", "O3", "O1", "O4", "O2"]
    assert [w.order for w in result.warnings if w.code == "late_anyway"] == ["O3", "O1", "O4", "O2"]


def test_an_order_that_is_late_anyway_can_be_the_way_to_a_quick_changeover():
    products = {name: {"run_time": 1} for name in "ABC"}
    problem = simple(
        products,
        [("C", 1, 5, {"penalty": 100}), ("B", 1, -1)],
        changeovers=[{"from": "A", "to": "C", "time": 50}],
        machines=[{"initial_product": "A"}],
    )
    result = sdastar.solve(problem)
    assert (result.sequence, result.expected_cost) == (["O2", "O1"], 1)


def test_planning_on_means_is_scored_under_the_true_times():
    # On means the steady order must go second for both to be on time. In truth that risks it.
    products = {"wild": {"run_time": normal(100, 20)}, "steady": {"run_time": 10}}
    orders = [("wild", 1, 105, {"penalty": 1}), ("steady", 1, 111, {"penalty": 100})]
    problem = simple(products, orders)
    result = sdastar.solve(problem)
    assert result.sequence == ["O2", "O1"]
    assert [(c.name, c.sequence) for c in result.comparisons] == [
        ("mean_times", ["O1", "O2"]),
        ("earliest_deadline", ["O1", "O2"]),
    ]
    assert (
        result.comparisons[0].expected_cost == sdastar.evaluate(problem, ["O1", "O2"]).expected_cost
    )


def test_the_listing_does_not_matter():
    data = random_data(3, 9, "normal")
    turned = data | {"orders": data["orders"][::-1]}
    results = [sdastar.solve(sdastar.Problem.model_validate(each)) for each in (data, turned)]
    assert results[0].expected_cost == pytest.approx(results[1].expected_cost, rel=1e-6)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_progress_shows_the_best_so_far_until_a_stop(threads):
    seen = []
    result = sdastar.solve(
        hard(), on_progress=seen.append, should_stop=lambda: len(seen) > 2, threads=threads
    )

    costs = [each.expected_cost for each in [*seen, result]]
    assert costs == sorted(costs, reverse=True)
    assert [each.search.stopped_by for each in [*seen, result]] == [None] * 3 + ["request"]
    assert result.status == "feasible"
    assert seen[-1].lower_bound <= result.lower_bound < result.expected_cost


def test_a_stop_before_the_start_still_gives_a_sequence():
    result = sdastar.solve(hard(), should_stop=lambda: True)
    assert (len(set(result.sequence)), result.search.stopped_by) == (70, "request")


def test_a_search_without_memory_ends_with_a_sequence_and_says_why():
    result = sdastar.solve(hard(40, time_limit=3), memory_limit=400_000)
    assert (result.status, result.search.stopped_by) == ("feasible", "memory_limit")


def test_a_peak_too_narrow_for_the_largest_lattice_is_not_called_a_proof():
    # A run with an sd of 0.05 ends on its deadline, beside one with an sd of 11.
    result = sdastar.solve(peaked_problem(60290))
    assert (result.status, result.search.stopped_by) == ("feasible", "memory_limit")
    assert 0 < result.gap < 0.01


def test_a_large_problem_gets_a_bound_and_comparisons():
    result = sdastar.solve(hard(600, time_limit=4))
    assert 0 < result.lower_bound < result.expected_cost
    assert len(result.comparisons) == 2
    assert all(result.expected_cost <= other.expected_cost for other in result.comparisons)


def test_no_solve_compiles_after_the_warm_up():
    def compiled():
        kernels = (
            each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher
        )
        return sum(len(kernel.signatures) for kernel in kernels)

    sdastar.warm_up()
    before = compiled()
    for seed, kind in enumerate(list(KINDS) * 4):
        sdastar.solve(random_problem(seed, 5, kind))
    sdastar.solve(hard(300, time_limit=1))
    assert compiled() == before
