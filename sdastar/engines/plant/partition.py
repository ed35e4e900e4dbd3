"""The cheapest way to give each machine one of its sequences, with no order or tool in two.

A plan costs the Lagrangian bound plus its *excess*: the reduced cost of each sequence, and the
slack of each multiplier whose order is rejected. So a depth-first search over the machines need
only look at sequences whose reduced costs add up to less than the best excess so far. It runs in
slices, which a call to an integer programming solver could not.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Flags, Floats, Ints
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, fields, helper, kernel, records

# `claimed` adds to `orders` all that share a tool with one of them.
COLUMN = fields(orders="u8", claimed="u8", reduced_cost="f8")
# The choices before a machine: what they make and claim, and their excess; and the next to try.
_NODE = fields(orders="u8", claimed="u8", excess="f8", rest="f8", next="i8")

_STEPS_A_SLICE = 2_000_000
_STEP_WORK = 4e-9


class Slacks(NamedTuple):
    """By order: the excess if it is not made, and if it is not even claimed."""

    unmade: Floats
    unclaimed: Floats


class _Search(NamedTuple):
    """`candidates[begin:end]`, with `spans[depth, machine]` as begin and end, are the columns that
    the machine may still take, cheapest first. `twins` says which machines equal the one before."""

    columns: Records
    candidates: Ints
    spans: Ints
    nodes: Records
    twins: Flags
    slacks: Slacks
    best: Ints


@helper
def _slack_of(slacks: Slacks, made: np.uint64, claimed: np.uint64) -> float:
    total = 0.0
    for order in range(len(slacks.unmade)):
        bit = np.uint64(1) << np.uint64(order)
        total += 0.0 if made & bit else slacks.unmade[order]
        total += 0.0 if claimed & bit else slacks.unclaimed[order]
    return total


@helper
def _narrow(search: _Search, depth: int, chosen: int, limit: float) -> tuple[float, int]:
    """Lists what later machines may still take. Returns the least excess, and the steps taken."""
    node, machines = search.nodes[depth], len(search.twins)
    made, claimed, excess = node.orders, node.claimed, node.excess
    end, steps = search.spans[depth - 1, machines - 1, 1], len(search.slacks.unmade)
    for machine in range(depth, machines):
        begin = search.spans[depth, machine, 0] = end
        # Of identical machines, the earlier takes the earlier column.
        chosen = chosen if search.twins[machine] else 0
        for at in range(search.spans[depth - 1, machine, 0], search.spans[depth - 1, machine, 1]):
            column = search.columns[search.candidates[at]]
            steps += 1
            if excess + column.reduced_cost >= limit:
                break
            if not column.claimed & node.claimed and search.candidates[at] >= chosen:
                search.candidates[end] = search.candidates[at]
                made, claimed, end = made | column.orders, claimed | column.claimed, end + 1
        if end == begin:
            return math.inf, steps
        search.spans[depth, machine, 1] = end
        least = search.columns[search.candidates[begin]].reduced_cost
        excess += least
        node.rest = 0.0 if machine == depth else node.rest + least
    return excess + _slack_of(search.slacks, made, claimed), steps


@kernel
def _descend(search: _Search, depth: int, limit: float) -> tuple[int, float, int]:
    """One slice. Returns the depth to go on from, or -1; the best excess; and the steps taken."""
    machines, steps = len(search.twins), 0
    while depth >= 0 and steps < _STEPS_A_SLICE:
        node = search.nodes[depth]
        if node.next == search.spans[depth, depth, 1]:
            depth -= 1
            continue
        chosen = search.candidates[node.next]
        column, child = search.columns[chosen], search.nodes[depth + 1]
        if node.excess + column.reduced_cost + node.rest >= limit:
            depth -= 1
            continue
        node.next += 1
        child.orders, child.claimed = node.orders | column.orders, node.claimed | column.claimed
        child.excess = node.excess + column.reduced_cost
        excess, taken = _narrow(search, depth + 1, chosen, limit)
        steps += taken
        if excess < limit and depth + 1 < machines:
            depth += 1
            child.next = search.spans[depth, depth, 0]
        elif excess < limit:
            limit = excess
            for machine in range(machines):
                search.best[machine] = search.candidates[search.nodes[machine].next - 1]
    return depth, limit, steps


def cheapest_partition(
    columns: list[Records], counts: list[int], slacks: Slacks, limit: float
) -> Working[tuple[float, list[int] | None]]:
    """The least excess, and each machine's place in its list; or `limit` and None.

    Each list is sorted by reduced cost, which is never negative, and serves so many machines.
    """
    offsets = np.cumsum([0, *map(len, columns)])
    kinds = np.repeat(np.arange(len(columns)), counts)
    machines, listed = len(kinds), int(np.diff(offsets) @ counts)
    candidates = np.empty(int(offsets[-1]) + listed * machines, np.int64)
    candidates[: offsets[-1]] = np.arange(offsets[-1])
    spans = np.zeros((machines + 1, machines, 2), np.int64)
    spans[0] = np.column_stack([offsets[kinds], offsets[kinds + 1]])
    twins = np.diff(kinds, prepend=-1) == 0
    nodes, best = records(machines + 1, _NODE), np.full(machines, -1)
    search = _Search(np.concatenate(columns), candidates, spans, nodes, twins, slacks, best)
    depth = 0
    while depth >= 0:
        depth, limit, steps = _descend(search, depth, limit)
        yield _STEP_WORK * steps + 1e-4
    return limit, (best - offsets[kinds]).tolist() if best[0] >= 0 else None
