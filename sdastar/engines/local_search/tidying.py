"""Among plans of equal cost, the one that a planner would choose.

Orders that stock covers ship first, and orders that pay in full come last. Then, where it costs
nothing, campaigns of one product are joined and earlier deadlines go first.
"""

import math

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.costs import AT_ONCE, setup_between
from sdastar.engines.local_search.edits import swap
from sdastar.engines.local_search.places import Block, campaign_edge
from sdastar.engines.local_search.pricing import price
from sdastar.engines.local_search.schedule import Schedule, make_move
from sdastar.engines.local_search.workspace import Workspace
from sdastar.kernels.jit import helper, kernel, whole

# How many campaigns away a campaign looks for another of its product.
_REACH = 30
# Tidying ends after about so many nanoseconds of work, shared out by the number of orders.
_MOST_WORK = 150_000_000
_WORK_OF_TRIAL = 50


def tidied_plan(instance: Instance, plan: Plan) -> Plan:
    if not instance.orders:
        return plan
    workspace = Workspace(instance, stay=bool(instance.previous) and instance.margin is None)
    tie = 1e-12 * max(workspace.load(workspace.choices_in(plan)), 1)
    keys = [
        (o.penalty.deadline, given.id)
        for o, given in zip(instance.orders, instance.problem.orders, strict=True)
    ]
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    for machine in range(len(instance.machines)):
        begin = _ship_stock_first(workspace, machine, ranks, tie)
        tail = _make_lost_last(workspace, machine, ranks, tie)
        sequence = workspace.schedule.sequences[machine]
        for zone in (Block(max(tail, begin), int(sequence.end)), Block(begin, tail)):
            work = _MOST_WORK * (zone.end - zone.begin) // len(keys)
            _tidy(workspace.arrays, workspace.schedule, ranks, zone, tie, work)
    order_of = workspace.arrays.choices["order"]
    sequences = [order_of[choices] for choices in workspace.current().sequences[:-1]]
    return Plan.of(sequences, plan.start_quantities)


def _rearranged(workspace: Workspace, machine: int, places: list[int], tie: float) -> bool:
    """Put a machine's free slots in this order, if that costs no more."""
    schedule, sequence = workspace.schedule, workspace.schedule.sequences[machine]
    if places == list(range(len(places))):
        return True
    begins = sequence.free + np.array(places)
    count = len(places) + 1
    schedule.stretches["begin"][:count] = np.append(sequence.head, begins)
    schedule.stretches["end"][:count] = np.append(sequence.free, begins + 1)
    if price(workspace.arrays, schedule, count, tie) == math.inf:
        return False
    make_move(workspace.arrays, schedule, count)
    return True


def _ship_stock_first(workspace: Workspace, machine: int, ranks: Ints, tie: float) -> int:
    """Returns the first slot after those that it has put first."""
    sequence = workspace.schedule.sequences[machine]
    slots = workspace.schedule.slots[sequence.free : sequence.end]
    at_once = slots["units"] == AT_ONCE
    places = np.argsort(np.where(at_once, ranks[slots["order"]], len(ranks)), kind="stable")
    moved = _rearranged(workspace, machine, places.tolist(), tie)
    return int(sequence.free + moved * at_once.sum())


