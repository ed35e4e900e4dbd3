"""From a score to the result that a caller reads."""

import contextlib
import gc
import math
from collections.abc import Iterator

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plant import Plant
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator, AnalyticScore
from sdastar.evaluation.analytic.figures import Figures
from sdastar.evaluation.analytic.machine import MachineScore
from sdastar.evaluation.analytic.makespan import Moment, makespan, moment_of
from sdastar.reporting.causes import Causes, time_spent
from sdastar.reporting.steps import closed, instant, steps
from sdastar.reporting.warnings import notices
from sdastar.schema import result
from sdastar.schema.result import Changes, Completion, MachineResult, OrderResult, Quantile, Result


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """A large result is many objects and no garbage. Looking for some would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_no_collection()
def report(evaluator: AnalyticEvaluator, score: AnalyticScore) -> Result:
    """The result of an evaluation. A solve adds its status, bound and comparisons."""
    instance, causes = evaluator.instance, Causes(evaluator)
    figures = [each.figures for each in score.machines]
    parts = list(zip(instance.machines, figures, strict=True))
    orders = [order for machine, found in parts for order in _orders(machine, found, causes)]
    end = makespan(figures, np.array(instance.problem.options.quantiles))
    until = end.quantiles.max(initial=end.mean)
    return Result(
        status="evaluated",
        plan=named_plan(instance, score),
        sequence=[order.id for order in orders],
        expected_cost=score.cost,
        expected_penalty=math.fsum(found.penalty for found in figures),
        setup_cost=math.fsum(found.setup_cost for found in figures),
        extra_units_cost=math.fsum(found.extra_units_cost for found in figures),
        cost_error=score.error,
        lower_bound=None,
        gap=None,
        orders=orders,
        machines=[*map(_machine, instance.machines, score.machines)],
        makespan=completion(instance, end),
        steps=[step for machine, found in parts for step in steps(machine, found)],
        closed=[hours for machine, found in parts for hours in closed(machine, found, until)],
        comparisons=[],
        changes=_changes(instance, score),
        search=None,
        warnings=list(notices(instance, score)),
        metadata=instance.problem.metadata,
    )


def named_plan(instance: Instance, score: AnalyticScore) -> result.Plan:
    orders = instance.problem.orders
    return result.Plan(
        sequences={
            machine.id: [orders[number].id for number in sequence]
            for machine, sequence in zip(instance.machines, score.plan.sequences, strict=True)
        },
        start_quantities={
            orders[step.order].id: round(step.made)
            for machine in score.machines
            for step in machine.figures.operations
            if step.short_probability is not None
        },
    )


def completion(plant: Plant, moment: Moment) -> Completion:
    levels, clock = plant.problem.options.quantiles, plant.clock
    quantiles = [
        Quantile(level=level, time=time, at=clock.timestamp(time))
        for level, time in zip(levels, moment.quantiles.tolist(), strict=True)
    ]
    return Completion(mean=moment.mean, sd=moment.sd, quantiles=quantiles)


def _orders(machine: Machine, figures: Figures, causes: Causes) -> Iterator[OrderResult]:
    plant = machine.plant
    for step, shipment, spent in zip(
        figures.operations, figures.shipments, time_spent(machine, figures), strict=True
    ):
        order = plant.problem.orders[step.order]
        yield OrderResult(
            id=order.id,
            product=order.product,
            machine=machine.id,
            deadline=instant(plant.clock, machine.orders[step.order].penalty.deadline),
            from_stock=step.from_stock,
            late_probability=shipment.risk.late_probability,
            expected_penalty=shipment.risk.penalty,
            expected_tardiness=shipment.risk.tardiness,
            completion=completion(plant, moment_of(shipment, figures.calendar)),
            time_spent=spent,
            cause=causes.of(machine, step, shipment, spent),
            start_quantity=None if step.short_probability is None else round(step.made),
            short_probability=step.short_probability,
            metadata=order.metadata,
        )


def _machine(machine: Machine, score: MachineScore) -> MachineResult:
    figures = score.figures
    return MachineResult(
        id=machine.id,
        expected_cost=score.cost,
        setups=sum(step.setup is not None for step in figures.operations),
        finish=completion(machine.plant, moment_of(figures.finish, figures.calendar)),
    )


def _changes(instance: Instance, score: AnalyticScore) -> Changes | None:
    problem = instance.problem
    if not problem.previous:
        return None
    planned = (number for sequence in score.plan.sequences for number in sequence)
    before = (name for names in problem.previous.plan.sequences.values() for name in names)
    return Changes(
        moved=[problem.orders[number].id for number in instance.moved(score.plan)],
        added=[problem.orders[n].id for n in planned if n not in instance.planned_before],
        dropped=[name for name in before if name not in instance.assigned.order_numbers],
        change_cost=instance.change_cost,
    )
