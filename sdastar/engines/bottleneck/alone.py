"""Each order with the plant to itself. In no draw can any plan complete it sooner.

In each draw, an operation takes whichever of its machines is quickest, after the shortest setup
that this machine could need. It keeps its crews' hours, but waits for no member and no tool.

Of an order that may be split, the smallest lot comes to an operation, the busiest machine makes
its share, and the smallest lot goes on. All three take the same luck. The latest of several paths
is then least on average, and so is its penalty.
"""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendars
from sdastar.core.instance import Instance
from sdastar.distributions.base import Distribution
from sdastar.engines.bottleneck.any_open import AnyOpen
from sdastar.engines.bottleneck.confidence import evidence_for, least_mean
from sdastar.engines.bottleneck.lots import Leg, Lots
from sdastar.engines.bottleneck.setups import Entries
from sdastar.engines.bottleneck.splits import Splits
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.costs import paid
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.events import RUN, SETUP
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
        self.splits, self.entries = Splits(instance), functools.cache(self._entries)
        self._hours, self._any_open = functools.cache(WorkingHours), functools.cache(AnyOpen)
        self._setup_streams: dict[int, int] = {}
        means = len(instance.orders) * (2 if instance.time_prices.flow else 1)
        self._evidence = 0.0 if instance.times_are_constant else evidence_for(means)

    def legs(self, order: int) -> list[Leg]:
        return self.lots.legs(order, self.lots.any_start(order))

    def runs(self, leg: Leg) -> dict[int | None, Distribution]:
        """By machine."""
        instance, operation = self.instance, self.instance.operations[leg.number]
        if operation.outside:
            return {None: instance.outside_time(operation.process, leg.units)}
        machines = (instance.machines[number] for number in self.splits.machines(leg.number))
        return {each.number: each.run(operation.process, leg.units) for each in machines}

    def ways(self, leg: Leg) -> list[Way]:
        return [self._way(leg, machine, run) for machine, run in self.runs(leg).items()]

    def run_hours(self, machines: Iterable[int | None]) -> Calendars:
        """Those in which a run advances on any of these machines, or outside."""
        staffing, always = self.instance.staffing, self.instance.calendars()
        each = frozenset(always if m is None else staffing[m][RUN].calendars for m in machines)
        return next(iter(each)) if len(each) == 1 else self._any_open(each)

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
            ways, delay = self.ways(self.splits.smallest(leg)), self.draws.delay(leg.number)
            times = [self._timed(leg, way, head, done, onward and onward.head) for way in ways]
            first, end = np.min(times, axis=0)
            if bulk := self._bulk(leg):
                ends = [way.hours.ending(self._start(leg, way, head) + way.time) for way in bulk]
                end = np.maximum(end, np.min(ends, axis=0))
            passages.append(Passage(leg, head, end))
            # A first lot may have passed this operation already.
            if not (
                leg.number in self.splits and self.instance.assigned.entries[leg.number].passed
            ):
                head = first + delay
            done = end + delay
            yield len(ways + bulk) * (WORK_A_WAY + WORK_A_DRAW * self.draws.count)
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
        state, machines = self._state(leg), self.splits.machines(leg.number)
        setups = [each for machine in machines for each in self.entries(machine).first(state)]
        time = min((time.mean for time, _ in setups), default=0.0)
        return state, time, min((cost for _, cost in setups), default=0.0)

    def has_constant_head(self, leg: Leg) -> bool:
        """Whether its parts come at the same time in every draw. It errs towards no."""
        number = self.instance.operations[leg.number].order
        order = self.instance.orders[number]
        waits = order.components or order.release_delay.variance or leg != self.legs(number)[0]
        return self.instance.times_are_constant or not waits

    def _entries(self, number: int) -> Entries:
        instance, splits = self.instance, self.splits
        split = (each for order in splits.most for each in instance.orders[order].operations)
        later = {each for each in split if number in splits.machines(each)}
        machine = instance.machines[number]
        return Entries(instance, machine, later.union(machine.eligible))

    def _state(self, leg: Leg) -> int:
        return self.instance.processes[self.instance.operations[leg.number].process].state

    def _way(self, leg: Leg, machine: int | None, run: Distribution) -> Way:
        hours = self._hours(self.run_hours([machine]))
        return Way(machine, hours, self.draws.run(leg.number, run, machine))

    def _bulk(self, leg: Leg) -> list[Way]:
        """For an order that may be split, runs of which its lots do at least one, in turn."""
        splits, operation = self.splits, self.instance.operations[leg.number]
        if leg.number not in splits or operation.outside:
            return []
        in_turn = splits.width(leg.number) == 1 and splits.adds_up(leg.number)
        ways = [
            self._way(leg, machine, self.instance.machines[machine].run(operation.process, units))
            for machine, units in (splits.whole(leg) if in_turn else splits.shares(leg)).items()
        ]
        if in_turn and operation.moving_tool is not None:
            hours = self._hours(self.run_hours(way.machine for way in ways))
            return [way._replace(hours=hours) for way in ways]
        return ways

    def _timed(
        self, leg: Leg, way: Way, head: Floats, arrival: Floats, share: float | None
    ) -> tuple[Floats, Floats]:
        """The clock times at which this share of a first run has passed, and the last run ends."""
        hours, start, is_split = way.hours, self._start(leg, way, head), leg.number in self.splits
        end = start + way.time
        if leg.overlap or is_split:
            tail = leg.overlap.tail if leg.overlap else 1.0
            end = np.maximum(end, hours.working(arrival) + tail * way.time)
        end = hours.ending(end)
        if share is None:
            return hours.ending(start + way.time) if is_split else end, end
        made = np.maximum(hours.ending(start + share * way.time), hours.beginning(start))
        return np.minimum(made, hours.ending(start + way.time) if is_split else end), end

    def _start(self, leg: Leg, way: Way, head: Floats) -> Floats:
        """In the way's working time."""
        if way.machine is not None:
            head = np.maximum(head, self._set_up(leg, way.machine))
        return way.hours.working(head)

    def _set_up(self, leg: Leg, machine: int) -> Floats:
        """One setup may serve all operations of a state, so they share its luck."""
        stream = self._setup_streams.setdefault(state := self._state(leg), leg.number)
        times = {time for time, _ in self.entries(machine).first(state)}
        least = functools.reduce(np.minimum, (self.draws.setup(stream, t, machine) for t in times))
        own = self._hours(self.instance.machines[machine].calendars)
        shared = self._hours(self.instance.staffing[machine][SETUP].calendars)
        busy = self.draws.busy(machine)
        if shared is own:
            return own.ending(busy + least)
        free = own.ending(busy)
        return np.maximum(free, shared.ending(shared.working(free) + least))
