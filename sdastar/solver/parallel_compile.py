"""Fills the kernel cache from several processes, as Numba compiles on one core at a time."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sdastar.cores import cores
from sdastar.kernels import cache

# The child runs each function that its input names, and answers with an empty line. It ends when
# its input closes, so that it never outlives its parent. It gives way to other work, and it is too
# short-lived for collecting its garbage to pay.
_CHILD = """
import gc, os, pkgutil, queue, sys, threading
gc.disable()
if hasattr(os, "nice"): os.nice(5)
names = queue.SimpleQueue()
threading.Thread(target=lambda: ([*map(names.put, sys.stdin)], os._exit(0)), daemon=True).start()
while True:
    pkgutil.resolve_name(names.get().strip())()
    print(flush=True)
"""


def compile_in_parallel(warm_ups: Sequence[Callable[[], None]]) -> None:
    """Share the functions among one process a core, or wait for another process that does so.

    Failures are passed over: the caller compiles what is then missing, and sees any error itself.
    """
    folder = cache.writable_folder()
    if not folder or not sys.executable or getattr(sys, "frozen", False):
        return
    names = iter([f"{each.__module__}:{each.__name__}" for each in warm_ups])
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, "-P", "-c", _CHILD], subprocess.PIPE
    with contextlib.suppress(OSError), _turn(folder) as first, contextlib.ExitStack() as stack:
        feeders = []
        for _ in range(min(cores(), len(warm_ups)) if first else 0):
            child = subprocess.Popen(
                command, env=env, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, bufsize=0
            )
            stack.callback(child.wait)
            stack.callback(child.kill)
            feeders.append(threading.Thread(target=_feed, args=(child, names), daemon=True))
            feeders[-1].start()
        for feeder in feeders:
            feeder.join()


def _feed(child: subprocess.Popen[bytes], names: Iterator[str]) -> None:
    assert child.stdin and child.stdout
    with contextlib.suppress(OSError), child.stdin, child.stdout:
        for name in names:
            child.stdin.write(f"{name}\n".encode())
            if not child.stdout.readline():
                return


@contextlib.contextmanager
def _turn(folder: Path) -> Iterator[bool]:
    """Lock the folder. False if another process had it first."""
    if sys.platform == "win32":
        yield True
        return
    import fcntl

    with (folder / "compiling.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            first = True
        except BlockingIOError:
            fcntl.flock(lock, fcntl.LOCK_EX)
            first = False
        yield first
