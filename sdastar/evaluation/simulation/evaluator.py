"""Scores a plan by simulation.

Plans are compared on one set of draws, and reported on another. A search that tries many plans
finds the one that was luckiest in its draws, so those would understate its cost.
"""

import contextlib
import functools
from collections.abc import Collection, Generator, Hashable

from sdastar.arrays import Floats
from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.evaluation.figures import Option, Options, PlanFigures, WhatIf
from sdastar.evaluation.score import Score
from sdastar.evaluation.simulation.costs import Costs, is_late
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.evaluation.simulation.floor import Floor
from sdastar.evaluation.simulation.options import Insertions
from sdastar.evaluation.simulation.plan_figures import moment_of, plan_figures
from sdastar.evaluation.simulation.tool_lists import ToolLists
from sdastar.evaluation.simulation.what_if import FirstEverywhere
from sdastar.evaluation.timing import Late, check, finish, never
from sdastar.schema.precedence import Cycle
from sdastar.schema.problem import Problem

_REPORTED_DRAWS = 10_240
# Plans are compared on as many draws as make so many times, within these limits.
_COMPARED_TIMES, _COMPARED_DRAWS = 2**21, (512, 8_192)
_WHAT_IF_DRAWS = 512
_OPERATIONS_A_STEP = 100
_SCORES_KEPT = 32
# For each operation: the work of an estimate, and the seconds of a result with its comparisons.
_WORK, _SECONDS_TO_REPORT = 1e-4, 1.5e-3
# An operation takes so many times as long if requests for crews must be put in order.
_WITH_CREWS = 4
# A placement may play so many operations on few draws, and then on all, but always some plans.
_SCREENED_OPERATIONS, _PLACED_OPERATIONS, _LEAST_PLANS, _MOST_PLANS = 40_000, 15_000, 4, 1_500


