"""The least that setups must take, in mean time or in cost, to reach a set of products.

Each product needs at least its cheapest entry. What is left of the setups after those entries is
a travelling salesman's path, which Held and Karp's recursion solves for every set of a few groups
of products.
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.detours import shortest_paths

_MOST_GROUPS = 11


class Tours(NamedTuple):
    """A bound is the sum of the `entries`, plus `paths[the union of the groups' bits, source]`."""

    entries: Floats
    groups: Ints
    paths: Floats


def tours_of(lengths: Floats) -> Tours:
    """`lengths[source, product]`, where the first sources are the products."""
    count = lengths.shape[1]
    other = np.arange(len(lengths))[:, None] != np.arange(count)
    entries = np.where(other, lengths, np.inf).min(axis=0, initial=np.inf)
    left = shortest_paths(np.where(other, lengths - entries, 0.0))
    # Products between which nothing is left, such as those of one family, are one group.
    leader = np.array([np.argmax((left[p] == 0) & (left[:count, p] == 0)) for p in range(count)])
    leaders = np.unique(leader)[:_MOST_GROUPS].astype(np.int64)
    groups = np.zeros(count, np.int64)
    for bit, product in enumerate(leaders):
        groups[leader == product] = 1 << bit
    sets = np.arange(1 << len(leaders))
    sizes = sum(((sets >> bit) & 1 for bit in range(len(leaders))), np.zeros_like(sets))
    paths = np.where(sets[:, None] > 0, np.inf, np.zeros(len(lengths)))
    for size in range(1, len(leaders) + 1):
        for bit, product in enumerate(leaders):
            with_it = sets[(sizes == size) & (sets & (1 << bit) > 0)]
            by_it = left[:, product] + paths[with_it ^ (1 << bit), product, None]
            paths[with_it] = np.minimum(paths[with_it], by_it)
    return Tours(entries, groups, paths)
