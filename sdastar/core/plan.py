"""A plan, and how far it is from an earlier one."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

NO_QUANTITIES: Mapping[int, int] = MappingProxyType({})


class Plan(NamedTuple):
    """For each machine, the numbers of its operations from first to last, fixed ones included.

    An order with scrap that has no entry in `start_quantities` starts its default. `tools` has the
    same lists for the tools that move; they may lack operations, which then get their tool when
    they ask. `lots` has the sizes of each split order's lots, which `schema.lots` numbers.
    """

    sequences: tuple[tuple[int, ...], ...]
    start_quantities: Mapping[int, int] = NO_QUANTITIES
    tools: tuple[tuple[int, ...], ...] = ()
    lots: Mapping[int, tuple[float, ...]] = MappingProxyType({})

    @classmethod
    def of(
        cls, sequences: Iterable[Iterable[int]], start_quantities: Mapping[int, int] = NO_QUANTITIES
    ) -> "Plan":
        """From any lists or arrays of whole numbers."""
        starts = {int(order): int(units) for order, units in start_quantities.items()}
        return cls(tuple(tuple(map(int, sequence)) for sequence in sequences), starts)

    @property
    def key(self) -> Hashable:
        starts, lots = frozenset(self.start_quantities.items()), frozenset(self.lots.items())
        return self.sequences, starts, self.tools, lots

    def keeping(self, kept: Callable[[int], bool]) -> "Plan":
        """With only these operations in its lists."""
        sequences, tools = (
            tuple(tuple(filter(kept, each)) for each in lists)
            for lists in (self.sequences, self.tools)
        )
        return self._replace(sequences=sequences, tools=tools)

    def with_operation(self, number: int, machine: int, position: int) -> "Plan":
        old = self.sequences[machine]
        return self.with_sequence(machine, (*old[:position], number, *old[position:]))

    def with_sequence(self, machine: int, sequence: Iterable[int]) -> "Plan":
        sequences = list(self.sequences)
        sequences[machine] = tuple(sequence)
        return self._replace(sequences=tuple(sequences))


def staying(old: Sequence[int], new: Sequence[int]) -> list[int]:
    """A longest common subsequence of two lists, in neither of which an order occurs twice."""
    places = {order: place for place, order in enumerate(old)}
    # Patience sorting: ends[k] is the least old place at which a rising run of k + 1 can end.
    ends: list[int] = []
    before: dict[int, int | None] = {}
    for place in (places[order] for order in new if order in places):
        length = bisect_left(ends, place)
        before[place] = ends[length - 1] if length else None
        ends[length : length + 1] = [place]
    kept, last = [], ends[-1] if ends else None
    while last is not None:
        kept.append(old[last])
        last = before[last]
    return kept[::-1]
