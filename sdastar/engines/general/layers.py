"""The kernels of one pass: they extend a layer of labels by one more order each.

A label stands for all the sequences that were merged into it. Its time, cost and mean are no more
than any of theirs, and its variance is no less.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.lattice import Lattice, after, after_run, opened
from sdastar.engines.general.survival import Scratch, expectation, lower_to, no_later, value_at
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel

# A label's `node` in the coarser or smaller diagram that guides its pass; see `guide`. The runs
# that were struck out have the moments `delay` and `delay_variance`.
_GUIDED = fields(node="i4", spent="f8", delay="f8", delay_variance="f8", no_wait="f8")
# A state is the orders `done` and the `source` of the next setup. The label's survival function has
# `size` numbers from `begin` on, for the points from `first` on. `mean` and `variance` are of its
# setups and runs, without waits. `next` is one more than the next label in its hash bucket.
LABEL = fields(
    _GUIDED, done="u8", cost="f8", mean="f8", variance="f8", position="f8", begin="i8",
    first="i4", size="i4", source="i4", next="i4", has_run="?",
)  # fmt: skip
# A label to be. `rest` bounds the cost after its run, and it is `at_once` if it ships from stock.
CANDIDATE = fields(_GUIDED, estimate="f8", rest="f8", parent="i4", mode="i4", at_once="?")
# Labels are numbered within their layers. `no_wait` is the chance that the release has passed.
ARC = fields(cost="f8", no_wait="f8", parent="i4", child="i4", mode="i4", setup="i4", at_once="?")
COUNTS = fields(labels="i8", numbers="i8", arcs="i8", products="i8")


class Layer(NamedTuple):
    """The labels of sequences of one length, and the arcs into them. `counts` is one record."""

    labels: Records
    numbers: Floats
    arcs: Records
    delayed: Floats
    buckets: NDArray[np.int32]
    counts: Records


class Limits(NamedTuple):
    """Labels that cost `cutoff` are pruned. Times that differ by `share` count as the same.

    Each arc's cost is also worked out for the `delays`, which are in steps.
    """

    cutoff: float
    share: float
    width: int
    free: bool
    delays: Ints


@helper
def next_source(lattice: Lattice, label: Record, mode: Record, free: bool) -> int:
    """What the machine is set up for after the run. `free` says that no fixed order is left."""
    source = int(mode.product) if mode.amount else int(label.source)
    if free and source < len(lattice.idle):
        left = lattice.members[source] & ~(label.done | mode.bit)
        return source if left else int(lattice.idle[source])
    return source


@helper
def next_position(label: Record, setup: Record, mode: Record) -> float:
    return float(max(label.position + setup.length, mode.release_position) + mode.length)


@kernel
def extend(
    lattice: Lattice, old: Layer, new: Layer, candidates: Records, limits: Limits, scratch: Scratch
) -> int:
    """Turns candidates into labels and arcs. Returns how many, which is less if it is full."""
    counts = new.counts[0]
    for number in range(len(candidates)):
        room = min(len(new.numbers) - counts.numbers - lattice.points, len(new.arcs) - counts.arcs)
        if counts.labels >= limits.width or room <= 0:
            return number
        candidate = candidates[number]
        parent, mode = old.labels[candidate.parent], lattice.modes[candidate.mode]
        label, arc = new.labels[counts.labels], new.arcs[counts.arcs]
        values, first = _perform(lattice, old.numbers, parent, mode, label, arc, counts, scratch)
        before = arc.cost
        if not candidate.at_once:
            arc.cost += _penalty(lattice, mode, values, first)
        label.cost = parent.cost + arc.cost
        if label.cost + candidate.rest >= limits.cutoff:
            continue
        for k, delay in enumerate(limits.delays):
            paid = 0.0 if candidate.at_once else _penalty(lattice, mode, values, first + delay)
            new.delayed[counts.arcs, k] = before + paid
        label.done, label.size, label.begin = parent.done | mode.bit, len(values), counts.numbers
        label.first, label.source = first, next_source(lattice, parent, mode, limits.free)
        label.node, label.spent, label.no_wait = candidate.node, candidate.spent, candidate.no_wait
        label.delay, label.delay_variance = candidate.delay, candidate.delay_variance
        arc.parent, arc.mode, arc.at_once = candidate.parent, candidate.mode, candidate.at_once
        arc.child = _merge_or_add(new, values, limits.share, lattice.tail)
        counts.arcs += 1
    return len(candidates)


@helper
def _perform(
    lattice: Lattice,
    numbers: Floats,
    parent: Record,
    mode: Record,
    label: Record,
    arc: Record,
    counts: Record,
    scratch: Scratch,
) -> tuple[Floats, int]:
    """Returns the survival function of the run's end, and notes what it and its setup add."""
    values, first = numbers[parent.begin : parent.begin + parent.size], as_int(parent.first)
    label.mean, label.variance, label.position = parent.mean, parent.variance, parent.position
    label.has_run = parent.has_run or mode.amount > 0
    arc.cost, arc.setup, arc.no_wait = mode.cost, -1, 1.0
    if mode.amount:
        setup = lattice.setups[parent.source, mode.product]
        ready, first = after(lattice, values, first, setup.time, scratch, scratch.set_up)
        if mode.release:
            arc.no_wait = value_at(ready, int(mode.release) + 1 - first)
        if mode.opening and not parent.has_run:
            values, first = opened(lattice, mode, scratch)
        else:
            values, first = after_run(lattice, ready, first, mode, scratch)
        label.mean += setup.mean + mode.mean
        label.variance += setup.variance + mode.variance
        label.position = next_position(parent, setup, mode)
        arc.cost += setup.cost
        arc.setup = parent.source * len(lattice.idle) + mode.product
        for time in (setup.time, mode.time):
            taps = lattice.vectors[time].end - lattice.vectors[time].begin
            counts.products += len(values) * (min(taps, 700) + 30)
    return values, first


