"""What each event does to a plant's problem."""

import pytest

from sdastar import InvalidInput, Problem, evaluate
from tests.plants.shop import PLAN, Journal, order, shop, stamp


@pytest.fixture
def plant():
    return Journal(plan=PLAN)


def test_a_new_plant_has_the_problem_that_it_was_given():
    given = shop()
    given["orders"][1]["deadline"] = 200
    given["machines"][1] |= {"fixed": ["B"], "calendar": {"closed": [{"from": 60, "to": 120}]}}
    given["machines"][0]["busy_for"] = {"type": "gamma", "mean": 90, "sd": 30}
    stored = Journal(given).problem(0)

    costs = [
        evaluate(Problem.model_validate(it), {"sequences": PLAN}).expected_cost
        for it in (given | {"time_cost": "auto"}, stored)
    ]
    assert costs[0] == pytest.approx(costs[1]) and costs[0] > 50


def test_time_has_a_price_unless_the_plant_was_given_its_own():
    assert Journal().problem(0)["time_cost"] == "auto"
    for own in ({}, {"setup": 2.0}):
        plant = Journal(shop() | {"time_cost": own})
        plant.send(24, shop()["orders"])
        assert plant.problem(25)["time_cost"] == own


def test_moments_that_were_numbers_stay_where_they_were():
    given = shop()
    given["orders"][0]["deadline"] = 90
    plant = Journal(given)
    assert plant.orders(24)["A"]["deadline"] == stamp(1.5)
    assert plant.send(24, given["orders"])["changed"] == []


def test_work_that_is_not_in_the_orders_runs_out_in_open_hours():
    calendar = {"closed": [{"from": stamp(0), "to": stamp(1)}]}
    plant = Journal(
        shop(machines=[{"id": "M1", "busy_for": 90, "calendar": calendar}, {"id": "M2"}])
    )
    assert [plant.machine(hours, "M1").get("busy_for") for hours in (1, 2, 3)] == [90, 30, None]


def test_a_started_order_is_first_and_the_machine_is_set_up_once_it_runs(plant):
    plant.report(1, "setup_started", machine="M2", order="C")
    plant.report(2, "run_started", machine="M2", order="C")

    during, after = plant.machine(1, "M2"), plant.machine(2, "M2")
    assert (during["fixed"], during["initial_product"]) == (["C"], "Nut")
    assert (after["fixed"], after["initial_product"]) == (["C"], "Bolt")
    assert [plant.queue(2, name) for name in PLAN] == [(None, ["A"]), ("C", ["B", "D"])]
    assert plant.machine(0.5, "M2")["fixed"] == []


def test_what_ran_before_is_interrupted_and_keeps_its_count(plant):
    plant.report(0, "run_started", machine="M2", order="B")
    plant.report(1, "progress", order="B", completed=10)
    plant.report(1, "run_started", machine="M2", order="D")

    assert plant.queue(1, "M2") == ("D", ["B"])
    assert plant.machine(1, "M2")["fixed"] == ["D"]
    assert plant.orders(1)["B"]["completed"] == 10


def test_an_order_that_runs_is_released_and_may_be_where_the_floor_has_it():
    plant = Journal(shop(orders=[order("A", "Bolt", 60, 8, release=stamp(5), machines=["M1"])]))
    plant.report(1, "run_started", machine="M2", order="A")
    assert "release" not in plant.orders(1)["A"]
    assert plant.machine(1, "M2")["fixed"] == ["A"]


def test_the_latest_count_holds_even_if_it_is_smaller(plant):
    plant.report(2, "progress", order="B", completed=12)
    plant.report(1, "progress", order="B", completed=21)
    assert [plant.orders(hours)["B"]["completed"] for hours in (0, 1, 2)] == [0, 21, 12]


@pytest.mark.parametrize("count", [{}, {"completed": 45}, {"completed": 60}])
def test_a_finished_order_is_gone_with_the_stock_that_it_took(plant, count):
    plant.report(5, "finished", order="A", **count)

    assert "A" not in plant.orders(5)
    assert (plant.stock(4), plant.stock(5)) == (15, 0)
    assert plant.machine(5, "M1")["initial_product"] == "Bolt"


def test_an_order_that_took_no_stock_leaves_it(plant):
    plant.report(5, "finished", order="C")
    assert plant.stock(5) == 15


def test_on_a_lone_machine_stock_goes_by_the_sequence():
    problem = shop(machines=[{"id": "M2"}])
    plant = Journal(problem, {"M2": ["C", "A", "B", "D"]})
    plant.report(5, "finished", order="C")
    assert plant.stock(5) == 0


@pytest.mark.parametrize("counted_before", [0, 50])
def test_the_surplus_of_a_batch_serves_the_next_order_and_becomes_stock(counted_before):
    problem = shop()
    problem["products"][0]["batch_size"] = 25
    problem["orders"][2]["quantity"] = 55
    plant = Journal(problem, PLAN)
    plant.report(4, "progress", order="A", completed=counted_before)
    plant.report(5, "finished", order="A", completed=50)

    assert (plant.to_make(0, "M1"), plant.to_make(5, "M1"), plant.stock(5)) == ([50, 50], [50], 5)


