"""A plan under change: the sequences of all machines, with sums kept along each.

All sequences lie in one array of slots. Each begins with a head slot, which holds the machine's
state at time 0. A move spells out the new sequences of a few machines as stretches of the old
slots; the first stretch of each begins at its head.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats, Ints
from sdastar.engines.local_search.arrays import REJECTED, PlantArrays
from sdastar.engines.local_search.costs import (
    Point,
    flow_time,
    may_be_late,
    mode_for,
    penalty,
    step,
    units_after,
)
from sdastar.engines.shared.randomness import Generator
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel

# The `mode` of a head slot.
HEAD = -1

# A `plain` slot adds the same time wherever it stands, given the same setup before it.
# From `penalty` on, which includes the price of flow time, the fields are sums up to and with the
# slot. A delay costs about `rise` or more per unit of time, and a gain saves about `fall` at most.
SLOT = fields(
    mode="i4", order="i4", machine="i4", set_up="i4", plain="?", units="f8", due="f8",
    time="f8", variance="f8", third="f8", exposure="f8",
    penalty="f8", cost="f8", waste="f8", wait="f8", rise="f8", fall="f8",
)  # fmt: skip
# A machine's slots are `head` up to `end`. Those from `free` on may move. `stays` counts the orders
# that keep their place in the previous plan. `changed` is set while it differs from the best plan.
SEQUENCE = fields(head="i8", free="i8", end="i8", stays="i8", best_end="i8", changed="?")
STRETCH = fields(begin="i8", end="i8", stays="i8", cost="f8")
# The objective is the expected cost + `change_cost` × the orders of `old_orders` that are moved.
# A search adds `waste_price` × the waste, which rewards slack before any order gains from it.
# `work` counts effort, in about nanoseconds.
STATUS = fields(
    cost="f8", objective="f8", best_cost="f8", best_objective="f8",
    change_cost="f8", old_orders="i8", waste_price="f8", typical_run="f8", work="i8", stocked="?",
)  # fmt: skip

_WORK_OF_REFRESH = 45


class Schedule(NamedTuple):
    """`slot_of` goes by order, and `best` by slot. `spare` and `taken` are scratch space."""

    status: Records
    sequences: Records
    slots: Records
    slot_of: Ints
    stretches: Records
    best: Ints
    spare: Ints
    taken: Floats
    random: Generator


@helper
def point_at(slot: Record) -> Point:
    return Point(as_int(slot.set_up), slot.time, slot.variance, slot.third, slot.exposure)


@helper
def add_stretch(schedule: Schedule, count: int, begin: int, end: int) -> int:
    """Append a stretch to a move that has `count` of them, and return the new count."""
    stretch = schedule.stretches[count]
    stretch.begin, stretch.end = begin, end
    return count + (end > begin)


@helper
def begins_sequence(schedule: Schedule, stretch: int) -> bool:
    return bool(schedule.slots[schedule.stretches[stretch].begin].mode == HEAD)


@helper
def count_taken(arrays: PlantArrays, schedule: Schedule, begin: int, end: int) -> None:
    """Add the needs of these slots to what has been taken of each product."""
    for index in range(begin, end):
        mode = arrays.modes[schedule.slots[index].mode]
        schedule.taken[mode.product] += mode.need


@helper
def forget_taken(arrays: PlantArrays, schedule: Schedule, begin: int, end: int) -> None:
    for index in range(begin, end):
        schedule.taken[arrays.modes[schedule.slots[index].mode].product] = 0.0


@helper
def take(schedule: Schedule, mode: Record) -> float:
    """The units that this order makes if it is the next one; if stocked, without spare ones."""
    if not mode.stocked:
        return float(mode.units)
    taken = schedule.taken[mode.product]
    schedule.taken[mode.product] = taken + mode.need
    return units_after(mode, taken)


@kernel
def gain_in_stays(arrays: PlantArrays, schedule: Schedule, count: int) -> int:
    """How many more orders keep their place in the previous plan after the move.

    On each machine those are a longest increasing subsequence of the old places.
    """
    ends, gain, length, machine, first = schedule.spare, 0, 0, 0, schedule.stretches[0]
    for number in range(count):
        stretch = schedule.stretches[number]
        begin = stretch.begin
        if begins_sequence(schedule, number):
            machine, length, first = as_int(schedule.slots[begin].machine), 0, stretch
            gain -= schedule.sequences[machine].stays
            begin += 1
        for index in range(begin, stretch.end):
            order = arrays.orders[schedule.slots[index].order]
            if order.old_machine == machine:
                low = length
                while low > 0 and ends[low - 1] > order.old_place:
                    low -= 1
                ends[low] = order.old_place
                if low == length:
                    length, gain = length + 1, gain + 1
        first.stays = length
        schedule.status[0].work += 3 * (stretch.end - begin)
    return gain


@helper
def _slopes(
    arrays: PlantArrays, schedule: Schedule, slot: Record, paid: float, sd: float
) -> tuple[float, float]:
    """What a delay costs this order at least, and what a gain of time saves it at most."""
    mode, late = arrays.modes[slot.mode], slot.time - slot.due
    rate = arrays.terms[arrays.machines[slot.machine].terms + mode.first_term].rate
    rise = 0.0
    if late < -sd:
        # In the tail, the risk grows by more than its own size for each sd of delay.
        rise = 0.8 * paid / max(sd, schedule.status[0].typical_run)
    elif late > sd and mode.short_term == mode.first_term + 1:
        rise = rate * (1 - mode.short)
    return rise, max(rate if late > 0 else 0.0, paid / max(late, sd / 3, 1e-9))


@helper
def _refresh(arrays: PlantArrays, schedule: Schedule, number: int, first: int) -> None:
    """Work out a machine's slots from `first` on, given their modes."""
    machine, sequence, slots = arrays.machines[number], schedule.sequences[number], schedule.slots
    if schedule.status[0].stocked:
        forget_taken(arrays, schedule, first, sequence.end)
        count_taken(arrays, schedule, sequence.head + 1, first)
    for index in range(first, sequence.end):
        before, slot = slots[index - 1], slots[index]
        mode = arrays.modes[slot.mode]
        slot.order, slot.machine, schedule.slot_of[mode.order] = mode.order, number, index
        if machine.kind == REJECTED:
            slot.units, slot.cost = mode.units, before.cost + mode.rejected_cost
            continue
        deadline = arrays.deadlines[machine.deadlines + mode.order]
        slot.units, slot.due = take(schedule, mode), deadline.due
        if mode.left and slot.units > 0:
            mode = arrays.modes[mode_for(arrays.modes, as_int(slot.mode), slot.units)]
            slot.units = mode.units
        slot.plain = not mode.stocked and deadline.release == 0 and machine.drift == 0
        point, cost, waste, wait = step(arrays, machine, point_at(before), mode, slot.units)
        slot.set_up, slot.time, slot.variance, slot.third, slot.exposure = point
        paid, rise, fall = 0.0, 0.0, 0.0
        if may_be_late(arrays, point, slot.due):
            paid = penalty(arrays, machine, point, mode, slot.units)
            if slot.units >= 0:
                rise, fall = _slopes(arrays, schedule, slot, paid, math.sqrt(point.variance))
        if arrays.flow_price > 0 and slot.units >= 0:
            flow = flow_time(arrays, machine, point, slot.units)
            paid, rise = paid + arrays.flow_price * flow, rise + arrays.flow_price
            # A gain of time may also save closed hours: at most about twice their usual share.
            fall += arrays.flow_price * (1 + 2 * (flow - slot.time) / max(slot.time, 1e-9))
        slot.penalty, slot.cost = before.penalty + paid, before.cost + cost
        slot.waste, slot.wait = before.waste + waste, before.wait + wait
        slot.rise, slot.fall = before.rise + rise, before.fall + fall
    schedule.status[0].work += _WORK_OF_REFRESH * (sequence.end - first + 2)


