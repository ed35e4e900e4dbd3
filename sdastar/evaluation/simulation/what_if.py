"""Whether an order would be on time if it went first at every operation."""

import math
from collections.abc import Iterator

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.routing import Planned, Walk
from sdastar.evaluation.simulation.costs import is_late
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.floor import Floor


class FirstEverywhere:
    """Its components go first too. Each operation takes the machine that ends it first on means.

    It is made in one lot, and waits for its crews' hours but not for their other work.
    """

    def __init__(self, instance: Instance, plan: Plan, draws: Draws) -> None:
        self._instance, self._draws, self._plan = instance, draws, plan
        self._planned = {n: machine for machine, own in enumerate(plan.sequences) for n in own}

    def on_time(self, order: int, *, behind_fixed: bool = True, released: bool = True) -> bool:
        # Its planned machines mostly settle the question, which spares comparing all others.
        tries = (self._on_time(order, behind_fixed, released, each) for each in (self._planned, {}))
        return any(tries)

    def _on_time(
        self, order: int, behind_fixed: bool, released: bool, machines: dict[int, int]
    ) -> bool:
        instance, floor = self._instance, Floor(self._instance, self._draws)
        floor.unreleased = set() if released else {order}
        lists: dict[int, list[int]] = {}
        orders = self._with_components(order)
        plan = self._plan._replace(
            lots={n: s for n, s in self._plan.lots.items() if n not in orders}
        )
        for number in orders:
            ready = instance.orders[number].release * (number not in floor.unreleased)
            for operation in instance.orders[number].operations:
                for planned in self._placed(
                    plan, operation, lists, ready, behind_fixed, machines.get(operation)
                ):
                    if planned.step.order != number:
                        self._play_apart(planned, floor)
                    else:
                        ready = float(floor.play(planned).done.mean())
        completion = floor.complete.get(order, floor.zero)
        return bool(is_late(instance.orders[order].penalty.deadline, completion).mean() <= 0.5)

    def _with_components(self, order: int) -> list[int]:
        """Each after its own components."""
        found: dict[int, None] = {}
        stack = [(order, iter(self._instance.orders[order].components))]
        while stack:
            component = next((each for each in stack[-1][1] if each not in found), None)
            if component is None:
                found[stack.pop()[0]] = None
            else:
                stack.append((component, iter(self._instance.orders[component].components)))
        return list(found)

    def _play_apart(self, fixed: Planned, floor: Floor) -> None:
        """Another order's fixed operation holds the machine, as if its parts were there."""
        assert fixed.machine is not None
        apart = Floor(self._instance, self._draws)
        apart.free[fixed.machine] = floor.free_at(fixed.machine)
        floor.free[fixed.machine] = apart.play(fixed).run.end

    def _placed(
        self,
        plan: Plan,
        number: int,
        lists: dict[int, list[int]],
        ready: float,
        behind_fixed: bool,
        only: int | None,
    ) -> Iterator[Planned]:
        """The operation, after any fixed ones that its machine has yet to do."""
        instance, assigned = self._instance, self._instance.assigned
        if not instance.lots(plan).is_listed(number):
            yield from filter(None, [Walk(instance, plan).next(number, None)])
            return
        choices, allowed = [], (assigned.allowed if behind_fixed else assigned.capable)[number]
        for machine in sorted(allowed.intersection([only]) or allowed):
            done, fixed = lists.get(machine, []), assigned.fixed[machine] if behind_fixed else []
            ahead = fixed[: fixed.index(number)] if number in fixed else fixed
            sequence = list(dict.fromkeys([*done, *ahead, number]))
            walk = Walk(instance, plan)
            own = [each for listed in sequence if (each := walk.next(listed, machine))]
            end = 0.0 if machine == only else self._mean_end(machine, own, ready)
            choices.append((end, machine, sequence, own[len(done) :]))
        if choices:
            _, machine, sequence, new = min(choices, key=lambda choice: choice[:2])
            lists[machine] = sequence
            yield from new

    def _mean_end(self, number: int, sequence: list[Planned], ready: float) -> float:
        machine, last = self._instance.machines[number], sequence[-1].step
        times = [
            time.mean for each in sequence for time in (each.step.setup, each.step.run) if time
        ]
        run, calendar = (
            last.run.mean if last.run else 0.0,
            machine.calendars.covering(sum(times), ready),
        )
        start = max(
            machine.busy.mean + math.fsum(times) - run, calendar.working(np.array([ready]))[0]
        )
        return calendar.end_of(start + run)
