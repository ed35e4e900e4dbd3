"""A machine: its state at time 0, its calendar, and how long its setups and runs take."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from sdastar.core import stock
from sdastar.core.calendar import Calendar
from sdastar.core.plant import Plant
from sdastar.core.scrap import Share
from sdastar.core.setups import Setups
from sdastar.distributions import compound
from sdastar.distributions.base import Distribution
from sdastar.distributions.durations import distribution_of
from sdastar.distributions.families import InverseBeta
from sdastar.distributions.normal import Normal, just_after
from sdastar.schema.durations import Duration

# The calendar's span is judged from so many of the orders that a machine may share with others.
_SAMPLE = 100


class Machine:
    """Machines are independent once orders are assigned: a sequence needs only its `Machine`.

    `initial` is the product that it is set up for, or the number after the last for none.
    """

    def __init__(self, plant: Plant, number: int) -> None:
        self.plant, self.number = plant, number
        self.given = given = plant.problem.machines[number]
        self.id, self.orders, self.products = given.id, plant.orders, plant.products
        self.initial = plant.product_numbers.get(given.initial_product or "", len(self.products))
        self.busy = plant.time_of(given.busy_for)
        self.fixed = [plant.assigned.order_numbers[name] for name in given.fixed]
        self.stock, self.batch = plant.stock, plant.batch
        self.calendars = plant.calendars(given.calendar)
        breakdowns = given.breakdowns
        self.breakdown_rate = 1 / breakdowns.mean_time_between if breakdowns else 0.0
        self.repair = distribution_of(breakdowns.repair_time) if breakdowns else Normal(0.0)
        self._breakdowns = self.breakdown_rate, self.repair
        self._own = plant.own_terms[number]
        self._run_keys: dict[int, int] = {}

    @cached_property
    def eligible(self) -> list[int]:
        """The orders that it may make."""
        allowed = self.plant.assigned.allowed
        return [order for order, machines in enumerate(allowed) if self.number in machines]

    @cached_property
    def setups(self) -> Setups:
        own, time_of = self._own.items(), self.plant.time_of
        return self.plant.setups(self.number).with_own(
            {n: time_of(terms.setup_time) for n, terms in own if terms.setup_time is not None},
            {n: terms.setup_cost for n, terms in own if terms.setup_cost is not None},
        )

    def run(self, product: int, units: float) -> Distribution:
        """The time of a run of so many units, with its fixed time, its scrap and its repairs.

        Where scrap is found after the run, these are the units started. Everything else takes
        its run times from here.
        """
        key = self.run_key(product), units
        if (time := self.plant.runs.get(key)) is None:
            time = self._running(product, units)
            if self.breakdown_rate and self.repair.mean and time.mean:
                time = compound.Interrupted(time, self.breakdown_rate, self.repair)
            self.plant.runs[key] = time = self.plant.assumed(time)
        return time

    def run_key(self, product: int) -> int:
        """A number that is the same for all machines on which the product's runs are the same."""
        if (key := self._run_keys.get(product)) is None:
            own, keys = self._own.get(product), self.plant.run_keys
            times = (own.run_time, own.fixed_time) if own else (None, None)
            terms = product, *map(_hashable, times), self._breakdowns
            with self.plant.lock:
                key = self._run_keys[product] = keys.setdefault(terms, len(keys))
        return key

    def longest_run(self, order: int) -> Distribution:
        """The order's run if no stock helps it, at the default start quantity."""
        product, need, *_ = self.orders[order]
        scrap = self.orders[order].scrap
        units = stock.to_make(0.0, need, 0.0, self.batch[product])
        if not units:
            return Normal(0.0)
        return self.run(product, scrap.default(units) if scrap else units)

    @cached_property
    def most_work(self) -> tuple[float, float]:
        """The largest mean and variance of all its work, at the default start quantities."""
        mean, variance = self._work(self.eligible)
        return self.busy.mean + mean, self.busy.variance + variance

    @cached_property
    def calendar(self) -> Calendar:
        """Far enough for all but rare outcomes. The evaluator lays out more where it must."""
        if self.calendars.open_share == 1:
            return self.calendars.covering(0.0)
        stride = 1 + len(self.eligible) // _SAMPLE if self.plant.assigned.several else 1
        mean, variance = self._work(self.eligible[::stride])
        mean, variance = self.busy.mean + stride * mean, self.busy.variance + stride * variance
        last_release = max((order.release for order in self.orders), default=0.0)
        return self.calendars.covering(1.5 * mean + 100 * math.sqrt(variance), last_release)

    @cached_property
    def releases(self) -> list[float]:
        """Each order's release in working time; 0 where it has none."""
        clock = np.array([order.release for order in self.orders])
        working = self.calendar.working(clock)
        # Even a run that takes no time cannot be over before a release in closed hours.
        early = just_after(self.calendar.ending(working)) < clock
        instant = {
            product: not self.run(product, 1.0).mean
            for product in {self.orders[number].product for number in np.flatnonzero(early)}
        }
        early &= np.array([instant.get(order.product, False) for order in self.orders], bool)
        return [float(t) for t in np.where(early, just_after(just_after(working)), working)]

    def _running(self, number: int, units: float) -> Distribution:
        product = self.products[number]
        own = self._own.get(number)
        per_unit = own.run_time if own and own.run_time is not None else product.run_time
        once = own.fixed_time if own and own.fixed_time is not None else product.fixed_time
        share = product.yield_ and Share.of(product.yield_)
        time = distribution_of(per_unit, units, per_order=product.variation == "per_order")
        if share and not product.may_end_short:
            factor = InverseBeta(share.a, share.b) if share.a else Normal(1 / share.mean)
            time = compound.stretched(time, factor)
        return compound.added(distribution_of(once), time) if once else time

    def _work(self, orders: Iterable[int]) -> tuple[float, float]:
        """Of these orders' runs, each after the longest setup that it can have."""
        setups: dict[int, np.ndarray] = {}
        total = np.zeros(2)
        for order in orders:
            if (product := self.orders[order].product) not in setups:
                times = (self.setups.times[rule] for rule in self.setups.into(product))
                setups[product] = np.max([time.moments for time in times], axis=0)
            total += setups[product] + self.longest_run(order).moments
        return float(total[0]), float(total[1])


def _hashable(duration: Duration | None) -> Hashable:
    if duration is None or isinstance(duration, int | float):
        return duration
    return tuple(tuple(v) if isinstance(v, list) else v for v in vars(duration).values())
