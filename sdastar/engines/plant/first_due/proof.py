"""Bounds the cost of one subset of the orders, on all machines together.

With multipliers u, and m_k the least value of a sequence on machine k, any plan costs at least

    L(u) = constant + Σ u + Σ m_k

plus what its sequences' values exceed the m_k by. Narrow passes find sets for a linear programme,
which moves u. Wider ones then list every set that a cheaper plan could use, and the cheapest
partition into those is a bound. Finer lattices raise it to the subset's least cost.
"""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.plan import Plan
from sdastar.engines.general.aims import aim
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.times import Times
from sdastar.engines.plant.first_due.books import book_of
from sdastar.engines.plant.first_due.listing import Lister, Listing
from sdastar.engines.plant.master import SEQUENCE, Master, Multipliers, members
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.partition import COLUMN, Slacks, cheapest_partition
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import records

# For each order: an estimate by the evaluator, and the linear programme.
_ESTIMATE_WORK, _MASTER_WORK = 1e-3, 4e-4
# Sums of multipliers are rounded by less than this share.
_ROUNDING = 1e-13
_SETS_A_PASS = 300


class Proof:
    """`alone` has the least cost of some orders. `bound` is the best that this has found.

    No bound of the subset can pass its `ceiling`, which is known once a plan is considered.
    """

    def __init__(
        self, state: SearchState, subset: list[int], alone: Mapping[int, float], times: Times
    ) -> None:
        self._state, self._subset, self._times = state, subset, times
        self._parameters = state.parameters(PlantParameters)
        self._general = dataclasses.replace(
            state.parameters(GeneralParameters), cells_per_sd=self._parameters.cells_per_sd
        )
        instance = state.instance
        self._inside = {*subset, *(n for machine in instance.machines for n in machine.fixed)}
        at_once = [order.penalty.at(0.0) for order in instance.orders]
        outside = [n for n in range(len(at_once)) if n not in self._inside]
        self._outside = math.fsum(alone.get(number, at_once[number]) for number in outside)
        self._constant = self._outside + math.fsum(at_once[number] for number in self._inside)
        self._listers: list[Lister] = []
        self._upper, self.bound = math.inf, -math.inf

    @property
    def ceiling(self) -> float:
        return min(self._upper, self._state.upper_bound)

    def consider(self, plan: Plan) -> Working[None]:
        """Lowers the ceiling to what the plan costs without the other orders."""
        state, sequences = self._state, plan.sequences
        own = Plan.of(
            ([n for n in it if n in self._inside] for it in sequences), plan.start_quantities
        )
        self._upper = min(self._upper, self._outside + state.analytic.estimate(own, state.late))
        yield _ESTIMATE_WORK * len(self._inside)

    def run(self) -> Working[bool]:
        """Returns False if the memory is too small for this subset."""
        state, machines = self._state, self._state.instance.machines
        for machine in machines:
            book = yield from book_of(machine, self._subset, self._times, self._general)
            if book.orders:
                self._listers.append(
                    Lister(state, book, self._subset, self._times, state.memory // 2)
                )
                yield from self._listers[-1].prepare(self.ceiling)
        multipliers, listings = yield from self._list()
        if any(listing.diagram.out_of_memory for listing in listings):
            return False
        gained = math.inf
        while not self._closed and gained > (short := self.ceiling - self.bound) / 4:
            # A lattice's loss falls with the square of its step.
            factor = min(max(math.sqrt(2 * short / self._aim), 2.0), self._general.refinement)
            for number, lister in enumerate(self._listers):
                if lister.can_refine(coarse := listings[number]):
                    limit = self._limits(multipliers, _least(listings))[number]
                    listings[number] = yield from lister.refine(coarse, multipliers, limit, factor)
            before = self.bound
            yield from self._partition(multipliers, listings)
            gained = self.bound - before
        return True

    @property
    def _aim(self) -> float:
        left = self._state.upper_bound - self.ceiling
        return max(
            self._general.subset_aim * aim(self._state), self._parameters.subset_slack * left
        )

    @property
    def _closed(self) -> bool:
        return self._state.lower_bound >= self.ceiling - self._aim

    def _limits(self, multipliers: Floats, least: Floats) -> Floats:
        """For each machine, the value from which on a sequence is in no plan worth finding."""
        cutoff = self.ceiling - self._general.pruning_margin * self._aim
        return least + max(cutoff - self._constant - multipliers.sum() - least.sum(), self._aim / 4)

    def _list(self) -> Working[tuple[Floats, list[Listing]]]:
        """Multipliers, and what passes list at them that are wide enough or fill the memory."""
        size, count = len(self._subset), len(self._listers)
        (width, widening), cost = self._parameters.subset_widths, self.ceiling - self._constant
        master, no_tools = Master(np.full(size, 4 * cost), [1] * count, []), np.zeros(size)
        centre = Multipliers(np.full(size, cost / size), no_tools)
        limits, bases = np.full(count, math.inf), None
        while True:
            multipliers, listings = centre.orders, []
            for lister, limit in zip(self._listers, limits.tolist(), strict=True):
                listings.append((yield from lister.first_pass(multipliers, limit, width)))
            # The linear programme wants costs beyond those of the fixed orders.
            bases = yield from _added(master, multipliers, listings, bases)
            estimate = multipliers.sum() + master.least_values(centre).sum()
            radius = (multipliers + multipliers.mean() + cost / size) / 4
            proposal = master.best_near(
                centre, radius, self._parameters.columns_per_order * (size + 30)
            )
            yield _MASTER_WORK * (size + 10)
            if proposal and proposal[1] - estimate > self._parameters.settled_gain * cost:
                centre = proposal[0]
            else:
                yield from self.consider(self._state.cheapest.plan)
                yield from self._partition(multipliers, listings)
                diagrams = [listing.diagram for listing in listings]
                wanted = self._limits(multipliers, _least(listings))
                complete = np.all([each.excluded for each in diagrams] >= wanted)
                if complete or self._closed or any(each.out_of_memory for each in diagrams):
                    return multipliers, listings
                width *= widening
            least = bases + master.least_values(centre)
            limits = self._limits(centre.orders, least) + self._aim / 8

    def _partition(self, multipliers: Floats, listings: list[Listing]) -> Working[None]:
        """Raises the bound to the cheapest partition, as far as the listings are complete."""
        least = math.fsum([self._constant, *multipliers, *(each.least for each in listings)])
        least -= _ROUNDING * (len(listings) + len(multipliers)) * float(multipliers.sum())
        reached = min(listing.diagram.excluded - listing.least for listing in listings)
        reached, columns = min(reached, self.ceiling - least), []
        self._raise(least)
        for listing in listings:
            own = records(len(listing.sets), COLUMN)
            own["orders"] = own["claimed"] = listing.sets["orders"]
            own["reduced_cost"] = listing.sets["value"] - listing.least
            columns.append(own)
        slacks = Slacks(np.full(len(multipliers), math.inf), np.zeros(len(multipliers)))
        for margin in (reached * 0.5 ** np.arange(4, -1, -1)).tolist() if reached > 0 else ():
            within = [own[own["reduced_cost"] < margin] for own in columns]
            excess, places = yield from cheapest_partition(
                within, [1] * len(within), slacks, margin
            )
            self._raise(least + excess)
            if places:
                yield from self._try(listings, places)
                return

    def _raise(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._state.raise_bound(bound)

    def _try(self, listings: list[Listing], places: list[int]) -> Working[None]:
        """These sequences, and after them the other orders as the best plan has them."""
        state, best = self._state, self._state.cheapest.plan
        machines, operations = state.instance.machines, state.instance.operations
        sequences = [list(machine.fixed) for machine in machines]
        starts, hosts = dict(best.start_quantities), {}
        for listing, place in zip(listings, places, strict=True):
            book = listing.diagram.book
            for order, _, among in listing.modes(place):
                number = book.orders[order].number
                sequences[book.machine.number] += [number] * (order >= book.fixed)
                starts |= {number: among.middle} if among else {}
                hosts[operations[number].tool] = book.machine.number
        hosts.pop(None, None)
        for machine, sequence in enumerate(best.sequences):
            for number in (number for number in sequence if number not in self._inside):
                sequences[hosts.get(operations[number].tool, machine)].append(number)
        before = self.ceiling
        yield from self.consider(plan := Plan.of(sequences, starts))
        if self.ceiling < before:
            state.offer(plan, state.score(plan))
            yield _ESTIMATE_WORK * len(operations)


def _least(listings: list[Listing]) -> Floats:
    return np.array([listing.least for listing in listings])


def _added(
    master: Master, multipliers: Floats, listings: list[Listing], bases: Floats | None
) -> Working[Floats]:
    """Gives the master each machine's best sets, at their costs beyond `bases`; returns those."""
    parts, least = [], []
    for kind, listing in enumerate(listings):
        sets = listing.sets
        part = records(len(sets), SEQUENCE)
        part["orders"], part["kind"] = sets["orders"], kind
        part["cost"] = sets["value"] + members(sets["orders"], len(multipliers)) @ multipliers
        least.append(part["cost"].min() if len(part) else 0.0)
        part["cost"] -= least[-1] if bases is None else bases[kind]
        parts.append(part[:_SETS_A_PASS])
    master.add(np.concatenate(parts))
    yield _MASTER_WORK * len(listings)
    return np.array(least) if bases is None else bases
