"""The result of a caller's own plan."""

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.timing import after
from sdastar.reporting.result import report
from sdastar.schema.requests import Evaluation
from sdastar.schema.result import Result


@blas.one_thread()
def evaluated(request: Evaluation) -> Result:
    instance = Instance(request.problem)
    if request.plan:
        plan = instance.numbered(request.plan)
    else:
        numbers = instance.assigned.order_numbers
        plan = Plan.of([(numbers[name] for name in request.sequence or ())])
    evaluator = AnalyticEvaluator(instance)
    return report(evaluator, evaluator.score(plan, after(10 + 0.005 * len(instance.orders))))
