"""Random moves within one machine. Each returns its count of stretches, or 0 if there is none."""

from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.edits import loose_slot, swap
from sdastar.engines.local_search.places import (
    Block,
    block_at,
    block_near,
    distance,
    good_place,
    place_at_time,
)
from sdastar.engines.local_search.schedule import Schedule, add_stretch
from sdastar.engines.shared.randomness import below, direction
from sdastar.kernels.jit import as_int, helper


@helper
def reorder(arrays: PlantArrays, schedule: Schedule, slot: int, setups: int) -> int:
    """Shift a block, or swap it with another.

    A late order often goes back to where it is in time. It may then displace a block, which finds
    a good place of its own near the late order's. So one move changes which order is given up.
    """
    slots, random, machine = schedule.slots, schedule.random, as_int(schedule.slots[slot].machine)
    sequence = schedule.sequences[machine]
    block, way = block_at(slots, random, sequence, slot, setups), direction(random)
    place = (block.end if way > 0 else block.begin) + way * distance(random, sequence)
    hastened = slots[slot].time > slots[slot].due and below(random, 2) == 0
    if hastened:
        place = place_at_time(slots, sequence, slots[slot].due) + 1 - distance(random, sequence)
    elif place > sequence.end and below(random, 4) == 0:
        place = sequence.end
    elif not sequence.free <= place <= sequence.end:
        place = sequence.free + below(random, sequence.end - sequence.free + 1)
    place = good_place(arrays, schedule, machine, place, -1 if hastened else way, block, setups)
    other, back = Block(place, place), place
    if hastened and below(random, 2):
        other = block_near(schedule, machine, place, setups)
        if not other.end:
            return 0
        back = block.end if way > 0 else block.begin
        back += way * below(random, 2) * distance(random, sequence)
        back = good_place(arrays, schedule, machine, back, way, other, setups)
    elif place < sequence.end and below(random, 3) == 0:
        other = Block(place, place + 1)
        if block.end > block.begin + 1 or below(random, 4) == 0:
            other = block_at(slots, random, sequence, place, setups)
        place, back = other.begin, block.begin
    return swap(schedule, sequence, block, place, other, back)


@helper
def _other_quantity(arrays: PlantArrays, schedule: Schedule, slot: int, change: int) -> int:
    """The mode that starts `change` steps more, or -1 if there is none.

    While stock covers an order, it only moves towards its cheapest, to be ready for a run.
    """
    here = schedule.slots[slot]
    order, mode = arrays.orders[here.order], as_int(here.mode + change)
    if not order.first_mode <= mode < order.end_mode:
        return -1
    return mode if here.units > 0 or arrays.modes[mode].cost < arrays.modes[here.mode].cost else -1


@helper
def change_quantity(arrays: PlantArrays, schedule: Schedule, slot: int) -> int:
    """Start more or fewer units, and perhaps the opposite for a later order."""
    random, sequence = schedule.random, schedule.sequences[schedule.slots[slot].machine]
    change = direction(random) * (1 + below(random, 1 << below(random, 4)))
    later = slot + distance(random, sequence) if below(random, 2) else sequence.end
    count, done = 0, as_int(sequence.head)
    for number, index in enumerate((slot, later)):
        mode = _other_quantity(arrays, schedule, index, change) if index < sequence.end else -1
        if mode >= 0:
            loose = loose_slot(arrays, schedule, number, mode)
            count = add_stretch(schedule, count, done, index)
            count, done = add_stretch(schedule, count, loose.begin, loose.end), index + 1
        change = -change
    return add_stretch(schedule, count, done, sequence.end) if count else 0
