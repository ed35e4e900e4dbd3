"""What a plant does by itself: it plans again, releases, and calls back."""

import pytest

from tests.plants.shop import PLAN, event, order, shop, stamp
from tests.service.plants import made
from tests.service.processes import kill, until
from tests.service.test_callbacks import ENV, receiver, settled  # noqa: F401

# ruff: noqa: F811


@pytest.fixture(scope="module")
def calling(start_module_service):
    return start_module_service(env=ENV | {"SDASTAR_REPLAN_DELAY_SECONDS": 1.5})


def own_plans(plant):
    return [
        it["job_id"] for it in plant.service.events("Planning again") if it["plant"] == plant.id
    ]


def at_rest(plant):
    """No plan is due or under way, and the risks have been checked."""

    def is_idle():
        with plant.service.redis() as redis:
            due = redis.zscore("sdastar:plants:due", plant.id)
            return due is None or due > redis.time()[0] + 60

    until(is_idle)
    settled(plant.service)


def test_a_burst_causes_one_plan_which_is_left_to_the_planner(calling):
    with made(calling, release="manual") as plant:
        released = plant.release(0, plant.keep(PLAN))
        burst = [event(1, "machine_down", machine=name) for name in PLAN for _ in range(5)]
        for each in burst:
            plant.report(each, hours=1)
        plant.json("PUT", "/orders", 1, {"orders": [order("E", "Nut", 5, 99)]})
        at_rest(plant)
        plant.report(burst[0], event(2, "progress", order="E", completed=1), hours=2)
        at_rest(plant)

        [job] = own_plans(plant)
        assert calling.job(job)["result"]["sequence"] == ["E"]
        latest = plant.get()["latest_plan"]
        assert (latest["job"], latest["at"]) == (job, stamp(1))
        assert plant.get()["released"]["job"] == released["id"]


def test_an_order_at_risk_is_told_once_and_a_new_plan_released(calling, receiver):
    with made(calling, release="auto", alert_at=0.3, callback_url=receiver.url) as plant:
        first = plant.release(0, plant.keep(PLAN))
        assert receiver.next_call()[2]["data"]["job"] == first["id"]
        at_rest(plant)

        plant.report(event(1, "machine_down", machine="M1", until=stamp(6)), hours=1)
        risk, release = (receiver.next_call()[2] for _ in "12")
        plant.report(event(1, "machine_down", machine="M2", until=stamp(40)), hours=1)
        at_rest(plant)

        assert (risk["type"], risk["data"]["order"]) == ("order.at_risk", "A")
        assert risk["data"]["late_probability"] > 0.99
        assert (release["type"], release["data"]["automatic"]) == ("plan.released", True)
        assert calling.job(release["data"]["job"])["result"]["plan"]["sequences"]["M2"][0] in "AB"
        later = [
            receiver.next_call()[2]["data"].get("order") for _ in range(receiver.calls.qsize())
        ]
        assert sorted(filter(None, later)) == ["B", "D"]


def test_it_plans_every_so_often_until_that_is_stopped(calling):
    with made(calling, every=0.01, release="auto") as plant:
        until(lambda: len(own_plans(plant)) >= 2 and plant.get()["released"])
        assert plant.json("DELETE", "/replanning")["replanning"] is None
        at_rest(plant)
        assert plant.queue("M2")[1]


def test_a_planners_release_is_not_overwritten_by_a_plan_that_was_under_way(calling, hard):
    problem = hard | {"start": stamp(0), "timezone": "Europe/Berlin"}
    with made(calling, problem, release="auto") as plant:
        [machine] = plant.get("/problem")["machines"]
        own = plant.keep({machine["id"]: [*plant.orders()]})
        plant.report(event(0, "machine_down", machine=machine["id"]))
        [job] = until(lambda: own_plans(plant))
        until(lambda: calling.job(job)["result"])
        plant.release(job=own)
        calling.client.post(f"/v1/jobs/{job}/stop")
        at_rest(plant)
        assert plant.get()["released"]["job"] == own["id"]


def test_the_plan_and_the_warning_survive_a_crash(calling, receiver):
    with made(calling, shop(), release="auto", alert_at=0.3, callback_url=receiver.url) as plant:
        plant.release(0, plant.keep(PLAN))
        receiver.next_call()
        at_rest(plant)

        plant.report(event(1, "machine_down", machine="M1", until=stamp(6)), hours=1)
        kill(*calling.family())
        calling.start()
        calling.wait_until_ready()

        assert {receiver.next_call()[2]["type"] for _ in "12"} == {"order.at_risk", "plan.released"}
        assert plant.get()["released"]["automatic"]
        assert len(own_plans(plant)) == 1
