"""A penalty's means on the cells of a lattice."""

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.working_penalty import WorkingPenalty
from sdastar.distributions.normal import just_after


def cell_means(penalty: WorkingPenalty, step: float, cells: int) -> Floats:
    """Without the constant. Cell k reaches from (k − 1) × step to k × step."""
    places = just_after(penalty.times) / step + 1
    inside = places < cells
    cell, jumps = places[inside].astype(np.int64), penalty.jumps[inside]
    later = jumps * (places[inside] - cell)
    rises = np.bincount(np.r_[cell, cell + 1], np.r_[jumps - later, later], cells + 1)
    means = np.cumsum(rises[:cells], dtype=float)
    for bent in np.flatnonzero(penalty.bends):
        over = np.arange(cells) * step - penalty.times[bent]
        mean_excess = over.clip(0, step) ** 2 / (2 * step) + np.maximum(over - step, 0)
        means += penalty.bends[bent] * mean_excess
    return means
