"""From records to a forecast of a product's next run or setup on a machine."""

import math
import statistics
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from sdastar.history import forms
from sdastar.history.fixed_times import (
    FixedTimes,
    Runs,
    Split,
    relative_variance,
)
from sdastar.history.forms import Form
from sdastar.history.levels import Hint, Levels
from sdastar.history.pooling import Belief, Spread, combined, usual_spread, widening
from sdastar.history.records import Assignment, Record, by_assignment, grouped

Variation = Literal["per_unit", "per_order"]

# `per_unit` promises narrow times for large orders, so it needs odds of e² to 1 in its favour.
_EVIDENCE_FOR_PER_UNIT = 2.0
_MOST_EVIDENCE_FROM_OTHERS = 3.0
_LEAST_FOR_A_CONSTANT = 5
_ROUNDS = 4
_LEAST_FREEDOM_FOR_A_MACHINE = 10  # to have a usual spread of its own


class Fit(NamedTuple):
    duration: forms.Duration  # for one unit
    fixed_time: forms.Duration
    variation: Variation
    leans_on: str | None  # what has a tenth or more of the weight, other than its own records

    def of_run(self, quantity: float) -> tuple[float, float]:
        """A run's median time and the variance of its log, were it lognormal."""
        mean = forms.mean_of(self.fixed_time) + quantity * forms.mean_of(self.duration)
        scale = quantity if self.variation == "per_unit" else quantity**2
        variance = forms.variance_of(self.fixed_time) + scale * forms.variance_of(self.duration)
        ratio = 1 + variance / mean**2
        return mean / math.sqrt(ratio), math.log(ratio)


class _Sample:
    """One product's records on one machine."""

    def __init__(self, runs: Runs, split: Split | None) -> None:
        self.quantities, self.size, self.split = runs.quantities, len(runs.times), split
        self.rates = np.exp(split.log_rates) if split else runs.times / runs.quantities

    def summary(self, variation: Variation) -> tuple[float, Spread]:
        """The mean log rate, and the variance for a run of the usual quantity."""
        weights = self.weights(variation)
        logs = np.log(self.rates)
        mean = float(np.average(logs, weights=weights))
        squares = float(weights @ (logs - mean) ** 2)
        freedom = self.size - 1
        return mean, Spread(squares / max(freedom, 1), freedom)

    def evidence_for_per_unit(self) -> float:
        """The log of the ratio of restricted likelihoods: do rates steady as runs grow?"""
        unit, order = self.summary("per_unit")[1], self.summary("per_order")[1]
        if self.size < 3 or self.split or min(unit.variance, order.variance) < 1e-12:
            return 0.0
        gain = order.freedom * math.log(order.variance / unit.variance)
        return float(gain + np.log(self.weights("per_unit")).sum()) / 2

    def weights(self, variation: Variation) -> forms.Floats:
        if variation == "per_unit":
            return self.quantities / float(self.quantities.mean())
        return 1 / self.split.variances if self.split else np.ones(self.size)


