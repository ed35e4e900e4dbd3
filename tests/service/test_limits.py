"""Bad input, and input past a limit."""

import json
import math
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from tests.service.problems import hard_problem
from tests.service.processes import until


def faults(reply):
    assert reply.status_code == 422
    assert reply.headers["content-type"] == "application/problem+json"
    errors = reply.json()["errors"]
    return {(fault.get("pointer") or fault["parameter"], fault["code"]) for fault in errors}


def test_one_422_lists_every_fault(idle_service, paper):
    paper["orders"][0] |= {"quantity": -1, "product": "Z", "penalty": math.nan}
    paper["orders"][1] |= {"id": "R1", "dedline": 5}

    reply = idle_service.client.post("/v1/jobs?callback_url=nowhere", content=json.dumps(paper))

    assert faults(reply) == {
        ("#/orders/0/quantity", "out_of_range"),
        ("#/orders/0/product", "unknown_product"),
        ("#/orders/0/penalty", "invalid_value"),
        ("#/orders/1/id", "duplicate_id"),
        ("#/orders/1/dedline", "unknown_field"),
        ("callback_url", "callback_refused"),
    }


def test_faults_in_the_query_are_named(idle_service, paper):
    reply = idle_service.client.post("/v1/jobs?wait=nan&callback=x", json=paper)
    assert faults(reply) == {("wait", "invalid_value"), ("callback", "unknown_field")}


def test_an_evaluation_needs_every_order_once(idle_service, paper):
    body = {"problem": paper, "sequence": ["R1", "R1"]}
    assert faults(idle_service.client.post("/v1/evaluations", json=body)) == {
        ("#/sequence/1", "duplicate_id"),
        ("#/sequence", "missing_order"),
    }


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (b"", ("#", "invalid_json")),
        (b"[]", ("#", "invalid_type")),
        (b"[" * 100_000, ("#", "invalid_json")),
        (b'{"orders": [], "name": "\\ud800"}', ("#/name", "invalid_value")),
        (json.dumps(hard_problem(1, orders=50_000)), ("#/orders", "too_large")),
    ],
    ids=["empty", "list", "deep", "half a character", "50,000 orders"],
)
def test_monstrous_bodies_are_refused(idle_service, body, fault):
    assert faults(idle_service.client.post("/v1/jobs", content=body)) == {fault}


@pytest.mark.parametrize(
    "body",
    [
        {f"field{number}": 0 for number in range(100_000)},
        {"products": [{"run_time": {"type": "empirical", "values": [-1] * 10_000}}] * 100},
        {"changeovers": [{}] * 50_000},
    ],
    ids=["unknown fields", "wrong values", "empty rules"],
)
def test_a_flood_of_faults_is_cut_short_and_says_so(idle_service, body):
    errors = idle_service.client.post("/v1/jobs", json=body).json()["errors"]
    assert (len(errors), errors[-1]["code"]) == (10_001, "too_many_faults")


def test_two_faults_in_each_of_the_most_orders_are_all_listed(idle_service):
    problem = hard_problem(1, orders=5_000)
    for order in problem["orders"]:
        order |= {"quantity": -1, "product": order["id"]}
    assert faults(idle_service.client.post("/v1/jobs", json=problem)) == {
        (f"#/orders/{index}/{field}", code)
        for index in range(5_000)
        for field, code in (("quantity", "out_of_range"), ("product", "unknown_product"))
    }


def test_an_endless_timestamp_is_refused_wherever_it_stands(idle_service, paper):
    endless = "2027-01-11T06:00:00." + "0" * 1_000_000
    paper |= {"start": endless, "timezone": "UTC"}
    paper["orders"][0] |= {"deadline": endless, "release": endless}
    paper["machines"][0]["calendar"] = {"closed": [{"from": 0, "to": endless}]}

    reply = idle_service.client.post("/v1/jobs", json=paper)

    places = ("start", "orders/0/deadline", "orders/0/release", "machines/0/calendar/closed/0/to")
    assert faults(reply) == {(f"#/{place}", "too_large") for place in places}
    assert len(reply.content) < 1_000


def test_a_huge_quantity_is_refused(idle_service, paper):
    paper["orders"][0]["quantity"] = 1e15
    reply = idle_service.client.post("/v1/jobs", json=paper)
    assert faults(reply) == {("#/orders/0/quantity", "too_large")}


@pytest.fixture(scope="module")
def cramped(start_module_service):
    limits = {"ORDERS": 2, "BODY_SIZE": "2KB", "QUEUED": 3, "WAITING": 1}
    env = {f"SDASTAR_MAX_{name}": value for name, value in limits.items()}
    return start_module_service(workers=0, env=env)


def test_a_limit_of_the_problem_is_a_setting(cramped, paper):
    paper["orders"].append(paper["orders"][0] | {"id": "R3"})
    assert faults(cramped.client.post("/v1/jobs", json=paper)) == {("#/orders", "too_large")}


@pytest.mark.parametrize("route", ["jobs", "evaluations"])
def test_a_large_body_is_refused_whether_or_not_it_declares_its_size(cramped, route):
    for content in (b" " * 2_001, iter([b" " * 1_500] * 2)):
        reply = cramped.client.post(f"/v1/{route}", content=content)
        assert (reply.status_code, reply.json()["code"]) == (413, "body_too_large")


def test_the_queue_and_the_waiting_calls_are_limited(cramped, paper):
    def post(key):
        return cramped.client.post("/v1/jobs", json=paper, headers={"Idempotency-Key": str(key)})

    with ThreadPoolExecutor(10) as pool:
        replies = list(pool.map(post, range(10)))
        statuses = [reply.status_code for reply in replies]
        assert sorted(statuses) == [202] * 3 + [429] * 7
        full, accepted = replies[statuses.index(429)], statuses.index(202)
        assert (full.json()["code"], full.headers["retry-after"]) == ("queue_full", "5")
        job_id = replies[accepted].json()["id"]
        assert post(accepted).json()["id"] == job_id

        waits = as_completed(pool.submit(cramped.job, job_id, 60) for _ in range(2))
        assert next(waits).result()["code"] == "too_many_waiting"
        cramped.client.post(f"/v1/jobs/{job_id}/stop")
        assert next(waits).result()["status"] == "cancelled"


def test_a_full_store_takes_jobs_again_once_some_are_deleted(start_service, paper):
    service = start_service(workers=0, env={"SDASTAR_MAX_STORE_SIZE": "5MB"})
    large = service.submit(paper | {"metadata": {"notes": "x" * 6_000_000}})

    assert service.client.post("/v1/jobs", json=paper).json()["code"] == "store_full"
    service.client.delete(f"/v1/jobs/{large['id']}")
    assert until(lambda: service.client.post("/v1/jobs", json=paper).status_code == 202)


@pytest.mark.parametrize(
    ("setting", "value", "words"), [("SECONDS", 0.05, "0.05 seconds"), ("MEMORY", "8MiB", "8 MiB")]
)
def test_the_work_of_one_call_is_limited(start_service, setting, value, words):
    service = start_service(workers=0, env={f"SDASTAR_MAX_CALL_{setting}": value})
    problem = hard_problem(1, orders=5_000) | {"metadata": {"rows": [[]] * 1_000_000}}
    body = {"problem": problem, "sequence": [order["id"] for order in problem["orders"]]}

    reply = service.client.post("/v1/evaluations", json=body)

    assert faults(reply) == {("#", "too_much_work")}
    assert words in reply.json()["detail"]
    assert service.client.get("/v1/jobs").status_code == 200
