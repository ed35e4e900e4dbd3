"""What it costs to put one more order into a machine's sequence, at each of its places."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.sequencing import ScheduledOperation, perform, schedule, scheduled
from sdastar.core.setups import charge
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.atoms import sums_from
from sdastar.distributions.normal import REACH, Normal
from sdastar.evaluation.analytic.cost_to_go import CostToGo, Start, Window, in_closed_form
from sdastar.evaluation.analytic.figures import bracketed, covering, paid_at, shipment_of
from sdastar.evaluation.analytic.machine import FIRST_RESOLUTION, MachineEvaluator, MachineScore
from sdastar.evaluation.analytic.makespan import moment_of
from sdastar.evaluation.analytic.risk import Risk, charges, order_risk
from sdastar.evaluation.figures import Moment
from sdastar.evaluation.timing import Late

# The tables of the cost to go reach so many sds into a long tail.
_FURTHEST = 40


class Insertion(NamedTuple):
    """`cost_to_others` is all that the machine's cost rises by, but for the order's own penalty."""

    machine: int
    position: int
    risk: Risk
    cost_to_others: float
    completion: Callable[[], Moment]
    accurate: bool


class _State(NamedTuple):
    """A machine between two orders. `taken` counts the units of the inserted order's product."""

    time: Time
    set_up: int
    taken: float


class _Begun(NamedTuple):
    """The rest of a sequence, and what has been paid to reach its `start`."""

    paid: float
    start: Start


_Rest = tuple[list[ScheduledOperation], list[_Begun]]


