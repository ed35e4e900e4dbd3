"""`exact.prove` on its own, from a poor first plan."""

import itertools

import pytest

from benchmarks.data import nova
from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines import exact
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.exact.parameters import ExactParameters
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.registry import prove
from sdastar.engines.state import SearchState
from tests.library.enumeration import least_cost
from tests.library.exact.books import axis_of, book_of, crowded_data, least_of_arrays
from tests.library.problems import random_data
from tests.library.wild import with_yield


def proved(data, limit=20.0, memory=2**28, modes=120, **parameters):
    """The state after so much counted work, and each pause's share of it."""
    slices = []
    state = SearchState(
        Instance(Problem.model_validate(data)),
        clock=lambda: sum(slices),
        end=limit,
        memory=memory,
        parameters=[ExactParameters(**parameters), BookParameters(modes_per_order=modes)],
    )
    fixed = state.instance.machines[0].fixed
    state.score(Plan.of([fixed + [n for n in range(len(data["orders"])) if n not in fixed]]))
    for work in prove(state, [exact]):
        slices.append(work)
        if state.now > limit:
            break
    assert state.evaluator.estimate(state.cheapest.plan) == pytest.approx(
        state.upper_bound, abs=1e-6
    )
    return state, slices


def assert_proven(state, least):
    assert state.proven
    assert state.lower_bound <= least * (1 + 1e-9) + 1e-7
    assert state.upper_bound == pytest.approx(least, rel=2e-6, abs=2e-6)


def foundry(quantity, sd=0.02, **machine):
    scrap = {"mean": 0.85, "sd": sd, "found": "after_run", "extra_unit_cost": 20 / quantity}
    time = {"type": "normal", "mean": 40 / quantity, "sd": 4 / quantity**0.5}
    products = [{"id": n, "run_time": time, "setup_time": 5, "yield": scrap} for n in "AB"]
    orders = [
        {"id": n, "product": name, "quantity": quantity, "deadline": due, "penalty": 300}
        for n, (name, due) in enumerate([("A", 58), ("B", 118), ("A", 170)])
    ]
    return {"machines": [machine], "products": products, "orders": orders}


@pytest.mark.parametrize("seed", range(100, 130))
def test_it_finds_and_proves_the_least_cost(seed):
    data = crowded_data(seed, 9)

    assert_proven(proved(data)[0], least_of_arrays(book_of(data).problem))


def test_it_chooses_start_quantities_with_the_sequence():
    cases = (with_yield(random_data(seed, 3, "normal"), seed, "after_run") for seed in range(99))
    for data in itertools.islice(filter(book_of, cases), 6):
        assert_proven(proved(data)[0], least_cost(Problem.model_validate(data)))


def test_a_fixed_order_has_its_start_quantity_chosen_too():
    data = foundry(8, fixed=["2", "1"])

    state, _ = proved(data)

    assert state.cheapest.plan.sequences == ((2, 1, 0),)
    assert_proven(state, least_cost(Problem.model_validate(data)))


def test_a_complete_order_ships_at_once_behind_a_fixed_order_with_a_choice():
    data = foundry(8, fixed=["2"])
    data["products"].append({"id": "C", "run_time": 5, "fixed_time": 9, "setup_time": 20})
    complete = {"id": "done", "product": "C", "quantity": 1, "completed": 1, "deadline": 1}
    data["orders"].append(complete | {"penalty": 130})

    assert_proven(proved(data)[0], least_cost(Problem.model_validate(data)))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_ranges_of_start_quantities_are_split_until_the_best_is_exact(count):
    least = least_of_arrays(book_of(foundry(60), BookParameters(modes_per_order=200)).problem)

    assert_proven(proved(foundry(60), modes=count)[0], least)


def test_start_quantities_in_the_millions_are_bounded_closely():
    state, _ = proved(foundry(3_000_000), limit=0.5)

    assert state.distance <= 0.03 * state.upper_bound
    assert min(state.cheapest.plan.start_quantities.values()) > 3_000_000 / 0.85


def test_a_batch_of_normal_time_is_left_to_the_general_search_only_if_a_run_is_clipped():
    product = {"id": "A", "run_time": {"type": "normal", "mean": 1, "sd": 1}, "batch_size": 100}
    order = {"id": "a", "product": "A", "quantity": 1, "deadline": 107, "penalty": 100}

    book = book_of({"products": [product], "orders": [order]})

    assert book.problem.arrays.runs.tolist() == [(100, 100, 100)]
    assert book_of({"products": [product | {"batch_size": 10}], "orders": [order]}) is None


@pytest.mark.parametrize("seed", range(200, 212))
def test_subsets_and_lot_sizing_bound_a_book_that_is_too_long_for_one_network(seed):
    data = crowded_data(seed, 9)
    least = least_of_arrays(book_of(data).problem)

    state, _ = proved(data, most_orders=7, first_subset=2)

    assert state.lower_bound <= least * (1 + 1e-9) + 1e-7


@pytest.mark.parametrize("seed", range(300, 312))
def test_a_network_that_begins_at_the_lot_sizing_bound_proves_the_least_cost(seed):
    data = crowded_data(seed, 9)

    assert_proven(proved(data, long_book=4)[0], least_of_arrays(book_of(data).problem))


def test_lot_sizing_bounds_a_book_that_is_late_only_through_its_setups():
    products = [{"id": name, "run_time": 10, "setup_time": 5} for name in "AB"]
    orders = [
        {"id": n, "product": "AB"[n % 2], "quantity": 1, "deadline": 10 * (n + 1), "penalty": 7}
        for n in range(300)
    ]
    problem = book_of({"products": products, "orders": orders}).problem
    lots = LotSizing(axis_of(problem), 1_000, 100.0)

    list(lots.run())

    assert 14 < lots.bound < 100


def test_the_work_on_a_long_book_ends_once_its_bound_levels_off():
    state, _ = proved(nova(130, 1), limit=0.6)

    assert state.now < 0.5
    assert 0 < state.lower_bound < state.upper_bound


def test_an_overload_in_the_first_days_of_a_long_book_is_proven_by_a_subset():
    data = nova(1_500, 0)
    for order in data["orders"]:
        order["deadline"] = order["deadline"] * 3 if order["deadline"] > 960 else 400

    state, slices = proved(data, limit=0.6)
    early = data | {"orders": [order for order in data["orders"] if order["deadline"] == 400]}

    assert state.lower_bound >= 0.95 * proved(early)[0].upper_bound > 10
    assert max(slices) < 0.1


def test_a_book_of_sixty_orders_is_proven():
    assert proved(nova(60, 2))[0].proven


def test_stock_with_too_many_different_runs_still_gives_a_bound():
    orders = [
        {"id": n, "product": "A", "quantity": 1 + 1 / (n + 1.37), "deadline": 0} for n in range(18)
    ]
    orders += [{"id": "late", "product": "B", "quantity": 1, "deadline": 1, "penalty": 7}]
    products = [{"id": "A", "run_time": 1, "stock": 15}, {"id": "B", "run_time": 2}]

    state, _ = proved({"products": products, "orders": orders})

    assert 6.99 <= state.lower_bound < state.upper_bound


def test_with_little_memory_it_says_so_and_keeps_its_bound():
    state, _ = proved(nova(40, 4), memory=400_000, limit=0.5)

    assert state.out_of_memory
    assert 0 < state.lower_bound < state.upper_bound


def test_the_same_work_gives_the_same_plan():
    one, other = (proved(nova(50, 3), limit=0.1)[0] for _ in range(2))

    assert (one.cheapest, one.lower_bound) == (other.cheapest, other.lower_bound)