def test_a_queue_gives_the_released_start_quantity_in_step_with_the_need():
    problem = shop()
    problem["products"][1]["yield"] = {"mean": 0.9}
    plant = Journal(problem)
    plant.release(0, PLAN, starts={"B": 42})
    plant.report(1, "progress", order="B", completed=10)

    assert [plant.to_make(hours, "M2")[0] for hours in (0, 1)] == [42, 28]
    assert plant.problem(1)["previous"]["plan"]["start_quantities"] == {"B": 28}


def test_a_count_sets_the_stock_and_a_late_report_takes_its_place_before_it(plant):
    plant.report(6, "stock_counted", product="Bolt", quantity=40)
    plant.report(5, "finished", order="A")
    assert [plant.stock(hours) for hours in (4, 5, 6)] == [15, 0, 40]


def test_a_start_quantity_follows_the_need():
    problem = shop(orders=[order("A", "Bolt", 60, 8, start_quantity=50)])
    problem["products"][0]["yield"] = {"mean": 0.9}
    plant = Journal(problem)
    plant.report(1, "progress", order="A", completed=20)
    plant.report(2, "stock_counted", product="Bolt", quantity=0)
    assert [plant.orders(hours)["A"]["start_quantity"] for hours in (0, 1, 2)] == [50, 30, 40]


def test_a_machine_that_is_down_is_closed_in_overtime_too():
    calendar = {"extra": [{"from": stamp(0), "to": stamp(6)}]}
    plant = Journal(shop(machines=[{"id": "M1", "calendar": calendar}, {"id": "M2"}]))
    plant.report(1, "machine_down", machine="M1", until=stamp(4))
    plant.report(3, "machine_up", machine="M1")

    result = evaluate(Problem.model_validate(plant.problem(2)), {"sequences": PLAN})
    assert [(it.start.time, it.end.time) for it in result.closed] == [(0, 120)]
    assert plant.machine(3, "M1")["calendar"] == calendar


@pytest.mark.parametrize(("machine", "hours"), [("M1", 0.75), ("M2", 1)])
def test_without_an_end_it_is_closed_for_a_usual_repair(plant, machine, hours):
    plant.report(1, "machine_down", machine=machine)
    closed = [{"from": stamp(1.5), "to": stamp(1 + hours)}]
    assert plant.machine(1.5, machine)["calendar"] == {"closed": closed}


def test_a_tool_goes_where_it_runs():
    problem = shop()
    problem["products"][1]["tool"] = "die"
    problem["orders"].append(order("E", "Nut", 10, 30))
    plant = Journal(problem)
    plant.report(0, "run_started", machine="M2", order="B")
    plant.report(1, "run_started", machine="M1", order="E")

    assert plant.machine(1, "M1")["fixed"] == ["E"]
    assert plant.machine(1, "M2") == {"id": "M2", "fixed": []}


def test_a_tool_that_others_need_elsewhere_is_not_held_and_that_is_said():
    problem = shop()
    problem["products"][1]["tool"] = problem["products"][2]["tool"] = "die"
    plant = Journal(problem)
    plant.report(0, "run_started", machine="M1", order="B")

    assert plant.notices(0) == [("not_pinned", "B")]
    assert plant.queue(0, "M1") == ("B", [])


def test_an_idle_machine_runs_nothing(plant):
    plant.report(0, "run_started", machine="M2", order="B")
    plant.report(1, "machine_idle", machine="M2", product="Pin")
    assert plant.machine(1, "M2") == {"id": "M2", "fixed": [], "initial_product": "Pin"}


def test_reports_from_before_the_plant_was_made_count():
    plant = Journal()
    plant.report(-2, "finished", order="A")
    plant.report(-1, "run_started", machine="M2", order="D")

    assert ("A" not in plant.orders(0), plant.stock(0)) == (True, 15)
    assert plant.machine(0, "M2") == {"id": "M2", "fixed": ["D"], "initial_product": "Pin"}


@pytest.mark.parametrize(
    ("kind", "fields", "place", "code"),
    [
        ("finished", {"order": "Z"}, "order", "unknown_order"),
        ("finished", {"order": "A", "lots": 1}, "lots", "unknown_field"),
        ("finished", {"order": "A", "operation": "10"}, "operation", "unknown_operation"),
        ("progress", {"order": "A"}, "completed", "missing"),
        ("progress", {"order": "A", "completed": -1}, "completed", "out_of_range"),
        ("run_started", {"order": "D", "machine": "M1"}, "machine", "wrong_machine"),
        ("machine_up", {"machine": "M9"}, "machine", "unknown_machine"),
        ("machine_up", {"machine": "M1", "order": "A"}, "order", "unknown_field"),
        ("machine_down", {"machine": "M1", "until": stamp(0)}, "until", "out_of_range"),
        (
            "machine_down",
            {"machine": "M1", "until": "2027-03-28T02:30"},
            "until",
            "nonexistent_time",
        ),
        ("machine_down", {"machine": "M1", "at": "2072-01-11T06:00"}, "at", "out_of_range"),
        ("stock_counted", {"product": "Cog", "quantity": 1}, "product", "unknown_product"),
        ("begun", {}, "type", "invalid_value"),
    ],
)
def test_a_bad_event_is_refused_with_its_place(plant, kind, fields, place, code):
    with pytest.raises(InvalidInput) as refusal:
        plant.report(1, kind, **fields)
    assert [(it.pointer, it.code) for it in refusal.value.faults] == [(f"#/events/0/{place}", code)]
