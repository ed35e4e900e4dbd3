"""`sdastar serve`: start Valkey, the API and the workers, restart any that dies, stop them all."""

import contextlib
import ipaddress
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from sdastar import InvalidInput
from sdastar.app.settings import Settings
from sdastar.cores import cores
from sdastar.worker import embedded, processes, recovery
from sdastar.worker.connection import connect, errors_logged
from sdastar.worker.settings import refusal

Process = subprocess.Popen[bytes]

_TICK_SECONDS = 0.1
_RESTART_SECONDS = 1
_STOP_SECONDS = 8

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Run until SIGINT, SIGTERM or SIGHUP."""
    stopping = _catch_signals()
    with contextlib.ExitStack() as stack:
        children: list[_Child] = []
        url = settings.redis_url
        valkey = None if url else stack.enter_context(embedded.in_folder(settings.data_dir))
        listener = stack.enter_context(_listen(settings.host, settings.port))
        if valkey:
            url = valkey.url
            children.append(_start_valkey(valkey, stopping))
            stack.callback(_stop, children)
            with errors_logged():  # the last run's workers must not make this one look ready
                recovery.presume_workers_dead(connect(url))
        assert url is not None
        clients = _clients(settings, url, listener)
        stack.callback(_stop, clients)  # before Valkey, so that workers can hand back their jobs
        announce(listener.getsockname()[0], listener.getsockname()[1], settings.all_keys)
        _keep_alive(children + clients, stopping)


def serve_redis(data_dir: Path, host: str, port: int) -> None:
    """Run the embedded Valkey alone, on a port, until SIGINT, SIGTERM or SIGHUP."""
    stopping = _catch_signals()
    with embedded.in_folder(data_dir) as valkey:
        _listen(host, port).close()  # for a plain message if the port is taken
        valkey.open_port(host, port)
        children = [_start_valkey(valkey, stopping)]
        try:
            log.info("Redis is on %s port %d, with no password. Ctrl-C stops", host, port)
            _keep_alive(children, stopping)
        finally:
            _stop(children)


def _catch_signals() -> Callable[[], bool]:
    """Returns a test of whether a signal to stop has come."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda number, _: signals.append(number))
    return lambda: bool(signals)


class _Child:
    def __init__(self, name: str, start: Callable[[], Process], process: Process | None = None):
        self.process = process
        self._name = name
        self._start = start
        self._not_before = 0.0

    def keep_alive(self) -> None:
        if self.process and (code := self.process.poll()) is not None:
            log.error("%s ended; starting it again", self._name, extra={"exit_code": code})
            self.process = None
        if not self.process and time.monotonic() >= self._not_before:
            self._not_before = time.monotonic() + _RESTART_SECONDS
            try:
                self.process = self._start()
            except (InvalidInput, OSError) as error:
                log.error("%s does not start", self._name, extra={"reason": str(error)})


def _start_valkey(valkey: embedded.Valkey, stopping: Callable[[], bool]) -> _Child:
    log.info("Keeping jobs in %s, with %s", valkey.folder, valkey.program)
    start = partial(valkey.start, stopping)
    return _Child("Valkey", start, start())


def _keep_alive(children: list[_Child], stopping: Callable[[], bool]) -> None:
    while not stopping():
        for child in children:
            child.keep_alive()
        time.sleep(_TICK_SECONDS)
    log.info("Stopping")


def _clients(settings: Settings, redis_url: str, listener: socket.socket) -> list[_Child]:
    threads = settings.threads or (2 if cores() >= 2 * settings.workers else 1)
    env = {
        "OPENBLAS_NUM_THREADS": "1",
        **os.environ,
        "PYTHONSAFEPATH": "1",  # or the user's own modules could shadow ours
        "SDASTAR_REDIS_URL": redis_url,  # not an argument, which any user could read
        "SDASTAR_THREADS": str(threads),
    }
    command = [sys.executable, "-m", "sdastar.app.child", str(os.getpid())]
    fd = listener.fileno()
    api = partial(processes.spawn, [*command, "api", str(fd)], env=env, pass_fds=[fd])
    worker = partial(processes.spawn, [*command, "worker"], env=env)
    return [_Child("The API", api), *(_Child("A worker", worker) for _ in range(settings.workers))]


def _stop(children: list[_Child]) -> None:
    running = [child.process for child in children if child.process]
    for process in running:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)  # it, if it hangs, and any child that it left
        process.wait()


def _listen(host: str, port: int) -> socket.socket:
    """The socket stays open while the API restarts, so callers wait and are not turned away."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).split(" (")[0]
        detail = f"Cannot listen on {host} port {port}: {reason}. Choose another --host or --port."
        raise refusal(detail) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def announce(host: str, port: int, keys: Collection[str]) -> None:
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    log.info("Listening on %s (the planner's page; API docs at /docs). Ctrl-C stops", url)
    if not keys and not ipaddress.ip_address(host).is_loopback:
        log.warning(
            "NO API KEYS: anyone who can reach %s can read, post and delete jobs. "
            "Set SDASTAR_API_KEYS",
            url,
        )
