"""The setups that can bring a machine into a state, whatever the plan."""

import functools
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.setups import charge
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME
from sdastar.evaluation.simulation.tables import Tables
from sdastar.schema.durations import Duration, Empirical

Setup = tuple[Distribution, float]
NO_SETUP: Setup = NO_TIME, 0.0
_NO_TOOL = -1
# The shortest of several setups is given by so many values, each from a table so much finer.
_VALUES, _FINER = 16, 64


class Entries:
    """Of one machine. A state is what it is set up for: see `Process.state`.

    `eligible` are the operations of which it may do any lot.
    """

    def __init__(self, instance: Instance, machine: Machine, eligible: Collection[int]) -> None:
        self.eligible, moving = eligible, instance.assigned.moving_tools
        tools = (moving.get(process.terms.tool or "", _NO_TOOL) for process in instance.processes)
        self._tools, self._nothing = np.array([*tools, _NO_TOOL]), len(instance.processes)
        self._machine = machine
        self._states = np.array([*(process.state for process in instance.processes), -1])
        self.processes = {instance.operations[number].process for number in eligible}
        self.of_state: dict[int, list[int]] = defaultdict(list)
        for process in sorted(self.processes):
            self.of_state[instance.processes[process].state].append(process)
        self.first = functools.cache(self._first)

    def between(self, old: int, new: int) -> Setup:
        """From one process to another. Its cost includes the price of its time."""
        if self._states[old] == self._states[new]:
            return NO_SETUP
        time, cost = self._machine.setups.between(old, new)
        return time, charge(time, cost, self._machine.time_prices.setup)

    def into(self, state: int, sources: Collection[int]) -> set[Setup]:
        """From those of these processes that have another state."""
        old = np.fromiter(sources, np.int64, len(sources))
        old, targets = old[self._states[old] != state], self.of_state[state]
        return self._changeovers(old, targets) | self._from_nothing(old, targets)

    def from_one(self, old: int, targets: Collection[int]) -> set[Setup]:
        return {self.between(old, new) for new in targets} | self._from_nothing([old], targets)

    def a_move_can_save(self) -> bool:
        """Whether a setup from nothing may be shorter or cheaper than the one that it replaces."""
        sources = np.array([*self.processes, self._machine.initial])
        for new in self.processes:
            same = sources[self._tools[sources] == self._tools[new]]
            same = same[self._states[same] != self._states[new]]
            for time, cost in self._from_nothing(same, [new]):
                for other, charged in self._changeovers(same, [new]):
                    is_constant = not (time.variance or other.variance)
                    fits = other in (time, NO_TIME) or (is_constant and other.mean <= time.mean)
                    if not fits or charged > cost:
                        return True
        return False

    def _changeovers(self, old: Ints, targets: Collection[int]) -> set[Setup]:
        _, distinct = np.unique(self._machine.setups.row[old], return_index=True)
        return {self.between(each, new) for each in old[distinct].tolist() for new in targets}

    def _from_nothing(self, old: Ints | list[int], targets: Collection[int]) -> set[Setup]:
        """The tool that the machine was set up with may have been elsewhere in between."""
        return {
            self.between(self._nothing, new)
            for new in targets
            if self._tools[new] != _NO_TOOL and self._tools[new] in self._tools[old]
        }

    def _first(self, state: int) -> set[Setup]:
        """One of these comes before the machine's first run in this state."""
        initial = self._machine.initial
        if self._states[initial] == state:
            return {NO_SETUP}
        return self.into(state, self.processes | {initial})


class Shortest:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._tables = instance, Tables(_VALUES * _FINER, 0)
        self.of = functools.cache(self._shortest_of)

    def _shortest_of(self, times: frozenset[Distribution]) -> Duration:
        """A duration that is stochastically no longer than any of these."""
        if NO_TIME in times:
            return 0.0
        if len(times) == 1:
            return self._durations[next(iter(times))]
        if not any(time.variance for time in times):
            return min(time.mean for time in times)
        # Each value lies below all the times of its share of the chance.
        table = np.min([self._tables.of(time) for time in times], axis=0)
        return Empirical(type="empirical", values=[0.0, *table[_FINER - 2 : -_FINER : _FINER]])

    @functools.cached_property
    def _durations(self) -> dict[Distribution, Duration]:
        """Each setup as the problem gives it."""
        instance = self._instance
        given = [process.setup_time for process in instance.processes]
        given += [rule.time for rule in instance.problem.changeovers]
        own = (terms.setup_time for each in instance.own_terms for terms in each.values())
        given += [time for time in own if time is not None]
        return {instance.time_of(duration): duration for duration in given}
