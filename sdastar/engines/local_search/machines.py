"""Builds the kernels' arrays, with each machine's run times, setups and calendar.

Machines that are alike share their parts, so that a large plant is quick to build and to search.
"""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.setups import Changeovers, Setups, rule_key
from sdastar.core.working_penalty import Corner
from sdastar.distributions.normal import just_after
from sdastar.engines.local_search import arrays
from sdastar.engines.local_search.modes import modes_of, orders_of
from sdastar.engines.local_search.tails import tail_table
from sdastar.kernels.jit import Records, records

# For each cumulant, what turns its values at 1, 2, ... into the coefficients of its polynomial.
_FROM_SAMPLES = {
    name: np.linalg.inv(np.vander(np.arange(1, count + 1), increasing=True))
    for name, count in (("mean", 2), ("variance", 3), ("third", 4))
}
# Beyond so many cells in the tables of all machines, kernels look each changeover up instead.
_MOST_CELLS = 4_000_000


class Parts(dict[Hashable, int]):
    """Arrays to be joined, each held once. It maps each key to where its part begins."""

    def __init__(self) -> None:
        self._parts: list[Records] = []

    def add(self, key: Hashable, part: Records) -> int:
        if key not in self:
            self[key] = sum(map(len, self._parts))
            self._parts.append(part)
        return self[key]

    def joined(self) -> Records:
        # Without the dtype, NumPy would pack the fields anew and make another type of them.
        return np.concatenate(self._parts, dtype=self._parts[0].dtype)


def plant_arrays(instance: Instance) -> arrays.PlantArrays:
    modes, terms = modes_of(instance)
    orders, machines_of, eligible = orders_of(instance, modes)
    machines = records(len(instance.machines) + 1, arrays.MACHINE)
    machines["kind"][-1] = arrays.REJECTED
    deadlines, own_terms, closures = _calendars(instance, modes, terms, machines)
    products, tables, setups = Parts(), Parts(), Parts()
    changeovers, size = instance.changeovers, len(instance.products)
    setups.add(id(changeovers.times), _setups(changeovers, len(changeovers.times)))
    cells = sum({each.setups.machine: each.setups.cells for each in instance.machines}.values())
    tables.add(None, np.zeros(0, np.int32))
    kinds: dict[Hashable, int] = {}
    for machine, table in zip(instance.machines, _runs(instance, modes, eligible), strict=True):
        own, record = machine.setups, machines[machine.number]
        if cells <= _MOST_CELLS:
            table["row"] = tables.add(own.machine, own.rule.ravel()) + own.row * size
        table["setup_cost"][:-1] = own.costs[:size]
        if id(own.times) not in setups:
            setups.add(id(own.times), _setups(own, size))
        record["setups"], record["rules"] = setups[id(own.times)], own.machine
        record["drift"] = machine.drift**2
        content = b"".join(table[name].tobytes() for name in table.dtype.names)
        record["products"] = products.add(content, table)
        kind = record[["products", "setups", "rules", "terms", "drift"]].item()
        record["kind"] = kinds.setdefault(kind, len(kinds))
    keys = rule_key(*changeovers.keys.T)
    rules = arrays.Rules(
        names=changeovers.names,
        kinds=np.array(changeovers.kinds, np.int64).reshape(-1, 3),
        keys=np.sort(keys),
        numbers=size + np.argsort(keys),
    )
    return arrays.PlantArrays(
        machines=machines,
        orders=orders,
        modes=modes,
        products=products.joined(),
        setup_of=tables.joined(),
        rules=rules,
        setups=setups.joined(),
        deadlines=deadlines,
        terms=own_terms,
        closures=closures,
        tails=tail_table(),
        machines_of=machines_of,
        eligible=eligible,
        reach=0.0,
        setup_price=float(instance.time_prices.setup),
        flow_price=float(instance.time_prices.flow),
    )


def _setups(setups: Setups | Changeovers, count: int) -> Records:
    """The first so many. A machine differs from the plant only in the products' own."""
    table = records(count, arrays.SETUP)
    cumulants = np.array([time.cumulants for time in setups.times[:count]]).reshape(-1, 4)
    table["time"], table["variance"], table["third"], _ = cumulants.T
    table["cost"], table["has_cost"] = setups.costs[:count], setups.has_cost[:count]
    return table


