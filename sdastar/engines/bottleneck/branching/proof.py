"""Proves a small shop: a tree for each choice of start quantities, then more draws where needed.

No plan below a node costs less than the node in any draw. So the bound is wrong only if the draws
overstate the one best plan, however many nodes they have judged.
"""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sdastar.core.plan import Plan
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.branching.model import MOST_MODES, Model
from sdastar.engines.bottleneck.branching.rows import Rows
from sdastar.engines.bottleneck.branching.tree import Tree, Yardstick, explore
from sdastar.engines.bottleneck.confidence import evidence_for
from sdastar.engines.bottleneck.lots import Starts
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task
from sdastar.evaluation.simulation.costs import costs_by_draw
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.kernels.jit import Record
from sdastar.schema.precedence import Cycle

# The work of one mode in one group of draws, at all and for each lane.
_WORK_A_MODE, _WORK_A_LANE = 2e-7, 5e-9
_WORK_A_CALL, _WORK_TO_MODEL, _WORK_TO_SHUFFLE = 3e-5, 1e-4, 7e-7
_SLICE = 0.004
# The first batch of draws is that of the heads and tails.
_FIRST_BATCH = 1


def is_within_reach(alone: Alone, parameters: BottleneckParameters) -> bool:
    """Judged by a rough count of the plans."""
    instance = alone.instance
    if alone.lots.passed_on or len(instance.operations) > 4 * MOST_MODES:
        return False
    loads: dict[int, float] = defaultdict(float)
    modes, log_plans = 0, 0.0
    for number, operation in enumerate(instance.operations):
        if instance.assigned.units(number) or instance.orders[operation.order].scrap:
            modes += len(operation.machines) or 1
            log_plans += math.log(len(operation.machines) or 1)
            for machine in () if number in instance.assigned.fixed_on else operation.machines:
                loads[machine] += 1 / len(operation.machines)
    log_plans += sum(math.lgamma(load + 1) for load in loads.values())
    return modes <= MOST_MODES and log_plans <= parameters.log_plans[instance.times_are_constant]


