"""What a move would cost.

A first pass prices each stretch hopefully, in constant time, from the sums kept along the
sequences. Most moves fail on that. A second pass replaces each stretch's hopeful price by its
true one, order by order, and stops as soon as the move is too dear.
"""

import math

from sdastar.engines.local_search.arrays import REJECTED, PlantArrays
from sdastar.engines.local_search.costs import (
    Point,
    flow_time,
    may_be_late,
    mode_for,
    penalty,
    step,
)
from sdastar.engines.local_search.schedule import (
    Schedule,
    begins_sequence,
    count_taken,
    forget_taken,
    gain_in_stays,
    point_at,
    take,
)
from sdastar.kernels.jit import Record, as_int, helper, kernel

_WORK_OF_PLAIN_STEP, _WORK_OF_STEP, _WORK_OF_PENALTY = 4, 25, 45


@helper
def _fixed_cost(schedule: Schedule, before: Record, last: Record) -> float:
    """What the slots after `before`, up to and with `last`, cost at any time."""
    waste = schedule.status[0].waste_price * (last.waste - before.waste)
    return float(last.cost - before.cost + waste)


@helper
def _shifted(schedule: Schedule, point: Point, before: Record, last: Record) -> tuple[Point, float]:
    """A hopeful end and cost of the slots after `before`, if they began at this point instead."""
    shift, paid = point.mean - before.time, last.penalty - before.penalty
    if shift > 0:
        shift = max(shift - (last.wait - before.wait), 0.0)
        paid += shift * (last.rise - before.rise)
    else:
        paid = max(paid + shift * (last.fall - before.fall), 0.0)
    variance = max(last.variance + point.variance - before.variance, 0.0)
    third = last.third + point.third - before.third
    end = Point(as_int(last.set_up), last.time + shift, variance, third, last.exposure)
    return end, paid + _fixed_cost(schedule, before, last)


@helper
def _same_time(point: Point, slot: Record, drift: float) -> bool:
    apart = abs(point.mean - slot.time) + abs(point.variance - slot.variance)
    apart += drift * abs(point.exposure - slot.exposure)
    return bool(apart <= 1e-14 * (slot.time + slot.variance))


@helper
def _hopeful_units(slot: Record, mode: Record, alike: bool) -> float:
    if not mode.stocked:
        return float(mode.units)
    if (alike and not mode.left) or slot.units < 0:
        return float(slot.units)
    return float(max(mode.need - mode.stock - mode.batch, 0.0))


@helper
def _follow(
    arrays: PlantArrays,
    schedule: Schedule,
    machine: Record,
    point: Point,
    stretch: Record,
    room: float,
    exact: bool,
    same_stock: bool,
) -> tuple[Point, float]:
    """The end and cost of a stretch that begins at this point. It stops once over `room`."""
    slots, status, begin, end = schedule.slots, schedule.status[0], stretch.begin, stretch.end
    alike = arrays.machines[slots[begin].machine].kind == machine.kind
    cost, work = 0.0, 0
    for index in range(begin, end):
        before, slot = slots[index - 1], slots[index]
        in_step = alike and index > begin and point.set_up == before.set_up
        if in_step and (not exact or (index - begin) & 3 == 1):
            hoped, hope = _shifted(schedule, point, before, slots[end - 1])
            settled = same_stock and _same_time(point, before, machine.drift)
            if not exact or cost + hope > room or settled:
                point, cost = hoped, cost + hope
                break
        mode, units, due = arrays.modes[slot.mode], slot.units, slot.due
        if machine.kind == REJECTED:
            cost += mode.rejected_cost
            continue
        if in_step and slot.plain:
            point = Point(
                as_int(slot.set_up),
                point.mean + (slot.time - before.time),
                point.variance + (slot.variance - before.variance),
                point.third + (slot.third - before.third),
                slot.exposure,
            )
            cost += _fixed_cost(schedule, before, slot)
            work += _WORK_OF_PLAIN_STEP
        else:
            units = take(schedule, mode) if exact else _hopeful_units(slot, mode, alike)
            if mode.left and units > 0:
                mode = arrays.modes[mode_for(arrays.modes, as_int(slot.mode), units)]
                units = mode.units
            due = arrays.deadlines[machine.deadlines + mode.order].due
            point, fixed, waste, _ = step(arrays, machine, point, mode, units)
            cost += fixed + status.waste_price * waste
            work += _WORK_OF_STEP
        if arrays.flow_price > 0:
            cost += arrays.flow_price * flow_time(arrays, machine, point, units)
            work += _WORK_OF_PENALTY * (machine.first_closure < machine.last_closure)
        if may_be_late(arrays, point, due):
            cost += penalty(arrays, machine, point, mode, units)
            work += _WORK_OF_PENALTY
            if cost > room:
                break
    status.work += work
    return point, cost


@helper
def _replaced_cost(schedule: Schedule, count: int) -> float:
    """The present cost of the slots that the move replaces."""
    total = 0.0
    for number in range(count):
        stretch = schedule.stretches[number]
        stretch.cost = 0.0
        if begins_sequence(schedule, number):
            kept = schedule.slots[stretch.end - 1]
            last = schedule.slots[schedule.sequences[kept.machine].end - 1]
            total += last.penalty - kept.penalty + _fixed_cost(schedule, kept, last)
    return total


@helper
def _prepare_stock(arrays: PlantArrays, schedule: Schedule, first: int, count: int) -> None:
    """Count what the kept slots of the sequence that begins with stretch `first` have taken."""
    stretches = schedule.stretches
    for number in range(first + 1, count):
        if begins_sequence(schedule, number):
            break
        forget_taken(arrays, schedule, stretches[number].begin, stretches[number].end)
        schedule.status[0].work += stretches[number].end - stretches[number].begin
    count_taken(arrays, schedule, stretches[first].begin + 1, stretches[first].end)
    schedule.status[0].work += stretches[first].end - stretches[first].begin


@helper
def price_inline(arrays: PlantArrays, schedule: Schedule, count: int, limit: float) -> float:
    """What the move adds to the objective and the price of waste, or infinity if over `limit`."""
    status, slots = schedule.status[0], schedule.slots
    total = -_replaced_cost(schedule, count)
    if status.change_cost > 0:
        total -= status.change_cost * gain_in_stays(arrays, schedule, count)
    machine, point, sequences = arrays.machines[0], point_at(slots[0]), 0
    for turn in range(2 * count):
        exact = turn >= count
        number = turn - count if exact else turn
        stretch = schedule.stretches[number]
        if begins_sequence(schedule, number):
            kept = slots[stretch.end - 1]
            machine, point = arrays.machines[kept.machine], point_at(kept)
            sequences += not exact
            if exact and status.stocked and machine.kind != REJECTED:
                _prepare_stock(arrays, schedule, number, count)
            continue
        # After a move within one machine, its last stretch finds the stock as it was.
        within = (
            sequences == 1 and stretch.end == schedule.sequences[slots[stretch.begin].machine].end
        )
        same_stock = (
            not status.stocked or machine.kind == REJECTED or (within and number == count - 1)
        )
        total -= stretch.cost
        point, stretch.cost = _follow(
            arrays, schedule, machine, point, stretch, limit - total, exact, same_stock
        )
        if not stretch.cost <= limit - total:
            return math.inf
        total += stretch.cost
    return total if total <= limit else math.inf


@kernel
def price(arrays: PlantArrays, schedule: Schedule, count: int, limit: float) -> float:
    """The same out of line, for callers that matter less than the time to compile them."""
    return price_inline(arrays, schedule, count, limit)
