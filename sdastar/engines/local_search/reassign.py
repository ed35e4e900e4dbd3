"""Random moves between machines, of which that of the rejected orders is one.

Each returns its count of stretches, or 0 if the draw gave no move.
"""

from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.edits import replace, swap
from sdastar.engines.local_search.places import (
    NOTHING,
    Block,
    block_at,
    block_near,
    campaign_edge,
    distance,
    good_place,
    place_at_time,
    time_on,
    within,
)
from sdastar.engines.local_search.schedule import Schedule, add_stretch
from sdastar.engines.shared.randomness import below, direction
from sdastar.kernels.jit import as_int, helper


@helper
def rejected_machine(schedule: Schedule) -> int:
    return len(schedule.sequences) - 1


@helper
def tool_machine(arrays: PlantArrays, schedule: Schedule, order: int) -> int:
    """The machine on which other orders hold this order's tool, or -1."""
    other = arrays.orders[order].next_with_tool
    while other != order:
        machine = schedule.slots[schedule.slot_of[other]].machine
        if machine != rejected_machine(schedule):
            return as_int(machine)
        other = arrays.orders[other].next_with_tool
    return -1


@helper
def _may_go(arrays: PlantArrays, schedule: Schedule, block: Block, machine: int) -> bool:
    if machine == rejected_machine(schedule):
        return True
    for index in range(block.begin, block.end):
        order = as_int(schedule.slots[index].order)
        held = tool_machine(arrays, schedule, order)
        if not arrays.eligible[order, machine] or (held >= 0 and held != machine):
            return False
    return True


@helper
def _share_tool(arrays: PlantArrays, schedule: Schedule, one: Block, other: Block) -> bool:
    order = schedule.slots[one.begin].order
    if arrays.orders[order].next_with_tool != order:
        for index in range(other.begin, other.end):
            if arrays.orders[schedule.slots[index].order].group == arrays.orders[order].group:
                return True
    return False


@helper
def _other_machine(arrays: PlantArrays, schedule: Schedule, slot: int) -> int:
    """Any other machine that can make this slot's order, or its own if there is no other."""
    here, order = schedule.slots[slot].machine, arrays.orders[schedule.slots[slot].order]
    count = order.end_machine - order.first_machine
    if here == rejected_machine(schedule):
        return as_int(arrays.machines_of[order.first_machine + below(schedule.random, count)])
    machine = arrays.machines_of[order.first_machine + below(schedule.random, count - 1)]
    return as_int(machine if machine != here else arrays.machines_of[order.end_machine - 1])


@helper
def _place_on(
    arrays: PlantArrays, schedule: Schedule, machine: int, block: Block, setups: int
) -> int:
    """A place on another machine: about as early as the block is now, or in time for it."""
    slots, random, sequence = schedule.slots, schedule.random, schedule.sequences[machine]
    first, way = slots[block.begin], -1
    if machine == rejected_machine(schedule):
        return as_int(sequence.end)
    if first.machine == rejected_machine(schedule) or below(random, 3) == 0:
        mode, there = arrays.modes[first.mode], arrays.machines[machine]
        time = arrays.deadlines[there.deadlines + first.order].deadline
        if mode.short_term > mode.first_term + 1:
            # With steps or a cap, it may be worth making after its deadline too.
            term = mode.first_term + below(random, mode.short_term - mode.first_term)
            time = arrays.terms[there.terms + term].time
        offset = 1 - distance(random, sequence)
    else:
        time = time_on(arrays, first, slots[block.begin - 1].time, machine)
        way = direction(random)
        offset = (way > 0) + way * below(random, 1 << below(random, 4))
    place = place_at_time(slots, sequence, time) + offset
    return good_place(arrays, schedule, machine, place, way, block, setups)


@helper
def reject(schedule: Schedule, slot: int, setups: int) -> int:
    sequence, rejected = schedule.sequences[schedule.slots[slot].machine], schedule.sequences[-1]
    block = block_at(schedule.slots, schedule.random, sequence, slot, setups)
    count = replace(schedule, 0, rejected, NOTHING, block, rejected.end)
    return replace(schedule, count, sequence, block, NOTHING, block.begin)


@helper
def transfer(
    arrays: PlantArrays, schedule: Schedule, slot: int, setups: int, may_reject: bool
) -> int:
    """A block goes to another machine, and may displace one that goes back, or on to a third."""
    slots, random, sequences = schedule.slots, schedule.random, schedule.sequences
    source, target = as_int(slots[slot].machine), _other_machine(arrays, schedule, slot)
    block = Block(slot, slot + 1)
    if source != rejected_machine(schedule):
        block = block_at(slots, random, sequences[source], slot, setups)
    if target == source or not _may_go(arrays, schedule, block, target):
        return 0
    place, kind = _place_on(arrays, schedule, target, block, setups), below(random, 8)
    displaced = block_near(schedule, target, place, setups) if kind > 1 else NOTHING
    third, third_place = source, block.begin
    if displaced.end:
        if kind == 2 and len(sequences) > 2:
            third = _other_machine(arrays, schedule, displaced.begin)
        elif kind == 3 and may_reject:
            third = rejected_machine(schedule)
        if third == target or not _may_go(arrays, schedule, displaced, third):
            return 0
        # The last order of a tool may leave a machine, but not as another order of it arrives.
        if third != source and _share_tool(arrays, schedule, block, displaced):
            return 0
        if third != source or kind > 5:
            third_place = _place_on(arrays, schedule, third, displaced, setups)
    count = replace(schedule, 0, sequences[target], displaced, block, place)
    if third == source:
        return replace(schedule, count, sequences[source], block, displaced, third_place)
    count = replace(schedule, count, sequences[third], NOTHING, displaced, third_place)
    return replace(schedule, count, sequences[source], block, NOTHING, block.begin)


