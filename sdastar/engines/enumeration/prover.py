"""Proves a tiny book with the evaluator itself, whatever its fields.

Each machine's sequences are listed by their sets of orders. A recursion over subsets then gives
each machine a set. The sequences that it chooses are refined, by splitting a range of start
quantities or by a finer resolution, until the choice holds at their true costs.
"""

import heapq
import itertools
import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable

from sdastar.core.machine import Machine
from sdastar.core.plan import Plan, staying
from sdastar.engines.enumeration.parameters import EnumerationParameters
from sdastar.engines.shared.alone import alone_cost
from sdastar.engines.shared.prefixes import Prefix, Prefixes
from sdastar.engines.shared.quantities import Range
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched
from sdastar.evaluation.analytic.machine import LAST_RESOLUTION

# Sequences with their costs, cheapest first. The number between keeps equal costs apart.
Heap = list[tuple[float, int, Prefix]]
# A set of orders as bits, the least that the rest of a plan costs, and a sequence of the set.
Label = tuple[int, float, Prefix]
# The least cost of each set of orders, as bits, on some machines; and each machine's set.
Partitions = dict[int, tuple[float, tuple[int, ...]]]

_BYTES_A_TIME = 60_000


class Prover:
    """Raises the bound to the optimum. With a previous plan, also finds the best change to it."""

    def __init__(self, state: SearchState) -> None:
        self._state, self._prefixes = state, Prefixes(state, state.memory // _BYTES_A_TIME + 100)

    def run(self) -> Task:
        instance, prefixes = self._state.instance, self._prefixes
        if instance.previous:
            # A little more than the change cost, so that of equal plans the fewest moves win.
            weight = instance.change_cost + 8 * prefixes.tolerance * len(instance.orders)
            yield from batched(_Enumeration(self._state, prefixes, weight).run())
        yield from batched(_Enumeration(self._state, prefixes, 0.0).run())


class _Enumeration:
    """Minimises the cost plus `weight` for each moved order."""

    def __init__(self, state: SearchState, prefixes: Prefixes, weight: float) -> None:
        self._state, self._instance, self._prefixes = state, state.instance, prefixes
        self._tolerance, self._weight = prefixes.tolerance, weight
        self._parameters = state.parameters(EnumerationParameters)
        fixed = {order for machine in self._instance.machines for order in machine.fixed}
        free = (order for order in range(len(self._instance.orders)) if order not in fixed)
        self._bits = {order: 1 << place for place, order in enumerate(free)}
        self._slack = 2 * self._tolerance * len(self._instance.orders)
        self._serial = itertools.count()
        # How many more prefixes may be kept. A tiny book always fits.
        self._room = max(state.memory // _BYTES_A_TIME, self._parameters.most_prefixes)

    def run(self) -> Task:
        starts = []
        for machine in self._instance.machines:
            starts.append((yield from self._prefixes.fixed(machine)))
        least = yield from self._least_costs(starts)
        everything = sum(start.cost for start in starts) + sum(least.values())
        self._prove(everything)
        heaps = []
        for start in starts:
            heaps.append((yield from self._sequences(start, everything - start.cost, least)))
            if self._room < 0:
                self._state.out_of_memory = True
                return
        for round_ in itertools.count():
            cost, sets = yield from _cheapest_sets(heaps, sum(self._bits.values()))
            if self._prove(cost) or not sets:
                return
            chosen = [heap[orders] for heap, orders in zip(heaps, sets, strict=True)]
            final = all(self._is_final(heap[0][2]) for heap in chosen)
            if final or round_ % self._parameters.rounds_per_plan == 0:
                yield self._submit([heap[0][2] for heap in chosen])
            if final:
                return
            for heap, _ in itertools.product(chosen, range(self._parameters.refinements)):
                self._refine(heap)
                yield self._prefixes.work()

    @property
    def _limit(self) -> float:
        """A plan at or above this is of no use. The best so far is known only roughly."""
        state = self._state
        best = state.incumbent if self._weight else state.cheapest
        objective = best.cost + self._weight * best.moved
        return objective + state.evaluator.allowed_error(objective)

    def _submit(self, chosen: list[Prefix]) -> float:
        quantities = {order: units for each in chosen for order, units in each.quantities.items()}
        plan = Plan.of((each.sequence for each in chosen), quantities)
        self._state.score(plan)
        return 1e-3 * len(self._instance.orders)

    def _prove(self, cost: float) -> bool:
        """No plan that is left costs less. Returns whether that is enough."""
        state = self._state
        if self._weight:
            best = state.incumbent
            return cost >= best.cost + self._weight * best.moved - self._slack
        state.raise_bound(min(cost, self._limit) - self._slack)
        return state.proven

    def _least_costs(self, starts: list[Prefix]) -> Working[dict[int, float]]:
        orders, least = self._instance.orders, {}
        sharing = Counter(order.product for order in orders)
        for number in self._bits:
            shared = sharing[orders[number].product] > 1
            places = (starts[machine] for machine in self._instance.operations[number].machines)
            least[number] = min(alone_cost(self._prefixes, at, number, shared) for at in places)
            yield self._prefixes.work()
        return least

    def _sequences(
        self, start: Prefix, others: float, least: dict[int, float]
    ) -> Working[dict[int, Heap]]:
        """By set, those that could be part of a better plan. The rest of it costs `others`."""
        eligible = [order for order in start.machine.eligible if order in self._bits]
        heaps: dict[int, Heap] = defaultdict(list)
        layer = [(0, others, start)]
        while layer:
            alike: dict[Hashable, list[Label]] = defaultdict(list)
            for orders, rest, prefix in layer:
                if self._keeps_tools_together(orders):
                    self._push(heaps[orders], prefix)
                for order in (order for order in eligible if not orders & self._bits[order]):
                    longer = self._prefixes.extended(prefix, order)
                    label = orders | self._bits[order], rest - least[order], longer
                    if self._cost(longer) + label[1] < self._limit:
                        self._admit(alike[label[0], self._future(longer)], label)
                    else:
                        self._state.pruned += 1
                    yield self._prefixes.work()
                self._state.expanded += 1
                if self._room < 0:
                    return heaps
            layer = [label for labels in alike.values() for label in labels]
        return heaps

    def _future(self, prefix: Prefix) -> Hashable:
        """Prefixes of one set that agree in this have the same costs to come."""
        ends: list[int] = []
        if self._weight:
            old = self._previous(prefix.machine)
            # Where each length of a common subsequence can end, at the earliest, in the old list.
            for place in (old.index(order) for order in prefix.sequence if order in old):
                length = bisect_left(ends, place)
                ends[length : length + 1] = [place]
        return prefix.set_up, prefix.end.waited, prefix.end.terms, tuple(ends)

    def _admit(self, labels: list[Label], new: Label) -> None:
        if not any(self._dominates(label[2], new[2]) for label in labels):
            kept = [label for label in labels if not self._dominates(new[2], label[2], 0.0)]
            self._room -= len(kept) + 1 - len(labels)
            labels[:] = [*kept, new]

    def _dominates(self, one: Prefix, other: Prefix, share_of_tolerance: float = 1.0) -> bool:
        if any(start.among.first < start.among.last for start in one.starts + other.starts):
            return False
        return one.cost + 2 * one.error <= other.cost + share_of_tolerance * self._tolerance

    def _keeps_tools_together(self, orders: int) -> bool:
        tools = [(self._instance.operations[n].tool, orders & bit) for n, bit in self._bits.items()]
        inside = {tool for tool, taken in tools if taken and tool is not None}
        return all(taken for tool, taken in tools if tool in inside)

    def _previous(self, machine: Machine) -> tuple[int, ...]:
        return self._instance.previous.sequences[machine.number] if self._instance.previous else ()

    def _cost(self, prefix: Prefix) -> float:
        if not self._weight:
            return prefix.cost
        movable = len(self._instance.planned_before.intersection(prefix.sequence))
        stay = staying(self._previous(prefix.machine), prefix.sequence)
        return prefix.cost + self._weight * (movable - len(stay))

    def _push(self, heap: Heap, prefix: Prefix) -> None:
        heapq.heappush(heap, (self._cost(prefix), -next(self._serial), prefix))

    def _is_accurate(self, prefix: Prefix) -> bool:
        """Whether the errors of all machines together leave room for a proof."""
        state = self._state
        allowed = state.allowed / 4 + state.evaluator.allowed_error(state.upper_bound) / 200
        allowed /= len(self._instance.machines)
        return prefix.error <= allowed or 2 * prefix.resolution >= LAST_RESOLUTION

    def _is_final(self, prefix: Prefix) -> bool:
        return prefix.settled and self._is_accurate(prefix)

    def _refine(self, heap: Heap) -> None:
        """Replaces the cheapest sequence by one that is finer, or by two with narrower ranges."""
        if self._is_final(heap[0][2]):
            return
        prefix = heapq.heappop(heap)[2]
        ranges = {start.order: start.among for start in prefix.starts}
        if prefix.settled:
            self._push(heap, self._again(prefix, ranges, 2 * prefix.resolution))
            return
        machine = prefix.machine

        def time_left_out(number: int, among: Range, best: int) -> tuple[float, int]:
            product = machine.orders[number].product
            longer = machine.run(product, best).mean - machine.run(product, among.first).mean
            return longer, best - among.first

        number, among, best = max(prefix.starts, key=lambda start: time_left_out(*start))
        middle = (among.scrap.batches(among.first) + among.scrap.batches(best)) // 2
        for part in among.cut_at([middle + 1]):
            self._push(heap, self._again(prefix, ranges | {number: part}, prefix.resolution))

    def _again(self, prefix: Prefix, ranges: dict[int, Range], resolution: int) -> Prefix:
        again = self._prefixes.empty(prefix.machine, resolution)
        for order in prefix.sequence:
            again = self._prefixes.extended(again, order, ranges.get(order))
        return again


def _cheapest_sets(
    heaps: list[dict[int, Heap]], everything: int
) -> Working[tuple[float, tuple[int, ...]]]:
    """The cheapest way to give each machine a set; infinite if pruning has left none."""
    best: Partitions = {0: (0.0, ())}
    for number, heap in enumerate(heaps, 1):
        more: Partitions = {}
        for done, (cost, sets) in best.items():
            left = everything & ~done
            for orders in heap if number < len(heaps) else heap.keys() & {left}:
                if not orders & done:
                    total = cost + heap[orders][0][0]
                    if total < more.get(done | orders, (math.inf,))[0]:
                        more[done | orders] = total, (*sets, orders)
            yield 1e-7 * len(heap) + 1e-6
        best = more
    return best.get(everything, (math.inf, ()))
