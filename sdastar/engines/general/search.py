"""SDA* on one book: a first pass on a coarse lattice, and finer ones over what it leaves."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.diagram import Diagram
from sdastar.engines.general.grains import Grains
from sdastar.engines.general.guide import guide_of, no_guide
from sdastar.engines.general.heuristic import Heuristic
from sdastar.engines.general.lattice import lay_out
from sdastar.engines.general.multipliers import PositionBound
from sdastar.engines.general.passes import FirstPass, Goal, RefiningPass, Setting
from sdastar.engines.general.survival import scratch_for
from sdastar.engines.general.tables import heuristic_of
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working

_ARC_WORK = 3e-7


class _Prepared(NamedTuple):
    grains: Grains
    setting: Setting
    heuristic: Heuristic


class Search:
    """With `guiding`, the diagrams of its first passes can guide a search on more orders."""

    def __init__(
        self, state: SearchState, book: Book, times: Times, memory: int, *, guiding: bool = False
    ) -> None:
        self._state, self._book, self._times = state, book, times
        self._memory, self._guiding = memory, guiding
        self._prepared: _Prepared | None = None
        self.relaxed: PositionBound | None = None

    def first_pass(self, goal: Goal, smaller: Diagram | None = None) -> Working[Diagram]:
        """`smaller` is of a guiding search on some of these orders, and must have a path."""
        _, setting, heuristic = self._prepared = self._prepared or (yield from self._prepare())
        book, guide, excluded, position = self._book, None, math.inf, 0.0
        if smaller and (guide := guide_of(smaller, book, setting.modes)):
            excluded = smaller.excluded
            yield len(guide.arcs) * _ARC_WORK
        if bound := self.relaxed:
            (modes, setups), axis, orders = setting.lattice[:2], bound.axis, heuristic.orders.copy()
            modes["length"] = axis.runs[modes["order"]]
            setups["length"] = axis.setups[book.setups.kind]
            modes["release_position"], position = axis.releases[modes["order"]], axis.busy
            orders["multiplier"] = bound.multipliers[book.fixed :]
            heuristic = heuristic._replace(
                orders=orders, values=bound.values, value_cell=bound.cell
            )
        first = FirstPass(self._state, self._memory, setting, goal, excluded)
        first.heuristic, first.guide = heuristic, guide or no_guide(setting.modes)
        return (yield from first.run(position))

    def can_refine(self, coarse: Diagram) -> bool:
        assert self._prepared
        return coarse.can_refine(self._prepared.grains.most_fineness)

    def refine(self, coarse: Diagram, goal: Goal, factor: float) -> Working[Diagram]:
        """On a lattice so many times as fine, and with narrower ranges of start quantities."""
        assert self._prepared
        grains, (modes, parts, kinds) = self._prepared.grains, coarse.finer_modes()
        fineness = min(factor * coarse.fineness, grains.most_fineness)
        setting = yield from self._setting(modes, kinds, grains, fineness)
        finer = RefiningPass(self._state, self._memory, setting, goal, coarse.excluded)
        finer.coarse, finer.parts = coarse, parts
        return (yield from finer.run())

    def _prepare(self) -> Working[_Prepared]:
        book, modes = self._book, self._book.first_modes()
        for time in dict.fromkeys(map(book.time, modes)):
            yield self._times.lay_out(time)
        grains = Grains(book, modes, self._times, self._state.upper_bound)
        setting = yield from self._setting(modes, list(range(len(book.setups.times))), grains, 1.0)
        heuristic = yield from heuristic_of(book, setting.lattice, setting.step, setting.scratch)
        return _Prepared(grains, setting, heuristic)

    def _setting(
        self, modes: list[Mode], kinds: list[int], grains: Grains, fineness: float
    ) -> Working[Setting]:
        book, grain, delays = self._book, grains.at(fineness), np.zeros(0, np.int64)
        if self._guiding:
            run = np.mean([book.time(mode).mean for mode in modes if mode.amount] or 0.0)
            steps = np.array(book.parameters.guide_delays) * run / grain.step
            delays = np.unique(steps.clip(1, grain.points).astype(np.int64))
        lattice = yield from lay_out(book, modes, kinds, self._times, grain, delays.max(initial=0))
        scratch = scratch_for(grain.points)
        return Setting(book, modes, lattice, scratch, grain.step, fineness, delays)
