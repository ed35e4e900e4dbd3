"""How long and how fine a book's lattices are. Any choice gives a true bound."""

import math

import numpy as np

from sdastar.distributions.atoms import Atoms
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.lattice import Grain
from sdastar.engines.general.times import Times

_LEAST_TAIL = 1e-12


class Grains:
    """`upper` is the cost of a known plan. The lower it is, the more of the tails must be kept."""

    def __init__(self, book: Book, modes: list[Mode], times: Times, upper: float) -> None:
        self._times, parameters = times, book.parameters
        last_modes = {mode.order: mode for mode in modes if not book.rejects(mode)}
        longest = [book.time(mode) for mode in last_modes.values()]
        setups = np.array([time.moments for time in book.setups.times])[book.setups.kind]
        work = np.array([time.moments for time in longest])
        means, variances = (np.cumsum(work, axis=0) + book.machine.busy.moments).T
        mean, variance = setups.max(axis=0)[[order.product for order in book.orders]].sum(axis=0)
        widest = max(book.setups.times, key=lambda time: time.variance)
        self._parts = list(dict.fromkeys([*longest, book.machine.busy, widest]))
        self._usual = max(order.release for order in book.orders) + means[-1] + mean
        self._usual += 6 * math.sqrt(variances[-1] + variance)
        self._penalties = [order.penalty for order in book.orders]

        at_stake = sum(each.rise(self._usual) for each in self._penalties) * len(book.orders) + 1
        tail = parameters.tail_loss * upper / at_stake if upper < math.inf else 0.0
        self._tail = float(np.clip(tail, *parameters.first_tails))
        end = self._end(10 * self._tail)
        at_risk = [number for number, order in enumerate(book.orders) if order.late.due < end]
        early = at_risk[len(at_risk) // 3] if at_risk else 0
        due = max(book.orders[early].late.due, means[early])
        sd = math.sqrt(np.interp(due, means, variances) + variance / len(book.orders))
        cells = end * parameters.cells_per_sd / sd if sd else math.inf
        cells = min(max(cells, parameters.fewest_points), parameters.most_first_points)
        self._step, self._most_points = end / cells, parameters.most_points
        self.most_fineness = parameters.most_points / cells
        # A constant time that is a whole number of steps is added without loss.
        every = [*map(book.time, modes), *book.setups.times, book.machine.busy]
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
        capped_at = max((each.capped_at for each in self._penalties if each.due < end), default=end)
        return float(max(min(end, 1.05 * capped_at), 1e-6))
