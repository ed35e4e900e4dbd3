"""Choosing the form of a distribution, and writing it as a problem's duration."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Duration = float | dict[str, Any]
Form = Literal["lognormal", "gamma"]
Floats = NDArray[np.float64]

_LEAST_TO_CHOOSE = 8
_LEAST_FOR_EMPIRICAL = 40
_MOST_VALUES = 60
_MOST_LOGNORMAL_CV = 2.0  # longer tails cost the evaluator its accuracy
_MOST_GAMMA_CV = 50.0
_MOST_LOG_VARIANCE = 10.0
_LEAST_SHAPE = 0.16  # of a gamma
Z90 = float(special.ndtri(0.9))


def for_whole_runs(
    rates: Floats, centre: float, variance: float, error: float, usual: Form
) -> Duration:
    """The form that suits `rates`, moved to this mean of the log and stretched to its variance.

    `error` is the variance of that mean. Few rates take the `usual` form.
    """
    logs = np.log(rates)
    if len(rates) < _LEAST_TO_CHOOSE or logs.std() < 1e-6:
        return uncertain(*moments(centre, variance, usual), error, usual)
    variance += error
    form, misfit = _likeliest(rates)
    stretch = math.sqrt(variance) / logs.std()
    widened = np.exp(centre + (logs - logs.mean()) * min(stretch, 3))
    # Kolmogorov's distance at the 1 % level: no smooth form will do, as with two kinds of run.
    if len(rates) >= _LEAST_FOR_EMPIRICAL and misfit * math.sqrt(len(rates)) > 1.63:
        return _empirical(widened)
    mean, sd = widened.mean(), widened.std()
    if form == "lognormal" or stretch > 3:
        return lognormal(centre, variance)
    return named("normal" if form == "normal" and mean >= 4 * sd else "gamma", mean, sd)


def for_units(mean: float, cv: float) -> Duration:
    """A log shows only sums of units, and sums of normals or gammas keep their form."""
    return named("normal" if cv <= 0.25 else "gamma", mean, mean * min(cv, _MOST_GAMMA_CV))


def mean_of(duration: Duration) -> float:
    """For the forms that a fit or a table gives."""
    if not isinstance(duration, dict):
        return float(duration)
    if "values" in duration:
        return float(np.average(duration["values"], weights=duration.get("weights")))
    return float(np.mean([duration[k] for k in ("mean", "min", "mode", "max") if k in duration]))


def variance_of(duration: Duration) -> float:
    """For a normal time, the variance before any tail is cut off."""
    if not isinstance(duration, dict):
        return 0.0
    if "values" in duration:
        squares = (np.array(duration["values"]) - mean_of(duration)) ** 2
        return float(np.average(squares, weights=duration.get("weights")))
    if "min" in duration:
        low, high = duration["min"], duration["max"]
        if (mode := duration.get("mode")) is None:
            return float((high - low) ** 2 / 12)
        return float(((high - low) ** 2 - (high - mode) * (mode - low)) / 18)
    return float(duration["sd" if "sd" in duration else "mean"] ** 2)


def from_moments(mean: float, sd: float) -> Duration:
    """A gamma, which suits times that are often near zero."""
    return named("gamma", mean, min(sd, mean / math.sqrt(_LEAST_SHAPE))) if sd else rounded(mean)


def rounded(value: float) -> float:
    return float(f"{value:.5g}")


def named(form: str, mean: float, sd: float) -> Duration:
    return {"type": form, "mean": rounded(mean), "sd": rounded(sd)}


def moments(centre: float, variance: float, form: Form) -> tuple[float, float]:
    """The mean and squared coefficient of variation, from the mean and variance of the log."""
    variance = min(variance, _MOST_LOG_VARIANCE)
    if form == "lognormal" or variance < 1e-4:
        return math.exp(centre + variance / 2), math.expm1(variance)
    shape = optimize.brentq(lambda x: special.polygamma(1, x) - variance, 0.1, 2e4)
    return shape * math.exp(centre - special.digamma(shape)), 1 / shape


def uncertain(mean: float, squared_cv: float, error: float, form: Form) -> Duration:
    """A time with these moments, widened about its median for an `error` variance of its log."""
    if form == "lognormal" or squared_cv < 1e-4:
        variance = math.log1p(squared_cv)
        return lognormal(math.log(mean) - variance / 2, variance + error)
    shape = max(1 / squared_cv, _LEAST_SHAPE)
    median = mean * special.gammaincinv(shape, 0.5) / shape
    return _gamma_through(median, math.hypot(_log_ratio(shape), Z90 * math.sqrt(error)))


def lognormal(centre: float, variance: float) -> Duration:
    if variance > math.log1p(_MOST_LOGNORMAL_CV**2):
        return _gamma_through(math.exp(centre), Z90 * math.sqrt(variance))
    mean = math.exp(centre + variance / 2)
    return named("lognormal", mean, mean * math.sqrt(math.expm1(variance)))


def _gamma_through(median: float, log_ratio: float) -> Duration:
    """The gamma with this median, and this log of the ratio of its 90 % quantile to it."""
    wanted = min(log_ratio, _log_ratio(_LEAST_SHAPE))
    shape = optimize.brentq(lambda shape: _log_ratio(shape) - wanted, 0.1, 1e5)
    mean = median * shape / special.gammaincinv(shape, 0.5)
    return named("gamma", mean, mean / math.sqrt(shape))


def _log_ratio(shape: float) -> float:
    return math.log(special.gammaincinv(shape, 0.9) / special.gammaincinv(shape, 0.5))


def _likeliest(rates: Floats) -> tuple[str, float]:
    """The form of the greatest likelihood, and its greatest distance from the rates' own CDF."""
    rates = np.sort(rates) / rates.mean()
    logs = np.log(rates)
    gap = max(-logs.mean(), 1e-12)
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # near its best value
    bell = -0.5 * math.log(2 * math.pi * math.e)
    fits = {
        "lognormal": (
            bell - math.log(logs.std()) + gap,
            special.ndtr((logs + gap) / logs.std()),
        ),
        "gamma": (
            shape * math.log(shape) - special.gammaln(shape) - (shape - 1) * gap - shape,
            special.gammainc(shape, shape * rates),
        ),
        "normal": (bell - math.log(rates.std()), special.ndtr((rates - 1) / rates.std())),
    }
    form = max(fits, key=lambda name: fits[name][0])
    steps = (np.arange(len(rates)) + 0.5) / len(rates)
    return form, float(abs(fits[form][1] - steps).max())


def _empirical(times: Floats) -> Duration:
    weights: dict[float, int] = {}
    for part in np.array_split(np.sort(times), min(len(times), _MOST_VALUES)):
        value = rounded(part.mean())
        weights[value] = weights.get(value, 0) + len(part)
    return {"type": "empirical", "values": list(weights), "weights": list(weights.values())}