@kernel
def _penalty(lattice: Lattice, mode: Record, values: Floats, first: int) -> float:
    """Beyond the run's `cost`."""
    paid = (1 - mode.short) * expectation(values, lattice.penalties[mode.late, first:])
    if mode.short:
        paid += mode.short * expectation(values, lattice.penalties[mode.beyond, first:])
    return float(paid)


@helper
def _merge_or_add(layer: Layer, values: Floats, share: float, tail: float) -> int:
    """Stochastic dominance, for the label after the last: the number of the one that it joins.

    It joins a label of its state that is no later, if that is also cheaper or is no earlier. That
    label then takes the better of the two in every respect. So a wrong guess at dominance can
    weaken the bound, and can never falsify it.
    """
    counts = layer.counts[0]
    label = layer.labels[counts.labels]
    key = label.done + np.uint64(label.source + 257 * label.node) * np.uint64(0xD6E8FEB86659FD93)
    key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    bucket = (key >> np.uint64(32)) % np.uint64(len(layer.buckets))
    number = np.int64(layer.buckets[bucket]) - 1
    while number >= 0:
        other = layer.labels[number]
        if other.done == label.done and other.source == label.source and other.node == label.node:
            theirs = layer.numbers[other.begin : other.begin + other.size]
            offset = label.first - other.first
            if no_later(theirs, values, offset, share, 10 * tail) and (
                other.cost <= label.cost or no_later(values, theirs, -offset, share, 10 * tail)
            ):
                lower_to(theirs, values, offset)
                _take_better(other, label)
                return int(number)
        number = np.int64(other.next) - 1
    kept = layer.numbers[label.begin :]
    for k in range(len(values)):
        kept[k] = values[k]
    label.next, layer.buckets[bucket] = layer.buckets[bucket], counts.labels + 1
    counts.numbers += len(values)
    counts.labels += 1
    return int(counts.labels - 1)


@helper
def _take_better(label: Record, other: Record) -> None:
    label.cost, label.spent = min(label.cost, other.cost), max(label.spent, other.spent)
    label.mean, label.variance = min(label.mean, other.mean), max(label.variance, other.variance)
    label.delay, label.no_wait = min(label.delay, other.delay), min(label.no_wait, other.no_wait)
    label.delay_variance = max(label.delay_variance, other.delay_variance)
    label.position = min(label.position, other.position)
    label.has_run |= other.has_run
