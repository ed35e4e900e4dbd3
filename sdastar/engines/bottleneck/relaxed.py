"""A bottleneck as a problem without routings, which is what SDA* solves.

It keeps one operation of each order, with the bottleneck's own times, calendars and breakdowns.
What comes before that operation is a release, and what comes after is in the penalty.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from sdastar.core.machine import Machine
from sdastar.distributions.base import Distribution
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.lots import Leg
from sdastar.engines.bottleneck.setups import Setup, Shortest
from sdastar.engines.bottleneck.tails import Due
from sdastar.engines.tasks import Working
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.problem import Problem

_INITIAL = "initial"
_WORK_A_PAIR, _WORK_AN_ORDER = 2e-5, 2e-4


class Kept(NamedTuple):
    leg: Leg
    release: float
    due: Due


class Relaxer:
    """A product stands for each process. The setups into the `paid` states cost nothing here."""

    def __init__(self, alone: Alone, paid: Collection[int]) -> None:
        self._alone, self._instance, self._paid = alone, alone.instance, paid
        self._shortest = Shortest(alone.instance).of

    def problem(self, group: Sequence[int], kept: Sequence[Kept]) -> Working[Problem]:
        instance, numbers = self._instance, {each.leg.number for each in kept}
        terms: dict[int, list[dict[str, Any]]] = defaultdict(list)
        changeovers: list[dict[str, Any]] = []
        machines = [instance.machines[number] for number in group]
        for machine in machines:
            for process, setups in self._setups(machine, numbers):
                (time, cost), _ = Counter(setups.values()).most_common(1)[0]
                own = instance.own_terms[machine.number].get(process)
                terms[process].append(
                    {"id": machine.id, "setup_time": self._shortest(time), "setup_cost": cost}
                    | ({"run_time": own.run_time, "fixed_time": own.fixed_time} if own else {})
                )
                changeovers += [
                    {"from": old, "to": str(process), "machine": machine.id}
                    | {"time": self._shortest(setup[0]), "cost": setup[1]}
                    for old, setup in setups.items()
                    if setup != (time, cost)
                ]
                yield _WORK_A_PAIR * len(setups)
        legs = {instance.operations[each.leg.number].process: each.leg for each in kept}
        products = [self._product(leg) | {"machines": terms[n]} for n, leg in legs.items()]
        data = instance.problem.model_dump(include={"time_unit", "start", "timezone"}) | {
            "products": [*products, {"id": _INITIAL, "run_time": 0}],
            "orders": [self._order(each) for each in kept],
            "machines": [_machine(machine, numbers) for machine in machines],
            "changeovers": changeovers,
        }
        yield _WORK_AN_ORDER * len(kept) + _WORK_A_PAIR * len(changeovers)
        return Problem.model_validate(data, context={"limits": NO_LIMITS})

    def _order(self, kept: Kept) -> dict[str, Any]:
        operation, machines = self._instance.operations[kept.leg.number], self._instance.machines
        return {
            "id": kept.leg.number,
            "product": operation.process,
            "quantity": kept.leg.units,
            "release": kept.release,
            "deadline": kept.due.deadline,
            "penalty": kept.due.penalty,
            "machines": [machines[number].id for number in operation.machines],
        }

    def _product(self, leg: Leg) -> dict[str, Any]:
        """A random yield that the tail shares is left out, as the two must be independent."""
        operation = self._instance.operations[leg.number]
        product, terms, _ = self._instance.processes[operation.process]
        is_last = leg.number == self._instance.orders[operation.order].operations[-1]
        share = None if product.may_end_short else product.yield_
        return {
            "id": operation.process,
            "run_time": terms.run_time or 0,
            "fixed_time": terms.fixed_time,
            "variation": terms.variation,
            "yield": share if share and (is_last or not share.sd) else None,
        }

    def _setups(
        self, machine: Machine, kept: Collection[int]
    ) -> Iterator[tuple[int, dict[str, tuple[frozenset[Distribution], float]]]]:
        """For each kept process and each before it, the setups that could run, and the least cost.

        An operation that was dropped may come between two kept ones, and shorten the way.
        """
        instance, entries = self._instance, self._alone.entries(machine.number)
        own = {instance.operations[n].process for n in entries.eligible if n in kept}
        dropped = {instance.operations[n].process for n in entries.eligible if n not in kept}
        for new in sorted(own):
            state = instance.processes[new].state
            detours = entries.into(state, dropped)
            targets = [each for each in entries.of_state[state] if each == new or each in dropped]
            olds = {str(old): old for old in sorted(own - {new})} | {_INITIAL: machine.initial}
            found = {name: entries.from_one(old, targets) | detours for name, old in olds.items()}
            yield new, {name: self._least(setups, state) for name, setups in found.items()}

    def _least(self, setups: set[Setup], state: int) -> tuple[frozenset[Distribution], float]:
        cost = 0.0 if state in self._paid else min(cost for _, cost in setups)
        return frozenset(time for time, _ in setups), cost


def _machine(machine: Machine, kept: Collection[int]) -> dict[str, Any]:
    given = machine.given
    return {
        "id": given.id,
        "initial_product": _INITIAL,
        "busy_for": given.busy_for,
        "fixed": [number for number in machine.fixed if number in kept],
        "calendar": given.calendar,
        "breakdowns": given.breakdowns,
    }
