"""The service's speed, each figure beside a peer from the same run. Use a quiet machine.

python -m benchmarks.service.timings [NAME ...]
"""

import asyncio
import io
import json
import statistics
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import httpx

from benchmarks.service import serving
from sdastar.worker import store
from tests.service.problems import hard_problem
from tests.service.processes import ROOT, Service, kill, until

PAPER = json.loads((ROOT / "examples" / "paper.json").read_text())
COSTS = ("total_commands_processed", "used_cpu_sys", "used_cpu_user", "used_memory")


def milliseconds(call, times):
    samples = []
    for _ in range(times):
        began = time.perf_counter()
        call().raise_for_status()
        samples.append(1000 * (time.perf_counter() - began))
    return samples


def round_trip():
    """The paper's example with ?wait=, and what one such job asks of Redis."""
    with serving(2) as service:
        post = partial(service.client.post, "/v1/jobs?wait=60", json=PAPER)
        milliseconds(post, 3)
        redis, jobs = service.redis(), 40
        before = redis.info()
        solved = statistics.median(milliseconds(post, jobs))
        after = redis.info()
        used = {name: after[name] - before[name] for name in COSTS}
        bare = statistics.median(milliseconds(partial(service.client.get, "/healthz"), jobs))
    print(f"Round trip: median {solved:.0f} ms, {solved / bare:.0f} times a bare /healthz")
    cpu = 1000 * (used["used_cpu_sys"] + used["used_cpu_user"]) / jobs
    print(
        f"Redis, for each job: {used['total_commands_processed'] / jobs:.0f} commands, "
        f"{cpu:.1f} ms of CPU, {used['used_memory'] / jobs / 1000:.1f} kB kept"
    )