def _make_lost_last(workspace: Workspace, machine: int, ranks: Ints, tie: float) -> int:
    """In one campaign for each product. Returns the first slot of those that pay in full."""
    sequence, orders = workspace.schedule.sequences[machine], workspace.instance.orders
    slots = workspace.schedule.slots[sequence.free - 1 : sequence.end]
    numbers, choices = slots["order"][1:].tolist(), workspace.arrays.choices[slots["choice"][1:]]
    most = np.array([orders[number].penalty.most for number in numbers], float)
    most *= np.where(np.isfinite(most), 1 - choices["short"], 1.0)
    lost = (most > 0) & (np.diff(slots["penalty"]) >= most * (1 - 1e-7)) & (slots["units"][1:] >= 0)
    kept = np.flatnonzero(~lost).tolist()
    # The product that the machine is set up for goes on; the others follow by earliest deadline.
    turns = {int(slots[kept[-1] + 1 if kept else 0].set_up): -1}
    by_deadline = sorted(np.flatnonzero(lost).tolist(), key=lambda place: ranks[numbers[place]])
    for place in by_deadline:
        turns.setdefault(orders[numbers[place]].product, len(turns))
    last = sorted(by_deadline, key=lambda place: turns[orders[numbers[place]].product])
    if _rearranged(workspace, machine, kept + last, tie + 1e-7 * most[lost].sum()):
        return int(sequence.free + len(kept))
    return int(sequence.free + (kept[-1] + 1 if kept else 0))


@helper
def _effort(arrays: PlantArrays, schedule: Schedule, before: int, after: int) -> float:
    """That of a change between two slots. Even one that takes no time counts a little."""
    slots = schedule.slots
    machine = slots[before].machine
    if after == schedule.sequences[machine].end or slots[before].set_up == slots[after].set_up:
        return 0.0
    old, new = whole(slots[before].set_up), whole(arrays.choices[slots[after].choice].product)
    return float(setup_between(arrays, arrays.machines[machine], old, new).time + 1e-6)


@helper
def _mean_rank(schedule: Schedule, ranks: Ints, begin: int, end: int) -> float:
    total = 0
    for index in range(begin, end):
        total += ranks[schedule.slots[index].order]
    return total / (end - begin)


@helper
def _exchange(
    arrays: PlantArrays, schedule: Schedule, ranks: Ints, blocks: Block, middle: int, tie: float
) -> bool:
    """Let the two blocks around `middle` change places, if that is tidier and costs no more."""
    (begin, end), saved = blocks, 0.0
    for old, new in ((begin, middle), (middle, end), (end, begin)):
        saved += _effort(arrays, schedule, old - 1, old) - _effort(arrays, schedule, old - 1, new)
    schedule.status[0].work += _WORK_OF_TRIAL + end - begin
    if saved < -1e-9 or (
        saved < 1e-9
        and _mean_rank(schedule, ranks, middle, end) >= _mean_rank(schedule, ranks, begin, middle)
    ):
        return False
    sequence = schedule.sequences[schedule.slots[begin].machine]
    count = swap(schedule, sequence, Block(begin, middle), Block(middle, end))
    if price(arrays, schedule, count, tie) == math.inf:
        return False
    make_move(arrays, schedule, count)
    return True


@kernel
def _tidy(
    arrays: PlantArrays, schedule: Schedule, ranks: Ints, zone: Block, tie: float, work: int
) -> None:
    """Pass over a zone of one machine until nothing changes, or the work is done."""
    slots, status = schedule.slots, schedule.status[0]
    until, slot, quiet = status.work + work, zone.begin, 0
    while quiet < zone.end - zone.begin - 1 and status.work < until:
        sequence = schedule.sequences[slots[slot].machine]
        begins_campaign = slot == zone.begin or slots[slot - 1].set_up != slots[slot].set_up
        first = last = edge = min(campaign_edge(slots, sequence, slot + 1, 1), zone.end)
        quiet += 1
        # First the order here trades with the next. Then its campaign goes behind some of the
        # next campaigns, or one of those comes before it, in turn.
        for turn in range(1 + 2 * _REACH * begins_campaign):
            if turn % 2:
                if edge == zone.end:
                    break
                last, edge = edge, min(campaign_edge(slots, sequence, edge + 1, 1), zone.end)
            middle, end = (first if turn % 2 else last, edge) if turn else (slot + 1, slot + 2)
            if _exchange(arrays, schedule, ranks, Block(slot, end), middle, tie):
                quiet = 0
                break
        slot = slot + 1 if slot + 2 < zone.end else zone.begin
