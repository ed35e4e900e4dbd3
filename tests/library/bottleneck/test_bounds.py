"""The bounds of problems with routings, against enumeration and against costs known by hand."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import sdastar
from sdastar.core.instance import Instance
from sdastar.engines.bottleneck.confidence import evidence_for, least_mean
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.registry import prove
from sdastar.engines.state import SearchState
from sdastar.schema.plan import GivenPlan
from tests.library.bottleneck.shops import faults
from tests.library.shop.problems import any_plan, shop

NO_PROOF = BottleneckParameters(log_plans=(-1, -1))


def bounded(problem, *parameters):
    """The prover's bound from some plan, and its work."""
    instance = Instance(problem)
    state = SearchState(instance, parameters=parameters)
    state.exact = instance.times_are_constant
    state.score(instance.numbered(GivenPlan(**any_plan(problem, 0))))
    work = sum(prove(state))
    return state.lower_bound, work


def mill(steps, orders, **more):
    """Orders of one product, as (deadline, penalty)."""
    data = {
        "machines": [{"id": name} for name in ("saw", "mill", "lathe")],
        "products": [{"id": "P", "operations": [{"id": n} | s for n, s in enumerate(steps)]}],
        "orders": [
            {"id": n, "product": "P", "quantity": 1, "deadline": deadline, "penalty": penalty}
            for n, (deadline, penalty) in enumerate(orders)
        ],
    }
    return sdastar.Problem.model_validate(data | more)


def test_no_bound_is_above_the_least_cost_of_all_plans():
    # In 2040 a finished component has one of its own, and in 2460 nothing is left to make.
    found = {seed: faults(seed) for seed in [*range(120), 2040, 2460]}
    notes = Counter(note for _, each in found.values() for note in each)

    assert {seed: wrong for seed, (wrong, _) in found.items() if wrong} == {}
    assert notes["proven by the tree"] >= 0.9 * notes["constant"]
    assert notes["proven by the bottleneck"] >= 0.5 * notes["constant"]


@pytest.mark.parametrize("chance", [0.002, 0.3, 0.995])
def test_a_limit_on_a_mean_is_wrong_no_more_often_than_it_says(chance):
    draws = np.random.default_rng(0).random((2_000, 256)) < chance
    one_in_ten = evidence_for(1) - math.log(5e5)

    assert np.mean([least_mean(1.0 * each, one_in_ten) > chance for each in draws]) < 0.1


def test_a_limit_on_a_mean_is_about_six_standard_errors_below_it():
    draws = np.random.default_rng(0).exponential(size=40_000)

    assert 5 < (draws.mean() - least_mean(draws, evidence_for(1))) * 200 < 7


def test_the_bottleneck_proves_a_shop_that_is_too_large_to_branch():
    """The mill ends its k-th order at 2 + 10 k, which ships 5 later: so 9 of 30 are on time."""
    steps = [
        {"run_time": 2, "machines": ["saw"]},
        {"run_time": 10, "machines": ["mill"]},
        {"fixed_time": 5, "outside": True},
    ]
    problem = mill(steps, [(100, 1 + n) for n in range(30)], options={"work_limit": 5})
    result = sdastar.solve(problem)

    assert (result.status, result.search.stopped_by) == ("optimal", "proof")
    assert result.lower_bound == pytest.approx(sum(range(1, 22)))
    assert result.bottleneck == "mill"


def test_a_group_of_machines_is_a_bottleneck_too():
    steps = [{"run_time": 10, "machines": ["mill", "lathe"], "delay": 5}]
    bound, _ = bounded(mill(steps, [(35, 1 + n) for n in range(10)]), NO_PROOF)

    assert bound == pytest.approx(1 + 2 + 3 + 4)


def test_a_random_tail_is_in_the_bottlenecks_penalty():
    tail = {"type": "exponential", "mean": 20}
    steps = [{"run_time": 10, "machines": ["mill"]}, {"fixed_time": tail, "outside": True}]
    least = 100 * stats.expon(scale=20).sf(70 - 10 * np.arange(1, 9)).sum()
    bound, _ = bounded(mill(steps, [(70, 100)] * 8), NO_PROOF)

    assert 0.85 * least < bound <= least


def test_a_dropped_operation_may_shorten_a_setup():
    """From A to B takes 100, but only 3 by way of C, which the bottleneck leaves out."""
    data = {
        "products": [
            {"id": name, "operations": [{"id": 1, "run_time": time, "setup_time": 1}]}
            for name, time in {"A": 10, "B": 10, "C": 1}.items()
        ],
        "changeovers": [{"from": a, "to": b, "time": 100} for a, b in ("AB", "BA")],
        "orders": [
            {"id": "A", "product": "A", "quantity": 1, "deadline": 11, "penalty": {"per_time": 1}},
            {"id": "B", "product": "B", "quantity": 1, "deadline": 11, "penalty": {"per_time": 1}},
            {"id": "C", "product": "C", "quantity": 1},
        ],
    }
    problem = sdastar.Problem.model_validate(data)

    assert bounded(problem, NO_PROOF)[0] == pytest.approx(11)
    assert bounded(problem)[0] == pytest.approx(13)


def test_a_job_shop_of_five_by_five_is_proven():
    rng, machines = random.Random(1), range(5)
    routings = [
        [
            {"id": m, "fixed_time": rng.randint(1, 99), "machines": [m]}
            for m in rng.sample(machines, 5)
        ]
        for _ in range(5)
    ]
    terms = {"product": "P", "quantity": 1, "deadline": 300, "penalty": {"per_time": 1}}
    data = {
        "machines": [{"id": m} for m in machines],
        "products": [{"id": "P"}],
        "orders": [terms | {"id": n, "operations": each} for n, each in enumerate(routings)],
        "options": {"work_limit": 5},
    }
    result = sdastar.solve(sdastar.Problem.model_validate(data))

    assert (result.status, result.search.stopped_by) == ("optimal", "proof")
    assert result.lower_bound == pytest.approx(result.expected_cost)
    assert result.expected_cost > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_small_shop_with_random_times_is_proven_within_its_sampling_error(seed):
    problem = shop(seed, 4, 2, options={"work_limit": 10})
    result = sdastar.solve(problem)

    assert (result.status, result.search.stopped_by) == ("optimal", "proof")
    assert result.cost_error == sdastar.evaluate(problem, result.plan).cost_error


def test_where_no_proof_is_in_reach_the_prover_ends_early_and_repeats_itself():
    problem = shop(0, 30, 6, 4, options={"work_limit": 3})
    bound, work = bounded(problem)

    assert bound > 0
    assert work < 0.12 * 3
    assert bounded(problem) == (bound, work)
