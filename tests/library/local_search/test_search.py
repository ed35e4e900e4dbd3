"""What the entry points of the local search give, against enumeration and the evaluator."""

import itertools
import random

import pytest

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search import LocalSearch
from sdastar.engines.local_search.neighbourhoods import neighbourhood, window
from sdastar.engines.local_search.parameters import MoveWeights
from sdastar.engines.local_search.workspace import Workspace
from sdastar.engines.state import SearchState
from tests.library.enumeration import assignments, least_cost
from tests.library.local_search.books import (
    assert_allowed,
    exact_data,
    instance_of,
    mixed_data,
    named,
    random_plan,
    searched,
)
from tests.library.problems import normal, random_data, simple
from tests.library.wild import wild_problem


def without_scrap(data):
    return data | {"products": [each | {"yield": None} for each in data["products"]]}


@pytest.mark.parametrize("seed", range(48))
def test_it_finds_the_best_of_a_few_orders(seed):
    data = exact_data(seed, 3 if seed % 3 == 0 else 5)
    products = [each | {"stock": 0} if "yield" in each else each for each in data["products"]]
    instance = instance_of(data | {"products": products})
    state = searched(instance, 0.012)
    assert_allowed(instance, state.candidate.plan)
    least = pytest.approx(least_cost(instance.problem), rel=1e-5, abs=2e-3)
    assert state.candidate.cost == least and state.score(state.candidate.plan) == least


@pytest.mark.parametrize("seed", range(40))
def test_plans_keep_the_rules_on_any_times(seed):
    instance = instance_of(mixed_data(seed, 25)) if seed < 30 else Instance(wild_problem(seed, 8))
    first = SearchState(instance)
    list(LocalSearch(first).first_plan())
    state = searched(instance, 0.003)
    for plan in (first.candidate.plan, state.candidate.plan):
        assert_allowed(instance, plan)
        assert_allowed(instance, LocalSearch(state).tidied(plan))


def test_the_same_work_gives_the_same_plan():
    data = mixed_data(2, 60)
    plans = [searched(instance_of(data), 0.01, seed).candidate.plan for seed in (3, 3, 4)]
    assert plans[0] == plans[1] != plans[2]


def test_an_empty_book_has_a_plan():
    state = searched(Instance(simple({"A": {"run_time": 1}}, [])), 1)
    assert (state.candidate.plan, state.candidate.cost) == (Plan.of([[]]), 0)
    assert LocalSearch(state).tidied(Plan.of([[]])) == LocalSearch(state).completed(Plan.of([[]]))


def test_a_tool_takes_all_its_orders_to_the_better_machine():
    slow = {"id": "slow", "run_time": 30}
    products = {"A": {"run_time": 10, "tool": "T", "machines": [slow, "fast"]}}
    orders = [("A", 1, 10 * n, {"penalty": {"flat": 1, "per_time": 1}}) for n in range(1, 7)]
    previous = {"plan": {"sequences": {"slow": [f"O{n}" for n in range(1, 7)]}}, "change_cost": 1}
    machines = [{"id": "slow"}, {"id": "fast"}]
    instance = Instance(simple(products, orders, machines=machines, previous=previous))
    assert searched(instance, 0.005, stay=True).staying.plan == Plan.of([[], range(6)])


@pytest.mark.parametrize("seed", range(24))
def test_staying_finds_the_least_cost_with_changes_and_then_the_fewest_moves(seed):
    data = without_scrap(exact_data(seed, 4))
    old = named(instance_of(data), random_plan(instance_of(data), seed))
    instance = instance_of(data | {"previous": {"plan": old, "change_cost": [0, 5, 60][seed % 3]}})
    every = SearchState(instance)
    for shares in assignments(instance):
        for sequences in itertools.product(*map(itertools.permutations, shares)):
            pairs = zip(instance.machines, sequences, strict=True)
            if all(list(orders[: len(m.fixed)]) == m.fixed for m, orders in pairs):
                every.score(Plan.of(sequences))
    found, best = searched(instance, 0.012, stay=True).staying, every.incumbent
    assert found.objective == pytest.approx(best.objective, rel=1e-6, abs=1e-4)
    assert found.moved <= best.moved


def test_a_rush_order_moves_few_orders_and_beats_the_old_plan_and_a_fresh_one():
    data = without_scrap(random_data(5, 45, "normal"))
    instance = instance_of(data)
    old = named(instance, searched(instance, 0.05).candidate.plan)
    rush = data["orders"][0] | {"id": "rush", "penalty": 5_000, "completed": 0, "quantity": 9}
    previous = {"plan": old, "change_cost": 3}
    instance = instance_of(data | {"orders": [*data["orders"], rush], "previous": previous})
    state, fresh = searched(instance, 0.2, stay=True), searched(instance, 0.05).candidate
    assert state.staying.moved <= fresh.moved / 2
    assert state.staying.objective <= fresh.objective
    assert state.staying.objective <= state.score(LocalSearch(state).completed(instance.previous))


