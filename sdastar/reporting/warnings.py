"""Warnings: what a planner should know about a problem and its plan."""

import math
from collections.abc import Iterator

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.distributions import compound, families
from sdastar.distributions.base import Distribution
from sdastar.evaluation.figures import PlanFigures
from sdastar.schema.base import quoted
from sdastar.schema.durations import SAFELY_POSITIVE
from sdastar.schema.products import Operation, Terms
from sdastar.schema.result import Notice

_SURE = 1 - 1e-6
_MOST_OF_A_KIND = 100
_MACHINE_FIELDS = "setup_time", "setup_cost", "machines", "tool"

REDUCED_ACCURACY = Notice(
    code="reduced_accuracy",
    message="The figures could not be confirmed to their usual accuracy: some times are "
    "very skewed or mix very different scales, or time ran out. Take them as approximate.",
)


def notices(instance: Instance, figures: PlanFigures) -> Iterator[Notice]:
    if not figures.score.accurate:
        yield REDUCED_ACCURACY.model_copy()
    if any(each.step.run for each in figures.operations) and not (
        any(machine.drift for machine in instance.machines)
        or any(time.variance for _, time in _times(instance, figures))
    ):
        yield Notice(
            code="no_uncertainty",
            message="Every time is constant, so each order looks either sure to be on time or sure "
            "to be late, however close it is. Give times an sd, or fit them from a production log.",
        )
    yield from _not_respected(instance, figures)
    for subject in dict.fromkeys(_clipped(instance, figures)):
        yield Notice(
            code="negative_time",
            message=f"{subject} is normal with a mean under {SAFELY_POSITIVE} sd, so its negative "
            "part counts as zero. A lognormal or gamma time would fit better.",
        )
    yield from _unused_changeovers(instance)
    yield from _unused_order_fields(instance)
    yield from _unused_routing_fields(instance)
    yield from _unused_resources(instance)
    yield from _late_anyway(instance, figures)


def _times(instance: Instance, figures: PlanFigures) -> Iterator[tuple[str, Distribution]]:
    """Every time that the plan takes, with words for it."""
    for machine in instance.machines:
        yield f"The machine's busy_for{_on(machine)}", machine.busy
    for tool in instance.tools:
        yield f"The move_time of {quoted(tool.id)}", tool.move_time
    for each in figures.operations:
        step, product = each.step, quoted(instance.problem.orders[each.step.order].product)
        for kind, time in (
            ("A setup", step.setup),
            ("A run", step.run),
            ("A delay", instance.operation(each.number).delay),
            ("A release_delay", instance.orders[step.order].release_delay),
        ):
            if time:
                yield f"{kind} of {product}", time


def _on(machine: Machine) -> str:
    return f" on {quoted(machine.id)}" if machine.plant.assigned.several else ""


def _not_respected(instance: Instance, figures: PlanFigures) -> Iterator[Notice]:
    plan = figures.score.plan
    for machine, sequence in zip(instance.machines, plan.sequences, strict=True):
        if list(sequence[: len(machine.fixed)]) != machine.fixed:
            message = f"The sequence of {quoted(machine.id)} does not begin with its fixed orders."
            yield Notice(code="fixed_not_respected", message=message)
    for number, started in instance.start_quantities(plan).items():
        order = instance.problem.orders[number]
        if order.start_quantity not in (None, started):
            message = (
                f"Order {quoted(order.id)} starts {started:,} units in this plan, and not its "
                f"start_quantity of {order.start_quantity:,}."
            )
            yield Notice(code="fixed_not_respected", message=message, order=order.id)


def _clipped(instance: Instance, figures: PlanFigures) -> Iterator[str]:
    repairs = [(f"The repair time{_on(machine)}", machine.repair) for machine in instance.machines]
    return (
        subject for subject, time in (*repairs, *_times(instance, figures)) if _is_clipped(time)
    )


def _is_clipped(time: Distribution | None) -> bool:
    match time:
        case compound.Interrupted(inner) | compound.Scaled(inner) | compound.Stretched(inner):
            return _is_clipped(inner)
        case compound.Sum(first, second):
            return _is_clipped(first) or _is_clipped(second)
    return isinstance(time, families.Clipped)


def _unused_changeovers(instance: Instance) -> Iterator[Notice]:
    problem = instance.problem
    known = {"*", *(name for p in problem.products for name in (p.id, p.family))}
    routings = [each.operations for each in problem.products] + [
        o.operations for o in problem.orders
    ]
    known |= {step.family for routing in routings for step in routing or ()}
    named = dict.fromkeys(name for rule in problem.changeovers for name in (rule.from_, rule.to))
    for name in [name for name in named if name not in known][:_MOST_OF_A_KIND]:
        message = f"No product or family is called {quoted(name)}, so its changeovers never apply."
        yield Notice(code="unused_changeover", message=message)


