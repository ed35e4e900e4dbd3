"""Among plans of equal cost, the one that a planner would choose.

Orders that stock covers ship first, and orders that pay in full come last. Then, where it costs
nothing, campaigns of one product are joined and earlier deadlines go first. No machine waits or
stands idle while it could do ready work, and free units make an order unlikely to be short.
"""

import math
from collections.abc import Iterator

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
    # The comparisons, which plan with a margin, keep their gaps and their start quantities.
    trials = _MOST_WORK // work if instance.margin is None else 0
    fill_gaps(workspace, tie, trials, waits=False)
    for machine in range(len(instance.machines)):
        begin = _ship_stock_first(workspace, machine, ranks, tie)
        tail = _make_lost_last(workspace, machine, ranks, tie)
        end = int(workspace.schedule.sequences["end"][machine])
        for zone in (Block(max(tail, begin), end), Block(begin, tail)):
            share = _MOST_WORK * (zone.end - zone.begin) // len(keys)
            _tidy(workspace.arrays, workspace.schedule, ranks, zone, tie, share)
    resized = _start_enough(workspace, tie, trials)
    fill_gaps(workspace, tie, trials, waits=True)
    found = workspace.plan_of(workspace.current())
    # The search knows only some quantities, so the plan's own hold where the need is the same.
    old, starts = set(_needs(instance, plan)), dict(found.start_quantities)
    for number, _ in old.intersection(_needs(instance, found)):
        if number not in resized:
            starts[number] = plan.start_quantities.get(number, 0)
    return Plan(found.sequences, {number: units for number, units in starts.items() if units})


def _needs(instance: Instance, plan: Plan) -> list[tuple[int, float]]:
    return [(number, need) for number, _, need in scrap_runs(instance, plan.sequences)]


def _enough(workspace: Workspace) -> Iterator[tuple[int, int]]:
    """Each mode with too few or too many free units, and one that is just unlikely to be short.

    They are too many only if the order pays as much for being late.
    """
    sequences = workspace.plan_of(workspace.current()).sequences
    for number, scrap, need in scrap_runs(workspace.instance, sequences):
        slot = workspace.schedule.slots[workspace.schedule.slot_of[number]]
        modes, sized = workspace.modes_for(number, need)
        now, enough = int(slot["mode"]), modes.start + int((sized["short"] > UNLIKELY).sum())
        lost = workspace.instance.orders[number].penalty.at(slot["time"]) >= scrap.short_penalty
        if not scrap.extra_unit_cost and (now < enough < modes.stop or (enough < now and lost)):
            yield now, enough


def _start_enough(workspace: Workspace, tie: float, trials: int) -> set[int]:
    """Tries all those changes at once, and halves a set that costs more. Returns their orders."""
    kept, order_of = workspace.current(), workspace.arrays.modes["order"]
    resized, sets = set[int](), [changes] if (changes := list(_enough(workspace))) else []
    while sets and trials:
        changes, trials, replaced = sets.pop(), trials - 1, np.arange(len(order_of))
        old, new = np.array(changes).T
        replaced[old] = new
        if workspace.load([replaced[each] for each in kept.sequences]) <= kept.objective + tie:
            kept, resized = workspace.current(), resized.union(order_of[old].tolist())
        elif len(changes) > 1:
            sets += [changes[: len(changes) // 2], changes[len(changes) // 2 :]]
    workspace.load(kept.sequences)
    return resized


def _rearranged(workspace: Workspace, machine: int, places: list[int], tie: float) -> bool:
    """Put a machine's free slots in this order, if that costs no more."""
    schedule, sequence = workspace.schedule, workspace.schedule.sequences[machine]
    if places == list(range(len(places))):
        return True
    begins = sequence["free"] + np.array(places)
    count = len(places) + 1
    schedule.stretches["begin"][:count] = np.append(sequence["head"], begins)
    schedule.stretches["end"][:count] = np.append(sequence["free"], begins + 1)
    if price(workspace.arrays, schedule, count, tie) == math.inf:
        return False
    make_move(workspace.arrays, schedule, count)
    return True


def _ship_stock_first(workspace: Workspace, machine: int, ranks: Ints, tie: float) -> int:
    """Returns the first slot after those that it has put first."""
    sequence = workspace.schedule.sequences[machine]
    slots = workspace.schedule.slots[sequence["free"] : sequence["end"]]
    at_once = slots["units"] == AT_ONCE
    places = np.argsort(np.where(at_once, ranks[slots["order"]], len(ranks)), kind="stable")
    moved = _rearranged(workspace, machine, places.tolist(), tie)
    return int(sequence["free"] + moved * at_once.sum())


def _make_lost_last(workspace: Workspace, machine: int, ranks: Ints, tie: float) -> int:
    """In one campaign for each product. Returns the first slot of those that pay in full."""
    sequence, orders = workspace.schedule.sequences[machine], workspace.instance.orders
    slots = workspace.schedule.slots[sequence["free"] - 1 : sequence["end"]]
    numbers, modes = slots["order"][1:].tolist(), workspace.arrays.modes[slots["mode"][1:]]
    most = np.array([orders[number].penalty.most for number in numbers], float)
    most *= np.where(np.isfinite(most), 1 - modes["short"], 1.0)
    lost = (most > 0) & (np.diff(slots["penalty"]) >= most * (1 - 1e-7)) & (slots["units"][1:] >= 0)
    kept = np.flatnonzero(~lost).tolist()
    # The product that the machine is set up for goes on; the others follow by earliest deadline.
    turns = {int(slots[kept[-1] + 1 if kept else 0]["set_up"]): -1}
    by_deadline = sorted(np.flatnonzero(lost).tolist(), key=lambda place: ranks[numbers[place]])
    for place in by_deadline:
        turns.setdefault(orders[numbers[place]].product, len(turns))
    last = sorted(by_deadline, key=lambda place: turns[orders[numbers[place]].product])
    if _rearranged(workspace, machine, kept + last, tie + 1e-7 * most[lost].sum()):
        return int(sequence["free"] + len(kept))
    return int(sequence["free"] + (kept[-1] + 1 if kept else 0))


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
    count = swap(schedule, sequence, Block(begin, middle), end, Block(middle, end), begin)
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
