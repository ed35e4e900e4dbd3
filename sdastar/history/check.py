"""How well forecasts from the earlier part of a log held in its later part."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from sdastar.api import evaluate
from sdastar.history.backtest import LEAST_RUNS, BackTest
from sdastar.history.calibration import calibrated
from sdastar.history.changeovers import fit_changeovers
from sdastar.history.fit import Fit
from sdastar.history.levels import Hint
from sdastar.history.products import hints
from sdastar.history.records import Data, Log, Record, grouped, split_outliers
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.problem import Problem

EARLIER_SHARE = 0.7
_SUM_OF = 5
_MOST_CASES = 500  # evenly spaced; more would take time and tell nothing new
# Sums of five that overlap tell as much as this many times fewer that do not: 1 + 2·Σc, where c
# is the correlation of two normal sums' passing their 90 % quantiles, at lags 1 to 4.
_OVERLAP = 3.2

What = Literal["runs", "sums_of_five_runs", "setups"]


class Coverage(BaseModel):
    """How often what happened came in at or under a forecast's quantiles."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    what: What
    """What was forecast."""
    cases: int
    """How many forecasts were checked."""
    under_50: float
    """The share at or under the 50 % quantile."""
    under_90: float
    """The share at or under the 90 % quantile."""
    sampling_error: float
    """With true forecasts and independent errors, `under_90` is this near 0.9 in 19 logs of 20."""


class Streaks(BaseModel):
    """What the sums of five would gain if runs on a machine shared a common factor."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    correlation: float
    """The mean rank correlation of the errors of two later runs in one sum."""
    under_90: float
    """The share of sums under the 90 % quantile, had the forecast known that correlation."""


class ForecastCheck(BaseModel):
    """Forecasts fitted on the earlier runs of a log, against the later ones."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    earlier_runs: int
    """Runs that the fit saw."""
    later_runs: int
    """Runs that it did not see."""
    coverage: list[Coverage]
    """How the forecasts held."""
    correlation: float | None
    """Rank correlation of a later run's error with its machine's next one's."""
    machines: dict[str, list[Coverage]] = {}
    """How the forecasts held on each machine, if there are several."""
    streaks: Streaks | None = None
    """Null if there are too few runs to measure it."""
    back_test: BackTest | None = None
    """How whole plans' dates held. Null for a log without dates, or a very short one."""


class _Case(NamedTuple):
    """One forecast of a stretch of records on one machine, and what happened."""

    machine: str
    first: int  # its place among the machine's later records
    actual: float
    median: float
    high: float
    sd: float


def check(log: Log, products: Mapping[str, Data]) -> ForecastCheck:
    """Needs `LEAST_RUNS` measured runs. Outliers are kept out of the fit only: later ones count."""
    later = _forecast_later(log.runs, hints(products, log.tools, "run_time"))
    singles, sums = _cases(later, 1), _cases(later, _SUM_OF)
    cases: dict[What, list[_Case]] = {"runs": singles, "sums_of_five_runs": sums}
    if len(log.setups) >= LEAST_RUNS:
        stated = hints(products, log.tools, "setup_time")
        cases["setups"] = _cases(_forecast_later(log.setups, stated), 1)
    count = sum(map(len, later.values()))
    if len(singles) < count:  # correlations need runs that follow each other
        share = _MOST_CASES / count
        singles = _cases({name: own[: int(share * len(own))] for name, own in later.items()}, 1)
    machines = {
        name: _coverage({w: [c for c in own if c.machine == name] for w, own in cases.items()})
        for name in (sorted(later) if len(later) > 1 else ())
    }
    return ForecastCheck(
        earlier_runs=len(log.measured_runs) - count,
        later_runs=count,
        coverage=_coverage(cases),
        correlation=_correlation(singles, [1]),
        machines=machines,
        streaks=_streaks(singles, sums),
    )


def _forecast_later(
    records: list[Record], hints: Mapping[str, Hint]
) -> dict[str, list[tuple[Record, Fit]]]:
    """Each machine's later records, with their forecasts from all the earlier ones."""
    measured = [at for at, record in enumerate(records) if not record.is_upper_bound]
    cut = measured[round(EARLIER_SHARE * len(measured))]
    earlier = split_outliers(records[:cut])[0]
    forecasts = calibrated(earlier, hints)
    pairs = fit_changeovers(earlier, forecasts)
    fits = {key: forecasts.of(*key) for key in {(r.product, r.machine) for r in records[cut:]}}
    found = []
    for record in (record for record in records[cut:] if not record.is_upper_bound):
        fit = fits[record.product, record.machine]
        duration = pairs.get((record.previous, record.product, record.machine), fit.duration)
        found.append((record, fit._replace(duration=duration)))
    return grouped(found, lambda pair: pair[0].machine)


