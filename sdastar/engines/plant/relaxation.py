"""The relaxed plant: normal times no later than the true ones, and orders that may be rejected.

No plan costs less than `constant` plus the cheapest choice of a sequence for each machine, with
each order in at most one, and the cost of rejection for each order in none. A rejected order stands
for one that would end beyond its machine's horizon, so it costs what that would at least.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.order import Order
from sdastar.core.penalties import PenaltyCurve
from sdastar.distributions.normal import just_after
from sdastar.engines.kernels.breakpoints import breakpoints_of
from sdastar.engines.plant.alone import alone_cost, least_units
from sdastar.engines.plant.arrays import MODE, MachineArrays, least_cost
from sdastar.engines.plant.lower_normals import CHANCE_LATER, LowerNormals
from sdastar.engines.plant.prefixes import Prefix, Prefixes
from sdastar.engines.plant.quantities import divided
from sdastar.engines.plant.setups import grouped_setups
from sdastar.engines.plant.value_function import highest_sd
from sdastar.engines.tasks import Task
from sdastar.kernels.jit import Records, records

# The horizon is so many sd beyond the last change of a penalty, where a chance of 2e-8 is left.
_HORIZON_SDS = 5.5
_LEFT_AT_HORIZON = 2e-8
# Products of larger whole numbers may be rounded.
_LARGEST_WHOLE = 1e7
_ALONE_WORK = 4e-5


class Kind(NamedTuple):
    """Machines that the relaxation cannot tell apart.

    `removable`: no sequence gets later or dearer by leaving an order out.
    """

    arrays: MachineArrays
    machines: list[int]
    removable: bool


class Relaxation(NamedTuple):
    """`orders` are the instance's numbers of its orders.

    `exact`: it has every order, with its own times and its own penalty at any time.
    """

    orders: list[int]
    kinds: list[Kind]
    rejections: Floats
    constant: float
    exact: bool


class Relaxer:
    """Makes relaxations of the orders that are due first. The others cost what they do alone.

    `begin` and `find_alone` come first, in this order.
    """

    def __init__(self, instance: Instance, prefixes: Prefixes, lower: LowerNormals) -> None:
        self._instance, self._prefixes, self._lower = instance, prefixes, lower
        sharing = Counter(order.product for order in instance.orders)
        self._shared = [sharing[order.product] > 1 for order in instance.orders]
        self._starts: list[Prefix] = []
        self._alone: dict[tuple[int, int], float] = {}
        self._least: dict[int, float] = {}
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
            self._least[number] = least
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

    def relaxation(
        self, count: int, makespan: float, modes: int, most: float
    ) -> Generator[float, None, Relaxation]:
        """Of so many orders, with up to so many `modes` each, for plans that cost under `most`.

        Where a penalty never stops growing or setups cost money, rejection is cheaper than the
        truth. There the horizon leaves room for one more run after the `makespan`.
        """
        orders = self.running[:count]
        kinds: dict[tuple[object, ...], Kind] = {}
        rejections = np.full(len(orders), most)
        whole = self._all_run and count >= len(self.running)
        for start in self._starts:
            arrays, removable = yield from self._machine(start, orders, modes, whole)
            arrays, costs = _with_horizon(arrays, makespan)
            np.minimum.at(rejections, arrays.modes["order"], costs)
            key = tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in arrays)
            kinds.setdefault(key, Kind(arrays, [], removable)).machines.append(start.machine.number)
        constant = self.bound_alone - math.fsum(self._least[number] for number in orders)
        if self._lower.fitted:
            constant -= CHANCE_LATER * (2 * len(orders) + 1) * float(rejections.sum())
        plain = not any(self._instance.batch) and not any(o.scrap for o in self._instance.orders)
        exact = whole and plain and not self._lower.fitted
        exact &= not any(len(machine.calendar) for machine in self._instance.machines)
        return Relaxation(orders, list(kinds.values()), rejections, constant, exact)

    def _alone_cost(self, number: int, machine: int) -> float:
        if (number, machine) not in self._alone:
            cost = alone_cost(self._prefixes, self._starts[machine], number, self._shared[number])
            self._alone[number, machine] = cost
        return self._alone[number, machine]

    def _machine(
        self, start: Prefix, orders: list[int], most_modes: int, whole: bool
    ) -> Generator[float, None, tuple[MachineArrays, bool]]:
        machine = start.machine
        rows = []
        curves: list[PenaltyCurve] = []
        for place, number in enumerate(orders):
            if machine.number not in machine.plant.operations[number].machines:
                continue
            least = self._alone_cost(number, machine.number)
            order, release = machine.orders[number], machine.releases[number]
            need, own = least_units(machine, number, self._shared[number]), len(curves)
            curves += [order.penalty, order.scrap.beyond] if order.scrap else [order.penalty]
            for units, started, short, constant in self._ways(order, need, most_modes):
                run = self._lower.of(machine.run(order.product, units))
                # For now the breakpoints' places hold the numbers of their curves.
                numbers = place, started, order.product, own, own + 1, len(curves)
                rows.append((*numbers, run.mean, run.variance, release, short, constant, least))
                yield self._lower.work() + self._prefixes.work() + _ALONE_WORK
        modes = records(len(rows), MODE)
        modes[:] = rows
        setups, group, removable = yield from grouped_setups(start, modes, self._lower, whole)
        begin = self._lower.below(start.end.fine)
        arrays = MachineArrays(
            modes, setups, None, group, float(begin.mean), float(begin.variance), 0.0
        )
        latest = _latest_end(arrays) + 8 * float(highest_sd(arrays, np.array([math.inf]))[0])
        breakpoints, firsts, _ = breakpoints_of(curves, machine.calendar, latest)
        for name, back in (("first", 0), ("last", 1), ("last_if_short", 1)):
            modes[name] = np.array(firsts)[modes[name]] - back
        yield 5e-5 * len(modes)
        return arrays._replace(breakpoints=breakpoints), removable

    def _ways(
        self, order: Order, need: float, most: int
    ) -> Iterator[tuple[float, int, float, float]]:
        """For each mode: the units of its run, its start quantity, its chance of being short, and
        the cost that does not depend on time."""
        if not (scrap := order.scrap):
            yield need, 0, 0.0, 0.0
            return
        for first, last in divided(self._prefixes.useful_range(scrap, need), scrap.step, most):
            short = scrap.short_probability(need, last)
            yield first, last, short, scrap.extra_cost(need, first) + short * scrap.short_penalty


def cost_unit(relaxation: Relaxation) -> float:
    """Where times are constant and all figures whole, every cost is a multiple of this; else 0."""
    amounts, times = [np.array([relaxation.constant])], [np.zeros(1)]
    for machine, *_ in relaxation.kinds:
        modes, setups, points = machine.modes, machine.setups.ravel(), machine.breakpoints
        if machine.variance or modes["variance"].any() or setups["variance"].any():
            return 0.0
        amounts += [points["jump"], points["bend"], setups["cost"]]
        if (bends := points["bend"] != 0).any():
            times += [points["time"][bends], modes["mean"], modes["release"], setups["mean"]]
            times.append(np.array([machine.mean]))
    figures = np.concatenate(amounts + times)
    if not relaxation.exact or (figures % 1).any() or np.abs(figures).max() > _LARGEST_WHOLE:
        return 0.0
    return float(np.gcd.reduce(np.concatenate(amounts).astype(np.int64)))


def _latest_end(arrays: MachineArrays) -> float:
    """No sequence has a later mean."""
    modes = arrays.modes
    longest = np.zeros(modes["order"].max(initial=0) + 1)
    setups = arrays.setups["mean"].max(axis=0)[modes["group"]]
    np.maximum.at(longest, modes["order"], modes["mean"] + setups)
    return just_after(max(arrays.mean, modes["release"].max(initial=0.0)) + float(longest.sum()))


def _with_horizon(arrays: MachineArrays, makespan: float) -> tuple[MachineArrays, Floats]:
    """And what each mode costs at least beyond it."""
    modes, breakpoints = arrays.modes, arrays.breakpoints
    latest, sd = _latest_end(arrays), float(highest_sd(arrays, np.array([math.inf]))[0])
    ends, if_short = breakpoints[modes["last"]], breakpoints[modes["last_if_short"]]
    levels = ends["level"] + modes["short"] * (if_short["level"] - ends["level"])
    most = np.where(ends["slope"] > 0, math.inf, levels + modes["constant"])
    dear_setups = bool(arrays.setups["cost"].any())
    changes: Records = breakpoints[modes["last"] - 1][
        np.isfinite(most) & (modes["last"] > modes["first"])
    ]
    horizon = max(float(changes["late"].max(initial=0.0)), arrays.mean) + _HORIZON_SDS * sd
    if dear_setups or np.isinf(most).any():
        horizon = max(horizon, makespan + float(modes["mean"].max(initial=0.0)))
    horizon = just_after(horizon)
    if horizon >= latest:
        costs = np.full(len(modes), math.inf) if dear_setups else most * (1 - _LEFT_AT_HORIZON)
        return arrays._replace(horizon=latest), costs
    costs = np.array([least_cost(breakpoints, mode, horizon, 0.0, sd) for mode in modes])
    return arrays._replace(horizon=horizon), np.minimum(costs, most * (1 - _LEFT_AT_HORIZON))
