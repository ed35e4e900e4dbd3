"""The problem that the exact search solves, and what its structure allows.

It has one machine, and every time in it is normal or constant. `book` builds it from a
`Machine`. Orders are numbered by deadline.
"""

import math
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Flags, Floats, Ints
from sdastar.distributions.normal import Normal
from sdastar.engines.normal.arrays import ProblemArrays, expected_cost, running_costs
from sdastar.engines.shared.cost_units import cost_unit
from sdastar.engines.shared.normal_setups import SETUP, has_shortcut, least_into
from sdastar.kernels.jit import Records, records

Number = TypeVar("Number", np.float64, np.int64)

# The triangle inequality is tested on no more triples of products than this.
_MOST_TRIPLES = 4_000_000


class SearchProblem:
    """No order ships later than `horizon`, in any sequence, but for a negligible chance."""

    def __init__(self, arrays: ProblemArrays, horizon: float) -> None:
        self.arrays, self.horizon = arrays, horizon
        self.orders, self.modes = arrays.orders, arrays.modes
        self.shortest = self.modes[self.orders["first_mode"]]
        self.products = np.unique(self.orders["product"])
        # What the machine can be set up for, and the setup from each of those into each product.
        self.sources = np.union1d(self.products, [arrays.start.set_up])
        rows, self._row_of = np.unique(arrays.products["row"][self.sources], return_inverse=True)
        self._distinct_setups = arrays.setups[rows[:, None], self.products]

    def __len__(self) -> int:
        return len(self.orders)

    def least_of_modes(self, values: Floats) -> Floats:
        """Per order, the least of its modes' values."""
        return np.asarray(np.minimum.reduceat(values, self.orders["first_mode"]))

    def most_of_modes(self, values: NDArray[Number]) -> NDArray[Number]:
        return np.asarray(np.maximum.reduceat(values, self.orders["first_mode"]))

    def running_costs(self, sequence: Ints) -> Floats:
        """The cost up to each mode of a sequence."""
        costs = np.zeros(len(sequence))
        running_costs(self.arrays, sequence, self.arrays.products["taken"].copy(), costs)
        return costs

    @cached_property
    def setups(self) -> Records:
        """From each of `sources` into each of `products`."""
        return self._distinct_setups[self._row_of]

    @cached_property
    def least_setups(self) -> Records:
        """Per product, a setup that is stochastically no longer, and no dearer, than any other."""
        setups = self._distinct_setups
        # A product is never set up from itself, unless another shares its row.
        alone = np.bincount(self._row_of)[self._row_of] == 1
        own = np.flatnonzero(alone & np.isin(self.sources, self.products))
        used = np.ones(setups.shape, bool)
        used[self._row_of[own], np.searchsorted(self.products, self.sources[own])] = False
        return least_into(setups, used)

    @cached_property
    def has_setup_costs(self) -> bool:
        return bool(self._distinct_setups["cost"].any())

    @cached_property
    def has_setups(self) -> bool:
        return self.has_setup_costs or bool(self._distinct_setups["time"].any())

    @property
    def has_choices(self) -> bool:
        """Whether some order has several modes."""
        return len(self.modes) > len(self.orders)

    @property
    def always_made(self) -> Flags:
        """Per order, whether it has a run in every sequence."""
        return np.asarray(~self.orders["stocked"] | (self.shortest["run"] > 0))

    @cached_property
    def has_releases(self) -> bool:
        return bool(self.orders["release"].max() > self.arrays.start.mean)

    @cached_property
    def constant(self) -> bool:
        """Whether no time has any variance."""
        parts = (self.modes, self.arrays.runs, self._distinct_setups)
        return not (self.arrays.start.variance or any(part["variance"].any() for part in parts))

    @cached_property
    def cost_unit(self) -> float:
        """Where times are constant and the figures whole, every cost is a multiple of this."""
        if not self.constant:
            return 0.0
        arrays, setups = self.arrays, self._distinct_setups.ravel()
        costs = [self.modes["base"], self.orders["at_once"], setups["cost"]]
        times = [self.modes["run"], arrays.runs["mean"], setups["time"], self.orders["release"]]
        return cost_unit(arrays.breakpoints, costs, [*times, np.array([arrays.start.mean])])

    @cached_property
    def first_costs(self) -> Floats:
        """Per mode, what it costs even if it goes first and needs no setup."""
        start, breakpoints = self.arrays.start, self.arrays.breakpoints
        orders = self.orders[self.modes["order"]]
        means = np.maximum(orders["release"], start.mean) + self.modes["run"]
        costs = [
            expected_cost(breakpoints, mode, mean, start.variance + mode["variance"])
            for mode, mean in zip(self.modes, means.tolist(), strict=True)
        ]
        return np.where(orders["stocked"] & (self.modes["run"] == 0), orders["at_once"], costs)

    @cached_property
    def last_breakpoints(self) -> Floats:
        """Per mode, when its penalty last jumps or bends."""
        times = self.arrays.breakpoints["time"][self.modes["last"] - 1]
        return np.where(self.modes["last"] > self.modes["first"], times, 0.0)

    @cached_property
    def largest_penalties(self) -> Floats:
        """Per order, the most by which its time can change its cost."""
        last = self.arrays.breakpoints[self.modes["last"]]
        growing = last["level"] + last["slope"] * np.maximum(self.horizon, self.last_breakpoints)
        capped = self.modes["most"] - self.modes["base"]
        return self.most_of_modes(np.where(capped < math.inf, capped, growing))

    @cached_property
    def cost_errors(self) -> Floats:
        """Per order, more than its computed cost can be off by.

        Tails are cut at `TAIL_SDS`, and a breakpoint may be read at `time` or at `late`.
        """
        points = self.arrays.breakpoints
        bent, shifts = points[points["bend"] != 0], np.zeros(len(points))
        shifts[points["bend"] != 0] = np.abs(bent["bend"]) * (bent["late"] - bent["time"])
        of_modes = np.add.reduceat(shifts, self.modes["first"])
        return np.asarray(1e-9 * self.largest_penalties + self.most_of_modes(of_modes))

    @cached_property
    def rejection_costs(self) -> Floats:
        """Per order, what it costs to give it up and make it last; infinite if that is unsafe.

        It is safe if the penalty has a cap, no other order loses by it, and setups cost nothing.
        """
        if self.has_setup_costs or not self.leaving_out_is_safe:
            return np.full(len(self), math.inf)
        costs = self.least_of_modes(self.modes["most"])
        costs[self.orders["stocked"]] = costs[self.arrays.fixed] = math.inf
        return costs

    @cached_property
    def triangle_inequality(self) -> bool:
        """Whether no setup is longer or dearer than two by way of a third product.

        Then moving an order to behind a later one of its product makes no other order later.
        """
        return self._has_no_shortcut(with_runs=False)

    @cached_property
    def leaving_out_is_safe(self) -> bool:
        """The same, but with the third product's shortest run counted in the detour.

        Then taking an unstocked order out of a sequence makes no other order later or dearer.
        """
        return self._has_no_shortcut(with_runs=True)

    def _has_no_shortcut(self, *, with_runs: bool) -> bool:
        if len(self._distinct_setups) == 1:
            return True
        if len(self.products) ** 3 > _MOST_TRIPLES:
            return False
        old = np.append(self.products, self.arrays.start.set_up)
        setups = self.setups[np.searchsorted(self.sources, old)]
        setups[old[:, None] == self.products] = 0
        for place, via in enumerate(self.products):
            runs = self.shortest[self.orders["product"] == via]
            run = Normal(runs["run"].min(), runs["variance"].min()) if with_runs else Normal()
            if has_shortcut(setups, place, run):
                return False
        return True

    def relaxed_to(self, numbers: Ints) -> "SearchProblem":
        """A problem of these orders alone, whose optimum is a lower bound on this one's.

        A stocked order has its shortest run, which must not be empty. Where leaving an order out
        could lengthen a setup, every setup becomes the least into its product.
        """
        arrays, orders = self.arrays._replace(fixed=self.arrays.fixed[:0]), self.orders[numbers]
        modes = self.modes[np.isin(self.modes["order"], numbers)]
        counts = orders["end_mode"] - orders["first_mode"]
        orders["end_mode"], orders["stocked"] = np.cumsum(counts), False
        orders["first_mode"] = orders["end_mode"] - counts
        modes["order"] = np.repeat(np.arange(len(orders)), counts)
        if not self.leaving_out_is_safe:
            products, setups = arrays.products.copy(), records(arrays.setups.shape[1], SETUP)
            products["row"], setups[self.products] = 0, self.least_setups
            arrays = arrays._replace(products=products, setups=setups[None])
        return SearchProblem(arrays._replace(orders=orders, modes=modes), self.horizon)
