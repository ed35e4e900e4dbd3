"""Start quantities beside stock, batches, a previous plan and the comparisons."""

import math
import random

import pytest

import sdastar
from sdastar import Problem
from sdastar.core.instance import Instance
from tests.library.enumeration import least_cost
from tests.library.local_search.books import searched

OPTIONS = {"work_limit": 0.3, "time_limit": 600}


def solved(data, **more):
    return sdastar.solve(Problem.model_validate(data | {"options": OPTIONS} | more))


def comparison(result, name):
    return next(each for each in result.comparisons if each.name == name)


def mostly_in_stock(seed, products, deadline=1e5):
    """Each product's stock covers all but a few units of its two or three orders."""
    rng, data = random.Random(seed), {"products": [], "orders": []}
    for name in range(products):
        quantities = [rng.randint(8, 40) for _ in range(rng.randint(2, 3))]
        scrap = {"mean": rng.uniform(0.75, 0.95), "sd": rng.choice([0, 0.03])}
        data["products"].append(
            {"id": name, "run_time": 1, "stock": sum(quantities) - rng.randint(1, 12)}
            | {"yield": scrap | {"extra_unit_cost": rng.choice([0.5, 3])}}
        )
        data["orders"] += [
            {"id": f"{name}-{n}", "product": name, "quantity": quantity}
            | {"deadline": deadline * rng.uniform(0.3, 1), "penalty": rng.choice([300, 2_000])}
            for n, quantity in enumerate(quantities)
        ]
    return data


def least_by_product(data):
    """With time to spare, the products do not affect each other."""
    books = (
        {"products": [each], "orders": [o for o in data["orders"] if o["product"] == each["id"]]}
        for each in data["products"]
    )
    return sum(least_cost(Problem.model_validate(book)) for book in books)


@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_sizes_a_run_for_what_stock_leaves(seed):
    instance = Instance(Problem.model_validate(mostly_in_stock(seed, 1, deadline=25)))
    state, least = searched(instance, 0.01), pytest.approx(least_cost(instance.problem))
    assert state.candidate.cost == least and state.score(state.candidate.plan) == least


