"""One pass of the search. It goes layer by layer, and keeps the most promising labels of each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core import stock
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.diagram import Diagram, Stage
from sdastar.engines.general.guide import Guide
from sdastar.engines.general.heuristic import Heuristic, branch
from sdastar.engines.general.lattice import Lattice, added
from sdastar.engines.general.layers import ARC, CANDIDATE, COUNTS, LABEL, Layer, Limits, extend
from sdastar.engines.general.survival import Scratch
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, records

# The work of a layer, a candidate, one order in its heuristic, and a product of two numbers.
_LAYER_WORK, _CANDIDATE_WORK, _ORDER_WORK, _PRODUCT_WORK = 3e-4, 3e-7, 2e-8, 1.5e-10
_SLICE_WORK = 0.01


class Goal(NamedTuple):
    """A pass looks for sequences that cost less than `cutoff()`, with `width` labels a layer.

    A `beam` goes on to the end when it has to drop labels, and so finds good sequences.
    """

    cutoff: Callable[[], float]
    width: int
    beam: bool = False


class Setting(NamedTuple):
    """The lattice is `fineness` times as fine as the first. Arcs get costs for each of the `delays`
    too, which are in steps of it."""

    book: Book
    modes: list[Mode]
    lattice: Lattice
    scratch: Scratch
    step: float
    fineness: float
    delays: Ints


class Pass(ABC):
    """Every sequence that is no candidate must cost at least `excluded`.

    Where a layer has no room for all its candidates, the dearest are *dropped*.
    """

    # Whether a sequence may leave free orders out.
    ends_anywhere = False

    def __init__(
        self, state: SearchState, memory: int, setting: Setting, goal: Goal, excluded: float
    ) -> None:
        self._state, self._memory, self._setting, self._goal = state, memory, setting, goal
        self._excluded, self._least_dropped, self._out_of_memory = excluded, math.inf, False
        self._share = setting.book.parameters.first_merging / setting.fineness**2

    def run(self, position: float = 0.0) -> Working[Diagram]:
        """`position` is the start's on the relaxation's axis."""
        setting, stages = self._setting, []
        size = max(self._memory // 32, 4 * setting.lattice.points)
        pools, room = (np.zeros(size), np.zeros(size)), self._memory // 8
        arc_bytes = ARC.itemsize + setting.delays.nbytes
        layer = self._root(pools[1], position)
        for number in range(len(setting.book.orders)):
            found = self._best((yield from self._candidates(number, layer)), room // arc_bytes)
            reached = layer.labels["cost"].copy()
            layer = yield from self._next(number, layer, found, pools[number % 2])
            may_end = self.ends_anywhere and number >= setting.book.fixed
            stages.append(Stage(reached, layer.arcs, layer.delayed, may_end))
            room -= len(layer.arcs) * arc_bytes // 3
        cutoff = self._cutoff()
        diagram = Diagram(setting.book, setting.modes, min(self._excluded, self._least_dropped))
        diagram.out_of_memory, diagram.fineness = self._out_of_memory, setting.fineness
        diagram.delays = setting.delays.astype(float) * setting.step
        yield from diagram.keep(stages, len(layer.labels), cutoff)
        return diagram

    @abstractmethod
    def _candidates(self, number: int, layer: Layer) -> Working[Records]:
        """What may follow the labels of sequences of so many orders."""

    def _root(self, numbers: Floats, position: float) -> Layer:
        book, _, lattice, scratch, *_ = self._setting
        size, first = added(lattice, np.ones(1), 0, lattice.busy, scratch)
        numbers[:size] = scratch.done[:size]
        layer = self._empty_layer(1, numbers)
        label = layer.labels[0]
        label["source"], label["cost"], label["no_wait"] = book.setups.initial, book.constant, 1.0
        label["first"], label["size"], label["position"] = first, size, position
        label["mean"], label["variance"] = book.machine.busy.moments
        return layer._replace(labels=layer.labels[:1])

    def _cutoff(self) -> float:
        """Once labels were dropped, dearer ones can no longer raise the bound."""
        self._excluded = min(self._excluded, self._goal.cutoff())
        return self._excluded if self._goal.beam else min(self._excluded, self._least_dropped)

    def _best(self, found: Records, most: int) -> Records:
        """The candidates under the cutoff, cheapest first. More than `most` are dropped."""
        kept = np.flatnonzero(found["estimate"] < self._cutoff())
        kept = kept[np.argsort(found["estimate"][kept])]
        if len(kept) > most:
            self._least_dropped = min(self._least_dropped, float(found["estimate"][kept[most]]))
            self._out_of_memory = True
        return found.take(kept[:most])

    def _next(self, number: int, old: Layer, found: Records, pool: Floats) -> Working[Layer]:
        setting, width = self._setting, self._goal.width
        new, free = self._empty_layer(len(found), pool), number + 1 >= setting.book.fixed
        counts, begin, count = new.counts[0], 0, max(int(64 / setting.fineness**2), 1)
        while begin < len(found):
            part, counts["products"] = found[begin : begin + count], 0
            limits = Limits(self._cutoff(), self._share, width, free, setting.delays)
            done = extend(setting.lattice, old, new, part, limits, setting.scratch)
            work = done * _CANDIDATE_WORK + float(counts["products"]) * _PRODUCT_WORK
            yield work
            if done < len(part):
                self._least_dropped = min(self._least_dropped, float(part["estimate"][done]))
                self._out_of_memory |= bool(counts["labels"] < width)
                break
            begin, count = begin + done, min(int(done * _SLICE_WORK / work) + 1, 8 * count)
        self._state.pruned += len(found) - int(counts["labels"])
        yield _LAYER_WORK
        labels, used = new.labels[: counts["labels"]], slice(counts["arcs"])
        return new._replace(labels=labels, arcs=new.arcs[used], delayed=new.delayed[used])

    def _empty_layer(self, candidates: int, numbers: Floats) -> Layer:
        size = min(candidates, self._goal.width) + 1
        arcs = records(candidates, ARC), np.zeros((candidates, len(self._setting.delays)))
        buckets = np.zeros(2 * size, np.int32)
        return Layer(records(size, LABEL), numbers, *arcs, buckets, records(1, COUNTS))


class FirstPass(Pass):
    """Over all sequences that its heuristic and its guide cannot rule out."""

    heuristic: Heuristic
    guide: Guide

    def _candidates(self, number: int, layer: Layer) -> Working[Records]:
        (book, modes, lattice, *_), heuristic, guide = self._setting, self.heuristic, self.guide
        if number < book.fixed:
            return self._fixed_candidates(number, layer)
        open_orders, most = len(book.orders) - number, self._memory // (16 * CANDIDATE.itemsize)
        # At worst, the whole heuristic is worked out for every open order.
        label_work = open_orders * (open_orders + 9) * _ORDER_WORK
        count = min(int(3 * _SLICE_WORK / label_work), len(layer.labels))
        out, parts = records(count * len(modes) + 1, CANDIDATE), [records(0, CANDIDATE)]
        for begin in range(0, len(layer.labels), max(count, 1)):
            labels, cutoff = layer.labels[begin : begin + count], self._cutoff()
            size, needed = branch(lattice, heuristic, guide, labels, layer.numbers, cutoff, out)
            out["parent"][:size] += begin
            parts.append(out[:size].copy())
            self._state.expanded += len(labels)
            self._state.pruned += max(len(labels) * open_orders - size, 0)
            if sum(map(len, parts)) > 2 * most:
                parts = [self._best(np.concatenate(parts), most)]
            yield open_orders * _ORDER_WORK * (5 * len(labels) + needed) + size * _CANDIDATE_WORK
        return np.concatenate(parts)

    def _fixed_candidates(self, number: int, layer: Layer) -> Records:
        book, _, lattice, *_ = self._setting
        order, modes = book.orders[number], np.flatnonzero(lattice.modes["order"] == number)
        found = records(len(modes) * len(layer.labels), CANDIDATE)
        found["parent"], place = np.divmod(np.arange(len(found)), len(modes))
        found["mode"], found["estimate"] = modes[place], layer.labels["cost"][found["parent"]]
        taken = sum(other.need for other in book.orders[:number] if other.product == order.product)
        found["at_once"] = stock.ships_at_once(taken, order.need, book.stock[order.product])
        found["no_wait"] = 1.0
        return found


class RefiningPass(Pass):
    """Over the paths of a diagram, whose mode r is split into `parts[r]` to `parts[r + 1]`."""

    coarse: Diagram
    parts: Ints

    def _candidates(self, number: int, layer: Layer) -> Working[Records]:
        found = self.coarse.candidates(number, layer.labels, self.parts)
        self._state.expanded += len(layer.labels)
        yield len(found) * _CANDIDATE_WORK
        return found
