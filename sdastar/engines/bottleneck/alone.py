"""Each order with the plant to itself. In no draw can any plan complete it sooner.

In each draw, an operation takes whichever of its machines is quickest, after the shortest setup
that this machine could need.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.distributions.base import Distribution
from sdastar.engines.bottleneck.confidence import evidence_for, least_mean
from sdastar.engines.bottleneck.lots import Leg, Lots
from sdastar.engines.bottleneck.setups import Entries
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.costs import paid
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.hours import WorkingHours

# The work of timing an operation on one machine: at all, and for each draw.
WORK_A_WAY, WORK_A_DRAW = 2.5e-4, 5e-8
# The chance of being short is left out where it costs less than this share of being short.
_NEGLIGIBLE = 1e-4


class Way(NamedTuple):
    """An operation on one machine, or outside, with its run in each draw."""

    machine: int | None
    hours: WorkingHours
    time: Floats


class Passage(NamedTuple):
    """The clock times at which a leg's first parts have come, and at which its run ends."""

    leg: Leg
    head: Floats
    end: Floats


class Alone:
    """`complete` holds the completion of each order that has been played."""

    def __init__(self, instance: Instance, draws: Draws) -> None:
        self.instance, self.draws, self.lots = instance, draws, Lots(instance)
        self.complete: dict[int, Floats] = {}
        self.entries = functools.cache(lambda number: Entries(instance, instance.machines[number]))
        self._hours = functools.cache(WorkingHours)
        means = len(instance.orders) * (2 if instance.time_prices.flow else 1)
        self._evidence = 0.0 if instance.times_are_constant else evidence_for(means)

    def legs(self, order: int) -> list[Leg]:
        return self.lots.legs(order, self.lots.any_start(order))

    def runs(self, leg: Leg) -> dict[int | None, Distribution]:
        """By machine."""
        instance, operation = self.instance, self.instance.operations[leg.number]
        if operation.outside:
            return {None: instance.outside_time(operation.process, leg.units)}
        machines = (instance.machines[number] for number in operation.machines)
        return {each.number: each.run(operation.process, leg.units) for each in machines}

    def ways(self, leg: Leg) -> list[Way]:
        instance, ways = self.instance, []
        for machine, run in self.runs(leg).items():
            hours = instance.machines[machine].calendars if machine is not None else None
            hours = hours or instance.calendars(None)
            ways.append(Way(machine, self._hours(hours), self.draws.run(leg.number, run, machine)))
        return ways

    def with_components(self, order: int) -> Iterator[int]:
        """Each after its own components. The caller plays each, and none is given twice."""
        stack = [] if order in self.complete else [order]
        while stack:
            components = self.instance.orders[stack[-1]].components
            if waiting := [each for each in components if each not in self.complete]:
                stack.append(waiting[0])
            else:
                yield stack.pop()

    def play(self, order: int) -> Working[list[Passage]]:
        """Its components must have been played."""
        legs, passages = self.legs(order), []
        done = self.draws.release(order) if legs else np.zeros(self.draws.count)
        for component in self.instance.orders[order].components if legs else ():
            done = np.maximum(done, self.complete[component])
        head = done
        for place, leg in enumerate(legs):
            onward = legs[place + 1].overlap if place + 1 < len(legs) else None
            ways, delay = self.ways(leg), self.draws.delay(leg.number)
            times = [self._timed(leg, way, head, done, onward and onward.head) for way in ways]
            first, end = np.min(times, axis=0)
            passages.append(Passage(leg, head, end))
            head, done = first + delay, end + delay
            yield len(ways) * (WORK_A_WAY + WORK_A_DRAW * self.draws.count)
        self.complete[order] = done
        return passages

    def cost(self, number: int) -> float:
        """The least that an order which has been played pays, with its spare units."""
        order = self.instance.orders[number]
        floor = order.penalty.at(order.release if self.legs(number) else 0.0)
        late = least_mean(paid(order.penalty, self.complete[number]), self._evidence, floor)
        if not order.scrap:
            return late
        short = order.scrap.short_penalty
        return late + min(
            starts.extra_cost + starts.short * max(short - late, 0.0)
            for starts in self.lots.starts(number, _NEGLIGIBLE * short)
        )

    def flow_cost(self, number: int) -> float:
        """The least that an order which has been played pays for its flow time."""
        price = self.instance.time_prices.flow
        return least_mean(price * self.complete[number], self._evidence) if price else 0.0

    def setup(self, leg: Leg) -> tuple[int, float, float]:
        """Its state, and the least mean time and the least cost of a setup into that state."""
        operation = self.instance.operations[leg.number]
        state = self.instance.processes[operation.process].state
        setups = [each for m in operation.machines for each in self.entries(m).first(state)]
        time = min((time.mean for time, _ in setups), default=0.0)
        return state, time, min((cost for _, cost in setups), default=0.0)

    def has_constant_head(self, leg: Leg) -> bool:
        """Whether its parts come at the same time in every draw. It errs towards no."""
        number = self.instance.operations[leg.number].order
        order = self.instance.orders[number]
        waits = order.components or order.release_delay.variance or leg != self.legs(number)[0]
        return self.instance.times_are_constant or not waits

    def _timed(
        self, leg: Leg, way: Way, head: Floats, arrival: Floats, share: float | None
    ) -> tuple[Floats, Floats]:
        """The clock times at which this share of the run has passed, and at which it ends."""
        hours, start = way.hours, way.hours.working(head)
        if way.machine is not None:
            start = np.maximum(start, self._set_up(leg, way.machine))
        end = start + way.time
        if leg.overlap:
            end = np.maximum(end, hours.working(arrival) + leg.overlap.tail * way.time)
        end = hours.ending(end)
        if share is None:
            return end, end
        made = np.maximum(hours.ending(start + share * way.time), hours.beginning(start))
        return np.minimum(made, end), end

    def _set_up(self, leg: Leg, machine: int) -> Floats:
        state = self.instance.processes[self.instance.operations[leg.number].process].state
        times = {time for time, _ in self.entries(machine).first(state)}
        setups = (self.draws.setup(leg.number, time, machine) for time in times)
        least: Floats = functools.reduce(np.minimum, setups)
        return self.draws.busy(machine) + least
