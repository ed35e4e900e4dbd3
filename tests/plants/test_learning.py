"""A plant fits its times to its events, and shows how its dates held."""

import random

import pytest

from sdastar.plants import journal
from sdastar.plants.learning import learn
from sdastar.plants.state import State
from tests.plants.shop import PLAN, Journal, by_id, order, seconds, shop, stamp


def learned(plant, hours):
    return learn(State(), sorted(plant.entries, key=journal.place), seconds(hours))


def findings(learning):
    return {it.what: it for proposal in learning.proposals for it in proposal.findings}


def worked_plant(**changes):
    """Nuts are stated at 6 minutes and take 9, with a tenth scrap. Each run has a repair of 20."""
    rng = random.Random(1)
    plant = Journal(shop(orders=[order(f"N{n}", "Nut", 27, 900) for n in range(12)], **changes))
    for day in range(12):
        begin, name = 24 * day, f"N{day}"
        plant.report(begin, "machine_idle", machine="M1", product="Bolt")
        plant.report(begin, "setup_started", machine="M1", order=name)
        plant.report(begin + 0.75, "run_started", machine="M1", order=name)
        plant.report(begin + 1, "machine_down", machine="M1")
        plant.report(begin + 1 + 1 / 3, "machine_up", machine="M1")
        end = begin + 0.75 + 1 / 3 + 4.5 * rng.gauss(1, 0.03)
        plant.report(end, "finished", order=name, completed=27, scrap=3)
    return plant


def test_times_scrap_and_breakdowns_are_found_but_not_set():
    plant = worked_plant()
    learning = learned(plant, 300)

    found = findings(learning)
    assert (learning.runs, learning.setups) == (12, 12)
    assert (found["run_time"].quantity, found["run_time"].now.mean) == (30, 180)
    means = {what: finding.fitted.mean for what, finding in found.items()}
    expected = {
        "run_time": 270,
        "setup_time": 45,
        "yield": 0.9,
        "repair_time": 20,
        "time_between": 270,
    }
    assert means == pytest.approx(expected, rel=0.03)
    assert by_id(plant.problem(300)["products"])["Nut"]["run_time"]["mean"] == 6


def test_what_is_accepted_is_planned_with_and_not_proposed_again():
    plant = worked_plant()
    for proposal in learned(plant, 300).proposals:
        plant.set(300, **proposal.values)

    nut = by_id(plant.problem(300)["products"])["Nut"]
    assert nut["run_time"]["mean"] == pytest.approx(9, rel=0.03)
    assert learned(plant, 300).proposals == []


def test_a_setup_that_a_changeover_times_is_fitted_to_that_rule():
    plant = worked_plant(changeovers=[{"from": "Bolt", "to": "*", "time": 10}])
    found = findings(learned(plant, 300))
    assert "setup_time" not in found
    assert (found["changeover"].before, found["changeover"].fitted.mean) == ("Bolt", 45)


def test_closed_hours_are_no_running_time_and_an_uncounted_spell_is_no_record():
    closed = {
        "closed": [{"from": stamp(24 * day + 1), "to": stamp(24 * day + 9)} for day in range(4)]
    }
    orders = [order(f"N{n}", "Nut", 30, 900) for n in range(4)]
    plant = Journal(shop(machines=[{"id": "M2", "calendar": closed}], orders=orders))
    for day in range(4):
        plant.report(24 * day, "run_started", machine="M2", order=f"N{day}")
        plant.report(24 * day + 12, "finished", order=f"N{day}")
    plant.report(73, "machine_idle", machine="M2")
    plant.report(83, "run_started", machine="M2", order="N3")

    learning = learned(plant, 100)
    assert learning.runs == 3
    assert findings(learning)["run_time"].fitted.mean == pytest.approx(240, rel=0.05)


def test_dates_are_judged_by_the_first_plan_and_open_orders_count_once_overdue():
    plant = Journal(plan=PLAN)  # A ends after 5 hours, B after 3, C after 12 and D after 5.5
    plant.report(2, "finished", order="B")
    plant.release(4, {"M1": ["C", "A"], "M2": ["D"]})
    plant.report(5.05, "finished", order="A")
    plant.send(6, shop()["orders"][:3])

    [early], [late] = (learned(plant, hours).dates for hours in (6, 20))
    assert (early.to_days, early.orders, early.by_median, early.by_90) == (1, 2, 0.5, 1)
    assert (late.orders, late.by_90) == (3, pytest.approx(2 / 3))
