"""The search for shops: its kernels against the simulator, and its plans against enumeration."""

import itertools

import pytest

import sdastar
from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.shop.cooling import Run
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.parameters import ShopParameters
from sdastar.engines.shop.search import Search
from sdastar.engines.shop.workspace import Workspace
from sdastar.engines.state import SearchState
from sdastar.evaluation.simulation.evaluator import Simulator
from sdastar.schema.plan import GivenPlan
from sdastar.schema.precedence import Cycle
from sdastar.solver import forecast
from tests.library.shop.problems import any_plan, shop_data, with_resources

QUICK = {"work_limit": 0.03, "time_limit": 120}


def without_surplus(data):
    """The search only estimates who takes the surplus of a batch."""
    data["products"][2].pop("batch_size", None)
    return data


def any_shop(seed, orders, *, constant=False):
    """Every other one has moving tools, crews and lots."""
    data = shop_data(seed, orders, constant=constant)
    return with_resources(data, seed, constant=constant) if seed % 4 < 2 else data


def loaded(data, seed):
    instance = Instance(problem := Problem.model_validate(data))
    model = Model(instance, ShopParameters())
    list(model.build())
    workspace = Workspace(model, seed)
    workspace.load(instance.numbered(GivenPlan(**any_plan(problem, seed))))
    return workspace


def annealed(workspace, *, stay=False):
    """The cost that some hot moves keep track of, and that of playing their plan afresh."""
    search = Search(SearchState(workspace.model.instance), workspace, stay=stay)
    before = workspace.plan()
    search.offer()
    next(search.cool(Run(0.05, 1, (50, 40), (3, 3), (1, 1))))
    tracked = float(workspace.status["cost"])
    workspace.play()
    assert workspace.plan() != before
    return tracked, float(workspace.status["cost"])


def with_rules(data, seed):
    """With a tool, and with the beginning of some plan fixed."""
    problem = Problem.model_validate(data)
    lists, instance = any_plan(problem, seed)["sequences"], Instance(problem)
    numbers = instance.assigned.operation_numbers
    for machine in data["machines"]:
        first = [name.replace("#1", "") for name in lists[machine["id"]][:1]]
        first = [name for name in first if name in numbers]
        machine["fixed"] = [name for name in first if not instance.parts_from[numbers[name]]]
    fixed = {name for machine in data["machines"] for name in machine["fixed"]}
    if not any(order["product"] == "C" and order["id"] in fixed for order in data["orders"]):
        data["products"][2]["tool"] = "mould"
    return data


