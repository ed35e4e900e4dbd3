"""The kernels' cost of a plan, and their price of a move, against plain statements of each."""

import math

import numpy as np
import pytest
from scipy import stats

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search.metropolis import CoolingSchedule, anneal
from sdastar.engines.local_search.modes import start_quantities
from sdastar.engines.local_search.neighbourhoods import neighbourhood
from sdastar.engines.local_search.parameters import MoveWeights
from sdastar.engines.local_search.pricing import price
from sdastar.engines.local_search.schedule import make_move
from sdastar.engines.local_search.workspace import Workspace
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.evaluator import evaluator_for
from tests.library.local_search.books import (
    assert_allowed,
    exact_data,
    instance_of,
    mixed_data,
    named,
    random_plan,
    with_prices,
)
from tests.library.problems import normal, simple


def draw(arrays, schedule, moves):
    """Spell out one move without making it. Pricing clears the cost of each of its stretches."""
    schedule.stretches["cost"] = math.nan
    anneal(arrays, schedule, moves, CoolingSchedule(1.0, -math.inf, -math.inf, 0.0), 0.0, 1e-9)
    return int(np.isnan(schedule.stretches["cost"]).argmax())


def estimate(instance, plan):
    workspace = Workspace(instance)
    return workspace.load(workspace.modes_in(plan))


