"""The prices that `time_cost: auto` chooses."""

import json

import pytest

import sdastar
from sdastar.core.instance import Instance

SHIFTS = {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]}


def book(orders=8, minute=1.0, money=1.0, due=1200, **order):
    """Each order takes 300 minutes with its setup, on either of two machines."""
    run = {"type": "lognormal", "mean": 25 * minute, "sd": 5 * minute}
    penalty = {"flat": 200 * money, "per_time": money / 12 / minute}
    terms = {"quantity": 10, "deadline": due * minute, "penalty": penalty} | order
    return {
        "time_cost": "auto",
        "machines": [{"id": "M1"}, {"id": "M2"}],
        "products": [{"id": name, "run_time": run, "setup_time": 50 * minute} for name in "XY"],
        "orders": [{"id": n, "product": "XY"[n % 2], **terms} for n in range(orders)],
    }


def prices(data):
    return Instance(sdastar.Problem.model_validate(data)).time_prices


def test_a_backlog_that_fills_the_time_left_has_the_full_prices():
    # An order that is late by the backlog of 1,200 minutes pays 300.
    assert prices(book()) == pytest.approx((0.2 * 300 / 300, 0.02 * 300 / 1200))
    assert prices(book(due=-500)) == pytest.approx(prices(book()))


def test_time_is_nearly_free_in_a_plant_with_room():
    assert prices(book(due=2400)) == pytest.approx([price / 8 for price in prices(book())])
    assert prices(book(orders=2)).setup < prices(book()).setup / 64
    assert prices(book(release=900)).setup < prices(book()).setup / 64


@pytest.mark.parametrize("dated", [False, True])
def test_the_prices_do_not_change_with_the_unit_of_time_or_money(dated):
    minutes, hours = book(due=3000), book(due=3000, minute=1 / 60, money=7)
    if dated:
        machines = [{"id": "M1", "calendar": SHIFTS}, {"id": "M2", "calendar": SHIFTS}]
        plant = {"start": "2027-01-08T06:00", "timezone": "UTC", "machines": machines}
        minutes, hours = minutes | plant, hours | plant | {"time_unit": "hours"}
    assert prices(hours) == pytest.approx([7 * 60 * price for price in prices(minutes)])


def test_pins_finished_orders_and_machines_without_work_change_nothing():
    data = book(due=2000)
    data["products"] = [product | {"machines": ["M1", "M2"]} for product in data["products"]]
    data["machines"] = [{"id": "M1", "fixed": [0, 1, 2]}, {"id": "M2"}, {"id": "Spare"}]
    data["orders"].append(data["orders"][0] | {"id": "done", "completed": 10, "penalty": 1e6})
    assert prices(data) == pytest.approx(prices(book(due=2000)))


@pytest.mark.parametrize("machines", [1, 2])
def test_what_stock_covers_is_no_backlog(machines):
    stocked, made = (book(due=4000) | {"machines": book()["machines"][:machines]} for _ in "12")
    stocked["products"][0]["stock"] = 15
    made["orders"][0]["completed"], made["orders"][2]["completed"] = 10, 5
    assert prices(stocked) == pytest.approx(prices(made))


@pytest.mark.parametrize("value", [5, True, "Auto", []])
def test_a_wrong_value_is_told_of_both_forms(value):
    with pytest.raises(sdastar.InvalidInput) as refusal:
        sdastar.read_problem(json.dumps(book() | {"time_cost": value}))
    [fault] = refusal.value.faults
    assert (fault.pointer, fault.code) == ("#/time_cost", "invalid_value")
    assert fault.detail == "Must be 'auto', or an object with the prices setup and flow."


def test_with_routings_flow_time_counts_more():
    data = book()
    steps = [{"id": n, "run_time": 6} for n in range(5)]
    data["products"] = [{"id": name, "operations": steps} for name in "XY"]
    assert prices(data) == pytest.approx((prices(book()).setup, 9 * prices(book()).flow))


@pytest.mark.parametrize(
    "data",
    [
        book(orders=0),
        book(penalty=0),
        book(completed=10),
        book(deadline=None, penalty=None),
        book(release=5000),
        book() | {"products": [{"id": name, "run_time": 0} for name in "XY"]},
    ],
)
def test_without_a_backlog_or_anything_at_stake_time_is_free(data):
    assert prices(data) == (0, 0)


def test_it_spares_a_setup_that_would_remove_only_a_small_risk():
    products = [
        {"id": "X", "run_time": {"type": "normal", "mean": 100, "sd": 10}, "setup_time": 60},
        {"id": "Y", "run_time": 100, "setup_time": 60},
    ]
    due = [("A", "X", 150), ("B", "Y", 395), ("C", "X", 600)]
    orders = [{"id": n, "product": p, "quantity": 1, "deadline": d} for n, p, d in due]
    data = {"machines": [{"id": "M", "initial_product": "X"}], "products": products}
    data |= {"orders": orders, "default_penalty": 100}

    today = sdastar.solve(sdastar.Problem(**data))
    month = sdastar.solve(sdastar.Problem(**data, time_cost="auto"))

    assert (today.sequence, month.sequence) == (["A", "B", "C"], ["A", "C", "B"])
    assert today.expected_penalty < month.expected_penalty < 1
