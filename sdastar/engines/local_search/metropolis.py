"""The inner loop of simulated annealing: draw a move, price it, and make it if it passes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Ints
from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.pricing import price_inline
from sdastar.engines.local_search.reassign import (
    cross,
    move_group,
    put_back,
    reject,
    rejected_machine,
    transfer,
)
from sdastar.engines.local_search.resequence import change_quantity, reorder
from sdastar.engines.local_search.schedule import Schedule, make_move
from sdastar.engines.shared.randomness import below, exponential, uniform
from sdastar.kernels.jit import as_int, helper, kernel

_WORK_OF_DRAW = 130
# The shares of a run after which its temperature, and its price of waste, are 0.
_FROZEN, _WASTE_FREE = 0.95, 0.87
_DRAWS_AT_ONE_TEMPERATURE = 64


class CoolingSchedule(NamedTuple):
    """Over `work`, the temperature falls from `hot` to `cold`, and the price of waste with it."""

    work: float
    hot: float
    cold: float
    waste_price: float


class Neighbourhood(NamedTuple):
    """The orders that moves begin from, as a list and as a mask, and how setups shape the moves.

    The rest are the chances of each kind of move, added up in this order. Reordering within a
    machine takes what is left.
    """

    orders: Ints
    includes: NDArray[np.bool_]
    setups: int
    reject: float
    rescue: float
    transfer: float
    cross: float
    move_group: float
    change_quantity: float
    put_back: float


@helper
def _rejected_slot(schedule: Schedule, moves: Neighbourhood) -> int:
    """That of a rejected order of the neighbourhood, or -1 if a few draws find none."""
    rejected = schedule.sequences[-1]
    for _ in range(min(rejected.end - rejected.free, 12)):
        slot = as_int(rejected.free + below(schedule.random, rejected.end - rejected.free))
        if moves.includes[schedule.slots[slot].order]:
            return slot
    return -1


@helper
def draw_move(arrays: PlantArrays, schedule: Schedule, moves: Neighbourhood) -> int:
    random = schedule.random
    slot = as_int(schedule.slot_of[moves.orders[below(random, len(moves.orders))]])
    kind = uniform(random)
    if moves.reject <= kind < moves.rescue:
        waiting = _rejected_slot(schedule, moves)
        if waiting >= 0:
            slot = waiting
        else:
            kind = moves.rescue + (1 - moves.rescue) * uniform(random)
    is_fixed = slot < schedule.sequences[schedule.slots[slot].machine].free
    is_rejected = schedule.slots[slot].machine == rejected_machine(schedule)
    is_quantity = (moves.move_group <= kind) & (kind < moves.change_quantity)
    if is_fixed or (is_quantity and not is_rejected):
        return change_quantity(arrays, schedule, slot)
    if is_rejected or moves.rescue <= kind < moves.transfer:
        return transfer(arrays, schedule, slot, moves.setups, moves.reject > 0)
    if kind >= moves.put_back:
        return reorder(arrays, schedule, slot, moves.setups)
    if kind < moves.reject:
        return reject(schedule, slot, moves.setups)
    if kind < moves.cross:
        return cross(arrays, schedule, slot)
    if kind < moves.move_group:
        return move_group(arrays, schedule, slot)
    return put_back(arrays, schedule, slot)


@kernel
def anneal(
    arrays: PlantArrays,
    schedule: Schedule,
    moves: Neighbourhood,
    run: CoolingSchedule,
    done: float,
    work: float,
) -> None:
    """Try moves for so much work, in a run that has got as far as `done`."""
    status, drawn, temperature = schedule.status[0], 0, 0.0
    began = status.work
    while status.work < began + 1e9 * work:
        if drawn % _DRAWS_AT_ONE_TEMPERATURE == 0:
            share = (done + 1e-9 * (status.work - began)) / run.work
            fall = (run.cold / run.hot) ** share
            temperature = run.hot * fall * (share < _FROZEN)
            status.waste_price = run.waste_price * fall * (share < _WASTE_FREE)
        status.work += _WORK_OF_DRAW
        drawn += 1
        count = draw_move(arrays, schedule, moves)
        if count:
            # The verdict is drawn first, so that pricing can stop as soon as a move is too dear.
            limit = temperature * exponential(schedule.random)
            if price_inline(arrays, schedule, count, limit) < math.inf:
                make_move(arrays, schedule, count)
