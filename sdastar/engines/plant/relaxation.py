"""The relaxed plant: normal times no later than the true ones, and orders that may be rejected.

No plan costs less than `constant` plus the cheapest choice of a sequence for each machine, with
each order in at most one, and the cost of rejection for each order in none. A rejected order stands
for one that would end beyond its machine's horizon, so it costs what that would at least.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.order_costs import OrderCosts
from sdastar.distributions.normal import just_after
from sdastar.engines.plant.arrays import PLANT_MODE, MachineArrays, least_cost, sd_range
from sdastar.engines.plant.labels import MOST_ORDERS
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.setups import grouped_setups, is_removable
from sdastar.engines.shared.alone import alone_cost, least_units
from sdastar.engines.shared.cost_units import cost_unit
from sdastar.engines.shared.lower_normals import CHANCE_LATER, LowerNormals
from sdastar.engines.shared.normal_modes import Mode, add_penalties, mode_table
from sdastar.engines.shared.prefixes import Prefix, Prefixes
from sdastar.engines.shared.quantities import Range
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working

# The horizon is so many sd beyond the last change of a penalty, where a chance of 2e-8 is left.
_HORIZON_SDS = 5.5
_LEFT_AT_HORIZON = 2e-8
_TIMES_KEPT = 200
_ALONE_WORK = 4e-5


class Kind(NamedTuple):
    """Machines that the relaxation cannot tell apart.

    `removable`: no sequence gets later or dearer by leaving an order out.
    """

    arrays: MachineArrays
    machines: list[int]
    removable: bool


class Relaxation(NamedTuple):
    """`orders` are the instance's numbers of its orders, and `rejections` their costs R."""

    orders: list[int]
    kinds: list[Kind]
    rejections: Floats
    constant: float


class Relaxer:
    """Makes relaxations of the orders that are due first. The others cost what they do alone.

    `begin` and `find_alone` come first, in this order.
    """

    def __init__(self, state: SearchState) -> None:
        self._state, self._instance = state, (instance := state.instance)
        self._parameters = parameters = state.parameters(PlantParameters)
        self._prefixes = Prefixes(state, _TIMES_KEPT)
        self._lower = LowerNormals(state.analytic.arithmetic(parameters.resolution))
        sharing = Counter(order.product for order in instance.orders)
        self._shared = [sharing[order.product] > 1 for order in instance.orders]
        self._starts: list[Prefix] = []
        self._alone: dict[tuple[int, int], float] = {}
        # What each of the running orders costs alone.
        self.least: dict[int, float] = {}
        self.bound_alone = 0.0
        fixed = {order for machine in instance.machines for order in machine.fixed}
        free = (number for number in range(len(instance.orders)) if number not in fixed)
        self._free = sorted(free, key=lambda number: instance.orders[number].penalty.deadline)
        # The others may ship from stock, with no setup and no run.
        anywhere = instance.machines[0]
        self.running = [n for n in self._free if least_units(anywhere, n, self._shared[n])]
        self._all_run = all(not instance.orders[n].need for n in {*self._free} - {*self.running})

    def begin(self) -> Task:
        """Puts the fixed orders' cost into `bound_alone`, and the others' penalties at time 0."""
        for machine in self._instance.machines:
            self._starts.append((yield from self._prefixes.fixed(machine)))
        at_once = (self._instance.orders[number].penalty.at(0) for number in self._free)
        self.bound_alone = math.fsum([*at_once, *(start.cost for start in self._starts)])
        yield 2e-6 * len(self._free)

    def find_alone(self) -> Task:
        """Raises `bound_alone`, as each order costs at least what it does as the first."""
        for number in self.running:
            order, least = self._instance.orders[number], math.inf
            for machine in self._instance.operations[number].machines:
                least = min(least, self._alone_cost(number, machine))
                yield self._prefixes.work() + _ALONE_WORK
                if not least:
                    break
            self.least[number] = least
            self.bound_alone += least - order.penalty.at(0)

    def count_within(self, most_modes: int, most_groups: int) -> int:
        """How many orders have no more places on machines, nor products on one, than this."""
        products: list[set[int]] = [set() for _ in self._starts]
        for count, number in enumerate(self.running):
            order = self._instance.orders[number]
            machines = self._instance.operations[number].machines
            most_modes -= len(machines)
            for machine in machines:
                products[machine].add(order.product)
            if most_modes < 0 or any(len(products[n]) > most_groups for n in machines):
                return count
        return len(self.running)

    def relaxation(self, count: int, makespan: float) -> Working[Relaxation]:
        """Of so many orders, for plans that cost less than the best. Sets the state's `cost_unit`.

        Where a penalty never stops growing or setups cost money, rejection is cheaper than the
        truth. There the horizon leaves room for one more run after the `makespan`.
        """
        orders = self.running[:count]
        kinds: dict[tuple[object, ...], Kind] = {}
        rejections = np.full(len(orders), self._state.upper_bound)
        all_orders = self._all_run and count >= len(self.running)
        for start in self._starts:
            arrays = yield from self._machine(start, orders, all_orders)
            arrays, costs = _with_horizon(arrays, makespan)
            np.minimum.at(rejections, arrays.modes["order"], costs)
            key = tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in arrays)
            if key not in kinds:
                most = self._parameters.most_checked_groups
                removable = yield from is_removable(arrays.setups, arrays.modes, most)
                kinds[key] = Kind(arrays, [], removable)
            kinds[key].machines.append(start.machine.number)
        constant = self.bound_alone - math.fsum(self.least[number] for number in orders)
        if self._lower.fitted:
            constant -= CHANCE_LATER * (2 * len(orders) + 1) * float(rejections.sum())
        relaxation = Relaxation(orders, list(kinds.values()), rejections, constant)
        if all_orders and self._loses_nothing():
            self._state.cost_unit = _cost_unit(relaxation)
        return relaxation

    def _loses_nothing(self) -> bool:
        """Whether each order keeps its own times, and its own penalty at any time."""
        instance, fitted = self._instance, self._lower.fitted
        plain = not any(instance.batch) and not any(order.scrap for order in instance.orders)
        return plain and not fitted and not any(len(each.calendar) for each in instance.machines)

    def _alone_cost(self, number: int, machine: int) -> float:
        if (number, machine) not in self._alone:
            cost = alone_cost(self._prefixes, self._starts[machine], number, self._shared[number])
            self._alone[number, machine] = cost
        return self._alone[number, machine]

    def _machine(
        self, start: Prefix, numbers: list[int], all_orders: bool
    ) -> Working[MachineArrays]:
        """Its horizon is left open."""
        machine, modes, terms = start.machine, list[Mode](), []
        for place, number in enumerate(numbers):
            if machine.number not in self._instance.operations[number].machines:
                continue
            order, alone = machine.orders[number], self._alone_cost(number, machine.number)
            need = least_units(machine, number, self._shared[number])
            ranges: Sequence[Range | None] = [None]
            if order.scrap:
                useful = self._prefixes.useful_range(order.scrap, need)
                ranges = useful.divided(self._parameters.start_ranges)
            for among in ranges:
                run = self._lower.of(machine.run(order.product, among.first if among else need))
                modes.append(Mode(place, run, among))
                units = among.last if among else 0
                terms.append((units, order.product, machine.releases[number], alone))
                yield self._lower.work() + self._prefixes.work() + _ALONE_WORK
        table = mode_table(modes, PLANT_MODE)
        table[["units", "group", "release", "alone"]] = terms
        setups, group = yield from grouped_setups(start, table, self._lower, all_orders)
        mean, variance = map(float, self._lower.below(start.end.fine).moments)
        arrays = MachineArrays(table, setups, None, group, mean, variance, math.inf)
        orders = [machine.orders[number] for number in numbers]
        latest = _latest_end(arrays) + 8 * _highest_sd(arrays)
        pieces = self._parameters.drift_pieces[len(self.running) > MOST_ORDERS]
        paying = OrderCosts(machine, latest, pieces=pieces)
        breakpoints, _ = yield from add_penalties(table, modes, orders, paying)
        return arrays._replace(breakpoints=breakpoints)


