"""How long and how fine a book's lattices are. Any choice gives a true bound."""

import math

import numpy as np

from sdastar.distributions.atoms import Atoms
from sdastar.engines.general.book import Book, RunChoice
from sdastar.engines.general.lattice import Grain
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.times import Times

_LEAST_TAIL = 1e-12


class Grains:
    """`upper` is the cost of a known plan. The lower it is, the more of the tails must be kept."""

    def __init__(
        self,
        book: Book,
        runs: list[RunChoice],
        times: Times,
        parameters: GeneralParameters,
        upper: float,
    ) -> None:
        self._times = times
        longest = list({run.job: book.time(run) for run in runs if not book.rejects(run)}.values())
        setups = np.array([time.moments for time in book.setups.times])[book.setups.kind]
        work = np.array([time.moments for time in longest])
        means, variances = (np.cumsum(work, axis=0) + book.machine.busy.moments).T
        mean, variance = setups.max(axis=0)[[job.product for job in book.jobs]].sum(axis=0)
        widest = max(book.setups.times, key=lambda time: time.variance)
        self._parts = list(dict.fromkeys([*longest, book.machine.busy, widest]))
        self._usual = (
            max(job.release for job in book.jobs)
            + means[-1]
            + mean
            + 6 * (variances[-1] + variance) ** 0.5
        )
        self._penalties = [job.penalty for job in book.jobs]

        at_stake = sum(each.above_zero(np.array([self._usual]))[0] for each in self._penalties)
        tail = (
            parameters.tail_loss
            * (upper if upper < math.inf else 0)
            / (at_stake * len(book.jobs) + 1)
        )
        self._tail = float(np.clip(tail, *parameters.first_tails))
        end = self._end(10 * self._tail)
        at_risk = [number for number, job in enumerate(book.jobs) if job.penalty.due < end]
        early = at_risk[len(at_risk) // 3] if at_risk else 0
        due = max(self._penalties[early].due, means[early])
        sd = math.sqrt(np.interp(due, means, variances) + variance / len(book.jobs))
        cells = end * parameters.cells_per_sd / sd if sd else math.inf
        cells = min(max(cells, parameters.fewest_points), parameters.most_first_points)
        self._step, self._most_points = end / cells, parameters.most_points
        self.most_fineness = parameters.most_points / cells
        # A constant time that is a whole number of steps is added without loss.
        every = [*map(book.time, runs), *book.setups.times, book.machine.busy]
        constants = np.unique([0.0, *(time.mean for time in every if not time.variance)])
        self._unit = Atoms(constants, np.ones(len(constants))).spacing

    def at(self, fineness: float) -> Grain:
        step, unit = self._step / fineness, self._unit
        step = unit / math.ceil(unit / step) if unit > step / 2 else step
        tail = max(self._tail / fineness**2, _LEAST_TAIL)
        points = min(self._end(10 * tail) / step, 2 * self._most_points)
        return Grain(float(step), int(points) + 16, tail)

    def _end(self, chance: float) -> float:
        """With room for the outcome of any one time that has this chance."""
        level = np.array([1 - chance])
        overrun = max(self._times.of(time).quantiles(level)[0] - time.mean for time in self._parts)
        end = self._usual + overrun
        # Later than the last rise of a penalty, all times are alike.
        settled = max((each.settled for each in self._penalties if each.due < end), default=end)
        return float(max(min(end, 1.05 * settled), 1e-6))
