"""Column generation and the proof, for a relaxed plant of up to 64 orders.

SDA* on each machine replaces the value function in the Lagrangian bound L(u), so that no order is
made twice on a machine and nothing is rounded. A sequence's *reduced cost* is its cost less its
multipliers, less the least such value on its machine. Any plan costs

    L(u) + Σ reduced costs of its sequences + Σ over rejected j of (R_j − u_j) + Σ unused tools' t,

and no term is negative. So once the multipliers have settled, SDA* lists all sequences of a reduced
cost under some margin. Either the best plan of those is optimal, or L(u) + the margin is a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.plant.heuristic import OwnMultipliers
from sdastar.engines.plant.labels import Labelling, Prices
from sdastar.engines.plant.master import SEQUENCE, Master, Multipliers
from sdastar.engines.plant.multipliers import Lagrangian, run_lengths
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.partition import COLUMN, Slacks, cheapest_partition
from sdastar.engines.plant.plans import plan_of, relaxed_plan
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working
from sdastar.kernels.jit import Records, records

# Counted work, in seconds: the linear programme for each order, and a label that is sorted.
_MASTER_WORK, _SORT_WORK = 2.5e-4, 3e-7


class _Priced(NamedTuple):
    """`estimate` is the Lagrangian bound, if no search has missed a better sequence."""

    at: Multipliers
    searches: list[Labelling]
    estimate: float


class Closing(NamedTuple):
    """`complete`: every plan within the margin has been looked at.

    `best` has the modes of each machine, if the cheapest of the relaxed plant was among them.
    """

    complete: bool
    best: list[list[int]] | None


class Pricing:
    """`centre` holds the best multipliers so far, and `estimate` is their bound as far as known.

    `layers` counts those of the last searches, on all machines together.
    """

    def __init__(self, state: SearchState, lagrangian: Lagrangian, multipliers: Floats) -> None:
        self._state, self._parameters = state, state.parameters(PlantParameters)
        self._relaxation = relaxation = lagrangian.relaxation
        tools = [state.instance.operations[number].tool for number in relaxation.orders]
        # For each order, the first that shares its tool; and as a set, all that do.
        self._users = np.array([n if t is None else tools.index(t) for n, t in enumerate(tools)])
        bits = np.uint64(1) << np.arange(len(tools), dtype=np.uint64)
        self._tool_orders = np.array(
            [np.bitwise_or.reduce(bits[self._users == user]) for user in self._users]
        )
        self._counts = [len(kind.machines) for kind in relaxation.kinds]
        shared = np.flatnonzero(np.bincount(self._users) > 1).tolist()
        self._master = Master(relaxation.rejections, self._counts, shared)
        self.centre = Multipliers(multipliers, np.zeros(len(tools)))
        self.estimate = state.lower_bound
        self._cut, self.layers = False, len(self._counts)
        self._closed: Multipliers | None = None
        self._lengths = run_lengths(relaxation)
        self._own = [OwnMultipliers(f, multipliers, self._lengths) for f in lagrangian.functions]

    def sharpen(self, lagrangian: Lagrangian) -> None:
        """The searches from now on take their heuristics from this finer grid."""
        for own, values in zip(self._own, lagrangian.functions, strict=True):
            own.values = values

    def generate_columns(self, width: int) -> Task:
        """Moves the multipliers until the linear programme promises little more."""
        state, lengths = self._state, self._lengths
        parameters, parts = self._parameters, 4 * sum(self._counts)
        yield from self._add_best_plan()
        distance = max(state.upper_bound - self.estimate, state.aim)
        radius = np.sqrt(lengths / lengths.mean()) * distance / len(lengths)
        self.estimate = (yield from self._priced(self.centre, width, distance / parts, 0)).estimate
        columns = parameters.columns_per_order * (len(lengths) + 8)
        for round_ in range(parameters.column_rounds):
            proposal = self._master.best_near(self.centre, radius, columns)
            yield _MASTER_WORK * (len(lengths) + 10)
            if not proposal:
                return
            gain = self._relaxation.constant + proposal[1] - self.estimate
            distance = state.upper_bound - self.estimate
            # While searches are cut short, the last digits of their estimate mean nothing.
            least_gain = parameters.least_gain * (10 if self._cut else 1)
            if gain <= max(least_gain * distance, state.aim / 4):
                return
            # The heuristic is worth tuning only while the width cuts the searches short.
            steps = parameters.own_steps * (self._cut and round_ % parameters.tune_every == 0)
            priced = yield from self._priced(proposal[0], width, max(distance, gain) / parts, steps)
            # New sequences may show that the search at the centre missed some.
            self.estimate = self._estimate_at(self.centre, self._master.least_values(self.centre))
            if priced.estimate > self.estimate + gain / 2:
                radius *= 1.3
            if priced.estimate > self.estimate:
                self.centre, self.estimate = priced.at, priced.estimate
            else:
                radius *= 0.9

    def close(self, width: int, margin: float) -> Working[Closing]:
        """Finds the best plan within `margin` of the bound, or within what the width allows."""
        state, relaxation = self._state, self._relaxation
        steps = 3 * self._parameters.own_steps * (self._cut and self._closed is not self.centre)
        self._closed = self.centre
        at, searches, self.estimate = yield from self._priced(self.centre, width, margin, steps)
        reached = min(search.reached for search in searches)
        most = min(self._parameters.most_columns, state.memory // (32 * sum(self._counts) ** 2))
        for search in searches:
            reached = min(reached, _margin_for(search, most))
        limit = min(reached, state.target - self.estimate)
        if limit <= 0:
            return Closing(reached == margin, None)
        columns, places = [], []
        for search in searches:
            listed, found_at = _cheap_columns(search, limit)
            columns.append(listed)
            places.append(found_at)
            yield _SORT_WORK * len(listed) + 2e-8 * sum(map(len, search.layers))
        slacks = Slacks(relaxation.rejections - at.orders, at.tools)
        excess, chosen = yield from cheapest_partition(columns, self._counts, slacks, limit)
        best = None
        if chosen:
            kinds = np.repeat(np.arange(len(searches)), self._counts)
            pairs = zip(kinds, chosen, strict=True)
            best = [searches[kind].sequence(*places[kind][column]) for kind, column in pairs]
            state.score(plan_of(state.instance, relaxation, best))
        state.raise_bound(self.estimate + excess)
        return Closing(reached == margin, best)

    def _priced(self, at: Multipliers, width: int, margin: float, steps: int) -> Working[_Priced]:
        relaxation, state, size = self._relaxation, self._state, self._parameters.step_sizes[0]
        known, searches, bounds = self._master.least_values(at), [], []
        for number, kind in enumerate(relaxation.kinds):
            yield from self._own[number].follow(at.orders, known[number], steps, size)
            heuristic, relaxed = self._own[number].heuristic()
            limits = relaxation.rejections if kind.removable else np.full(len(at.orders), math.inf)
            prices = Prices(at.orders, at.tools[self._users], self._tool_orders, limits)
            search = Labelling(kind.arrays, prices, width, margin)
            search.least = float(known[number])
            yield from search.run(heuristic)
            bounds.append(max(search.bound, relaxed))
            state.expanded += search.expanded
            state.pruned += search.pruned
            self._remember(number, search, margin)
            searches.append(search)
        state.raise_bound(self._estimate_at(at, np.array(bounds)))
        self._cut = any(search.reached < margin for search in searches)
        self.layers = sum(len(search.layers) for search in searches)
        return _Priced(at, searches, self._estimate_at(at, np.array([s.least for s in searches])))

    def _estimate_at(self, at: Multipliers, least: Floats) -> float:
        """The Lagrangian bound, if no sequence of each kind has a value below `least`."""
        earned = at.orders.sum() - at.tools.sum()
        return float(self._relaxation.constant + earned + least @ self._counts)

    def _add_best_plan(self) -> Task:
        found, _ = yield from relaxed_plan(self._relaxation, self._state.cheapest.plan)
        sequences = records(len(found), SEQUENCE)
        for place, (kind, orders, cost) in enumerate(found):
            claimed = np.bitwise_or.reduce(self._tool_orders[orders])
            sequences[place] = sum(1 << order for order in orders), claimed, cost, kind
        self._master.add(sequences)

    def _remember(self, kind: int, search: Labelling, margin: float) -> None:
        count = self._parameters.columns_per_search
        limit = search.least + min(margin, _margin_for(search, count))
        labels = np.concatenate([each[each["value"] <= limit] for each in search.layers])
        labels = labels[np.argsort(labels["value"], kind="stable")[:count]]
        sequences = records(len(labels), SEQUENCE)
        for name in ("orders", "claimed", "cost"):
            sequences[name] = labels[name]
        sequences["kind"] = kind
        self._master.add(sequences)


def _margin_for(search: Labelling, count: int) -> float:
    """No more than so many labels have a lower reduced cost than this."""
    values = np.concatenate([each["value"] for each in search.layers])
    values = values[values < search.least + search.margin]
    if len(values) <= count:
        return math.inf
    return float(np.partition(values, count)[count]) - search.least


def _cheap_columns(search: Labelling, limit: float) -> tuple[Records, Ints]:
    """Each set's cheapest label, by reduced cost up to `limit`; and their layers and places."""
    places = [np.flatnonzero(labels["value"] - search.least < limit) for labels in search.layers]
    labels = np.concatenate([each.take(at) for each, at in zip(search.layers, places, strict=True)])
    depths = np.repeat(np.arange(len(places)), [len(at) for at in places])
    ranks = np.argsort(labels["value"], kind="stable")
    kept = ranks[np.sort(np.unique(labels["orders"][ranks], return_index=True)[1])]
    columns = records(len(kept), COLUMN)
    columns["orders"], columns["claimed"] = labels["orders"][kept], labels["claimed"][kept]
    columns["reduced_cost"] = labels["value"][kept] - search.least
    return columns, np.column_stack([depths, np.concatenate(places)])[kept]
