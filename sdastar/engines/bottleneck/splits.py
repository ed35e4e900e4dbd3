"""What holds of an order's lots, however a plan splits it."""

import math

from sdastar.core.instance import Instance
from sdastar.distributions.compound import Repeated
from sdastar.distributions.durations import distribution_of
from sdastar.engines.bottleneck.lots import Leg
from sdastar.schema.lots import ROUNDING, least_first_lot


class Splits:
    """`most` has the most lots of each order that has enough to make for two."""

    def __init__(self, instance: Instance) -> None:
        self._instance, assigned = instance, instance.assigned
        self.most: dict[int, int] = {}
        self._least: dict[int, tuple[float, float]] = {}
        for order, least in assigned.min_lots.items():
            batch = instance.batch[instance.orders[order].product]
            sizes = max(least_first_lot(assigned, order), batch), max(least, batch)
            first, later = (size * (1 - 2 * ROUNDING) for size in sizes)
            self._least[order] = first, later
            if (more := (assigned.total(order) - first) // later) >= 1:
                self.most[order] = 1 + int(min(more, 2**31))

    def __contains__(self, number: int) -> bool:
        """Whether the order of this operation can be split."""
        return self._instance.operations[number].order in self.most

    def machines(self, number: int) -> tuple[int, ...]:
        """Where any of this operation's lots may go."""
        instance = self._instance
        return instance.machines_for(number + len(instance.operations) * (number in self))

    def smallest(self, leg: Leg) -> Leg:
        """No lot has fewer units there."""
        if leg.number not in self:
            return leg
        entry = self._instance.assigned.entries[leg.number]
        first, later = self._least[entry.order]
        return leg._replace(units=min(max(first - entry.passed, 0.0), later, leg.units))

    def one_lot(self, order: int) -> float:
        """Some lot has so many units. If the order has progress or is fixed, the first has."""
        assigned, own = self._instance.assigned, self._instance.orders[order].operations
        if assigned.entries[own.start].passed or any(n in assigned.fixed_on for n in own):
            return self._least[order][0]
        return assigned.total(order) / self.most[order]

    def width(self, number: int) -> int:
        """On how many machines it can run at once."""
        operation = self._instance.operations[number]
        if operation.tool is not None or operation.moving_tool is not None:
            return 1
        return min(self.most.get(operation.order, 1), len(self.machines(number)))

    def adds_up(self, number: int) -> bool:
        """Whether its lots together run as long as the whole would, wherever each goes."""
        instance, operation = self._instance, self._instance.operations[number]
        machines = [instance.machines[each] for each in self.machines(number)]
        if number not in self or operation.tool is not None or len(machines) == 1:
            return True
        keys = {machine.run_key(operation.process) for machine in machines}
        return len(keys) == 1 and not any(machine.drift for machine in machines)

    def whole(self, leg: Leg) -> dict[int, float]:
        """By machine, units that take no longer than all its lots, if those add up."""
        return {m: self._in_lots(leg, m, leg.units) for m in self.machines(leg.number)}

    def shares(self, leg: Leg) -> dict[int, float]:
        """By machine, units of which some machine must make its own, even if all help."""
        instance, operation = self._instance, self._instance.operations[leg.number]
        runs = {
            m: instance.machines[m].run(operation.process, leg.units).mean
            for m in self.machines(leg.number)
        }
        speeds = {m: 1 / time if all(runs.values()) else 1.0 for m, time in runs.items()}
        together = sum(sorted(speeds.values())[-self.most[operation.order] :])
        return {m: self._in_lots(leg, m, leg.units * own / together) for m, own in speeds.items()}

    def _in_lots(self, leg: Leg, machine: int, units: float) -> float:
        """Two halves of a draw may be shorter than any one draw is, so only whole ones count."""
        instance, operation = self._instance, self._instance.operations[leg.number]
        terms, own = instance.processes[operation.process].terms, instance.own_terms[machine]
        times = terms.run_time, own[operation.process].run_time if operation.process in own else 0
        is_summed = terms.variation == "per_unit" and any(
            isinstance(distribution_of(time or 0, 2.0), Repeated) for time in times
        )
        batch = instance.batch[instance.orders[operation.order].product]
        if not is_summed or (batch and not math.fmod(batch, 1)):
            return units
        return max(units + 1 - self.most.get(operation.order, 1), self.smallest(leg).units)