def first_start():
    """With no kernel compiled: the paper's example and a ready worker, against a bare /healthz."""
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.monotonic()
        service = Service(folder, env={"NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder})
        try:
            service.client.get("/healthz").raise_for_status()
            alive = time.monotonic() - began
            assert service.job(service.submit(PAPER)["id"], 60)["status"] == "succeeded"
            answered = time.monotonic() - began
            service.wait_until_ready(1)
            ready = time.monotonic() - began
        finally:
            service.stop()
    print(f"First start: alive after {alive:.0f} s, answered {answered:.0f} s, ready {ready:.0f} s")


def stopping():
    """A stop of a job of 5,000 orders, before its first plan and with one."""
    with serving(2) as service:
        for name, field in (("before a plan", "started_at"), ("with a plan", "result")):
            job_id = service.submit(hard_problem(600, orders=5_000))["id"]
            until(lambda job_id=job_id, field=field: service.job(job_id)[field], 120)
            reply = service.client.post(f"/v1/jobs/{job_id}/stop")
            print(f"Stop {name}: {reply.json()['status']} in {reply.elapsed.total_seconds():.2f} s")


def crowded():
    """Reading a job with both workers busy and 200 calls waiting, against an idle service."""

    async def while_waiting(service, job_id, measure):
        limits = httpx.Limits(max_connections=None)
        async with httpx.AsyncClient(timeout=90, limits=limits, trust_env=False) as client:
            url = f"{service.url}/v1/jobs/{job_id}?wait=60"
            calls = [asyncio.create_task(client.get(url)) for _ in range(200)]
            await asyncio.sleep(2)
            measured = await asyncio.to_thread(measure)
            assert not any(call.done() for call in calls)
            await client.post(f"{service.url}/v1/jobs/{job_id}/stop")
            assert {reply.status_code for reply in await asyncio.gather(*calls)} == {200}
            return measured

    with serving(2) as service:
        job_id = service.submit(hard_problem(0.5), wait=60)["id"]

        def p99():
            samples = milliseconds(partial(service.client.get, f"/v1/jobs/{job_id}"), 500)
            return statistics.quantiles(samples, n=100)[98]

        idle = p99()
        ids = [service.submit(hard_problem(120))["id"] for _ in range(3)]
        until(lambda: all(service.job(running)["result"] for running in ids[:2]))
        busy = asyncio.run(while_waiting(service, ids[2], p99))
    print(f"Reading a job, crowded: p99 {busy:.1f} ms, {busy / idle:.1f} times that when idle")


def listing():
    """A page of 50 with 10,000 stored jobs against 1,000, with each kind of filter."""
    submission = store.Submission(json.dumps(PAPER).encode(), "", "stored", 10)
    with serving(0) as few, serving(0) as many:
        for service, count in ((few, 1_000), (many, 10_000)):
            redis = service.redis()
            redis.config_set("appendfsync", "no")  # only to fill it sooner
            for _ in range(count):
                store.stop(redis, store.submit(redis, submission, max_queued=1).id)
        filters = {"name": "stored", "status": "cancelled", "created_after": "2020-01-01T00:00Z"}
        for query in ({}, filters, {"name": "absent"}):
            calls = [partial(it.client.get, "/v1/jobs", params=query) for it in (few, many)]
            rounds = [[milliseconds(call, 1)[0] for call in calls] for _ in range(300)]
            small, large = map(statistics.median, zip(*rounds, strict=True))
            took = f"median {large:.1f} ms, {large / small:.2f} times 1,000"
            print(f"Listing among 10,000 jobs, filtered by {list(query)}: {took}")


def scaling():
    """A fixed amount of work: jobs that end by proof, not by the clock."""
    problem = provable_problem()
    seconds = {}
    for workers in (1, 2):
        with serving(workers) as service:
            began = time.perf_counter()
            ids = [service.submit(problem)["id"] for _ in range(12)]
            searches = [service.job(job_id, wait=60)["result"]["search"] for job_id in ids]
            seconds[workers] = time.perf_counter() - began
            assert {search["stopped_by"] for search in searches} == {"proof"}
    print(
        f"Two workers finish {seconds[1] / seconds[2]:.2f} times as many jobs as one "
        f"({seconds[1] / 12:.2f} s a job)"
    )


def provable_problem():
    """The first of a growing series whose proof takes half a second or more."""
    with serving(1) as service:
        for orders in range(10, 60):
            problem = hard_problem(3, orders=orders) | {"options": {"time_limit": 3}}
            search = service.submit(problem, wait=60)["result"]["search"]
            if search["stopped_by"] == "proof" and search["seconds"] >= 0.5:
                return problem | {"options": {"time_limit": 30}}
    raise LookupError("No problem of the series takes that long to prove.")


def restart():
    """Everything is killed with one job finished, two running and four queued."""
    with serving(2) as service:
        finished = service.submit(PAPER, wait=60)
        ids = [service.submit(hard_problem(3))["id"] for _ in range(6)]
        until(lambda: all(service.job(running)["result"] for running in ids[:2]))
        kill(*service.family())
        service.start()
        service.wait_until_ready()
        began = time.perf_counter()
        assert {service.job(job_id, wait=60)["status"] for job_id in ids} == {"succeeded"}
        seconds = time.perf_counter() - began
        assert service.job(finished["id"]) == finished
    print(
        f"Six 3 s jobs end {seconds:.1f} s after /readyz, {seconds / 9:.2f} times their 9 s of work"
    )


def refusals():
    """Monstrous input, against the time to accept the largest allowed order book."""
    bomb = io.BytesIO()
    with (
        zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet,
    ):
        for _ in range(2_000):
            sheet.write(bytes(1_000_000))
    paper = json.dumps(PAPER)
    bodies = {
        "5,000 valid orders": json.dumps(hard_problem(1, orders=5_000)),
        "100,000 brackets": "[" * 100_000,
        "NaN": paper.replace("480", "NaN"),
        "50,000 orders": json.dumps(hard_problem(1, orders=50_000)),
        "a quantity of 1e15": paper.replace("11", "1e15"),
        "500,000 unknown fields": json.dumps({f"field{n}": 0 for n in range(500_000)}),
        "3,000,000 wrong values": json.dumps(
            {"products": [{"run_time": {"type": "empirical", "values": [-1] * 10_000}}] * 300}
        ),
    }
    with serving(0) as service:
        post = service.client.post
        post("/v1/jobs", content=paper)
        replies = {name: post("/v1/jobs", content=body) for name, body in bodies.items()}
        replies["a workbook of 2 GB"] = post("/v1/imports", files={"workbook": bomb.getvalue()})
        service.client.get("/v1/jobs").raise_for_status()
    peer = replies["5,000 valid orders"].elapsed
    for name, reply in replies.items():
        took = f"{reply.elapsed.total_seconds():.2f} s, {reply.elapsed / peer:.2f} times the first"
        print(f"{name}: {reply.status_code} in {took}")


if __name__ == "__main__":
    runs = (round_trip, first_start, stopping, crowded, listing, scaling, restart, refusals)
    benchmarks = {run.__name__: run for run in runs}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
