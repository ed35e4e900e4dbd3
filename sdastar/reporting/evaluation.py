"""The result of a caller's own plan."""

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.evaluator import Evaluator, evaluator_for
from sdastar.evaluation.timing import Late, after
from sdastar.garbage import no_collection
from sdastar.reporting.result import report
from sdastar.schema.requests import Evaluation
from sdastar.schema.result import Result


@blas.one_thread()
def evaluated(request: Evaluation) -> Result:
    instance = Instance(request.problem)
    return result_of(evaluator_for(instance), instance.numbered(request.given))


@no_collection()
def result_of(evaluator: Evaluator, plan: Plan) -> Result:
    return report(evaluator, evaluator.figures(plan, late=patience(evaluator.instance)))


def patience(instance: Instance) -> Late:
    """Says when a call that is answered at once should settle for less accuracy."""
    return after(10 + 0.005 * len(instance.operations))
