"""Routings from a log: each product's steps, their order and their machines.

A station is an operation that the log names, or else a machine. Stations that a product's orders
pass one instead of the other make one step.
"""

import copy
import functools
import itertools
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Mapping

from sdastar.history.records import Data, Record, grouped
from sdastar.history.steps import LOT_SHARE, Order, order_of, passes

_SHARE_OF_ORDERS = 0.4  # pass a step, for it to be in the routing
_SHARE_OF_BOTH = 0.3  # of the orders that chance would send to both of two alternatives, at most
_LEAST_IN_THE_PLANT = 2
_SAME_SPEED = 4  # a factor between times a unit
_SAME_PLACE = 0.25  # of a route's length
_SHARE_OF_A_MACHINE = 0.1  # of a step's runs in the plant, to be open to a product without orders
_MOST_STATIONS, _MOST_ORDERS = 100, 2_000  # that are searched for alternatives

Group = tuple[str, ...]  # stations, the busiest first
Routes = dict[Order, list[str]]


def fit_routings(runs: list[Record], unseen: Iterable[str]) -> dict[str, list[Data]]:
    """Operations with an `id` and `machines`. The `unseen` products get the plant's usual ones."""
    orders = grouped((run for run in runs if run.order), order_of)
    steps = _alternatives(orders, _station, _LEAST_IN_THE_PLANT)

    def step_of(run: Record) -> str:
        return steps[_station(run)]

    routes = _routes(orders, step_of).values()
    together = {pair for route in routes for pair in itertools.permutations(route, 2)}
    routings = {}
    for product, own in grouped(orders, lambda order: order[0]).items():
        # A few orders may show alternatives for their own product, but not for the whole plant.
        joint = _alternatives({order: orders[order] for order in own}, step_of, 0, together)
        names = {station: joint.get(step, step) for station, step in steps.items()}
        routings[product] = _routing([_visits(orders[order], names) for order in own], 0)
    if orders and (new := [name for name in unseen if name not in routings]):
        usual = _routing([_visits(own, steps) for own in orders.values()], _SHARE_OF_A_MACHINE)
        routings |= {name: copy.deepcopy(usual) for name in new}
    return routings


def _routes(orders: Mapping[Order, list[Record]], name_of: Callable[[Record], str]) -> Routes:
    return {order: [*dict.fromkeys(map(name_of, runs))] for order, runs in orders.items()}


def _station(run: Record) -> str:
    return run.operation or run.machine


def _alternatives(
    orders: Mapping[Order, list[Record]],
    station_of: Callable[[Record], str],
    least: float,
    together: Container[tuple[str, str]] = (),
) -> dict[str, str]:
    """Each station's step. The two that avoid each other most clearly are joined first.

    It takes `least` orders that chance would have sent to both, and no pair that is `together`.
    """
    routes = _routes(orders, station_of)
    rates = {
        station: sum(run.time for run in own) / sum(run.quantity for run in own)
        for station, own in grouped(itertools.chain(*orders.values()), station_of).items()
    }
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
        # Orders that the log's beginning or end cuts short avoid each other's stations too.
        fast, slow = sorted(rates[group[0]] for group in pair)
        if slow > _SAME_SPEED * fast or any(it in together for it in itertools.product(*pair)):
            return 0
        first, second = map(places, pair)
        ours, theirs = (grouped(own.items(), lambda it: it[0][0]) for own in (first, second))
        by_chance = apart = 0.0
        for product in (name for name in ours if name in theirs):
            both = len(ours[product]) * len(theirs[product]) / sizes[product]
            a, b = (statistics.median(at for _, at in own[product]) for own in (ours, theirs))
            by_chance, apart = by_chance + both, apart + both * abs(a - b)
        avoid = len(first.keys() & second) <= _SHARE_OF_BOTH * by_chance
        return by_chance if avoid and least <= by_chance and apart <= _SAME_PLACE * by_chance else 0

    groups: list[Group] = [(station,) for station, _ in counts.most_common()]
    while pairs := [*filter(evidence, itertools.combinations(groups[:_MOST_STATIONS], 2))]:
        first, second = max(pairs, key=evidence)
        groups = [first + second if own == first else own for own in groups if own != second]
    names = {group: _name(group, counts) for group in groups}
    taken = Counter([*names.values(), *counts])
    return {
        station: name if taken[name] == 1 else group[0]
        for group, name in names.items()
        for station in group
    }


def _name(group: Group, stations: Collection[str]) -> str:
    """What most of the group's names share, as "Lathe" for "Lathe 1" and "Lathe 2".

    A word that most other stations have too, such as "Machine", says nothing.
    """

    def is_usual(word: str, names: Collection[str]) -> bool:
        return 2 * sum(word in name.split() for name in names) > len(names)

    others = [station for station in stations if station not in group]
    words = [it for it in group[0].split() if is_usual(it, group) and not is_usual(it, others)]
    return (
        " ".join(words).strip("- ") if len(group) > 1 and any(map(str.isalpha, words)) else group[0]
    )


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
