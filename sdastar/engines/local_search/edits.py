"""Spells out edits of a sequence as stretches.

Each function appends to a move that has `count` stretches, and returns the new count.
"""

from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.places import Block
from sdastar.engines.local_search.schedule import Schedule, add_stretch
from sdastar.kernels.jit import Record, helper


@helper
def _splice(
    schedule: Schedule, count: int, part: Block, leaving: Block, arriving: Block, place: int
) -> int:
    """One block leaves a part of a sequence, and another arrives at `place`."""
    if leaving.begin == leaving.end:
        leaving = Block(place, place)
    if place <= leaving.begin:
        first, middle, rest = place, Block(place, leaving.begin), leaving.end
        one, other = arriving, middle
    else:
        rest = max(place, leaving.end)
        first, one, other = leaving.begin, Block(leaving.end, rest), arriving
    count = add_stretch(schedule, count, part.begin, first)
    count = add_stretch(schedule, count, one.begin, one.end)
    count = add_stretch(schedule, count, other.begin, other.end)
    return add_stretch(schedule, count, rest, part.end)


@helper
def replace(
    schedule: Schedule, count: int, sequence: Record, leaving: Block, arriving: Block, place: int
) -> int:
    """One block leaves a sequence, and another arrives at `place`. Either may be empty."""
    return _splice(schedule, count, Block(sequence.head, sequence.end), leaving, arriving, place)


@helper
def swap(
    schedule: Schedule, sequence: Record, one: Block, place: int, other: Block, other_place: int
) -> int:
    """Two blocks of a sequence pass each other, each to its place. Returns 0 if they would not.

    An empty block makes it a shift of the other.
    """
    if other.begin < one.begin:
        one, place, other, other_place = other, other_place, one, place
    middle = max(one.end, other_place)
    if middle > min(other.begin, place) or one.begin == other.begin or one.end == other.end:
        return 0
    count = _splice(schedule, 0, Block(sequence.head, middle), one, other, other_place)
    return _splice(schedule, count, Block(middle, sequence.end), other, one, place)


@helper
def loose_slot(arrays: PlantArrays, schedule: Schedule, number: int, mode: int) -> Block:
    """Put a mode in one of the two slots that belong to no sequence."""
    index = len(schedule.slots) - 1 - number
    slot = schedule.slots[index]
    slot.mode, slot.order, slot.units = mode, arrays.modes[mode].order, 0.0
    return Block(index, index + 1)
