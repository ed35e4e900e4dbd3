"""A process that has the library loaded, and forks a copy of itself for each call.

`multiprocessing` has one too, but reaches it through a socket in the temp folder, which systems
clean under a running service. This one needs no file.
"""

import asyncio
import contextlib
import importlib
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import Executor
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn


class ChildDied(Exception):
    def __init__(self, exit_code: int | None) -> None:
        super().__init__(f"exit code {exit_code}")
        self.exit_code = exit_code


class ForkServer:
    """Starts at once, and again whenever it is found dead. It ends with this process."""

    def __init__(self, preload: str) -> None:
        self._preload = preload
        self._start()

    def _start(self) -> None:
        self._requests, theirs = socket.socketpair()
        self._requests.setblocking(False)
        with theirs:
            command = [sys.executable, "-P", "-m", __name__, self._preload]
            self._process = subprocess.Popen(command, stdin=theirs.fileno())

    async def call(self, function: Any, threads: Executor | None = None) -> Any:
        """What `function()` returns in a new process. Both must be fit for pickling.

        Cancelling this kills that process.
        """
        if self._process.poll() is not None:
            self._requests.close()
            self._start()
        loop = asyncio.get_running_loop()
        ours, theirs = Pipe()
        # The server sends the exit code over this, and kills the process once we close our end.
        control, their_control = socket.socketpair()
        with control:
            with theirs, their_control:
                socket.send_fds(self._requests, [b"."], [theirs.fileno(), their_control.fileno()])
            with contextlib.suppress(EOFError, OSError):
                return await loop.run_in_executor(threads, _ask, ours, function)
            control.setblocking(False)
            exit_code = await loop.sock_recv(control, 16)
            raise ChildDied(int(exit_code) if exit_code else None)


def _ask(child: Connection, function: Any) -> Any:
    with child:
        child.send(function)
        return child.recv()


def _serve(requests: socket.socket) -> None:
    children: dict[socket.socket, int] = {}  # the process id for each call's control socket
    signals, signal_writer = socket.socketpair()
    signal_writer.setblocking(False)
    signal.set_wakeup_fd(signal_writer.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while True:
        ready = wait([requests, signals, *children])
        for control in children.keys() & ready:
            os.kill(children.pop(control), signal.SIGKILL)
            control.close()
        if signals in ready:
            signals.recv(4096)
            _report_exits(children)
        if requests in ready:
            _, descriptors, _, _ = socket.recv_fds(requests, 1, 2)
            if not descriptors:
                break
            caller: Connection = Connection(descriptors[0])
            control = socket.socket(fileno=descriptors[1])
            if not (pid := os.fork()):
                signal.set_wakeup_fd(-1)
                for inherited in (requests, control, *children):
                    inherited.close()
                _answer(caller)
            caller.close()
            children[control] = pid
    for pid in children.values():
        os.kill(pid, signal.SIGKILL)


def _report_exits(children: dict[socket.socket, int]) -> None:
    with contextlib.suppress(ChildProcessError):  # none is left
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            for control in [it for it, pid in children.items() if pid == ended[0]]:
                del children[control]
                with control, contextlib.suppress(ConnectionError):
                    control.send(b"%d" % os.waitstatus_to_exitcode(ended[1]))


def _answer(caller: Connection) -> NoReturn:
    try:
        caller.send(caller.recv()())
    except BaseException:
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    importlib.import_module(sys.argv[1])
    _serve(socket.socket(fileno=sys.stdin.fileno()))
