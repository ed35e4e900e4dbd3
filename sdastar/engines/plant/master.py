"""The master problem of column generation, in its dual form: it proposes the next multipliers.

With a multiplier u_j for each order, t for each tool, and g_k for the most that a machine of the
kind k can gain, of which there are n_k:

    max Σ u_j − Σ t − Σ n_k g_k
    subject to   Σ over j in s of u_j − Σ over the tools of s of t − g_k ≤ c_k(s)

for every sequence s found so far, with 0 ≤ u_j ≤ the cost of rejecting j, t ≥ 0 and g ≥ 0.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from sdastar.arrays import Floats, Words
from sdastar.kernels.jit import Records, fields, records

# `claimed` adds to `orders` all that share a tool with one of them.
SEQUENCE = fields(orders="u8", claimed="u8", cost="f8", kind="i8")


class Multipliers(NamedTuple):
    """By order. A tool's multiplier stands at the first of its orders."""

    orders: Floats
    tools: Floats


def members(sets: Words, size: int) -> Floats:
    """A row of zeros and ones for each set."""
    return np.asarray((sets[:, None] >> np.arange(size, dtype=np.uint64)) & np.uint64(1), float)


class Master:
    """`counts` are the machines of each kind, and `tools` the first order of each shared tool."""

    def __init__(self, rejections: Floats, counts: list[int], tools: list[int]) -> None:
        self._rejections, self._counts, self._tools = rejections, np.array(counts, float), tools
        self._sequences = records(len(counts), SEQUENCE)
        self._sequences["kind"] = np.arange(len(counts))

    def add(self, sequences: Records) -> None:
        both = np.concatenate([self._sequences, sequences])
        both = both[np.lexsort((both["cost"], both["orders"], both["kind"]))]
        repeats = (both["orders"][1:] == both["orders"][:-1]) & (np.diff(both["kind"]) == 0)
        self._sequences = both[np.append(True, ~repeats)]

    def least_values(self, at: Multipliers) -> Floats:
        """For each kind, the least cost less multipliers of the sequences that are known."""
        least = np.zeros(len(self._counts))
        np.minimum.at(least, self._sequences["kind"], self._values(at))
        return least

    def best_near(
        self, centre: Multipliers, radius: Floats, most: int
    ) -> tuple[Multipliers, float] | None:
        """The best multipliers within a box, if the known sequences were all; and their bound.

        The box keeps them from swinging about (Marsten, Hogan and Blankenship, 1975). HiGHS gets
        only the `most` sequences of least reduced cost, so that it returns within milliseconds.
        """
        size, known = len(self._rejections), self._sequences
        reduced = self._values(centre) - self.least_values(centre)[known["kind"]]
        known = known[np.argsort(reduced, kind="stable")[:most]]
        made, claimed = members(known["orders"], size), members(known["claimed"], size)
        kinds = np.eye(len(self._counts))[known["kind"]]
        matrix = np.hstack([made, -claimed[:, self._tools], -kinds])
        gains = np.concatenate([np.ones(size), -np.ones(len(self._tools)), -self._counts])
        bounds = np.tile([0.0, np.inf], (len(gains), 1))
        bounds[:size] = np.clip(centre.orders + np.outer([-1, 1], radius), 0.0, self._rejections).T
        # HiGHS's tolerances are absolute.
        unit = max(float(centre.orders.max()), float(radius.max()), 1e-12)
        found = optimize.linprog(
            -gains, sparse.csr_array(matrix), known["cost"] / unit, bounds=bounds / unit,
            method="highs-ds", options={"presolve": False, "maxiter": 20 * len(gains)},
        )  # fmt: skip
        if not found.success:
            return None
        orders, tools = np.clip(unit * found.x[:size], 0.0, self._rejections), np.zeros(size)
        tools[self._tools] = np.maximum(unit * found.x[size : size + len(self._tools)], 0.0)
        return Multipliers(orders, tools), -unit * float(found.fun)

    def _values(self, at: Multipliers) -> Floats:
        known = self._sequences
        made, claimed = (members(known[name], len(at.orders)) for name in ("orders", "claimed"))
        return np.asarray(known["cost"] - made @ at.orders + claimed @ at.tools)
