"""Among plans of equal cost, the one that a planner would choose.

Orders that stock covers ship first, and orders that pay in full come last. Then, where it costs
nothing, campaigns of one product are joined and earlier deadlines go first. No machine waits or
stands idle while it could do ready work, and free units make an order unlikely to be short.
"""

import math

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.starts import UNLIKELY, scrap_runs
from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.costs import AT_ONCE, setup_between
from sdastar.engines.local_search.edits import swap
from sdastar.engines.local_search.gaps import fill_gaps
from sdastar.engines.local_search.places import Block, campaign_edge
from sdastar.engines.local_search.pricing import price
from sdastar.engines.local_search.schedule import Schedule, make_move
from sdastar.engines.local_search.workspace import Workspace
from sdastar.kernels.jit import as_int, helper, kernel

# How many campaigns away a campaign looks for another of its product.
_FARTHEST = 30
# Tidying ends after about so many nanoseconds of work, shared out by the number of orders.
_MOST_WORK = 150_000_000
_WORK_OF_TRIAL = 50
# A trial that loads a whole plan takes so much for each order and for each machine.
_WORK_OF_ORDER, _WORK_OF_MACHINE = 400, 80_000


def tidied_plan(instance: Instance, plan: Plan) -> Plan:
    if not instance.orders:
        return plan
    workspace = Workspace(instance, stay=bool(instance.previous) and instance.margin is None)
    tie = 1e-12 * max(workspace.load(workspace.modes_in(plan)), 1)
    keys = [
        (o.penalty.deadline, given.id)
        for o, given in zip(instance.orders, instance.problem.orders, strict=True)
    ]
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    work = _WORK_OF_ORDER * len(keys) + _WORK_OF_MACHINE * (len(instance.machines) + 1)
    # A planner on averages, whose plans have a margin, sees no reason to prefer one gap to another.
    trials = _MOST_WORK // work if instance.margin is None else 0
    fill_gaps(workspace, tie, trials, waits=False)
    for machine in range(len(instance.machines)):
        begin = _ship_stock_first(workspace, machine, ranks, tie)
        tail = _make_lost_last(workspace, machine, ranks, tie)
        end = int(workspace.schedule.sequences["end"][machine])
        for zone in (Block(max(tail, begin), end), Block(begin, tail)):
            work = _MOST_WORK * (zone.end - zone.begin) // len(keys)
            _tidy(workspace.arrays, workspace.schedule, ranks, zone, tie, work)
    starts = _start_enough(workspace, tie, trials)
    fill_gaps(workspace, tie, trials, waits=True)
    found = workspace.plan_of(workspace.current())
    # Where stock now leaves an order another amount to make, its old quantity means nothing.
    needs = {number: need for number, _, need in scrap_runs(instance, plan.sequences)}
    return Plan(
        found.sequences,
        {
            number: plan.start_quantities.get(number, scrap.default(need))
            if need == needs.get(number) and number not in starts
            else found.start_quantities[number]
            for number, scrap, need in scrap_runs(instance, found.sequences)
        },
    )


def _start_enough(workspace: Workspace, tie: float, trials: int) -> set[int]:
    """Gives orders just the free units that make them unlikely to be short. Returns those orders.

    It tries the ones that are likely to be short, and those that pay as much for being late.
    """
    kept, slots, wanted = workspace.current(), workspace.schedule.slots, {}
    for number, scrap, need in scrap_runs(workspace.instance, workspace.plan_of(kept).sequences):
        (modes, sized), slot = workspace.modes_for(number, need), workspace.schedule.slot_of[number]
        now, enough = modes.index(slots["mode"][slot]), int((sized["short"] > UNLIKELY).sum())
        late = workspace.instance.orders[number].penalty.at(slots["time"][slot])
        if (
            not scrap.extra_unit_cost
            and now != enough < len(modes)
            and (now < enough or late >= scrap.short_penalty)
        ):
            wanted[number] = modes[now], modes[enough]
    changed, groups = set[int](), [list(wanted)]
    while wanted and groups and trials:
        group, trials, new = groups.pop(), trials - 1, np.arange(len(workspace.arrays.modes))
        old_modes, new_modes = np.array([wanted[number] for number in group]).T
        new[old_modes] = new_modes
        if workspace.load([new[each] for each in kept.sequences]) <= kept.objective + tie:
            kept, changed = workspace.current(), changed.union(group)
        elif len(group) > 1:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]
    workspace.load(kept.sequences)
    return changed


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
    numbers, modes = slots["order"][1:].tolist(), workspace.arrays.modes[slots["mode"][1:]]
    most = np.array([orders[number].penalty.most for number in numbers], float)
    most *= np.where(np.isfinite(most), 1 - modes["short"], 1.0)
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
    old, new = as_int(slots[before].set_up), as_int(arrays.modes[slots[after].mode].product)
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
        for turn in range(1 + 2 * _FARTHEST * begins_campaign):
            if turn % 2:
                if edge == zone.end:
                    break
                last, edge = edge, min(campaign_edge(slots, sequence, edge + 1, 1), zone.end)
            middle, end = (first if turn % 2 else last, edge) if turn else (slot + 1, slot + 2)
            if _exchange(arrays, schedule, ranks, Block(slot, end), middle, tie):
                quiet = 0
                break
        slot = slot + 1 if slot + 2 < zone.end else zone.begin
