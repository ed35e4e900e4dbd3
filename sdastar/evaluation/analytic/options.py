"""The ways to put one more order into a plan: each allowed place on each of its machines."""

import functools
import math

from sdastar.core.instance import Instance
from sdastar.evaluation.analytic.insertion import Insertion, Insertions
from sdastar.evaluation.analytic.machine import MachineEvaluator
from sdastar.evaluation.analytic.score import AnalyticScore
from sdastar.evaluation.figures import Option, Options
from sdastar.evaluation.timing import Late

# Scoring every place by itself is the most accurate. It is always done up to _FEW_OPERATIONS,
# and up to _MOST_OPERATIONS where the faster way is in doubt.
_FEW_OPERATIONS, _MOST_OPERATIONS = 400, 5_000


def options(
    instance: Instance,
    machines: list[MachineEvaluator],
    without: AnalyticScore,
    order: int,
    freed: float,
    late: Late,
) -> Options:
    """`freed` is what the others would save with the stock that is set aside for this order."""
    others, allowed = without.plan, instance.allowed_positions(without.plan, order)
    work = {m: len(each) * (1 + len(others.sequences[m])) for m, each in allowed.items()}
    found: list[Insertion] = []
    spare = _MOST_OPERATIONS
    for number, positions in allowed.items():
        score = without.machines[number]
        insertions = Insertions(machines[number], score, order, others.start_quantities)
        own = [] if sum(work.values()) <= _FEW_OPERATIONS else insertions.together(positions)
        if not (own and own[0].accurate) and work[number] <= spare:
            own, spare = insertions.scored(positions, late), spare - work[number]
        found += own
    return Options(
        [_option(each, without, order, freed) for each in found],
        (1e-10 if without.exact else 1e-8) * max(without.cost, 1),
        without.accurate and all(each.accurate for each in found),
    )


def worth_of_stock(
    instance: Instance, completed: list[MachineEvaluator], without: AnalyticScore, late: Late
) -> float:
    """What the plan saves on the machines of a problem in which some orders need fewer units."""
    needs = zip(instance.orders, completed[0].machine.orders, strict=True)
    served = {number for number, (was, now) in enumerate(needs) if was.need != now.need}
    return math.fsum(
        score.cost - machine.score(score.sequence, without.plan.start_quantities, late).cost
        for machine, score in zip(completed, without.machines, strict=True)
        if not served.isdisjoint(score.sequence)
    )


def _option(place: Insertion, without: AnalyticScore, order: int, freed: float) -> Option:
    others, risk = without.plan, place.risk
    return Option(
        place.machine,
        others.sequences[place.machine][place.position - 1] if place.position else None,
        risk.mean,
        risk.late_probability,
        max(without.cost + place.cost_to_others + risk.penalty, 0.0),
        place.cost_to_others + freed,
        place.completion,
        functools.partial(others.with_operation, order, place.machine, place.position),
    )
