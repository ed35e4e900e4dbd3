"""The shorter ways between two products that orders outside a book may open.

Changeovers need not obey the triangle inequality, so leaving an order out can lengthen a setup.
A book of some orders therefore takes, for each setup, the least cost of any chain of setups, and
a time that is stochastically no later than any such chain with the runs on its way.
"""

from collections.abc import Collection

import numpy as np
from scipy import fft

from sdastar.arrays import Floats, Ints
from sdastar.core.machine import Machine
from sdastar.distributions.base import Distribution
from sdastar.distributions.compound import Interrupted
from sdastar.distributions.families import Discrete
from sdastar.distributions.normal import Normal
from sdastar.engines.general.times import Times
from sdastar.engines.tasks import Working

# Detours are worked out in so many cells, which cover the longest setup's mean and so many sd.
_CELLS, _SPAN_SDS = 511, 6
# With more rows of changeovers, a detour counts as its last setup alone.
_MOST_ROWS = 16
# With more kinds of setup time, a detour counts as taking no time; with more products on the way,
# their runs do.
_MOST_KINDS, _MOST_PRODUCTS = 600, 128
# A setup that only a detour's far tail beats is capped there, and else kept as it is.
_FAR_TAIL = 2e-3
# Differences in a chance under this are the noise of the FFT.
_NOISE = 1e-12
_PAIR_WORK = 1.5e-5


