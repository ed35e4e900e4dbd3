"""Whether an order would be on time in the first place of one of its machines."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.core.sequencing import perform, schedule, scheduled
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.normal import Normal, just_after

_RESOLUTION = 24


class _Start(NamedTuple):
    """A machine after some of its fixed orders."""

    time: Time
    set_up: int
    taken: dict[int, float]


class FirstPlace:
    """Orders keep the start quantities that they have in the plan."""

    def __init__(
        self, instance: Instance, plan: Plan, arithmetic: Callable[[int], Arithmetic]
    ) -> None:
        self._instance, self._arithmetic = instance, arithmetic(_RESOLUTION)
        self._started = plan.start_quantities
        self._planned = {n: machine for machine, own in enumerate(plan.sequences) for n in own}
        self._starts: dict[int, list[_Start]] = {}

    def on_time(self, order: int, *, behind_fixed: bool = True, released: bool = True) -> bool:
        instance = self._instance
        allowed = (instance.assigned.allowed if behind_fixed else instance.assigned.capable)[order]
        for number in dict.fromkeys([self._planned[order], *sorted(allowed)]):
            machine = instance.machines[number]
            fixed = machine.fixed if behind_fixed else []
            start = self._after_fixed(machine)[fixed.index(order) if order in fixed else len(fixed)]
            if self._on_time(machine, start, order, released):
                return True
        return False

    def _on_time(self, machine: Machine, start: _Start, number: int, released: bool) -> bool:
        order = machine.orders[number]
        taken = start.taken.get(order.product, 0.0)
        step = scheduled(machine, number, start.set_up, taken, self._started.get(number))
        if step.at_once:
            return True
        step = step if released else step._replace(release=0.0)
        due = machine.calendar.working(np.array([order.penalty.deadline]))
        setup, run = step.setup or Normal(), step.run or Normal()
        mean = max(start.time.mean + setup.mean, step.release) + run.mean
        sd = machine.drifted_sd(mean, start.time.variance + setup.variance + run.variance)
        # A median is within one sd of the mean, and a wait adds at most half an sd to this mean.
        if abs(just_after(due[0]) - mean) > 1.5 * sd:
            return bool(mean < just_after(due[0]))
        end, _ = perform(step, start.time, self._arithmetic)
        return bool(self._arithmetic.stretched(end, machine.pace).tails(due)[0][0] <= 0.5)

    def _after_fixed(self, machine: Machine) -> list[_Start]:
        """The machine's state before each of its fixed orders, and after the last."""
        if machine.number not in self._starts:
            time, set_up = self._arithmetic.after(Normal(), machine.busy), machine.initial
            taken: dict[int, float] = defaultdict(float)
            starts = []
            for step in schedule(machine, machine.fixed, self._started):
                product, need = machine.orders[step.order][:2]
                starts.append(_Start(time, set_up, {product: taken[product]}))
                time, _ = perform(step, time, self._arithmetic)
                set_up = product if step.run else set_up
                taken[product] += need
            self._starts[machine.number] = [*starts, _Start(time, set_up, taken)]
        return self._starts[machine.number]