class Insertions:
    """The insertions of one order into a sequence that has been scored without it."""

    def __init__(
        self,
        evaluator: MachineEvaluator,
        without: MachineScore,
        order: int,
        start_quantities: Mapping[int, int],
    ) -> None:
        self._evaluator, self._machine, self._without = evaluator, evaluator.machine, without
        self._order, self._start_quantities = order, start_quantities
        resolution = FIRST_RESOLUTION if without.figures.exact else without.resolution
        self._arithmetic = evaluator.arithmetic(max(resolution, 2 * FIRST_RESOLUTION))

    def scored(self, positions: Sequence[int], late: Late) -> list[Insertion]:
        """Finds the insertions by scoring the whole sequence for each position."""
        found, without = [], self._without
        for position in positions:
            sequence = [*without.sequence[:position], self._order, *without.sequence[position:]]
            score = self._evaluator.score(sequence, self._start_quantities, late)
            shipment = score.figures.shipments[position]
            completion = functools.partial(moment_of, shipment, score.figures.calendar)
            rise = score.cost - without.cost - shipment.risk.penalty
            accurate = score.confirmed and score.error <= self._evaluator.promised_error(score.cost)
            number = self._machine.number
            found.append(Insertion(number, position, shipment.risk, rise, completion, accurate))
        return found

    def together(self, positions: Sequence[int]) -> list[Insertion]:
        """Finds the insertions in a time that grows only linearly with the sequence's length."""
        machine, sequence = self._machine, self._without.sequence
        old = self._without.figures.operations
        # Wherever the order goes, the orders after it find the same stock.
        new = list(schedule(machine, [self._order, *sequence], self._start_quantities))[1:]
        states = self._states(old)
        own = [self._inserted(states[position]) for position in positions]
        begins = zip(positions, own, strict=True)
        ahead = [self._to_next_run(new, position, end) for position, (_, end) in begins]
        before = [self._to_next_run(old, position, states[position]) for position in positions]
        rises, accurate = self._rises(positions, states, (old, before), (new, ahead))
        found = []
        for position, (step, end), rise in zip(positions, own, rises.tolist(), strict=True):
            time = self._arithmetic.stretched(end.time, machine.pace)
            risk = order_risk(machine, step, time, covering(machine, time, machine.calendar))
            rise += charges(machine, step) + machine.time_prices.flow * risk.mean
            completion = functools.partial(self._completion, step, time)
            found.append(Insertion(machine.number, position, risk, rise, completion, accurate))
        return found

    def _states(self, steps: list[ScheduledOperation]) -> list[_State]:
        """Before each operation, and after the last."""
        machine, product = self._machine, self._machine.orders[self._order].product
        states = [_State(self._arithmetic.after(Normal(), machine.busy), machine.initial, 0.0)]
        for step in steps:
            (time, set_up, taken), order = states[-1], machine.orders[step.order]
            time, _ = perform(step, time, self._arithmetic)
            taken += order.need if order.product == product else 0.0
            states.append(_State(time, order.product if step.run else set_up, taken))
        return states

    def _inserted(self, state: _State) -> tuple[ScheduledOperation, _State]:
        machine, order = self._machine, self._order
        started = self._start_quantities.get(order)
        step = scheduled(machine, order, state.set_up, state.taken, started)
        set_up = machine.orders[order].product if step.run else state.set_up
        return step, _State(perform(step, state.time, self._arithmetic)[0], set_up, state.taken)

    def _to_next_run(self, steps: list[ScheduledOperation], position: int, state: _State) -> _Begun:
        """Up to the end of the next setup, which is the only one that an insertion changes."""
        machine, time, cost = self._machine, state.time, 0.0
        for step in itertools.islice(steps, position, None):
            order = machine.orders[step.order]
            if step.run:
                if order.product != state.set_up:
                    setup, paid = machine.setups.between(state.set_up, order.product)
                    time = self._arithmetic.after(time, setup)
                    cost += charge(setup, paid, machine.time_prices.setup)
                break
            cost += paid_at(machine, step, time, self._arithmetic)
            position += 1
        return _Begun(cost, Start(position, time))

    def _rises(
        self, positions: Sequence[int], states: list[_State], old: _Rest, new: _Rest
    ) -> tuple[Floats, bool]:
        """What the later orders' cost rises by, and whether that is as accurate as promised."""
        machine, without = self._machine, self._without
        (old_steps, before), (new_steps, ahead) = old, new
        known = sums_from(np.array(without.figures.costs))[list(positions)]
        starts = [begun.start for begun in ahead]
        if (costs := in_closed_form(machine, new_steps, starts)) is not None:
            return costs + [begun.paid for begun in ahead] - known, True

        windows = _windows(states, old_steps, new_steps, [b.start for b in (*before, *ahead)])
        rest = CostToGo(machine, new_steps, windows, self._arithmetic)
        costs = np.array([paid + rest.of(start) for paid, start in ahead])
        runs = [[(step.made, step.at_once) for step in steps] for steps in (old_steps, new_steps)]
        same = (
            rest if runs[0] == runs[1] else CostToGo(machine, old_steps, windows, self._arithmetic)
        )
        # Read from the tables too, the cost without the order has the same error, which cancels.
        again = np.array(
            [
                paid + same.of(start) if same.serves(start) else cost
                for (paid, start), cost in zip(before, known.tolist(), strict=True)
            ]
        )
        agrees = np.abs(again - known).max() <= self._evaluator.promised_error(without.cost)
        return costs - again, bool(agrees) and not rest.in_doubt

    def _completion(self, step: ScheduledOperation, end: Time) -> Moment:
        machine = self._machine
        calendar = covering(machine, end, machine.calendar)
        levels = bracketed(np.array(machine.plant.problem.options.quantiles))
        return moment_of(shipment_of(machine, step, end, calendar, levels), calendar)


def _windows(
    states: list[_State],
    old: list[ScheduledOperation],
    new: list[ScheduledOperation],
    starts: list[Start],
) -> list[Window]:
    """Each operation's times without the order, widened by the most that an insertion moves any."""
    setups = [step.setup.mean if step.setup else 0.0 for step in old] + [0.0]
    reach = np.array([_reach(state.time) for state in states]) + np.array(setups)[:, None]
    moved = np.array([_reach(time) - reach[position] for position, time in starts])
    longer = np.array([_work(now) - _work(was) for was, now in zip(old, new, strict=True)])
    # Twice, since the spread of one operation's setup can come on top of the move.
    earlier = 2 * (min(moved.min(), 0.0) + longer.clip(max=0).sum())
    later = 2 * (max(moved.max(), 0.0) + longer.clip(min=0).sum())
    return [
        Window(max(low + earlier, 0.0), high + later, math.sqrt(state.time.variance))
        for (low, _, high), state in zip(reach[:-1].tolist(), states, strict=False)
    ]


def _reach(time: Time) -> Floats:
    mean, sd = time.mean, math.sqrt(time.variance)
    return np.array([max(time.low, mean - REACH * sd), mean, min(time.high, mean + _FURTHEST * sd)])


def _work(step: ScheduledOperation) -> float:
    return sum(time.mean for time in (step.setup, step.run) if time)
