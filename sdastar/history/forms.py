"""Choosing the form of a distribution, and writing it as a problem's duration."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Duration = float | dict[str, Any]
Floats = NDArray[np.float64]

_LEAST_TO_CHOOSE = 8
_LEAST_FOR_EMPIRICAL = 40
_MOST_VALUES = 60
_MOST_LOGNORMAL_CV = 2.0  # longer tails cost the evaluator its accuracy
_MOST_GAMMA_CV = 50.0
_Z90 = float(special.ndtri(0.9))


def for_whole_runs(rates: Floats, centre: float, variance: float) -> Duration:
    """The form that suits `rates`, moved and stretched to this mean and variance of the log."""
    logs = np.log(rates)
    if len(rates) < _LEAST_TO_CHOOSE or logs.std() < 1e-6:
        return _lognormal(centre, variance)
    form, misfit = _likeliest(rates)
    stretch = math.sqrt(variance) / logs.std()
    widened = np.exp(centre + (logs - logs.mean()) * min(stretch, 3))
    # Kolmogorov's distance at the 1 % level: no smooth form will do, as with two kinds of run.
    if len(rates) >= _LEAST_FOR_EMPIRICAL and misfit * math.sqrt(len(rates)) > 1.63:
        return _empirical(widened)
    mean, sd = widened.mean(), widened.std()
    if form == "lognormal" or stretch > 3:
        return _lognormal(centre, variance)
    return _named("normal" if form == "normal" and mean >= 4 * sd else "gamma", mean, sd)


def for_units(mean: float, cv: float) -> Duration:
    """A log shows only sums of units, and sums of normals or gammas keep their form."""
    return _named("normal" if cv <= 0.25 else "gamma", mean, mean * min(cv, _MOST_GAMMA_CV))


def rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _named(form: str, mean: float, sd: float) -> Duration:
    return {"type": form, "mean": rounded(mean), "sd": rounded(sd)}


def _lognormal(centre: float, variance: float) -> Duration:
    if variance <= math.log1p(_MOST_LOGNORMAL_CV**2):
        mean = math.exp(centre + variance / 2)
        return _named("lognormal", mean, mean * math.sqrt(math.expm1(variance)))

    # The gamma with the same median and 90 % quantile.
    def ratio(shape: float) -> float:
        return math.log(special.gammaincinv(shape, 0.9) / special.gammaincinv(shape, 0.5))

    wanted = min(_Z90 * math.sqrt(variance), ratio(0.16))
    shape = optimize.brentq(lambda shape: ratio(shape) - wanted, 0.1, 10)
    mean = math.exp(centre) * shape / special.gammaincinv(shape, 0.5)
    return _named("gamma", mean, mean / math.sqrt(shape))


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
