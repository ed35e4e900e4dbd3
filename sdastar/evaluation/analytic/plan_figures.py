"""From the scores of the machines to the figures of the plan."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.normal import NO_TIME, just_after
from sdastar.evaluation.analytic.figures import NO_PENALTY, Figures
from sdastar.evaluation.analytic.makespan import makespan, moment_of
from sdastar.evaluation.analytic.risk import risk
from sdastar.evaluation.analytic.score import AnalyticScore
from sdastar.evaluation.figures import (
    MachineFigures,
    MeanTimes,
    Moment,
    OperationFigures,
    OrderFigures,
    PlanFigures,
)
from sdastar.schema.result import TimeSpent


def plan_figures(
    instance: Instance, score: AnalyticScore, arithmetic: Callable[[int], Arithmetic]
) -> PlanFigures:
    found = [each.figures for each in score.machines]
    penalty = sum(each.penalty for each in found)
    machines, orders = [], list[OrderFigures]()
    for machine, own in zip(instance.machines, score.machines, strict=True):
        figures = own.figures
        operations = list(_operations(machine, figures, arithmetic(own.resolution)))
        orders += _orders(machine, figures, operations)
        finish = moment_of(figures.finish, figures.calendar)
        # Machines never wait for each other, so an order's longest path lies on its own.
        critical = figures.penalty / penalty if penalty else 0.0
        machines.append(
            MachineFigures(figures.cost, operations, finish, figures.calendar, critical)
        )
    return PlanFigures(
        score,
        "exact",
        orders,
        sorted((each for m in machines for each in m.operations), key=lambda each: each.number),
        machines,
        makespan(found, np.array(instance.problem.options.quantiles)),
        max(range(len(found)), key=lambda n: found[n].penalty) if penalty else None,
    )


def _operations(
    machine: Machine, figures: Figures, arithmetic: Arithmetic
) -> Iterator[OperationFigures]:
    now, levels = machine.busy.mean, np.array(machine.plant.problem.options.quantiles)
    for step, shipment, start, wait in zip(
        figures.operations, figures.shipments, figures.starts, figures.waits, strict=True
    ):
        set_up = now + (step.setup.mean if step.setup else 0.0)
        times = MeanTimes(now, set_up, set_up + wait, set_up + wait + (step.run or NO_TIME).mean)
        end, now = moment_of(shipment, figures.calendar), times.end
        begins = end
        if start:
            begins = _start(arithmetic.stretched(start, machine.pace), figures.calendar, levels)
        yield OperationFigures(step.order, machine.number, step, begins, end, times)


def _start(time: Time, calendar: Calendar, levels: Floats) -> Moment:
    """The first moment at which work advances that can begin at this working time."""
    quantiles = np.maximum(time.quantiles(levels), 0.0) if levels.size else levels
    if not len(calendar):
        return Moment(max(time.mean, 0.0), math.sqrt(time.variance), quantiles)
    # Work that could begin at closing time begins only when the machine opens again.
    nudge = 2 * (just_after(time.high) - time.high)
    found = risk(time.shifted(nudge), NO_PENALTY, calendar)
    return Moment(max(found.mean - nudge, 0.0), found.sd, calendar.beginning(quantiles))


def _orders(
    machine: Machine, figures: Figures, operations: list[OperationFigures]
) -> Iterator[OrderFigures]:
    for operation, shipment, spent in zip(
        operations, figures.shipments, _time_spent(machine, figures), strict=True
    ):
        step, found = operation.step, shipment.risk
        yield OrderFigures(
            step.order,
            machine.number,
            step.from_stock,
            found.late_probability,
            found.penalty,
            found.tardiness,
            operation.end,
            spent,
            shipment.working_sd,
            step.short_probability,
            step.extra_units_cost,
            operation.number,
            operation.number,
        )


def _time_spent(machine: Machine, figures: Figures) -> Iterator[TimeSpent]:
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
