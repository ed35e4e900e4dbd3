"""When the last of several machines is done: the maximum of independent clock times."""

import math
from collections.abc import Sequence

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.distributions.mixture import Mixture
from sdastar.evaluation.analytic.figures import Figures, Shipment
from sdastar.evaluation.figures import Moment

_TAIL = np.geomspace(1e-12, 0.02, 120)
_LEVELS = np.concatenate([_TAIL[::4], np.linspace(0.02, 0.98, 241), 1 - _TAIL])


def moment_of(shipment: Shipment, calendar: Calendar) -> Moment:
    quantiles = calendar.ending(shipment.quantiles[1])
    return Moment(shipment.risk.mean, shipment.risk.sd, quantiles)


def makespan(machines: Sequence[Figures], levels: Floats) -> Moment:
    """The distribution function is the product of the machines' own."""
    spans = [each.calendar.ending(np.array([each.end.low, each.end.high])) for each in machines]
    latest = max(range(len(machines)), key=lambda n: spans[n][0])
    earliest = spans[latest][0]
    rivals = [each for n, each in enumerate(machines) if spans[n][1] > earliest or n == latest]
    if len(rivals) == 1:
        return moment_of(rivals[0].finish, rivals[0].calendar)

    times = np.unique(np.concatenate([_corners(each) for each in rivals]).clip(earliest))
    reached = np.ones(len(times))
    for each in rivals:
        reached *= 1 - each.end.tails(each.calendar.working(times))[0]
    reached = np.maximum.accumulate(reached.clip(0, 1))
    reached[-1] = 1.0
    masses = np.diff(reached, prepend=0.0)
    middles = (times + np.append(times[0], times[:-1])) / 2
    mean = float(masses @ middles)
    after = np.searchsorted(reached, levels - 1e-12)
    share = (reached[after] - levels) / np.maximum(masses[after], 1e-300)
    quantiles = times[after] - share.clip(0, 1) * 2 * (times[after] - middles[after])
    return Moment(mean, math.sqrt(masses @ (middles - mean) ** 2), quantiles)


def _corners(figures: Figures) -> Floats:
    """Clock times between which the machine's distribution function is nearly straight."""
    end, calendar = figures.end, figures.calendar
    working = np.append(end.quantiles(_LEVELS), [end.low, end.high])
    jumps = end.atoms.times if isinstance(end, Mixture) else np.array([end.mean])
    at_jumps = calendar.ending(jumps)
    closures = slice(calendar.passed(end.low), calendar.passed(end.high))
    edges = calendar.begins[closures], calendar.ends[closures]
    just_before = at_jumps - 1e-8 - 1e-10 * np.abs(at_jumps)
    return np.concatenate([calendar.ending(working), at_jumps, just_before, *edges])
