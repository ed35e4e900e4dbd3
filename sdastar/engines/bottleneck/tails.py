"""An order's penalty as a function of the time at which one of its operations ends.

The rest of its routing has the plant to itself. That function never falls, so steps that are taken
from its values lie below it.
"""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.engines.bottleneck.alone import WORK_A_DRAW, WORK_A_WAY, Alone
from sdastar.engines.bottleneck.confidence import evidence_for, least_mean
from sdastar.engines.bottleneck.lots import Leg
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.costs import paid
from sdastar.schema.penalties import PenaltyStep, PenaltyTerms

# The steps are chosen by bisection, from so many equally spaced times.
_POINTS = 2**12


class Due(NamedTuple):
    """The order pays `constant` in any case, and `penalty` for an end after `deadline`."""

    constant: float
    deadline: float
    penalty: PenaltyTerms


class Tail:
    """All that follows the end of `legs[0]`."""

    def __init__(self, alone: Alone, legs: Sequence[Leg]) -> None:
        self._alone, self._legs, instance = alone, legs, alone.instance
        self._order = instance.operations[legs[0].number].order
        self._curve = instance.orders[self._order].penalty
        self._delays = [instance.operations[leg.number].delay for leg in legs]
        self._runs = [alone.runs(leg) for leg in legs[1:]]
        times = itertools.chain(self._delays, *(runs.values() for runs in self._runs))
        self._is_constant = not any(time.variance for time in times)

    def due(self, earliest: float, latest: float, steps: int) -> Working[Due]:
        """`latest` is about the last end that matters."""
        instance = self._alone.instance
        terms = instance.problem.penalty_of(instance.problem.orders[self._order])
        machines = (instance.machines[m] for runs in self._runs for m in runs if m is not None)
        is_convex = not terms.flat and not terms.steps and terms.cap is None
        # By Jensen's inequality, a convex penalty is no lower than with the tail at its mean.
        if (self._is_constant or is_convex) and not any(m.given.calendar for m in machines):
            return Due(0.0, self._curve.deadline - self._least_mean(), terms)
        return (yield from self._in_steps(earliest, latest, steps))

    def _least_mean(self) -> float:
        runs = (min(time.mean for time in each.values()) for each in self._runs)
        shares = (_share(leg) for leg in self._legs[1:])
        mean = sum(share * run for share, run in zip(shares, runs, strict=True))
        return mean + sum(delay.mean for delay in self._delays)

    def _in_steps(self, earliest: float, latest: float, steps: int) -> Working[Due]:
        """Each new step halves the interval in which the steps so far may fall furthest short."""
        alone, times = self._alone, np.linspace(earliest, max(latest, earliest), _POINTS + 1)
        ways = [alone.ways(leg) for leg in self._legs[1:]]
        delays = [alone.draws.delay(leg.number) for leg in self._legs]
        limits = len(alone.instance.operations) * len(times)
        evidence = 0.0 if self._is_constant else evidence_for(limits)
        work = (1 + sum(map(len, ways))) * (WORK_A_WAY + WORK_A_DRAW * alone.draws.count) / 8

        def value(point: int) -> float:
            done = times[point] + delays[0]
            for leg, own, delay in zip(self._legs[1:], ways, delays[1:], strict=True):
                ends = [w.hours.ending(w.hours.working(done) + _share(leg) * w.time) for w in own]
                done = np.min(ends, axis=0) + delay
            return least_mean(paid(self._curve, done), evidence, self._curve.at(times[point]))

        values, intervals = {0: value(0), _POINTS: value(_POINTS)}, [(-1.0, 0, _POINTS)]
        yield 8 * work
        while intervals and len(values) < steps:
            _, low, high = heapq.heappop(intervals)
            middle = (low + high) // 2
            values[middle] = value(middle)
            for first, last in (low, middle), (middle, high):
                if last - first > 1 and (rise := values[last] - values[first]) > 0:
                    heapq.heappush(intervals, (-rise * (last - first), first, last))
            yield work
        points = sorted(values)
        return _stepped(times[points].tolist(), [values[point] for point in points])


def _share(leg: Leg) -> float:
    """The share of its run that comes after the last of its parts."""
    return leg.overlap.tail if leg.overlap else 1.0


def _stepped(times: list[float], values: list[float]) -> Due:
    rises = np.diff(np.maximum.accumulate(values)).tolist()
    steps = [(time, rise) for time, rise in zip(times[1:], rises, strict=True) if rise > 0]
    deadline, flat = steps[0] if steps else (times[-1], 0.0)
    later = [PenaltyStep(late_by=time - deadline, amount=rise) for time, rise in steps[1:]]
    return Due(values[0], deadline, PenaltyTerms(flat=flat, steps=later))
