"""The simulator, against its slow twin and against the analytic evaluator."""

import itertools
import math

import numpy as np
import pytest

import sdastar
from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.simulation.evaluator import Simulator
from sdastar.schema.plan import GivenPlan
from tests.library import wild
from tests.library.shop import twin
from tests.library.shop.problems import any_plan, shop, shop_data, with_resources

DRAWS = 800


def evaluated(seed, constant=False):
    """One shop in three has prices of time, and with random times one in two has drift.

    Three in five have moving tools, crews and lots.
    """
    data = shop_data(seed, 5, constant=constant)
    data = with_resources(data, seed, constant=constant) if seed % 5 > 1 else data
    data |= {"time_cost": {"setup": 0.7, "flow": 0.2}} if seed % 3 == 0 else {}
    if seed % 2 and not constant:
        data["machines"][0]["drift"], data["machines"][2]["drift"] = 0.3, 0.15
    problem = Problem.model_validate(data)
    plan = any_plan(problem, seed)
    return sdastar.evaluate(problem, plan), data, plan


@pytest.mark.parametrize("seed", range(100))
def test_with_constant_times_every_figure_is_the_twins(seed):
    result, data, plan = evaluated(seed, constant=True)
    outcome = twin.simulate(data, plan, 1)

    assert result.expected_cost == pytest.approx(outcome.cost[0])
    assert result.cost_error < 1e-6
    for order in result.orders:
        assert order.completion.mean == pytest.approx(outcome.completions[order.id][0])
        assert (order.completion.sd, order.late_probability) == (0, outcome.late[order.id][0])
    runs = {
        each.id: (each.start.mean, each.end.mean) for each in result.operations if each.quantity
    }
    for name, times in runs.items():
        assert times == pytest.approx((outcome.starts[name][0], outcome.ends[name][0]))


@pytest.mark.parametrize("seed", range(25))
def test_with_random_times_the_figures_are_the_twins_within_its_error(seed):
    result, data, plan = evaluated(seed)
    outcome = twin.simulate(data, plan, DRAWS)

    def close(mean, draws, sd=0.0):
        return abs(mean - draws.mean()) <= 4.5 * max(draws.std(), sd) / math.sqrt(DRAWS) + 1e-6

    assert result.method == "simulation"
    assert close(result.expected_cost, outcome.cost, 34 * result.cost_error)
    for order in result.orders:
        assert close(order.completion.mean, outcome.completions[order.id], order.completion.sd)
        assert close(order.late_probability, outcome.late[order.id], 0.1)
        for quantile in order.completion.quantiles:
            assert (
                outcome.completions[order.id] <= quantile.time + 1e-6
            ).mean() > quantile.level - 0.08
            assert (
                outcome.completions[order.id] < quantile.time - 1e-6
            ).mean() < quantile.level + 0.08
    for each in result.operations:
        if each.quantity:
            assert close(each.start.mean, outcome.starts[each.id], each.start.sd)
            assert close(each.end.mean, outcome.ends[each.id], each.end.sd)


@pytest.mark.parametrize("seed", range(40))
def test_where_the_analytic_evaluator_applies_the_two_agree(seed):
    data = wild.plant_data(seed)
    data = wild.with_time_cost(data, seed) if seed % 4 == 1 else data
    data = wild.with_drift(data, seed) if seed % 5 == 1 else data
    problem = Problem.model_validate(wild.with_yield(data, seed) if seed % 3 == 0 else data)
    instance = Instance(problem)
    plan = instance.numbered(GivenPlan(**wild.any_plan(problem, seed)))
    exact, drawn = (kind(instance).figures(plan) for kind in (AnalyticEvaluator, Simulator))

    assert (
        abs(exact.score.cost - drawn.score.cost)
        <= drawn.score.ceiling - drawn.score.cost + exact.score.error
    )
    for one, other in zip(exact.orders, drawn.orders, strict=True):
        slack = (
            0.05 * one.completion.sd + 2e-3 * one.completion.mean * bool(one.completion.sd) + 1e-6
        )
        assert (one.number, one.machine, one.from_stock) == (
            other.number,
            other.machine,
            other.from_stock,
        )
        assert one.late_probability == pytest.approx(other.late_probability, abs=0.02)
        assert one.completion.mean == pytest.approx(other.completion.mean, abs=slack)
        assert dict(one.spent) == pytest.approx(dict(other.spent), abs=slack)
    for one, other in zip(exact.operations, drawn.operations, strict=True):
        assert one.start.mean == pytest.approx(
            other.start.mean, abs=0.05 * one.start.sd + 1e-6, rel=2e-3
        )


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_of_a_result_fit_together(seed):
    result, _, plan = evaluated(seed)

    assert result.sequence == [name for names in plan["sequences"].values() for name in names]
    parts = result.expected_penalty + result.setup_cost + result.extra_units_cost
    parts += result.time_cost.expected_cost if result.time_cost else 0
    assert result.expected_cost == pytest.approx(parts)
    for order in result.orders:
        assert sum(dict(order.time_spent).values()) == pytest.approx(order.completion.mean)
        own = {
            (each.lot, each.operation): each
            for each in result.steps
            if each.order == order.id and each.kind == "make"
        }
        (ship,) = [each for each in result.steps if each.order == order.id and each.kind == "ship"]
        made = [each for each in result.operations if each.order == order.id and each.quantity]
        for lot in {each.lot for each in made}:
            runs = [own[lot, each.operation] for each in made if each.lot == lot]
            for earlier, later in itertools.pairwise([*runs, ship]):
                assert earlier.start.time <= later.start.time + 1e-6
                assert earlier.end.time <= later.end.time + 1e-6
    for machine in result.machines:
        own = [
            s for s in result.steps if s.machine == machine.id and (s.kind != "ship" or s.end.time)
        ]
        assert all(a.end.time <= b.start.time + 1e-6 for a, b in itertools.pairwise(own))


