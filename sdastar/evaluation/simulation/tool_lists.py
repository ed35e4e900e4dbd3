"""Who has each moving tool when, where a plan does not say: whoever asks first at mean times."""

import heapq
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.routing import Walk
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.evaluation.simulation.floor import Floor
from sdastar.schema import precedence


class ToolLists:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._draws: Draws | None = None

    def completed(self, plan: Plan, without: Collection[int] = ()) -> Plan:
        """Each list has all that stand on a machine and need its tool, and keeps its given order.

        Raises `precedence.Cycle`.
        """
        instance = self._instance
        if not instance.tools:
            return plan
        walk = Walk(instance, plan)
        steps = (walk.next(n, machine) for machine, own in enumerate(plan.sequences) for n in own)
        running = (each.number for each in steps if each and each.step.run)
        needs = {n: t for n in running if (t := instance.operation(n).moving_tool) is not None}
        given = plan.tools or [()] * len(instance.tools)
        lists = (tuple(n for n in own if needs.get(n) == tool) for tool, own in enumerate(given))
        plan = plan._replace(tools=tuple(lists))
        if sum(map(len, plan.tools)) == len(needs):
            return plan
        precedence.of_plan(walk.lots, instance.parts_from, plan.sequences + plan.tools)
        self._draws = self._draws or Draws(instance.on_means, BLOCK, Purpose.CHOICE)
        granted = _Granting(instance.on_means, plan, needs, self._draws, without).lists()
        return plan._replace(tools=tuple(tuple(granted[tool]) for tool in range(len(given))))


class _Granting:
    """An operation asks once its machine is free. It is passed over for as long as it waits, by way
    of parts or of other tools, for one that needs the same tool: both would wait for ever."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        needs: dict[int, int],
        draws: Draws,
        without: Collection[int],
    ) -> None:
        self._instance, self._without, self._ungranted = instance, without, dict(needs)
        self._walk, self._floor = Walk(instance, plan), Floor(instance, draws)
        self._machine = {n: machine for machine, own in enumerate(plan.sequences) for n in own}
        self._next = {a: b for own in plan.sequences for a, b in pairwise(own)}
        self._granted: dict[int, list[int]] = defaultdict(list)
        self._followers: dict[int, list[int]] = defaultdict(list)
        # What each operation that has not been played yet still waits for.
        self._waits_for = {number: set[int]() for number in self._walk.lots.numbers}
        for number in self._waits_for:
            for source in self._walk.lots.parts_from(number, instance.parts_from):
                self._join(source, number)
        for own in plan.sequences + plan.tools:
            for earlier, later in pairwise(own):
                self._join(earlier, later)
        self._asking: list[tuple[float, int, int]] = []
        for own in plan.sequences:
            self._ask(own[0] if own else None)

    def lists(self) -> dict[int, list[int]]:
        self._play(list(self._waits_for))
        while self._ungranted:
            passed_over = []
            while self._would_block((request := heapq.heappop(self._asking))[2]):
                passed_over.append(request)
            for each in passed_over:
                heapq.heappush(self._asking, each)
            own = self._granted[self._ungranted.pop(number := request[2])]
            if own:
                self._join(own[-1], number)
            own.append(number)
            self._play([number])
        return self._granted

    def _join(self, earlier: int, later: int) -> None:
        if earlier in self._waits_for and earlier not in self._waits_for[later]:
            self._waits_for[later].add(earlier)
            self._followers[earlier].append(later)

    def _ask(self, number: int | None) -> None:
        if number is not None and number in self._ungranted:
            machine, floor = self._machine[number], self._floor
            asked = float(floor.hours(machine).beginning(floor.free_at(machine))[0])
            heapq.heappush(self._asking, (asked, machine, number))

    def _play(self, candidates: list[int]) -> None:
        """Those that wait for nothing, and all that this frees."""
        for number in candidates:
            if self._waits_for.get(number, True) or number in self._ungranted:
                continue
            del self._waits_for[number]
            planned = self._walk.next(number, self._machine.get(number))
            if planned and planned.step.order not in self._without:
                self._floor.play(planned)
            self._ask(self._next.get(number))
            for follower in self._followers[number]:
                self._waits_for[follower].remove(number)
                candidates.append(follower)

    def _would_block(self, number: int) -> bool:
        tool, earlier = self._ungranted[number], list(self._waits_for[number])
        seen = set(earlier)
        for each in earlier:
            if (needed := self._ungranted.get(each)) == tool:
                return True
            # One that has yet to get its tool will wait for the last that has got it.
            holder = self._granted[needed][-1:] if needed is not None else []
            found = self._waits_for[each].union(n for n in holder if n in self._waits_for) - seen
            seen |= found
            earlier += found
        return False
