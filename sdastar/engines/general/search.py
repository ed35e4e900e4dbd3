"""SDA* on one book: a first pass on a coarse lattice, and finer ones over what it leaves."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.engines.general.book import Book, RunChoice
from sdastar.engines.general.diagram import Diagram
from sdastar.engines.general.grains import Grains
from sdastar.engines.general.guide import guide_of, no_guide
from sdastar.engines.general.heuristic import Heuristic
from sdastar.engines.general.lattice import lay_out
from sdastar.engines.general.multipliers import LoadBound
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.passes import FirstPass, Goal, RefiningPass, Setting
from sdastar.engines.general.survival import scratch_for
from sdastar.engines.general.tables import heuristic_of
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working

# The delays for which a guide has costs, as multiples of a mean run.
_DELAYS = np.array([0.2, 0.4, 0.6, 0.85, 1.2, 1.7, 2.4, 3.5])
_ARC_WORK = 3e-7


class _Prepared(NamedTuple):
    grains: Grains
    setting: Setting
    known: Heuristic


class Search:
    """With `guiding`, the diagrams of its first passes can guide a search on more orders."""

    def __init__(
        self, state: SearchState, book: Book, times: Times, memory: int, *, guiding: bool = False
    ) -> None:
        self._state, self._book, self._times = state, book, times
        self._memory, self._guiding = memory, guiding
        self._prepared: _Prepared | None = None
        self.by_load: LoadBound | None = None

    def first_pass(self, goal: Goal, smaller: Diagram | None = None) -> Working[Diagram]:
        """`smaller` is of a guiding search on some of these orders, and must have a path."""
        _, setting, known = self._prepared = self._prepared or (yield from self._prepare())
        guide, excluded, load = None, math.inf, 0.0
        if smaller and (guide := guide_of(smaller, self._book, setting.runs)):
            excluded = smaller.excluded
            yield len(guide.steps) * _ARC_WORK
        if bound := self.by_load:
            (runs, setups), loads, jobs = setting.lattice[:2], bound.loads, known.jobs.copy()
            runs["load"], runs["release_load"] = (
                loads.runs[runs["job"]],
                loads.releases[runs["job"]],
            )
            setups["load"], load = loads.setups[self._book.setups.kind], loads.busy
            jobs["multiplier"] = bound.multipliers[self._book.fixed :]
            known = known._replace(jobs=jobs, by_load=bound.values, load_cell=bound.cell)
        first = FirstPass(self._state, self._memory, setting, goal, excluded)
        first.known, first.guide = known, guide or no_guide(setting.runs)
        return (yield from first.run(load))

    def can_refine(self, coarse: Diagram) -> bool:
        assert self._prepared
        runs = [coarse.runs[number] for number in coarse.used("run")]
        finer = 2 * coarse.fineness <= self._prepared.grains.most_fineness
        return bool(runs) and (finer or any(run.least < run.most < math.inf for run in runs))

    def refine(self, coarse: Diagram, goal: Goal, factor: float) -> Working[Diagram]:
        """On a lattice so many times as fine, and with narrower ranges of start quantities."""
        assert self._prepared
        book, grains, runs = self._book, self._prepared.grains, list[RunChoice]()
        sizes = np.zeros(len(coarse.runs) + 1, np.int64)
        for number in coarse.used("run"):
            parts = book.split(coarse.runs[number])
            runs, sizes[number + 1] = runs + parts, len(parts)
        kinds = np.unique(book.setups.kind.ravel()[coarse.used("setup")]).tolist()
        fineness = min(factor * coarse.fineness, grains.most_fineness)
        setting = yield from self._setting(runs, kinds, grains, fineness)
        finer = RefiningPass(self._state, self._memory, setting, goal, coarse.excluded)
        finer.coarse, finer.parts = coarse, np.cumsum(sizes)
        return (yield from finer.run())

    def _prepare(self) -> Working[_Prepared]:
        book, runs = self._book, self._book.first_runs()
        for time in dict.fromkeys(map(book.time, runs)):
            yield self._times.lay_out(time)
        grains = Grains(
            book,
            runs,
            self._times,
            self._state.parameters(GeneralParameters),
            self._state.upper_bound,
        )
        setting = yield from self._setting(runs, list(range(len(book.setups.times))), grains, 1.0)
        known = yield from heuristic_of(book, setting.lattice, setting.step, setting.scratch)
        return _Prepared(grains, setting, known)

    def _setting(
        self, runs: list[RunChoice], kinds: list[int], grains: Grains, fineness: float
    ) -> Working[Setting]:
        book, grain, delays = self._book, grains.at(fineness), np.zeros(0, np.int64)
        if self._guiding:
            steps = (
                _DELAYS
                * np.mean([book.time(run).mean for run in runs if run.amount] or 0.0)
                / grain.step
            )
            delays = np.unique(steps.clip(1, grain.points).astype(np.int64))
        lattice = yield from lay_out(book, runs, kinds, self._times, grain, delays.max(initial=0))
        return Setting(book, runs, lattice, scratch_for(grain.points), grain.step, fineness, delays)
