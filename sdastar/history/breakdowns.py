"""How often each machine fails, and for how long."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sdastar.history import forms
from sdastar.history.records import Log, Record, grouped

_PLANT_REPAIRS = 3  # how many repairs the plant's count for in a machine's


class Failures(NamedTuple):
    mean_time_between: float
    repair_time: forms.Duration


class _Downtime(NamedTuple):
    running: float
    stops: float
    total: float
    squares: float  # the sum of the squares of the repair times


def fit_breakdowns(
    log: Log, lost: Mapping[str, list[float]] = {}, others: Iterable[str] = ()
) -> dict[str, Failures]:
    """For each machine that has run and the `others`, if any has stopped.

    `lost` are further stops, by machine. Each machine is drawn toward the plant.
    """
    repairs = grouped(log.repairs, lambda repair: repair.machine)
    seen = {
        machine: np.add(
            _downtime(runs, [repair.time for repair in repairs.get(machine, [])]),
            _as_repairs(lost.get(machine, [])),
        )
        for machine, runs in grouped(log.all_runs, lambda run: run.machine).items()
    }
    plant = np.sum(list(seen.values()), axis=0)
    if not log.runs or not _Downtime(*plant).stops:
        return {}
    found = {}
    for machine in (*seen, *(name for name in others if name not in seen)):
        own = seen.get(machine, 0)
        both = _Downtime(*(own + plant * min(_PLANT_REPAIRS / _Downtime(*plant).stops, 1)))
        mean = both.total / both.stops
        # Few repairs show little of their spread, so it is drawn toward an exponential's.
        squared_cv = max(both.squares / both.stops / mean**2 - 1, 0)
        squared_cv = (both.stops * squared_cv + 2) / (both.stops + 2)
        repair = forms.named("gamma", mean, mean * math.sqrt(squared_cv))
        found[machine] = Failures(forms.rounded(both.running / both.stops), repair)
    return found


def _as_repairs(stops: list[float]) -> _Downtime:
    """Exponential repairs with the sum and variance of these stops, most of which may be tiny."""
    total, squares = sum(stops), sum(time**2 for time in stops)
    return _Downtime(0, 2 * total**2 / squares if stops else 0, total, squares)


def _downtime(runs: list[Record], repairs: list[float]) -> _Downtime:
    times, totals = np.array([(run.time, run.downtime) for run in runs]).T
    stops, squares = float(np.count_nonzero(totals)), float(totals @ totals)
    if 2 * stops > len(runs) > 2:
        # Where most runs stop, a total may hold several stops. For Poisson failures the variance
        # of the totals is the sum of the squared repairs, which are taken to be exponential.
        errors = totals - times * totals.sum() / times.sum()
        squares = max(errors @ errors * len(runs) / (len(runs) - 1), 0.05 * squares)
        stops = 2 * totals.sum() ** 2 / squares
    return _Downtime(
        times.sum(),
        stops + len(repairs),
        totals.sum() + sum(repairs),
        squares + sum(time**2 for time in repairs),
    )
