"""What the rest of a sequence costs, for many times at which it may begin.

Scoring each by itself would take time in the square of the sequence's length. Normal times are
instead carried forward side by side. For other times, one backward recursion gives the cost from
each operation on, as a function of the time t at which its setup ends:

    W(t) = E [penalty(end) + next setup's cost + next W(end + next setup)],
    where end = max(t, release) + run.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from sdastar.arrays import Floats
from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation, perform
from sdastar.core.working_penalty import WorkingPenalty
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.atoms import convolve
from sdastar.distributions.base import Distribution
from sdastar.distributions.grid import binned
from sdastar.distributions.lattice import on_multiples
from sdastar.distributions.normal import REACH, Normal, just_after
from sdastar.evaluation.analytic.breakpoints import penalty_of
from sdastar.evaluation.analytic.figures import paid_at
from sdastar.evaluation.analytic.risk import setup_charge

_CELLS_PER_SD = 12
_LEAST_CELLS, _MOST_CELLS = 1024, 8192
# A duration is followed for so many cells from its mean.
_LONGEST = 2 * _MOST_CELLS
# A table serves a time that has no more than this chance in one cell, or at one point.
_HEAVIEST_CELL = 0.08
_HEAVIEST_ATOM = 4e-3
# Other times are carried on by the evaluator, for so many operations for each of the sequence.
_STEPS_PER_OPERATION = 3


class Start(NamedTuple):
    """The setup of the operation at this position ends at this working time."""

    position: int
    time: Time


class Window(NamedTuple):
    """The times between which an operation's setup may end, and the least sd of such a time."""

    low: float
    high: float
    sd: float


def in_closed_form(
    machine: Machine, steps: list[ScheduledOperation], starts: list[Start]
) -> Floats | None:
    """The cost from each start on. None with drift, a time that is not normal, or a random wait."""
    times = [start.time for start in starts]
    durations = [time for step in steps for time in (step.setup, step.run) if time]
    if machine.drift or not all(isinstance(time, Normal) for time in [*times, *durations]):
        return None
    means, variances = np.array([(time.mean, time.variance) for time in times]).reshape(-1, 2).T
    firsts, costs = np.array([start.position for start in starts]), np.zeros(len(starts))
    for index, step in enumerate(steps):
        before, on = firsts < index, firsts <= index
        if step.setup:
            means[before] += step.setup.mean
            variances[before] += step.setup.variance
        costs[before] += setup_charge(machine, step)
        if step.run:
            reach = REACH * np.sqrt(variances)
            waits = on & (step.release > np.maximum(means - reach, 0.0))
            if (step.release < (means + reach)[waits]).any():
                return None
            means[waits], variances[waits] = step.release, 0.0
            means[on] += step.run.mean
            variances[on] += step.run.variance
        if on.any():
            costs[on] += _normal_penalties(machine, step, means[on], np.sqrt(variances[on]))
            costs[on] += step.extra_units_cost
    return costs


def _normal_penalties(
    machine: Machine, step: ScheduledOperation, means: Floats, sds: Floats
) -> Floats:
    low, high = (means - REACH * sds).min(), (means + REACH * sds).max()
    constant, points, jumps, slopes = penalty_of(machine, step, low, high)
    over, sds = means[:, None] - points, sds[:, None]
    z = over / np.where(sds > 0, sds, 1.0)
    late = np.where(sds > 0, special.ndtr(z), means[:, None] > just_after(points))
    excess = over * late + sds / math.sqrt(2 * math.pi) * np.exp(-z * z / 2)
    return np.asarray(constant + late @ jumps + excess @ slopes)


class _Table(NamedTuple):
    """A function at the multiples of `step` from `first` × `step` on. It goes on straight."""

    first: int
    step: float
    values: Floats

    @property
    def times(self) -> Floats:
        return np.arange(self.first, self.first + len(self.values), dtype=float) * self.step

    @property
    def last_slope(self) -> float:
        half = len(self.values) // 2
        return float(self.values[-1] - self.values[-1 - half]) / (half * self.step)

    def at(self, times: Floats) -> Floats:
        own = self.times
        beyond = self.last_slope * (times - own[-1]).clip(0)
        return np.asarray(np.interp(times, own, self.values) + beyond)

    def mean(self, time: Time) -> float:
        """Its expected value at a random time."""
        _, excess = time.tails(self.times)
        rises = np.diff(self.values) @ -np.diff(excess) / self.step
        return float(self.values[0] + rises + self.last_slope * excess[-1])