@pytest.mark.parametrize("seed", range(120))
def test_costs_are_exact_for_normal_and_constant_times(seed):
    data = exact_data(seed, 7)
    # Where stock covers part of an order, its chance of being short is only estimated.
    products = [each | {"stock": 0} if "yield" in each else each for each in data["products"]]
    data = with_prices(data, seed) if seed % 4 < 2 and seed % 3 and seed >= 60 else data
    instance = instance_of(data | {"products": products})
    plan = random_plan(instance, seed)
    cost = evaluator_for(instance).score(plan).cost
    assert estimate(instance, plan) == pytest.approx(cost, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("cv", [0.05, 0.3, 0.8])
@pytest.mark.parametrize("level", [0.02, 0.5, 0.99, 0.9995])
def test_the_tail_of_a_lognormal_is_kept(cv, level):
    sigma = math.sqrt(math.log1p(cv**2))
    deadline = stats.lognorm(sigma, scale=100 * math.exp(-(sigma**2) / 2)).ppf(level)
    run = {"run_time": {"type": "lognormal", "mean": 100, "sd": 100 * cv}}
    instance = Instance(simple({"A": run}, [("A", 1, deadline, {"penalty": 1})]))
    assert estimate(instance, Plan.of([[0]])) == pytest.approx(1 - level, rel=0.03)


@pytest.mark.parametrize("sd", [0, 15])
@pytest.mark.parametrize("deadline", [450, 560, 750])
def test_drift_stretches_all_work_together_but_not_busy_time(sd, deadline):
    orders = [("A", 1, deadline, {"penalty": 1})] * 4
    machine = {"drift": 0.2, "busy_for": 100}
    instance = Instance(simple({"A": {"run_time": normal(100, sd)}}, orders, machines=[machine]))
    draws, sigma = np.random.default_rng(0), math.sqrt(math.log1p(0.2**2))
    pace = draws.lognormal(-(sigma**2) / 2, sigma, 200_000)
    ends = 100 + pace * draws.normal(100, sd, (4, len(pace))).cumsum(axis=0)
    late = (ends > deadline).mean(axis=1).sum()
    assert estimate(instance, Plan.of([range(4)])) == pytest.approx(late, rel=0.05)


@pytest.mark.parametrize("release", [100, 300, 330, 2_000])
def test_drift_does_not_stretch_a_wait_for_a_release(release):
    orders = [("A", 3, None), ("A", 2, max(release, 300) + 250, {"penalty": 1, "release": release})]
    instance = Instance(simple({"A": {"run_time": 100}}, orders, machines=[{"drift": 0.2}]))
    pace = stats.lognorm(math.sqrt(math.log1p(0.2**2)), scale=(1 + 0.2**2) ** -0.5)
    factors = pace.ppf(np.arange(0.5, 10_000) / 10_000)
    ends = np.maximum(300 * factors, release) + 200 * factors
    late = (ends > instance.orders[1].penalty.deadline).mean()
    assert estimate(instance, Plan.of([[0, 1]])) == pytest.approx(late, abs=0.04)


@pytest.mark.parametrize("release", [None, 250])
def test_breakdowns_and_releases_are_seen_where_a_normal_sees_almost_no_risk(release):
    repair = {"type": "lognormal", "mean": 40, "sd": 30}
    orders = [
        ("A", 1, 1_250, {"penalty": 1_000, "release": release if n == 3 else None})
        for n in range(9)
    ]
    machine = {"breakdowns": {"mean_time_between": 900, "repair_time": repair}}
    instance = Instance(simple({"A": {"run_time": normal(100, 20)}}, orders, machines=[machine]))
    plan = Plan.of([range(9)])
    score = AnalyticEvaluator(instance).score(plan)
    mean, variance = instance.machines[0].run(0, 1).moments
    assert 1_000 * stats.norm(9 * mean, math.sqrt(9 * variance)).sf(1_250) < score.cost / 4
    assert estimate(instance, plan) == pytest.approx(score.cost, rel=0.5)


@pytest.mark.parametrize("need", [1, 30, 2_000_000])
def test_start_quantities_span_the_chances_of_being_short(need):
    product = {"run_time": 1, "yield": {"mean": 0.8, "sd": 0.03}}
    scrap = Instance(simple({"A": product}, [("A", need, 0)])).orders[0].scrap
    units, chances = zip(*start_quantities(scrap, need, 64, exact=True), strict=True)
    assert units[0] == need and scrap.default(need) in units and chances[-1] < 1e-4
    _, estimates = zip(*start_quantities(scrap, need, 64, exact=False), strict=True)
    assert estimates == pytest.approx(chances, abs=0.1)


@pytest.mark.parametrize("seed", range(60))
def test_a_move_keeps_the_rules_and_costs_its_price(seed):
    data, stay = mixed_data(seed, 14), seed % 5 == 0
    if seed >= 30:
        data = with_prices(data, seed)
    if seed % 7 < 2:
        data = data | {"machines": [each | {"drift": 0.15} for each in data["machines"]]}
    instance = instance_of(data)
    previous = {"plan": named(instance, random_plan(instance, seed + 1)), "change_cost": 7}
    instance = instance_of(data | {"previous": previous})
    workspace, fresh = Workspace(instance, seed, stay=stay), Workspace(instance, stay=stay)
    arrays, schedule = workspace.arrays, workspace.schedule
    workspace.load(workspace.modes_in(random_plan(instance, seed)))
    moves, made = neighbourhood(workspace.model, MoveWeights(), stay=stay), 0
    while made < 60:
        count, before = draw(arrays, schedule, moves), workspace.status.objective
        if not count or (added := price(arrays, schedule, count, math.inf)) == math.inf:
            continue
        assert price(arrays, schedule, count, added - 1e-6 * (1 + before)) == math.inf
        make_move(arrays, schedule, count)
        made, solution = made + 1, workspace.current()
        assert solution.objective - before == pytest.approx(added, abs=1e-7 * (1 + before))
        assert fresh.load(solution.sequences) == pytest.approx(solution.objective)
        assert_allowed(instance, plan := workspace.plan_of(solution))
        if stay:
            assert solution.objective - solution.cost == pytest.approx(
                7 * len(instance.moved(plan))
            )


@pytest.mark.parametrize("priced", [False, True])
def test_the_first_pass_refuses_few_moves_that_gain(priced):
    gains, refused = 0, 0
    for seed in range(40):
        data = mixed_data(seed, 14)
        instance = instance_of(with_prices(data, seed) if priced else data)
        workspace = Workspace(instance, seed)
        arrays, schedule = workspace.arrays, workspace.schedule
        workspace.load(workspace.modes_in(random_plan(instance, seed)))
        moves = neighbourhood(workspace.model, MoveWeights(), stay=False)
        for count in filter(None, (draw(arrays, schedule, moves) for _ in range(300))):
            if price(arrays, schedule, count, math.inf) < -1e-6:
                gains += 1
                refused += price(arrays, schedule, count, 0.0) == math.inf
                make_move(arrays, schedule, count)
    assert gains > 500 and refused < 0.03 * gains


def test_machines_that_are_alike_share_their_arrays():
    products = {"A": {"run_time": normal(5, 1)}, "B": {"run_time": 3, "setup_time": 2}}
    machines = [{"id": n} for n in range(3)] + [
        {"id": 3, "breakdowns": {"mean_time_between": 9, "repair_time": 1}}
    ]
    instance = Instance(simple(products, [("A", 2, 9), ("B", 1, 9)], machines=machines))
    assert np.array_equal(Workspace(instance).arrays.machines["kind"][:4], [0, 0, 0, 1])
