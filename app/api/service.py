"""What the routes share, and the upkeep that runs beside them."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Annotated

from fastapi import Depends, Request

from sdastar import InvalidInput, Limits
from sdastar.app.api import subprocesses
from sdastar.app.api.errors import Refusal
from sdastar.app.api.fork_server import ChildDied, ForkServer
from sdastar.app.api.waiting import Waiting
from sdastar.app.settings import Settings
from sdastar.tables import TableLimits
from sdastar.worker import callbacks, connection, migration, recovery, server_checks
from sdastar.worker.plants import dispatch

Step = Callable[[], Awaitable[None]]

_THREADS = 40
_MIGRATION_SECONDS = 5  # what takes longer goes on while calls are answered
_RETRY_SECONDS = 5

log = logging.getLogger(__name__)


class Service:
    def __init__(self, settings: Settings, fork_server: ForkServer) -> None:
        self.settings = settings
        self.limits = settings.part(Limits)
        self.table_limits = settings.part(TableLimits)
        self.redis = connection.connect(settings.required_redis_url())
        self.waiting = Waiting(self.redis, settings.max_waiting)
        self._fork_server = fork_server
        # Two queues, so that slow evaluations never hold up a submission.
        self.submissions = subprocesses.CallQueue(settings, fork_server)
        self.calls = subprocesses.CallQueue(settings, fork_server)

    @cached_property
    def forecasts(self) -> subprocesses.CallQueue:
        """Begun with the first forecast, as its processes need the memory of the kernels."""
        return subprocesses.CallQueue(self.settings, ForkServer("sdastar.app.api.preload_kernels"))

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        settings = self.settings
        with contextlib.suppress(ChildDied, OSError):
            await self._fork_server.call(bool)  # waits until it has loaded, however long that takes
        with contextlib.suppress(Refusal):  # it is logged, and /readyz reports it
            await self.check_calls()
        # For calls to Redis. The default of a few threads is soon used up while Redis hangs.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
        migrating = asyncio.create_task(_once(self._migrate))
        self.waiting.open()
        sweeper = recovery.Sweeper(self.redis, settings.retention_days * 86_400)
        plants = dispatch.Dispatcher(self.redis, settings.max_queued, settings.max_store_size)
        upkeep = [
            _repeat(partial(asyncio.to_thread, plants.dispatch), dispatch.POLL_SECONDS),
            _once(self._log_warnings),
            _repeat(partial(asyncio.to_thread, sweeper.sweep), recovery.SWEEP_SECONDS),
        ]
        if settings.webhook_secret:
            sender = callbacks.Sender(self.redis, settings.webhook_secret, settings.webhook_hosts)
            upkeep.append(_repeat(sender.dispatch, callbacks.POLL_SECONDS))
        tasks = [migrating, *map(asyncio.create_task, upkeep)]
        await asyncio.wait([migrating], timeout=_MIGRATION_SECONDS)
        yield
        for task in tasks:
            task.cancel()

    async def check_calls(self) -> None:
        """Raise a `Refusal` if no process can be started for a call."""
        with contextlib.suppress(InvalidInput):  # from limits that nothing can meet
            await self.submissions.run(bool)

    async def _log_warnings(self) -> None:
        most = self.settings.max_store_size
        for warning in await asyncio.to_thread(server_checks.warnings, self.redis, most):
            log.warning(warning)
        await asyncio.to_thread(server_checks.check, self.redis)

    async def _migrate(self) -> None:
        job_ids, newest = await asyncio.to_thread(migration.pending, self.redis)
        for job_id in job_ids:
            await asyncio.to_thread(migration.migrate, self.redis, job_id)
        if job_ids:
            await asyncio.to_thread(migration.mark_done, self.redis, newest)


async def _once(step: Step) -> None:
    while not await _succeeds(step):
        await asyncio.sleep(_RETRY_SECONDS)


async def _repeat(step: Step, seconds: float) -> None:
    while True:
        await _succeeds(step)
        await asyncio.sleep(seconds)


async def _succeeds(step: Step) -> bool:
    try:
        with connection.errors_logged():
            await step()
            return True
    except Exception:
        log.exception("Upkeep failed")
    return False


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]