@pytest.mark.parametrize("seed", range(2))
def test_a_long_book_that_stock_mostly_covers_gets_its_best_quantities(seed):
    data = mostly_in_stock(seed, 20)
    result = solved(data, options=OPTIONS | {"work_limit": 1.5})
    assert result.expected_cost == pytest.approx(least_by_product(data), rel=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_previous_plan_keeps_its_quantities_and_is_not_undercut(seed):
    data = mostly_in_stock(seed, 1 + seed, deadline=60)
    old = solved(data)
    result = solved(data, previous={"plan": old.plan.model_dump()})
    assert comparison(result, "previous").plan == old.plan
    assert result.expected_cost <= old.expected_cost * (1 + 1e-9)
    assert not result.changes.moved or result.expected_cost < old.expected_cost


@pytest.mark.parametrize(("old", "kept"), [(3, 10), (8, 10), (11, 15), (40, 40)])
def test_a_previous_quantity_becomes_whole_batches_that_cover_the_rest(old, kept):
    product = {"id": "A", "run_time": 1, "stock": 42, "batch_size": 5, "yield": {"mean": 0.9}}
    order = {"id": "a", "product": "A", "quantity": 50, "deadline": 99}
    plan = {"sequences": {"machine": ["a"]}, "start_quantities": {"a": old}}
    result = solved({"products": [product], "orders": [order]}, previous={"plan": plan})
    assert comparison(result, "previous").plan.start_quantities == {"a": kept}


@pytest.mark.parametrize("seed", range(8))
def test_batches_that_are_no_whole_number_are_rounded_up(seed):
    rng = random.Random(seed)
    batch, quantity = round(rng.uniform(1.1, 15), 2), rng.randint(3, 60)
    scrap = {"mean": 0.9, "sd": rng.choice([0, 0.04]), "extra_unit_cost": 2}
    product = {"id": "A", "run_time": 1, "batch_size": batch, "yield": scrap}
    order = {"id": "a", "product": "A", "quantity": quantity, "deadline": 500, "penalty": 900}
    data = {"products": [product], "orders": [order]}

    def cost(units):
        plan = {"sequences": {"machine": ["a"]}, "start_quantities": {"a": units}}
        return sdastar.evaluate(Problem.model_validate(data), plan).expected_cost

    allowed = [math.ceil(round(count * batch, 9)) for count in range(1, int(120 / batch))]
    best = min((units for units in allowed if units >= quantity), key=cost)
    result = solved(data)
    assert (result.status, result.plan.start_quantities) == ("optimal", {"a": best})


def one_order(seed, **order):
    rng = random.Random(seed)
    scrap = {"mean": rng.uniform(0.7, 0.95), "sd": rng.choice([0, 0.02, 0.08])}
    run = rng.choice([1, {"type": "normal", "mean": 1, "sd": 0.1}])
    product = {"id": "A", "run_time": run, "batch_size": rng.choice([None, 4]), "yield": scrap}
    given = {"id": "a", "product": "A", "quantity": rng.choice([3, 60, 900])}
    return {"products": [product], "orders": [given | order]}


@pytest.mark.parametrize("seed", range(8))
def test_free_units_are_started_only_while_they_save_more_than_the_gap(seed):
    data = one_order(seed, deadline=[0, 1e5][seed % 2], penalty=20, short_penalty=5_000)
    result, scrap = solved(data), Instance(Problem.model_validate(data)).orders[0].scrap
    started, need = result.plan.start_quantities["a"], data["orders"][0]["quantity"]
    gap, fewer = 1e-4 * max(result.expected_cost, 1), started - int(scrap.batch)
    assert result.status == "optimal"
    assert 4_980 * scrap.short_probability(need, started) <= gap
    # Nor is the result ever dearer than a comparison.
    padded = comparison(result, "padded_times").plan
    assert 5_000 * scrap.short_probability(need, fewer) > gap / 5 or result.plan == padded


@pytest.mark.parametrize("seed", range(8))
def test_an_order_with_nothing_to_lose_still_starts_enough_free_units(seed):
    data = one_order(
        seed, **[{"deadline": -5, "penalty": 700}, {"deadline": 9, "penalty": 0}][seed % 2]
    )
    data["products"].append({"id": "B", "run_time": 1})
    data["orders"].append({"id": "b", "product": "B", "quantity": 5, "deadline": 6})
    result = solved(data)
    order = next(each for each in result.orders if each.id == "a")
    assert order.short_probability <= 0.05 and result.status == "optimal"
    assert order.start_quantity <= 2 * data["orders"][0]["quantity"] + 8


@pytest.mark.parametrize("seed", range(4))
def test_the_comparisons_plan_with_an_orders_own_start_quantity(seed):
    rng = random.Random(seed)
    need, other = rng.randint(5, 9), rng.randint(10, 15)
    products = [{"id": "A", "run_time": 1, "yield": {"mean": 0.95}}, {"id": "B", "run_time": 1}]
    orders = [
        {"id": "a", "product": "A", "quantity": need, "start_quantity": 50, "deadline": 20},
        {"id": "b", "product": "B", "quantity": other, "deadline": 40, "penalty": 500},
    ]
    result = solved({"products": products, "orders": orders})
    for name in ("mean_times", "padded_times"):
        assert comparison(result, name).sequence == ["b", "a"]
        assert comparison(result, name).plan.start_quantities == {"a": 50}


@pytest.mark.parametrize(("unit_cost", "started"), [(0.01, 150), (5, 138), (100, 125)])
def test_padded_times_adds_the_best_margin_to_start_quantities(unit_cost, started):
    product = {"id": "A", "run_time": 1, "yield": {"mean": 0.8, "extra_unit_cost": unit_cost}}
    order = {"id": "a", "product": "A", "quantity": 100, "deadline": 900, "penalty": 1_000}
    result = solved({"products": [product], "orders": [order]})
    assert comparison(result, "mean_times").plan.start_quantities == {"a": 125}
    assert comparison(result, "padded_times").plan.start_quantities == {"a": started}
