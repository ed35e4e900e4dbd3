"""From the figures of a plan to the result that a caller reads."""

import math
from collections.abc import Iterable

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.core.plant import Plant
from sdastar.evaluation.evaluator import Evaluator
from sdastar.evaluation.figures import (
    MachineFigures,
    Moment,
    OperationFigures,
    OrderFigures,
    PlanFigures,
)
from sdastar.garbage import no_collection
from sdastar.reporting.causes import Causes
from sdastar.reporting.resources import crews, tool_moves
from sdastar.reporting.steps import closed, instant, steps
from sdastar.reporting.warnings import notices
from sdastar.schema import result
from sdastar.schema.lots import Lots
from sdastar.schema.result import (
    Changes,
    Completion,
    MachineResult,
    OperationResult,
    OrderResult,
    Quantile,
    Result,
)


@no_collection()
def report(evaluator: Evaluator, figures: PlanFigures) -> Result:
    """The result of an evaluation. A solve adds its status, bound and comparisons."""
    instance, score = evaluator.instance, figures.score
    plan, started = named_plan(instance, score.plan), instance.start_quantities(score.plan)
    causes = Causes(instance, evaluator.what_if(score.plan), started)
    lots = instance.lots(score.plan)
    operations = [_operation(instance, lots, each) for each in figures.operations]
    until = figures.makespan.quantiles.max(initial=figures.makespan.mean)
    parts = list(zip(instance.machines, figures.machines, strict=True))
    return Result(
        status="evaluated",
        method=figures.method,
        plan=plan,
        sequence=joined(plan),
        expected_cost=score.cost,
        expected_penalty=math.fsum(order.penalty for order in figures.orders),
        setup_cost=math.fsum(each.step.setup_cost for each in figures.operations),
        extra_units_cost=math.fsum(order.extra_units_cost for order in figures.orders),
        time_cost=_time_cost(instance, figures),
        cost_error=score.error,
        lower_bound=None,
        gap=None,
        orders=[_order(instance, each, started, causes) for each in figures.orders],
        operations=operations,
        machines=[_machine(machine, found) for machine, found in parts],
        bottleneck=_machine_id(instance, figures.bottleneck),
        makespan=completion(instance, figures.makespan),
        steps=list(steps(instance, figures)),
        closed=list(closed(instance, figures, until)),
        tool_moves=tool_moves(instance, figures),
        crews=list(crews(instance, until)),
        comparisons=[],
        changes=_changes(instance, score.plan),
        search=None,
        warnings=list(notices(instance, figures)),
        metadata=instance.problem.metadata,
    )


def named_plan(instance: Instance, plan: Plan) -> result.Plan:
    orders, starts = instance.problem.orders, instance.start_quantities(plan)
    lots = Lots(instance.assigned, plan.lots, starts)

    def names(numbers: Iterable[int]) -> list[str]:
        return [lots.name(number) for number in numbers if lots.is_listed(number)]

    return result.Plan(
        sequences={
            m.id: names(own) for m, own in zip(instance.machines, plan.sequences, strict=True)
        },
        start_quantities={orders[n].id: units for n, units in starts.items()},
        tools={tool.id: names(own) for tool, own in zip(instance.tools, plan.tools, strict=False)},
        lots={orders[n].id: list(sizes) for n, sizes in plan.lots.items()},
    )


def joined(plan: result.Plan) -> list[str]:
    return [name for names in plan.sequences.values() for name in names]


def completion(plant: Plant, moment: Moment) -> Completion:
    levels, clock = plant.problem.options.quantiles, plant.clock
    quantiles = [
        Quantile(level=level, time=time, at=clock.timestamp(time))
        for level, time in zip(levels, moment.quantiles.tolist(), strict=True)
    ]
    return Completion(mean=moment.mean, sd=moment.sd, quantiles=quantiles)


def _time_cost(instance: Instance, figures: PlanFigures) -> result.TimeCost | None:
    if not instance.problem.time_cost:
        return None
    setup, flow = instance.time_prices
    setups = math.fsum(each.step.setup.mean for each in figures.operations if each.step.setup)
    flow_time = math.fsum(order.completion.mean for order in figures.orders)
    return result.TimeCost(setup=setup, flow=flow, expected_cost=setup * setups + flow * flow_time)


def _order(
    instance: Instance, figures: OrderFigures, started: dict[int, int], causes: Causes
) -> OrderResult:
    order, due = (
        instance.problem.orders[figures.number],
        instance.assigned.deadlines[figures.number],
    )
    return OrderResult(
        id=order.id,
        product=order.product,
        machine=_machine_id(instance, figures.machine),
        deadline=None if order.deadline is None else instant(instance.clock, due),
        from_stock=figures.from_stock,
        late_probability=figures.late_probability,
        expected_penalty=figures.penalty,
        expected_tardiness=figures.tardiness,
        completion=completion(instance, figures.completion),
        time_spent=figures.spent,
        cause=causes.of(figures),
        start_quantity=started.get(figures.number),
        short_probability=figures.short_probability,
        metadata=order.metadata,
    )


def _operation(instance: Instance, lots: Lots, figures: OperationFigures) -> OperationResult:
    operation = instance.operation(figures.number)
    return OperationResult(
        id=lots.name(figures.number),
        order=instance.problem.orders[operation.order].id,
        operation=operation.name,
        lot=lots.label(figures.number),
        machine=_machine_id(instance, figures.machine),
        quantity=figures.step.made,
        start=completion(instance, figures.start),
        end=completion(instance, figures.end),
    )


def _machine(machine: Machine, figures: MachineFigures) -> MachineResult:
    return MachineResult(
        id=machine.id,
        expected_cost=figures.cost,
        setups=sum(each.step.setup is not None for each in figures.operations),
        finish=completion(machine.plant, figures.finish),
        critical=figures.critical,
    )


def _machine_id(instance: Instance, number: int | None) -> str | None:
    return None if number is None else instance.machines[number].id


def _changes(instance: Instance, plan: Plan) -> Changes | None:
    if not instance.problem.previous:
        return None
    planned = dict.fromkeys(number for sequence in plan.sequences for number in sequence)
    lots = instance.lots(plan)
    return Changes(
        moved=[lots.name(number) for number in instance.moved(plan)],
        added=[lots.name(number) for number in planned if number not in instance.planned_before],
        dropped=[name for name, n in instance.previous_numbers.items() if n not in planned],
        change_cost=instance.change_cost,
    )
