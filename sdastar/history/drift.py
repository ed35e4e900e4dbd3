"""How far whole weeks stray from their forecast: a machine's `drift`.

The runs of even weeks are forecast from those of odd weeks, and the other way round. The log of a
run's error is then its machine's error in that week plus its own, both normal. The sd of the
first is the drift. Its posterior is computed on a grid, with the sd of the second integrated out.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.history.fit import Forecasts
from sdastar.history.levels import Hint
from sdastar.history.records import WEEK, Record, grouped

DEFAULT = 0.12
LEAST_WEEKS, LEAST_RUNS = 4, 20

_MOST_RUNS = 5_000  # the latest
_GRID = np.append(0, np.geomspace(0.02, 0.8, 40))
_CHANCE_OF_NONE = 0.3  # before the log is seen; otherwise the drift is lognormal about the default
_LOG_SD = 0.7
_CHANCE_OF_ITS_OWN = 0.1  # that a machine does not drift as the others do
_LEAST_CHANCES = {0.06: 0.6, 0.1: 0.15}  # there is a drift if one so large has such a chance
_LEAST_ERROR, _MOST_ERROR = 0.015, 0.05
_CLIP = 3.0  # sds of a run's forecast: one bad run does not make a bad week

Week = tuple[str, int]  # of a machine


class Drift(NamedTuple):
    machines: dict[str, float]
    others: float  # for a machine without runs
    weeks: int  # that it rests on; 0 for the default
    paces: dict[Week, float]  # the factor that each week's times had in common


class _Errors(NamedTuple):
    """Of one machine. Weights are in inverse proportion to the runs' forecast variances."""

    weeks: list[Week]
    means: Floats
    weights: Floats
    squares: float  # about the means of the weeks
    freedom: int


def fit_drift(runs: list[Record], hints: Mapping[str, Hint]) -> Drift:
    """`runs` are in the order of time."""
    dated = [run for run in runs if not run.is_upper_bound and _week(run)][-_MOST_RUNS:]
    numbers = sorted({_week(run) for run in dated})
    if len(numbers) < LEAST_WEEKS or len(dated) < LEAST_RUNS:
        return Drift({}, DEFAULT, 0, {})
    errors = _errors(dated, set(numbers[::2]), hints)
    fitted = {name: _likelihood(own) for name, own in errors.items()}
    prior = _prior()
    pooled = prior + sum(logs for logs, _ in fitted.values())
    machines: dict[str, float] = {}
    paces: dict[Week, float] = {}
    for name, (logs, variance) in fitted.items():
        others = special.softmax(pooled - logs)
        before = (1 - _CHANCE_OF_ITS_OWN) * others + _CHANCE_OF_ITS_OWN * np.exp(prior)
        drift, own = _estimate(np.log(before) + logs), errors[name]
        # All of a machine's forecasts also share the error of its fitted speed.
        error = min(variance / own.weights.sum(), _MOST_ERROR**2) + drift**2 / len(numbers)
        total = round(math.sqrt(drift**2 + error), 3)
        machines[name] = total * (total >= _LEAST_ERROR)
        shrunk = own.means * drift**2 / (drift**2 + variance / own.weights)
        paces |= dict(zip(own.weeks, np.exp(shrunk).tolist(), strict=True))
    return Drift(machines, _estimate(pooled), len(numbers), paces)


def steadied(runs: list[Record], drift: Drift) -> list[Record]:
    """The runs at their machine's mean pace, so that their own spread does not hold its drift."""
    paces = [drift.paces.get((run.machine, _week(run)), 1) for run in runs]
    pairs = grouped(zip(runs, paces, strict=True), lambda pair: pair[0].machine)
    means = {
        name: sum(run.time for run, _ in own) / sum(run.time / pace for run, pace in own)
        for name, own in pairs.items()
    }
    return [
        run._replace(time=run.time * (means[run.machine] / pace))
        for run, pace in zip(runs, paces, strict=True)
    ]


def _week(run: Record) -> int:
    """That of the run's middle; 0 without a date."""
    edges = [at for spell in run.spells for at in spell.span or [spell.known] if at]
    return int(((min(edges) + max(edges)) / 2 - 1) // WEEK) if edges else 0


def _errors(runs: list[Record], even: set[int], hints: Mapping[str, Hint]) -> dict[str, _Errors]:
    halves = grouped(runs, lambda run: _week(run) in even)
    rows: list[tuple[str, int, float, float]] = []
    for is_even, own in halves.items():
        forecasts = Forecasts(halves[not is_even], hints)
        fits = {key: forecasts.of(*key) for key in {(run.product, run.machine) for run in own}}
        medians, variances = np.array(
            [fits[r.product, r.machine].of_run(r.quantity) for r in own]
        ).T
        variances += 1e-4
        errors = np.log([run.time for run in own] / medians)
        centre, reach = np.median(errors), _CLIP * np.sqrt(variances)
        errors = np.clip(errors - centre, -reach, reach)
        # The error of the half that was fitted on is in all these weeks, and is no drift.
        errors -= np.average(errors, weights=1 / variances)
        rows += zip((run.machine for run in own), map(_week, own), errors, variances, strict=True)
    return {
        machine: _by_week(machine, *np.array([row[1:] for row in own]).T)
        for machine, own in grouped(rows, lambda row: row[0]).items()
    }


def _by_week(machine: str, weeks: Floats, errors: Floats, variances: Floats) -> _Errors:
    numbers, week = np.unique(weeks, return_inverse=True)
    weights = np.median(variances) / variances
    totals = np.bincount(week, weights).astype(float)
    means = np.bincount(week, weights * errors) / totals
    return _Errors(
        [(machine, int(number)) for number in numbers],
        means - np.average(means, weights=totals),
        totals,
        # The forecast's own variance counts as two runs, for machines with one run a week.
        float(weights @ (errors - means[week]) ** 2 + 2 * np.median(variances)),
        len(errors) - len(numbers) + 2,
    )


def _likelihood(errors: _Errors) -> tuple[Floats, float]:
    """The restricted log likelihood of each drift, and the variance of a usual run's own error."""
    usual = errors.squares / errors.freedom
    own = usual * np.exp(np.linspace(-4, 4, 25) * math.sqrt(2 / errors.freedom))
    within = -(errors.freedom * np.log(own) + errors.squares / own) / 2
    precisions = 1 / (np.log1p(_GRID**2)[:, None, None] + own[:, None] / errors.weights)
    total = precisions.sum(axis=2)
    squares = precisions @ errors.means**2 - (precisions @ errors.means) ** 2 / total
    between = (np.log(precisions).sum(axis=2) - np.log(total) - squares) / 2
    return np.logaddexp.reduce(between + within, axis=1), usual


def _prior() -> Floats:
    some = special.log_softmax(-((np.log(_GRID[1:] / DEFAULT) / _LOG_SD) ** 2) / 2)
    return np.append(math.log(_CHANCE_OF_NONE), some + math.log(1 - _CHANCE_OF_NONE))


def _estimate(log_posterior: Floats) -> float:
    """Zero if the log shows next to none. Otherwise the drift, given that there is one."""
    chances = special.softmax(log_posterior)
    if all(chances[size <= _GRID].sum() < least for size, least in _LEAST_CHANCES.items()):
        return 0.0
    return round(math.sqrt(np.average(_GRID[1:] ** 2, weights=chances[1:])), 3)