class Forecasts:
    """Fitted to one or more records. `of` answers for any product and machine."""

    def __init__(self, records: list[Record], hints: Mapping[str, Hint]) -> None:
        runs = {
            key: Runs(*np.array([(record.quantity, record.time) for record in own]).T)
            for key, own in by_assignment(records).items()
        }
        self._fixed, self._freedom = FixedTimes(runs), len(records) - 1
        self._by_product = grouped(runs, lambda key: key[0])
        self._by_machine = grouped(runs, lambda key: key[1])
        self._splits = {key: split for key in runs if (split := self._fixed.split(key, None))}
        self._pool(runs, hints)
        # Small runs say little of their rate, so how their time splits depends on their peers.
        for _ in range(_ROUNDS if self._splits else 0):
            splits = {k: self._fixed.split(k, self._levels.prior(*k)[0]) for k in self._splits}
            self._splits = {key: split for key, split in splits.items() if split}
            self._pool(runs, hints)
        self._form = _usual_form(self._samples, self._spreads)
        self.allowance = 0.0  # a further variance of every log time; see `calibration`

    def _pool(self, runs: Mapping[Assignment, Runs], hints: Mapping[str, Hint]) -> None:
        samples = {key: _Sample(own, self._splits.get(key)) for key, own in runs.items()}
        self._samples = samples
        self._variations = _variations(samples)
        summaries = {key: own.summary(self._variations[key[0]]) for key, own in samples.items()}
        self._usual = _usual_spreads({key: spread for key, (_, spread) in summaries.items()})
        self._spreads, self._own = {}, {}
        for key, (mean, own) in summaries.items():
            spread = self._spreads[key] = self._usual_on(key[1]).joined(own)
            self._own[key] = Belief(mean, max(spread.variance, 1e-12) / samples[key].size)
        self._own |= {key: split.own_log_rate for key, split in self._splits.items()}
        self._levels = Levels(self._own, hints)

    def of(self, product: str, machine: str = "") -> Fit:
        key = product, machine
        prior, source = self._levels.prior(*key)
        if key not in self._samples:
            assert prior is not None
            return self._without_records(key, prior, source)
        own, spread = self._own[key], self._spreads[key]
        level = combined(own, prior) if prior else own
        usual = self._usual_on(machine)
        borrowed = max(1 - level.variance / own.variance, usual.freedom / spread.freedom)
        leans_on = source if borrowed >= 0.1 else None
        variation = self._variations[product]
        if split := self._splits.get(key):
            return Fit(*self._two_parts(split.log_rate, [key], spread), variation, leans_on)
        return Fit(self._duration(key, level), 0, variation, leans_on)

    def _usual_on(self, machine: str) -> Spread:
        return self._usual.get(machine, self._usual[None])

    def _duration(self, key: Assignment, level: Belief) -> forms.Duration:
        sample, spread = self._samples[key], self._spreads[key]
        if sample.size >= _LEAST_FOR_A_CONSTANT and np.ptp(np.log(sample.rates)) < 1e-9:
            return forms.rounded(sample.rates[0])
        wider = widening(spread.freedom)
        variance, error = spread.variance * wider, level.variance * wider + self.allowance
        if self._variations[key[0]] == "per_order":
            return forms.for_whole_runs(sample.rates, level.mean, variance, error, self._form)
        mean = np.average(sample.rates, weights=sample.quantities)
        mean *= math.exp(level.mean - self._own[key].mean)
        return _for_units(mean, variance + error, sample.quantities.mean())

    def _without_records(self, key: Assignment, prior: Belief, source: str | None) -> Fit:
        """The fixed time is as usual on the machine, or else for the product or in the plant."""
        product, machine = key
        peers = self._by_machine.get(machine) or self._by_product.get(product) or [*self._samples]
        spread = Spread(self._usual_on(machine).variance, self._freedom)
        variation = self._variations.get(product, "per_order")
        fixed = [peer for peer in peers if peer in self._splits]
        if 2 * len(fixed) > len(peers) and variation == "per_order":
            return Fit(*self._two_parts(prior, fixed, spread), variation, source)
        wider = widening(spread.freedom)
        variance, error = spread.variance * wider, prior.variance * wider + self.allowance
        mean, squared_cv = forms.moments(prior.mean, variance, self._form)
        if variation == "per_order":
            return Fit(forms.uncertain(mean, squared_cv, error, self._form), 0, variation, source)
        own = [self._samples[peer].quantities.mean() for peer in self._by_product[product]]
        return Fit(_for_units(mean, variance + error, float(np.mean(own))), 0, variation, source)

    def _two_parts(
        self, log_rate: Belief, like: list[Assignment], spread: Spread
    ) -> tuple[forms.Duration, forms.Duration]:
        """A rate and a fixed time. Their sum has this spread for a usual run of those `like` it."""
        fixed = math.exp(statistics.median(self._splits[key].log_fixed for key in like))
        share = statistics.median(self._splits[key].share for key in like)
        ratio, form = self._fixed.noise_ratio(like[0][1]), self._form
        scale, squared_cv = forms.moments(0, spread.variance * widening(spread.freedom), form)
        squared_cv /= float(relative_variance(np.array(share), ratio))
        rate, error = math.exp(log_rate.mean), log_rate.variance + self.allowance
        return (
            forms.uncertain(scale * rate, squared_cv, error, form),
            forms.uncertain(scale * fixed, squared_cv * ratio**2, self.allowance, form),
        )


def _usual_form(
    samples: Mapping[Assignment, _Sample], spreads: Mapping[Assignment, Spread]
) -> Form:
    """Gamma if the plant's log times are clearly skewed to the left: then lognormal is too long."""
    errors = [
        (logs - logs.mean()) / math.sqrt(max(spreads[key].variance, 1e-12))
        for key, sample in samples.items()
        if len(logs := np.log(sample.rates)) > 2
    ]
    pooled = np.concatenate([np.zeros(0), *errors])
    if len(pooled) < 20 or pooled.std() < 1e-3:
        return "lognormal"
    skewness = np.mean(pooled**3) / pooled.std() ** 3
    return "gamma" if skewness < -max(2.5 * math.sqrt(6 / len(pooled)), 0.3) else "lognormal"


def _for_units(mean: float, variance: float, quantity: float) -> forms.Duration:
    """An error in the level does not average out over units, so it is sized for a usual run."""
    return forms.for_units(mean, math.sqrt(math.expm1(min(variance, 10)) * quantity))


def _usual_spreads(spreads: Mapping[Assignment, Spread]) -> dict[str | None, Spread]:
    """For the plant, under None, and for each machine with records enough."""
    usual: dict[str | None, Spread] = {None: usual_spread(list(spreads.values()))}
    for machine, keys in grouped(spreads, lambda key: key[1]).items():
        own = [spreads[key] for key in keys if spreads[key].freedom]
        if len(own) > 2 and sum(s.freedom for s in own) >= _LEAST_FREEDOM_FOR_A_MACHINE:
            usual[machine] = usual_spread(own)
    return usual


def _variations(samples: Mapping[Assignment, _Sample]) -> dict[str, Variation]:
    """A product has one variation on all machines. With a fixed time it is `per_order`."""
    products = grouped(samples.items(), lambda item: item[0][0])
    evidence = {
        name: sum(sample.evidence_for_per_unit() for _, sample in own)
        for name, own in products.items()
    }
    total = sum(evidence.values())
    variations: dict[str, Variation] = {}
    for name, own in evidence.items():
        others = np.clip(total - own, -_MOST_EVIDENCE_FROM_OTHERS, _MOST_EVIDENCE_FROM_OTHERS)
        has_fixed = any(sample.split for _, sample in products[name])
        per_unit = own + others > _EVIDENCE_FOR_PER_UNIT and not has_fixed
        variations[name] = "per_unit" if per_unit else "per_order"
    return variations
