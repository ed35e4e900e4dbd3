"""Takes the spare units that are not worth starting out of a plan.

Fewer units delay no order. So they raise a plan's cost by at most the rise in their own order's
extra cost + short penalty × its chance of being short, and that needs no evaluator.
"""

from bisect import bisect_left

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.scrap import Scrap
from sdastar.core.starts import UNLIKELY, scrap_runs


def trimmed(instance: Instance, plan: Plan, allowance: float) -> tuple[Plan, float]:
    """The plan with fewer units, and a bound on what that adds to its cost: at most `allowance`."""
    runs = [run for run in scrap_runs(instance, plan.sequences) if run[1].fixed is None]
    starts, added = dict(plan.start_quantities), 0.0
    for number, scrap, need in runs:
        started = starts.get(number) or scrap.default(need)
        fewer = _fewest(scrap, need, started, allowance / len(runs))
        rise = _own_cost(scrap, need, fewer) - _own_cost(scrap, need, started)
        if fewer < started and rise <= allowance / len(runs):
            starts[number], added = fewer, added + max(rise, 0.0)
    return plan._replace(start_quantities=starts), added


def _own_cost(scrap: Scrap, need: float, started: int) -> float:
    short = scrap.short_penalty * scrap.short_probability(need, started)
    return scrap.extra_cost(need, started) + short


def _fewest(scrap: Scrap, need: float, started: int, allowance: float) -> int:
    """Where units cost money, those that pay. Else those that save more than the allowance."""

    def enough(batches: int) -> bool:
        units = scrap.quantity(batches)
        if scrap.short_probability(need, units) > UNLIKELY:
            return False
        if scrap.extra_unit_cost:
            return _own_cost(scrap, need, units) <= _own_cost(
                scrap, need, scrap.quantity(batches + 1)
            )
        return _own_cost(scrap, need, units) <= _own_cost(scrap, need, started) + allowance

    counts = range(scrap.batches(need), scrap.batches(started))
    # Mostly not even one batch can go, which saves the bisection.
    if not counts or not enough(counts[-1]):
        return started
    return scrap.quantity(counts[bisect_left(counts, True, key=enough)])
