"""Post jobs as an MES would, while processes are killed at random, and count what went wrong.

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

from benchmarks.service import serving
from tests.service.problems import hard_problem
from tests.service.processes import kill, until

VICTIMS = ("horse", "worker", "api", "valkey", "everything")
PATIENCE_SECONDS = 120


@dataclass
class Tally:
    kills: dict
    succeeded: int
    failed: dict  # by code; a job that is interrupted three times ends as worker_crashed
    lost: int  # acknowledged, and then unknown
    stuck: int  # still queued or running, long after the last kill
    doubled: int  # stored twice, ended twice, or seen with two different endings
    interrupted: int  # attempts that were cut short and run again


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
        problem = hard_problem(0.2, orders=25, seed=number)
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

    def metric(self, name):
        lines = self.call("GET", "/metrics").text.splitlines()
        return int(sum(float(line.split()[1]) for line in lines if line.startswith(name)))


def strike(service, victim, rng):
    if victim == "everything":
        kill(*service.family())
        service.start()
    else:
        kill(rng.choice(until(lambda: service.parts(victim), PATIENCE_SECONDS)))


def run(service, jobs, kills, seed=0):
    rng = random.Random(seed)
    victims = [VICTIMS[turn % len(VICTIMS)] for turn in range(kills)]
    rng.shuffle(victims)
    caller = Caller(service.url)
    with ThreadPoolExecutor(2) as pool:
        for turn, victim in enumerate(victims):
            service.wait_until_ready()
            # Each kill falls among fresh posts, so some land in the midst of a submission.
            posts = [pool.submit(caller.post, number) for number in range(turn, jobs, kills)]
            time.sleep(rng.choice([0.05, 1]) * rng.random())
            strike(service, victim, rng)
            for post in posts:
                post.result()
            caller.look(caller.open)
    with contextlib.suppress(TimeoutError):
        until(lambda: caller.look(caller.open) or not caller.open, PATIENCE_SECONDS)
    caller.look(caller.endings)

    ended = [json.loads(min(seen)) for seen in caller.endings.values()]
    extra_jobs = max(caller.metric("sdastar_jobs_stored") - jobs, 0)
    extra_endings = max(caller.metric("sdastar_jobs_ended_total") - jobs, 0)
    return Tally(
        kills=dict(Counter(victims)),
        succeeded=sum(job["status"] == "succeeded" for job in ended),
        failed=dict(Counter(job["error"]["code"] for job in ended if job["error"])),
        lost=len(caller.lost),
        stuck=len(caller.open),
        doubled=sum(len(seen) > 1 for seen in caller.endings.values()) + extra_jobs + extra_endings,
        interrupted=caller.metric("sdastar_jobs_requeued_total"),
    )


def main(jobs=500, kills=50, seed=0):
    with serving(2) as service:
        tally = run(service, jobs, kills, seed)
    print(tally)
    sys.exit(bool(tally.lost or tally.stuck or tally.doubled))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
