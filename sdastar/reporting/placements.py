"""The places worth choosing for one order: when it would ship, and what that costs the others."""

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.evaluation.evaluator import evaluator_for
from sdastar.reporting.evaluation import patience
from sdastar.reporting.result import completion, named_plan
from sdastar.reporting.warnings import REDUCED_ACCURACY
from sdastar.schema.requests import PlacementRequest
from sdastar.schema.result import Place, Placements

_MOST_PLACES = 50


@blas.one_thread()
def placed(request: PlacementRequest) -> Placements:
    instance = Instance(request.problem)
    order, given = instance.assigned.order_numbers[request.order], instance.numbered(request.plan)
    others = given.keeping(lambda number: instance.operation(number).order != order)
    others = others._replace(lots={n: sizes for n, sizes in given.lots.items() if n != order})
    options = evaluator_for(instance).options(others, order, patience(instance))
    places = [
        Place(
            machine=None if each.machine is None else instance.machines[each.machine].id,
            after=None if each.after is None else instance.lots(others).name(each.after),
            plan=named_plan(instance, each.plan()),
            completion=completion(instance, each.completion()),
            late_probability=each.late_probability,
            expected_cost=each.cost,
            cost_to_others=each.cost_to_others,
        )
        for each in options.undominated(_MOST_PLACES)
    ]
    return Placements(places=places, warnings=[] if options.accurate else [REDUCED_ACCURACY])
