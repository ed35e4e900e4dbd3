"""What a pass leaves: a layered graph in which every sequence that was not pruned is a path.

No arc costs more than the step of any sequence that takes it. So the graph's shortest path is a
lower bound, and the shortest way on from each label is the heuristic of the next, finer pass.
This is a relaxed decision diagram (Bergman, Cire, van Hoeve and Hooker).
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.layers import CANDIDATE
from sdastar.engines.tasks import Task
from sdastar.kernels.jit import Records, records

_LAYER_WORK, _ARC_WORK = 5e-5, 1e-7


class Stage(NamedTuple):
    """The least costs of reaching a layer's labels, the arcs from them, and their delayed costs.

    With `may_end`, a path need not go on from this layer.
    """

    reached: Floats
    arcs: Records
    delayed: Floats
    may_end: bool


class Path(NamedTuple):
    """`costs` are those of each mode's arc."""

    cost: float
    modes: list[Mode]
    costs: list[float]


class Diagram:
    """`arcs[k]` lead from layer k to layer k + 1, and are sorted by parent. `rest[k]` are the least
    costs on from layer k, and `delayed[k]` what the arcs cost after each of the `delays`.

    The cheapest path costs `least`, and every sequence that is not a path at least `excluded`.
    The pass may have dropped labels because it was `out_of_memory`.
    """

    def __init__(self, book: Book, modes: Sequence[Mode], excluded: float) -> None:
        self.book, self.modes, self.excluded, self.least = book, modes, excluded, np.inf
        self.out_of_memory = False
        self.fineness = 1.0
        self.delays: Floats = np.zeros(0)
        self.arcs: list[Records] = []
        self.delayed: list[Floats] = []
        self.rest: list[Floats] = []

    def keep(self, stages: list[Stage], ends: int, cutoff: float) -> Task:
        """Takes the arcs on a path under the cutoff. The last layer has `ends` labels."""
        self.rest = [np.zeros(ends)]
        while stages:
            reached, arcs, delayed, may_end = stages.pop()
            onward = arcs["cost"] + self.rest[0][arcs["child"]]
            kept = np.flatnonzero(reached[arcs["parent"]] + onward < cutoff)
            kept = kept[np.argsort(arcs["parent"][kept], kind="stable")]
            self.rest.insert(0, np.full(len(reached), 0.0 if may_end else np.inf))
            np.minimum.at(self.rest[0], arcs["parent"][kept], onward[kept])
            self.arcs.insert(0, arcs.take(kept))
            self.delayed.insert(0, delayed[kept])
            yield _LAYER_WORK + _ARC_WORK * len(arcs)
        self.least = self.book.constant + float(self.rest[0][0])

    @property
    def bound(self) -> float:
        return min(self.least, self.excluded)

    @property
    def has_path(self) -> bool:
        return self.least < self.excluded

    def used(self, field: str) -> Ints:
        """The modes or the setups that the arcs take."""
        taken = np.unique(np.concatenate([arcs[field] for arcs in self.arcs]))
        return np.asarray(taken[taken >= 0], np.int64)

    def can_refine(self, most_fineness: float) -> bool:
        modes = [self.modes[number] for number in self.used("mode")]
        finer = 2 * self.fineness <= most_fineness
        return bool(modes) and (finer or any(mode.is_range for mode in modes))

    def finer_modes(self) -> tuple[list[Mode], Ints, list[int]]:
        """The next pass's modes, their `parts` as in `candidates`, and its kinds of setup."""
        modes, sizes = list[Mode](), np.zeros(len(self.modes) + 1, np.int64)
        for number in self.used("mode"):
            parts = self.book.split(self.modes[number])
            modes, sizes[number + 1] = modes + parts, len(parts)
        kinds = np.unique(self.book.setups.kind.ravel()[self.used("setup")]).tolist()
        return modes, np.cumsum(sizes), kinds

    def count_paths(self) -> float:
        counts: Floats = np.ones(len(self.rest[-1]))
        for arcs, rest in zip(self.arcs[::-1], self.rest[-2::-1], strict=True):
            counts = np.bincount(arcs["parent"], counts[arcs["child"]], len(rest)).astype(float)
        return float(counts[0])

    def paths(self) -> Iterator[Path]:
        """Cheapest first. Each path is the cheapest that begins with some arcs, by their places."""
        queue: list[tuple[float, tuple[int, ...]]] = [(self.least, ())] * (self.least < np.inf)
        while queue:
            cost, taken = heapq.heappop(queue)
            for layer in range(len(taken), len(self.arcs)):
                label = self.arcs[layer - 1]["child"][taken[-1]] if taken else 0
                begin, end = np.searchsorted(self.arcs[layer]["parent"], [label, label + 1])
                arcs = self.arcs[layer][begin:end]
                onward = arcs["cost"] + self.rest[layer + 1][arcs["child"]]
                best, *others = np.argsort(onward, kind="stable")
                for other in others:
                    dearer = cost + float(onward[other] - onward[best])
                    heapq.heappush(queue, (dearer, (*taken, int(begin + other))))
                taken = (*taken, int(begin + best))
            steps = [arcs[place] for arcs, place in zip(self.arcs, taken, strict=True)]
            modes = [self.modes[arc["mode"]] for arc in steps]
            yield Path(cost, modes, [arc["cost"] for arc in steps])

    def candidates(self, layer: int, labels: Records, parts: Ints) -> Records:
        """For labels of the next pass, where mode r is split into `parts[r]` to `parts[r + 1]`."""
        arcs = self.arcs[layer]
        firsts = np.searchsorted(arcs["parent"], np.arange(len(self.rest[layer]) + 1))
        parents, taken = ranges(firsts[labels["node"]], firsts[labels["node"] + 1])
        which, modes = ranges(parts[arcs["mode"][taken]], parts[arcs["mode"][taken] + 1])
        parents, arcs = parents[which], arcs[taken[which]]
        found = records(len(arcs), CANDIDATE)
        found["parent"], found["mode"], found["node"] = parents, modes, arcs["child"]
        found["rest"], found["at_once"] = self.rest[layer + 1][arcs["child"]], arcs["at_once"]
        found["estimate"] = labels["cost"][parents] + arcs["cost"] + found["rest"]
        return found


def ranges(begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number of every range, and before it the index of its range."""
    sizes = ends - begins
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (ends - np.cumsum(sizes))[which]
