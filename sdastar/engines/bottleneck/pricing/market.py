"""The orders as buyers of hours, and the hours that each resource has in each period.

An order counts with its longest run only, at any time from its release on, and without a setup.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendars
from sdastar.distributions.normal import just_after
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.confidence import evidence_for, least_quantiles
from sdastar.engines.bottleneck.lots import Leg
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.bottleneck.pricing.buying import Buyers
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.costs import paid
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.evaluation.simulation.events import RUN

# From each of these chances to the next, a run counts as its quantile at the lower.
_LEVELS = np.array([0, 0.006, 0.015, *np.linspace(0.03, 0.97, 28), 0.99, 0.997])
# The periods reach so many times as far as the longest queue does on average.
_STRETCH = 1.3
# A run that just fits before a deadline must still do so after rounding.
_SHORTER = 1 - 1e-9
_WORK_AN_ORDER, _WORK_A_DRAW = 4e-4, 3e-8
# The batch of draws that no other stage uses.
_BATCH = 2**20


class Demand(NamedTuple):
    """An order's run, with lower limits on its quantiles. It can use `width` machines at once."""

    order: int
    leg: Leg
    machines: frozenset[int]
    width: int
    runs: Floats


class Resource(NamedTuple):
    """The demands with these `numbers` share it. Each of its `units` has its hours, less a time."""

    numbers: list[int]
    units: list[tuple[Calendars, float]]


class Market(NamedTuple):
    """`capacities` go by resource and period, without the last.

    `worths` has roughly what an hour of each resource is worth to its buyers.
    """

    orders: list[int]
    buyers: Buyers
    capacities: Floats
    worths: Floats


def market(
    alone: Alone, orders: Iterable[int], parameters: BottleneckParameters
) -> Working[Market | None]:
    """None if no two of these orders share anything."""
    demands = yield from _demands(alone, list(orders), parameters.price_draws)
    resources = [r for r in _resources(alone, demands, parameters.groups) if len(r.numbers) > 1]
    queues = [(*_queue(alone, demands, each), each) for each in resources]
    queues = heapq.nlargest(parameters.resources, queues, key=lambda each: each[0])
    if not (resources := [each for total, _, each in queues if total]):
        return None
    edges = _edges(alone, demands, _STRETCH * max(end for _, end, _ in queues), parameters.periods)
    capacities = [sum(_hours(hours, edges, busy) for hours, busy in r.units) for r in resources]
    worths = [_worth(alone, [demands[number] for number in r.numbers]) for r in resources]
    buyers = _buyers(alone, demands, resources, edges)
    yield _WORK_AN_ORDER * len(demands)
    return Market([each.order for each in demands], buyers, np.array(capacities), np.array(worths))


def _demands(alone: Alone, orders: list[int], count: int) -> Working[list[Demand]]:
    instance, demands = alone.instance, []
    draws = Draws(instance, BLOCK if instance.times_are_constant else count, Purpose.BOUND, _BATCH)
    evidence = evidence_for(len(orders) * len(_LEVELS))
    for order in orders:
        if legs := [leg for leg in alone.legs(order) if alone.splits.machines(leg.number)]:
            longest = max(legs, key=lambda leg: min(run.mean for run in alone.runs(leg).values()))
            demands.append(_demand(alone, longest, draws, evidence))
        yield len(legs) * _WORK_AN_ORDER + _WORK_A_DRAW * draws.count
    return demands


def _demand(alone: Alone, leg: Leg, draws: Draws, evidence: float) -> Demand:
    """If its lots need not add up, only the share of its busiest machine counts."""
    splits, operation = alone.splits, alone.instance.operations[leg.number]
    adds_up, machines = splits.adds_up(leg.number), alone.instance.machines
    units = splits.whole(leg) if adds_up else splits.shares(leg)
    runs = {
        (machines[m].run(operation.process, own), m if machines[m].drift else None)
        for m, own in units.items()
    }
    times = np.min([draws.run(leg.number, run, machine) for run, machine in runs], axis=0)
    is_random = any(run.variance or machine is not None for run, machine in runs)
    least = least_quantiles(times, _LEVELS, evidence) if is_random else times[0] + 0 * _LEVELS
    width = splits.width(leg.number) if adds_up else 1
    return Demand(operation.order, leg, frozenset(units), width, _SHORTER * least)


