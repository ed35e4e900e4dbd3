"""Hands each plant's duties to a worker once they are due, and again if that worker dies."""

from uuid import uuid4

from redis import Redis
from redis.client import Pipeline

from sdastar.worker import attempts, lifecycle
from sdastar.worker import keys as job_keys
from sdastar.worker.connection import now
from sdastar.worker.job import Record as JobRecord
from sdastar.worker.job import UnknownFormat
from sdastar.worker.plants import keys, store
from sdastar.worker.plants.record import NoSuchPlant, Record

POLL_SECONDS = 0.25
TASK = "sdastar.worker.plants.duties.run"

_TIMEOUT_SECONDS = 600


class Dispatcher:
    """Call `dispatch` every `POLL_SECONDS`. Any number of dispatchers may share one Redis."""

    def __init__(self, redis: Redis, max_queued: int, max_bytes: int) -> None:
        self._redis = redis
        self._limits = max_queued, int(max_bytes)

    def dispatch(self) -> None:
        redis = self._redis
        clock = now(redis)
        if not (due := redis.zrangebyscore(keys.DUE, 0, clock)):
            return
        in_line = set(map(job_keys.text, redis.lrange(attempts.queue(redis).key, 0, -1)))

        def step(pipe: Pipeline, record: Record) -> None:
            task = record.duties.task
            # A task that is between the queue and its lease runs twice, which does no harm.
            is_under_way = task and (task in in_line or pipe.exists(job_keys.lease(task)))
            if not is_under_way and _has_work(pipe, record, clock):
                pipe.multi()
                self._issue(pipe, record)

        for plant_id in map(job_keys.text, due):
            try:
                store.update(redis, plant_id, step)
            except (NoSuchPlant, UnknownFormat):
                continue

    def _issue(self, pipe: Pipeline, record: Record) -> None:
        record.duties.task = task = uuid4().hex
        attempts.queue(self._redis).enqueue_call(
            TASK,
            args=(record.id, *self._limits),
            job_id=task,
            timeout=_TIMEOUT_SECONDS,
            result_ttl=0,
            failure_ttl=60,
            at_front=True,  # a warning must not wait behind a queue of searches
            pipeline=pipe,
        )
        lifecycle.renew_lease(pipe, task)
        record.save(pipe)


def _has_work(pipe: Pipeline, record: Record, clock: float) -> bool:
    duties = record.duties
    if not (planning := duties.planning):
        return (due := record.due_at()) is not None and due <= clock
    if duties.check_at is not None and duties.check_at <= clock:
        return True
    job = JobRecord.load(pipe, planning.job)
    return not job or job.ended
