import random

import pytest

import sdastar
from sdastar import InvalidInput, Problem
from sdastar.evaluation.analytic import options
from tests.library.problems import KINDS, random_data, simple
from tests.library.wild import any_plan, plant_data, with_drift, with_time_cost, with_yield


def every_place(data, plan, name):
    """By machine and the order before: the result, cost, cost to others and error of a place."""
    problem = Problem.model_validate(data)
    lists = {machine: [n for n in names if n != name] for machine, names in plan.items()}
    machines = [
        m | {"fixed": [n for n in m.get("fixed") or [] if n != name]} for m in data["machines"]
    ]
    others = data | {"orders": [o for o in data["orders"] if o["id"] != name], "machines": machines}
    without = sdastar.evaluate(Problem.model_validate(others), {"sequences": lists})
    found = {}
    for machine, names in lists.items():
        for position in range(len(names) + 1):
            tried = lists | {machine: [*names[:position], name, *names[position:]]}
            try:
                result = sdastar.evaluate(problem, {"sequences": tried})
            except InvalidInput:
                continue
            if all(warning.code != "fixed_not_respected" for warning in result.warnings):
                (own,) = (order for order in result.orders if order.id == name)
                rise = result.expected_cost - own.expected_penalty - without.expected_cost
                error = 2 * (result.cost_error + without.cost_error) + 1e-7
                after = names[position - 1] if position else None
                found[machine, after] = own, result.expected_cost, rise, error
    return found


def check(data, seed):
    problem = Problem.model_validate(data)
    plan, name = any_plan(problem, seed), random.Random(seed).choice(problem.orders).id
    answer = sdastar.placements(problem, plan, name)
    expected = every_place(data, plan["sequences"], name)
    assert not answer.warnings
    for place in answer.places:
        own, cost, rise, error = expected[place.machine, place.after]
        near = 0.02 * own.completion.sd + 1e-7
        assert place.expected_cost == pytest.approx(cost, abs=error)
        assert place.cost_to_others == pytest.approx(rise, abs=error)
        assert place.late_probability == pytest.approx(own.late_probability, abs=2e-3)
        assert place.completion.mean == pytest.approx(own.completion.mean, abs=near)
        assert not any(
            other.completion.mean < place.completion.mean - near and less < rise - 2 * error
            for other, _, less, _ in expected.values()
        )
    for own, _, rise, error in expected.values():
        latest = own.completion.mean + 0.02 * own.completion.sd + 1e-7
        assert any(
            place.completion.mean <= latest and place.cost_to_others <= rise + error
            for place in answer.places
        )
    means = [place.completion.mean for place in answer.places]
    assert means == sorted(means)


def book(seed, size):
    kind = list(KINDS)[seed % len(KINDS)]
    data = plant_data(seed, size, kind) if seed % 3 == 0 else random_data(seed, size, kind)
    return with_yield(data, seed) if seed % 5 == 0 else data


@pytest.mark.parametrize("seed", range(8))
def test_placements_equal_trying_every_place(seed):
    check(book(seed, 5), seed)


@pytest.mark.parametrize("seed", [*range(12, 26), 130])
def test_the_way_for_long_sequences_equals_trying_every_place(seed, monkeypatch):
    monkeypatch.setattr(options, "_FEW_OPERATIONS", 0)
    check(book(seed, 8), seed)


@pytest.mark.parametrize("seed", range(12, 20))
def test_both_ways_count_the_prices_of_time(seed, monkeypatch):
    monkeypatch.setattr(options, "_FEW_OPERATIONS", 400 * (seed < 14))
    check(with_time_cost(book(seed, 6), seed), seed)


@pytest.mark.parametrize("seed", range(20, 24))
def test_both_ways_count_drift(seed, monkeypatch):
    monkeypatch.setattr(options, "_FEW_OPERATIONS", 400 * (seed < 21))
    check(with_drift(book(seed, 5), seed), seed)


def test_an_empty_machine_beside_a_long_sequence_is_a_place():
    product = {"run_time": {"type": "gamma", "mean": 10, "sd": 3}}
    problem = simple({"A": product}, [("A", 1, 200)] * 25, machines=[{"id": "M"}, {"id": "N"}])
    plan = {"sequences": {"M": [order.id for order in problem.orders]}}
    (place,) = sdastar.placements(problem, plan, "O1").places
    assert (place.machine, place.cost_to_others) == ("N", 0)


def test_of_many_places_the_first_the_last_and_an_even_choice_are_given():
    orders = [("A", 1, 0, {"penalty": {"per_time": 1}})] * 100
    problem = simple({"A": {"run_time": 1}}, orders)
    plan = {"sequences": {"machine": [order.id for order in problem.orders[1:]]}}
    places = sdastar.placements(problem, plan, problem.orders[0].id).places
    assert len(places) == 50
    assert [(p.completion.mean, p.cost_to_others) for p in places[:2]] == [(1, 99), (3, 97)]
    assert (places[-1].after, places[-1].cost_to_others) == (problem.orders[-1].id, 0)


def test_a_place_on_each_of_two_equal_machines_is_given():
    problem = simple({"A": {"run_time": 1}}, [("A", 1, 5)], machines=[{"id": "M"}, {"id": "N"}])
    places = sdastar.placements(problem, {"sequences": {}}, "O1").places
    assert [(place.machine, place.after) for place in places] == [("M", None), ("N", None)]


def test_an_unknown_order_and_a_plan_that_lacks_another_are_refused():
    problem = simple({"A": {"run_time": 1}}, [("A", 1, 5)] * 3)
    with pytest.raises(InvalidInput, match="O9"):
        sdastar.placements(problem, {"sequences": {"machine": ["O1", "O2", "O3"]}}, "O9")
    with pytest.raises(InvalidInput, match="O2"):
        sdastar.placements(problem, {"sequences": {"machine": ["O1"]}}, "O3")
