"""Fills the kernel cache from several processes, as Numba compiles on one core at a time."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sdastar.kernels import cache

# The child ends when its input closes, so that it never outlives its parent. It gives way to
# other work, and it is too short-lived for collecting its garbage to pay.
_CHILD = """
import gc, os, pkgutil, sys, threading
gc.disable()
if hasattr(os, "nice"): os.nice(5)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
pkgutil.resolve_name(sys.argv[1])()
os._exit(0)
"""


def compile_in_parallel(warm_ups: Sequence[Callable[[], None]]) -> None:
    """Run each function in a process of its own, or wait for another process that does so.

    Failures are passed over: the caller compiles what is then missing, and sees any error itself.
    """
    folder = cache.writable_folder()
    if not folder or not sys.executable or getattr(sys, "frozen", False):
        return
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    quiet = subprocess.DEVNULL
    with contextlib.suppress(OSError), _turn(folder) as first, contextlib.ExitStack() as stack:
        children = []
        for warm_up in warm_ups if first else ():
            name = f"{warm_up.__module__}:{warm_up.__name__}"
            command = [sys.executable, "-P", "-c", _CHILD, name]
            child = subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stderr=quiet)
            children.append(stack.enter_context(child))
        for child in children:
            child.wait()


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
