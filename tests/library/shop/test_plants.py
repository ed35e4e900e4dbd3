"""Solves of plants without routings that have crews, moving tools or lots."""

import json
import random
from pathlib import Path

import pytest

import sdastar
from sdastar import Problem
from sdastar.solver import forecast
from tests.library.shop.test_search import QUICK, annealed, loaded

DAY = 1_440
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def solved(data, **options):
    return sdastar.solve(Problem.model_validate(data | {"options": QUICK | options}))


def presses(seed, orders=12, *, constant=False):
    """Three presses and four moulds, which stay where they are, with nothing split."""
    rng = random.Random(seed)

    def time(mean):
        return mean if constant else {"type": "lognormal", "mean": mean, "sd": mean / 5}

    product = {"variation": "per_order", "setup_time": time(20)}
    return {
        "start": "2027-01-11T06:00",
        "timezone": "UTC",
        "machines": [{"id": f"M{n}"} for n in range(3)],
        "products": [
            product | {"id": f"P{n}", "tool": f"T{n % 4}", "run_time": time(rng.randint(2, 6))}
            for n in range(6)
        ],
        "orders": [
            {
                "id": f"O{n}",
                "product": f"P{rng.randrange(6)}",
                "quantity": rng.randint(10, 60),
                "release": (release := rng.choice([0, 0, 200])),
                "deadline": release + rng.randint(100, 50 * orders),
                "penalty": {"flat": 20, "per_time": 0.2},
            }
            for n in range(orders)
        ],
    }


def with_moves_and_lots(data):
    tools = [{"id": f"T{n}", "move_time": 10} for n in range(4)]
    return data | {"tools": tools, "products": [p | {"min_lot": 8} for p in data["products"]]}


def with_setter(data, shift=("06:00", "08:00")):
    shifts = [{"days": DAYS, "from": shift[0], "to": shift[1]}]
    return data | {
        "crews": [{"id": "setter", "calendar": {"shifts": shifts}}],
        "machines": [machine | {"setup_crew": "setter"} for machine in data["machines"]],
    }


def rush(**long):
    unit = {"type": "normal", "mean": 1, "sd": 0.1}
    return {
        "machines": [{"id": "press", "initial_product": "cap", "fixed": ["long"]}],
        "products": [{"id": name, "run_time": unit, "setup_time": 120} for name in ("cap", "lid")],
        "orders": [
            {"id": "long", "product": "cap", "quantity": 18 * DAY, "deadline": 30 * DAY} | long,
            {"id": "rush", "product": "lid", "quantity": DAY, "deadline": 3 * DAY},
        ],
    }


def test_a_running_order_is_split_once_for_a_rush_order():
    result = solved(rush(min_lot=DAY))

    assert result.sequence == ["long#1", "rush", "long#2"]
    assert min(result.plan.lots["long"]) >= DAY
    assert max(order.late_probability for order in result.orders) < 0.01


def test_planning_again_lets_a_lot_that_is_nearly_made_end():
    """Otherwise each new plan would make the rush order wait for another whole lot."""
    previous = {
        "sequences": {"press": ["long#1", "rush", "long#2"]},
        "lots": {"long": [DAY, 17 * DAY]},
    }
    result = solved(rush(min_lot=DAY, completed=1_400) | {"previous": {"plan": previous}})

    assert result.plan.lots == {"long": [40, 17 * DAY]}
    assert result.changes.moved == result.changes.added == result.changes.dropped == []


def test_an_order_is_not_split_for_a_trifle():
    data = rush(min_lot=DAY, penalty=10_000)
    data["orders"][1]["penalty"] = 1
    data["orders"].append({"id": "next", "product": "cap", "quantity": 9, "deadline": 40 * DAY})
    data["default_penalty"] = 10_000

    assert solved(data, gap=0.01).plan.lots == {}


