"""Post jobs, events and releases while processes are killed at random, and count what went wrong.

python -m benchmarks.service.faults [JOBS [KILLS [SEED]]]
"""

import contextlib
import json
import random
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import httpx
import psutil

from benchmarks.service import floor, serving
from sdastar.worker.lifecycle import MOST_CRASHES
from tests.service.problems import hard_problem, routed_problem
from tests.service.processes import kill, until

VICTIMS = ("horse", "worker", "api", "valkey", "everything")
PATIENCE_SECONDS = 120
ROUTED_EVERY = 4  # one job in this many has routings
BACKLOG = 30  # no more is posted while this many jobs are open


@dataclass
class Tally:
    kills: dict
    succeeded: dict  # by the number of machines
    routed: int  # of those, the jobs with routings
    failed: dict  # by code; a job that is interrupted three times ends as worker_crashed
    events: int  # of a plant, acknowledged
    releases: int
    lost: int  # jobs, events and releases that were acknowledged, and then unknown
    stuck: int  # still queued or running, long after the last kill
    doubled: int  # stored twice, ended twice, or seen with two different endings
    interrupted: int  # attempts that were cut short and run again
    refuted: int  # searches in which a plan refuted a lower bound
    unexplained: list  # jobs that failed, though fewer than three kills hit them


class Caller:
    """Retries with an idempotency key until it is answered, and notes each ending that it sees."""

    def __init__(self, url):
        self.client = httpx.Client(base_url=url, timeout=30, trust_env=False)
        self.open, self.lost, self.endings = set(), set(), defaultdict(set)

    def call(self, method, path, **options):
        def attempt():
            with contextlib.suppress(httpx.TransportError):
                reply = self.client.request(method, path, **options)
                assert reply.status_code != 500, reply.text
                return reply.status_code not in (429, 503) and reply

        return until(attempt, PATIENCE_SECONDS)

    def post(self, number):
        make, orders = (routed_problem, 12) if number % ROUTED_EVERY == 0 else (hard_problem, 20)
        problem = make(0.15, orders=orders, seed=number, machines=1 + number % 3)
        problem["name"] = make.__name__
        reply = self.call(
            "POST", "/v1/jobs", json=problem, headers={"Idempotency-Key": str(number)}
        )
        self.open.add(reply.raise_for_status().json()["id"])

    def look(self, job_ids):
        for job_id in list(job_ids):
            reply = self.call("GET", f"/v1/jobs/{job_id}")
            if reply.status_code == 404:
                self.lost.add(job_id)
            elif reply.json()["finished_at"]:
                self.endings[job_id].add(reply.content)
            else:
                continue
            self.open.discard(job_id)

    def wait_until_open(self, most):
        deadline = time.monotonic() + PATIENCE_SECONDS
        self.look(self.open)
        while len(self.open) > most and time.monotonic() < deadline:
            time.sleep(0.5)
            self.look(self.open)

    def metric(self, name):
        lines = self.call("GET", "/metrics").text.splitlines()
        return int(sum(float(line.split()[1]) for line in lines if line.startswith(name)))


class Killer:
    """Kills parts of the service, and knows from its log which jobs they were solving."""

    def __init__(self, service, rng):
        self.service, self.rng = service, rng
        self.hits = Counter()  # by job id

    def strike(self, victim):
        service = self.service
        if victim == "everything":
            targets = service.family()
        else:
            targets = [self.rng.choice(until(lambda: service.parts(victim), PATIENCE_SECONDS))]
        solving = set()
        for target in targets:
            with contextlib.suppress(psutil.NoSuchProcess):
                target.suspend()  # so that a worker starts no further job
                solving |= {target.pid, *(child.pid for child in target.children())}
        kill(*targets)
        last_job = {start["pid"]: start["job_id"] for start in service.events("Job started")}
        self.hits.update(last_job[pid] for pid in solving & last_job.keys())
        if victim == "everything":
            service.start()

    def explains(self, job):
        return job["error"]["code"] == "worker_crashed" and self.hits[job["id"]] >= MOST_CRASHES


def run(service, jobs, kills, seed=0):
    rng = random.Random(seed)
    victims = [VICTIMS[turn % len(VICTIMS)] for turn in range(kills)]
    rng.shuffle(victims)
    caller, killer = Caller(service.url), Killer(service, rng)
    plant = floor.Floor(caller)
    with ThreadPoolExecutor(3) as pool:
        for turn, victim in enumerate(victims):
            service.wait_until_ready()
            # Each kill falls among fresh posts, so some land in the midst of a submission.
            posts = [pool.submit(plant.work)]
            posts += [pool.submit(caller.post, number) for number in range(turn, jobs, kills)]
            time.sleep(rng.choice([0.05, 1]) * rng.random())
            killer.strike(victim)
            for post in posts:
                post.result()
            caller.wait_until_open(BACKLOG)
    caller.wait_until_open(0)
    caller.look(caller.endings)

    ended = [json.loads(min(seen)) for seen in caller.endings.values()]
    extra_jobs = max(caller.metric("sdastar_jobs_stored") - jobs - floor.PLANS, 0)
    extra_endings = max(caller.metric("sdastar_jobs_ended_total") - jobs - floor.PLANS, 0)
    two_endings = sum(len(seen) > 1 for seen in caller.endings.values())
    lost, doubled = plant.lost_and_doubled()
    return Tally(
        kills=dict(Counter(victims)),
        succeeded=dict(Counter(len(job["result"]["machines"]) for job in ended if job["result"])),
        routed=sum(job["name"] == routed_problem.__name__ for job in ended if job["result"]),
        failed=dict(Counter(job["error"]["code"] for job in ended if job["error"])),
        events=len(plant.events),
        releases=len(plant.releases),
        lost=len(caller.lost) + lost,
        stuck=len(caller.open),
        doubled=two_endings + extra_jobs + extra_endings + doubled,
        interrupted=caller.metric("sdastar_jobs_requeued_total"),
        refuted=caller.metric("sdastar_refuted_bounds_total"),
        unexplained=[job for job in ended if job["error"] and not killer.explains(job)],
    )


def main(jobs=2_000, kills=200, seed=0):
    with serving(2) as service:
        tally = run(service, jobs, kills, seed)
    print(tally)
    sys.exit(any([tally.lost, tally.stuck, tally.doubled, tally.refuted, tally.unexplained]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