def _unused_order_fields(instance: Instance) -> Iterator[Notice]:
    for order in instance.problem.orders:
        given = order.start_quantity is not None or order.short_penalty is not None
        if given and not instance.assigned.products[order.product].may_end_short:
            message = (
                f"Order {quoted(order.id)} has a start_quantity or short_penalty, but these apply "
                "only to a product whose yield is found after the run."
            )
            yield Notice(code="unused_field", message=message, order=order.id)
        if order.penalty and order.deadline is None:
            message = f"Order {quoted(order.id)} has no deadline, so its penalty is never paid."
            yield Notice(code="unused_field", message=message, order=order.id)


def _unused_routing_fields(instance: Instance) -> Iterator[Notice]:
    messages = []
    for product, terms, _ in instance.processes:
        own = "fixed_time" if terms is product else "transfer_quantity"
        name, unused = quoted(product.id), _given(terms, own, *_MACHINE_FIELDS)
        if terms is product and product.operations and unused:
            messages.append(f"The operations of {name} do not take its {unused}. Give it to each.")
        elif isinstance(terms, Operation) and terms.outside and unused:
            operation = f"Operation {quoted(terms.id)} of {name}"
            messages.append(f"{operation} is outside, so its {unused} is not used.")
    for message in list(dict.fromkeys(messages))[:_MOST_OF_A_KIND]:
        yield Notice(code="unused_field", message=message)


def _unused_resources(instance: Instance) -> Iterator[Notice]:
    problem = instance.problem
    routings = [each.operations or () for each in problem.products]
    routings += [each.operations or () for each in problem.orders]
    needed = {terms.tool for own in (problem.products, *routings) for terms in own}
    for tool in [each.id for each in problem.tools if each.id not in needed][:_MOST_OF_A_KIND]:
        message = f"No product or operation needs the tool {quoted(tool)}."
        yield Notice(code="unused_field", message=message)
    named = {name for each in problem.machines for name in (each.setup_crew, each.run_crew)}
    for crew in (each.id for each in problem.crews if each.id not in named):
        message = f"No machine has {quoted(crew)} as its setup_crew or run_crew."
        yield Notice(code="unused_field", message=message)


def _given(terms: Terms, *names: str) -> str:
    return " or ".join(name for name in names if getattr(terms, name))


def _late_anyway(instance: Instance, figures: PlanFigures) -> Iterator[Notice]:
    """Orders whose penalty gives no reason to make them soon."""
    for found in figures.orders:
        most = instance.orders[found.number].penalty.most
        if not found.completion.mean or not most:
            continue
        if min(found.penalty / most, found.late_probability) < _SURE:
            continue
        name = instance.problem.orders[found.number].id
        if _soonest(instance, found.number) > instance.orders[found.number].penalty.deadline:
            code, why = "late_anyway", "is late whatever happens"
        else:
            code, why = "given_up", "is sure to be late in this plan"
        yield Notice(
            code=code,
            message=f"Order {quoted(name)} {why}, and its penalty does not grow, so it may be made "
            "last. Give it a per_time penalty if it still matters how late it is.",
            order=name,
        )


def _soonest(instance: Instance, number: int) -> float:
    """A time before which no plan completes the order, but for the rarest luck."""
    order, assigned = instance.orders[number], instance.assigned
    start = end = order.release + _shortest(order.release_delay)
    least = order.scrap.least(order.need) if order.scrap else None
    for index in order.operations:
        operation, units = instance.operations[index], assigned.units(index, least)
        if operation.name is None:
            # Stock or a batch's surplus may cover it.
            units = 0.0 if instance.batch[order.product] else units - instance.stock[order.product]
        if (units := min(units, assigned.min_lots.get(number, units))) <= 0:
            continue
        if operation.outside:
            end += _shortest(instance.outside_time(operation.process, units))
        else:
            machines = (instance.machines[each] for each in operation.machines)
            end = max(end, min(_end_on(each, operation.process, units, start) for each in machines))
        start = start if operation.transfer_quantity else end
        start, end = start + _shortest(operation.delay), end + _shortest(operation.delay)
    return end


def _end_on(machine: Machine, process: int, units: float, ready: float) -> float:
    """Its other work goes on while the order waits for its release."""
    calendar = machine.calendar
    start = max(_shortest(machine.busy), float(calendar.working(np.array([ready]))[0]))
    return max(ready, calendar.end_of(start + _shortest(machine.run(process, units))))


def _shortest(time: Distribution) -> float:
    return max(time.mean - 5 * math.sqrt(time.variance), 0.0)
