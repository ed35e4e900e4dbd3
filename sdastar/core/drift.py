"""Drift as a penalty of its own, for a machine on which it multiplies every end alike.

An order that would ship at the working time t then ships at F × t, with F lognormal of mean 1. So
it pays g(t) = E f(F × t), which never falls with t either, and the provers can take g for f. With
s the sd of log F, and z = log(t ÷ time) ÷ s − s ÷ 2, a breakpoint of f adds to g

    jump × Φ(z) + bend × (t × Φ(z + s) − time × Φ(z)).

They need g in straight pieces that are never too high. Its corners are equally spaced in log t,
and each is lowered by more than the chords on its two sides lie above g at their middles.
"""

import math

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.core.working_penalty import WorkingPenalty

# Beyond so many sd of log F, a chance of 1e-9 counts as none.
_REACH = 6
# With a smaller sd the pieces would be too steep, and F is taken at its least.
_LEAST_SD = 1e-3
# With so many pieces to an sd, no chord is further above g than this factor allows for.
_FEWEST_PIECES, _SAFETY = 3, 1.2
_MOST_CORNERS = 2_000


def largest_pace(drift: float) -> float:
    """F lies between this and its inverse."""
    sd = _sd_of_log(drift)
    return math.exp((_REACH + sd) * sd)


def with_drift(penalty: WorkingPenalty, drift: float, pieces: int) -> WorkingPenalty:
    """Under g, in about so many `pieces` to an sd of log F. Its loss falls with their square."""
    penalty, sd = penalty.between(0.0), _sd_of_log(drift)
    later = penalty.times > 0
    if sd < _LEAST_SD or not later.any():
        pace = largest_pace(drift) if later.any() else 1.0
        return penalty._replace(times=penalty.times * pace, bends=penalty.bends / pace)
    # What rises from time 0 on rises alike with any F.
    first_jump, first_slope = penalty.jumps[~later].sum(), penalty.bends[~later].sum()
    rest = WorkingPenalty(0.0, penalty.times[later], penalty.jumps[later], penalty.bends[later])
    times = _corners(rest.times, sd, pieces)
    middles = (times[:-1] + times[1:]) / 2
    values = _under(*(first_slope * t + _expected(rest, t, sd) for t in (times, middles)))
    values[0] = min(values[0], first_slope * times[0])
    times = np.append(0.0, times)
    last_slope = math.fsum(penalty.bends) * (1 - 1e-8)
    slopes = np.append(np.diff(values, prepend=0.0) / np.diff(times), max(last_slope, 0.0))
    jumps, bends = np.zeros(len(times)), np.diff(_on_one_scale(slopes), prepend=0.0)
    jumps[0] = first_jump
    kept = (jumps != 0) | (bends != 0)
    return WorkingPenalty(penalty.constant, times[kept], jumps[kept], bends[kept])


def _sd_of_log(drift: float) -> float:
    return math.sqrt(math.log1p(drift**2))


def _corners(times: Floats, sd: float, pieces: int) -> Floats:
    """Within reach of any of these times."""
    reach = math.ceil(_REACH + sd)
    whole = np.unique(np.add.outer(np.floor(np.log(times) / sd), np.arange(-reach, reach + 1)))
    pieces = max(min(pieces, _MOST_CORNERS // len(whole)), _FEWEST_PIECES)
    places = np.unique(np.add.outer(whole, np.linspace(0, 1, pieces + 1)))
    return np.asarray(np.exp(sd * places))


def _expected(penalty: WorkingPenalty, times: Floats, sd: float) -> Floats:
    z = np.subtract.outer(np.log(times), np.log(penalty.times)) / sd - sd / 2
    bent = penalty.bends != 0
    paid = special.ndtr(z) @ (penalty.jumps - penalty.bends * penalty.times)
    return np.asarray(paid + times * (special.ndtr(z[:, bent] + sd) @ penalty.bends[bent]))


def _under(values: Floats, middles: Floats) -> Floats:
    """Values that never fall and are not negative, and whose chords lie under the function."""
    over = np.r_[0.0, ((values[:-1] + values[1:]) / 2 - middles).clip(0), 0.0]
    lowered = values - _SAFETY * np.maximum(over[:-1], over[1:])
    # Lifting a corner to 0 would lift the chord that leaves it.
    lowered[1:][lowered[:-1] < 0] = 0.0
    return np.minimum.accumulate(lowered.clip(0)[::-1])[::-1]


def _on_one_scale(slopes: Floats) -> Floats:
    """Rounded down so that their differences add up exactly, and a cap stays a cap."""
    unit = 4 * math.ulp(float(slopes.max()))
    return np.asarray(np.floor(slopes / unit) * unit)
