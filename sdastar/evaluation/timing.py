"""How a long computation learns that its time has run out."""

import time
from collections.abc import Callable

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
