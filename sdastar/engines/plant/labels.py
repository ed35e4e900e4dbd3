"""SDA* on one machine of a plant: the sequences whose cost, less their multipliers, is low.

A label is a sequence, with its set of orders, its normal time and its cost. Its *value* is that
cost less the multipliers of its orders, and its *estimate* adds the relaxed value function's bound
on what may follow. Labels are extended a layer at a time, so that a layer too large for the width
can be cut to its least estimates. What was cut then limits what the search has proven.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Words
from sdastar.engines.plant.arrays import MachineArrays, least_cost
from sdastar.engines.plant.heuristic import Heuristic, credit, relaxed_value
from sdastar.engines.shared.normal_modes import TAIL_SDS
from sdastar.engines.tasks import Task, Working
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, records

# A set of orders is one word.
MOST_ORDERS = 64

# `claimed` adds to `orders` all that share a tool with one of them. `parent` is a label of the
# layer before, and `next` one of this layer in the same slot of the hash table, or -1.
LABEL = fields(
    orders="u8", claimed="u8", mean="f8", variance="f8", cost="f8", value="f8", estimate="f8",
    parent="i4", next="i4", mode="i4", group="i4",
)  # fmt: skip

_PARENTS_A_SLICE = 8_000
# Counted work, in seconds: a mode tried on a label, a label stored, and a call from Python.
_TRY_WORK, _LABEL_WORK, _CALL_WORK = 2e-8, 1.6e-7, 8e-5


class Prices(NamedTuple):
    """By order: its multiplier; the multiplier and the orders of its tool; and the cost from
    which it is better rejected than made, which is infinite where that is not known to be safe."""

    multipliers: Floats
    tool_multipliers: Floats
    tool_orders: Words
    limits: Floats


class Layer(NamedTuple):
    """The labels being made. `slots` has a power of two of places."""

    labels: Records
    slots: NDArray[np.int32]
    threshold: float


@helper
def _dominates(one: Record, other: Record) -> bool:
    """Whether a label costs no more, and is stochastically no later but in the far tails."""
    spread = abs(math.sqrt(one.variance) - math.sqrt(other.variance))
    return bool(one.cost <= other.cost and one.mean + TAIL_SDS * spread <= other.mean * (1 + 1e-13))


@kernel
def _admit(layer: Layer, number: int) -> bool:
    """Hashes a label unless another dominates it. Those that it dominates get no estimate."""
    new = layer.labels[number]
    key = new.orders + np.uint64(new.group) * np.uint64(0x632BE59BD9B4E019)
    mixed = key * np.uint64(0x9E3779B97F4A7C15)
    slot = (mixed ^ (mixed >> np.uint64(36))) & np.uint64(len(layer.slots) - 1)
    index = layer.slots[slot]
    while index >= 0:
        old = layer.labels[index]
        if old.orders == new.orders and old.group == new.group and old.estimate < math.inf:
            if _dominates(old, new):
                return False
            if _dominates(new, old):
                old.estimate = math.inf
        index = old.next
    new.next, layer.slots[slot] = layer.slots[slot], number
    return True


@kernel
def admit_all(layer: Layer, count: int) -> None:
    for number in range(count):
        if not _admit(layer, number):
            layer.labels[number].estimate = math.inf


@kernel
def _extend(
    machine: MachineArrays, prices: Prices, heuristic: Heuristic, parents: Records, offset: int,
    layer: Layer, count: int,
) -> tuple[int, int]:  # fmt: skip
    """Returns how many parents were extended before the layer was full, and its new count."""
    for index in range(len(parents)):
        if count + len(machine.modes) > len(layer.labels):
            return index, count
        old = parents[index]
        most_credit = credit(heuristic, old.orders, old.mean)
        for number in range(len(machine.modes)):
            mode = machine.modes[number]
            bit = np.uint64(1) << np.uint64(mode.order)
            if old.orders & bit:
                continue
            setup = machine.setups[old.group, mode.group]
            mean, variance = old.mean + setup.time, old.variance + setup.variance
            if mean < mode.release:
                mean, variance = mode.release, 0.0
            mean, variance = mean + mode.run, variance + mode.variance
            if mean > machine.horizon:
                continue
            value = old.value + setup.cost - prices.multipliers[mode.order]
            if not old.claimed & bit:
                value += prices.tool_multipliers[mode.order]
            onward = relaxed_value(heuristic, mode.group, mean, variance)
            if value + onward - most_credit >= layer.threshold:
                continue
            onward -= credit(heuristic, old.orders | bit, mean)
            if value + onward >= layer.threshold:
                continue
            sd = math.sqrt(variance)
            cost = least_cost(machine.breakpoints, mode, mean, sd, sd)
            if value + cost + onward >= layer.threshold or cost >= prices.limits[mode.order]:
                continue
            new = layer.labels[count]
            new.orders, new.claimed = old.orders | bit, old.claimed | prices.tool_orders[mode.order]
            new.mean, new.variance, new.group = mean, variance, mode.group
            new.cost, new.value = old.cost + setup.cost + cost, value + cost
            new.estimate, new.parent, new.mode = value + cost + onward, offset + index, number
            count += _admit(layer, count)
    return len(parents), count


class Labelling:
    """One search. It keeps the sequences whose value is within `margin` of the least.

    `least` is the least value met, and may be given a known one to start from. For every sequence
    of a value under `least` + `reached`, one of the same orders and no higher cost has been found.
    """

    def __init__(self, machine: MachineArrays, prices: Prices, width: int, margin: float) -> None:
        self._machine, self._prices, self._width, self.margin = machine, prices, width, margin
        self.least, self._least_cut = 0.0, math.inf
        self.layers: list[Records] = []
        self.expanded = self.pruned = 0

    @property
    def reached(self) -> float:
        return min(self.margin, self._least_cut - self.least)

    @property
    def bound(self) -> float:
        """No sequence has a lower value."""
        return min(self.least, self._least_cut)

    def run(self, heuristic: Heuristic) -> Task:
        machine = self._machine
        room = records(2 * self._width + 2 * len(machine.modes), LABEL)
        slots = np.empty(1 << len(room).bit_length(), np.int32)
        parents = records(1, LABEL)
        parents["mean"], parents["variance"] = machine.mean, machine.variance
        parents["group"] = machine.group
        while len(parents):
            self.layers.append(parents)
            self.least = min(self.least, float(parents["value"].min()))
            # A small layer is not worth clearing a large table for.
            needed = 1 << (len(parents) * len(machine.modes)).bit_length()
            layer = Layer(room, slots[:needed], self.least + self.margin)
            parents = yield from self._next_layer(heuristic, parents, layer)

    def sequence(self, depth: int, index: int) -> list[int]:
        """The modes of a label, first to last."""
        modes = []
        for labels in self.layers[depth:0:-1]:
            modes.append(int(labels["mode"][index]))
            index = labels["parent"][index]
        return modes[::-1]

    def _next_layer(self, heuristic: Heuristic, parents: Records, layer: Layer) -> Working[Records]:
        done = count = 0
        layer.slots.fill(-1)
        while done < len(parents):
            part, before = parents[done : done + _PARENTS_A_SLICE], count
            extended, count = _extend(
                self._machine, self._prices, heuristic, part, done, layer, count
            )
            done, tried = done + extended, extended * len(self._machine.modes)
            self.expanded += extended
            self.pruned += tried - (count - before)
            yield _CALL_WORK + _TRY_WORK * tried + _LABEL_WORK * (count - before)
            if extended < len(part):
                kept, threshold = self._best(layer, count)
                count, layer = len(kept), layer._replace(threshold=threshold)
                layer.labels[:count] = kept
                layer.slots.fill(-1)
                admit_all(layer, count)
                yield _CALL_WORK + _LABEL_WORK * count
        return self._best(layer, count)[0]

    def _best(self, layer: Layer, count: int) -> tuple[Records, float]:
        """As many labels as the width allows, and the estimate from which the others were cut."""
        estimates, threshold = layer.labels["estimate"][:count], layer.threshold
        kept = np.flatnonzero(estimates < math.inf)
        if len(kept) > self._width:
            ranks = np.argpartition(estimates[kept], self._width)
            threshold = float(estimates[kept[ranks[self._width]]])
            kept = np.sort(kept[ranks[: self._width]])
            self._least_cut = min(self._least_cut, threshold)
        return layer.labels.take(kept), threshold
