"""One run of SDA*: its memory, its heuristic, and what it has shown so far."""

import math

import numpy as np

from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.exact.astar import Workspace, search
from sdastar.engines.exact.heuristic import heuristic_of
from sdastar.engines.exact.labels import COUNTS, ENTRY, LABEL, Labels
from sdastar.kernels.jit import records

# The kernels count work in units of about one comparison of two labels.
_UNIT = 2.5e-8
_SLICE = 0.008
_NO_BEAM = 2**62


class Run:
    """With a `width`, only so many labels of each depth are expanded, and nothing is proven.

    `slack` is the cost that dominance may lose over a whole sequence. `work` is the most that the
    run will be given, so that a short run keeps to a small table.
    """

    def __init__(
        self, dual: LagrangianDual, memory: int, slack: float, work: float, width: int | None = None
    ) -> None:
        self._arrays = arrays = dual.relaxation.problem.arrays
        self._heuristic, self._slack = heuristic_of(dual), slack
        size, words = len(arrays.orders), len(arrays.orders) // 64 + 1
        most = min(memory // (LABEL.itemsize + 8 * words + ENTRY.itemsize + 4), 2**30)
        wanted = min(work / _UNIT / 12, (width or math.inf) * size * len(arrays.modes))
        self.has_all_memory = wanted >= most
        count = int(min(wanted, most)) + 2 * len(arrays.modes) + 3
        self._store = store = Labels(
            records(count, LABEL),
            np.zeros((count, words), np.uint64),
            np.zeros(count, np.int32),
            records(count, ENTRY),
            records(1, COUNTS),
        )
        self._space = Workspace(
            np.zeros(size, np.int64),
            np.zeros(len(arrays.products)),
            np.zeros(size + 1),
            np.zeros(len(arrays.products)),
            np.full(size + 1, width or _NO_BEAM),
            slack / size,
        )
        self._counts = counts = store.counts[0]
        reduction = dual.relaxation.reduction
        counts["labels"], counts["queued"] = 2, 1
        counts["upper"] = reduction.cutoff if reduction else math.inf
        root = store.labels[1]
        root["set_up"], root["time"], root["variance"], root["cost"] = arrays.start
        root["open"], store.queue["label"][0] = True, 1

    def advance(self, upper: float) -> int:
        """Look on, for some milliseconds, for a sequence that costs less than `upper`."""
        self._counts["upper"] = min(self._counts["upper"], upper)
        return search(self._arrays, self._heuristic, self._store, self._space, int(_SLICE / _UNIT))

    @property
    def expanded(self) -> int:
        return int(self._counts["expanded"])

    @property
    def pruned(self) -> int:
        return int(self._counts["pruned"])

    @property
    def work(self) -> float:
        return _UNIT * int(self._counts["work"])

    @property
    def bound(self) -> float:
        waiting = self._store.queue["estimate"][0] if self._counts["queued"] else math.inf
        return float(min(waiting, self._counts["upper"])) - self._slack - self._heuristic.error

    def found(self) -> tuple[list[int], float]:
        """The modes of the sequence just found, without the orders rejected, and its cost."""
        made, label = [], self._store.labels[self._counts["goal"]]
        while label["parent"]:
            made.append(int(label["mode"]))
            label = self._store.labels[label["parent"]]
        return made[::-1], float(self._counts["upper"])
