"""What one machine does and when it is closed, with every working time at its mean."""

from collections.abc import Iterator

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation
from sdastar.evaluation.analytic.figures import Figures
from sdastar.schema.moments import Clock
from sdastar.schema.result import Closed, Instant, Step, StepKind

# Kind, operation, quantity, and mean working times of beginning and end.
Span = tuple[StepKind, ScheduledOperation | None, float | None, float, float]


def instant(clock: Clock, time: float) -> Instant:
    return Instant(time=time, at=clock.timestamp(time))


def steps(machine: Machine, figures: Figures) -> Iterator[Step]:
    spans, calendar, clock = list(_spans(machine, figures)), figures.calendar, machine.plant.clock
    ends = calendar.ending(np.array([span[4] for span in spans]))
    begins = np.minimum(calendar.beginning(np.array([span[3] for span in spans])), ends)
    for (kind, operation, quantity, *_), begin, end in zip(
        spans, begins.tolist(), ends.tolist(), strict=True
    ):
        order = operation and machine.plant.problem.orders[operation.order]
        yield Step(
            kind=kind,
            machine=machine.id,
            product=order and order.product,
            order=order and order.id,
            quantity=quantity,
            start=instant(clock, begin),
            end=instant(clock, end),
        )


def closed(machine: Machine, figures: Figures, until: float) -> Iterator[Closed]:
    calendar, clock = figures.calendar, machine.plant.clock
    if calendar.end_of(calendar.horizon) < until:  # another machine works far longer
        calendar = machine.calendars.covering(0.0, until)
    count = int(calendar.begins.searchsorted(until))
    for begin, end in zip(calendar.begins[:count].tolist(), calendar.ends.tolist(), strict=False):
        yield Closed(machine=machine.id, start=instant(clock, begin), end=instant(clock, end))


def _spans(machine: Machine, figures: Figures) -> Iterator[Span]:
    now = machine.busy.mean
    if now:
        yield "busy", None, None, 0.0, now
    for step, wait in zip(figures.operations, figures.waits, strict=True):
        if step.setup:
            yield "setup", step, None, now, (now := now + step.setup.mean)
        if wait > 1e-7 * max(now, 1):
            yield "wait", step, None, now, (now := now + wait)
        if step.run:
            yield "make", step, step.made, now, (now := now + step.run.mean)
        ships = 0.0 if step.at_once else now
        yield "ship", step, machine.plant.problem.orders[step.order].quantity, ships, ships
