"""Drift, on problems without routings: the figures, the penalty that provers read, and bounds."""

import math
import random

import numpy as np
import pytest
from scipy import stats

import sdastar
from sdastar import Problem
from sdastar.core.drift import with_drift as drifted
from sdastar.core.working_penalty import in_working_time
from tests.library.bottleneck import shops
from tests.library.enumeration import least_cost
from tests.library.plant.parts import FAMILIES, check_bound
from tests.library.problems import normal, random_data, simple
from tests.library.provers import on_every_prover
from tests.library.references import against_simulation
from tests.library.simulation import simulate
from tests.library.test_working_penalty import NIGHTS, any_curve, paid
from tests.library.wild import any_plan, plant_data, wild_data, with_drift, with_time_cost

DRAWS = 40_000


def lognormal(mean, *spreads):
    """A product of independent lognormals, each with one of these sds ÷ its mean."""
    square = sum(math.log1p(spread**2) for spread in spreads)
    return stats.lognorm(math.sqrt(square), scale=mean * math.exp(-square / 2))


@pytest.mark.parametrize("drift", [1e-4, 0.15, 2])
@pytest.mark.parametrize(("more", "method"), [({}, "exact"), ({"busy_for": 7}, "simulation")])
def test_it_multiplies_setups_and_runs_together_but_not_other_work(drift, more, method):
    products = {name: {"run_time": 10, "fixed_time": 5, "setup_time": 15} for name in "AB"}
    orders = [("A", 2, 47, {"penalty": 100}), ("B", 4, 110, {"penalty": 100})]
    problem = simple(products, orders, machines=[{"drift": drift} | more])

    result, busy = sdastar.evaluate(problem, ["O1", "O2"]), more.get("busy_for", 0)

    assert result.method == method
    for order, work in zip(result.orders, (40, 100), strict=True):
        end = lognormal(work, drift)
        assert order.late_probability == pytest.approx(end.sf(order.deadline.time - busy), abs=1e-3)
        assert order.completion.mean == pytest.approx(busy + work, abs=0.01 * end.std())
        for each in order.completion.quantiles:
            assert end.cdf(each.time - busy) == pytest.approx(each.level, abs=1e-3)
    start = result.operations[1].start
    assert start.quantiles[1].time == pytest.approx(busy + lognormal(55, drift).median(), rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_the_stated_error_covers_the_cost_of_a_lognormal_run(seed):
    rng = random.Random(seed)
    spread, drift = (10 ** rng.uniform(-3, 0.3) for _ in range(2))
    end, chance = lognormal(50, spread, drift), 10 ** rng.uniform(-5, 0)
    run = {"type": "lognormal", "mean": 50, "sd": 50 * spread}
    order = "A", 1, end.isf(chance), {"penalty": 1e4}
    problem = simple({"A": {"run_time": run}}, [order], machines=[{"drift": drift}])

    result = sdastar.evaluate(problem, ["O1"])

    assert result.expected_cost == pytest.approx(1e4 * chance, abs=result.cost_error)
    assert result.orders[0].completion.sd == pytest.approx(end.std(), rel=0.01)
    assert not result.warnings


@pytest.mark.parametrize("seed", range(12))
def test_the_figures_agree_with_a_plain_simulation(seed):
    data = (plant_data if seed % 2 else random_data)(seed, 5, "any")
    data = with_drift(with_time_cost(data, seed), seed, even=seed % 3 > 0)
    problem = Problem.model_validate(data)
    result = sdastar.evaluate(problem, plan := any_plan(problem, seed))
    _, costs = simulate(data, plan, DRAWS, span=40_000)

    noise = 4.5 * costs.std() / math.sqrt(DRAWS) + result.cost_error + 0.02
    assert result.expected_cost == pytest.approx(costs.mean(), abs=noise)
    if seed % 3:
        assert result.method == "exact"
        assert against_simulation(data, result, 10_000, span=40_000) == []


@pytest.mark.parametrize("seed", range(24))
def test_the_penalty_that_provers_read_is_a_little_under_the_true_one(seed):
    drift, pieces = [1e-4, 0.02, 0.15, 1][seed % 4], [3, 12, 40][seed % 3]
    penalty = in_working_time(any_curve(seed), NIGHTS, seed % 5 // 3)
    times, factor = np.geomspace(0.1, 2_000, 3_001), lognormal(1, drift)
    # E (F t - time)+ = t P(F' > time / t) - time P(F > time / t), where F' is F weighted by itself.
    ratios = np.divide.outer(penalty.times, times).T
    beyond, weighted = factor.sf(ratios), factor.sf(ratios / (1 + drift**2))
    true = beyond @ (penalty.jumps - penalty.bends * penalty.times)
    true += times * (weighted @ penalty.bends)

    found = paid(under := drifted(penalty, drift, pieces), times)

    assert (found <= true + 1e-9 * true.max()).all()
    assert (np.diff(found) >= -1e-9 * true.max()).all()
    assert (under.capped_at < math.inf) == (penalty.capped_at < math.inf)
    if drift > 0.1:
        assert (found >= true - 0.2 / pieces**2 * true.max()).all()


@pytest.mark.parametrize("seed", range(8))
def test_every_prover_bounds_the_least_cost_and_one_proves_it(seed):
    data = wild_data(seed, 3) if seed % 4 == 0 else random_data(seed, 4)
    problem = Problem.model_validate(with_drift(data, seed))

    _, proven = on_every_prover(problem, least_cost(problem, resolution=48), work_limit=0.5)

    assert proven >= {"enumeration", "general"}


@pytest.mark.parametrize("family", ["constant", "normal"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_a_plant_is_true(family, seed):
    check_bound(Problem.model_validate(with_drift(FAMILIES[family](seed, 4), seed)))


@pytest.mark.parametrize("seed", range(6))
def test_with_releases_or_breakdowns_the_bounds_are_true(seed):
    assert shops.faults(seed, shops.wild_plant)[0] == []


@pytest.mark.parametrize("more", [{}, {"release": 1}])
def test_the_plan_allows_for_it(more):
    """Both orders are on time only in one sequence, and that leaves the dearer one no room."""
    products = {"A": {"run_time": normal(50, 0.1)}}
    orders = [("A", 1, 60, {"penalty": 10} | more), ("A", 1, 105, {"penalty": 100})]
    steady, drifting = (
        sdastar.solve(simple(products, orders, machines=[{"drift": drift}])) for drift in (0, 0.15)
    )

    assert (steady.sequence, drifting.sequence) == (["O1", "O2"], ["O2", "O1"])
    assert (drifting.status, drifting.expected_cost) == ("optimal", pytest.approx(10, abs=0.05))