def _resources(alone: Alone, demands: Sequence[Demand], most: int) -> Iterable[Resource]:
    """Tools, crews of operators, and the commonest sets of machines that runs cannot leave."""
    instance, staffing = alone.instance, alone.instance.staffing
    by_tool, by_crew, by_machines = defaultdict(list), defaultdict(list), defaultdict(list)
    for number, (_, leg, machines, *_) in enumerate(demands):
        by_tool[instance.assigned.entries[leg.number].terms.tool].append(number)
        crews = {staffing[machine][RUN].crew for machine in machines}
        by_crew[crews.pop() if len(crews) == 1 else None].append(number)
        by_machines[machines].append(number)

    def pool(numbers: list[int], count: int) -> Resource:
        machines = frozenset().union(*(demands[number].machines for number in numbers))
        return Resource(numbers, [(alone.run_hours(machines), 0.0)] * min(count, len(machines)))

    yield from (pool(own, 1) for tool, own in by_tool.items() if tool is not None)
    yield from (
        pool(own, instance.problem.crews[n].count) for n, own in by_crew.items() if n is not None
    )
    common = heapq.nlargest(most, by_machines, key=lambda each: len(by_machines[each]) / len(each))
    for machines in dict.fromkeys([*common, frozenset().union(*by_machines)]):
        numbers = [n for within, own in by_machines.items() if within <= machines for n in own]
        yield Resource(numbers, [(alone.run_hours([m]), _busy(alone, m)) for m in sorted(machines)])


def _busy(alone: Alone, number: int) -> float:
    """The clock time until which a machine is sure to have other work."""
    machine = alone.instance.machines[number]
    return 0.0 if machine.busy.variance else machine.calendar.end_of(machine.busy.mean)


def _queue(alone: Alone, demands: Sequence[Demand], resource: Resource) -> tuple[float, float]:
    """Roughly, the clock time that its work takes, and when that ends."""
    rate = sum(hours.open_share for hours, _ in resource.units)
    orders, own = alone.instance.orders, (demands[number] for number in resource.numbers)
    total, end = 0.0, max(busy for _, busy in resource.units)
    for release, work in sorted((orders[each.order].release, each.runs.mean()) for each in own):
        total, end = total + work / rate, max(end, release) + work / rate
    return total, end


def _worth(alone: Alone, demands: Sequence[Demand]) -> float:
    curves, flow = (
        [alone.instance.orders[d.order].penalty for d in demands],
        alone.instance.time_prices.flow,
    )
    works = np.array([each.runs.mean() for each in demands])
    rates, jumps = [c.rate + flow for c in curves], sum(sum(c.amounts) for c in curves)
    return float((jumps + works @ rates) / works.sum())


def _edges(alone: Alone, demands: Sequence[Demand], horizon: float, periods: int) -> Floats:
    """Where each period begins: at equal distances, and where a penalty begins or jumps."""
    curves = (alone.instance.orders[each.order].penalty for each in demands)
    due = np.unique([just_after(t) for curve in curves for t in (curve.deadline, *curve.times)])
    due = due[(due > 0) & (due < horizon)]
    return np.union1d(np.linspace(0, horizon, periods), due[:: math.ceil(len(due) / periods) or 1])


def _hours(calendars: Calendars, edges: Floats, begin: float) -> Floats:
    """The open hours between each two edges, from `begin` on."""
    times = np.maximum(edges, begin)
    return np.diff(calendars.covering(0.0, times[-1]).working(times)).clip(0)


def _buyers(
    alone: Alone, demands: Sequence[Demand], resources: Sequence[Resource], edges: Floats
) -> Buyers:
    instance, flow, rows = alone.instance, alone.instance.time_prices.flow, []
    for number, _, machines, width, _ in demands:
        order, ends = instance.orders[number], np.append(edges[1:], math.inf)
        curve, begins = order.penalty, np.maximum(edges, order.release)
        hours = np.append(width * _hours(alone.run_hours(machines), edges, order.release), math.inf)
        penalties = paid(curve, np.nextafter(begins, math.inf)) + flow * begins
        slopes = curve.rate * ((curve.deadline <= begins) & (ends <= curve.until)) + flow
        rows.append((hours, penalties, slopes / width))
    own: list[list[int]] = [[] for _ in demands]
    for index, resource in enumerate(resources):
        for number in resource.numbers:
            own[number].append(index)
    hours, penalties, slopes = np.array(rows).transpose(1, 0, 2).copy()
    return Buyers(
        hours,
        penalties,
        slopes,
        np.array([each.runs for each in demands]),
        np.diff(_LEVELS, append=1.0),
        np.array([index for each in own for index in each], np.int64),
        np.cumsum([0, *map(len, own)]),
    )