def test_a_window_holds_orders_that_end_one_after_another():
    orders = [("A", 1, 100 - n) for n in range(8)]
    machines = [{"id": 0}, {"id": 1, "busy_for": 0.5}]
    workspace = Workspace(Instance(simple({"A": {"run_time": 1}}, orders, machines=machines)))
    workspace.load(workspace.modes_in(Plan.of([range(4), range(4, 8)])))
    moves = neighbourhood(workspace.model, MoveWeights(), stay=False)
    for where, expected in ((0, [0, 4, 1]), (0.55, [5, 2, 6]), (1, [6, 3, 7])):
        part = window(workspace, moves, 3, where, 0.5)
        assert part.orders.tolist() == expected
        assert part.includes.nonzero()[0].tolist() == sorted(expected)


def test_most_windows_hold_the_order_that_pays():
    orders = [("A", 1, 10 if n == 30 else 100) for n in range(40)]
    workspace = Workspace(Instance(simple({"A": {"run_time": 1}}, orders)))
    workspace.load(workspace.modes_in(Plan.of([range(40)])))
    moves = neighbourhood(workspace.model, MoveWeights(), stay=False)
    windows = [window(workspace, moves, 4, n / 100, 0.5) for n in range(100)]
    assert 70 <= sum(each.includes[30] for each in windows) <= 80


@pytest.mark.parametrize("seed", range(30))
def test_a_missing_order_is_put_in_at_its_cheapest_place(seed):
    instance = instance_of(without_scrap(exact_data(seed, 8)))
    state, whole, new = SearchState(instance), random_plan(instance, seed), 7
    lacking = Plan.of([n for n in sequence if n != new] for sequence in whole.sequences)
    operation, costs = instance.operations[new], []
    for machine, sequence in zip(instance.machines, lacking.sequences, strict=True):
        for place in range(len(machine.fixed), len(sequence) + 1):
            plan = lacking.with_sequence(
                machine.number, [*sequence[:place], new, *sequence[place:]]
            )
            holders = {
                m
                for m, orders in enumerate(plan.sequences)
                for n in orders
                if instance.operations[n].tool == operation.tool
            }
            if machine.number in operation.machines and (
                operation.tool is None or len(holders) == 1
            ):
                costs.append(state.score(plan))
    plan = LocalSearch(state).completed(lacking)
    assert Plan.of([n for n in sequence if n != new] for sequence in plan.sequences) == lacking
    assert state.score(plan) == pytest.approx(min(costs), rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_that_breaks_the_rules_is_mended(seed):
    instance, rng = instance_of(mixed_data(2 * seed + 1, 12)), random.Random(seed)
    sequences = [[] for _ in instance.machines]
    for number in rng.sample(range(12), 9):
        rng.choice(sequences).append(number)
    broken = Plan.of(sequences, dict.fromkeys(range(12), 11))
    assert_allowed(instance, LocalSearch(SearchState(instance)).completed(broken))


@pytest.mark.parametrize("seed", range(40))
def test_tidying_never_costs_more(seed):
    instance = instance_of(without_scrap(exact_data(seed, 12)))
    state, plan = SearchState(instance), random_plan(instance, seed)
    assert state.score(LocalSearch(state).tidied(plan)) <= state.score(plan) * (1 + 1e-6) + 1e-4


def test_tidying_ships_stock_first_joins_campaigns_and_makes_lost_orders_last():
    run = {"run_time": normal(10, 1), "setup_time": 5}
    products = {"A": run, "B": run, "S": run | {"stock": 1}}
    orders = [
        ("A", 1, 900),
        ("B", 1, -5),
        ("B", 1, 700),
        ("A", 1, 800),
        ("S", 1, 999),
        ("A", 1, -9),
    ]
    state = SearchState(Instance(simple(products, orders)))
    assert LocalSearch(state).tidied(Plan.of([range(6)])) == Plan.of([[4, 2, 3, 0, 5, 1]])


def test_tidying_moves_no_order_of_the_previous_plan():
    orders = [("A", 1, 900), ("A", 1, 800), ("A", 1, 700)]
    previous = {"plan": {"sequences": {"machine": ["O1", "O2"]}}, "change_cost": 0}
    state = SearchState(Instance(simple({"A": {"run_time": 1}}, orders, previous=previous)))
    assert LocalSearch(state).tidied(Plan.of([range(3)])) == Plan.of([[2, 0, 1]])