class Detours:
    """Chains of setups by way of the products of the orders `outside`. Call `prepare` first.

    A *stop* is a row of changeovers that such a product has. Survival functions here are of
    times rounded down: P(⌊T / step⌋ > k), or a little less.
    """

    def __init__(
        self, machine: Machine, outside: Collection[int], times: Times, with_runs: bool
    ) -> None:
        self._machine, self._setups, self._times = machine, machine.setups, times
        self._with_runs = with_runs
        self._least_need: dict[int, float] = {}
        for product, need, *_ in (machine.orders[number] for number in outside):
            self._least_need[product] = min(need, self._least_need.get(product, need))
        self._via = np.array(sorted(self._least_need), np.int64)
        self._stops, self._stop_of = np.unique(self._setups.row[self._via], return_inverse=True)
        self._lower_bounds: dict[Distribution, Floats] = {}
        self._into: dict[bytes, list[Distribution]] = {}
        self._spectra: Floats | None = None

    def prepare(self, rows: Ints, products: Ints) -> Working[None]:
        """For setups from these rows of changeovers to these products."""
        self._rows, self._inside = np.append(self._stops, rows), set(products.tolist())
        self._costs = np.zeros((len(self._rows), len(self._stops)))
        if len(self._stops) <= _MOST_ROWS**2:
            self._costs[:] = np.inf
            rules = self._setups.rules(self._rows, self._via)
            first = self._setups.charges(rules, self._via, self._machine.time_prices.setup)
            np.minimum.at(self._costs.T, self._stop_of, first.T)
            self._costs = _shortest_paths(self._costs)
        targets = np.append(products, self._via if len(self._stops) <= _MOST_ROWS else products)
        rules = np.unique(self._setups.rules(self._rows, targets))
        kinds = dict.fromkeys(self._setups.times[rule] for rule in rules)
        self._step = max(time.mean + _SPAN_SDS * time.variance**0.5 for time in kinds) / _CELLS
        for time in kinds if self._step and len(kinds) <= _MOST_KINDS else ():
            yield self._times.lay_out(time)
            self._lower_bounds[time] = self._lower_bound(time)
        if self._lower_bounds and len(self._stops) <= _MOST_ROWS:
            self._spectra = _spectra((yield from self._chains()))[len(self._stops) :]

    def into(self, product: int) -> Working[tuple[list[Distribution], Floats]]:
        """The relaxed time and cost of setting up for the product from each row."""
        stops, rules = len(self._stops), self._setups.rules(self._rows, [product])[:, 0]
        costs = self._setups.charges(rules, [product], self._machine.time_prices.setup)
        costs = np.minimum(costs, (self._costs + costs[:stops]).min(axis=1))
        if (key := rules.tobytes()) not in self._into:
            times = [self._setups.times[rule] for rule in rules]
            self._into[key] = self._shortest(times[stops:], times[:stops])
            yield _PAIR_WORK * (len(rules) + 10) * min(stops, _MOST_ROWS)
        return self._into[key], costs[stops:]

    def _chains(self) -> Working[Floats]:
        """From each row to each stop, with the run there: Floyd and Warshall's method."""
        chains = np.ones((len(self._rows), len(self._stops), _CELLS))
        for stop in range(len(self._stops)):
            products = self._via[self._stop_of == stop]
            table = self._setups.rules(self._rows, products)
            for chain, rules in zip(chains[:, stop], table, strict=True):
                kinds = {self._setups.times[rule] for rule in np.unique(rules)}
                chain[:] = np.min([self._lower_bounds[time] for time in kinds], axis=0)
            run = yield from self._shortest_run(products.tolist())
            chains[:, stop] = _survival(_spectra(chains[:, stop]) * _spectra(run))
        for stop in range(len(self._stops)):
            longer = _survival(_spectra(chains[:, stop, None]) * _spectra(chains[stop]))
            np.minimum(chains, longer, out=chains)
            yield _PAIR_WORK * len(self._rows) * len(self._stops)
        return chains

    def _shortest_run(self, products: list[int]) -> Working[Floats]:
        machine, least = self._machine, np.ones(_CELLS)
        if not self._with_runs or len(self._via) > _MOST_PRODUCTS:
            return np.zeros(_CELLS)
        for product in products:
            # An order inside the book may run only because one outside took its stock.
            opening = machine.stock[product]
            units = max(self._least_need[product] - opening, 0.0)
            units = 0.0 if opening and product in self._inside else units
            run = machine.run(product, machine.batch[product] or units) if units else Normal(0.0)
            # Its repairs take long to lay out, and seldom decide whether a detour is shorter.
            run = run.run if isinstance(run, Interrupted) else run
            yield self._times.lay_out(run)
            least = np.minimum(least, self._lower_bound(run))
        return least

    def _shortest(self, direct: list[Distribution], last: list[Distribution]) -> list[Distribution]:
        if not self._step or len({*direct, *last}) == 1:
            return direct
        if not self._lower_bounds:
            return [Normal(0.0)] * len(direct)
        lasts = np.array([self._lower_bounds[time] for time in last])
        if self._spectra is None:
            chains = np.tile(lasts.min(axis=0), (len(direct), 1))
        else:
            chains = _survival(self._spectra * _spectra(lasts)).min(axis=1)
        # A detour that ends with the direct setup is no shorter than that.
        return [
            time if {time} == set(last) else self._earlier(time, chain)
            for time, chain in zip(direct, chains, strict=True)
        ]

    def _earlier(self, direct: Distribution, chain: Floats) -> Distribution:
        """A time that is no later than either."""
        above = np.append(1.0, self._lower_bounds[direct])
        beaten = int(np.argmax(np.append(chain < above[:-1] - _NOISE, True)))
        if not above[beaten]:
            return direct
        if above[beaten] < _FAR_TAIL:
            return self._times.capped(direct, beaten * self._step)
        masses = _masses(np.minimum.accumulate(np.minimum(above[1:], chain)))
        cells = np.flatnonzero(masses > _NOISE)
        return Discrete(tuple((cells * self._step).tolist()), tuple(masses[cells].tolist()))

    def _lower_bound(self, time: Distribution) -> Floats:
        return self._times.survival(time, self._step * np.arange(1, _CELLS + 1))


def _masses(survival: Floats) -> Floats:
    return -np.diff(survival, prepend=1.0, append=0.0)


def _spectra(survival: Floats) -> Floats:
    return np.asarray(fft.rfft(_masses(survival), 2 * _CELLS + 2))


def _survival(spectra: Floats) -> Floats:
    return np.asarray((1 - fft.irfft(spectra)[..., :_CELLS].cumsum(axis=-1)).clip(0.0, 1.0))


def _shortest_paths(lengths: Floats) -> Floats:
    """Floyd and Warshall's method, by way of the first rows, one for each column."""
    for via in range(lengths.shape[1]):
        lengths = np.minimum(lengths, lengths[:, via, None] + lengths[via])
    return lengths
