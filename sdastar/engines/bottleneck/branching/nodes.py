"""What a node leaves open: which modes may still be used, and what may come right before each.

A node has placed some operations, in the order of `modes`. A `postponed` mode is not the next on
its machine.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.bottleneck.branching.model import NONE, Shop
from sdastar.kernels.jit import Record, as_int, helper


class Options(NamedTuple):
    """By mode, `after` is the set of modes that it may follow, and empty if it cannot be used.

    The bit past the last mode means that it may be the next. `last` is by machine, as a row of the
    setups, `holder` by tool, and `entry` by state.
    """

    after: Ints
    last: Ints
    holder: Ints
    entry: Floats

    @classmethod
    def of(cls, shop: Shop) -> "Options":
        tools = shop.operations["tool"].max(initial=0) + 1
        after, last, holder = (
            np.zeros(size, np.int64) for size in (len(shop.modes), len(shop.machines), tools)
        )
        return cls(after, last, holder, np.zeros(len(shop.operations)))


@helper
def has(members: int, member: int) -> bool:
    return members >> member & 1 != 0


@helper
def placed_in(shop: Shop, node: Record) -> int:
    placed = 0
    for place in range(node.placed):
        placed |= 1 << shop.modes[node.modes[place]].operation
    return placed


@helper
def open_up(shop: Shop, node: Record, options: Options) -> float:
    """Fills in the options. Gives what the node pays for certain, infinite if it has no plan."""
    certain, placed = shop.constant, placed_in(shop, node)
    for machine in range(len(options.last)):
        options.last[machine] = len(shop.modes)
    for tool in range(len(options.holder)):
        options.holder[tool] = NONE
    for place in range(node.placed):
        number = as_int(node.modes[place])
        mode = shop.modes[number]
        certain += shop.setup_costs[options.last[mode.machine], number]
        options.last[mode.machine] = number
        if shop.operations[mode.operation].tool != NONE:
            options.holder[shop.operations[mode.operation].tool] = mode.machine
    _find_options(shop, node.postponed, placed, options)
    return certain + _least_setup_costs(shop, placed, options)


@helper
def _find_options(shop: Shop, postponed: int, placed: int, options: Options) -> None:
    usable, size = 0, len(shop.modes)
    for number in range(size):
        mode = shop.modes[number]
        tool = shop.operations[mode.operation].tool
        holder = NONE if tool == NONE else options.holder[tool]
        if not has(placed, mode.operation) and (holder == NONE or holder == mode.machine):
            usable |= 1 << number
    for number in range(size):
        mode, after = shop.modes[number], 0
        for other in range(size):
            before = shop.modes[other]
            if other != number and before.machine == mode.machine:
                ancestors = shop.operations[before.operation].ancestors | before.behind
                after |= (not has(ancestors, mode.operation)) << other
        after &= usable
        after |= (not has(postponed, number) and not mode.behind & ~placed) << size
        options.after[number] = after if has(usable, number) else 0


@helper
def _least_setup_costs(shop: Shop, placed: int, options: Options) -> float:
    """The first operation of each state that is left follows another state, or is the next."""
    size, states = len(shop.modes), 0
    for number in range(len(shop.operations)):
        operation, possible = shop.operations[number], has(placed, number)
        if not possible and not has(states, operation.state):
            states |= 1 << operation.state
            options.entry[operation.state] = math.inf
        for mode in range(operation.first_mode, operation.last_mode):
            possible |= options.after[mode] != 0
            for other in range(size + 1 if options.after[mode] else 0):
                if not has(options.after[mode], other):
                    continue
                old = options.last[shop.modes[mode].machine] if other == size else other
                if (
                    other == size
                    or shop.operations[shop.modes[old].operation].state != operation.state
                ):
                    cost = shop.setup_costs[old, mode]
                    options.entry[operation.state] = min(options.entry[operation.state], cost)
        if not possible:
            return math.inf
    total = 0.0
    for state in range(len(shop.operations)):
        total += options.entry[state] if has(states, state) else 0.0
    return total
