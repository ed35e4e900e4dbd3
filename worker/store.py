"""What callers do with jobs: submit, read, rename, stop and delete, each in one transaction."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple
from uuid import uuid4

from redis import Redis
from redis.client import Pipeline

from sdastar.worker import attempts, keys, lifecycle, server_checks, statistics
from sdastar.worker.connection import atomically, now
from sdastar.worker.job import Record


class QueueFull(Exception):
    """Too many jobs are waiting."""


class StoreFull(Exception):
    """Redis holds as much as it may."""


class KeyReused(Exception):
    """The idempotency key belongs to a job that was posted with something else."""


@dataclass(frozen=True)
class Submission:
    """A valid problem as JSON, with what the store must know of it."""

    problem: bytes
    digest: str
    name: str | None
    time_limit: float
    start: str | None = None
    metadata: bytes = b"null"
    result: bytes | None = None
    """Of the caller's own plan. Such a job needs no worker, and has succeeded at once."""


class Stored(NamedTuple):
    """A job as of one instant. `metadata` and `result` are JSON."""

    record: Record
    metadata: bytes | None
    result: bytes | None


def submit(
    redis: Redis,
    submission: Submission,
    *,
    max_queued: int,
    max_bytes: float = math.inf,
    idempotency_key: str | None = None,
    callback_url: str | None = None,
    request_id: str | None = None,
    job_id: str = "",
) -> Record:
    """Store and queue a job in one step, or return the job that this key or id already made."""
    job_id = job_id or uuid4().hex
    fingerprint = keys.digest(f"{submission.digest} {callback_url}")
    idempotency = keys.digest(idempotency_key) if idempotency_key else None

    def step(pipe: Pipeline) -> Record:
        earlier = pipe.get(keys.idempotency(idempotency)) if idempotency else None
        if record := Record.load(pipe, keys.text(earlier or job_id)):
            if record.fingerprint != fingerprint:
                raise KeyReused
            return record
        if not submission.result and pipe.zcard(keys.jobs_with("queued")) >= max_queued:
            raise QueueFull
        share = server_checks.SHARE_FOR_NEW_JOBS
        size = len(submission.problem) + len(submission.result or b"")
        if not server_checks.has_room(pipe, size, share, max_bytes):
            server_checks.check(redis)  # a Redis that takes no writes at all is an outage
            raise StoreFull
        record = Record(
            id=job_id,
            serial=int(pipe.get(keys.SERIAL) or 0) + 1,
            name=submission.name,
            created_at=now(pipe),
            time_limit=submission.time_limit,
            fingerprint=fingerprint,
            idempotency=idempotency,
            callback_url=callback_url,
            request_id=request_id,
            start=submission.start,
            metadata_size=len(submission.metadata),
        )
        pipe.multi()
        pipe.set(keys.SERIAL, record.serial)
        pipe.hset(keys.job(job_id), "problem", submission.problem)
        pipe.hset(keys.job(job_id), "metadata", submission.metadata)
        if idempotency:
            pipe.set(keys.idempotency(idempotency), job_id)
        if submission.result:
            lifecycle.save_succeeded(pipe, record, submission.result)
        else:
            attempts.issue(redis, pipe, record)
            lifecycle.save_and_list(pipe, record)
        statistics.count(pipe, "accepted")
        return record

    # Every submission writes the serial number, so watching it makes them take turns.
    return atomically(redis, [keys.SERIAL], step)


def read(redis: Redis, job_id: str) -> Stored | None:
    record, *rest = redis.hmget(keys.job(job_id), ["record", "metadata", "result"])
    return Stored(Record.parse(record), *map(_as_bytes, rest)) if record else None


def field(redis: Redis, job_id: str, name: Literal["problem", "metadata"]) -> bytes | None:
    return _as_bytes(redis.hget(keys.job(job_id), name))


def size(redis: Redis, job_id: str, *names: Literal["problem", "metadata", "result"]) -> int:
    """The bytes that these fields of a job hold together."""
    with redis.pipeline(transaction=False) as pipe:
        for name in names:
            pipe.hstrlen(keys.job(job_id), name)
        return int(sum(pipe.execute()))


def load_all(redis: Redis, job_ids: list[str]) -> list[Record]:
    with redis.pipeline(transaction=False) as pipe:
        for job_id in job_ids:
            pipe.hget(keys.job(job_id), "record")
        return [Record.parse(stored) for stored in pipe.execute() if stored]


def rename(redis: Redis, job_id: str, name: str) -> None:
    def step(pipe: Pipeline, record: Record) -> None:
        before = record.lists()
        record.name = name
        pipe.multi()
        lifecycle.save_and_list(pipe, record, before)

    lifecycle.change(redis, job_id, step)


def stop(redis: Redis, job_id: str, *, force: bool = False) -> None:
    """Cancel a queued job, or ask a running one to end. `force` does not wait for its worker."""

    def step(pipe: Pipeline, record: Record) -> None:
        if record.status == "running" and not force:
            record.stop_requested = True
            pipe.multi()
            record.save(pipe)
        elif not record.ended:
            lifecycle.end_with_best_so_far(redis, pipe, record)

    lifecycle.change(redis, job_id, step)


def delete(redis: Redis, job_id: str) -> bool:
    """Forget a job, if there is one. A worker that is running it notices, and stops."""
    found = False

    def step(pipe: Pipeline, record: Record) -> None:
        nonlocal found
        found = True
        pipe.multi()
        if not record.ended:
            attempts.withdraw(redis, pipe, record)
        pipe.delete(keys.job(job_id))
        for index in (*record.lists(), keys.ENDED_JOBS, keys.CALLBACKS):
            pipe.zrem(index, job_id)
        if record.idempotency:
            pipe.delete(keys.idempotency(record.idempotency))

    lifecycle.change(redis, job_id, step)
    if found:
        lifecycle.announce_end(redis, job_id)
    return found


def _as_bytes(reply: bytes | str | None) -> bytes | None:
    return reply.encode() if isinstance(reply, str) else reply
