"""When a search must end, and when its result is due."""

import math
import threading
import time
from collections.abc import Callable

from sdastar.engines.tasks import Task
from sdastar.evaluation.timing import Late
from sdastar.schema.problem import Problem

# Seconds for scoring, which leave the rest of one second to write the result.
_AFTER_A_STOP = 0.45


class Budget:
    """The result is due a little before the promised 1.1 × limit + 0.5 s + 2 ms an order.

    With a work limit, `counted` is true, and `clock` and `limit` are in units of counted work.
    Otherwise they are in seconds.
    """

    def __init__(self, problem: Problem, should_stop: Callable[[], bool] | None) -> None:
        self._began, self._should_stop = time.monotonic(), should_stop
        options = problem.options
        self.counted, self.stoppable = options.work_limit is not None, should_stop is not None
        self.work, self.work_limit = 0.0, options.work_limit or math.inf
        self.limit = min(options.time_limit, self.work_limit)
        self.search_seconds = options.time_limit
        self._due = 1.08 * options.time_limit + 0.35 + 0.0015 * len(problem.orders)
        self.stopped, self._caller = False, threading.get_ident()

    @property
    def spent(self) -> float:
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        """Seconds until the result is due."""
        return self._due - self.spent

    def clock(self) -> float:
        return self.work if self.counted else self.spent

    def counting(self, task: Task) -> Task:
        for work in task:
            self.work += work
            yield work

    def leave_for_report(self, seconds: float) -> None:
        """All else must end so much sooner, but it keeps at least half the time that is left."""
        self._due -= min(seconds, self.left / 2)

    def keep_back(self, seconds: float) -> None:
        """Reserve time to score and write the result, but at most 80 % of the time left."""
        self.search_seconds = min(self.search_seconds, self._due - min(seconds, 0.8 * self.left))

    def within(self, share: float) -> Late:
        """A test of whether this share of the time that is left now has passed."""
        end = self.spent + share * self.left
        return lambda: self.overdue() or self.spent > end

    def out_of_time(self) -> bool:
        self._listen()
        return self.stopped or self.spent >= self.search_seconds

    def search_over(self) -> bool:
        return self.out_of_time() or self.work >= self.work_limit

    def overdue(self) -> bool:
        self._listen()
        return self.left <= 0

    def _listen(self) -> None:
        """`should_stop` is called only on the caller's own thread."""
        if self.stopped or not self._should_stop or threading.get_ident() != self._caller:
            return
        if self._should_stop():
            self.stopped = True
            self._due = min(self._due, self.spent + _AFTER_A_STOP)