def _cost_unit(relaxation: Relaxation) -> float:
    costs, times, machines = [np.array([relaxation.constant])], [], relaxation.kinds
    for machine, *_ in machines:
        modes, setups = machine.modes, machine.setups.ravel()
        if _highest_sd(machine):
            return 0.0
        costs.append(setups["cost"])
        times += [modes["run"], modes["release"], setups["time"], np.array([machine.mean])]
    return cost_unit(np.concatenate([kind.arrays.breakpoints for kind in machines]), costs, times)


def _highest_sd(arrays: MachineArrays) -> float:
    return float(sd_range(arrays, np.array([math.inf]))[1][0])


def _latest_end(arrays: MachineArrays) -> float:
    """No sequence has a later mean."""
    modes = arrays.modes
    longest = np.zeros(modes["order"].max(initial=0) + 1)
    setups = arrays.setups["time"].max(axis=0)[modes["group"]]
    np.maximum.at(longest, modes["order"], modes["run"] + setups)
    return just_after(max(arrays.mean, modes["release"].max(initial=0.0)) + float(longest.sum()))


def _with_horizon(arrays: MachineArrays, makespan: float) -> tuple[MachineArrays, Floats]:
    """And what each mode costs at least beyond it."""
    modes, breakpoints = arrays.modes, arrays.breakpoints
    latest, sd, most = _latest_end(arrays), _highest_sd(arrays), modes["most"]
    dear_setups = bool(arrays.setups["cost"].any())
    capped = modes[np.isfinite(most) & (modes["last"] > modes["first"])]
    changes = breakpoints[capped["last"] - 1]
    horizon = max(float(changes["late"].max(initial=0.0)), arrays.mean) + _HORIZON_SDS * sd
    if dear_setups or np.isinf(most).any():
        horizon = max(horizon, makespan + float(modes["run"].max(initial=0.0)))
    horizon = just_after(horizon)
    if horizon >= latest:
        costs = np.full(len(modes), math.inf) if dear_setups else most * (1 - _LEFT_AT_HORIZON)
        return arrays._replace(horizon=latest), costs
    costs = np.array([least_cost(breakpoints, mode, horizon, 0.0, sd) for mode in modes])
    return arrays._replace(horizon=horizon), np.minimum(costs, most * (1 - _LEFT_AT_HORIZON))
