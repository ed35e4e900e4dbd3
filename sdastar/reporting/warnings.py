"""Warnings: what a planner should know about a problem and its plan."""

from collections.abc import Iterator

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.distributions import compound, families
from sdastar.distributions.base import Distribution
from sdastar.evaluation.analytic.evaluator import AnalyticScore
from sdastar.evaluation.analytic.figures import Figures
from sdastar.schema.base import quoted
from sdastar.schema.durations import SAFELY_POSITIVE
from sdastar.schema.result import Notice

_SURE = 1 - 1e-6

REDUCED_ACCURACY = Notice(
    code="reduced_accuracy",
    message="The figures could not be confirmed to their usual accuracy: some times are "
    "very skewed or mix very different scales, or time ran out. Take them as approximate.",
)


def notices(instance: Instance, score: AnalyticScore) -> Iterator[Notice]:
    parts = [(machine, score.machines[machine.number].figures) for machine in instance.machines]
    if not score.accurate:
        yield REDUCED_ACCURACY.model_copy()
    if _all_constant(parts):
        yield Notice(
            code="no_uncertainty",
            message="Every time is constant, so each order looks either sure to be on time or sure "
            "to be late, however close it is. Give times an sd, or fit them from a production log.",
        )
    for machine, figures in parts:
        yield from _not_respected(machine, figures)
    for subject in dict.fromkeys(each for part in parts for each in _clipped(*part)):
        yield Notice(
            code="negative_time",
            message=f"{subject} is normal with a mean under {SAFELY_POSITIVE} sd, so its negative "
            "part counts as zero. A lognormal or gamma time would fit better.",
        )
    yield from _unused_changeovers(instance)
    yield from _unused_yield_fields(instance)
    for machine, figures in parts:
        yield from _late_anyway(instance, machine, figures)


def _all_constant(parts: list[tuple[Machine, Figures]]) -> bool:
    times = [machine.busy for machine, _ in parts]
    runs = [step for _, figures in parts for step in figures.operations if step.run]
    times += [time for step in runs for time in (step.setup, step.run) if time]
    return bool(runs) and not any(time.variance for time in times)


def _not_respected(machine: Machine, figures: Figures) -> Iterator[Notice]:
    if [step.order for step in figures.operations[: len(machine.fixed)]] != machine.fixed:
        message = f"The sequence of {quoted(machine.id)} does not begin with its fixed orders."
        yield Notice(code="fixed_not_respected", message=message)
    for step in figures.operations:
        order = machine.plant.problem.orders[step.order]
        if step.short_probability is not None and order.start_quantity not in (None, step.made):
            message = (
                f"Order {quoted(order.id)} starts {step.made:,.0f} units in this plan, and not its "
                f"start_quantity of {order.start_quantity:,}."
            )
            yield Notice(code="fixed_not_respected", message=message, order=order.id)


def _clipped(machine: Machine, figures: Figures) -> Iterator[str]:
    on = f" on {quoted(machine.id)}" if machine.plant.assigned.several else ""
    if _is_clipped(machine.busy):
        yield f"The machine's busy_for{on}"
    if _is_clipped(machine.repair):
        yield f"The repair time{on}"
    for step in figures.operations:
        for kind, time in (("A setup", step.setup), ("A run", step.run)):
            if _is_clipped(time):
                yield f"{kind} of {quoted(machine.plant.problem.orders[step.order].product)}"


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
    named = dict.fromkeys(name for rule in problem.changeovers for name in (rule.from_, rule.to))
    for name in [name for name in named if name not in known][:100]:
        message = f"No product or family is called {quoted(name)}, so its changeovers never apply."
        yield Notice(code="unused_changeover", message=message)


def _unused_yield_fields(instance: Instance) -> Iterator[Notice]:
    for order in instance.problem.orders:
        given = order.start_quantity is not None or order.short_penalty is not None
        if given and not instance.assigned.products[order.product].may_end_short:
            message = (
                f"Order {quoted(order.id)} has a start_quantity or short_penalty, but these apply "
                "only to a product whose yield is found after the run."
            )
            yield Notice(code="unused_field", message=message, order=order.id)


def _late_anyway(instance: Instance, machine: Machine, figures: Figures) -> Iterator[Notice]:
    """Orders whose penalty gives no reason to make them soon."""
    for step, shipment in zip(figures.operations, figures.shipments, strict=True):
        order, risk = machine.orders[step.order], shipment.risk
        most = order.penalty.most
        if step.at_once or not most or min(risk.penalty / most, risk.late_probability) < _SURE:
            continue
        name = machine.plant.problem.orders[step.order].id
        too_long = (
            _too_long(instance.machines[each], step.order)
            for each in instance.operations[step.order].machines
        )
        if order.penalty.deadline < order.release or all(too_long):
            code, why = "late_anyway", "is late whatever happens"
        else:
            code, why = "given_up", "is sure to be late in this plan"
        yield Notice(
            code=code,
            message=f"Order {quoted(name)} {why}, and its penalty does not grow, so it may be made "
            "last. Give it a per_time penalty if it still matters how late it is.",
            order=name,
        )


def _too_long(machine: Machine, number: int) -> bool:
    """Whether the order's own run cannot end by its deadline."""
    order = machine.orders[number]
    units = order.need - machine.stock[order.product]
    if machine.batch[order.product] or units <= 0:
        return False
    run, busy = machine.run(order.product, units), machine.busy
    soonest = busy.mean + run.mean - 5 * (busy.variance + run.variance) ** 0.5
    return max(soonest, 0.0) > order.penalty.deadline - order.release