def _runs(instance: Instance, modes: Records, eligible: NDArray[np.bool_]) -> list[Records]:
    """For each machine, the run times of the products that it may make."""
    running = modes[modes["units"] > 0]
    size = len(instance.products) + 1
    least, most = np.full(size, math.inf), np.zeros(size)
    np.minimum.at(least, running["product"], running["units"] * ~running["stocked"])
    np.maximum.at(most, running["product"], running["units"])
    units = np.where(least < most, np.ceil(most), most)
    shared: dict[Hashable, Floats] = {}
    tables, means = [], np.full((len(instance.machines), size), math.inf)
    for machine in instance.machines:
        wanted = np.zeros(size, bool)
        wanted[running["product"][eligible[running["order"], machine.number]]] = True
        key = machine.breakdown_rate, machine.repair
        usual = shared.setdefault(key, np.full((size, 4, 3), math.nan))
        own = np.zeros(size, bool)
        own[list(instance.own_terms[machine.number])] = True
        samples = np.where((wanted & ~own)[:, None, None], usual, 0.0)
        for product in np.flatnonzero(wanted & (own | np.isnan(usual[:, 0, 0]))).tolist():
            varies = least[product] < most[product]
            samples[product] = _sampled(machine, product, float(units[product]), varies=varies)
        usual[wanted & ~own] = samples[wanted & ~own]
        means[machine.number, wanted] = samples[wanted, 0, 0]
        tables.append(_polynomials(samples, np.where(least < most, units, 1.0)))
    for table, own_means in zip(tables, means, strict=True):
        timed = (own_means > 0) & (own_means < math.inf)
        table["slowness"][timed] = 1 - means.min(axis=0)[timed] / own_means[timed]
    return tables


def _sampled(
    machine: Machine, product: int, units: float, *, varies: bool
) -> list[tuple[float, ...]]:
    """The first three cumulants of runs of 1, 2, 3 and 4 times so many units."""
    first = machine.run(product, units).cumulants[:3]
    if not varies:
        return [first] * 4
    # A constant time has only a mean, which two samples settle.
    multiples = (2, 3, 4) if first[1] else (2, 2, 2)
    return [first, *(machine.run(product, units * n).cumulants[:3] for n in multiples)]


def _polynomials(samples: Floats, units: Floats) -> Records:
    """The r-th cumulant of a run is a polynomial of degree r in its units."""
    table = records(len(units), arrays.PRODUCT)
    for cumulant, (name, inverse) in enumerate(_FROM_SAMPLES.items()):
        # From differences, so that a constant comes out exactly.
        first = samples[:, :1, cumulant]
        weights = inverse @ (samples[:, : len(inverse), cumulant] - first).T
        weights[0] += first[:, 0]
        for power, weight in enumerate(weights):
            table[f"{name}{power}"] = weight / units**power
    return table


def _calendars(
    instance: Instance, modes: Records, terms: list[Corner], machines: Records
) -> tuple[Records, Records, Records]:
    """Deadlines, penalty terms and closures on each calendar. Points the machines to their own."""
    longest: dict[int, Calendar] = {}
    for machine in sorted(instance.machines, key=lambda machine: len(machine.calendar)):
        longest[id(machine.calendars)] = machine.calendar
    times, jumps, rates = np.array(terms, float).reshape(-1, 3).T
    first, end = np.zeros((2, len(instance.orders)), int)
    first[modes["order"]], end[modes["order"]] = modes["first_term"], modes["short_term"]
    clock = np.array([(o.release, o.penalty.deadline) for o in instance.orders]).reshape(-1, 2)
    all_deadlines, all_terms, all_closures = Parts(), Parts(), Parts()
    for key, calendar in longest.items():
        closures = records(len(calendar) + 1, arrays.CLOSURE)
        closures["late"] = np.append(just_after(calendar.places), math.inf)
        closures["closed_before"] = calendar.closed_before
        # One more term, never due, stands for orders without a penalty.
        own = records(len(times) + 1, arrays.TERM)
        own["time"] = np.append(calendar.working(times), math.inf)
        own["late"], own["rate"][:-1] = just_after(own["time"]), rates
        following = np.searchsorted(calendar.begins, times)
        still_closed = (np.append(-math.inf, calendar.ends)[following] - times).clip(0)
        own["jump"][:-1] = jumps + rates * still_closed
        own["closure"][:-1] = all_closures.add(key, closures) + following
        deadlines = records(len(instance.orders), arrays.DEADLINE)
        deadlines["release"], deadlines["deadline"] = (calendar.working(t) for t in clock.T)
        deadlines["due"] = own["late"][np.where(first < end, first, -1)]
        all_terms.add(key, own)
        all_deadlines.add(key, deadlines)
    for machine in instance.machines:
        record, key = machines[machine.number], id(machine.calendars)
        record["deadlines"], record["terms"] = all_deadlines[key], all_terms[key]
        record["first_closure"] = all_closures[key]
        record["last_closure"] = all_closures[key] + len(longest[key])
        if len(places := longest[key].places) > 1:
            record["closure_rate"] = 1 / max(float(np.diff(places).mean()), 1e-9)
    return all_deadlines.joined(), all_terms.joined(), all_closures.joined()
