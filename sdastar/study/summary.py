"""The study's figures, each with a 95 % confidence interval."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel
from scipy import stats

from sdastar.arrays import Flags, Floats
from sdastar.study.trials import Trial

Interval = tuple[float, float]

_RESAMPLES = 2_000


class Gain(BaseModel):
    """Over the plan on means. Shares and reductions run from 0 to 1.

    `mean_reduction` averages each problem's saving over its penalty on means, counting a saving
    within the tolerance as 0. `total_reduction` is all savings over all those penalties.
    `overloaded_better_share` is of the problems above 100 % load, and null without any.
    """

    strictly_better_share: float
    strictly_better_interval: Interval
    overloaded_better_share: float | None
    overloaded_better_interval: Interval | None
    mean_reduction: float
    mean_reduction_interval: Interval
    total_reduction: float
    total_reduction_interval: Interval
    worse: int


class Summary(Gain):
    """`proven` counts the problems with both plans optimal.

    `ties_on_means_share` is how often the stochastic plan is itself optimal on mean times.
    """

    problems: int
    seed: int
    proven: int
    ties_on_means_share: float
    other_tie_rules: dict[str, Gain]
    seconds: float


def summarise(trials: Sequence[Trial], seed: int, seconds: float) -> Summary:
    return Summary(
        **dict(_gain(trials, [trial.deterministic for trial in trials])),
        problems=len(trials),
        seed=seed,
        proven=sum(trial.proven for trial in trials),
        ties_on_means_share=sum(trial.stochastic_ties_on_means for trial in trials) / len(trials),
        other_tie_rules={
            "most_slack": _gain(trials, [trial.deterministic_most_slack for trial in trials]),
            "random": _gain(trials, [trial.deterministic_random for trial in trials]),
        },
        seconds=seconds,
    )


def _gain(trials: Sequence[Trial], penalties: list[float]) -> Gain:
    baseline = np.array(penalties)
    saving = baseline - [trial.stochastic for trial in trials]
    saving[np.abs(saving) <= [trial.tolerance for trial in trials]] = 0
    better = saving > 0
    overloaded = better[[trial.load > 1 for trial in trials]]
    reductions, each = _ratio(saving, baseline), np.ones(len(trials))
    return Gain(
        strictly_better_share=float(better.mean()),
        strictly_better_interval=_wilson(better),
        overloaded_better_share=float(overloaded.mean()) if overloaded.size else None,
        overloaded_better_interval=_wilson(overloaded) if overloaded.size else None,
        mean_reduction=float(reductions.mean()),
        mean_reduction_interval=_bootstrap(reductions, each),
        total_reduction=float(_ratio(saving.sum(), baseline.sum())),
        total_reduction_interval=_bootstrap(saving, baseline),
        worse=int((saving < 0).sum()),
    )


def _ratio(parts: Floats, wholes: Floats) -> Floats:
    return np.asarray(parts / np.where(wholes > 0, wholes, 1))


def _wilson(hits: Flags) -> Interval:
    low, high = stats.binomtest(int(hits.sum()), hits.size).proportion_ci(method="wilson")
    return float(low), float(high)


def _bootstrap(parts: Floats, wholes: Floats) -> Interval:
    """Of the ratio of two sums over the problems."""
    draw = np.random.default_rng(0)
    picks = (draw.integers(len(parts), size=len(parts)) for _ in range(_RESAMPLES))
    ratios = [_ratio(parts[pick].sum(), wholes[pick].sum()) for pick in picks]
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(low), float(high)