@pytest.mark.parametrize("seed", range(40))
def test_with_constant_times_the_kernels_cost_is_the_simulators(seed):
    workspace = loaded(without_surplus(any_shop(seed, 8, constant=True)), seed)
    cost = Simulator(workspace.model.instance).estimate(workspace.plan())

    assert workspace.judge(1) == pytest.approx(cost, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_with_random_times_it_is_close_to_it(seed):
    workspace = loaded(without_surplus(any_shop(seed, 8)), seed)
    score = Simulator(workspace.model.instance).score(workspace.plan())

    assert workspace.judge(256) == pytest.approx(score.cost, rel=0.02, abs=3 * score.error + 0.5)


@pytest.mark.parametrize("seed", range(25))
def test_playing_only_what_moves_change_gives_the_cost_of_playing_all(seed):
    data = any_shop(seed, 8, constant=seed % 2)
    data["previous"] = {"plan": any_plan(Problem.model_validate(data), seed + 1), "change_cost": 3}
    workspace = loaded(data, seed)
    workspace.status["queues"] = seed % 8 < 4 and workspace.model.instance.has_scarce_crew
    tracked, played = annealed(workspace, stay=seed % 3 == 0)

    assert tracked == pytest.approx(played, rel=1e-3, abs=0.05)


def least_cost(problem):
    instance = Instance(problem)
    simulator, costs = Simulator(instance), []
    listed = [n for n in range(len(instance.operations)) if instance.assigned.is_listed(n)]
    for choice in itertools.product(*(instance.operations[n].machines for n in listed)):
        shares = [
            [n for n, m in zip(listed, choice, strict=True) if m == own.number]
            for own in instance.machines
        ]
        for lists in itertools.product(*map(itertools.permutations, shares)):
            try:
                costs.append(simulator.estimate(Plan.of(lists)))
            except Cycle:
                continue
    return min(costs)


@pytest.mark.parametrize("seed", range(20))
def test_the_search_alone_finds_the_best_plan_of_a_small_shop(seed):
    data = without_surplus(shop_data(seed, 3, 3, 2, constant=True))
    for order in data["orders"]:
        order["deadline"] = order.get("deadline", 90) // 3
    workspace, work = loaded(data, seed), 0.0
    state = SearchState(workspace.model.instance, clock=lambda: work, end=0.02)
    search = Search(state, workspace)
    search.offer()
    for more in search.run():
        work += more

    assert state.evaluator.estimate(state.candidate.plan) == pytest.approx(
        least_cost(Problem.model_validate(data))
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_solve_keeps_every_rule_and_reports_what_an_evaluation_does(seed):
    problem = Problem.model_validate(with_rules(any_shop(seed, 7), seed) | {"options": QUICK})
    result = sdastar.solve(problem)

    assert [each.name for each in result.comparisons] == [
        "mean_times",
        "earliest_deadline",
        "padded_times",
    ]
    for each in (result, *result.comparisons):
        again = sdastar.evaluate(problem, each.plan)
        assert again.expected_cost == pytest.approx(each.expected_cost, rel=1e-9)
        assert "fixed_not_respected" not in [warning.code for warning in again.warnings]
        assert result.expected_cost <= each.expected_cost + result.cost_error + again.cost_error


def test_a_work_limit_gives_the_same_plan_again():
    problem = Problem.model_validate(shop_data(1, 20) | {"options": QUICK})
    first, second = (sdastar.solve(problem) for _ in range(2))

    assert first.search.stopped_by == "work_limit"
    assert (first.plan, first.expected_cost) == (second.plan, second.expected_cost)


def test_a_stop_gives_the_best_so_far():
    problem, seen = Problem.model_validate(shop_data(1, 40) | {"options": {"time_limit": 200}}), []
    result = sdastar.solve(problem, on_progress=seen.append, should_stop=lambda: len(seen) > 1)

    assert result.search.stopped_by == "request"
    assert result.expected_cost < seen[0].expected_cost


@pytest.mark.parametrize("seed", range(8))
def test_a_dear_change_keeps_the_previous_plan_and_puts_the_new_order_in(seed):
    data = any_shop(seed, 7)
    for product in data["products"]:
        product.pop("stock", None)
    old = any_plan(Problem.model_validate(data | {"orders": data["orders"][:-1]}), seed)
    problem = Problem.model_validate(
        data | {"previous": {"plan": old, "change_cost": 1e6}, "options": QUICK}
    )
    result, expected = sdastar.solve(problem), forecast(problem)

    assert result.changes.moved == expected.changes.moved == []
    assert {name for name in result.sequence if name.startswith("O6")} <= set(result.changes.added)
    assert result.comparisons[-1].plan == expected.plan
    assert result.expected_cost <= expected.expected_cost + result.cost_error + expected.cost_error


@pytest.mark.parametrize("seed", range(12))
def test_a_previous_plan_that_breaks_the_rules_is_mended(seed):
    data = any_shop(seed, 7)
    old = any_plan(Problem.model_validate(data), seed)
    lists = old["sequences"]
    backwards = dict(zip(lists, (names[::-1] for names in reversed(lists.values())), strict=True))
    problem = Problem.model_validate(
        with_rules(data, seed) | {"previous": {"plan": old | {"sequences": backwards}}}
    )
    again = sdastar.evaluate(problem, forecast(problem).plan)

    assert "fixed_not_respected" not in [warning.code for warning in again.warnings]


def test_the_draws_that_are_reported_are_not_those_that_compare_plans():
    problem = Problem.model_validate(shop_data(2, 7))
    instance = Instance(problem)
    simulator = Simulator(instance)
    compared = simulator.score(instance.numbered(GivenPlan(**any_plan(problem, 0))))
    reported = simulator.reported(compared)

    assert 0 < abs(compared.cost - reported.cost) < compared.error + reported.error
