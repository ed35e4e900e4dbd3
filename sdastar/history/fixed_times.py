"""The time that a run takes once, whatever its quantity.

A run of q units takes f + q·r on average, and its two parts vary independently. With
w = f / (f + q·r), its squared coefficient of variation is in proportion to (λ·w)² + (1 − w)²,
where λ says how much more the fixed part varies than the rate does.

Each product has its own f, r and spread on each machine. What a machine's products share is λ
and a prior for f: zero with some probability, else lognormal. Both are chosen by marginal
likelihood on a grid of w.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.history.forms import Floats
from sdastar.history.pooling import Belief
from sdastar.history.records import Assignment, grouped

# The logit of w for a run of a product's usual quantity.
_COARSE, _FINE = np.linspace(-5, 4, 46), np.linspace(-6, 6, 241)
_NOISE_RATIOS = (0.3, 1.0, 2.0, 4.0, 9.0)
_LOG_SDS = (0.25, 0.6, 1.4)
# The share of products that have a fixed time, and the log odds against a plant being so.
_SHARES = {0.02: 0.0, 0.6: 3.0, 0.98: 3.0}
_PRIOR_FREEDOM = 2  # what the plant's spread counts for in a product's likelihood
_MOST_FOR_THE_PRIOR = 200  # the products with the most runs
_LEAST_FREEDOM_FOR_A_MACHINE = 20  # to have a prior of its own
_LEAST_QUANTITY_SD = 0.25  # of logs
_MOST_VARIANCE = 3.0
_VAGUE = 9.0  # the variance of a log rate of which nothing is known


class Runs(NamedTuple):
    quantities: Floats
    times: Floats


class Split(NamedTuple):
    """A product's time on a machine, in its two parts."""

    log_fixed: float
    log_rate: Belief
    own_log_rate: Belief  # what its own runs say, without the prior
    share: float  # w for a usual run
    log_rates: Floats  # of its runs, as `_log_rates` gives them
    variances: Floats


class _Prior(NamedTuple):
    share: float
    log_mean: float
    log_sd: float
    noise_ratio: float  # λ
    variance: float  # the usual one of a log time about its product's line


class _Profile(NamedTuple):
    """A product's best line at each point of a grid."""

    log_rate: Floats
    log_units: Floats  # of f / r
    error: Floats  # the variance of `log_rate`
    evidence: Floats  # the log of the ratio of restricted likelihoods, against no fixed time
    variance: float  # of a log time about the best line

    @property
    def log_fixed(self) -> Floats:
        return self.log_rate + self.log_units


def relative_variance(fixed_share: Floats, noise_ratio: float) -> Floats:
    return (noise_ratio * fixed_share) ** 2 + (1 - fixed_share) ** 2


def _usual_quantity(quantities: Floats) -> float:
    return float(np.exp(np.log(quantities).mean()))


