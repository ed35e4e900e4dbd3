"""Connections: how many there may be, and how long a caller may leave one unused."""

import asyncio
import contextlib
import logging
import resource
import socket
import time
from collections.abc import Callable, Collection
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

_OPEN_FILES = 10_240
_FILES_FOR_OTHER_USES = 200  # Redis, callbacks, the page, and the pipes to other processes
# What the kernel takes of an answer beyond what is on the wire. By default it takes megabytes, and
# a slow reader then shows no progress for minutes.
_UNSENT_BYTES = 128 * 1024
# When there are too many connections, one that has been silent for this long may be closed.
_SILENT_SECONDS = 0.25
_REPEAT_LOG_SECONDS = 10

log = logging.getLogger(__name__)


class Connection(H11Protocol):
    """Uvicorn's, closed once it has waited `stall_seconds` for a request or for the caller to read.

    A request's body is timed in `traffic`, which can still answer it.
    """

    def __init__(self, stall_seconds: float, **options: Any) -> None:
        super().__init__(**options)
        self.heard_at = time.monotonic()
        self._stall_seconds = stall_seconds
        self._timer: asyncio.TimerHandle | None = None

    @property
    def awaits_caller(self) -> bool:
        return self._is_held_up() or self.cycle.more_body

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        with contextlib.suppress(OSError, AttributeError):
            own = transport.get_extra_info("socket")
            own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
        self._restart_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._timer:
            self._timer.cancel()

    def data_received(self, data: bytes) -> None:
        self.heard_at = time.monotonic()  # the timer runs on, or a head could trickle for ever
        super().data_received(data)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._restart_timer()

    def on_response_complete(self) -> None:
        self._restart_timer(self.timeout_keep_alive)  # a client counts on it for its next request
        super().on_response_complete()

    def _is_held_up(self) -> bool:
        in_call = self.cycle and not self.cycle.response_complete
        return not in_call or self.flow.write_paused or self.transport.is_closing()

    def _restart_timer(self, at_least: float = 0) -> None:
        self.heard_at = time.monotonic()
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(max(self._stall_seconds, at_least), self._check)

    def _check(self) -> None:
        if self._is_held_up():
            self.transport.abort()  # `close` would wait until all is sent
        else:
            self._restart_timer()


class Acceptor:
    """Takes connections. At the limit, the one whose caller has been silent longest makes way.

    asyncio's own server has no limit, and logs a traceback for each connection that it cannot take.
    """

    def __init__(self, most: int, connections: Collection[Any]) -> None:
        self._most = most
        self._connections: Collection[Connection] = connections
        self._logged_at = float("-inf")

    async def run(self, listener: socket.socket, protocol: Callable[[], Connection]) -> None:
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        while True:
            try:
                client, _ = await loop.sock_accept(listener)
                while len(self._connections) >= self._limit():
                    await self._make_way()
                await loop.connect_accepted_socket(protocol, client)
            except ConnectionError:  # its caller has already left
                continue
            except OSError:  # no file can be opened
                await self._make_way()

    def _limit(self) -> int:
        files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        if files == resource.RLIM_INFINITY:
            return self._most
        return min(self._most, max(files - _FILES_FOR_OTHER_USES, files // 2))

    async def _make_way(self) -> None:
        now = time.monotonic()
        if now > self._logged_at + _REPEAT_LOG_SECONDS:
            self._logged_at = now
            count = {"connections": len(self._connections)}
            log.warning("There are too many connections, so silent ones are closed", extra=count)
        waiting = (it for it in self._connections if it.awaits_caller)
        silent = min(waiting, key=lambda it: it.heard_at, default=None)
        if silent and now > silent.heard_at + _SILENT_SECONDS:
            silent.transport.abort()
            await asyncio.sleep(0)  # lets it close
        else:
            await asyncio.sleep(_SILENT_SECONDS / 5)


def allow_many() -> None:
    """Some systems start a process with room for 256 files: fewer than calls may wait."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with contextlib.suppress(ValueError, OSError):
            most = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