def _cases(later: Mapping[str, list[tuple[Record, Fit]]], size: int) -> list[_Case]:
    firsts = [(name, at) for name, own in later.items() for at in range(len(own) - size + 1)]
    chosen = np.linspace(0, len(firsts) - 1, min(len(firsts), _MOST_CASES)).round().astype(int)
    return [_case(later[name][at : at + size], at) for name, at in (firsts[n] for n in chosen)]


def _case(stretch: Sequence[tuple[Record, Fit]], first: int) -> _Case:
    data = {
        "products": [
            {
                "id": place,
                "run_time": fit.duration,
                "variation": fit.variation,
                **({"fixed_time": fit.fixed_time} if fit.fixed_time else {}),
            }
            for place, (_, fit) in enumerate(stretch)
        ],
        "orders": [
            {"id": place, "product": place, "quantity": run.quantity, "deadline": 0, "penalty": 0}
            for place, (run, _) in enumerate(stretch)
        ],
        "options": {"quantiles": [0.5, 0.9]},
    }
    problem = Problem.model_validate(data, context={"limits": NO_LIMITS})
    total = evaluate(problem, [order.id for order in problem.orders]).makespan
    median, high = (quantile.time for quantile in total.quantiles)
    # A forecast is rounded to five digits; that must not make an exact time a miss.
    actual = sum(record.time for record, _ in stretch) * (1 - 1e-4)
    return _Case(stretch[0][0].machine, first, actual, median, high, total.sd)


def _coverage(cases: Mapping[What, list[_Case]]) -> list[Coverage]:
    return [
        Coverage(
            what=what,
            cases=len(own),
            under_50=float(np.mean([case.actual <= case.median for case in own])),
            under_90=float(np.mean([case.actual <= case.high for case in own])),
            sampling_error=1.96 * math.sqrt(0.9 * 0.1 / _independent(what, own)),
        )
        for what, own in cases.items()
        if own
    ]


def _independent(what: What, cases: list[_Case]) -> float:
    """How many independent cases these are worth."""
    if what != "sums_of_five_runs":
        return len(cases)
    machines = grouped(cases, lambda case: case.machine).values()
    return sum(min(len(own), max((own[-1].first + 1) / _OVERLAP, 1)) for own in machines)


def _correlation(singles: list[_Case], lags: Sequence[int]) -> float | None:
    """Of the ranks of the errors, over all pairs of runs that lie `lags` apart on a machine."""
    errors = np.round([case.median / case.actual for case in singles], 9)
    ranks = np.searchsorted(np.sort(errors), errors)
    pairs = np.array(
        [
            (ranks[at], ranks[at + lag])
            for lag in lags
            for at in range(len(singles) - lag)
            if singles[at].machine == singles[at + lag].machine
        ]
    )
    if len(pairs) < 4 or pairs.std(axis=0).min() == 0:
        return None
    return float(np.corrcoef(pairs.T)[0, 1])


def _streaks(singles: list[_Case], sums: list[_Case]) -> Streaks | None:
    """Stretches each sum's 90 % quantile about its median, by what correlation adds to its sd."""
    lags = [later - first for first, later in itertools.combinations(range(_SUM_OF), 2)]
    correlation = _correlation(singles, lags)
    if correlation is None or not sums:
        return None
    run_sds = {(case.machine, case.first): case.sd for case in singles}
    under = []
    for case in sums:
        # Where a run was not among the cases, the five are taken to be alike.
        alike = case.sd / math.sqrt(_SUM_OF)
        sds = np.array([run_sds.get((case.machine, case.first + n), alike) for n in range(_SUM_OF)])
        gain = max(correlation, 0) * (sds.sum() ** 2 / (sds @ sds) - 1) if sds.any() else 0
        under.append(case.actual <= case.median + (case.high - case.median) * math.sqrt(1 + gain))
    return Streaks(correlation=correlation, under_90=float(np.mean(under)))
