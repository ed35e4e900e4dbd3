"""A limit on making orders early: the option `days_early`."""

import bisect
from datetime import timedelta

from sdastar.history.records import grouped
from sdastar.schema import hours
from sdastar.schema.machine import Calendar
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.tables.job import Job
from sdastar.tables.sense import Run, machine_names, mean_runs

_FURTHEST = timedelta(days=730)  # a later deadline is an ERP system's way to write "none"


def late_releases(problem: Problem, days: float, job: Job) -> dict[str, str]:
    """By order id, the release from which it ends `days` before its deadline if nothing waits.

    Work that has begun is not held back, nor is an order for which another waits.
    """
    clock = job.clock
    furthest = _FURTHEST.total_seconds() / job.unit
    calendars = (machine.calendar or Calendar() for machine in problem.machines)
    spans = (hours.closed_hours(calendar, clock, furthest) for calendar in calendars)
    closed = dict(zip(machine_names(problem), spans, strict=True))
    fixed = {name for machine in problem.machines for name in machine.fixed}
    needed = {name for order in problem.orders for name in order.after}
    releases = {}
    for name, runs in grouped(mean_runs(problem), lambda run: run.order.id).items():
        order = runs[0].order
        if order.deadline is None or name in needed or _has_begun(order, runs[0], fixed):
            continue
        moment = (due := clock.number(order.deadline, day_end=True)) - days * 86_400 / job.unit
        for run in reversed(runs):
            moment -= run.delay_hours * 3600 / job.unit
            gaps = closed[run.machines[0]] if run.machines else []
            moment = _begin(moment, run.hours * 3600 / job.unit, gaps)
        is_later = due < furthest and moment > max(clock.number(order.release or 0), 0)
        if is_later and (stamp := clock.timestamp(moment)):
            releases[name] = stamp.replace(tzinfo=None).isoformat(timespec="minutes")
    message = f"to end no more than about {days:g} days before their deadlines"
    job.warn("releases", f"{len(releases):,} of the orders are held back, {message}.")
    return releases


def _has_begun(order: Order, first: Run, fixed: set[str]) -> bool:
    is_fixed = not fixed.isdisjoint((order.id, f"{order.id}/{first.operation}"))
    return is_fixed or bool(order.completed or order.progress)


def _begin(end: float, work: float, closed: list[hours.Span]) -> float:
    """The last moment from which so much work is done by `end`."""
    for at in reversed(range(bisect.bisect_left(closed, (end,)))):
        closes, opens = closed[at]
        if end - opens >= work:
            break
        work, end = work - max(end - opens, 0), closes
    return end - work
