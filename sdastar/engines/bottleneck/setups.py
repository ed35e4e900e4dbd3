"""The setups that can bring a machine into a state, whatever the plan."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.setups import charge
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME

Setup = tuple[Distribution, float]
NO_SETUP: Setup = NO_TIME, 0.0


class Entries:
    """Of one machine. A state is what it is set up for: see `Process.state`."""

    def __init__(self, instance: Instance, machine: Machine) -> None:
        self._machine = machine
        self._states = np.array([*(process.state for process in instance.processes), -1])
        self.processes = {instance.operations[number].process for number in machine.eligible}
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
        old = old[self._states[old] != state]
        _, distinct = np.unique(self._machine.setups.row[old], return_index=True)
        return self.from_each(old[distinct].tolist(), self.of_state[state])

    def from_each(self, sources: Iterable[int], targets: Collection[int]) -> set[Setup]:
        return {self.between(old, new) for old in sources for new in targets}

    def _first(self, state: int) -> set[Setup]:
        """One of these comes before the machine's first run in this state."""
        initial = self._machine.initial
        if self._states[initial] == state:
            return {NO_SETUP}
        return self.into(state, self.processes | {initial})
