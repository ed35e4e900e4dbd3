"""A fault that only a whole, well-formed problem shows: more work than a calendar can hold."""

import math
from collections.abc import Iterator

from sdastar.schema import durations, hours
from sdastar.schema.assignment import Assignment
from sdastar.schema.base import Flaw
from sdastar.schema.limits import Limits
from sdastar.schema.moments import SECONDS
from sdastar.schema.products import ProductOnMachine, Terms


def flaws(assigned: Assignment, limits: Limits) -> Iterator[Flaw]:
    problem, clock = assigned.problem, assigned.clock
    crews = {crew.id: crew.calendar for crew in problem.crews}
    calendars = [*crews.values(), *(machine.calendar for machine in problem.machines)]
    if not any(calendar and calendar.shifts for calendar in calendars):
        return
    work, last_release = _shares(assigned)
    for number, machine in enumerate(problem.machines):
        given = [each for each in (machine.calendar, crews.get(machine.run_crew or "")) if each]
        if not any(each.shifts for each in given):
            continue
        total = work[number]
        if breakdowns := machine.breakdowns:
            total *= 1 + _mean(breakdowns.repair_time) / breakdowns.mean_time_between
        total += _mean(machine.busy_for)
        span = hours.Spans(given, clock).end_of(last_release[number], total)
        if (days := span * clock.unit / SECONDS["days"]) > limits.max_calendar_days:
            yield Flaw(
                ("machines", number, "calendar" if machine.calendar else "run_crew"),
                "too_large",
                f"On these shifts the plan may span {days:,.0f} days; the limit is "
                f"{limits.max_calendar_days:,}. Check the time unit, releases and closures.",
            )


def _shares(assigned: Assignment) -> tuple[list[float], list[float]]:
    """Each machine's work if every operation is shared evenly, and its last release."""
    problem = assigned.problem
    distinct = {id(entry.terms): entry.terms for entry in assigned.entries}
    times = {key: _times(terms) for key, terms in distinct.items()}
    # Operations with the same machines are added up first: there may be 25,000 of them on 100.
    totals: dict[frozenset[int], tuple[float, float]] = {}
    for number, routing in enumerate(assigned.routings):
        order, need = problem.orders[number], assigned.needs[number]
        product = assigned.products[order.product]
        if batch := product.batch_size:
            need = math.ceil(need / batch * (1 - 1e-9)) * batch
        units = max(need, order.start_quantity or 0) / (
            product.yield_.mean if product.yield_ else 1
        )
        ready = assigned.clock.number(order.release or 0.0) + _mean(order.release_delay)
        for operation in routing:
            entry, machines = assigned.entries[operation], assigned.allowed[operation]
            per_unit, per_run = times[id(entry.terms)]
            work, release = totals.get(machines, (0.0, 0.0))
            totals[machines] = work + per_unit * units + per_run, max(release, ready)
            ready += per_unit * units + per_run + (_mean(entry.step.delay) if entry.step else 0.0)
    shares, releases = [0.0] * len(problem.machines), [0.0] * len(problem.machines)
    for machines, (work, release) in totals.items():
        for number in machines:
            shares[number] += work / len(machines)
            releases[number] = max(releases[number], release)
    return shares, releases


def _times(terms: Terms) -> tuple[float, float]:
    """The time for a unit and for a run, on the fastest machine."""
    entries = [each for each in terms.machines or () if isinstance(each, ProductOnMachine)]
    own = [_mean(entry.run_time) for entry in entries if entry.run_time is not None]
    if not own or len(own) < len(terms.machines or ()):
        own.append(_mean(terms.run_time or 0))
    return min(own), _mean(terms.fixed_time)


def _mean(duration: durations.Duration) -> float:
    """The duration's mean. For a normal time, it is the mean before any tail is cut off."""
    match duration:
        case int() | float():
            return duration
        case durations.Uniform():
            return (duration.min + duration.max) / 2
        case durations.Triangular():
            return (duration.min + duration.mode + duration.max) / 3
        case durations.Empirical(values=values):
            weights = duration.weights or [1.0] * len(values)
            return sum(v * w for v, w in zip(values, weights, strict=True)) / sum(weights)
    return duration.mean
