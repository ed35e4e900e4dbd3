"""The least and the most variance that a sequence can have at each position.

Each run, and each setup before it, adds a length to the position and some variance. So

    max Σ x_j v_j   subject to   Σ x_j l_j ≤ position,  0 ≤ x_j ≤ 1

is a fractional knapsack (Dantzig) whose value bounds the variance from above, and its mirror
image bounds it from below. Both hold for every sequence. For sequences under a given cost they
are much tighter, since those cannot leave many orders undone past their deadlines. That limit
enters the knapsack with a Lagrange multiplier, of which a few fixed values are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats

_MULTIPLIERS = np.array([0.03, 0.1, 0.3, 1, 3, 10, 100])


class Items(NamedTuple):
    """Per order: the length and variance of its shortest run, and the most that can be added.

    That extra length, of a setup or of more units, adds `least_extra` to `most_extra` variance.
    """

    lengths: Floats
    variances: Floats
    extra_lengths: Floats
    least_extra: Floats
    most_extra: Floats


def longest_and_ratios(lengths: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """Per column: the greatest length, and the least and the most variance per unit of length."""
    ratios = variances / np.maximum(lengths, 1e-300)
    least = ratios.min(axis=0, where=lengths > 0, initial=math.inf)
    return lengths.max(axis=0), least, ratios.max(axis=0)


def variance_range(items: Items, lengths: Floats) -> tuple[Floats, Floats]:
    """The least and the most variance that items of each total length can add."""
    least = _knapsack(items, -items.variances, -items.least_extra)
    most = _knapsack(items, items.variances, items.most_extra)
    return -np.interp(lengths, *least), np.interp(lengths, *most)


def variance_range_within(
    items: Items, lengths: Floats, losses: Floats, budget: float
) -> tuple[Floats, Floats]:
    """The same between each length and the next, for sequences that keep to a budget.

    An order that is not done by length i uses up `losses[i, order]` of the budget.
    """
    multipliers = _MULTIPLIERS[:, None] * (items.variances.mean() / budget)
    rewards = multipliers[..., None] * losses
    owed = multipliers * (losses.sum(axis=1) - budget)
    sizes, values = _knapsack(items, rewards - items.variances, -items.least_extra)
    # More than the length may be taken, so the best is at the curve's peak or at the length.
    peak = np.take_along_axis(sizes, values.argmax(axis=-1)[..., None], -1)[..., 0]
    least = owed - _interpolate(sizes, values, np.maximum(lengths[:-1], peak))
    sizes, values = _knapsack(items, rewards + items.variances, items.most_extra)
    most = _interpolate(sizes, values, lengths[1:]) - owed
    return least.max(axis=0), most.min(axis=0)


def _knapsack(items: Items, run_values: Floats, extra_values: Floats) -> tuple[Floats, Floats]:
    """The corners of the most value that fills each length. An extra needs its run."""
    together = extra_values * items.lengths >= run_values * items.extra_lengths
    sizes, values = (
        np.concatenate([run + together * extra, ~together * extra], axis=-1)
        for run, extra in ((items.lengths, items.extra_lengths), (run_values, extra_values))
    )
    order = np.argsort(-np.arctan2(values, sizes), axis=-1)
    corners = np.zeros((2, *sizes.shape[:-1], sizes.shape[-1] + 1))
    for total, parts in zip(corners, (sizes, values), strict=True):
        np.take_along_axis(parts, order, -1).cumsum(axis=-1, out=total[..., 1:])
    return corners[0], corners[1]


def _interpolate(sizes: Floats, values: Floats, lengths: Floats) -> Floats:
    """Along the last axis."""
    after = np.minimum((sizes <= lengths[..., None]).sum(axis=-1), sizes.shape[-1] - 1)[..., None]
    size, next_size, value, next_value = (
        np.take_along_axis(each, index, -1)[..., 0]
        for each in (sizes, values)
        for index in (after - 1, after)
    )
    share = np.where(
        lengths >= next_size, 1.0, (lengths - size) / np.maximum(next_size - size, 1e-300)
    )
    return np.asarray(value + share * (next_value - value))
