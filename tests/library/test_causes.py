"""Why an order without a routing is late, and when it is called late whatever happens."""

import pytest

import sdastar
from tests.library.problems import normal, simple


def codes(problem, plan):
    return [order.cause and order.cause.code for order in sdastar.evaluate(problem, plan).orders]


def test_an_order_that_is_late_for_its_spare_units_does_not_wait_behind_others():
    product = {"run_time": normal(2, 0.1), "yield": {"mean": 0.9, "sd": 0.05}}
    plan = {"sequences": {"machine": ["O1"]}, "start_quantities": {"O1": 70}}

    assert codes(simple({"A": product}, [("A", 50, 125, {})]), plan) == ["too_long"]


@pytest.mark.parametrize(
    ("fixed", "code"), [([], "queue"), (["O1"], "pinned"), (["O1", "O2"], "pinned")]
)
def test_an_order_that_only_fixed_orders_make_late_is_pinned(fixed, code):
    orders = [("A", 30, 100, {}), ("A", 10, 20, {})]
    problem = simple({"A": {"run_time": 1}}, orders, machines=[{"fixed": fixed}])

    assert codes(problem, ["O1", "O2"]) == [None, code]


@pytest.mark.parametrize(("deadline", "code"), [(65, "given_up"), (55, "late_anyway")])
def test_other_work_and_a_release_pass_at_the_same_time(deadline, code):
    orders = [("A", 10, 500, {}), ("A", 10, deadline, {"release": 40})]
    problem = simple({"A": {"run_time": 1}}, orders, machines=[{"busy_for": 50}])
    warnings = sdastar.evaluate(problem, ["O1", "O2"]).warnings

    assert [each.code for each in warnings if each.order] == [code]


def test_an_order_is_one_operation_whose_run_starts_when_the_machine_opens():
    machine = {"calendar": {"closed": [{"from": 15, "to": 40}]}}
    products = {"A": {"run_time": normal(2, 0.1), "setup_time": 15}}
    result = sdastar.evaluate(simple(products, [("A", 4, 99, {})], machines=[machine]), ["O1"])
    (operation,) = result.operations

    assert (operation.id, operation.operation, operation.quantity) == ("O1", None, 4)
    assert [operation.start.mean, operation.start.quantiles[0].time] == pytest.approx([40, 40])
    assert operation.end == result.orders[0].completion