def test_an_order_is_split_across_as_many_machines_as_it_needs():
    data = {
        "machines": [{"id": number} for number in range(6)],
        "products": [
            {"id": "cap", "run_time": 1, "setup_time": 10, "batch_size": 5, "min_lot": 12}
        ],
        "orders": [{"id": "big", "product": "cap", "quantity": 298, "deadline": 90}],
    }
    data["orders"][0]["penalty"] = {"per_time": 1}
    result = solved(data)

    assert result.expected_cost == 0
    assert len(result.plan.lots["big"]) == 4
    assert sum(result.plan.lots["big"]) == 300
    assert all(units % 5 == 0 for units in result.plan.lots["big"])


def test_a_tool_moves_to_the_machine_that_is_free():
    data = {
        "machines": [{"id": "A", "initial_product": "cap"}, {"id": "B"}],
        "tools": [{"id": "mould", "move_time": 30}],
        "products": [
            {"id": "cap", "run_time": 1, "setup_time": 10, "tool": "mould"},
            {"id": "lid", "run_time": 1, "machines": ["A"]},
        ],
        "orders": [
            {"id": "first", "product": "cap", "quantity": 100, "deadline": 100},
            {"id": "lids", "product": "lid", "quantity": 200, "deadline": 300},
            {"id": "second", "product": "cap", "quantity": 100, "deadline": 240},
        ],
    }
    result = solved(data)

    assert result.expected_cost == 0
    assert result.plan.sequences == {"A": ["first", "lids"], "B": ["second"]}
    assert [(move.origin, move.machine, move.end.time) for move in result.tool_moves] == [
        ("A", "B", 130)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_allowing_moves_and_lots_is_no_dearer_than_forbidding_them(seed):
    forbidden, allowed = solved(presses(seed)), solved(with_moves_and_lots(presses(seed)))

    assert allowed.expected_cost <= forbidden.expected_cost + allowed.cost_error


@pytest.mark.parametrize("seed", range(3))
def test_knowing_of_a_scarce_setter_pays(seed):
    data = with_setter(presses(seed))
    blind = sdastar.evaluate(Problem.model_validate(data), solved(presses(seed)).plan)

    assert solved(data).expected_cost < blind.expected_cost - blind.cost_error


@pytest.mark.parametrize("seed", range(8))
def test_playing_only_the_machines_that_moves_change_gives_the_cost_of_playing_all(seed):
    data = with_setter(with_moves_and_lots(presses(seed, constant=seed % 2)), ("06:00", "05:00"))
    workspace = loaded(data, seed)
    tracked, played = annealed(workspace)

    assert workspace.shop.is_loose
    assert tracked == pytest.approx(played, rel=1e-3, abs=0.05)


def test_the_example_shows_a_lot_a_move_and_no_setup_out_of_hours():
    result = solved(json.loads((Path(__file__).parents[3] / "examples/moulds.json").read_text()))
    setups = [step for step in result.steps if step.kind == "setup"]

    assert list(result.plan.lots) == ["1001"]
    assert [move.needed_by for move in result.tool_moves] == ["1005"]
    assert all(6 <= step.start.at.hour < 14 and step.start.at.weekday() < 5 for step in setups)


def test_a_running_order_keeps_its_tool_until_its_first_lot_is_made():
    data = rush()
    data["machines"].append({"id": "spare"})
    data["products"] = [product | {"tool": "mould"} for product in data["products"]]
    data["tools"] = [{"id": "mould"}]
    whole = solved(data)
    data["orders"][0]["min_lot"] = DAY

    assert [each.plan.tools for each in (whole, *whole.comparisons)] == [
        {"mould": ["long", "rush"]}
    ] * 4
    assert solved(data).plan.tools == {"mould": ["long#1", "rush", "long#2"]}


def test_a_first_lot_that_has_passed_its_routing_is_still_one_of_the_lots():
    order = {"id": "A", "product": "P", "quantity": 9, "min_lot": 3, "progress": {"cut": 3}}
    previous = {"sequences": {"machine": ["A#2/cut", "A#3/cut"]}, "lots": {"A": [3, 3, 3]}}
    data = {
        "products": [{"id": "P", "operations": [{"id": "cut", "run_time": 1}]}],
        "orders": [order],
        "previous": {"plan": previous},
    }

    assert forecast(Problem.model_validate(data)).plan.lots == {"A": [3, 3, 3]}