@helper
def _keep_if_best(schedule: Schedule) -> None:
    status, cost, moved = schedule.status[0], 0.0, schedule.status[0].old_orders
    for sequence in schedule.sequences:
        last = schedule.slots[sequence.end - 1]
        cost, moved = cost + last.penalty + last.cost, moved - sequence.stays
    status.cost, status.objective = cost, cost + status.change_cost * moved
    if status.objective < status.best_objective:
        status.best_cost, status.best_objective = cost, status.objective
        for sequence in schedule.sequences:
            if sequence.changed:
                sequence.best_end, sequence.changed = sequence.end, False
                for index in range(sequence.head + 1, sequence.end):
                    schedule.best[index] = schedule.slots[index].mode


@kernel
def make_move(arrays: PlantArrays, schedule: Schedule, count: int) -> None:
    slots, stretches, spare = schedule.slots, schedule.stretches, schedule.spare
    if schedule.status[0].change_cost > 0:
        gain_in_stays(arrays, schedule, count)
    # The new sequences overwrite slots that later stretches read, so all are copied out first.
    size = 0
    for number in range(count):
        if not begins_sequence(schedule, number):
            for index in range(stretches[number].begin, stretches[number].end):
                spare[size] = slots[index].mode
                size += 1
    size, number = 0, 0
    while number < count:
        kept = stretches[number]
        machine, end = as_int(slots[kept.begin].machine), kept.end
        number += 1
        while number < count and not begins_sequence(schedule, number):
            for _ in range(stretches[number].end - stretches[number].begin):
                slots[end].mode = spare[size]
                end, size = end + 1, size + 1
            number += 1
        sequence = schedule.sequences[machine]
        sequence.end, sequence.stays, sequence.changed = end, kept.stays, True
        _refresh(arrays, schedule, machine, kept.end)
    _keep_if_best(schedule)
