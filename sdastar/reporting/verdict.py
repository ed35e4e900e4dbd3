"""The result of a search: a scored plan with its bound, its status and its comparisons."""

import logging
import warnings
from collections.abc import Iterable, Mapping, Sequence

from sdastar.evaluation.evaluator import Evaluator
from sdastar.evaluation.score import Score
from sdastar.reporting.result import joined, named_plan, report
from sdastar.schema.result import Comparison, Notice, Result, Search

_COMPARISONS = ("mean_times", "earliest_deadline", "padded_times")
# Sums of the same terms in another order differ by less than this share.
_ROUNDING = 1e-9


class RefutedBound(RuntimeWarning):
    """A plan costs less than a lower bound allows. That is a fault in an engine."""


def verdict(
    evaluator: Evaluator,
    score: Score,
    bound: float,
    search: Search,
    rivals: Mapping[str, Score],
    names: Sequence[str] = _COMPARISONS,
) -> Result:
    """`rivals` are the scored comparisons, by name.

    If the search has ended and one of `names` is not among them, the result gets a warning.
    """
    instance, figures = evaluator.instance, evaluator.figures(score.plan, score)
    result, score = report(evaluator, figures), figures.score
    rivals = {name: evaluator.reported(rival) for name, rival in rivals.items()}
    bound = _unless_refuted(bound, [score, *rivals.values()])
    result.search, result.lower_bound = search, max(0.0, min(bound, score.cost))
    short, scale = score.cost - result.lower_bound, max(score.cost, 1)
    result.gap = short / scale
    beyond = short - instance.problem.options.gap * scale
    # A proof on a grid can end just outside `options.gap`. The excess is reported as `cost_error`,
    # and the plan counts as optimal, as long as that stays within the promised accuracy.
    if search.stopped_by == "proof" and beyond < 0.999 * evaluator.allowed_error(score.cost):
        result.cost_error = max(result.cost_error, 1.001 * beyond)
    result.status = "optimal" if score.accurate and beyond <= result.cost_error else "feasible"

    names = [*names, "previous"] if instance.previous else names
    for name in names:
        if rival := rivals.get(name):
            plan = named_plan(instance, rival.plan)
            result.comparisons.append(
                Comparison(
                    name=name,
                    sequence=joined(plan),
                    plan=plan,
                    expected_cost=rival.cost,
                    expected_penalty=rival.penalty,
                )
            )
    if search.stopped_by and len(result.comparisons) < len(names):
        message = "There was no time to score all the comparisons."
        result.warnings.append(Notice(code="comparisons_skipped", message=message))
    return result


def _unless_refuted(bound: float, scores: Iterable[Score]) -> float:
    """The bound, or 0 if a plan is cheaper by more than its error. Callers get a safe answer."""
    most = min((each.ceiling for each in scores if each.accurate), default=bound)
    if bound <= most + _ROUNDING * max(most, 1):
        return bound
    message = f"A plan that costs at most {most!r} refutes the lower bound {bound!r}."
    logging.getLogger("sdastar").error(message)
    warnings.warn(message, RefutedBound, stacklevel=2)
    return 0.0
