"""Split orders, tools that move, and crews."""

import random

import pytest

from sdastar import InvalidInput, Limits
from sdastar.plants.forecast import forecast
from sdastar.plants.journal import place
from sdastar.plants.production import Recorder
from sdastar.plants.replay import apply
from sdastar.plants.state import State
from tests.plants.shop import Journal, by_id, order, seconds, shop, stamp

PLAN = {"M1": ["A#1", "R", "A#2"], "M2": []}
LOTS = {"A": [240, 480]}


def presses(**changes):
    """Ten units are an hour's work. A has three days to go, and runs on M1."""
    times = {"run_time": 6, "setup_time": 60}
    plant = shop(
        machines=[{"id": "M1", "initial_product": "Cap", "fixed": ["A"]}, {"id": "M2"}],
        products=[
            {"id": "Cap", "tool": "T", "min_lot": 100, **times},
            {"id": "Lid", "tool": "U", **times},
        ],
        tools=[{"id": "T", "move_time": 30}, {"id": "U", "move_time": 30, "machine": "M1"}],
        orders=[order("A", "Cap", 820, 200, completed=100), order("R", "Lid", 50, 36)],
    )
    return plant | changes


@pytest.fixture
def plant():
    plant = Journal(presses())
    plant.release(0, PLAN, lots=LOTS)
    return plant


def previous(plant, hours):
    return plant.problem(hours)["previous"]["plan"]


def ends(plant, hours):
    """By the forecast, in hours after Monday 06:00."""
    result = forecast(plant.state(hours), seconds(hours), Limits())
    return {it.id: pytest.approx(hours + it.completion.mean / 60) for it in result.orders}


def tool_places(plant, hours):
    return {tool["id"]: tool.get("machine") for tool in plant.problem(hours)["tools"]}


def test_a_running_order_is_interrupted_after_its_first_lot_and_goes_on_days_later(plant):
    assert previous(plant, 0)["lots"] == LOTS
    assert previous(plant, 0)["tools"] == {"T": ["A#1", "A#2"], "U": ["R"]}
    planned = {"R": 30, "A": 79}

    plant.report(10, "progress", order="A", lot=1, completed=100)
    assert plant.orders(10)["A"]["completed"] == 200
    assert plant.queue(10, "M1") == ("A#1", ["R", "A#2"])
    assert previous(plant, 10)["lots"] == {"A": [140, 480]}
    assert ends(plant, 10) == planned

    plant.report(24, "finished", order="A", lot=1)
    assert plant.orders(24)["A"]["completed"] == 340
    assert plant.machine(24, "M1")["fixed"] == []
    assert plant.queue(24, "M1") == (None, ["R", "A#2"])
    assert previous(plant, 24)["sequences"]["M1"] == ["R", "A"]
    assert ends(plant, 24) == planned

    plant.report(25, "run_started", machine="M1", order="R")
    plant.report(30, "finished", order="R")
    plant.report(31, "run_started", machine="M1", order="A", lot=2)
    plant.send(48, [order("A", "Cap", 820, 200, completed=500)])
    plant.report(55, "progress", order="A", lot=2, completed=240)
    assert plant.orders(55)["A"]["completed"] == 580
    assert plant.machine(55, "M1")["fixed"] == ["A"]
    assert plant.queue(55, "M1") == ("A#2", [])
    assert ends(plant, 55) == {"A": 79}

    plant.report(79, "finished", order="A", lot=2, completed=478)
    assert plant.orders(79) == {}


@pytest.mark.parametrize(("made", "left"), [(200, 520), (300, 420)])
def test_the_last_lot_makes_up_for_one_that_ends_short_or_over(plant, made, left):
    plant.report(24, "finished", order="A", lot=1, completed=made)
    assert plant.to_make(24, "M1") == [50, left]


def test_a_first_lot_that_is_full_does_not_pass_its_pin_on(plant):
    plant.report(0, "run_started", machine="M1", order="A", lot=1)
    plant.report(24, "progress", order="A", lot=1, completed=240)
    assert plant.queue(24, "M1") == ("A#1", ["R", "A#2"])
    assert ends(plant, 24) == {"R": 30, "A": 79}


def test_a_count_of_the_whole_order_goes_to_the_lots_that_came_first(plant):
    plant.report(24, "progress", order="A", completed=340)
    plant.report(25, "run_started", machine="M1", order="R")
    assert plant.queue(25, "M1") == ("R", ["A#2"])

    plant.report(31, "run_started", machine="M1", order="A", lot=2)
    plant.report(32, "progress", order="A", lot=2, completed=10)
    assert plant.orders(32)["A"]["completed"] == 350


@pytest.mark.parametrize("number", [1, 2])
def test_a_running_lot_keeps_its_count_under_its_new_number_and_its_old(plant, number):
    plant.report(24, "finished", order="A", lot=1)
    plant.report(24, "run_started", machine="M1", order="A", lot=2)
    plant.report(34, "progress", order="A", lot=2, completed=100)
    plant.release(34, PLAN, lots={"A": [80, 300]})
    assert plant.queue(34, "M1") == ("A#1", ["R", "A#2"])

    plant.report(42, "finished", order="A", lot=number, completed=180)
    assert plant.orders(42)["A"]["completed"] == 520
    assert plant.to_make(42, "M1") == [50, 300]


def test_a_lot_may_be_finished_under_its_number_after_a_plan_has_joined_the_rest(plant):
    plant.report(24, "finished", order="A", lot=1)
    plant.release(24, {"M1": ["R", "A"], "M2": []})
    assert plant.queue(24, "M1") == (None, ["R", "A"])

    plant.report(40, "progress", order="A", lot=2, completed=90)
    assert plant.orders(40)["A"]["completed"] == 430
    plant.report(79, "finished", order="A", lot=2)
    assert "A" not in plant.orders(79)


