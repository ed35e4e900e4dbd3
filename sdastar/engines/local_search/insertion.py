"""Puts orders into a schedule one by one, each at its cheapest place."""

import math

from sdastar.arrays import Ints
from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.edits import loose_slot, replace
from sdastar.engines.local_search.places import NOTHING, Block, place_at_time
from sdastar.engines.local_search.pricing import price
from sdastar.engines.local_search.reassign import rejected_machine, tool_machine
from sdastar.engines.local_search.schedule import Schedule, add_stretch, make_move
from sdastar.kernels.jit import as_int, helper, kernel

_WORK_OF_PLACE = 60


@helper
def _insertion(schedule: Schedule, block: Block, machine: int, place: int) -> int:
    count = replace(schedule, 0, schedule.sequences[machine], NOTHING, block, place)
    if machine == rejected_machine(schedule):
        return count
    # A move of one sequence alone would be priced as if it held the same orders as before.
    return add_stretch(schedule, count, schedule.sequences[-1].head, schedule.sequences[-1].end)


@kernel
def insert(
    arrays: PlantArrays,
    schedule: Schedule,
    modes: Ints,
    depth: int,
    load_price: float,
    may_reject: bool,
) -> None:
    """Tries the end of each machine and `depth` places near the deadline. Late places win ties.

    A machine is charged `load_price` for each unit of time by which it is already booked.
    """
    for mode in modes:
        block, number = loose_slot(arrays, schedule, 0, mode), arrays.modes[mode].order
        order, held = arrays.orders[number], tool_machine(arrays, schedule, as_int(number))
        least, own, best = math.inf, math.inf, (0, 0)
        for index in range(order.first_machine, order.end_machine):
            machine = as_int(arrays.machines_of[index])
            if held >= 0 and held != machine:
                continue
            sequence = schedule.sequences[machine]
            load = load_price * schedule.slots[sequence.end - 1].time
            due = arrays.deadlines[arrays.machines[machine].deadlines + number].deadline
            in_time = place_at_time(schedule.slots, sequence, due) + depth // 4
            last = min(max(in_time, sequence.free + depth), sequence.end - 1)
            for turn in range(last + 1, max(last - depth, sequence.free) - 1, -1):
                place = as_int(sequence.end if turn > last else turn)
                count = _insertion(schedule, block, machine, place)
                cost = load + price(arrays, schedule, count, least - load)
                schedule.status[0].work += _WORK_OF_PLACE
                if cost + 1e-12 * abs(cost) < least:
                    least, best, own = cost, (machine, place), cost - load
        if may_reject and arrays.modes[mode].rejected_cost <= own:
            best = rejected_machine(schedule), as_int(schedule.sequences[-1].end)
        make_move(arrays, schedule, _insertion(schedule, block, best[0], best[1]))