class Proof:
    def __init__(self, state: SearchState, alone: Alone) -> None:
        self._state, self._alone, self._instance = state, alone, state.instance
        self._parameters = state.parameters(BottleneckParameters)
        self._constant = state.instance.times_are_constant
        self._yardstick = Yardstick(
            math.inf, np.empty(0), 0.0 if self._constant else evidence_for(1)
        )
        self._best, self._tie = math.inf, 0.0
        self._tried: set[tuple[object, ...]] = set()
        self._undecided: dict[Model, list[Record]] = {}
        self._least = math.inf

    def run(self) -> Task:
        self._rows = self._batch(0)
        yield _WORK_TO_SHUFFLE * self._rows.count
        yield from self._measure(self._state.cheapest.plan)
        orders = range(len(self._instance.orders))
        ranges = [self._ranges(order, self._tie / (2 * len(orders))) for order in orders]
        if math.prod(map(len, ranges)) > self._parameters.start_choices:
            return
        for starts in sorted(itertools.product(*ranges), key=self._scrap_cost):
            if (cost := self._scrap_cost(starts)) >= self._yardstick.level:
                self._least = min(self._least, cost)
                break
            yield from self._explore(Model(self._alone, dict(enumerate(starts))))
        self._raise_bound()
        for batch in range(1, 1 if self._constant else self._parameters.rounds):
            goal = min(self._state.bound_to_confirm, self._least)
            if self._state.lower_bound >= goal:
                return
            yield from self._sample_again(self._batch(batch), goal)

    def _batch(self, number: int) -> Rows:
        count = BLOCK if self._constant else self._parameters.proof_draws
        draws = Draws(self._instance, count, Purpose.BOUND, _FIRST_BATCH + number)
        return Rows(draws, self._constant)

    def _ranges(self, order: int, negligible: float) -> list[Starts]:
        """Without those whose spare units alone cost too much."""
        ranges = self._alone.lots.starts(order, negligible)
        dear = [each.extra_cost for each in ranges if each.extra_cost >= self._yardstick.level]
        self._least = min([self._least, *dear])
        return ranges[: len(ranges) - len(dear)]

    def _scrap_cost(self, starts: tuple[Starts, ...]) -> float:
        pairs = zip(self._instance.orders, starts, strict=True)
        return sum(s.extra_cost + s.short * o.scrap.short_penalty for o, s in pairs if o.scrap)

    def _measure(self, plan: Plan) -> Task:
        """Makes the plan the yardstick if it is the best so far on the proof's own draws."""
        state, rows = self._state, self._rows
        if (key := (plan.sequences, *sorted(plan.start_quantities.items()))) in self._tried:
            return
        self._tried.add(key)
        costs = costs_by_draw(self._instance, plan, rows.draws)[: rows.count]
        if (mean := float(costs.mean())) < self._best:
            state.score(plan)
            error = float(costs.std()) / math.sqrt(len(costs))
            rounding = state.aim if self._constant else state.allowed
            self._best, self._tie = mean, self._parameters.tie * error + rounding / 2
            sums = np.cumsum((costs - self._tie).reshape(-1, rows.lanes).sum(axis=1))
            level = mean - self._tie if self._constant else mean + error
            self._yardstick = self._yardstick._replace(level=level, sums=sums)
        yield 2 * state.work_to_estimate

    def _explore(self, model: Model) -> Task:
        state, tree = self._state, Tree.of(model.shop, self._rows.lanes)
        yield _WORK_TO_MODEL * len(model.shop.modes)
        drawn = yield from self._rows.laid_out(model.rows)
        tally, undecided = tree.tally[0], []
        groups = math.ceil(_SLICE / _work_a_group(tree))
        while tally["depth"]:
            if explore(tree, drawn, self._yardstick, groups):
                undecided.append(node := tree.stack[tally["depth"]].copy())
                is_leaf = node["placed"] == len(model.shop.operations)
                if is_leaf and node["total"] < self._yardstick.sums[-1]:
                    # An order that stock covers may stand before a component that it waits for.
                    with contextlib.suppress(Cycle):
                        yield from self._measure(model.plan(node))
            state.expanded += int(tally["expanded"])
            state.pruned += int(tally["pruned"])
            tally["expanded"] = tally["pruned"] = 0
            yield _work_done(tree)
            yield from self._measure(state.cheapest.plan)
        self._least = min(self._least, float(tally["least"]))
        self._undecided[model] = undecided

    def _sample_again(self, rows: Rows, goal: float) -> Task:
        yield _WORK_TO_SHUFFLE * rows.count
        # No sum of costs is below these, so no node is branched.
        yardstick = self._yardstick._replace(level=goal, sums=0 * self._yardstick.sums - 1)
        for model, nodes in self._undecided.items():
            if low := [(n, node) for n, node in enumerate(nodes) if node["limit"] < goal]:
                tree = Tree.of(model.shop, rows.lanes)
                drawn = yield from rows.laid_out(model.rows)
                for place, node in low:
                    tree.stack[0], tree.tally["depth"] = node, 1
                    explore(tree, drawn, yardstick, 1)
                    nodes[place] = tree.stack[0].copy()
                    yield _work_done(tree)
        self._raise_bound()

    def _raise_bound(self) -> None:
        self._state.raise_bound(min([self._least, *self._limits()]))

    def _limits(self) -> Iterator[float]:
        return (float(node["limit"]) for nodes in self._undecided.values() for node in nodes)


def _work_a_group(tree: Tree) -> float:
    return max(len(tree.shop.modes), 1) * (_WORK_A_MODE + _WORK_A_LANE * len(tree.times.cost))


def _work_done(tree: Tree) -> float:
    """Since the last call."""
    groups, tree.tally["groups"] = int(tree.tally["groups"][0]), 0
    return _WORK_A_CALL + groups * _work_a_group(tree)
