"""What the floor does and when it is closed, with every working time at its mean."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.instance import Instance
from sdastar.evaluation.figures import OperationFigures, PlanFigures
from sdastar.schema.lots import Lots
from sdastar.schema.moments import Clock
from sdastar.schema.result import Closed, Instant, Step, StepKind, WaitsFor


class _Span(NamedTuple):
    """`begin` and `end` are mean working times. `number` is that of its operation."""

    kind: StepKind
    order: int | None
    number: int | None
    begin: float
    end: float
    quantity: float | None = None
    waits_for: WaitsFor | None = None
    crew: str | None = None


def instant(clock: Clock, time: float) -> Instant:
    return Instant(time=time, at=clock.timestamp(time))


def steps(instance: Instance, figures: PlanFigures) -> Iterator[Step]:
    """Machine by machine, and then what needs no machine."""
    lots, (with_run, apart) = instance.lots(figures.score.plan), _shipments(instance, figures)

    def spans_of(operation: OperationFigures) -> Iterator[_Span]:
        yield from _spans(instance, operation)
        yield from filter(None, [with_run.get(operation.number)])

    for machine, found in zip(instance.machines, figures.machines, strict=True):
        busy = machine.busy.mean
        spans = [_Span("busy", None, None, 0.0, busy)] if busy else []
        spans += [span for each in found.operations for span in spans_of(each)]
        yield from _on_calendar(instance, lots, machine.id, found.calendar, spans)
    away = [span for each in figures.operations if each.machine is None for span in spans_of(each)]
    away = sorted([*away, *apart], key=lambda span: span.begin)
    yield from _on_calendar(instance, lots, None, ALWAYS_OPEN, away)


def closed(instance: Instance, figures: PlanFigures, until: float) -> Iterator[Closed]:
    for machine, found in zip(instance.machines, figures.machines, strict=True):
        calendar = found.calendar
        if calendar.end_of(calendar.horizon) < until:  # another machine works far longer
            calendar = machine.calendars.covering(0.0, until)
        for start, end in closures(instance.clock, calendar, until):
            yield Closed(machine=machine.id, start=start, end=end)


def closures(clock: Clock, calendar: Calendar, until: float) -> Iterator[tuple[Instant, Instant]]:
    begins = calendar.begins[: calendar.begins.searchsorted(until)]
    for begin, end in zip(begins.tolist(), calendar.ends.tolist(), strict=False):
        yield instant(clock, begin), instant(clock, end)


def _spans(instance: Instance, figures: OperationFigures) -> Iterator[_Span]:
    step, (free, set_up, start, end) = figures.step, figures.times
    there, begun, ready = figures.waits or (free, free, start)
    machine = None if figures.machine is None else instance.problem.machines[figures.machine]
    setters, operators = (machine.setup_crew, machine.run_crew) if machine else (None, None)
    own = step.order, figures.number

    def wait(what: WaitsFor, begin: float, end: float, crew: str | None = None) -> list[_Span]:
        is_noticed = end - begin > 1e-7 * max(begin, 1)
        return [_Span("wait", *own, begin, end, None, what, crew)] if is_noticed else []

    yield from wait("tool", free, there) + wait("setter", there, begun, setters)
    if step.setup:
        yield _Span("setup", *own, begun, set_up, crew=setters if step.setup.mean else None)
    yield from wait("parts", set_up, ready) + wait("operator", ready, start, operators)
    if step.run:
        yield _Span("make", *own, start, end, step.made, crew=operators)


def _shipments(instance: Instance, figures: PlanFigures) -> tuple[dict[int, _Span], list[_Span]]:
    """Those at the end of a run, by its operation; and those after a delay or after no work."""
    last: dict[int, tuple[float, OperationFigures]] = {}
    for each in figures.operations:
        order, unsplit = each.step.order, each.number % len(instance.operations)
        if unsplit == instance.orders[order].operations[-1]:
            on = ALWAYS_OPEN if each.machine is None else figures.machines[each.machine].calendar
            done = on.end_of(each.times.end) + instance.operations[unsplit].delay.mean
            last[order] = max(last.get(order, (done, each)), (done, each), key=lambda it: it[0])
    with_run, apart = {}, []
    for order in (each.number for each in figures.orders):
        done, final = last.get(order, (0.0, None))
        span = _Span("ship", order, None, done, done, instance.problem.orders[order].quantity)
        if not final or instance.operation(final.number).delay.mean:
            apart.append(span)
        else:
            end = 0.0 if final.step.at_once else final.times.end
            with_run[final.number] = span._replace(begin=end, end=end)
    return with_run, apart


def _on_calendar(
    instance: Instance, lots: Lots, machine: str | None, calendar: Calendar, spans: list[_Span]
) -> Iterator[Step]:
    ends = calendar.ending(np.array([span.end for span in spans]))
    begins = np.minimum(calendar.beginning(np.array([span.begin for span in spans])), ends)
    for span, begin, end in zip(spans, begins.tolist(), ends.tolist(), strict=True):
        order = None if span.order is None else instance.problem.orders[span.order]
        operation = None if span.number is None else instance.operation(span.number)
        tool = operation.moving_tool if operation else None
        yield Step(
            kind=span.kind,
            machine=machine,
            product=order and order.product,
            order=order and order.id,
            operation=operation.name if operation else None,
            lot=None if span.number is None else lots.label(span.number),
            waits_for=span.waits_for,
            crew=span.crew,
            tool=None if tool is None else instance.tools[tool].id,
            quantity=span.quantity,
            start=instant(instance.clock, begin),
            end=instant(instance.clock, end),
        )
