"""The ERP's lists and the planner's own values, and how they meet the floor's reports."""

import copy
import random

import pytest

from sdastar import InvalidInput
from sdastar.plants import journal, replay
from sdastar.plants.problem import derive
from sdastar.plants.state import State
from tests.plants.shop import PLAN, Journal, by_id, order, seconds, shop, stamp

A, B, C, D = shop()["orders"]
ORDERS = {"orders": ["id", "fixed"]}
SATURDAY = {"from": stamp(120), "to": stamp(126)}


@pytest.fixture
def plant():
    return Journal(plan=PLAN)


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_a_list_says_what_came_changed_and_went(plant):
    answer = plant.send(24, [B, C | {"quantity": 50}, D, order("E", "Nut", 5, 50)])

    assert answer == {"added": ["E"], "changed": ["C"], "gone": ["A"], "warnings": []}
    assert (plant.stock(23), plant.stock(24)) == (15, 0)
    assert plant.queue(24, "M1") == (None, ["C"])


def test_the_larger_count_holds(plant):
    plant.report(1, "progress", order="B", completed=12)
    plant.send(2, [B | {"completed": 10}])
    plant.send(3, [B | {"completed": 20}])
    assert [plant.orders(hours)["B"]["completed"] for hours in (2, 3)] == [12, 20]


def test_a_finished_order_does_not_come_back_nor_take_stock_twice(plant):
    plant.report(5, "finished", order="A")
    plant.report(6, "stock_counted", product="Bolt", quantity=9)
    answers = [plant.send(24, [A, C]), plant.send(48, [C]), plant.send(72, [A, C])]

    assert [*plant.orders(72)] == ["C"]
    assert plant.stock(72) == 9
    assert [codes(it) for it in answers] == [["already_finished"], [], ["already_finished"]]
    assert (answers[1]["gone"], answers[2]["added"]) == ([], [])


def test_an_order_that_was_only_left_out_may_come_back(plant):
    plant.send(24, [A])
    plant.report(25, "finished", order="B")  # which is no fault, though it changes nothing
    assert plant.send(48, [A, B])["added"] == ["B"]
    assert [*plant.orders(48)] == ["A", "B"]


def test_the_memory_of_closed_orders_has_a_limit(plant, monkeypatch):
    monkeypatch.setattr(replay, "MOST_CLOSED", 3)
    plant.report(0, "finished", order="A")
    for day in range(1, 10):
        plant.send(24 * day, [A, order(f"N{day}", "Nut", 5, 500)])
    assert [*plant.state(240).floor.closed] == ["A", "N5", "N6", "N7", "N8"]


def test_a_bad_list_is_refused_at_its_place(plant):
    with pytest.raises(InvalidInput) as refusal:
        plant.send(24, [A, B | {"product": "Cog"}])
    assert [it.pointer for it in refusal.value.faults] == ["#/orders/1/product"]


def test_the_planners_values_hold_until_they_are_null(plant):
    plant.set(1, orders={"B": {"penalty": 7, "deadline": 600}, "D": {"removed": True}})
    plant.send(24, [B | {"penalty": 300, "quantity": 35}, D])
    plant.set(25, orders={"B": {"penalty": None}, "D": None})

    assert plant.orders(24) == {"B": order("B", "Nut", 35, 10, penalty=7, completed=0)}
    assert plant.orders(25)["B"] == order("B", "Nut", 35, 10, penalty=300, completed=0)
    assert "D" in plant.orders(25)


def test_a_corrected_count_holds_until_the_erp_counts_anew(plant):
    plant.send(1, [B | {"completed": 25}])
    plant.report(1, "progress", order="B", completed=28)
    plant.set(2, orders={"B": {"completed": 9}})
    plant.send(3, [B | {"completed": 25}])
    plant.report(4, "progress", order="B", completed=11)
    plant.send(5, [B | {"completed": 12}])
    assert [plant.orders(hours)["B"]["completed"] for hours in (1, 2, 3, 4, 5)] == [
        28,
        9,
        9,
        11,
        12,
    ]


def test_a_promise_stays_until_the_erp_sends_it_or_it_is_dropped(plant):
    promise = {"added": True, "product": "Nut", "quantity": 9, "deadline": stamp(50)}
    plant.set(1, orders={"4711": promise, "NEW-1": promise | {"quantity": 8}})
    plant.send(24, [A])
    answer = plant.send(48, [order("4711", "Nut", 10, 60), order("4712", "Nut", 8, 60)])
    plant.set(49, orders={"NEW-1": None})

    assert [*plant.orders(24)] == ["A", "4711", "NEW-1"]
    assert codes(answer) == ["promise_alike", "promise_replaced"]
    assert plant.orders(48)["4711"]["quantity"] == 10
    assert [*plant.orders(49)] == ["4711", "4712"]


