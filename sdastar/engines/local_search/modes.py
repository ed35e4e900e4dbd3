"""The orders, and the ways to make each: one, or one for each start quantity worth trying."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Flags
from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.order import Order
from sdastar.core.scrap import Scrap
from sdastar.core.working_penalty import Corner, corners
from sdastar.engines.local_search.arrays import MODE, ORDER
from sdastar.engines.local_search.costs import AT_ONCE
from sdastar.engines.shared.quantities import start_quantities
from sdastar.kernels.jit import Records, records

_FEWEST_QUANTITIES, _MOST_QUANTITIES = 12, 64
# The exact chance of being short takes about 0.1 ms. Beyond so many, the chances are estimated.
_MOST_EXACT_CHANCES = 6_000
# The amounts that stock may leave to make are told apart up to so many, for an order and in all.
_MOST_AMOUNTS, _MOST_AMOUNTS_IN_ALL = 12, 1_000


class Way(NamedTuple):
    """The fields of a mode that depend on its start quantity."""

    units: float
    cost: float
    short: float
    rejected_cost: float


def _constant_units(instance: Instance) -> list[float | None]:
    """The units that each order has to make; None where that depends on the sequence."""
    demand: dict[int, float] = defaultdict(float)
    for order in instance.orders:
        demand[order.product] += order.need
    counts = Counter(order.product for order in instance.orders if order.need)
    units: list[float | None] = []
    for order in instance.orders:
        on_hand, batch = instance.stock[order.product], instance.batch[order.product]
        if not order.need or stock.ships_at_once(0.0, demand[order.product], on_hand):
            units.append(AT_ONCE)
        elif counts[order.product] == 1 or not (on_hand or batch):
            units.append(stock.to_make(0.0, order.need, on_hand, batch))
        else:
            units.append(None)
    return units


def _amounts_left(instance: Instance, sharing: list[int]) -> dict[int, list[float]]:
    """What stock may leave of these orders' needs, largest first. Of many amounts, an even few."""
    needs, amounts = defaultdict(list), {}
    for order in (instance.orders[number] for number in sharing):
        needs[order.product].append(order.need)
    listed = {p: stock.amounts(own, 0.0, instance.stock[p], 0.0) for p, own in needs.items()}
    for number in sharing:
        product, need = instance.orders[number][:2]
        least, count = need - instance.stock[product], _MOST_AMOUNTS_IN_ALL // len(sharing)
        some = np.array(listed[product] or np.linspace(least, need, _MOST_AMOUNTS))
        some = some[(some >= least * (1 - 1e-9)) & (some > 0) & (some < need)].tolist()
        stride = len(some) // (min(count, _MOST_AMOUNTS) + 1) + 1
        amounts[number] = [need, *some[::stride][::-1]]
    return amounts


def _ways(order: Order, scrap: Scrap, need: float, tried: list[tuple[int, float]]) -> list[Way]:
    ways, most = [], order.penalty.most
    for started, p in tried:
        extra, short = scrap.extra_cost(need, started), scrap.short_penalty
        ways.append(Way(started, extra + p * short, p, extra + most + p * max(short - most, 0.0)))
    return ways


def _matched(ways: list[Way], like: list[Way]) -> list[Way]:
    """One for each of `like`, so that the two lists' first, cheapest and last ways correspond."""
    given, own = (
        np.array([0, np.argmin([w.cost for w in it]), len(it) - 1]) for it in (like, ways)
    )
    return [ways[round(place)] for place in np.interp(range(len(like)), given, own)]


def modes_of(instance: Instance) -> tuple[Records, list[Corner]]:
    """All modes, order by order, and the penalty terms that they point to."""
    orders, constants = instance.orders, _constant_units(instance)
    with_scrap = [number for number, order in enumerate(orders) if order.scrap]
    amounts = {number: [constants[number] or orders[number].need] for number in with_scrap}
    amounts |= _amounts_left(instance, [n for n in with_scrap if constants[n] is None])
    cases = len({(orders[n].product, need) for n, needs in amounts.items() for need in needs}) or 1
    count = min(max(_MOST_EXACT_CHANCES // cases, _FEWEST_QUANTITIES), _MOST_QUANTITIES)
    exact = count * cases <= _MOST_EXACT_CHANCES
    rows, terms = list[tuple[float, ...]](), list[Corner]()
    for number, (order, constant) in enumerate(zip(orders, constants, strict=True)):
        units, scrap, first = constant or order.need, order.scrap, len(terms)
        terms += corners(order.penalty)
        short_term, by_amount = len(terms), {0.0: [Way(units, 0.0, 0.0, order.penalty.most)]}
        if scrap and units > 0:
            terms += corners(scrap.beyond)
            by_amount = {}
            for need in amounts[number]:
                tried = [(scrap.default(need), 0.0)]
                if instance.margin is None:
                    tried = start_quantities(scrap, need, count, exact=exact)
                ways = _ways(order, scrap, need, tried)
                by_amount[need] = _matched(ways, by_amount[units]) if by_amount else ways
        common = number, order.product, first, short_term, len(terms), constant is None
        supply = order.need, instance.stock[order.product], instance.batch[order.product]
        for left, ways in by_amount.items():
            for way in ways:
                smaller = len(rows) + len(ways) if left > min(by_amount) else 0
                rows.append((*common, *way, *supply, left * (constant is None), smaller))
    return np.array(rows, MODE), terms


def stand_ins(modes: Records) -> Flags:
    """Those for less than their order's need, which only stand in for its others."""
    return np.asarray((modes["left"] > 0) & (modes["left"] < modes["need"]))


def orders_of(
    instance: Instance, modes: Records
) -> tuple[Records, NDArray[np.int32], NDArray[np.bool_]]:
    """The orders' records, the lists of machines that they point to, and who can make what."""
    numbers = np.arange(len(instance.orders))
    orders = records(len(numbers), ORDER)
    orders["first_mode"] = np.searchsorted(modes["order"], numbers)
    orders["end_mode"] = orders["first_mode"] + np.bincount(modes["order"][~stand_ins(modes)])
    orders["group"] = [order.product for order in instance.orders]
    orders["next_with_tool"] = numbers
    by_machines, by_tool = defaultdict(list), defaultdict(list)
    for number, operation in enumerate(instance.operations):
        by_machines[operation.machines].append(number)
        if operation.tool is not None:
            by_tool[operation.tool].append(number)
    for tool, users in by_tool.items():
        orders["group"][users] = len(instance.products) + tool
        orders["next_with_tool"][users] = users[1:] + users[:1]
    machines_of: list[int] = []
    eligible = np.zeros((len(numbers), len(instance.machines)), bool)
    for machines, users in by_machines.items():
        orders["first_machine"][users] = len(machines_of)
        machines_of += machines
        orders["end_machine"][users] = len(machines_of)
        eligible[np.ix_(users, machines)] = True
    orders["old_machine"] = -1
    for machine, sequence in enumerate(instance.previous.sequences if instance.previous else ()):
        if users := list(sequence):
            orders["old_machine"][users], orders["old_place"][users] = machine, range(len(users))
            orders["old_before"][users] = [-1, *users[:-1]]
    return orders, np.array(machines_of, np.int32), eligible
