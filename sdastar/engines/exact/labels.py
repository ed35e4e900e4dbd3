"""Labels, the states that they lead to, and the queue.

A label is a partial sequence: its expected cost, and the mean and variance of its time. A state is
the set of orders made or rejected, and the product that is set up. The stock follows from the set.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Words
from sdastar.kernels.jit import Records, as_int, fields, helper, kernel

# `estimate` is the least that a whole sequence through the label costs. `position` is its place
# on the relaxation's axis. `mode` is its last step. `next` chains the labels that share a bucket.
LABEL = fields(
    cost="f8", time="f8", variance="f8", position="f8", estimate="f8",
    parent="i4", next="i4", mode="i2", set_up="i2", depth="i2", open="?", checked="?",
)  # fmt: skip
ENTRY = fields(estimate="f8", label="i8")
# `goal` is the label of the best sequence found, and `upper` the cost to beat.
COUNTS = fields(
    labels="i8", queued="i8", expanded="i8", pruned="i8", goal="i8", upper="f8", work="i8"
)


class Labels(NamedTuple):
    """Label 0 stands for none, and label 1 is the start. `sets` has each label's orders as bits."""

    labels: Records
    sets: Words
    buckets: NDArray[np.int32]
    queue: Records
    counts: Records


@helper
def has(words: Words, order: int) -> bool:
    return bool((words[order >> 6] >> np.uint64(order & 63)) & np.uint64(1))


@helper
def put(words: Words, order: int) -> None:
    words[order >> 6] |= np.uint64(1) << np.uint64(order & 63)


@helper
def _scrambled(bits: np.uint64) -> np.uint64:
    """The finish of the SplitMix64 generator."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def bucket_of(store: Labels, index: int) -> int:
    mixed = np.uint64(store.labels[index].set_up) << np.uint64(48)
    for word in store.sets[index]:
        mixed = _scrambled(mixed ^ word)
    return as_int(((mixed >> np.uint64(32)) * np.uint64(len(store.buckets))) >> np.uint64(32))


@helper
def same_state(store: Labels, one: int, other: int) -> bool:
    for word in range(store.sets.shape[1]):
        if store.sets[one, word] != store.sets[other, word]:
            return False
    return bool(store.labels[one].set_up == store.labels[other].set_up)


@kernel
def push(store: Labels, index: int) -> None:
    queue, estimate = store.queue, store.labels[index].estimate
    place = store.counts[0].queued
    store.counts[0].queued += 1
    # Among equals the newest goes first, which reaches a whole sequence sooner.
    while place and queue[(place - 1) >> 2].estimate >= estimate:
        above = queue[(place - 1) >> 2]
        queue[place].estimate, queue[place].label = above.estimate, above.label
        place = (place - 1) >> 2
    queue[place].estimate, queue[place].label = estimate, index


@helper
def pop(store: Labels) -> int:
    """The label of least estimate. The heap has four children a node: one line of cache."""
    queue = store.queue
    store.counts[0].queued -= 1
    size, first, place = store.counts[0].queued, as_int(queue[0].label), 0
    estimate, label = queue[size].estimate, queue[size].label
    while 4 * place + 1 < size:
        least = 4 * place + 1
        for child in range(least + 1, min(least + 4, size)):
            if queue[child].estimate < queue[least].estimate:
                least = child
        if queue[least].estimate >= estimate:
            break
        queue[place].estimate, queue[place].label = queue[least].estimate, queue[least].label
        place = least
    queue[place].estimate, queue[place].label = estimate, label
    return first
