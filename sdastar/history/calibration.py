"""Widening forecasts for a plant whose speeds change.

The spread among past runs says nothing of how far the next weeks will be from them. So the fit is
first tried on the log's own last third, and widened by what it would have needed there.
"""

import math
from collections.abc import Mapping

import numpy as np

from sdastar.history import forms
from sdastar.history.fit import Fit, Forecasts
from sdastar.history.levels import Hint
from sdastar.history.records import Record

_LEAST_CASES = 20
_MOST_CASES = 2_000
_MOST_ALLOWANCE = 0.25  # a variance of logs


def calibrated(records: list[Record], hints: Mapping[str, Hint]) -> Forecasts:
    """`records` are in the order of time."""
    forecasts = Forecasts(records, hints)
    forecasts.allowance = _allowance(records, hints)
    return forecasts


def _allowance(records: list[Record], hints: Mapping[str, Hint]) -> float:
    """The variance that brings 90 % under their 90 % quantile; 0 if the shortfall may be chance."""
    cut = 2 * len(records) // 3
    later = [record for record in records[cut:] if not record.is_upper_bound]
    if len(later) < _LEAST_CASES:
        return 0.0
    later = later[:: math.ceil(len(later) / _MOST_CASES)]
    earlier = Forecasts(records[:cut], hints)
    fits = {key: earlier.of(*key) for key in {(r.product, r.machine) for r in later}}
    needed = np.array([_needed(record, fits[record.product, record.machine]) for record in later])
    if np.mean(needed > 1e-6) < 0.1 + forms.Z90 * math.sqrt(0.9 * 0.1 / len(needed)):
        return 0.0
    return min(float(np.quantile(needed, 0.9)), _MOST_ALLOWANCE)


def _needed(record: Record, fit: Fit) -> float:
    """The further variance that puts this time at the 90 % quantile, taken to be a lognormal's."""
    median, log_variance = fit.of_run(record.quantity)
    return (max(math.log(record.time / median), 0) / forms.Z90) ** 2 - log_variance
