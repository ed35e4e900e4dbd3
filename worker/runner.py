"""The worker process: load the kernels once, then fork a work horse for each job."""

import contextlib
import gc
import logging
import os
import signal
import time
from collections.abc import Callable

from redis import Redis, RedisError
from redis.client import Pipeline
from rq import Queue, Worker
from rq.exceptions import StopRequested
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer

import sdastar
from sdastar.schema.zones import zone_names
from sdastar.worker import attempts, lifecycle, presence, processes, server_checks, stand_in, task
from sdastar.worker.connection import connect, errors_logged, log_error
from sdastar.worker.plants import dispatch, duties

# Searches give way to the API and to Redis when cores are short.
_NICENESS = 5

log = logging.getLogger(__name__)


def run(redis_url: str) -> None:
    """Take jobs until SIGINT or SIGTERM, however often Redis goes away."""
    _die_on_signals()
    rq_log = logging.getLogger("rq.worker")
    rq_log.setLevel(logging.ERROR)  # it names attempts; our own log names jobs
    rq_log.addFilter(_without_redis_traceback)
    with presence.preparing(connect(redis_url)):
        _warm_up(redis_url)
    log.info("Worker ready")
    while True:
        worker = None
        try:
            redis = connect(redis_url)
            server_checks.check(redis)
            worker = _Worker(redis)
            worker.work()
        except RedisError as error:
            log_error(error)
        except StopRequested:
            return
        _die_on_signals()
        if worker and worker.leaving:
            return
        time.sleep(1)


def _without_redis_traceback(record: logging.LogRecord) -> bool:
    """RQ logs an absent Redis as a bug that makes it quit. Here it is neither."""
    if record.exc_info and isinstance(record.exc_info[1], RedisError):
        log_error(record.exc_info[1])
        return False
    return True


def _die_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def _warm_up(redis_url: str) -> None:
    from sdastar.kernels.cache import on_first_miss  # slow, as it loads Numba

    def begin_compiling() -> None:
        log.info("Compiling the solver, as only a first start does. All but tiny jobs wait for it")
        compiling.enter_context(stand_in.running(redis_url))

    with contextlib.ExitStack() as compiling, on_first_miss(begin_compiling):
        sdastar.warm_up()
    zone_names()
    gc.freeze()  # or a horse's first collection would copy all of the parent's memory


class _Attempt(Job):
    @property
    def func(self) -> Callable[..., None]:
        """A job's task may be queued under whichever module's name an earlier version gave it."""
        return duties.run if self.func_name == dispatch.TASK else task.run


class _Worker(Worker):
    """RQ's forking worker, made to hand back an unfinished job and to ride out a Redis restart."""

    max_connection_wait_time = 1.0

    def __init__(self, redis: Redis) -> None:
        super().__init__(
            [attempts.queue(redis)],
            connection=redis,
            serializer=JSONSerializer,
            job_class=_Attempt,
            job_monitoring_interval=presence.BEAT_SECONDS,
            worker_ttl=presence.BEAT_SECONDS + 15,  # RQ waits on the queue 15 s less than this
        )
        self.leaving = False
        self._parent = os.getpid()

    def _set_ip_address(self, connection: Redis) -> None:
        self.ip_address = "unknown"  # RQ would ask with commands that a Redis may well forbid

    def bootstrap(self, *args: object, **kwargs: object) -> None:
        # Without RQ's log handlers, and its thread for remote commands, which a fork could trip on.
        self.register_birth()  # type: ignore[no-untyped-call]

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        if pipeline is not None:
            super().heartbeat(timeout, pipeline)
            return
        with self.connection.pipeline() as pipe:
            super().heartbeat(timeout, pipe)
            pipe.execute()
        presence.announce(self.connection, self.name)

    def maintain_heartbeats(self, job: Job, execution: Execution) -> None:
        if self.leaving:  # the signal came just before the fork
            self._end_horse()
        with errors_logged():
            super().maintain_heartbeats(job, execution)
            presence.announce(self.connection, self.name)

    def execute_job(self, job: Job, queue: Queue) -> None:
        try:
            super().execute_job(job, queue)
        finally:
            # Does nothing if the horse ended the job. If Redis is away, the sweeper steps in.
            with errors_logged():
                lifecycle.requeue(self.connection, job.args[0], job.id, blame=not self.leaving)

    def main_work_horse(self, job: Job, queue: Queue) -> None:
        processes.exit_with(self._parent)
        os.nice(_NICENESS)
        super().main_work_horse(job, queue)

    def handle_warm_shutdown_request(self) -> None:
        self.leaving = True
        self._end_horse()

    def teardown(self) -> None:
        self._end_horse()
        presence.leave(self.connection, self.name)
        super().teardown()  # type: ignore[no-untyped-call]

    def _end_horse(self) -> None:
        # Not RQ's kill_horse, which kills our own group if the horse has not yet left it.
        if self.horse_pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.horse_pid, signal.SIGKILL)
