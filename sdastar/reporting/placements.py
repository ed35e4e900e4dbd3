"""The places worth choosing for one order: when it would ship, and what that costs the others."""

import math

import numpy as np

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator, AnalyticScore
from sdastar.evaluation.analytic.insertion import Insertion, Insertions
from sdastar.evaluation.timing import Late, after
from sdastar.reporting.result import completion
from sdastar.reporting.warnings import REDUCED_ACCURACY
from sdastar.schema.requests import PlacementRequest
from sdastar.schema.result import Place, Placements

_MOST_PLACES = 50
# Scoring every place by itself is the most accurate. It is always done up to _FEW_OPERATIONS,
# and up to _MOST_OPERATIONS where the faster way is in doubt.
_FEW_OPERATIONS, _MOST_OPERATIONS = 400, 5_000


@blas.one_thread()
def placed(request: PlacementRequest) -> Placements:
    instance = Instance(request.problem)
    order, given = instance.assigned.order_numbers[request.order], instance.numbered(request.plan)
    others = Plan.of([n for n in each if n != order] for each in given.sequences)
    others = others._replace(start_quantities=given.start_quantities)
    evaluator, late = AnalyticEvaluator(instance), after(10 + 0.005 * len(instance.orders))
    without = evaluator.score(others, late)
    found = _insertions(evaluator, without, order, late)
    freed = _worth_of_stock(instance, without, order, late)
    places = [
        Place(
            machine=instance.machines[each.machine].id,
            after=_id_before(instance, others, each),
            completion=completion(instance, each.completion()),
            late_probability=each.risk.late_probability,
            expected_cost=max(without.cost + each.cost_to_others + each.risk.penalty, 0.0),
            cost_to_others=each.cost_to_others + freed,
        )
        for each in _even_choice(_undominated(found, without))
    ]
    accurate = without.accurate and all(each.accurate for each in found)
    return Placements(places=places, warnings=[] if accurate else [REDUCED_ACCURACY])


def _insertions(
    evaluator: AnalyticEvaluator, without: AnalyticScore, order: int, late: Late
) -> list[Insertion]:
    allowed = _allowed_positions(evaluator.instance, without.plan, order)
    work = {m: len(each) * (1 + len(without.plan.sequences[m])) for m, each in allowed.items()}
    found, spare = [], _MOST_OPERATIONS
    for number, positions in allowed.items():
        machine, score = evaluator.machines[number], without.machines[number]
        insertions = Insertions(machine, score, order, without.plan.start_quantities)
        own = [] if sum(work.values()) <= _FEW_OPERATIONS else insertions.together(positions)
        if not (own and own[0].accurate) and work[number] <= spare:
            own, spare = insertions.scored(positions, late), spare - work[number]
        found += own
    return found


def _allowed_positions(instance: Instance, others: Plan, order: int) -> dict[int, range]:
    """By machine: behind its fixed orders, and only where the order's tool is."""
    own, orders = instance.operations[order], instance.operations
    holders = [
        number
        for number, sequence in enumerate(others.sequences)
        if own.tool is not None and any(orders[other].tool == own.tool for other in sequence)
    ]
    allowed = {}
    for number in own.machines:
        sequence, fixed = others.sequences[number], instance.machines[number].fixed
        ahead = set(fixed[: fixed.index(order)] if order in fixed else fixed)
        first = max((place + 1 for place, n in enumerate(sequence) if n in ahead), default=0)
        if number in holders or not holders:
            allowed[number] = range(first, (first if order in fixed else len(sequence)) + 1)
    return allowed


def _undominated(found: list[Insertion], without: AnalyticScore) -> list[Insertion]:
    """Earliest first. Of equal places, each machine keeps its first."""
    exact = all(machine.figures.exact for machine in without.machines)
    cost_tie = (1e-10 if exact else 1e-8) * max(without.cost, 1)
    kept: list[Insertion] = []
    for place in sorted(found, key=lambda each: each.risk.mean):
        if kept and place.cost_to_others > kept[-1].cost_to_others + cost_tie:
            continue
        as_early = [each for each in kept if each.risk.mean >= place.risk.mean * (1 - 1e-12)]
        if not kept or place.cost_to_others < kept[-1].cost_to_others - cost_tie:
            kept[len(kept) - len(as_early) :] = [place]
        elif as_early and all(each.machine != place.machine for each in as_early):
            kept.append(place)
    return kept


def _even_choice(places: list[Insertion]) -> list[Insertion]:
    chosen = np.linspace(0, len(places) - 1, min(len(places), _MOST_PLACES))
    return [places[round(index)] for index in chosen]


def _id_before(instance: Instance, others: Plan, place: Insertion) -> str | None:
    before = others.sequences[place.machine][: place.position]
    return instance.problem.orders[before[-1]].id if before else None


def _worth_of_stock(instance: Instance, without: AnalyticScore, order: int, late: Late) -> float:
    """What the others would save with the opening stock that is set aside for this order."""
    if not instance.orders[order].from_stock:
        return 0.0
    problem = instance.problem
    orders = list(problem.orders)
    orders[order] = orders[order].model_copy(update={"completed": orders[order].quantity})
    freed = AnalyticEvaluator(Instance(problem.model_copy(update={"orders": orders})))
    needs = zip(instance.orders, freed.instance.orders, strict=True)
    served = {number for number, (was, now) in enumerate(needs) if was.need != now.need}
    return math.fsum(
        score.cost - machine.score(score.sequence, without.plan.start_quantities, late).cost
        for machine, score in zip(freed.machines, without.machines, strict=True)
        if not served.isdisjoint(score.sequence)
    )
