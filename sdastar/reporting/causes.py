"""Where an order's time goes, and why it may be late."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation, perform, schedule, scheduled
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.normal import Normal, just_after
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.analytic.figures import Figures, Shipment
from sdastar.schema.result import Cause, TimeSpent

_AT_RISK = 0.05
_RESOLUTION = 24


def time_spent(machine: Machine, figures: Figures) -> Iterator[TimeSpent]:
    """For each order of the sequence."""
    stretch = 1 + machine.breakdown_rate * machine.repair.mean
    runs = setups = repairs = waiting = 0.0
    for step, shipment, wait in zip(
        figures.operations, figures.shipments, figures.waits, strict=True
    ):
        own = step.run.mean / stretch if step.run else 0.0
        setups += step.setup.mean if step.setup else 0.0
        repairs, waiting = repairs + own * (stretch - 1), waiting + wait
        parts = {
            "busy": machine.busy.mean,
            "other_runs": runs,
            "setups": setups,
            "repairs": repairs,
            "waiting": waiting,
            "own_run": own,
            "closed": max(shipment.risk.mean - shipment.working_mean, 0.0),
        }
        runs += own
        yield TimeSpent(**(dict.fromkeys(parts, 0.0) if step.at_once else parts))


class _Start(NamedTuple):
    """A machine after its fixed orders."""

    time: Time
    set_up: int
    taken: dict[int, float]


class Causes:
    def __init__(self, evaluator: AnalyticEvaluator) -> None:
        self._instance, self._arithmetic = evaluator.instance, evaluator.arithmetic(_RESOLUTION)
        self._starts: dict[int, list[_Start]] = {}

    def of(
        self, machine: Machine, step: ScheduledOperation, shipment: Shipment, spent: TimeSpent
    ) -> Cause | None:
        """The first that applies; None for an order that is not at risk."""
        late, short = shipment.risk.late_probability, step.short_probability or 0.0
        order = self._instance.orders[step.order]
        if late < _AT_RISK:
            return None
        if order.penalty.deadline < 0:
            code = "overdue"
            message = (
                f"It was due {self._span(-order.penalty.deadline)} before the plan begins. "
                "Agree a new date."
            )
        elif short > late / 2:
            code = "scrap"
            message = (
                f"Starting {step.made:,.0f} leaves a {short * 100:.0f} % chance of too few good "
                "units. Start more, or raise what being short costs."
            )
        elif self._could_be_on_time(machine, step.order, released=True):
            code, message = self._queue_or_variability(
                (late - short) / (1 - short), shipment, spent
            )
        elif order.release and self._could_be_on_time(machine, step.order, released=False):
            code = "release"
            message = (
                "It is released too late to be made in time, even if it goes first. Get its "
                "material sooner, or agree a later date."
            )
        else:
            code = "too_long"
            message = (
                "Even if it goes first on its best machine, it will probably be late. Add hours, "
                "split it, or agree a later date."
            )
        return Cause(code=code, message=message)

    def _queue_or_variability(
        self, late: float, shipment: Shipment, spent: TimeSpent
    ) -> tuple[str, str]:
        if late > 0.5:
            return "queue", (
                f"Other orders were put first: they run for {self._span(spent.other_runs)} before "
                "it. Raise its penalty to bring it forward, or add hours."
            )
        return "variability", (
            "It is on time on a typical day, but the work up to its end varies by about "
            f"{self._span(shipment.working_sd)}. An earlier place or more hours would help."
        )

    def _could_be_on_time(self, planned: Machine, order: int, *, released: bool) -> bool:
        """Whether it is on time at least half the time as the first free order of some machine."""
        instance = self._instance
        others = (instance.machines[n] for n in instance.operations[order].machines)
        machines = [planned, *(machine for machine in others if machine is not planned)]
        return any(self._on_time(machine, order, released) for machine in machines)

    def _on_time(self, machine: Machine, number: int, released: bool) -> bool:
        order = machine.orders[number]
        fixed = machine.fixed
        start = self._after_fixed(machine)[fixed.index(number) if number in fixed else len(fixed)]
        step = scheduled(machine, number, start.set_up, start.taken.get(order.product, 0.0))
        if step.at_once:
            return True
        step = step if released else step._replace(release=0.0)
        due = machine.calendar.working(np.array([order.penalty.deadline]))
        setup, run = step.setup or Normal(), step.run or Normal()
        mean = max(start.time.mean + setup.mean, step.release) + run.mean
        sd = math.sqrt(start.time.variance + setup.variance + run.variance)
        # A median is within one sd of the mean, and a wait adds at most half an sd to this mean.
        if abs(just_after(due[0]) - mean) > 1.5 * sd:
            return bool(mean < just_after(due[0]))
        return bool(perform(step, start.time, self._arithmetic)[0].tails(due)[0][0] <= 0.5)

    def _after_fixed(self, machine: Machine) -> list[_Start]:
        """The machine's state before each of its fixed orders, and after the last."""
        if machine.number not in self._starts:
            time, set_up = self._arithmetic.after(Normal(), machine.busy), machine.initial
            taken: dict[int, float] = defaultdict(float)
            starts = []
            for step in schedule(machine, machine.fixed):
                product, need = machine.orders[step.order][:2]
                starts.append(_Start(time, set_up, {product: taken[product]}))
                time, _ = perform(step, time, self._arithmetic)
                set_up = product if step.run else set_up
                taken[product] += need
            self._starts[machine.number] = [*starts, _Start(time, set_up, taken)]
        return self._starts[machine.number]

    def _span(self, time: float) -> str:
        """A duration in the unit that a person would choose."""
        seconds = time * self._instance.clock.unit
        units = ("days", 86_400, 3), ("hours", 3_600, 1.5), ("minutes", 60, 1.5)
        name, length = next(
            ((n, s) for n, s, least in units if seconds >= least * s), ("seconds", 1)
        )
        count = seconds / length
        return f"{count:,.0f} {name}" if count >= 10 else f"{count:.2g} {name}"
