"""The bound for a shop of any size: its bottlenecks, and every other order alone.

Each order's penalty and each state's setups are counted in one part only, so the parts add up.
"""

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.bottleneck.alone import Alone, Passage
from sdastar.engines.bottleneck.confidence import evidence_for, least_mean
from sdastar.engines.bottleneck.groups import Group, Groups, Visit
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.bottleneck.pricing.ascent import gains
from sdastar.engines.bottleneck.pricing.market import market
from sdastar.engines.bottleneck.relaxed import Kept, Relaxer
from sdastar.engines.bottleneck.solving import Solving
from sdastar.engines.bottleneck.tails import Tail
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working

_WORK_AN_ORDER = 1e-4


class Bounds:
    """`pays` says that some bottleneck could close much of the gap."""

    def __init__(self, state: SearchState, alone: Alone) -> None:
        self._state, self._alone, self._instance = state, alone, state.instance
        self._parameters = state.parameters(BottleneckParameters)
        # What is counted by itself so far: by order, and by state.
        self._costs, self._flow_costs = ([0.0] * len(self._instance.orders) for _ in range(2))
        self._setup_costs: dict[int, float] = {}
        self._visits: list[Visit] = []
        self._taken: set[int] = set()
        self._paid: set[int] = set()
        self._total, self.pays = 0.0, False

    def each_alone(self) -> Task:
        """The orders that are due first come first, in case there is no time for all."""
        alone = self._alone
        for order in self._by_deadline():
            for each in alone.with_components(order):
                passages = yield from alone.play(each)
                self._costs[each], self._flow_costs[each] = alone.cost(each), alone.flow_cost(each)
                self._add(self._costs[each] + self._flow_costs[each])
                for passage in passages:
                    self._note(each, passage)
                yield _WORK_AN_ORDER * (1 + len(passages))

    def priced_hours(self, work: float) -> Task:
        """A bound by itself, as it counts the same penalties as the bottlenecks do."""
        parameters, orders = self._parameters, self._by_deadline()
        if found := (
            yield from market(self._alone, orders[: parameters.priced_orders], parameters)
        ):
            costs = np.array([self._costs[n] + self._flow_costs[n] for n in found.orders])
            for done, gain in gains(found, costs, parameters.price_rounds, work):
                self._state.raise_bound(self._total + gain)
                yield done

    def bottlenecks(self, work: float, if_it_pays: float) -> Task:
        """Each gets half of the work that is left. One that `pays` gets more."""
        parameters = self._parameters
        groups = Groups(self._instance, self._visits, parameters.groups)
        for _ in range(parameters.bottlenecks):
            group = yield from groups.next(self._taken, parameters.kept_orders)
            if not group or work <= 0:
                return
            for done in self._bottleneck(group, work / 2, if_it_pays):
                work -= done
                yield done
            if_it_pays = 0.0 if self.pays else if_it_pays

    def _by_deadline(self) -> list[int]:
        orders = self._instance.orders
        return sorted(range(len(orders)), key=lambda number: orders[number].penalty.deadline)

    def _add(self, gain: float) -> None:
        self._total += gain
        self._state.raise_bound(self._total)

    def _note(self, order: int, passage: Passage) -> None:
        alone, (leg, head, end) = self._alone, passage
        state, time, cost = alone.setup(leg)
        self._add(max(cost - self._setup_costs.get(state, 0.0), 0.0))
        self._setup_costs[state] = max(cost, self._setup_costs.get(state, 0.0))
        if self._instance.orders[order].penalty.most > 0 and leg.number not in alone.splits:
            tail = alone.complete[order] - end
            work = time + min((run.mean for run in alone.runs(leg).values()), default=0.0)
            means = float(head.mean()), float(end.mean()), float(tail.mean() + tail.std())
            self._visits.append(Visit(leg, order, *means, work))

    def _bottleneck(self, group: Group, work: float, if_it_pays: float) -> Task:
        """Takes the group's orders if it bounds them better than they do alone."""
        instance = self._instance
        kept, held = yield from self._kept(group)
        problem = yield from Relaxer(self._alone, self._paid).problem(group.machines, kept)
        orders = {visit.order for visit in group.visits}
        processes = (instance.operations[visit.leg.number].process for visit in group.visits)
        states = {instance.processes[process].state for process in processes} - self._paid
        counted = sum(self._costs[n] for n in orders) + sum(self._setup_costs[n] for n in states)
        constant, solving = sum(each.due.constant for each in kept), Solving(problem, self._state)
        yield from solving.plan(self._parameters.searching * work)
        if (most := held * (constant + solving.cost) - counted) <= 0:
            return
        if most >= self._parameters.paying_gain * self._state.distance:
            self.pays, work = True, max(work, if_it_pays)
        gain = 0.0
        for done in solving.prove(work):
            if (more := held * (constant + solving.bound) - counted - gain) > 0:
                gain += more
                self._add(more)
            yield done
        if gain:
            self._taken |= orders
            self._paid |= states

    def _kept(self, group: Group) -> Working[tuple[list[Kept], float]]:
        """Also gives the least chance that no order's parts come before its release.

        That is more likely the longer the times are, and then a plan also costs more. So by
        Harris's inequality, its cost is at least that chance × the cost with these releases.
        """
        alone, kept = self._alone, []
        half = alone.draws.count // 2
        holds = np.ones(half, bool)
        for visit in group.visits:
            passages = yield from alone.play(visit.order)
            place = [passage.leg for passage in passages].index(visit.leg)
            head: Floats = passages[place].head
            release = float(head[:half].min())
            holds &= head[half:] >= release
            tail = Tail(alone, [passage.leg for passage in passages[place:]])
            due = yield from tail.due(release, group.horizon, self._parameters.steps)
            kept.append(Kept(visit.leg, release, due))
        if all(alone.has_constant_head(visit.leg) for visit in group.visits):
            return kept, 1.0
        return kept, least_mean(1.0 * holds, evidence_for(self._parameters.groups))
