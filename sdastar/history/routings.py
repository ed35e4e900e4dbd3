"""Routings from a log: each product's steps, their order and their machines.

A station is an operation that the log names, or else a machine. Stations that a product's orders
pass one instead of the other make one step.
"""

import functools
import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping

from sdastar.history.records import Data, Record, grouped
from sdastar.history.steps import LOT_SHARE, Order, order_of, passes

_SHARE_OF_ORDERS = 0.4  # pass a step, for it to be in the routing
_SHARE_OF_BOTH = 0.3  # of the orders that chance would send to both of two alternatives, at most
_SAME_PLACE = 0.25  # of a route's length
_SHARE_OF_A_MACHINE = 0.1  # of a step's runs in the plant, to be open to a product without orders
_MOST_STATIONS, _MOST_ORDERS = 100, 2_000  # that are searched for alternatives

Group = tuple[str, ...]  # stations, the busiest first


def fit_routings(runs: list[Record], unseen: Iterable[str]) -> dict[str, list[Data]]:
    """Operations with an `id` and `machines`. The `unseen` products get the plant's usual ones."""
    orders = grouped((run for run in runs if run.order), order_of)
    steps = _alternatives(
        {order: [*dict.fromkeys(map(_station, own))] for order, own in orders.items()}
    )
    visits = {order: _visits(own, steps) for order, own in orders.items()}
    routings = {
        product: _routing([visits[order] for order in own], 0)
        for product, own in grouped(visits, lambda order: order[0]).items()
    }
    for product in (name for name in unseen if visits and name not in routings):
        routings[product] = _routing([*visits.values()], _SHARE_OF_A_MACHINE)
    return routings


def _station(run: Record) -> str:
    return run.operation or run.machine


def _alternatives(routes: Mapping[Order, list[str]]) -> dict[str, str]:
    """Each station's step. The two that avoid each other most clearly are joined first."""
    counts = Counter(station for route in routes.values() for station in route)
    routes = dict([*routes.items()][-_MOST_ORDERS:])
    sizes = Counter(product for product, _ in routes)

    @functools.cache
    def places(group: Group) -> dict[Order, float]:
        """How far along its route each order came to the group."""
        return {
            order: at / max(len(route) - 1, 1)
            for order, route in routes.items()
            for at, station in enumerate(route)
            if station in group
        }

    @functools.cache
    def evidence(pair: tuple[Group, Group]) -> float:
        first, second = map(places, pair)
        ours, theirs = (Counter(product for product, _ in own) for own in (first, second))
        by_chance = sum(count * theirs[name] / sizes[name] for name, count in ours.items())
        if not by_chance or len(first.keys() & second) > _SHARE_OF_BOTH * by_chance:
            return 0
        apart = statistics.median(first.values()) - statistics.median(second.values())
        return by_chance if abs(apart) <= _SAME_PLACE else 0

    groups: list[Group] = [(station,) for station, _ in counts.most_common()]
    while pairs := [*filter(evidence, itertools.combinations(groups[:_MOST_STATIONS], 2))]:
        first, second = max(pairs, key=evidence)
        groups = [first + second if own == first else own for own in groups if own != second]
    names = Counter([*map(_name, groups), *counts])
    return {
        station: _name(group) if names[_name(group)] == 1 else group[0]
        for group in groups
        for station in group
    }


def _name(group: Group) -> str:
    """The words that most of the stations share, as "Lathe" for "Lathe 1" and "Lathe 2"."""
    words = Counter(word for station in group for word in set(station.split()))
    shared = [word for word in group[0].split() if 2 * words[word] > len(group) and word != "-"]
    return " ".join(shared) if len(group) > 1 and any(map(str.isalpha, shared)) else group[0]


def _visits(runs: list[Record], steps: Mapping[str, str]) -> dict[str, list[str]]:
    """One order's steps in turn, with the machine of each run.

    A lot that comes back to a station makes a further step, such as "Inspection (2)".
    """
    totals = {
        step: sum(run.quantity for run in own)
        for step, own in grouped(runs, lambda run: steps[_station(run)]).items()
    }
    done, turns = dict.fromkeys(totals, 0.0), dict.fromkeys(totals, 0)
    visits: dict[str, list[str]] = {}
    for station, stay in itertools.groupby(runs, _station):
        step = steps[station]
        most = passes(totals[step], totals.values())
        turns[step] += (
            turns[step] < most and done[step] >= LOT_SHARE * totals[step] * turns[step] / most
        )
        for run in stay:
            done[step] += run.quantity
            name = step if turns[step] == 1 else f"{step} ({turns[step]})"
            visits.setdefault(name, []).append(run.machine)
    return visits


def _routing(orders: list[dict[str, list[str]]], least_share: float) -> list[Data]:
    """The steps that many of the orders pass, each after those that mostly came before it.

    An order counts by its number of steps, since a log shows only a part of some.
    """
    passed: Counter[str] = Counter()
    ahead: Counter[tuple[str, str]] = Counter()
    for order in orders:
        passed.update(dict.fromkeys(order, len(order)))
        ahead.update(itertools.combinations(order, 2))
    least = min(_SHARE_OF_ORDERS * sum(map(len, orders)), max(passed.values()))
    steps = [step for step, weight in passed.items() if weight >= least]
    routing = []
    for step in sorted(steps, key=lambda own: sum(ahead[it, own] > ahead[own, it] for it in steps)):
        runs = Counter(machine for order in orders for machine in order.get(step, ()) if machine)
        fewest = min(least_share * runs.total(), max(runs.values(), default=0))
        routing.append({"id": step, "machines": sorted(m for m in runs if runs[m] >= fewest)})
    return routing
