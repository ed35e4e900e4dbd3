"""A job's life over HTTP."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from statistics import NormalDist

import pytest

from tests.service.processes import until


def test_the_papers_example_comes_back_with_its_figures(service, paper):
    reply = service.client.post("/v1/jobs?wait=60", json=paper)

    job = reply.json()
    assert (reply.status_code, job["status"], job["error"]) == (200, "succeeded", None)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert service.client.get(reply.headers["location"]).json() == job
    result = job["result"]
    assert (result["status"], result["sequence"]) == ("optimal", ["R1", "R2"])
    late = 1 - NormalDist(11 * 20 + 10 + 8 * 30, math.sqrt(19 * 4)).cdf(480)
    assert result["orders"][1]["late_probability"] == pytest.approx(late, abs=1e-6)
    assert result["expected_cost"] == pytest.approx(100 * late, abs=1e-4)


def test_a_plan_of_ones_own_is_kept_as_a_job_with_the_figures_of_an_evaluation(service, paper):
    body = {"problem": paper | {"name": "By hand"}, "sequence": ["R2", "R1"]}
    reply = service.client.post("/v1/plans", json=body)

    job, address = reply.json(), reply.headers["location"]
    assert (reply.status_code, job["status"]) == (201, "succeeded")
    assert job["result"] == service.client.post("/v1/evaluations", json=body).json()
    assert service.client.get(address).json() == job
    assert service.client.get(f"{address}/problem").json() == body["problem"]
    [listed] = service.client.get("/v1/jobs?name=By hand&status=succeeded").json()["jobs"]
    assert listed["summary"]["expected_cost"] == job["result"]["expected_cost"]
    assert service.client.delete(address).status_code == 204
    assert service.client.post("/v1/plans", json=body | {"sequence": ["R1"]}).status_code == 422


@pytest.mark.parametrize(("penalty", "sequence"), [(43, ["R2", "R1"]), (45, ["R1", "R2"])])
def test_the_papers_switch_of_sequence(service, paper, penalty, sequence):
    paper["orders"][0]["penalty"] = penalty
    assert service.submit(paper, wait=60)["result"]["sequence"] == sequence


def test_without_wait_the_job_is_accepted_and_fetched_later(service, paper):
    reply = service.client.post("/v1/jobs", json=paper)

    job = reply.json()
    assert (reply.status_code, job["status"], job["result"]) == (202, "queued", None)
    assert job["name"] == paper["name"]
    assert service.job(job["id"], wait=60)["status"] == "succeeded"


def test_the_problem_comes_back_as_posted(service, paper):
    paper["metadata"] = {"plant": "Köln \U0001f3ed", "none": None, "big": 10**30, "list": [1.5]}
    reply = service.client.post("/v1/jobs?wait=60", content=json.dumps(paper).encode("utf-16"))

    job = reply.json()
    assert job["result"]["metadata"] == paper["metadata"]
    assert service.client.get(f"/v1/jobs/{job['id']}/problem").json() == paper


def test_a_running_job_shows_its_best_so_far_and_keeps_it_when_stopped(service, hard):
    reply = service.client.post("/v1/jobs?wait=0.1", json=hard)
    job_id = reply.json()["id"]
    so_far = until(lambda: service.job(job_id)["result"])
    assert (reply.status_code, service.job(job_id)["status"]) == (202, "running")

    stopped = service.client.post(f"/v1/jobs/{job_id}/stop").json()

    assert stopped["status"] == "succeeded"
    assert stopped["result"]["search"]["stopped_by"] == "request"
    assert stopped["result"]["expected_cost"] <= so_far["expected_cost"]
    assert service.client.post(f"/v1/jobs/{job_id}/stop").json() == stopped


def test_a_queued_job_is_cancelled_when_stopped(idle_service, paper):
    job_id = idle_service.submit(paper)["id"]
    job = idle_service.client.post(f"/v1/jobs/{job_id}/stop").json()
    assert (job["status"], job["result"], job["started_at"]) == ("cancelled", None, None)


def test_deleting_a_running_job_frees_its_worker_and_its_waiting_calls(service, hard):
    job_id = service.submit(hard)["id"]
    until(lambda: service.job(job_id)["result"])

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.job, job_id, 60)
        assert service.client.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert waiting.result(20)["code"] == "job_not_found"
    until(lambda: not service.parts("horse"))
    assert service.job(job_id)["code"] == "job_not_found"
    assert "Traceback" not in service.log


@pytest.mark.parametrize(
    ("method", "tail"), [("GET", ""), ("GET", "/problem"), ("POST", "/stop"), ("DELETE", "")]
)
def test_an_unknown_job_is_a_404(idle_service, method, tail):
    reply = idle_service.client.request(method, f"/v1/jobs/nothing{tail}")
    assert (reply.status_code, reply.json()["code"]) == (404, "job_not_found")
    assert reply.headers["content-type"] == "application/problem+json"


def test_pages_list_each_job_once_newest_first_while_jobs_come_and_go(idle_service, paper):
    client = idle_service.client
    ids = [idle_service.submit(paper)["id"] for _ in range(5)]
    client.post(f"/v1/jobs/{ids[3]}/stop")

    first = client.get("/v1/jobs?limit=2").json()
    client.delete(f"/v1/jobs/{ids[4]}")
    idle_service.submit(paper)
    second = client.get("/v1/jobs", params={"limit": 3, "cursor": first["next"]}).json()

    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]
    assert "result" not in first["jobs"][0]
    assert client.get("/v1/jobs?status=cancelled").json()["jobs"][0]["id"] == ids[3]
    assert client.get("/v1/jobs?status=running").json() == {"jobs": [], "next": None}


def test_an_evaluation_scores_the_callers_sequence(idle_service, paper):
    body = {"problem": paper, "sequence": ["R2", "R1"]}
    result = idle_service.client.post("/v1/evaluations", json=body).json()

    late = 1 - NormalDist(475, math.sqrt(76)).cdf(480)
    assert (result["status"], result["lower_bound"]) == ("evaluated", None)
    assert result["expected_cost"] == pytest.approx(100 * late, abs=1e-4)


def test_an_evaluation_takes_a_plan_for_several_machines(idle_service, paper):
    paper["machines"].append({"id": "spare"})
    plan = {"sequences": {"line": ["R2"], "spare": ["R1"]}}

    result = idle_service.client.post("/v1/evaluations", json={"problem": paper, "plan": plan})

    ends = {it["id"]: (it["machine"], it["completion"]["mean"]) for it in result.json()["orders"]}
    assert ends == {"R2": ("line", pytest.approx(250)), "R1": ("spare", pytest.approx(225))}


def test_an_order_is_placed_sooner_at_a_cost_to_others(idle_service, paper):
    asked = {"problem": paper, "plan": {"sequences": {"line": ["R1"]}}, "order": "R2"}

    first, last = idle_service.client.post("/v1/placements", json=asked).json()["places"]

    assert (first["after"], first["completion"]["mean"]) == (None, pytest.approx(250))
    assert (last["after"], last["completion"]["mean"]) == ("R1", pytest.approx(470))
    assert first["cost_to_others"] > 20 and last["cost_to_others"] == pytest.approx(0, abs=1e-6)
    refusal = idle_service.client.post("/v1/placements", json=asked | {"order": "R3"})
    assert "#/order" in [fault["pointer"] for fault in refusal.json()["errors"]]


def test_repeats_of_an_idempotency_key_give_one_job(idle_service, paper):
    def post(body):
        return idle_service.client.post("/v1/jobs", content=body, headers={"Idempotency-Key": "a"})

    spellings = [json.dumps(paper), json.dumps(paper, indent=1, sort_keys=True)] * 10
    with ThreadPoolExecutor(20) as pool:
        [job_id] = {reply.json()["id"] for reply in pool.map(post, spellings)}

    other = json.dumps(paper | {"name": "another"})
    assert post(other).status_code == 422
    assert post(other).json()["errors"][0]["code"] == "idempotency_key_reused"
    idle_service.client.delete(f"/v1/jobs/{job_id}")
    assert post(other).json()["name"] == "another"