class CostToGo:
    """`in_doubt` is set once a table has had to serve a time that is too narrow for it."""

    def __init__(
        self,
        machine: Machine,
        steps: list[ScheduledOperation],
        windows: list[Window],
        arithmetic: Arithmetic,
    ) -> None:
        self._machine, self._steps, self._arithmetic = machine, steps, arithmetic
        self._steps_left, self.in_doubt = _STEPS_PER_OPERATION * len(steps), False
        self._tables: dict[int, _Table] = {}
        # Cells that only ever double line up, so that the recursion does not blur its tables.
        lows, highs, sds = np.reshape(windows, (-1, 3)).T
        ahead = itertools.zip_longest(steps, (step.setup for step in steps[1:]))
        added = [sum(time.variance for time in (step.run, setup) if time) for step, setup in ahead]
        widths = np.maximum(highs - lows, 2 * REACH * np.sqrt(added) + 1e-9 * highs + 1e-6)
        cells = (sds / _CELLS_PER_SD).clip(widths / _MOST_CELLS, widths / _LEAST_CELLS)
        cells = 2.0 ** np.round(np.log2(np.maximum.accumulate(cells)))
        for index in reversed(range(len(steps))):
            (low, high, _), cell = windows[index], float(cells[index])
            first, last = math.floor(low / cell) - 1, math.ceil(high / cell) + 1
            self._tables[index] = self._table(index, first, last, cell)

    def of(self, start: Start) -> float:
        """The cost from this start on."""
        (index, time), cost = start, 0.0
        while index < len(self._steps):
            table = self._tables[index]
            if self.serves(Start(index, time)):
                return cost + table.mean(time)
            if self._steps_left <= 0:
                self.in_doubt = True
                return cost + table.mean(time)
            self._steps_left -= 1
            paid, (index, time) = self._advanced(Start(index, time))
            cost += paid
        return cost

    def serves(self, start: Start) -> bool:
        """Whether the time is spread widely enough for its table."""
        if start.position == len(self._steps):
            return True
        table, time = self._tables[start.position], self._arithmetic.general(start.time)
        density = max((grid.masses.max() / grid.step for grid in time.grids), default=0.0)
        atom = time.atoms.masses.max(initial=0.0)
        return bool(atom <= _HEAVIEST_ATOM and density * table.step <= _HEAVIEST_CELL)

    def _advanced(self, start: Start) -> tuple[float, Start]:
        """By the evaluator, to the end of the next setup."""
        machine, step, index = self._machine, self._steps[start.position], start.position + 1
        time, _ = perform(step._replace(setup=None), start.time, self._arithmetic)
        cost = paid_at(machine, step, time, self._arithmetic)
        if index < len(self._steps) and (setup := self._steps[index].setup):
            time = self._arithmetic.after(time, setup)
            cost += setup_charge(machine, self._steps[index])
        return cost + step.extra_units_cost, Start(index, time)

    def _table(self, index: int, first: int, last: int, cell: float) -> _Table:
        step = self._steps[index]
        shift, run = self._kernel(step.run, cell)
        begin, end = first + shift, last + shift + len(run) - 1
        penalty = penalty_of(self._machine, step, (begin - 1) * cell, (end + 1) * cell)
        at_end = _cell_means(penalty, begin, end, cell) + step.extra_units_cost
        if index + 1 < len(self._steps):
            following = self._steps[index + 1]
            shift, setup = self._kernel(following.setup, cell)
            times = np.arange(begin + shift, end + shift + len(setup), dtype=float) * cell
            at_end += _expected(self._tables[index + 1].at(times), setup)
            at_end += setup_charge(self._machine, following)
        table = _Table(first, cell, _expected(at_end, run))
        if step.run and step.release > max(first * cell, 0.0):
            paid, start = self._advanced(Start(index, Normal(step.release)))
            table.values[table.times <= step.release] = paid + self.of(start)
        return table

    def _kernel(self, duration: Distribution | None, cell: float) -> tuple[int, Floats]:
        """The duration's first cell, and its masses from there on."""
        if not duration:
            return 0, np.ones(1)
        time = self._arithmetic.coarsely(duration, cell)
        reach = _LONGEST * cell
        return on_multiples(time.at_least(time.mean - reach).at_most(time.mean + reach), cell)


def _expected(values: Floats, masses: Floats) -> Floats:
    """Σ masses[k] × values[i + k], for each i at which all terms exist."""
    return convolve(values, masses[::-1])[len(masses) - 1 : len(values)]


def _cell_means(penalty: WorkingPenalty, first: int, last: int, cell: float) -> Floats:
    """In the cells around the multiples of `cell`: a jump counts by its share of the cell."""
    times = cell * np.arange(first, last + 1)
    sloped = penalty.bends != 0
    values = (times[:, None] - penalty.times[sloped]).clip(0) @ penalty.bends[sloped]
    if len(penalty.times):
        points = (penalty.times + cell / 2).clip(times[0], times[-1] + cell)
        begin, rises = binned(points, penalty.jumps, times[0], cell)
        values += np.pad(rises, (begin, len(times)))[: len(times)].cumsum()
    return np.asarray(values + penalty.constant)
