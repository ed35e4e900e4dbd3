"""A whole solve: ties, comparisons, progress, stopping and limits."""

import gc
import random
import time

import numba
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sdastar
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.reporting.verdict import RefutedBound, verdict
from sdastar.schema.options import Options
from sdastar.schema.result import Search
from tests.library.problems import (
    KINDS,
    normal,
    peaked_problem,
    random_data,
    random_problem,
    simple,
    tardiness,
)
from tests.library.wild import plant_data, with_yield


def hard(size=140, work_limit=None, machines=1):
    rng = random.Random(1)
    products = {
        f"P{n}": {"run_time": normal(2, 0.4), "variation": "per_order", "setup_time": 20 + n}
        for n in range(9)
    }
    orders = [
        (
            f"P{n % 9}",
            rng.randint(10, 60),
            rng.randint(200, 70 * size // machines),
            {"penalty": rng.randint(50, 900)},
        )
        for n in range(size)
    ]
    options = {"time_limit": 600, "work_limit": work_limit}
    return simple(products, orders, options=options, machines=[{"id": n} for n in range(machines)])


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
        ("padded_times", ["O2", "O1"]),
    ]
    assert (
        result.comparisons[0].expected_cost == sdastar.evaluate(problem, ["O1", "O2"]).expected_cost
    )


def test_with_constant_times_nothing_is_saved_over_planning_on_means():
    problem = tardiness(0, 40).model_copy(
        update={"options": Options(work_limit=0.1, time_limit=600)}
    )
    result = sdastar.solve(problem)
    assert (result.comparisons[0].name, result.comparisons[0].plan) == ("mean_times", result.plan)


def test_a_plan_on_means_is_not_made_riskier_than_deadline_order_for_no_gain():
    products = {name: {"run_time": normal(10, 2), "setup_time": 1} for name in "AB"}
    orders = [("A", 1, 20), ("B", 1, 32), ("A", 1, 45)]
    on_means, by_deadline, _ = sdastar.solve(simple(products, orders)).comparisons
    assert on_means.sequence == by_deadline.sequence == ["O1", "O2", "O3"]


@pytest.mark.parametrize("bound", [12.0, 9.00001])
def test_a_bound_that_the_plan_refutes_is_no_proof_and_is_reported(bound, caplog):
    problem = simple({"A": {"run_time": 2}}, [("A", 1, 1, {"penalty": 9})])
    evaluator = AnalyticEvaluator(Instance(problem))
    search = Search(seconds=0, expanded=0, pruned=0, stopped_by="proof")
    score = evaluator.score(Plan.of([[0]]))
    with pytest.warns(RefutedBound):
        result = verdict(evaluator, score, bound, search, {})
    assert (result.status, result.lower_bound) == ("feasible", 0)
    assert f"refutes the lower bound {bound}" in caplog.text
    # In every other test it is an error.
    with pytest.raises(RefutedBound):
        verdict(evaluator, score, bound, search, {})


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

    costs = [round(each.expected_cost, 5) for each in [*seen, result]]
    assert costs == sorted(costs, reverse=True)
    assert [each.search.stopped_by for each in [*seen, result]] == [None] * 3 + ["request"]
    assert result.status == "feasible"
    assert seen[-1].lower_bound <= result.lower_bound < result.expected_cost


def test_blas_has_one_thread_during_a_solve_and_its_own_number_after():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during = []
    sdastar.warm_up()
    with threadpool_limits(2, "blas"):
        sdastar.solve(hard(), should_stop=lambda: during.append(threads()) or True)
        assert (during[0], threads()) == ({1}, {2})


def test_a_stop_before_the_start_still_gives_a_sequence():
    result = sdastar.solve(hard(), should_stop=lambda: True)
    assert (len(set(result.sequence)), result.search.stopped_by) == (140, "request")


def test_a_search_without_memory_ends_with_a_sequence_and_says_why():
    result = sdastar.solve(hard(40, work_limit=1), memory_limit=400_000)
    assert (result.status, result.search.stopped_by) == ("feasible", "memory_limit")


def test_a_tiny_book_with_a_very_narrow_peak_is_proven():
    # A run with an sd of 0.05 ends on its deadline, beside one with an sd of 11.
    result = sdastar.solve(peaked_problem(60290))
    assert (result.status, result.search.stopped_by) == ("optimal", "proof")


@pytest.mark.parametrize("machines", [1, 3])
def test_a_work_limit_gives_the_same_plan_on_a_busy_computer(machines):
    def dawdle():
        time.sleep(1e-4)
        return False

    problem = hard(90, work_limit=0.5, machines=machines)
    idle = sdastar.solve(problem)
    slowed = sdastar.solve(problem, on_progress=lambda _: time.sleep(0.2), should_stop=dawdle)
    assert idle.search.stopped_by == slowed.search.stopped_by == "work_limit"
    assert (idle.plan, idle.lower_bound) == (slowed.plan, slowed.lower_bound)
    assert idle.comparisons == slowed.comparisons


def test_a_large_problem_gets_a_bound_and_comparisons():
    result = sdastar.solve(hard(600, work_limit=3))
    assert 0 < result.lower_bound < result.expected_cost
    assert len(result.comparisons) == 3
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
    for seed in range(6):
        data = (plant_data if seed % 2 else random_data)(seed, 9) | {"options": {"work_limit": 0.2}}
        sdastar.solve(sdastar.Problem.model_validate(with_yield(data, seed) if seed > 3 else data))
    for machines in (1, 4):
        sdastar.solve(hard(300, work_limit=0.5, machines=machines))
    assert compiled() == before
