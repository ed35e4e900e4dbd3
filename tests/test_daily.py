"""The closed loop's floor and counts, against the library's."""

import numpy as np
import pytest

import sdastar
from benchmarks.daily.dispatching import Rule, tuned
from benchmarks.daily.floor import Floor
from benchmarks.daily.planners import Solver, count_moved, simulate
from benchmarks.daily.plants import PLANTS, draw_luck, draw_orders
from benchmarks.daily.problems import name_of, problem


def morning(plant, orders):
    floor = Floor(plant, orders)
    floor.take_orders()
    return floor


def first_come(floor):
    """Each operation goes to its group's machine with the shortest list."""
    lists = {machine.id: [] for machine in floor.machines}
    for task in floor.book.values():
        for number, step in enumerate(task.order.product.steps):
            own = (lists[machine.id] for machine in floor.machines if machine.group == step.group)
            min(own, key=len).append(name_of(task._replace(step=number)))
    return lists


def following(floor, sequences):
    planner = Solver(work_limit=1)
    planner.follow(floor, sequences)
    return planner


@pytest.mark.parametrize("name", ["presses", "machining"])
def test_with_average_luck_the_floor_ships_when_each_mornings_problem_says(name):
    plant = PLANTS[name]._replace(load=4)
    orders = [o._replace(luck=(1,) * len(o.luck)) for o in draw_orders(plant, 0, 1)]
    floor, foretold = morning(plant, orders), []
    plan = first_come(floor)
    planner = following(floor, plan)
    while floor.book:
        left = {m: [n for n in own if n.split("/")[0] in floor.book] for m, own in plan.items()}
        result = sdastar.evaluate(sdastar.Problem(**problem(floor, 0.0)), {"sequences": left})
        foretold += [(o.id, plant.clock(floor.now) + o.completion.mean) for o in result.orders]
        floor.work(planner, until=floor.now + 2 * plant.day)
    assert floor.now > 6 * plant.day  # so a weekend lies between
    # A unit that is half made at night is not counted as completed.
    assert all(abs(plant.clock(floor.shipped[order]) - end) < 5 for order, end in foretold)


def test_the_draws_follow_the_distributions_that_the_planner_is_given():
    plant, rng = PLANTS["machining"]._replace(load=0.4), np.random.default_rng(0)
    orders = draw_orders(plant, 0, 1)
    floor = morning(plant, orders)
    plan = first_come(floor)
    result = sdastar.evaluate(sdastar.Problem(**problem(floor)), {"sequences": plan})
    ends = []
    for _ in range(1_500):
        floor = morning(plant, [o._replace(luck=draw_luck(rng, o.product)) for o in orders])
        floor.work(following(floor, plan), until=100 * plant.day)
        ends.append([plant.clock(floor.shipped[order.id]) for order in result.orders])
    for order, own in zip(result.orders, np.transpose(ends), strict=True):
        for quantile in order.completion.quantiles:
            assert np.mean(own <= quantile.time) == pytest.approx(quantile.level, abs=0.04)


@pytest.mark.parametrize("name", ["presses", "machining"])
def test_the_orders_fill_the_busiest_group_to_its_load(name):
    plant, days = PLANTS[name], 200
    work = np.zeros(len(plant.groups))
    for order in draw_orders(plant, 0, days):
        for number, step in enumerate(order.product.steps):
            work[step.group] += order.mean(number) * order.luck[number]
    assert max(work / plant.groups) / days / plant.day == pytest.approx(plant.load, rel=0.05)


def test_moved_orders_are_those_outside_the_longest_common_subsequence():
    old = {"M1": ["done", "a", "b", "c", "d"], "M2": ["e", "f"]}
    assert count_moved(old, {"M1": ["b", "c", "new", "d", "a"], "M2": ["e", "f"]}) == 1
    assert count_moved(old, {"M1": ["a", "b", "e", "c", "d"], "M2": ["f"]}) == 1
    assert count_moved(old, {"M1": ["d", "c", "b", "a"], "M2": ["f", "e"]}) == 4


def test_the_rule_is_tuned_in_its_own_favour():
    best = tuned(lambda rule: abs(rule.look_ahead - 5) + rule.allowance + rule.whole_order)
    assert best == Rule(look_ahead=5, allowance=1, whole_order=False)


@pytest.mark.parametrize("name", ["slack-lines", "machining"])
@pytest.mark.parametrize("settings", [None, {"margin": 0.2}, {"keeps_previous": True}])
def test_each_planner_ships_every_order_and_pays_for_the_late_ones(name, settings):
    plant = PLANTS[name]._replace(load=0.3)
    orders = [order._replace(deadline=0.0) for order in draw_orders(plant, 0, 2)]
    planner = Solver(0.01, prices_time=True, **settings) if settings else Rule()
    outcome = simulate(plant, planner, orders, days=2)
    assert outcome.late == 100
    assert sum(outcome.penalties) > sum(order.flat for order in orders)
