"""Scrap: the chance of too few good units, what that costs, and how many to start."""

import pytest
from scipy import integrate, stats

import sdastar
from sdastar.core.scrap import Share
from sdastar.schema.products import Yield
from tests.library.problems import simple


def casting(quantity=10, order=None, product=None, deadline=1e12, **given):
    products = {"A": {"run_time": 1, "yield": {"mean": 0.9, **given}, **(product or {})}}
    return simple(products, [("A", quantity, deadline, order or {})])


def started(problem, units=None):
    quantities = {"O1": units} if units else {}
    plan = {"sequences": {"machine": ["O1"]}, "start_quantities": quantities}
    return sdastar.evaluate(problem, plan)


@pytest.mark.parametrize("sd", [0, 0.002, 0.03, 0.2])
@pytest.mark.parametrize(("need", "units"), [(1, 1), (10, 12), (900, 1_020), (50_000, 56_000)])
def test_good_units_are_beta_binomial(need, units, sd):
    _, a, b = Share.of(Yield(mean=0.9, sd=sd))
    good = stats.betabinom(units, a, b) if sd else stats.binom(units, 0.9)
    found = started(casting(need, sd=sd), units).orders[0].short_probability
    assert found == pytest.approx(good.pmf(range(need)).sum(), abs=1e-7)


def test_millions_of_units_are_short_as_often_as_the_share_is_low():
    problem, (_, a, b) = casting(5e6, mean=0.98, sd=0.03), Share.of(Yield(mean=0.98, sd=0.03))
    assert b < 1  # the density peaks at 100 %
    found = started(problem, 5_200_000).orders[0].short_probability
    assert found == pytest.approx(stats.beta(a, b).cdf(5 / 5.2), abs=1e-5)


def test_a_short_order_pays_the_larger_of_its_two_penalties():
    order = {"penalty": {"per_time": 10}, "short_penalty": 25}
    short = stats.binom(12, 0.9).cdf(9)
    for deadline, late in ((20, 0), (10, 20), (8, 40)):
        result = started(casting(10, order, deadline=deadline, extra_unit_cost=3), 12)
        assert result.expected_penalty == pytest.approx(short * max(25, late) + (1 - short) * late)
        assert result.expected_cost == pytest.approx(result.expected_penalty + 6)
        assert result.orders[0].late_probability == pytest.approx(1 if late else short)


def test_being_short_costs_seven_days_late_by_default():
    result = started(casting(1, {"penalty": {"flat": 5, "per_time": 0.5}}), 1)
    assert result.expected_cost == pytest.approx(0.1 * (5 + 0.5 * 7 * 1440))


@pytest.mark.parametrize(("batch_size", "units"), [(None, 12), (5, 15), (0.3, 12), (6.17, 13)])
def test_a_plan_without_quantities_starts_the_need_over_the_mean_yield(batch_size, units):
    result = started(casting(10, product={"batch_size": batch_size}))
    assert (result.plan.start_quantities, result.makespan.mean) == ({"O1": units}, units)


def test_the_solver_weighs_extra_units_against_being_short():
    problem = casting(100, {"short_penalty": 500}, sd=0.03, extra_unit_cost=2)
    costs = {units: started(problem, units).expected_cost for units in range(100, 150)}
    result = sdastar.solve(problem)
    assert (result.status, result.plan.start_quantities["O1"]) == (
        "optimal",
        min(costs, key=costs.get),
    )
    assert [each.plan.start_quantities["O1"] for each in result.comparisons] == [112, 112, 123]


def test_an_orders_own_start_quantity_is_kept():
    result = sdastar.solve(casting(10, {"start_quantity": 11, "short_penalty": 1e4}))
    assert (result.status, result.orders[0].start_quantity) == ("optimal", 11)


def test_while_running_only_the_units_time_is_divided_by_the_share():
    problem = casting(90, product={"fixed_time": 7}, deadline=110, sd=0.05, found="while_running")
    share = stats.beta(*Share.of(problem.products[0].yield_)[1:])
    order = started(problem).orders[0]
    mean = 7 + integrate.quad(lambda s: 90 / s * share.pdf(s), 0, 1)[0]
    assert order.completion.mean == pytest.approx(mean)
    assert order.late_probability == pytest.approx(share.cdf(90 / 103), abs=1e-3)
    assert order.start_quantity is None
