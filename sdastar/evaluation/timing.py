"""How a long computation learns that its time has run out."""

import time
from collections.abc import Callable, Generator
from typing import TypeVar

T = TypeVar("T")

# Says whether the computing time has run out. It has nothing to do with late orders.
Late = Callable[[], bool]


class OutOfTime(Exception):
    pass


def never() -> bool:
    return False


def after(seconds: float) -> Late:
    """A test of whether so many seconds have passed from now."""
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


def check(late: Late) -> None:
    if late():
        raise OutOfTime


def finish(task: Generator[float, None, T]) -> T:
    """Run a task to its end, and give what it returns."""
    while True:
        try:
            next(task)
        except StopIteration as end:
            value: T = end.value
            return value
