"""Scores one machine's sequences, halving the grid's cells until two passes agree."""

import contextlib
import functools
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.plan import NO_QUANTITIES
from sdastar.core.sequencing import ScheduledOperation, perform, schedule
from sdastar.distributions.arithmetic import Arithmetic
from sdastar.distributions.normal import Normal
from sdastar.evaluation.analytic.figures import Figures, figures, paid_at
from sdastar.evaluation.analytic.risk import charges
from sdastar.evaluation.timing import Late, OutOfTime, check, never

T = TypeVar("T")
Key = tuple[tuple[int, ...], tuple[tuple[int, int], ...]]

FIRST_RESOLUTION = 12
LAST_RESOLUTION = 1536
# The difference of two passes is about three times the finer one's error where the density is
# smooth, and about equal to it at a corner. This covers both.
SAFETY = 1.5
# A flat penalty is outsize beyond so many times the lower quartile of all, or the plan's cost.
_OVER_QUARTILE, _OVER_COST = 10, 1_000
_SCORES_KEPT = 8
_ESTIMATES_KEPT = 256


@dataclass(frozen=True)
class MachineScore:
    """`error` bounds the numerical error of `cost`. `confirmed`: every other figure is accurate."""

    sequence: list[int]
    figures: Figures
    cost: float
    error: float
    confirmed: bool
    resolution: int