class FixedTimes:
    """Settles which products have a fixed time. Those that cannot show it follow their machine."""

    def __init__(self, samples: Mapping[Assignment, Runs]) -> None:
        self._samples = samples
        plant = _best_prior(list(samples.values()))
        self._priors: dict[str, _Prior | None] = {}
        for machine, keys in grouped(samples, lambda key: key[1]).items():
            own = [samples[key] for key in keys]
            is_apart = len(own) < len(samples) and _freedom(own) >= _LEAST_FREEDOM_FOR_A_MACHINE
            self._priors[machine] = _best_prior(own) if is_apart else plant
        self._found: dict[Assignment, tuple[_Prior, _Profile]] = {}
        for key, runs in samples.items():
            if prior := self._priors[key[1]]:
                profile = _profile(runs, _FINE, prior.noise_ratio, prior.variance)
                weights = _log_prior(profile.log_fixed, prior.log_mean, prior.log_sd)
                if np.logaddexp.reduce(weights + profile.evidence) + special.logit(prior.share) > 0:
                    self._found[key] = prior, profile

    def noise_ratio(self, machine: str) -> float:
        prior = self._priors.get(machine)
        return prior.noise_ratio if prior else 1.0

    def split(self, key: Assignment, rate: Belief | None) -> Split | None:
        """The posterior of both parts, given a prior for the log rate. None if nothing is fixed."""
        if key not in self._found:
            return None
        prior, profile = self._found[key]
        rate = rate or Belief(float(profile.log_rate[len(_FINE) // 2]), _VAGUE)
        weights, levels, errors = profile.evidence, profile.log_rate, profile.error
        for mean, variance in (rate, (prior.log_mean - profile.log_units, prior.log_sd**2)):
            total = errors + variance
            weights = weights - ((levels - mean) ** 2 / total + np.log(total)) / 2
            levels, errors = levels + errors / total * (mean - levels), errors * variance / total
        logs = special.log_softmax(weights)
        weights = np.exp(logs)
        mean = float(weights @ levels)
        variance = float(weights @ ((levels - mean) ** 2 + errors))
        # The posterior of a log rate is skewed; this normal keeps the mean of the rate itself.
        mean = float(np.logaddexp.reduce(logs + levels + errors / 2)) - variance / 2
        gain = max(1 / variance - 1 / rate.variance, 1 / _VAGUE)
        own = Belief(mean + (mean - rate.mean) / (gain * rate.variance), 1 / gain)
        log_fixed = float(np.logaddexp.reduce(logs + levels + profile.log_units))
        odds = np.exp(weights @ _FINE)
        line = _log_rates(self._samples[key], odds, prior.noise_ratio, profile.variance)
        return Split(log_fixed, Belief(mean, variance), own, float(odds / (1 + odds)), *line)


def _freedom(samples: list[Runs]) -> int:
    """What is left once each product has its line."""
    return sum(max(len(runs.times) - 2, 0) for runs in samples if np.ptp(runs.quantities) > 0)


def _can_tell(samples: list[Runs]) -> bool:
    """Rows of one length, such as shifts, look like a fixed time whatever the machine does.

    Their quantities differ only as much as their speeds do.
    """
    if _freedom(samples) < 2:
        return False
    times = Counter(np.concatenate([runs.times for runs in samples]))
    squares = sum(len(runs.times) * np.log(runs.quantities).var() for runs in samples)
    variance = squares / (times.total() - len(samples))
    return bool(2 * max(times.values()) <= times.total() and variance > _LEAST_QUANTITY_SD**2)


def _best_prior(samples: list[Runs]) -> _Prior | None:
    telling = [runs for runs in samples if np.ptp(runs.quantities) > 0]
    telling = sorted(telling, key=lambda runs: -len(runs.times))[:_MOST_FOR_THE_PRIOR]
    if not _can_tell(telling):
        return None
    variance = _usual_variance([runs for runs in telling if len(runs.times) > 2])
    scored = []
    for ratio in _NOISE_RATIOS:
        profiles = [_profile(runs, _COARSE, ratio, variance) for runs in telling]
        evidence = np.array([profile.evidence for profile in profiles])
        log_fixed = np.array([profile.log_fixed for profile in profiles])
        means = np.arange(np.median(log_fixed[:, 0]), log_fixed.max(), 0.25)
        for sd in _LOG_SDS:
            odds = _log_sum(evidence + _log_prior(log_fixed, means[:, None, None], sd))[..., 0]
            for share, against in _SHARES.items():
                scores = np.logaddexp(odds + math.log(share), math.log(1 - share)).sum(axis=1)
                mean = float(means[scores.argmax()])
                scored.append((scores.max() - against, _Prior(share, mean, sd, ratio, variance)))
    return max(scored)[1]


def _usual_variance(samples: list[Runs]) -> float:
    freedom = np.array([len(runs.times) - 2 for runs in samples])
    least = np.array([_lines(runs, _COARSE, 1.0, 1e-6)[1].min() for runs in samples])
    unbiased = np.log(np.maximum(least / 2, 1e-6)) - special.digamma(freedom / 2)
    return float(np.exp(np.average(unbiased, weights=np.minimum(freedom, 20))))


def _log_prior(log_fixed: Floats, mean: Floats | float, sd: float) -> Floats:
    """A lognormal's weights on the grid, which spans what the product's times leave room for."""
    widths = np.maximum(np.gradient(log_fixed, axis=-1), 1e-12)
    weights = np.log(widths) - ((log_fixed - mean) / sd) ** 2 / 2
    normalised: Floats = weights - _log_sum(weights)
    return normalised


def _log_sum(logs: Floats) -> Floats:
    """Along the last axis, which stays. It is several times as fast as `np.logaddexp.reduce`."""
    top = logs.max(axis=-1, keepdims=True)
    total: Floats = top + np.log(np.exp(logs - top).sum(axis=-1, keepdims=True))
    return total


def _profile(runs: Runs, grid: Floats, ratio: float, usual_variance: float) -> _Profile:
    freedom, added = len(runs.times) - 1 + _PRIOR_FREEDOM, _PRIOR_FREEDOM * usual_variance

    def likelihood(squares: Floats, weight: Floats) -> Floats:
        logs: Floats = freedom * np.log(squares + added) + np.log(weight)
        return -logs / 2

    per_order_and_unit = np.array([np.ones(len(runs.times)), 1 / runs.quantities])
    plain = np.tile(np.log(runs.times / runs.quantities), (2, 1))
    without = np.logaddexp(*likelihood(*_weighted(plain, per_order_and_unit)[1:])) - math.log(2)
    least = _lines(runs, grid[::10], ratio, min(usual_variance, _MOST_VARIANCE))[1].min()
    variance = min((least + added) / freedom, _MOST_VARIANCE)
    log_rate, squares, weight = _lines(runs, grid, ratio, variance)
    log_units = grid + math.log(_usual_quantity(runs.quantities))
    error = (squares + added) / freedom / weight
    return _Profile(log_rate, log_units, error, likelihood(squares, weight) - without, variance)


def _lines(
    runs: Runs, grid: Floats, ratio: float, variance: float
) -> tuple[Floats, Floats, Floats]:
    return _weighted(*_log_rates(runs, np.exp(grid)[:, None], ratio, variance))


def _log_rates(runs: Runs, odds: Floats, ratio: float, variance: float) -> tuple[Floats, Floats]:
    """Each run's log rate, and its variance as a multiple of `variance`, that of a usual run.

    `odds` is w / (1 − w) for a usual run. A wider lognormal of the same mean has a lower
    median, and the log rates are corrected for that.
    """
    units = _usual_quantity(runs.quantities) * odds
    sizes = runs.quantities + units
    relative = relative_variance(units / sizes, ratio) / relative_variance(odds / (1 + odds), ratio)
    variances = np.log1p(math.expm1(variance) * relative)
    return np.log(runs.times / sizes) + (variances - variance) / 2, variances / variance


def _weighted(logs: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's mean, sum of squares and weight. Weights have a geometric mean of 1."""
    weights = np.exp(np.log(variances).mean(axis=1, keepdims=True)) / variances
    weight = weights.sum(axis=1)
    means = (weights * logs).sum(axis=1) / weight
    return means, (weights * (logs - means[:, None]) ** 2).sum(axis=1), weight
