"""Errors that two passes would share, so that comparing them cannot show these.

Each is bounded from what was cut off or rounded: a long tail, the calendar's end, a peak within
one cell, and atoms that were too many to keep.
"""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.penalties import PenaltyCurve
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.mixture import Cut, Mixture
from sdastar.evaluation.analytic.risk import Risk, risk

# No grid lacks a tail with more than this chance, summed over the draws that a time can feel.
_MOST_CUT = 1e-6
NO_DOUBT = Risk(0.0, 0.0, 0.0, 0.0, 0.0)


def doubts(time: Time, penalty: PenaltyCurve, calendar: Calendar) -> Risk:
    """How far each figure of an order that ships at this time may be off."""
    if not isinstance(time, Mixture) and time.high <= calendar.horizon:
        return NO_DOUBT
    total = _from_tails(time, penalty, calendar)
    if isinstance(time, Mixture):
        total += _from_peaks(time, penalty, calendar)
        if time.grain:
            early, late = (
                risk(time.shifted(s * time.grain), penalty, calendar) for s in (-0.5, 0.5)
            )
            total[:2] += np.subtract(late[:2], early[:2])
    return Risk(*total.tolist())


def _from_tails(time: Time, penalty: PenaltyCurve, calendar: Calendar) -> Floats:
    """A cut tail's share of the mean bounds the mean error of the time, and so of its lateness."""
    cut = time.cut if isinstance(time, Mixture) else Cut()
    # By Markov's inequality, the chance that a cut moved the time by as much as it can still vary.
    chance = cut.mean and min(cut.mean / max(time.high - time.mean, 1e-300), _MOST_CUT)
    if time.high > calendar.horizon:
        passes, over = (float(tail[0]) for tail in time.tails(np.array([calendar.horizon])))
        chance += passes
        cut = cut.plus(Cut(over, 2 * over * (time.high - time.mean)))
    # The mean is restored by moving the rest, which doubles the distance.
    late, variance = 2 * cut.mean * calendar.stretch, cut.variance * calendar.stretch**2
    sd = math.sqrt(time.variance + variance) - math.sqrt(time.variance)
    return np.array([chance, chance * sum(penalty.amounts) + penalty.rate * late, late, late, sd])


def _from_peaks(time: Mixture, penalty: PenaltyCurve, calendar: Calendar) -> Floats:
    """Where the penalty jumps or bends, or the machine closes, within a cell that is rough."""
    closures = slice(calendar.passed(time.low), calendar.passed(time.high))
    gaps = calendar.ends[closures] - calendar.begins[closures]
    corners = calendar.working(np.array([penalty.deadline, *penalty.times]))
    points, count = np.append(corners, calendar.places[closures]), len(corners)
    total = np.zeros(5)
    for grid in time.grids:
        rough = grid.roughness(points)
        closed = rough[count:] * gaps
        late = rough[0] * grid.step + closed[calendar.ends[closures] > penalty.deadline].sum()
        paid = rough[1:count] @ penalty.amounts + penalty.rate * late
        total += rough[0], paid, late, closed.sum(), 0.0
    return total
