"""Solves tiny jobs while a worker compiles, by running the kernels as plain Python.

A job's attempt stays in the queue meanwhile. So if the stand-in is ended, a worker takes it over.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

import numpy as np
from redis import Redis

import sdastar
from sdastar.core.instance import Instance
from sdastar.schema.limits import NO_LIMITS
from sdastar.worker import keys, logs, processes, store, task
from sdastar.worker.connection import connect, errors_logged
from sdastar.worker.job import Record

# Plain Python is a thousand times as slow. Enumeration, which has no kernels, proves such a job.
_MOST_ORDERS, _MOST_MACHINES, _MOST_BYTES = 5, 3, 100_000
# As with compiling, that slowness does not count against the job's own limit.
_TIME_LIMIT = 60.0
_POLL_SECONDS, _JOBS_LOOKED_AT = 0.2, 100


@contextlib.contextmanager
def running(redis_url: str) -> Iterator[None]:
    """In a process of its own, since Numba is turned off only as it is imported."""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "SDASTAR_THREADS": "1"}
    env |= {"SDASTAR_REDIS_URL": redis_url, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    with processes.spawn(command, env=env) as process:
        try:
            yield
        finally:
            process.kill()


def _is_tiny(redis: Redis, job_id: str) -> bool:
    if store.size(redis, job_id, "problem") > _MOST_BYTES:
        return False
    try:
        problem = sdastar.read_problem(store.field(redis, job_id, "problem") or "", NO_LIMITS)
    except sdastar.InvalidInput:
        return False
    small = len(problem.orders) <= _MOST_ORDERS and len(problem.machines) <= _MOST_MACHINES
    return small and not Instance(problem).is_simulated


def _serve(redis: Redis) -> None:
    seen = set[str]()
    while True:
        with errors_logged():
            queued = redis.zrange(keys.jobs_with("queued"), 0, _JOBS_LOOKED_AT)
            for job_id in (each for each in map(keys.text, queued) if each not in seen):
                record = Record.load(redis, job_id) if _is_tiny(redis, job_id) else None
                if record and record.status == "queued":
                    task.make_attempt(redis, job_id, record.attempt, _TIME_LIMIT)
                seen.add(job_id)
        time.sleep(_POLL_SECONDS)


if __name__ == "__main__":
    processes.exit_with(int(sys.argv[1]))
    logs.configure()
    np.seterr(all="ignore")  # as in a kernel, whose random numbers overflow on purpose
    _serve(connect(os.environ["SDASTAR_REDIS_URL"]))
