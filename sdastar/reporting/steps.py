"""What the floor does and when it is closed, with every working time at its mean."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.instance import Instance
from sdastar.evaluation.figures import OperationFigures, PlanFigures
from sdastar.schema.moments import Clock
from sdastar.schema.result import Closed, Instant, Step, StepKind


class _Span(NamedTuple):
    """`begin` and `end` are mean working times."""

    kind: StepKind
    order: int | None
    operation: str | None
    quantity: float | None
    begin: float
    end: float


def instant(clock: Clock, time: float) -> Instant:
    return Instant(time=time, at=clock.timestamp(time))


def steps(instance: Instance, figures: PlanFigures) -> Iterator[Step]:
    """Machine by machine, and then what needs no machine."""
    for machine, found in zip(instance.machines, figures.machines, strict=True):
        busy = machine.busy.mean
        spans = [_Span("busy", None, None, None, 0.0, busy)] if busy else []
        spans += [span for each in found.operations for span in _spans(instance, each)]
        yield from _on_calendar(instance, machine.id, found.calendar, spans)
    away = sorted(_away_from_machines(instance, figures), key=lambda span: span.begin)
    yield from _on_calendar(instance, None, ALWAYS_OPEN, away)


def closed(instance: Instance, figures: PlanFigures, until: float) -> Iterator[Closed]:
    clock = instance.clock
    for machine, found in zip(instance.machines, figures.machines, strict=True):
        calendar = found.calendar
        if calendar.end_of(calendar.horizon) < until:  # another machine works far longer
            calendar = machine.calendars.covering(0.0, until)
        begins = calendar.begins[: calendar.begins.searchsorted(until)]
        for begin, end in zip(begins.tolist(), calendar.ends.tolist(), strict=False):
            yield Closed(machine=machine.id, start=instant(clock, begin), end=instant(clock, end))


def _spans(instance: Instance, figures: OperationFigures) -> Iterator[_Span]:
    step, (free, set_up, start, end) = figures.step, figures.times
    order, name = step.order, instance.operations[figures.number].name
    if step.setup:
        yield _Span("setup", order, name, None, free, set_up)
    if start - set_up > 1e-7 * max(set_up, 1):
        yield _Span("wait", order, name, None, set_up, start)
    if step.run:
        yield _Span("make", order, name, step.made, start, end)
    if _ships_at_its_end(instance, figures):
        yield _shipping(instance, order, 0.0 if step.at_once else end)


def _ships_at_its_end(instance: Instance, figures: OperationFigures) -> bool:
    operation = instance.operations[figures.number]
    is_last = figures.number == instance.orders[operation.order].operations[-1]
    return is_last and not operation.delay.mean


def _away_from_machines(instance: Instance, figures: PlanFigures) -> Iterator[_Span]:
    """Outside work, and the shipping of orders that do not ship from a machine."""
    last = {each.step.order: each for each in figures.operations}
    for operation in figures.operations:
        if operation.machine is None:
            yield from _spans(instance, operation)
    for order in figures.orders:
        if not (final := last.get(order.number)):
            yield _shipping(instance, order.number, 0.0)
        elif not _ships_at_its_end(instance, final):
            on = ALWAYS_OPEN if final.machine is None else figures.machines[final.machine].calendar
            delay = instance.operations[final.number].delay.mean
            yield _shipping(instance, order.number, on.end_of(final.times.end) + delay)


def _shipping(instance: Instance, order: int, time: float) -> _Span:
    return _Span("ship", order, None, instance.problem.orders[order].quantity, time, time)


def _on_calendar(
    instance: Instance, machine: str | None, calendar: Calendar, spans: list[_Span]
) -> Iterator[Step]:
    ends = calendar.ending(np.array([span.end for span in spans]))
    begins = np.minimum(calendar.beginning(np.array([span.begin for span in spans])), ends)
    for span, begin, end in zip(spans, begins.tolist(), ends.tolist(), strict=True):
        order = None if span.order is None else instance.problem.orders[span.order]
        yield Step(
            kind=span.kind,
            machine=machine,
            product=order and order.product,
            order=order and order.id,
            operation=span.operation,
            quantity=span.quantity,
            start=instant(instance.clock, begin),
            end=instant(instance.clock, end),
        )
