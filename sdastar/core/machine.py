"""A machine: its state at time 0, its calendar, and how long its setups and runs take."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sdastar.core.calendar import Calendar
from sdastar.core.setups import Setups
from sdastar.distributions import compound
from sdastar.distributions.base import Distribution
from sdastar.distributions.durations import distribution_of
from sdastar.distributions.normal import Normal, just_after
from sdastar.schema.durations import Duration, Skewed
from sdastar.schema.products import Operation, Terms

if TYPE_CHECKING:
    from sdastar.core.instance import Instance
    from sdastar.core.time_prices import TimePrices

# The calendar's span is judged from so many of the orders that a machine may share with others.
_SAMPLE = 100


class Machine:
    """Without routings, machines are independent: a sequence needs only its `Machine`.

    `initial` is the process that it is set up for, or the number after the last for none.
    """

    def __init__(self, plant: "Instance", number: int) -> None:
        self.plant, self.number = plant, number
        self.given = given = plant.problem.machines[number]
        self.id, self.orders, self.products = given.id, plant.orders, plant.products
        self.initial = self._initial()
        self.busy = plant.time_of(given.busy_for)
        self.drift = given.drift if plant.margin is None else 0.0
        self.fixed = plant.assigned.fixed[number]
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
        """The operations that it may do."""
        allowed = self.plant.assigned.allowed
        return [number for number, machines in enumerate(allowed) if self.number in machines]

    @cached_property
    def time_prices(self) -> "TimePrices":
        return self.plant.time_prices

    @cached_property
    def pace(self) -> Distribution:
        """The factor by which its drift lengthens all its setup and running times."""
        return distribution_of(Skewed.model_construct(type="lognormal", mean=1.0, sd=self.drift))

    def drifted_sd(self, mean: float, variance: float) -> float:
        """Of a time with these moments, once it is multiplied by the `pace`."""
        return math.sqrt(variance + self.drift**2 * (variance + mean**2))

    @cached_property
    def drifts_unevenly(self) -> bool:
        """Whether an end has a part that does not drift: a wait, a repair or `busy_for`."""
        if not self.drift:
            return False
        waits = any(self.releases[n] and self.orders[n].need for n in self.eligible)
        return waits or bool(self.busy.mean or self.breakdown_rate * self.repair.mean)

    @cached_property
    def setups(self) -> Setups:
        own, time_of = self._own.items(), self.plant.time_of
        return self.plant.setups(self.number).with_own(
            {n: time_of(terms.setup_time) for n, terms in own if terms.setup_time is not None},
            {n: terms.setup_cost for n, terms in own if terms.setup_cost is not None},
        )

    def run(self, process: int, units: float) -> Distribution:
        """The time of a run of so many units, with its fixed time, its scrap and its repairs.

        Where scrap is found after the run, these are the units started. Everything else takes
        its run times from here.
        """
        key = self.run_key(process), units
        if (time := self.plant.runs.get(key)) is None:
            time = self.plant.running(process, units, self._own.get(process))
            if self.breakdown_rate and self.repair.mean and time.mean:
                time = compound.Interrupted(time, self.breakdown_rate, self.repair)
            self.plant.runs[key] = time = self.plant.assumed(time)
        return time

    def run_key(self, process: int) -> int:
        """A number that is the same for all machines on which the process's runs are the same."""
        if (key := self._run_keys.get(process)) is None:
            own, keys = self._own.get(process), self.plant.run_keys
            times = (own.run_time, own.fixed_time) if own else (None, None)
            terms = process, *map(_hashable, times), self._breakdowns
            with self.plant.lock:
                key = self._run_keys[process] = keys.setdefault(terms, len(keys))
        return key

    def longest_run(self, operation: int) -> Distribution:
        """The operation's run if no earlier one leaves it stock, at the default start quantity."""
        units = self.plant.assigned.units(operation)
        return self.run(self.plant.operations[operation].process, units) if units else Normal(0.0)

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
        work = (1.5 + 5 * self.drift) * mean + 100 * math.sqrt(variance)
        return self.calendars.covering(work, last_release)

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

    def _initial(self) -> int:
        given, processes = self.given, self.plant.processes
        product = self.plant.product_numbers.get(given.initial_product or "")
        if product is None:
            return len(processes)
        name = given.initial_operation
        if name is None and processes[product].terms.run_time is not None:
            return product
        for number in range(len(self.products), len(processes)):
            owner, step, _ = processes[number]
            if owner.id == given.initial_product and (
                step.id == name or (name is None and self._can_do(step))
            ):
                return number
        return product

    def _can_do(self, step: Terms) -> bool:
        outside = isinstance(step, Operation) and step.outside
        return not outside and self.number in self.plant.assigned.machines_of(step)

    def _work(self, operations: Iterable[int]) -> tuple[float, float]:
        """Of these operations' runs, each after the longest setup that it can have."""
        setups: dict[int, np.ndarray] = {}
        total = np.zeros(2)
        for number in operations:
            if (process := self.plant.operations[number].process) not in setups:
                times = (self.setups.times[rule] for rule in self.setups.into(process))
                setups[process] = np.max([time.moments for time in times], axis=0)
            total += setups[process] + self.longest_run(number).moments
        return float(total[0]), float(total[1])


def _hashable(duration: Duration | None) -> Hashable:
    if duration is None or isinstance(duration, int | float):
        return duration
    return tuple(tuple(v) if isinstance(v, list) else v for v in vars(duration).values())
