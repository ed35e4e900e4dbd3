"""The bounds of problems with crews, moving tools and lots: against enumeration, and by hand."""

from collections import Counter

import numpy as np
import pytest

import sdastar
from sdastar.engines.bottleneck.confidence import least_quantiles
from tests.library.bottleneck import resources
from tests.library.bottleneck.test_bounds import bounded

LATE = {"deadline": 0, "penalty": {"per_time": 1}}


def presses(products, orders, machines=({}, {}), **more):
    data = {
        "machines": [{"id": f"M{n}"} | each for n, each in enumerate(machines)],
        "products": [{"id": name, "run_time": 1} | each for name, each in products.items()],
        "orders": [{"id": n, "product": "A"} | LATE | each for n, each in enumerate(orders)],
        "options": {"work_limit": 1, "time_limit": 120},
    }
    return sdastar.Problem.model_validate(data | more)


@pytest.mark.parametrize(
    ("generate", "note"),
    [
        (resources.wild_shop, "proven"),
        (resources.presses, "priced gains"),
        (resources.one_order, "splitting pays"),
    ],
)
def test_no_bound_is_above_the_least_cost_of_all_plans(generate, note):
    found = {seed: resources.faults(seed, generate) for seed in range(20)}

    assert {seed: wrong for seed, (wrong, _) in found.items() if wrong} == {}
    assert Counter(each for _, notes in found.values() for each in notes)[note] >= 3


def test_a_limit_on_a_quantile_is_wrong_no_more_often_than_it_says():
    levels, draws = np.array([0, 0.05, 0.5]), np.random.default_rng(0).random((2_000, 256))
    limits = np.array([least_quantiles(each, levels, np.log(10)) for each in draws])

    assert (limits > levels).mean(axis=0).max() < 0.1
    assert limits.mean(axis=0) == pytest.approx(levels, abs=0.08)


def test_crews_that_do_not_bind_leave_the_proof_of_the_problem_without_them():
    time = {"type": "normal", "mean": 2, "sd": 0.4}
    orders = [{"quantity": 3 + n % 5, "deadline": 6 * n, "product": "AB"[n % 2]} for n in range(14)]
    terms = {name: {"run_time": time, "setup_time": 3, "stock": 5} for name in "AB"}
    crewed = presses(terms, orders, [{"setup_crew": "C"}, {}], crews=[{"id": "C"}])
    result, plain = sdastar.solve(crewed), sdastar.solve(presses(terms, orders))

    assert (result.status, result.method, plain.status) == ("optimal", "simulation", "optimal")
    assert result.lower_bound == pytest.approx(plain.expected_cost, abs=result.cost_error)


def test_without_its_crew_one_machine_still_gives_its_stock_out_by_deadline():
    """By the sequence, the stock would go to the dearer order and cost 10."""
    orders = [{"quantity": 10}, {"quantity": 10, "deadline": 1, "penalty": 500}]
    problem = presses({"A": {"stock": 10}}, orders, [{"run_crew": "C"}], crews=[{"id": "C"}])

    assert bounded(problem)[0] == pytest.approx(500)


def test_an_order_alone_keeps_its_setters_hours():
    crew = {"id": "C", "calendar": {"closed": [{"from": 2, "to": 50}]}}
    problem = presses(
        {"A": {"setup_time": 5}}, [{"quantity": 7}], [{"setup_crew": "C"}], crews=[crew]
    )

    assert bounded(problem)[0] == pytest.approx(53 + 7)


def test_a_tool_is_a_bottleneck_on_which_lots_run_in_turn():
    """Three machines are no help to five orders of 10 that need one mould."""
    problem = presses(
        {"A": {"tool": "T", "min_lot": 2}}, [{"quantity": 10}] * 5, [{}] * 3, tools=[{"id": "T"}]
    )

    assert 0.95 * 150 < bounded(problem)[0] <= 150


def test_machines_are_a_bottleneck_for_lots_with_random_times():
    """At best both share each order, so that the k-th ends after half of k runs."""
    terms = {"run_time": {"type": "gamma", "mean": 1, "sd": 0.1}, "variation": "per_order"}
    problem = presses({"A": terms | {"min_lot": 1}}, [{"quantity": 10}] * 40)
    least = 5 * sum(range(41))

    assert 0.85 * least < bounded(problem)[0] <= least


def test_an_order_alone_may_run_on_all_its_machines_at_once():
    terms = {"min_lot": 5, "machines": ["M0", {"id": "M1", "run_time": 3}]}

    assert bounded(presses({"A": terms}, [{"quantity": 40}]))[0] == pytest.approx(30)


def test_a_move_may_save_a_setup():
    """From A to B takes 100, but only 1 once the tool has been to M1 and come back."""
    terms = {"tool": "T", "setup_time": 1}
    products = {"A": terms | {"machines": ["M0"]}, "B": terms | {"machines": ["M0"]}}
    products["C"] = terms | {"machines": ["M1"]}
    orders = [{"quantity": 1, "product": name} for name in "ABC"]
    rules = [{"from": old, "to": new, "time": 100} for old, new in ("AB", "BA")]
    problem = presses(products, orders, tools=[{"id": "T"}], changeovers=rules)
    plan = {"sequences": {"M0": [0, 1], "M1": [2]}, "tools": {"T": [0, 2, 1]}}

    assert 7 < bounded(problem)[0] <= sdastar.evaluate(problem, plan).expected_cost == 12


def test_an_order_and_its_component_meet_one_setup_and_not_the_longer_of_two():
    setup = {"type": "exponential", "mean": 100}
    orders = [{"quantity": 1, "penalty": 0}, {"quantity": 1, "after": [0]}]
    problem = presses({"A": {"setup_time": setup}}, orders, [{}])

    assert bounded(problem)[0] <= 100 + 2


def test_a_run_that_takes_no_time_may_end_before_its_machine_opens():
    machine = {"initial_product": "A", "calendar": {"closed": [{"from": 0, "to": 30}]}}
    orders = [{"quantity": 1}, {"quantity": 9, "product": "B"}]
    problem = presses({"A": {"run_time": 0}, "B": {"min_lot": 2}}, orders, [machine])

    assert bounded(problem)[0] == pytest.approx(39)
