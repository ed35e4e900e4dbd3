"""A search that can be watched and interrupted."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.status import Status
from rich.text import Text

import sdastar
from sdastar import Problem, Result
from sdastar.app.cli.plan import figure
from sdastar.app.cli.terminal import say
from sdastar.kernels.cache import on_first_miss

_COMPILING = "Compiling the solver. This happens once, and may take a minute or two."


def watched_solve(problem: Problem) -> Result:
    """Ctrl-C ends the search with the best so far."""
    status = Status("Starting", console=Console(stderr=True))
    with on_first_miss(lambda: say(_COMPILING, aside=True)):
        sdastar.warm_up()
        began = time.monotonic()

        def show(best: Result) -> None:
            line = (
                f"{time.monotonic() - began:.0f} s: penalty {figure(best.expected_penalty)}, cost "
                f"{figure(best.expected_cost)}, none below {figure(best.lower_bound or 0)}. "
                "Ctrl-C takes the best so far."
            )
            status.update(Text(line))

        with _interruption() as stop:
            if not sys.stderr.isatty():
                return sdastar.solve(problem, should_stop=stop.is_set)
            with status:
                return sdastar.solve(problem, on_progress=show, should_stop=stop.is_set)


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Set by the first Ctrl-C. A second one interrupts as usual."""
    stop = threading.Event()

    def ask_to_stop(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
