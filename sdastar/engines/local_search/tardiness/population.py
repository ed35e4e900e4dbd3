"""Good lists that differ from each other, and crossings of them for descents to start from."""

import itertools
import random

from sdastar.engines.local_search.parameters import DescentParameters


class Population:
    def __init__(self, parameters: DescentParameters, draws: random.Random) -> None:
        self._parameters, self._draws, self._stale = parameters, draws, 0
        self._members: list[tuple[float, list[int]]] = []

    def add(self, listed: list[int], cost: float) -> None:
        """It takes the place of the members that are like it, unless one of those is better."""
        members, joints = self._members, set(itertools.pairwise(listed))
        self._stale = self._stale + 1 if members and members[0][0] <= cost else 0
        most = self._parameters.alike * len(listed)
        alike = [m for m in members if len(joints.difference(itertools.pairwise(m[1]))) <= most]
        if not alike or cost <= alike[0][0]:
            others = [member for member in members if member not in alike]
            self._members = sorted([*others, (cost, listed)])[: self._parameters.population]
        if self._stale > self._parameters.lifetime:
            self._members = []

    def next_start(self, size: int) -> list[int]:
        """A stretch of one parent in its place, and the rest as the other parent has them."""
        if len(self._members) < self._parameters.population:
            return self._draws.sample(range(size), size)
        (_, one), (_, other) = self._draws.sample(self._members, 2)
        length = self._draws.randint(size // 4, 3 * size // 4)
        begin = self._draws.randint(0, size - length)
        kept = set(stretch := one[begin : begin + length])
        rest = [job for job in other if job not in kept]
        return rest[:begin] + stretch + rest[begin:]
