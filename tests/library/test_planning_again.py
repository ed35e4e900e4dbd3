"""A plan that starts from the floor's, and why an order is late."""

import itertools
import random

import pytest

import sdastar
from sdastar import Problem
from sdastar.core.plan import staying
from sdastar.schema.result import TimeSpent
from tests.library.problems import normal, random_data, simple
from tests.library.wild import any_plan, plant_data


def longest_common(old, new):
    if not old or not new:
        return 0
    if old[0] == new[0]:
        return 1 + longest_common(old[1:], new[1:])
    return max(longest_common(old[1:], new), longest_common(old, new[1:]))


def moves(old, new):
    both = {*itertools.chain(*old.values())} & {*itertools.chain(*new.values())}
    return len(both) - sum(longest_common(old.get(name, []), new[name]) for name in new)


@pytest.mark.parametrize("seed", range(50))
def test_what_stays_is_a_longest_common_subsequence(seed):
    rng = random.Random(seed)
    old, new = (rng.sample(range(9), rng.randint(0, 8)) for _ in range(2))
    kept = staying(old, new)
    assert len(kept) == longest_common(old, new)
    assert kept == [n for n in old if n in kept] == [n for n in new if n in kept]


@pytest.mark.parametrize("seed", range(12))
def test_a_new_plan_is_no_worse_than_the_old_one_or_a_fresh_one(seed):
    data = (plant_data if seed % 2 else random_data)(seed, 7, "normal")
    data["options"] = {"work_limit": 0.3, "time_limit": 600}
    fresh = sdastar.solve(Problem.model_validate(data))
    old = any_plan(Problem.model_validate(data), seed)["sequences"]
    added = next(names for names in old.values() if names).pop()
    old["a machine that is gone"] = ["an order that is gone"]
    previous = {"plan": {"sequences": old}, "change_cost": [0, 2, 25][seed % 3]}

    result = sdastar.solve(Problem.model_validate(data | {"previous": previous}))

    def objective(each):
        return each.expected_cost + previous["change_cost"] * moves(old, each.plan.sequences)

    assert len(result.changes.moved) == moves(old, result.plan.sequences)
    assert (result.changes.added, result.changes.dropped) == ([added], ["an order that is gone"])
    assert result.comparisons[-1].name == "previous"
    assert objective(result) <= objective(result.comparisons[-1]) + result.cost_error
    assert objective(result) <= objective(fresh) + result.cost_error + 1e-6
    assert result.lower_bound <= fresh.expected_cost + fresh.cost_error


def test_an_unchanged_book_keeps_its_plan_among_equals():
    plan = {"sequences": {"machine": ["O3", "O1", "O2"]}}
    orders = [("A", 1, 50, {"penalty": {"flat": 100, "per_time": 0.25}})] * 3
    result = sdastar.solve(simple({"A": {"run_time": 1}}, orders, previous={"plan": plan}))
    assert (result.sequence, result.changes.moved) == (["O3", "O1", "O2"], [])
    assert result.changes.change_cost == pytest.approx(0.01 * (100 + 0.25 * 1440))


@pytest.mark.parametrize(("change_cost", "moved"), [(9, 1), (11, 0)])
def test_an_order_moves_only_where_that_pays(change_cost, moved):
    previous = {"plan": {"sequences": {"machine": ["O1", "O2"]}}, "change_cost": change_cost}
    orders = [("A", 1, 9), ("A", 1, 1, {"penalty": 10})]
    result = sdastar.solve(simple({"A": {"run_time": 1}}, orders, previous=previous))
    assert (len(result.changes.moved), result.expected_cost) == (moved, 10 * (1 - moved))
    assert (result.lower_bound, result.status) == (0, "optimal" if moved else "feasible")


@pytest.mark.parametrize("seed", range(10))
def test_the_time_spent_adds_up_to_the_mean_completion(seed):
    problem = Problem.model_validate(plant_data(seed, 6))
    for order in sdastar.evaluate(problem, any_plan(problem, seed)).orders:
        parts = order.time_spent.model_dump().values()
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(order.completion.mean, rel=1e-6)


def test_each_part_of_the_time_is_named():
    machine = {
        "busy_for": 5,
        "calendar": {"closed": [{"from": 1, "to": 101}]},
        "breakdowns": {"mean_time_between": 10_000, "repair_time": 100},
    }
    products = {"A": {"run_time": 10, "setup_time": 3}}
    orders = [("A", 2, 999, {"release": 110}), ("A", 1, 999)]
    last = sdastar.evaluate(simple(products, orders, machines=[machine]), ["O1", "O2"]).orders[1]
    work = {"busy": 5, "other_runs": 20, "setups": 3, "repairs": 0.3, "own_run": 10}
    idle = {"waiting": 2, "closed": 100, "outside": 0}
    assert last.time_spent.model_dump() == pytest.approx(
        dict.fromkeys(TimeSpent.model_fields, 0) | work | idle
    )


@pytest.mark.parametrize(
    ("order", "code"),
    [
        (("A", 1, -1), "overdue"),
        (("B", 10, 9_000), "scrap"),
        (("A", 1, 250, {"release": 200}), "release"),
        (("A", 3, 250), "too_long"),
        (("A", 1, 150), "queue"),
        (("A", 1, 205), "variability"),
        (("A", 1, 260), None),
    ],
)
def test_the_first_cause_that_applies_is_given(order, code):
    products = {"A": {"run_time": normal(100, 10)}, "B": {"run_time": 1, "yield": {"mean": 0.9}}}
    cause = sdastar.evaluate(simple(products, [("A", 1, 999), order]), ["O1", "O2"]).orders[1].cause
    assert (cause and cause.code) == code


def test_an_order_that_a_faster_machine_could_make_in_time_is_not_too_long():
    product = {"run_time": normal(100, 10), "machines": ["M", {"id": "N", "run_time": 40}]}
    problem = simple({"A": product}, [("A", 1, 50)], machines=[{"id": "M"}, {"id": "N"}])
    assert sdastar.evaluate(problem, {"sequences": {"M": ["O1"]}}).orders[0].cause.code == "queue"


@pytest.mark.parametrize(("run_time", "warned"), [(1, True), (normal(1, 0.1), False)])
def test_constant_times_get_a_warning(run_time, warned):
    result = sdastar.solve(simple({"A": {"run_time": run_time}}, [("A", 1, 9)]))
    assert ("no_uncertainty" in [warning.code for warning in result.warnings]) == warned
