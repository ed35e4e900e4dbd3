"""From records to each product's forecast of its next run or setup."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from sdastar.history import forms
from sdastar.history.pooling import Belief, Peers, Spread, combined, usual_spread
from sdastar.history.records import Record, by_product

Variation = Literal["per_unit", "per_order"]

# How far apart levels are taken to be (an sd of logs) until the log shows otherwise.
_APART_FROM_STANDARD, _APART_IN_FAMILY, _APART_IN_PLANT = 0.25, 0.35, 0.7
# `per_unit` promises narrow times for large orders, so it needs odds of e² to 1 in its favour.
_EVIDENCE_FOR_PER_UNIT = 2.0
_MOST_EVIDENCE_FROM_OTHERS = 3.0
_LEAST_FOR_A_CONSTANT = 5


class Hint(NamedTuple):
    """What is known of a product apart from the log."""

    family: str | None = None
    standard: float | None = None  # its stated mean time


class Fit(NamedTuple):
    duration: forms.Duration
    variation: Variation
    records: int
    rows: int
    leans_on: str | None  # what has a tenth or more of the weight, other than its own records


class _Sample:
    """One product's records."""

    def __init__(self, records: list[Record]) -> None:
        self.rows = sum(len(record.rows) for record in records)
        self.quantities = np.array([record.quantity for record in records])
        self.rates = np.array([record.time for record in records]) / self.quantities
        self.size = len(records)

    def summary(self, variation: Variation) -> tuple[float, Spread]:
        """The mean log rate, and the variance for a run of the mean quantity."""
        weights = self._weights(variation)
        logs = np.log(self.rates)
        mean = float(np.average(logs, weights=weights))
        squares = float(weights @ (logs - mean) ** 2)
        return mean, Spread(squares / max(self.size - 1, 1), self.size - 1)

    def evidence_for_per_unit(self) -> float:
        """The log of the ratio of restricted likelihoods: do rates steady as runs grow?"""
        unit, order = self.summary("per_unit")[1], self.summary("per_order")[1]
        if self.size < 3 or min(unit.variance, order.variance) < 1e-12:
            return 0.0
        gain = order.freedom * math.log(order.variance / unit.variance)
        return float(gain + np.log(self._weights("per_unit")).sum()) / 2

    def _weights(self, variation: Variation) -> forms.Floats:
        even = variation == "per_order"
        return np.ones(self.size) if even else self.quantities / self.quantities.mean()


def fit(records: list[Record], hints: Mapping[str, Hint]) -> dict[str, Fit]:
    """A forecast for each product in the records or the hints. None if there are no records."""
    samples = {name: _Sample(own) for name, own in by_product(records).items()}
    if not samples:
        return {}
    variations = _variations(samples)
    summaries = {name: sample.summary(variations[name]) for name, sample in samples.items()}
    usual = usual_spread([spread for _, spread in summaries.values()])
    spreads = {name: usual.joined(spread) for name, (_, spread) in summaries.items()}
    levels = {
        name: Belief(mean, max(spreads[name].variance, 1e-12) / samples[name].size)
        for name, (mean, _) in summaries.items()
    }
    priors = _Priors(levels, hints)

    fits = {}
    for name in {**samples, **hints}:
        prior, source = priors.of(name)
        if name not in samples:
            assert prior is not None
            variance = (usual.variance + prior.variance) * _widening(len(records) - 1)
            duration = forms.for_whole_runs(np.ones(0), prior.mean, variance)
            fits[name] = Fit(duration, "per_order", 0, 0, source)
            continue
        sample, own = samples[name], levels[name]
        level = combined(own, prior) if prior else own
        borrowed = max(1 - level.variance / own.variance, usual.freedom / spreads[name].freedom)
        duration = _duration(sample, variations[name], own, level, spreads[name])
        leans_on = source if borrowed >= 0.1 else None
        fits[name] = Fit(duration, variations[name], sample.size, sample.rows, leans_on)
    return fits


def _duration(
    sample: _Sample, variation: Variation, own: Belief, level: Belief, spread: Spread
) -> forms.Duration:
    if sample.size >= _LEAST_FOR_A_CONSTANT and np.ptp(np.log(sample.rates)) < 1e-9:
        return forms.rounded(sample.rates[0])
    variance = (spread.variance + level.variance) * _widening(spread.freedom)
    if variation == "per_order":
        return forms.for_whole_runs(sample.rates, level.mean, variance)
    # An error in the level does not average out over units, so it is sized for a usual run.
    mean = np.average(sample.rates, weights=sample.quantities) * math.exp(level.mean - own.mean)
    squared_cv = math.expm1(min(variance, 10)) * sample.quantities.mean()
    return forms.for_units(mean, math.sqrt(squared_cv))


def _widening(freedom: float) -> float:
    """The factor on a variance that gives a normal the 90 % quantile of Student's t."""
    return float(special.stdtrit(max(freedom, 2), 0.9) / special.ndtri(0.9)) ** 2


def _variations(samples: Mapping[str, _Sample]) -> dict[str, Variation]:
    evidence = {name: sample.evidence_for_per_unit() for name, sample in samples.items()}
    total = sum(evidence.values())
    variations: dict[str, Variation] = {}
    for name, own in evidence.items():
        others = np.clip(total - own, -_MOST_EVIDENCE_FROM_OTHERS, _MOST_EVIDENCE_FROM_OTHERS)
        variations[name] = "per_unit" if own + others > _EVIDENCE_FOR_PER_UNIT else "per_order"
    return variations


class _Priors:
    """A product's level before its own records: from its stated time, family or the plant."""

    def __init__(self, levels: dict[str, Belief], hints: Mapping[str, Hint]) -> None:
        self.hints = hints
        families: dict[str, dict[str, Belief]] = defaultdict(dict)
        overruns = {}  # how far the log is from the stated times
        for name, level in levels.items():
            family, standard = hints.get(name, Hint())
            if family:
                families[family][name] = level
            if standard:
                overruns[name] = Belief(level.mean - math.log(standard), level.variance)
        self.overruns = Peers(overruns, _APART_FROM_STANDARD)
        self.families = {name: Peers(own, _APART_IN_FAMILY) for name, own in families.items()}
        self.plant = Peers(levels, _APART_IN_PLANT)

    def of(self, name: str) -> tuple[Belief | None, str | None]:
        family, standard = self.hints.get(name, Hint())
        if standard:
            overrun = self.overruns.prior(name) or Belief(0, 2 * _APART_FROM_STANDARD**2)
            return Belief(math.log(standard) + overrun.mean, overrun.variance), "its stated time"
        if family in self.families and (prior := self.families[family].prior(name)):
            return prior, "its family"
        prior = self.plant.prior(name)
        return prior, prior and "the other products"
