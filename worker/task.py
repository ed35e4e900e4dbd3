"""One attempt at a job. It runs in a work horse: a process forked for this job alone."""

import contextlib
import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import TypeVar

from redis import Redis
from redis.exceptions import OutOfMemoryError
from rq import get_current_job
from rq.timeouts import JobTimeoutException

import sdastar
from sdastar.reporting.verdict import RefutedBound
from sdastar.schema.limits import NO_LIMITS
from sdastar.worker import lifecycle, logs, server_checks, statistics, store
from sdastar.worker.connection import errors_logged
from sdastar.worker.job import JobError, Outcome, Record
from sdastar.worker.settings import WorkerSettings

T = TypeVar("T")

_POLL_SECONDS = 0.1
_RENEW_SECONDS = 1.0
# Redis syncs every write to disk, so a large plan is reported less often than a small one.
_PROGRESS_BYTES_A_SECOND = 1e6

_FAILURES = {
    JobTimeoutException: JobError(code="timed_out", message="It ran far past its time limit."),
    MemoryError: JobError(code="out_of_memory", message="The worker ran out of memory."),
}
_STORE_FULL = JobError(
    code="store_full",
    message="Redis has no room for the result. Delete old jobs, or raise its maxmemory.",
)
_BUG = JobError(
    code="internal_error", message="A fault in sdastar. The worker's log has it under the job's id."
)

log = logging.getLogger(__name__)


def run(job_id: str) -> None:
    attempt = get_current_job()
    assert attempt is not None
    make_attempt(attempt.connection, job_id, attempt.id)


def make_attempt(redis: Redis, job_id: str, attempt: str, time_limit: float | None = None) -> None:
    """A `time_limit` replaces the problem's own."""
    record = _patiently(lambda: lifecycle.claim(redis, job_id, attempt))
    problem = record and _patiently(lambda: store.field(redis, job_id, "problem"))
    if not record or not problem:
        return
    logs.request_id.set(record.request_id)
    log.info("Job started", extra={"job_id": job_id})
    reporter = _Reporter(redis, record)
    reporter.start()
    try:
        with _counting_refuted_bounds(redis, job_id):
            answer = _solve(problem, reporter, time_limit)
        status = _patiently(lambda: _finish(redis, record, answer))
    finally:
        reporter.done.set()
    if status:
        log.info("Job ended", extra={"job_id": job_id, "status": status})


@contextlib.contextmanager
def _counting_refuted_bounds(redis: Redis, job_id: str) -> Iterator[None]:
    """Count a search once, however many of its results have a bound that is refuted."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RefutedBound)
        yield
    for other in (it for it in caught if it.category is not RefutedBound):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    if any(it.category is RefutedBound for it in caught):
        log.error("A bound was refuted", extra={"job_id": job_id})
        _patiently(lambda: statistics.count(redis, "refuted_bounds"))


def _solve(problem: bytes, reporter: "_Reporter", time_limit: float | None) -> bytes | JobError:
    try:
        settings, read = WorkerSettings.load(), sdastar.read_problem(problem, NO_LIMITS)
        if time_limit:
            options = read.options.model_copy(update={"time_limit": time_limit})
            read = read.model_copy(update={"options": options})
        result = sdastar.solve(
            read,
            on_progress=reporter.offer,
            should_stop=reporter.stopping.is_set,
            memory_limit=settings.memory_limit,
            threads=settings.threads or 1,
        )
        return result.model_dump_json().encode()
    except Exception as error:
        log.exception("The solver failed", extra={"job_id": reporter.job_id})
        return next((said for kind, said in _FAILURES.items() if isinstance(error, kind)), _BUG)


def _finish(redis: Redis, record: Record, answer: bytes | JobError) -> Outcome | None:
    """Store the answer. None if the job is no longer this attempt's to end."""
    if isinstance(answer, bytes):
        with contextlib.suppress(OutOfMemoryError):
            if _fits(redis, answer):
                ended = lifecycle.finish(redis, record.id, record.attempt, answer)
                return "succeeded" if ended else None
        log.error(_STORE_FULL.message, extra={"job_id": record.id})
        answer = _STORE_FULL
    return "failed" if lifecycle.finish(redis, record.id, record.attempt, answer) else None


def _fits(redis: Redis, result: bytes) -> bool:
    return server_checks.has_room(redis, len(result), server_checks.SHARE_FOR_RESULTS)


def _patiently(call: Callable[[], T]) -> T:
    """Wait out an absent Redis, so that no finished search is thrown away."""
    while True:
        with errors_logged():
            return call()
        time.sleep(0.5)


class _Reporter(threading.Thread):
    """All talk with Redis during the search, on a thread, so that the search never waits."""

    def __init__(self, redis: Redis, record: Record) -> None:
        super().__init__(daemon=True)
        self.job_id = record.id
        self.stopping = threading.Event()
        self.done = threading.Event()
        self._redis = redis
        self._ticket = record.attempt
        self._best: sdastar.Result | None = None
        self._reported: sdastar.Result | None = None
        self._report_at = self._renew_at = 0.0

    def offer(self, best: sdastar.Result) -> None:
        self._best = best

    def run(self) -> None:
        while not self.done.wait(_POLL_SECONDS):
            with errors_logged():
                self._exchange()

    def _exchange(self) -> None:
        record = Record.load(self._redis, self.job_id)
        if not record or not record.is_run_by(self._ticket):
            self.stopping.set()
            return
        if record.stop_requested:
            self.stopping.set()
        moment = time.monotonic()
        if moment >= self._renew_at:
            lifecycle.renew_lease(self._redis, self._ticket)
            self._renew_at = moment + _RENEW_SECONDS
        best = self._best
        if best and best is not self._reported and moment >= self._report_at:
            result = best.model_dump_json().encode()
            if _fits(self._redis, result):
                lifecycle.report(self._redis, self.job_id, self._ticket, result)
            self._reported = best
            self._report_at = moment + len(result) / _PROGRESS_BYTES_A_SECOND