def test_lots_run_on_two_machines_at_once_and_each_is_a_record_of_its_own():
    free = [{"id": name, "run_time": 6, "min_lot": 100} for name in ("Cap", "Lid")]
    plant = Journal(presses(products=free, tools=[]))
    plant.release(0, {"M1": ["A#1"], "M2": ["R", "A#2"]}, lots=LOTS)
    for lot, made in ((1, 100), (2, 50)):
        plant.report(0, "run_started", machine=f"M{lot}", order="A", lot=lot)
        plant.report(10, "progress", order="A", lot=lot, completed=made)

    assert [plant.queue(10, name) for name in PLAN] == [("A#1", []), ("A#2", ["R"])]
    assert ends(plant, 10) == {"A": 53, "R": 58}
    recorder = Recorder(state := State())
    for entry in sorted(plant.entries, key=place):
        recorder.see(entry)
        apply(state, entry)
    assert [tuple(run)[1:3] for run in recorder.finish().runs] == [(100, 600), (50, 600)]


def test_a_lot_that_has_gone_on_leaves_the_earlier_operations_of_the_others_to_do():
    steps = [{"id": n, "run_time": 6, "machines": [m]} for n, m in (("cut", "M1"), ("weld", "M2"))]
    products = [{"id": "Frame", "operations": steps, "min_lot": 10}]
    machines = [{"id": "M1"}, {"id": "M2"}]
    plant = Journal(shop(machines=machines, products=products, orders=[order("A", "Frame", 60, 9)]))
    plan = {"M1": ["A#1/cut", "A#2/cut"], "M2": ["A#1/weld", "A#2/weld"]}
    plant.release(0, plan, lots={"A": [30, 30]})

    plant.report(3, "run_started", machine="M2", order="A", operation="weld", lot=1)
    plant.report(3, "run_started", machine="M1", order="A", operation="cut", lot=2)
    plant.report(4, "progress", order="A", operation="cut", lot=2, completed=10)
    plant.report(4, "progress", order="A", operation="weld", lot=1, completed=10)

    assert plant.orders(4)["A"]["progress"] == {"cut": 40}
    assert [plant.queue(4, name) for name in plan] == [("A#2/cut", []), ("A#1/weld", ["A#2/weld"])]
    assert ends(plant, 4) == {"A": 9}


def test_a_tool_is_where_it_was_last_set_up_until_the_erp_says_something_new(plant):
    assert tool_places(plant, 0) == {"T": "M1", "U": "M1"}
    plant.report(1, "setup_started", machine="M2", order="A", lot=2)
    assert tool_places(plant, 1)["T"] == "M2"
    assert plant.machine(1, "M1") == {"id": "M1", "fixed": []}

    plant.report(2, "run_started", machine="M2", order="R")
    plant.report(7, "finished", order="R")
    plant.export(8, {}, {"orders": []})
    assert tool_places(plant, 8) == {"T": "M2", "U": "M2"}
    plant.export(9, {"tools": [{"id": "T", "machine": "M1"}, {"id": "U"}]}, {"tools": []})
    assert tool_places(plant, 9) == {"T": "M1", "U": "M2"}
    plant.set(10, machines={"M2": {"removed": True}})
    assert tool_places(plant, 10) == {"T": "M1", "U": None}


def test_work_that_starts_out_of_turn_keeps_the_tool_until_it_is_done():
    orders = [order("A", "Cap", 50, 200), order("B", "Cap", 20, 200)]
    plant = Journal(presses(orders=orders, machines=[{"id": "M1"}, {"id": "M2"}]))
    plant.release(0, {"M1": ["A"], "M2": ["B"]})
    plant.report(1, "run_started", machine="M2", order="B")

    assert ends(plant, 1) == {"B": 3, "A": 9.5}


def test_a_crews_hours_keep_their_dates_and_the_planners_overtime_is_kept():
    crews = [{"id": "Setters", "calendar": {"closed": [{"from": 600, "to": 1200}]}}]
    plant = Journal(presses(crews=crews))
    changed = plant.problem(2)
    overtime = [{"from": stamp(12), "to": stamp(14)}]
    changed["crews"][0]["calendar"]["extra"] = overtime
    plant.release(2, PLAN, changed, lots=LOTS)
    plant.export(3, {}, {"orders": []})

    hours = {"closed": [{"from": stamp(10), "to": stamp(20)}], "extra": overtime}
    assert by_id(plant.problem(3)["crews"])["Setters"]["calendar"] == hours
    with pytest.raises(InvalidInput, match="Seters"):
        plant.set(4, crews={"Seters": {"extra": overtime}})


@pytest.mark.parametrize("seed", range(3))
def test_any_reports_on_lots_leave_a_problem_and_queues_that_make_what_is_owed(plant, seed):
    draw = random.Random(seed)
    for hour in range(1, 25):
        kind = draw.choice(["setup_started", "run_started", "progress", "progress", "finished"])
        fields = {"machine": draw.choice(list(PLAN)), "lot": draw.choice([1, 1, 2, 2, 3])}
        if not kind.endswith("started"):
            fields["completed"] = draw.randrange(150)
        plant.report(hour, kind, order="A", **fields)
        if not (left := plant.orders(hour).get("A")):
            break
        owed = left["quantity"] - left["completed"]
        assert sum(previous(plant, hour).get("lots", {"A": [owed]})["A"]) == owed
        assert set(ends(plant, hour)) == {"A", "R"}
        if hour % 5 == 0 and owed >= 200:
            plant.release(hour, PLAN, lots={"A": [100, owed - 100]})
