"""Runs the parts of a search, each a generator that pauses often, on one thread or several."""

import sys
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from types import TracebackType
from typing import Self, TypeVar

from sdastar.evaluation.timing import finish as finish

T = TypeVar("T")

# After each call of a kernel, a thread waits so many seconds for one that runs Python. The usual
# 5 ms are longer than most calls.
_SWITCH_INTERVAL, _USUAL_SWITCH_INTERVAL = 3e-4, sys.getswitchinterval()

# Each value is the work done since the last: counted, not timed, with 1 for about a second.
Task = Iterator[float]
# A task that ends with a result.
Working = Generator[float, None, T]


def scaled(task: Working[T], factor: float) -> Working[T]:
    """For a task that reports shares of its whole work, which is `factor`."""
    while True:
        try:
            yield factor * next(task)
        except StopIteration as end:
            value: T = end.value
            return value


def drive(task: Task, over: Callable[[], bool]) -> bool:
    """Run the task until it ends, which returns True, or until `over` says so."""
    while not over():
        try:
            next(task)
        except StopIteration:
            return True
    return False


def until(task: Task, over: Callable[[], bool]) -> Task:
    for work in task:
        yield work
        if over():
            return


def batched(task: Task, least: float = 0.005) -> Task:
    """For a task that pauses far more often than it needs to."""
    total = 0.0
    for work in task:
        total += work
        if total >= least:
            yield total
            total = 0.0
    yield total


def in_turn(weights: Mapping[Task, float], clock: Callable[[], float]) -> Task:
    """Gives each task its weight's share of the clock, until all have ended. Weights may change."""
    spent = dict.fromkeys(weights, 0.0)
    while spent:
        task, began = min(spent, key=spent.__getitem__), clock()
        try:
            yield next(task)
        except StopIteration:
            del spent[task]
        else:
            spent[task] += (clock() - began + 1e-6) / weights[task]


class Background:
    """Runs tasks on threads of their own while the `with` block lasts."""

    def __init__(self, tasks: list[Task]) -> None:
        self._over = threading.Event()
        self._errors: list[BaseException] = []
        self._threads = [
            threading.Thread(target=self._run, args=(task,), daemon=True) for task in tasks
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            sys.setswitchinterval(_SWITCH_INTERVAL)
            thread.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._over.set()
        for thread in self._threads:
            thread.join()
            sys.setswitchinterval(_USUAL_SWITCH_INTERVAL)
        if self._errors and not error:
            raise self._errors[0]

    def _run(self, task: Task) -> None:
        try:
            drive(task, self._over.is_set)
        except BaseException as error:
            self._errors.append(error)
