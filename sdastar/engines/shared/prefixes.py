"""The beginnings of sequences, scored by the evaluator's own steps, with what they share cached.

As the evaluator does, it works at two resolutions, and takes their distance as the error. Since
the last wait, a time is a sum, which is the same in any order of its terms. So it is worked out
once for all the sequences that have those terms.
"""

from collections.abc import Hashable
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.scrap import Scrap
from sdastar.core.sequencing import ScheduledOperation, perform, scheduled
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.shared.quantities import Range, useful_range
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.evaluation.analytic.doubts import doubts
from sdastar.evaluation.analytic.figures import covering
from sdastar.evaluation.analytic.machine import FIRST_RESOLUTION, SAFETY
from sdastar.evaluation.analytic.risk import risk, setup_charge

# Counted work, in seconds: a step that is cached, a sum on a grid, and an expected penalty.
_STEP_WORK, _SUM_WORK, _RISK_WORK = 2.5e-5, 7e-4, 8e-5
# The least cost of a range of start quantities is sought over so many parts of it.
_PARTS = 24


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
    """`tolerance` is what each order may lose to a tie, and again to a risk that counts as none."""

    def __init__(self, state: SearchState, most_kept: int) -> None:
        self._evaluator, self._most_kept, tolerances = state.analytic, most_kept, state.tolerances
        aim = max(tolerances.gap_aim * state.instance.problem.options.gap, tolerances.exact_cost)
        self.tolerance = aim / (8 * len(state.instance.orders) + 8)
        self._ranges: dict[Hashable, Range] = {}
        self._parts: dict[Hashable, list[Range]] = {}
        self._numbers: dict[Distribution, int] = {}
        self._moments: dict[Hashable, Moment] = {}
        self._penalties: dict[Hashable, tuple[float, float, float]] = {}
        self._work = 0.0

    def work(self) -> float:
        """Since the last call."""
        work, self._work = self._work, 0.0
        return work

    def useful_range(self, scrap: Scrap, need: float) -> Range:
        if (key := (id(scrap), need)) not in self._ranges:
            self._ranges[key] = useful_range(scrap, need, self.tolerance)
        return self._ranges[key]

    def empty(self, machine: Machine, resolution: int = FIRST_RESOLUTION) -> Prefix:
        zero = Moment(resolution, (), Normal(0.0), Normal(0.0))
        end = self._after(zero, ScheduledOperation(0, 0.0, False, run=machine.busy), resolution)
        return Prefix(machine, resolution, (), (), machine.initial, end, 0.0, 0.0)

    def fixed(self, machine: Machine) -> Working[Prefix]:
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
        paid = prefix.cost + setup_charge(machine, step)
        return self.performed(prefix._replace(cost=paid), step, among)

    def performed(self, prefix: Prefix, step: ScheduledOperation, among: Range | None) -> Prefix:
        """Without its setup's cost. The run is that of the first quantity `among` those allowed."""
        number, starts = step.order, prefix.starts
        order = prefix.machine.orders[number]
        end = self._after(prefix.end, step, prefix.resolution)
        if step.at_once:
            cost, if_short, error = order.penalty.at(0.0), 0.0, 0.0
        else:
            cost, if_short, error = self._penalty(prefix.machine, number, end, prefix.resolution)
        if among:
            more, best = self._cheapest_start(among, max(if_short - cost, 0.0))
            cost, starts = cost + more, (*starts, Start(number, among, best))
        self._work += _STEP_WORK
        return prefix._replace(
            sequence=(*prefix.sequence, number),
            starts=starts,
            set_up=order.product if step.run else prefix.set_up,
            end=end,
            cost=prefix.cost + max(cost - error, 0.0),
            error=prefix.error + error,
        )

    def _cheapest_start(self, among: Range, at_stake: float) -> tuple[float, int]:
        """A bound on the extra cost plus `at_stake` times the chance of being short, and where."""
        if (key := (id(among.scrap), among.need, among.first, among.last)) not in self._parts:
            self._parts[key] = among.divided(_PARTS)
        parts = self._parts[key]
        return min((part.extra_cost + at_stake * part.short, part.last) for part in parts)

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

    def _penalty(
        self, machine: Machine, number: int, end: Moment, resolution: int
    ) -> tuple[float, float, float]:
        """What the order pays on average; what it pays if it is short; and the error in either."""
        key = end.waited, end.terms, number, id(machine.calendars), machine.drift
        if key not in self._penalties:
            late, if_short, error = self._expected(machine, number, end.fine, 2 * resolution)
            if end.coarse is not end.fine or machine.drift:
                rough = self._expected(machine, number, end.coarse, resolution)
                error += SAFETY * max(abs(rough[0] - late), abs(rough[1] - if_short))
            self._penalties[key] = late, if_short, error
        return self._penalties[key]

    def _expected(
        self, machine: Machine, number: int, time: Time, resolution: int
    ) -> tuple[float, float, float]:
        time = self._evaluator.arithmetic(resolution).stretched(time, machine.pace)
        self._work += _RISK_WORK + _SUM_WORK * bool(machine.drift) * resolution / FIRST_RESOLUTION
        order, calendar = machine.orders[number], covering(machine, time, machine.calendar)
        found, flow = risk(time, order.penalty, calendar), machine.time_prices.flow
        if_short = order.scrap.short_penalty + flow * found.mean if order.scrap else 0.0
        if order.scrap and order.scrap.beyond.most:
            if_short += risk(time, order.scrap.beyond, calendar).penalty
        return found.cost(flow), if_short, doubts(time, order.penalty, calendar).cost(flow)