class Precision:
    """What the machines of one problem share: the promised error, and their `Arithmetic`s."""

    def __init__(self, machine: Machine) -> None:
        problem = machine.plant.problem
        self.levels = np.array(problem.options.quantiles)
        self.machines = len(problem.machines)
        self._flats = sorted(problem.penalty_of(order).flat for order in problem.orders) or [0.0]
        self.arithmetic = functools.cache(Arithmetic)

    def allowed_error(self, cost: float) -> float:
        """What scores and proofs aim at: as promised, but an outsize penalty does not widen it."""
        flats, scale = self._flats, max(cost, 1)
        usual = min(_OVER_QUARTILE * flats[(len(flats) - 1) // 4], _OVER_COST * scale)
        count = bisect_right(flats, usual)
        return 0.002 * scale + 1e-4 * (flats[count - 1] if count else 0.0)

    def promised_error(self, cost: float) -> float:
        """The most that an accurate score may have."""
        return 0.002 * max(cost, 1) + 1e-4 * self._flats[-1]


class MachineEvaluator:
    """Safe to use from several threads. It remembers its last few answers."""

    def __init__(self, machine: Machine, precision: Precision | None = None) -> None:
        self.machine, self._precision = machine, precision or Precision(machine)
        self.arithmetic: Callable[[int], Arithmetic] = self._precision.arithmetic
        self.allowed_error = self._precision.allowed_error
        self.promised_error = self._precision.promised_error
        self._scores = _Recent[MachineScore](_SCORES_KEPT)
        self._estimates = _Recent[float](_ESTIMATES_KEPT)

    def estimate(
        self,
        sequence: Sequence[int],
        start_quantities: Mapping[int, int] = NO_QUANTITIES,
        late: Late = never,
    ) -> float:
        """The cost from one pass, to choose between sequences. Raises `OutOfTime` once `late`."""
        key = _key(sequence, start_quantities)
        if (cost := self._estimates.get(key)) is not None:
            return cost
        machine, arithmetic = self.machine, self.arithmetic(2 * FIRST_RESOLUTION)
        cost, end = 0.0, arithmetic.after(Normal(0.0), machine.busy)
        for operation in schedule(machine, sequence, start_quantities):
            check(late)
            end, _ = perform(operation, end, arithmetic)
            cost += charges(machine, operation) + paid_at(machine, operation, end, arithmetic)
        return self._estimates.keep(key, cost)

    def score(
        self,
        sequence: Sequence[int],
        start_quantities: Mapping[int, int] = NO_QUANTITIES,
        late: Late = never,
        *,
        optional: bool = False,
    ) -> MachineScore:
        """Refines until the figures are as accurate as on a lone machine, or until `late`.

        The first pass alone can promise nothing unless it is exact. It is made however late it
        gets, unless the score is `optional`: then this raises `OutOfTime`.
        """
        score = self.first_pass(sequence, start_quantities, late if optional else never)
        with contextlib.suppress(OutOfTime):
            while score.resolution < LAST_RESOLUTION and (
                not score.confirmed or score.error > self.allowed_error(score.cost)
            ):
                score = self.refined(score, start_quantities, late)
        return score

    def first_pass(
        self, sequence: Sequence[int], start_quantities: Mapping[int, int], late: Late
    ) -> MachineScore:
        """The score at the coarsest resolution, or a finer one if that is remembered."""
        key = _key(sequence, start_quantities)
        if score := self._scores.get(key):
            return score
        steps = list(schedule(self.machine, sequence, start_quantities))
        found = self._pass(steps, FIRST_RESOLUTION, late)
        error = 1e-11 * found.cost if found.exact else 25 * self.allowed_error(found.cost)
        resolution = LAST_RESOLUTION if found.exact else FIRST_RESOLUTION
        score = MachineScore(list(sequence), found, found.cost, error, found.exact, resolution)
        return self._scores.keep(key, score)

    def refined(
        self, coarse: MachineScore, start_quantities: Mapping[int, int], late: Late
    ) -> MachineScore:
        """A pass with half the cells' width, and the errors judged from how the two differ."""
        resolution = 2 * coarse.resolution
        fine = self._pass(coarse.figures.operations, resolution, late)
        error, confirmed = _compared(coarse.figures, fine, self.machine.time_prices.flow)
        # Two passes can agree by chance, so the error is never put below a tenth of the allowed.
        machines = self._precision.machines
        error += self.allowed_error(machines * fine.cost) / (10 * machines)
        score = MachineScore(coarse.sequence, fine, fine.cost, error, confirmed, resolution)
        return self._scores.keep(_key(coarse.sequence, start_quantities), score)

    def _pass(self, steps: list[ScheduledOperation], resolution: int, late: Late) -> Figures:
        arithmetic, levels = self.arithmetic(resolution), self._precision.levels
        checkpoint, finer = functools.partial(check, late), resolution > FIRST_RESOLUTION
        return figures(self.machine, steps, arithmetic, levels, checkpoint, with_doubts=finer)


def _compared(coarse: Figures, fine: Figures, flow: float) -> tuple[float, bool]:
    """The error in the finer pass's cost, and whether its other figures are as promised."""
    old, new = ([*each.shipments, each.finish] for each in (coarse, fine))
    risks = np.array([shipment.risk for shipment in new])
    apart = SAFETY * np.abs(risks - [shipment.risk for shipment in old])
    apart += [shipment.doubt for shipment in new]
    # An sd that stems from chances under 1e-10 is beyond any grid.
    rounding = 1e-5 * np.abs(risks[:, 3:4]) + 1e-12
    under, _, over = np.array([shipment.quantiles for shipment in new]).swapaxes(0, 1)
    earlier = np.array([shipment.quantiles[1] for shipment in old])
    slack = 0.007 * np.array([[shipment.working_sd] for shipment in new]) + 1e-4 * rounding
    return float(apart[:, 1].sum() + flow * apart[:-1, 3].sum()), bool(
        (apart[:, 0] <= 1e-3).all()
        and (apart[:, 2:] <= 0.01 * risks[:, 4:] + rounding).all()
        and ((under - slack <= earlier) & (earlier <= over + slack)).all()
    )


def _key(sequence: Sequence[int], start_quantities: Mapping[int, int]) -> Key:
    starts = start_quantities
    own = tuple((order, starts[order]) for order in sequence if order in starts) if starts else ()
    return tuple(sequence), own


class _Recent(Generic[T]):
    """A cache that keeps the most recently used values."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._values: OrderedDict[Key, T] = OrderedDict()

    def get(self, key: Key) -> T | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def keep(self, key: Key, value: T) -> T:
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._size:
                self._values.popitem(last=False)
        return value
