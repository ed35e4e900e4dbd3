"""Spells out edits of a sequence as stretches.

Each function appends to a move that has `count` stretches, and returns the new count.
"""

from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.places import Block
from sdastar.engines.local_search.schedule import Schedule, add_stretch
from sdastar.kernels.jit import Record, helper

NOTHING = Block(0, 0)


@helper
def swap(schedule: Schedule, sequence: Record, first: Block, second: Block) -> int:
    """Two blocks of a sequence change places. An empty block makes it a shift of the other."""
    count = add_stretch(schedule, 0, sequence.head, first.begin)
    count = add_stretch(schedule, count, second.begin, second.end)
    count = add_stretch(schedule, count, first.end, second.begin)
    count = add_stretch(schedule, count, first.begin, first.end)
    return add_stretch(schedule, count, second.end, sequence.end)


@helper
def replace(
    schedule: Schedule, count: int, sequence: Record, leaving: Block, arriving: Block, place: int
) -> int:
    """One block leaves a sequence, and another arrives at `place`. Either may be empty."""
    if leaving.begin == leaving.end:
        leaving = Block(place, place)
    if place <= leaving.begin:
        first, middle, rest = place, Block(place, leaving.begin), leaving.end
        one, other = arriving, middle
    else:
        rest = max(place, leaving.end)
        first, one, other = leaving.begin, Block(leaving.end, rest), arriving
    count = add_stretch(schedule, count, sequence.head, first)
    count = add_stretch(schedule, count, one.begin, one.end)
    count = add_stretch(schedule, count, other.begin, other.end)
    return add_stretch(schedule, count, rest, sequence.end)


@helper
def loose_slot(arrays: PlantArrays, schedule: Schedule, number: int, mode: int) -> Block:
    """Put a mode in one of the two slots that belong to no sequence."""
    index = len(schedule.slots) - 1 - number
    slot = schedule.slots[index]
    slot.mode, slot.order, slot.units = mode, arrays.modes[mode].order, 0.0
    return Block(index, index + 1)
