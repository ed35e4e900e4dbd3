"""Processes are killed, and no accepted job is lost."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.service import faults
from tests.service.problems import hard_problem
from tests.service.processes import is_alive, kill, until


def running(service, job_id, after=None):
    """The job, once an attempt later than `after` has a result."""

    def look():
        job = service.job(job_id)
        return job.get("result") and job["started_at"] != (after and after["started_at"]) and job

    return until(look, 60)


def test_a_job_that_kills_its_worker_three_times_fails(service, hard, paper):
    job_id, attempt = service.submit(hard)["id"], None
    killer = faults.Killer(service, random.Random(0))
    for _ in range(3):
        attempt = running(service, job_id, attempt)
        killer.strike("horse")

    job = service.job(job_id, wait=30)

    assert (job["status"], job["error"]["code"], job["result"]) == (
        "failed",
        "worker_crashed",
        None,
    )
    assert killer.explains(job) and not faults.Killer(service, None).explains(job)
    assert service.submit(paper, wait=60)["status"] == "succeeded"


def test_on_ctrl_c_jobs_are_handed_back_callers_answered_and_no_process_left(start_service, hard):
    service = start_service()
    first = running(service, service.submit(hard)["id"])
    family = service.family()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.submit, hard, wait=60)
        until(lambda: len(service.events("Job accepted")) == 2)
        service.process.send_signal(signal.SIGINT)
        assert waiting.result(20)["status"] == "queued"

    assert service.process.wait(30) == 0
    until(lambda: not any(map(is_alive, family)))
    [handed_back] = service.events("Job interrupted")
    assert (handed_back["job_id"], handed_back["status"]) == (first["id"], "queued")
    assert "Traceback" not in service.log


@pytest.mark.slow
def test_after_everything_is_killed_a_restart_ends_every_job(start_service, paper):
    service = start_service(workers=2)
    finished = service.submit(paper, wait=60)
    ids = [service.submit(hard_problem(seconds))["id"] for seconds in (2, 2, 0.2, 0.2)]
    running(service, ids[0])

    kill(*service.family())
    service.start()

    assert [service.job(job_id, wait=60)["status"] for job_id in ids] == ["succeeded"] * 4
    assert service.job(finished["id"]) == finished


def test_no_process_outlives_a_killed_server(start_service, hard):
    service = start_service()
    running(service, service.submit(hard)["id"])
    family = service.family()

    kill(service.process)

    assert until(lambda: not any(map(is_alive, family)))


def assert_unavailable(reply):
    assert (reply.status_code, reply.json()["code"]) == (503, "store_unavailable")
    assert reply.headers["retry-after"] == "2"


def test_the_service_rides_out_a_redis_that_is_away_or_full(start_service, valkey, paper, hard):
    service = start_service("--redis-url", valkey.url)
    client = service.client
    before = running(service, service.submit(hard)["id"])

    valkey.stop()
    assert_unavailable(client.post("/v1/jobs", json=paper))
    assert_unavailable(client.get(f"/v1/jobs/{before['id']}"))
    assert_unavailable(client.get("/readyz"))
    assert client.get("/healthz").status_code == 200
    valkey.start()
    after = client.post(f"/v1/jobs/{before['id']}/stop").json()
    assert (after["status"], after["started_at"]) == ("succeeded", before["started_at"])

    valkey.client.config_set("maxmemory", 1)
    assert_unavailable(client.post("/v1/jobs", json=paper))
    assert_unavailable(client.get("/readyz"))
    valkey.client.config_set("maxmemory", 0)
    assert service.submit(paper, wait=60)["status"] == "succeeded"
    assert len(client.get("/v1/jobs").json()["jobs"]) == 2


@pytest.mark.skipif(not psutil.LINUX, reason="sets a limit on another process")
def test_a_job_that_does_not_fit_on_the_disk_is_not_acknowledged(start_service, paper):
    service = start_service(workers=0)
    kept = service.submit(paper)
    [valkey] = service.parts("valkey")
    written = sum(path.stat().st_size for path in service.folder.rglob("*.incr.aof"))
    valkey.rlimit(psutil.RLIMIT_FSIZE, (written + 100, written + 100))

    assert_unavailable(service.client.post("/v1/jobs", json=paper))

    jobs = until(lambda: service.client.get("/v1/jobs").json().get("jobs"))
    assert [job["id"] for job in jobs] == [kept["id"]]


@pytest.mark.slow
def test_a_short_fault_run(start_service):
    tally = faults.run(start_service(workers=2), jobs=25, kills=5)
    assert tally.kills.keys() == set(faults.VICTIMS)
    assert (tally.lost, tally.stuck, tally.doubled, tally.refuted) == (0, 0, 0, 0)
    assert tally.unexplained == [] and tally.routed
    assert (tally.events, tally.releases) == (100, 25)
    assert tally.succeeded.keys() == {1, 2, 3}
    assert sum(tally.succeeded.values()) + tally.failed.get("worker_crashed", 0) == 25