def test_hours_pins_and_times_outlast_a_new_problem(plant):
    machines = {"M1": {"extra": [SATURDAY], "fixed": ["C"]}, "M3": {"added": True}}
    rule = {"from": "Bolt", "to": "Nut", "time": 5}
    plant.set(1, machines=machines, products={"Nut": {"run_time": 4}}, changeovers=[rule])
    plant.put(shop(start=stamp(24)))

    problem = plant.problem(24)
    assert problem["machines"][0]["calendar"] == {"extra": [SATURDAY]}
    assert [it["fixed"] for it in problem["machines"]] == [["C"], [], []]
    assert (problem["products"][1]["run_time"], problem["changeovers"]) == (4, [rule])
    assert problem["previous"]["plan"]["sequences"] == PLAN


def test_a_new_problem_counts_the_stock_and_keeps_the_floors_reports(plant):
    plant.report(1, "finished", order="A")
    plant.report(2, "run_started", machine="M2", order="D")
    plant.put(shop(start=stamp(24)))
    assert (plant.stock(24), [*plant.orders(24)]) == (15, ["B", "C", "D"])
    assert plant.machine(24, "M2")["initial_product"] == "Pin"


def test_a_promise_whose_product_is_gone_is_left_out_and_that_is_said(plant):
    plant.set(1, orders={"P": {"added": True, "product": "Pin", "quantity": 9, "deadline": 0}})
    plant.put(shop(start=stamp(24), products=shop()["products"][:2], orders=[A]))
    assert plant.notices(24) == [("order_left_out", "P")]


@pytest.mark.parametrize(
    ("values", "place", "code"),
    [
        ({"orders": {"Z": {"penalty": 1}}}, "orders/Z", "unknown_order"),
        ({"orders": {"A": {"penalti": 1}}}, "orders/A/penalti", "unknown_field"),
        ({"orders": {"A": {"quantity": 0}}}, "orders/A/quantity", "out_of_range"),
        ({"orders": {"A": {"added": True}}}, "orders/A/added", "duplicate_id"),
        ({"orders": {"A": {"product": "Cog"}}}, "orders/A", "order_left_out"),
        (
            {"orders": {"A": {"deadline": "2027-03-28T02:30"}}},
            "orders/A/deadline",
            "nonexistent_time",
        ),
        ({"orders": {"A": {"machines": ["M9"]}}}, "orders/A/machines", "unknown_machine"),
        ({"orders": {"P": {"added": True, "product": "Nut"}}}, "orders/P/quantity", "missing"),
        ({"machines": {"M2": {"removed": True}}}, "orders/D", "order_left_out"),
        ({"machines": {"M1": {"fixed": ["D"]}}}, "orders/D", "not_pinned"),
        ({"machines": {"M1": {"fixed": ["Z"]}}}, "machines/M1/fixed/0", "unknown_order"),
        (
            {"machines": {"M1": {"extra": [{"from": 9, "to": 1}]}}},
            "machines/M1/extra/0/to",
            "out_of_range",
        ),
        ({"products": {"Nut": {"family": "Bolt"}}}, "products/Nut/family", "ambiguous_name"),
    ],
)
def test_values_that_cannot_hold_are_refused(plant, values, place, code):
    with pytest.raises(InvalidInput) as refusal:
        plant.set(1, **values)
    assert [(it.pointer, it.code) for it in refusal.value.faults] == [(f"#/{place}", code)]


def test_a_release_keeps_what_the_planner_changed_in_its_job(plant):
    changed = copy.deepcopy(plant.problem(1))
    orders = by_id(changed["orders"])
    orders["A"] |= {"deadline": 300, "penalty": 900}
    changed["orders"] = [orders["A"], orders["B"], orders["C"], order("NEW-1", "Nut", 9, 50)]
    changed["machines"][0] |= {"fixed": ["C"], "calendar": {"extra": [SATURDAY]}}
    plant.release(1, {"M1": ["C", "A"], "M2": ["B", "NEW-1"]}, changed)
    plant.put(shop(start=stamp(24)))

    orders = plant.orders(24)
    assert [*orders] == ["A", "B", "C", "NEW-1"]
    assert (orders["A"]["deadline"], orders["A"]["penalty"]) == (stamp(6), 900)
    assert plant.machine(24, "M1")["fixed"] == ["C"]
    assert plant.machine(24, "M1")["calendar"] == {"extra": [SATURDAY]}


def test_a_plan_of_another_plant_is_not_released(plant):
    with pytest.raises(InvalidInput, match="none of the plant's orders"):
        other = plant.problem(0) | {"orders": [order("Z", "Nut", 1, 1)]}
        del other["previous"]
        plant.release(0, {"M1": ["Z"]}, other, keep_changes=False)


