"""Where moves take orders from, and where they put them. Place i is just before slot i.

Near places are likelier than far ones, and places that need no new setup likelier still.
A campaign is a row of orders of one product.
"""

import math
from typing import NamedTuple

from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.costs import setup_between
from sdastar.engines.local_search.schedule import Schedule
from sdastar.engines.shared.randomness import Generator, below, direction
from sdastar.kernels.jit import Record, Records, as_int, helper

# How far a move looks for an order of the same product.
_SCAN = 24

# What setups make of a good sequence: nothing, campaigns, or a path along quick changeovers.
NO_SETUPS, CAMPAIGNS, CHANGEOVERS = 0, 1, 2


class Block(NamedTuple):
    """The slots from `begin` up to `end`."""

    begin: int
    end: int


NOTHING = Block(0, 0)


@helper
def distance(random: Generator, sequence: Record) -> int:
    """From 1 up to the sequence's length, with each order of magnitude about as likely."""
    length = sequence.end - sequence.free
    reach = 4 << below(random, 5 if length < 128 else 8)
    return 1 + below(random, min(reach, length))


@helper
def within(sequence: Record, place: int) -> int:
    return as_int(min(max(place, sequence.free), sequence.end))


@helper
def campaign_edge(slots: Records, sequence: Record, place: int, way: int) -> int:
    """The nearest place in this direction that splits no campaign."""
    while sequence.free < place < sequence.end and slots[place - 1].set_up == slots[place].set_up:
        place += way
    return place


@helper
def block_at(slots: Records, random: Generator, sequence: Record, slot: int, setups: int) -> Block:
    """One order, all or one end of its campaign, or a few orders in a row."""
    kind, begin, end = below(random, 10), slot, slot + 1
    if kind < 4 or (kind < 7 and setups == NO_SETUPS):
        return Block(begin, end)
    if kind == 9 or setups != CAMPAIGNS:
        end = within(sequence, end + 1 + below(random, 2 << below(random, 4)))
    if setups == CAMPAIGNS:
        if kind != 4:
            begin = campaign_edge(slots, sequence, begin, -1)
        if kind != 5:
            end = campaign_edge(slots, sequence, end, 1)
    return Block(begin, end)


@helper
def block_near(schedule: Schedule, machine: int, place: int, setups: int) -> Block:
    """A block at or near this place, to make room."""
    random, sequence = schedule.random, schedule.sequences[machine]
    if below(random, 2):
        place += direction(random) * distance(random, sequence)
    if not sequence.free <= place < sequence.end:
        return NOTHING
    return block_at(schedule.slots, random, sequence, place, setups)


@helper
def place_at_time(slots: Records, sequence: Record, time: float) -> int:
    """The place before the first order that ends after this mean time."""
    low, high = as_int(sequence.free), as_int(sequence.end)
    while low < high:
        middle = (low + high) >> 1
        if slots[middle].time <= time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def time_on(arrays: PlantArrays, slot: Record, time: float, machine: int) -> float:
    """The time on another machine's calendar that leaves this slot's order the same slack."""
    here = arrays.deadlines[arrays.machines[slot.machine].deadlines + slot.order]
    there = arrays.deadlines[arrays.machines[machine].deadlines + slot.order]
    return float(time + there.deadline - here.deadline)


@helper
def campaign_place(
    slots: Records, random: Generator, sequence: Record, place: int, way: int, product: int
) -> int:
    """From this place on in one direction: beside the same product, or between two campaigns."""
    kind = below(random, 10)
    if kind == 0:
        return place
    slot = min(place, sequence.end - 1)
    for _ in range(_SCAN if kind < 7 else 0):
        if not sequence.free - 1 <= slot < sequence.end:
            break
        if slots[slot].set_up == product:
            return within(sequence, slot + below(random, 2))
        slot += way
    return campaign_edge(slots, sequence, place, way)


@helper
def changeover_place(
    arrays: PlantArrays, schedule: Schedule, number: int, place: int, way: int, block: Block
) -> int:
    """Of a few places on a machine from this one on, that where a block adds least setup time."""
    slots, machine, sequence = schedule.slots, arrays.machines[number], schedule.sequences[number]
    first = as_int(arrays.modes[slots[block.begin].mode].product)
    last = as_int(arrays.modes[slots[block.end - 1].mode].product)
    best, least = place, math.inf
    for _ in range(2 << below(schedule.random, 4)):
        if not sequence.free <= place <= sequence.end:
            break
        before = as_int(slots[place - 1].set_up)
        added = setup_between(arrays, machine, before, first).time * (before != first)
        if place < sequence.end and slots[place].units > 0:
            after = as_int(slots[place].set_up)
            added += setup_between(arrays, machine, last, after).time * (last != after)
            added -= setup_between(arrays, machine, before, after).time * (before != after)
        if added < least and not block.begin <= place <= block.end:
            best, least = place, added
        place += way
    return best


@helper
def good_place(
    arrays: PlantArrays,
    schedule: Schedule,
    machine: int,
    place: int,
    way: int,
    block: Block,
    setups: int,
) -> int:
    """A place for the block on this machine, from `place` on in one direction."""
    sequence = schedule.sequences[machine]
    place = within(sequence, place)
    if setups == CHANGEOVERS:
        return changeover_place(arrays, schedule, machine, place, way, block)
    if setups == CAMPAIGNS:
        product = as_int(arrays.modes[schedule.slots[block.begin].mode].product)
        return campaign_place(schedule.slots, schedule.random, sequence, place, way, product)
    return place