def test_each_machine_drifts_by_itself_and_breakdowns_go_by_its_drifted_time():
    repairs = {"mean_time_between": 20, "repair_time": 4}
    steps = [{"id": n, "run_time": 100, "setup_time": 50, "machines": [n]} for n in "MN"]
    data = {
        "machines": [{"id": "M", "drift": 0.2, "breakdowns": repairs}, {"id": "N", "drift": 0.1}],
        "products": [{"id": "A", "operations": steps}],
        "orders": [{"id": "a", "product": "A", "quantity": 1}],
        "time_cost": {"setup": 2, "flow": 3},
    }
    plan = {"sequences": {"M": ["a/M"], "N": ["a/N"]}}
    result = sdastar.evaluate(Problem.model_validate(data), plan)

    # M takes 150 and 5 repairs of 4 on average. N's setup is done by then, and it runs for 100.
    variance = (0.2 * 170) ** 2 + 5 * 4**2 + (0.1 * 100) ** 2
    assert result.orders[0].completion.sd == pytest.approx(math.sqrt(variance), rel=0.02)
    assert result.expected_cost == pytest.approx(2 * 100 + 3 * 270, abs=result.cost_error)


def test_the_same_seed_gives_the_same_figures_and_another_does_not():
    plan = any_plan(shop(3), 0)
    first, again, other = (sdastar.evaluate(shop(3, options={"seed": n}), plan) for n in (0, 0, 1))

    assert first == again
    assert first.expected_cost != other.expected_cost


def test_two_plans_meet_the_same_draws():
    time = {"type": "lognormal", "mean": 10, "sd": 5}
    problem = Problem.model_validate(
        {
            "machines": [{"id": "M1"}, {"id": "M2"}],
            "products": [{"id": "A", "operations": [{"id": 1, "run_time": time}]}],
            "orders": [{"id": n, "product": "A", "quantity": 1, "deadline": 25} for n in "ab"],
        }
    )
    plans = {"M1": ["a/1", "b/1"]}, {"M2": ["b/1", "a/1"]}
    one, other = (sdastar.evaluate(problem, {"sequences": each}).makespan for each in plans)

    assert one.quantiles == other.quantiles


@pytest.mark.parametrize(
    ("units", "time", "between"),
    [
        (10**6, {"type": "uniform", "min": 1, "max": 2}, None),
        (77.5, {"type": "lognormal", "mean": 2, "sd": 3}, None),
        (10**5, {"type": "empirical", "values": [1, 500], "weights": [10**5, 1]}, None),
        (300, {"type": "empirical", "values": list(range(100))}, None),
        (1, {"type": "gamma", "mean": 5, "sd": 12}, None),
        (1000, 1, 1),
        (1000, 1, 20),
    ],
)
def test_long_runs_and_many_breakdowns_keep_their_mean_and_spread(units, time, between):
    repairs = {"mean_time_between": between, "repair_time": {"type": "exponential", "mean": 3}}
    data = {
        "machines": [{"breakdowns": repairs if between else None}],
        "products": [{"id": "A", "operations": [{"id": 1, "run_time": time}]}],
        "orders": [{"id": "a", "product": "A", "quantity": units}],
    }
    problem = Problem.model_validate(data)
    mean, variance = Instance(problem).machines[0].longest_run(0).moments
    found = sdastar.evaluate(problem, ["a/1"]).orders[0].completion

    assert found.mean == pytest.approx(mean, abs=0.04 * math.sqrt(variance))
    assert found.sd == pytest.approx(math.sqrt(variance), rel=0.04)


def test_the_stated_error_covers_the_true_cost():
    """Three standard errors, over many seeds, on a plan whose cost is known in closed form."""
    time = {"type": "normal", "mean": 10, "sd": 1}
    steps = [{"id": n, "run_time": time} for n in range(4)]
    data = {
        "products": [{"id": "A", "operations": steps}],
        "orders": [{"id": "a", "product": "A", "quantity": 1, "deadline": 40, "penalty": 100}],
    }
    problems = (Problem.model_validate(data | {"options": {"seed": n}}) for n in range(30))
    results = [sdastar.evaluate(each, [f"a/{n}" for n in range(4)]) for each in problems]

    assert [each.cost_error for each in results] == pytest.approx(
        [150 / math.sqrt(10_240)] * 30, rel=0.01
    )
    assert np.std([each.expected_cost - 50 for each in results]) < results[0].cost_error / 3
    assert all(abs(each.expected_cost - 50) < each.cost_error for each in results)
