"""The routes of a plant. What each entry does to its problem is tested in `tests/plants`."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.plants.shop import PLAN, by_id, event, order, shop, stamp
from tests.service.plants import PlantClient, made

A, B, C, D = shop()["orders"]


@pytest.fixture
def plant(service):
    with made(service) as plant:
        yield plant


def refusal(reply):
    return reply.status_code, reply.json()["code"]


def places(reply):
    assert reply.status_code == 422, reply.text
    return [(it.get("pointer") or it["parameter"], it["code"]) for it in reply.json()["errors"]]


def test_a_plant_is_made_listed_replaced_and_deleted(service):
    plant, other = PlantClient(service, "Halle 2: Süd"), PlantClient(service, "Halle 3")
    assert refusal(plant.call("GET")) == (404, "plant_not_found")
    assert plant.call("PUT", body={"problem": shop()}).status_code == 201
    assert plant.call("PUT", body={"problem": shop(orders=[A])}).status_code == 200
    other.put()

    first = service.client.get("/v1/plants", params={"limit": 1, "cursor": "Halle"}).json()
    assert (first["plants"], first["next"]) == ([plant.get()], plant.id)
    assert (plant.get()["version"], plant.get()["released"], [*plant.orders()]) == (2, None, ["A"])
    assert [it.call("DELETE").status_code for it in (plant, other, plant)] == [204, 204, 404]
    with service.redis() as redis:
        assert redis.keys("sdastar:plant*Halle*") == []


def test_a_morning_from_the_plan_to_the_forecast(plant):
    assert refusal(plant.call("GET", "/forecast")) == (409, "not_released")
    job = plant.release(0)
    sequences = job["result"]["plan"]["sequences"]
    assert plant.get("/problem", 0)["previous"]["plan"]["sequences"] == sequences
    assert plant.queue("M2", 0) == (None, sequences["M2"])
    forecast = plant.get("/forecast", 0)
    assert forecast["expected_cost"] == pytest.approx(job["result"]["expected_cost"], abs=1e-3)

    plant.report(
        event(0, "run_started", machine="M2", order="B"),
        event(1, "progress", order="B", completed=10),
        event(1, "machine_down", machine="M2", until=stamp(9)),
    )
    answer = plant.json("PUT", "/orders", 1, {"orders": [A, B, C, D, order("E", "Nut", 5, 99)]})

    assert answer == {"added": ["E"], "changed": [], "gone": [], "warnings": []}
    orders = by_id(plant.get("/forecast", 1)["orders"])
    assert orders.keys() == {*"ABCDE"}
    assert (orders["B"]["completion"]["mean"], orders["B"]["late_probability"]) == (
        pytest.approx(8 * 60 + 20 * 6),
        pytest.approx(1),
    )
    queue = plant.get("/machines/M2/queue", 1)
    assert (queue["running"]["to_make"], queue["down"]["until"]) == (20, stamp(9))
    assert plant.service.submit(plant.get("/problem", 1), wait=60)["status"] == "succeeded"


def test_a_past_moment_is_as_it_was(plant):
    job = plant.release(2, plant.keep(PLAN))
    plant.report(event(5, "finished", order="A"))
    assert [len(plant.orders(hours)) for hours in (-50, 4, 5)] == [4, 4, 3]
    assert (plant.get("", 1)["released"], plant.get("", 2)["released"]["job"]) == (None, job["id"])
    unescaped = plant.service.client.get(f"{plant.path}/problem?at=2027-01-11T11:00:00+01:00")
    assert unescaped.json()["start"] == stamp(5)
    assert places(plant.call("GET", "/problem", at="noon")) == [("at", "invalid_moment")]


def test_a_plant_of_the_past_is_now_at_the_present(service):
    with made(service, shop(start="2020-01-06T06:00")) as plant:
        assert plant.get("/problem")["start"] > "2025"


def test_a_start_that_was_mistyped_far_ahead_is_replaced(service):
    with made(service, shop(start="2999-01-11T06:00")) as plant:
        plant.put(shop(start="2020-01-06T06:00", orders=[A]))
        assert plant.get("/problem")["start"] < "2999"
        assert [it["id"] for it in plant.get("/problem", at="3000-01-01")["orders"]] == ["A"]


def test_a_batch_is_stored_whole_or_not_at_all_and_only_once(plant):
    good, bad = event(1, "progress", order="B", completed=5), event(1, "finished", order="Z")
    reply = plant.call("POST", "/events", body={"events": [good, bad]})
    assert places(reply) == [("#/events/1/order", "unknown_order")]
    assert (plant.get()["events"], plant.orders(1)["B"]["completed"]) == (0, 0)

    assert plant.report(good, good) == {"stored": 1, "known": 1}
    assert plant.report(good | {"completed": 9}) == {"stored": 0, "known": 1}
    assert (plant.get()["events"], plant.orders(1)["B"]["completed"]) == (1, 5)


def test_an_event_for_an_order_that_the_erp_dropped_blocks_nothing(plant):
    plant.json("PUT", "/orders", 1, {"orders": [A]})
    batch = (
        event(2, "progress", order="B", completed=5),
        event(2, "progress", order="A", completed=5),
    )
    assert plant.report(*batch)["stored"] == 2
    assert {name: it["completed"] for name, it in plant.orders(2).items()} == {"A": 5}


def test_a_batch_has_a_limit(plant):
    reply = plant.call("POST", "/events", body={"events": [{}] * 10_001})
    assert places(reply) == [("#/events", "too_large")]


def test_a_mistaken_report_or_list_is_taken_back(plant):
    finished = event(1, "finished", order="A") | {"id": "tablet/7"}
    plant.report(finished)
    plant.json("PUT", "/orders", 2, {"orders": []})
    page = plant.get("/journal", 2, limit=2)
    assert [(it["source"], it["type"]) for it in page["entries"]] == [
        ("erp", "orders"),
        ("floor", "finished"),
    ]
    [first] = plant.get("/journal", 2, cursor=page["next"])["entries"]

    for entry in page["entries"]:
        plant.json("DELETE", f"/journal/{entry['name']}")
    plant.report(finished)

    assert [*plant.orders(2)] == [*"ABCD"]
    assert plant.get("/overview", 2)["erp_at"] == stamp(0)
    assert refusal(plant.call("DELETE", "/journal/event:tablet/7")) == (404, "entry_not_found")
    assert refusal(plant.call("DELETE", f"/journal/{first['name']}")) == (409, "cannot_take_back")


def test_one_orders_values_are_set_by_its_id_whatever_that_holds(plant):
    plant.json("PUT", "/orders", 0, {"orders": [A | {"id": "7/10 ü"}]})
    plant.json("PATCH", "/orders/7%2F10%20ü", 0, {"penalty": 5})
    assert plant.orders(0)["7/10 ü"]["penalty"] == 5
    assert refusal(plant.call("PATCH", "/orders/A", 0, {"penalty": 5})) == (404, "order_not_found")
    reply = plant.call("PATCH", "/orders/7/10 ü", 0, {"machines": ["M9"]})
    assert places(reply) == [("#/machines", "unknown_machine")]


def test_a_write_on_an_outdated_reading_is_refused(plant):
    job, seen = plant.keep(PLAN), {"If-Match": plant.call("GET").headers["etag"]}
    plant.report(event(1, "machine_up", machine="M1"))  # the floor outdates nobody
    assert plant.call("PATCH", "/orders/A", 1, {"penalty": 5}, seen).status_code == 200

    for method, path, body in [
        ("PUT", "", {"problem": shop()}),
        ("PATCH", "", {"orders": {"A": None}}),
        ("DELETE", "", None),
        ("PUT", "/orders", {"orders": []}),
        ("PUT", "/export", {"problem": shop(), "tables": []}),
        ("PATCH", "/orders/A", {"penalty": 6}),
        ("POST", "/events", {"events": []}),
        ("POST", "/plans", None),
        ("POST", "/release", {"job": job["id"]}),
        ("PUT", "/replanning", {}),
        ("DELETE", "/replanning", None),
        ("DELETE", "/journal/change:2", None),
    ]:
        assert refusal(plant.call(method, path, 1, body, seen)) == (412, "plant_changed"), path
    only_new = {"If-None-Match": "*"}
    assert refusal(plant.call("PUT", "", 1, {"problem": shop()}, only_new)) == (412, "plant_exists")
    assert plant.orders(1)["A"]["penalty"] == 5


def test_of_planners_who_write_at_once_none_is_lost_and_one_alone_matches(plant):
    def set_penalty(name, headers=None):
        return plant.call("PATCH", f"/orders/{name}", 0, {"penalty": 5}, headers).status_code

    with ThreadPoolExecutor(4) as pool:
        assert [*pool.map(set_penalty, "ABCD")] == [200] * 4
        assert [it["penalty"] for it in plant.orders(0).values()] == [5] * 4
        seen = {"If-Match": str(plant.get()["version"])}
        assert sorted(pool.map(set_penalty, "ABCD", [seen] * 4)) == [200, 412, 412, 412]


def test_a_plan_is_asked_for_once_and_released_once(plant):
    ask = {"headers": {"Idempotency-Key": plant.id}, "wait": 60}
    job = plant.json("POST", "/plans", **ask)
    plant.report(event(0, "progress", order="B", completed=5))
    assert plant.json("POST", "/plans", **ask)["id"] == job["id"]

    versions = [plant.json("POST", "/release", body={"job": job["id"]})["version"] for _ in "12"]
    assert versions == [2, 2]
    assert plant.get()["latest_plan"]["job"] == job["id"]


def test_only_a_job_with_a_plan_of_this_plant_is_released(plant, idle_service, paper):
    def release(plant, job):
        return plant.call("POST", "/release", body={"job": job})

    assert places(release(plant, "none")) == [("#/job", "job_not_found")]
    foreign = plant.service.submit(paper, wait=60)["id"]
    assert places(release(plant, foreign)) == [("#/job", "foreign_plan")]
    with made(idle_service) as waiting:
        queued = waiting.json("POST", "/plans")["id"]
        assert refusal(release(waiting, queued)) == (409, "no_result")
        idle_service.client.delete(f"/v1/jobs/{queued}")


def test_a_callback_must_be_allowed(plant):
    body = {"problem": shop(), "replanning": {"callback_url": "http://127.0.0.1:1/"}}
    assert places(plant.call("PUT", body=body)) == [
        ("#/replanning/callback_url", "callback_refused")
    ]
