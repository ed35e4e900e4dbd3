"""Events for orders that pass several operations."""

import random

import pytest

from sdastar import InvalidInput, Problem, evaluate
from tests.plants.shop import Journal, by_id, order, shop, stamp

PLAN = {"M1": ["A/cut", "B/cut", "A/pack", "B/pack"], "M2": ["A/weld", "B/weld"]}


def frames(**paint):
    """Ten frames take an hour at each step, and two days at the painter's."""
    operations = [
        {"id": "cut", "run_time": 6, "setup_time": 30, "machines": ["M1"]},
        {"id": "weld", "run_time": 6, "setup_time": 30, "machines": ["M2"]},
        {"id": "paint", "outside": True, "fixed_time": 2880, **paint},
        {"id": "pack", "run_time": 6, "machines": ["M1"]},
    ]
    return shop(
        machines=[{"id": "M1"}, {"id": "M2"}],
        products=[{"id": "Frame", "operations": operations}],
        orders=[order("A", "Frame", 10, 70), order("B", "Frame", 10, 70)],
    )


@pytest.fixture
def plant():
    return Journal(frames(), PLAN)


def hours_to_go(plant, hours, name="A"):
    result = evaluate(Problem.model_validate(plant.problem(hours)), {"sequences": PLAN})
    return by_id(it.model_dump() for it in result.orders)[name]["completion"]["mean"] / 60


def test_a_running_operation_is_first_and_set_up_and_shows_that_those_before_are_done(plant):
    plant.report(2, "run_started", machine="M2", order="A", operation="weld")
    plant.report(2.5, "progress", order="A", operation="weld", completed=4)

    assert plant.machine(3, "M2") == {
        "id": "M2",
        "fixed": ["A/weld"],
        "initial_product": "Frame",
        "initial_operation": "weld",
    }
    assert plant.orders(3)["A"]["progress"] == {"cut": 10, "weld": 4}
    assert plant.queue(3, "M1") == (None, ["B/cut", "A/pack", "B/pack"])
    assert hours_to_go(plant, 3) == pytest.approx(0.6 + 48 + 1)


def test_with_a_transfer_quantity_the_one_before_goes_on():
    problem = frames()
    problem["products"][0]["operations"][0]["transfer_quantity"] = 2
    plant = Journal(problem, PLAN)
    plant.report(0, "run_started", machine="M1", order="A", operation="cut")
    plant.report(1, "progress", order="A", operation="cut", completed=3)
    plant.report(1, "run_started", machine="M2", order="A", operation="weld")

    assert [it["fixed"] for it in plant.problem(1)["machines"]] == [["A/cut"], ["A/weld"]]
    assert plant.orders(1)["A"]["progress"] == {"cut": 3}


def test_an_operation_with_all_made_stays_on_its_machine_until_it_is_finished(plant):
    plant.report(0, "run_started", machine="M1", order="A", operation="cut")
    plant.report(1, "progress", order="A", operation="cut", completed=10)
    assert (plant.queue(1, "M1")[0], plant.machine(1, "M1")["fixed"]) == ("A/cut", [])


def test_an_order_is_gone_only_after_its_last_operation(plant):
    plant.report(1, "finished", order="A", operation="cut", completed=9, scrap=1)
    plant.report(60, "progress", order="A", operation="pack", completed=6)
    plant.report(61, "finished", order="A", operation="pack")

    assert plant.orders(1)["A"]["progress"] == {"cut": 10}
    assert plant.machine(1, "M1")["initial_operation"] == "cut"
    assert (plant.orders(60)["A"]["completed"], [*plant.orders(61)]) == (6, ["B"])


@pytest.mark.parametrize("more", [{"batch_size": 25}, {"yield": {"mean": 0.5}}])
def test_a_finished_operation_is_done_with_batches_and_scrap_too(more):
    problem = frames()
    problem["products"][0] |= more
    plant = Journal(problem, PLAN)
    plant.report(1, "finished", order="A", operation="cut")

    result = evaluate(Problem.model_validate(plant.problem(1)), {"sequences": PLAN})
    assert result.plan.sequences["M1"] == plant.queue(1, "M1")[1] == ["B/cut", "A/pack", "B/pack"]