class Simulator:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.draws = functools.cache(self._draws)
        fewest, most = _COMPARED_DRAWS
        blocks = _COMPARED_TIMES // (BLOCK * max(len(instance.operations), 1))
        self._compared_draws = min(max(BLOCK * blocks, fewest), most)
        self._scores: dict[Hashable, Score] = {}
        self._tool_lists = ToolLists(instance)
        self._latest: PlanFigures | None = None
        self._size = len(instance.operations) * (_WITH_CREWS if instance.has_scarce_crew else 1)

    def allowed_error(self, cost: float) -> float:
        """None beyond a score's own `error`, which is three standard errors."""
        return 0.0

    def estimate(self, plan: Plan, late: Late = never) -> float:
        return finish(self.score_in_steps(plan, late)).cost

    def score(self, plan: Plan, late: Late = never, *, optional: bool = False) -> Score:
        return finish(self.score_in_steps(plan, late if optional else never))

    def estimate_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, float]:
        return (yield from self.score_in_steps(plan, late)).cost

    def score_in_steps(self, plan: Plan, late: Late) -> Generator[float, None, Score]:
        if not (score := self._scores.get(key := plan.key)):
            draws = self.draws(self._compared_draws, Purpose.CHOICE)
            score, _ = yield from self._played(plan, draws, late)
            self._scores = dict(list(self._scores.items())[-_SCORES_KEPT:]) | {key: score}
        return score

    def reported(self, score: Score) -> Score:
        if self._latest and self._latest.score.plan == score.plan:
            return self._latest.score
        return finish(self._played(score.plan, self.draws(_REPORTED_DRAWS, Purpose.REPORT)))[0]

    def figures(self, plan: Plan, score: Score | None = None, late: Late = never) -> PlanFigures:
        plan = self._tool_lists.completed(plan)
        if not self._latest or self._latest.score.plan != plan:
            draws = self.draws(_REPORTED_DRAWS, Purpose.REPORT)
            self._latest = plan_figures(self.instance, plan, draws)
        return self._latest

    def what_if(self, plan: Plan) -> WhatIf:
        return FirstEverywhere(self.instance, plan, self.draws(_WHAT_IF_DRAWS, Purpose.CHOICE))

    def options(self, others: Plan, order: int, late: Late) -> Options:
        """Many plans are screened on few draws, and the best of them played on all."""
        size, few = self._size, self.draws(_WHAT_IF_DRAWS, Purpose.CHOICE)
        most = min(max(_SCREENED_OPERATIONS // size, _LEAST_PLANS), _MOST_PLANS)
        others = self._tool_lists.completed(others, {order})
        found = Insertions(self.instance, others, order, few).plans(most)
        plans = list({plan.sequences: plan for plan in found}.values())
        if len(plans) > (most := max(_PLACED_OPERATIONS // size, _LEAST_PLANS)):
            screened = self._options(plans, others, order, _WHAT_IF_DRAWS, Purpose.CHOICE)
            plans = [option.plan() for option in screened.undominated(most)]
        return self._options(plans, others, order, _REPORTED_DRAWS, Purpose.REPORT)

    def work_to_estimate(self, exact: bool) -> float:
        return _WORK * self._size

    def seconds_to_score(self, plan: Plan) -> float:
        return 0.0

    def seconds_to_report(self) -> float:
        return _SECONDS_TO_REPORT * self._size

    def _draws(self, count: int, purpose: Purpose) -> Draws:
        return Draws(self.instance, BLOCK if self.instance.times_are_constant else count, purpose)

    def _played(
        self, plan: Plan, draws: Draws, late: Late = never, without: Collection[int] = ()
    ) -> Generator[float, None, tuple[Score, Floor]]:
        instance, plan = self.instance, self._tool_lists.completed(plan, without)
        planned, costs = (
            routing.planned(instance, plan, without),
            Costs(instance, plan, draws.count),
        )
        floor = Floor.for_plan(instance, planned, draws, late)
        for begin in range(0, len(planned), _OPERATIONS_A_STEP):
            check(late)
            for each in (part := planned[begin : begin + _OPERATIONS_A_STEP]):
                floor.play(each)
                costs.add_setup(each.step)
            yield len(part) / len(planned)
        for order in range(len(instance.orders)):
            if order not in without:
                costs.add(order, floor.complete.get(order, floor.zero))
        return costs.score(not floor.overrun), floor

    def _options(
        self, plans: list[Plan], others: Plan, order: int, count: int, purpose: Purpose
    ) -> Options:
        # Without the order, the opening stock that is set aside for it goes to others.
        takes_stock = self.instance.orders[order].from_stock
        rest = Simulator(self.instance.with_completed(order)) if takes_stock else self
        without, _ = finish(rest._played(others, rest.draws(count, purpose), without={order}))
        found, accurate = [], without.accurate
        for plan in plans:
            with contextlib.suppress(Cycle):
                score, floor = finish(self._played(plan, self.draws(count, purpose)))
                completion = floor.complete.get(order, floor.zero)
                found.append(self._option(score, order, completion, without.cost))
                accurate &= score.accurate
        return Options(found, 1e-9 * max(without.cost, 1), accurate)

    def _option(self, score: Score, order: int, completion: Floats, without: float) -> Option:
        instance, plan = self.instance, score.plan
        costs, own = Costs(instance, plan, len(completion)), instance.orders[order]
        penalty, short = (
            costs.add(order, completion).mean(),
            costs.shortfall(order).probability or 0,
        )
        places = [
            (number, machine, sequence[place - 1] if place else None)
            for machine, sequence in enumerate(plan.sequences)
            for place, number in enumerate(sequence)
            if number in own.operations
        ]
        _, machine, after = max(places) if places else (0, None, None)
        moment = moment_of(instance, completion)
        late = short + (1 - short) * float(is_late(own.penalty.deadline, completion).mean())
        to_others = score.cost - float(penalty) - without
        return Option(
            machine, after, moment.mean, late, score.cost, to_others, lambda: moment, lambda: plan
        )


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    time = {"type": "normal", "mean": 9, "sd": 1}
    machine = {
        "calendar": {"closed": [{"from": 1, "to": 2}]},
        "breakdowns": {"mean_time_between": 9, "repair_time": 1},
    }
    product = {"id": 0, "operations": [{"id": n, "run_time": time} for n in range(2)]}
    order = {"id": 0, "product": 0, "quantity": 1, "deadline": 1}
    problem = {"machines": [machine], "products": [product], "orders": [order]}
    Simulator(Instance(Problem.model_validate(problem))).figures(Plan.of([[0, 1]]))