def with_stock(units):
    return {"products": [shop()["products"][0] | {"stock": units}, *shop()["products"][1:]]}


def test_a_list_of_products_that_is_dropped_again_is_no_count(plant):
    answer = plant.export(
        24, with_stock(15) | {"orders": [B, C, D]}, {"products": ["run_time", "stock"]}
    )
    plant.export(25, with_stock(20), {"products": ["run_time", "stock"]})
    plant.report(26, "stock_counted", product="Bolt", quantity=0)
    plant.export(27, with_stock(20), {"products": ["stock"]})

    assert [plant.stock(hours) for hours in (24, 25, 26, 27)] == [0, 20, 0, 20]
    assert "stale_stock" in codes(answer)


def test_the_planners_word_on_what_runs_holds_against_the_same_file(plant):
    runs_b = {"machines": [{"id": "M1"}, {"id": "M2", "initial_product": "Nut", "fixed": ["B"]}]}
    plant.export(24, runs_b, ORDERS)
    plant.report(24, "run_started", machine="M2", order="D")
    plant.export(25, runs_b, ORDERS)

    assert plant.queue(23.9, "M2") == (None, ["B", "D"])
    assert plant.queue(25, "M2") == ("D", ["B"])
    assert plant.machine(25, "M2")["fixed"] == ["D"]


def test_what_the_erp_said_runs_stops_when_it_says_so_no_more(plant):
    runs_b = {"machines": [{"id": "M1"}, {"id": "M2", "initial_product": "Nut", "fixed": ["B"]}]}
    plant.export(24, runs_b, ORDERS)
    plant.export(25, {}, {"shifts": []})
    plant.export(26, {}, ORDERS)
    assert [plant.queue(hours, "M2")[0] for hours in (24, 25, 26)] == ["B", "B", None]


def test_a_silent_machine_is_set_up_for_the_last_order_that_is_gone(plant):
    answer = plant.export(24, {"orders": [B, C, D]}, ORDERS)
    assert [plant.machine(24, name)["initial_product"] for name in PLAN] == ["Bolt", "Nut"]
    assert codes(answer) == ["assumed"]


def test_or_for_the_first_that_has_more_made(plant):
    plant.export(24, {"orders": [A, C, D | {"completed": 5}]}, ORDERS)
    assert plant.machine(24, "M2") == {"id": "M2", "fixed": [], "initial_product": "Pin"}


def test_a_smaller_quantity_starts_nothing(plant):
    plant.export(24, {"orders": [A, B, C | {"quantity": 10}, D]}, ORDERS)
    assert [plant.queue(24, name) for name in PLAN] == [(None, names) for names in PLAN.values()]


@pytest.mark.parametrize("seed", range(20))
def test_any_history_gives_a_sound_problem_in_any_order_and_from_any_saved_state(seed):
    rng, problem = random.Random(seed), shop()
    problem["products"][1] |= {"tool": "die", "batch_size": 7}
    problem["products"][2]["tool"] = "die"
    problem["products"][0]["yield"] = {"mean": 0.9}
    problem["orders"][0]["start_quantity"] = 50
    plant = Journal(problem, PLAN)
    for _ in range(40):
        hours, name, machine = rng.randrange(12), rng.choice("ABCD"), rng.choice([*PLAN])
        steps = [
            (plant.report, "setup_started", {"machine": machine, "order": name}),
            (plant.report, "run_started", {"machine": machine, "order": name}),
            (plant.report, "progress", {"order": name, "completed": rng.randrange(90)}),
            (plant.report, "finished", {"order": rng.choice(name + "ZZZ")}),
            (plant.report, rng.choice(["machine_down", "machine_up"]), {"machine": machine}),
            (plant.report, "stock_counted", {"product": "Bolt", "quantity": rng.randrange(90)}),
            (plant.send, rng.sample(problem["orders"], 3), {}),
            (plant.set, None, {"machines": {machine: {"fixed": [name]}}}),
            (plant.set, None, {"orders": {name: {"removed": rng.choice([True, None])}}}),
        ]
        act, first, fields = rng.choice(steps)
        try:
            act(hours, *([first] if first else []), **fields)
        except InvalidInput:
            continue
    problems = [plant.problem(hours) for hours in range(12)]

    entries = sorted(plant.entries, key=journal.place)
    cut = rng.randrange(len(entries))
    saved = State.load(replay.replay(entries[:cut]).dump())
    rest = rng.sample(entries[cut:], len(entries) - cut)
    assert derive(replay.replay(rest, saved), seconds(11)).problem == problems[-1]