def test_the_time_since_it_was_sent_counts(plant):
    plant.report(3, "sent", order="A", operation="paint")
    plant.report(30, "sent", order="A", operation="paint", until=stamp(40))
    plant.report(35, "finished", order="A", operation="paint")

    assert [hours_to_go(plant, hours) for hours in (3, 27, 30)] == pytest.approx([49, 25, 11])
    assert "operations" not in plant.orders(35)["A"]
    assert plant.orders(35)["A"]["progress"]["paint"] == 10


def test_an_uncertain_outside_time_that_is_overdue_still_takes_a_while():
    plant = Journal(frames(fixed_time={"type": "lognormal", "mean": 2880, "sd": 600}), PLAN)
    plant.report(3, "sent", order="A", operation="paint")
    # The mean of what is left of that time after 48 hours, by its closed form, is 8.585.
    assert hours_to_go(plant, 51) == pytest.approx(8.585 + 1, abs=0.3)


def test_a_delay_goes_on_after_its_operation_is_finished():
    problem = frames()
    problem["products"][0]["operations"][0]["delay"] = 120
    plant = Journal(problem, PLAN)
    plant.report(1, "finished", order="A", operation="cut")
    assert [plant.orders(hours)["A"].get("release") for hours in (2, 3)] == [stamp(3), None]


def test_an_order_waits_no_longer_for_one_that_is_done():
    problem = frames()
    problem["orders"][1]["after"] = ["A"]
    plant = Journal(problem)
    plant.report(1, "finished", order="A", operation="pack")
    plant.send(2, problem["orders"][1:])
    plant.send(3, problem["orders"][1:])
    assert [plant.orders(hours)["B"]["after"] for hours in (0, 1, 3)] == [["A"], [], []]


def test_what_a_problem_has_running_is_running():
    problem = frames()
    problem["orders"][0]["progress"] = {"cut": 10, "weld": 2}
    problem["machines"][1] |= {"fixed": ["A/weld"], "initial_product": "Frame"}
    assert Journal(problem).queue(0, "M2") == ("A/weld", [])


@pytest.mark.parametrize(
    ("kind", "fields", "place", "code"),
    [
        ("finished", {}, "operation", "missing"),
        ("finished", {"operation": "mill"}, "operation", "unknown_operation"),
        ("sent", {"operation": "cut"}, "operation", "invalid_value"),
        ("run_started", {"operation": "paint", "machine": "M1"}, "machine", "wrong_machine"),
        ("run_started", {"operation": "cut", "machine": "M2"}, "machine", "wrong_machine"),
    ],
)
def test_an_event_must_fit_the_routing(plant, kind, fields, place, code):
    with pytest.raises(InvalidInput) as refusal:
        plant.report(1, kind, order="A", **fields)
    assert [(it.pointer, it.code) for it in refusal.value.faults] == [(f"#/events/0/{place}", code)]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_the_floor_reports_the_problem_is_sound(seed):
    rng, problem = random.Random(seed), frames()
    steps = problem["products"][0]["operations"]
    steps[rng.choice([0, 1])]["transfer_quantity"] = 2
    steps[3] |= {"machines": ["M1", "M2"], "tool": rng.choice([None, "jig"])}
    problem["products"][0] |= rng.choice([{}, {"stock": 12}, {"yield": {"mean": 0.8}}])
    problem["orders"].append(order("C", "Frame", 5, 70, after=["B"], operations=steps[1::-1]))
    plant = Journal(problem)
    for hours in range(25):
        fields = {"order": rng.choice("ABC"), "operation": rng.choice(steps)["id"]}
        kind = rng.choice(["setup_started"] * 5 + ["run_started", "sent", "progress", "finished"])
        fields |= {"machine": rng.choice(["M1", "M2"])} if kind.endswith("started") else {}
        fields |= {"completed": rng.randrange(13)} if kind == "progress" else {}
        try:
            plant.report(hours, kind, **fields)
        except InvalidInput:
            continue
        assert plant.problem(hours)  # which checks it, cycles of pins included
