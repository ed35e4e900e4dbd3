"""The beginnings of sequences, scored by the evaluator's own steps, with what they share cached.

As the evaluator does, it works at two resolutions, and takes their distance as the error. Since
the last wait, a time is a sum, which is the same in any order of its terms. So it is worked out
once for all the sequences that have those terms.
"""

from collections.abc import Generator, Hashable
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.scrap import Scrap
from sdastar.core.sequencing import ScheduledOperation, perform, scheduled
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.plant.quantities import Range, cheapest_start, useful_range
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.analytic.figures import covering, doubt_of
from sdastar.evaluation.analytic.machine import FIRST_RESOLUTION, SAFETY
from sdastar.evaluation.analytic.risk import risk

# Counted work, in seconds: a step that is cached, a sum on a grid, and an expected penalty.
_STEP_WORK, _SUM_WORK, _RISK_WORK = 2.5e-5, 7e-4, 8e-5


class Start(NamedTuple):
    """An order's start quantity is somewhere in `among`. At the time of the first, `best` is."""

    order: int
    among: Range
    best: int


class Moment(NamedTuple):
    """A time at two resolutions. It is what came before the last wait, and the terms since."""

    waited: Hashable
    terms: tuple[int, ...]
    coarse: Time
    fine: Time


class Prefix(NamedTuple):
    """With any of its `starts`, it ends no earlier than `end`, and costs at least `cost`.

    The evaluator's error has been taken off `cost`, which is too low by at most twice `error`.
    """

    machine: Machine
    resolution: int
    sequence: tuple[int, ...]
    starts: tuple[Start, ...]
    set_up: int
    end: Moment
    cost: float
    error: float

    @property
    def quantities(self) -> dict[int, int]:
        return {start.order: start.best for start in self.starts}

    @property
    def settled(self) -> bool:
        """Whether its cost and its end are those of some choice of quantities."""
        return all(start.best == start.among.first for start in self.starts)


class Prefixes:
    """Start quantities are left out where each could save no more than `tolerance`."""

    def __init__(self, evaluator: AnalyticEvaluator, tolerance: float, most_kept: int) -> None:
        self._evaluator, self._tolerance, self._most_kept = evaluator, tolerance, most_kept
        self._numbers: dict[Distribution, int] = {}
        self._moments: dict[Hashable, Moment] = {}
        self._penalties: dict[Hashable, tuple[float, float, float]] = {}
        self._work = 0.0

    def work(self) -> float:
        """Since the last call."""
        work, self._work = self._work, 0.0
        return work

    def useful_range(self, scrap: Scrap, need: float) -> Range:
        return useful_range(scrap, need, self._tolerance)

    def empty(self, machine: Machine, resolution: int = FIRST_RESOLUTION) -> Prefix:
        zero = Moment(resolution, (), Normal(0.0), Normal(0.0))
        end = self._after(zero, ScheduledOperation(0, 0.0, False, run=machine.busy), resolution)
        return Prefix(machine, resolution, (), (), machine.initial, end, 0.0, 0.0)

    def fixed(self, machine: Machine) -> Generator[float, None, Prefix]:
        prefix = self.empty(machine)
        for order in machine.fixed:
            prefix = self.extended(prefix, order)
            yield self.work()
        return prefix

    def extended(self, prefix: Prefix, number: int, among: Range | None = None) -> Prefix:
        """Without a range, an order with scrap may start any useful quantity."""
        machine, order = prefix.machine, prefix.machine.orders[number]
        before = (machine.orders[n] for n in prefix.sequence)
        taken = sum(other.need for other in before if other.product == order.product)
        need = stock.to_make(taken, order.need, machine.stock[order.product], 0.0)
        if order.scrap and need:
            among = among or self.useful_range(order.scrap, need)
        step = scheduled(machine, number, prefix.set_up, taken, among.first if among else None)
        return self.performed(prefix, step, need, among)

    def performed(
        self, prefix: Prefix, step: ScheduledOperation, need: float, among: Range | None
    ) -> Prefix:
        """The operation's run is that of the first quantity `among` those allowed."""
        number, starts = step.order, prefix.starts
        order = prefix.machine.orders[number]
        end = self._after(prefix.end, step, prefix.resolution)
        if step.at_once:
            cost, if_short, error = order.penalty.at(0.0), 0.0, 0.0
        else:
            cost, if_short, error = self._penalty(prefix.machine, number, end)
        if order.scrap and among:
            more, best = cheapest_start(order.scrap, need, among, max(if_short - cost, 0.0))
            cost, starts = cost + more, (*starts, Start(number, among, best))
        self._work += _STEP_WORK
        return prefix._replace(
            sequence=(*prefix.sequence, number),
            starts=starts,
            set_up=order.product if step.run else prefix.set_up,
            end=end,
            cost=prefix.cost + step.setup_cost + max(cost - error, 0.0),
            error=prefix.error + error,
        )

    def _after(self, begin: Moment, step: ScheduledOperation, resolution: int) -> Moment:
        if not step.run:
            return begin
        waited, terms = begin.waited, begin.terms
        if step.setup:
            terms += (self._number(step.setup),)
        if step.release > max(min(begin.coarse.low, begin.fine.low), 0.0):
            waited, terms = (waited, tuple(sorted(terms)), step.release), ()
        key = waited, tuple(sorted((*terms, self._number(step.run))))
        if key not in self._moments:
            if len(self._moments) >= self._most_kept:
                self._moments, self._penalties = {}, {}
            coarse = fine = perform(step, begin.coarse, self._evaluator.arithmetic(resolution))[0]
            if not isinstance(coarse, Normal) or begin.fine is not begin.coarse:
                fine = perform(step, begin.fine, self._evaluator.arithmetic(2 * resolution))[0]
                self._work += _SUM_WORK * (1 + bool(step.setup)) * resolution / FIRST_RESOLUTION
            self._moments[key] = Moment(*key, coarse, fine)
        return self._moments[key]

    def _number(self, time: Distribution) -> int:
        return self._numbers.setdefault(time, len(self._numbers))

    def _penalty(self, machine: Machine, number: int, end: Moment) -> tuple[float, float, float]:
        """What the order pays on average; what it pays if it is short; and the error in either."""
        key = end.waited, end.terms, number, id(machine.calendars)
        if key not in self._penalties:
            order = machine.orders[number]
            late, if_short, error = _expected(machine, number, order.scrap, end.fine)
            if end.coarse is not end.fine:
                rough = _expected(machine, number, order.scrap, end.coarse)
                error += SAFETY * max(abs(rough[0] - late), abs(rough[1] - if_short))
                self._work += _RISK_WORK
            self._work += _RISK_WORK
            self._penalties[key] = late, if_short, error
        return self._penalties[key]


def _expected(
    machine: Machine, number: int, scrap: Scrap | None, time: Time
) -> tuple[float, float, float]:
    penalty, calendar = machine.orders[number].penalty, covering(machine, time, machine.calendar)
    if_short = scrap.short_penalty if scrap else 0.0
    if scrap and scrap.beyond.most:
        if_short += risk(time, scrap.beyond, calendar).penalty
    return risk(time, penalty, calendar).penalty, if_short, doubt_of(time, penalty, calendar)[1]
