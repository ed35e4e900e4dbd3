"""How a job goes from queued to ended. Each step is one transaction, guarded by the attempt."""

import contextlib
import json
import logging
from collections.abc import Callable, Set
from typing import TypeVar

from redis import Redis, RedisError
from redis.client import Pipeline

from sdastar.worker import attempts, keys, statistics
from sdastar.worker.connection import atomically, now
from sdastar.worker.job import FORMAT, JobError, Outcome, PlanSummary, Record, Status

T = TypeVar("T")

LEASE_SECONDS = 10
MOST_CRASHES = 3

_CRASHED = JobError(
    code="worker_crashed",
    message=f"Its worker died {MOST_CRASHES} times while running this job. The usual cause is too "
    "little memory: lower SDASTAR_MEMORY_LIMIT, or run fewer workers on the machine.",
)

log = logging.getLogger(__name__)


def change(redis: Redis, job_id: str, step: Callable[[Pipeline, Record], T]) -> T | None:
    """Run `step` on the job's record atomically; None if there is no such job."""
    ended = False

    def on_record(pipe: Pipeline) -> T | None:
        nonlocal ended
        if not (record := Record.load(pipe, job_id)):
            return None
        was_open = not record.ended
        outcome = step(pipe, record)
        ended = was_open and record.ended
        return outcome

    outcome = atomically(redis, [keys.job(job_id)], on_record)
    if ended:
        announce_end(redis, job_id)
    return outcome


def announce_end(redis: Redis, job_id: str) -> None:
    """Wake the calls that wait for this job. They also poll, as Redis may forbid channels."""
    with contextlib.suppress(RedisError):
        redis.publish(keys.ENDINGS, job_id)


def move(pipe: Pipeline, record: Record, status: Status) -> None:
    before = record.lists()
    record.status = status
    save_and_list(pipe, record, before)


def save_and_list(pipe: Pipeline, record: Record, before: Set[str] = frozenset()) -> None:
    """Save the record, and move it from the lists that held it `before` to those that do now."""
    for key in before - record.lists():
        pipe.zrem(key, record.id)
    for key in record.lists() - before:
        pipe.zadd(key, {record.id: record.serial})
    record.save(pipe)


def save_succeeded(pipe: Pipeline, record: Record, result: bytes) -> None:
    """Save a new job that comes with its result."""
    record.status = "succeeded"
    record.started_at = record.finished_at = record.created_at
    record.summary = PlanSummary.of(result, record.start)
    pipe.hset(keys.job(record.id), "result", result)
    pipe.zadd(keys.ENDED_JOBS, {record.id: record.finished_at})
    save_and_list(pipe, record)
    statistics.count(pipe, "succeeded")


def claim(redis: Redis, job_id: str, attempt: str) -> Record | None:
    """Begin the attempt, unless the job has ended or has gone to a newer one."""

    def step(pipe: Pipeline, record: Record) -> Record | None:
        if record.ended or record.attempt != attempt:
            return None
        if record.status == "queued":
            record.started_at = now(pipe)
            record.format = FORMAT  # that of the result to come
            pipe.multi()
            move(pipe, record, "running")
            renew_lease(pipe, attempt)
            statistics.observe(pipe, "wait", record.started_at - record.created_at)
        return record

    return change(redis, job_id, step)


def renew_lease(redis: Redis, attempt: str) -> None:
    redis.set(keys.lease(attempt), 1, ex=LEASE_SECONDS)


def report(redis: Redis, job_id: str, attempt: str, result: bytes) -> None:
    """Store the best result so far."""

    def step(pipe: Pipeline, record: Record) -> None:
        if record.is_run_by(attempt):
            pipe.multi()
            pipe.hset(keys.job(job_id), "result", result)

    change(redis, job_id, step)


def finish(redis: Redis, job_id: str, attempt: str, answer: bytes | JobError) -> bool:
    """End the job with a result or an error. False if it is no longer this attempt's to end."""

    def step(pipe: Pipeline, record: Record) -> bool:
        if not record.is_run_by(attempt):
            return False
        _end(pipe, record, answer)
        return True

    return bool(change(redis, job_id, step))


def requeue(redis: Redis, job_id: str, attempt: str, *, blame: bool) -> None:
    """Give an unfinished attempt's job to the next worker. With `blame`, count it as a crash."""

    def step(pipe: Pipeline, record: Record) -> Status | None:
        if record.ended or record.attempt != attempt:
            return None
        if record.stop_requested:
            end_with_best_so_far(redis, pipe, record)
            return record.status
        record.crashes += blame and record.status == "running"
        if record.crashes >= MOST_CRASHES:
            _end(pipe, record, _CRASHED)
            attempts.withdraw(redis, pipe, record)
            return record.status
        pipe.multi()
        pipe.hdel(keys.job(job_id), "result")
        attempts.withdraw(redis, pipe, record)
        record.started_at = None
        attempts.issue(redis, pipe, record, at_front=True)
        move(pipe, record, "queued")
        statistics.count(pipe, "requeued")
        return record.status

    if status := change(redis, job_id, step):
        log.warning("Job interrupted", extra={"job_id": job_id, "status": status})


def end_with_best_so_far(redis: Redis, pipe: Pipeline, record: Record) -> None:
    """End a job that was asked to stop and has no worker to do so."""
    best = None
    if stored := pipe.hget(keys.job(record.id), "result"):
        result = json.loads(stored)
        result["search"]["stopped_by"] = "request"
        best = json.dumps(result, separators=(",", ":")).encode()
    _end(pipe, record, best)
    attempts.withdraw(redis, pipe, record)


def _end(pipe: Pipeline, record: Record, answer: bytes | JobError | None) -> None:
    record.finished_at = now(pipe)
    pipe.multi()
    outcome: Outcome
    if isinstance(answer, bytes):
        outcome = "succeeded"
        record.summary = PlanSummary.of(answer, record.start)
        pipe.hset(keys.job(record.id), "result", answer)
    else:
        outcome = "failed" if answer else "cancelled"
        record.error = answer
        pipe.hdel(keys.job(record.id), "result")
    move(pipe, record, outcome)
    pipe.delete(keys.lease(record.attempt))
    pipe.zadd(keys.ENDED_JOBS, {record.id: record.finished_at})
    if record.callback_url:
        pipe.zadd(keys.CALLBACKS, {record.id: record.finished_at})
    statistics.count(pipe, outcome)
    if record.started_at:
        statistics.observe(pipe, "solve", record.finished_at - record.started_at)