@helper
def cross(arrays: PlantArrays, schedule: Schedule, slot: int) -> int:
    """Two machines trade all that they make between two times, or after one."""
    slots, random = schedule.slots, schedule.random
    source, target = slots[slot].machine, _other_machine(arrays, schedule, slot)
    if target == source:
        return 0
    here, there = schedule.sequences[source], schedule.sequences[target]
    lag = time_on(arrays, slots[slot], 0.0, target)
    begin = place_at_time(slots, there, slots[slot - 1].time + lag) + below(random, 2)
    mine, theirs = Block(slot, as_int(here.end)), Block(within(there, begin), as_int(there.end))
    if below(random, 3):
        mine = Block(slot, within(here, slot + distance(random, here)))
        end = place_at_time(slots, there, slots[mine.end - 1].time + lag) + below(random, 2)
        theirs = Block(theirs.begin, max(within(there, end), theirs.begin))
    if not (_may_go(arrays, schedule, mine, target) and _may_go(arrays, schedule, theirs, source)):
        return 0
    count = replace(schedule, 0, there, theirs, mine, theirs.begin)
    return replace(schedule, count, here, mine, theirs, mine.begin)


@helper
def _merge(
    arrays: PlantArrays,
    schedule: Schedule,
    count: int,
    machines: tuple[int, int],
    groups: tuple[int, int],
) -> int:
    """The first machine loses the first group and gains the second, each order at its old time.

    Returns 0 if an arriving order cannot be made there.
    """
    slots, (machine, other), (leaving, arriving) = schedule.slots, machines, groups
    here, there = schedule.sequences[machine], schedule.sequences[other]
    begin, done = as_int(here.head), as_int(here.free)
    for index in range(there.free, there.end + 1):
        place = as_int(here.end)
        if index < there.end:
            order = slots[index].order
            if arrays.orders[order].group != arriving:
                continue
            if not arrays.eligible[order, machine]:
                return 0
            place = done
            if index == there.free or arrays.orders[slots[index - 1].order].group != arriving:
                time = time_on(arrays, slots[index], slots[index - 1].time, machine)
                place = max(campaign_edge(slots, here, place_at_time(slots, here, time), -1), done)
        for own in range(done, place):
            if arrays.orders[slots[own].order].group == leaving:
                count, begin = add_stretch(schedule, count, begin, own), own + 1
        count = add_stretch(schedule, count, begin, place)
        count = add_stretch(schedule, count, index, min(index + 1, there.end))
        begin = done = place
    schedule.status[0].work += 2 * (here.end - here.free + there.end - there.free)
    return count


@helper
def move_group(arrays: PlantArrays, schedule: Schedule, slot: int) -> int:
    """A tool or a product takes all its orders to another machine, perhaps in trade for another."""
    slots, random = schedule.slots, schedule.random
    source, target = as_int(slots[slot].machine), _other_machine(arrays, schedule, slot)
    if target == source:
        return 0
    there, mine, theirs = schedule.sequences[target], arrays.orders[slots[slot].order].group, -1
    other = place_at_time(slots, there, time_on(arrays, slots[slot], slots[slot].time, target))
    other += below(random, 3) - 1
    if there.free <= other < there.end and below(random, 3):
        theirs = arrays.orders[slots[other].order].group
    machines, groups, count = (target, source), (as_int(theirs), as_int(mine)), 0
    for _ in range(2):
        count = _merge(arrays, schedule, count, machines, groups)
        if not count:
            break
        machines, groups = (machines[1], machines[0]), (groups[1], groups[0])
    return count


@helper
def put_back(arrays: PlantArrays, schedule: Schedule, slot: int) -> int:
    """An order returns to its place in the previous plan: behind the order that it followed."""
    slots, block = schedule.slots, Block(slot, slot + 1)
    order, source = arrays.orders[slots[slot].order], slots[slot].machine
    if order.old_machine < 0:
        return 0
    here, there = schedule.sequences[source], schedule.sequences[order.old_machine]
    place, before = as_int(there.free), order.old_before
    while before >= 0 and slots[schedule.slot_of[before]].machine != order.old_machine:
        before = arrays.orders[before].old_before
    if before >= 0:
        place = within(there, schedule.slot_of[before] + 1)
    if source != order.old_machine:
        if not _may_go(arrays, schedule, block, as_int(order.old_machine)):
            return 0
        count = replace(schedule, 0, there, NOTHING, block, place)
        return replace(schedule, count, here, block, NOTHING, slot)
    return swap(schedule, here, block, place, Block(place, place), place)
