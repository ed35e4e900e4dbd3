"""Plays a plan through blocks of draws: the compiled twin of the simulator's floor.

After a move, only the nodes that it touched are played, and those whose times these then change.
"""

import math

from sdastar.engines.shop.arrays import DONE, FIRST_PARTS, FREE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import to_clock, to_working
from sdastar.engines.shop.lanes import (
    Lanes,
    bits_above,
    differ,
    every,
    larger,
    load,
    smaller,
    store,
    total,
)
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import Record, as_int, helper, kernel

# Counted work, in nanoseconds: to play a node, and to pass one over.
_PLAY_WORK, _SKIP_WORK = 34, 4


@helper
def kept_row(schedule: Schedule, block: int, number: int) -> int:
    """Where a node's times and waits are, before any move that is being tried."""
    return 2 * block * len(schedule.links) + as_int(number)


@helper
def _latest(schedule: Schedule, block: int, number: int) -> int:
    """Where in `times` a node's are, in the pass that is under way."""
    is_new = schedule.stamps[number].played == schedule.status[0].stamp
    return TIMES * (kept_row(schedule, block, number) + as_int(is_new) * len(schedule.links))


@helper
def _drawn(shop: Shop, row: int, turn: int, block: int) -> Lanes:
    return load(
        shop.draws, as_int(row) * shop.row_size + (BLOCK * (turn + block) & shop.row_size - 1)
    )


@helper
def _paid(shop: Shop, node: Record, link: Record, due_in: Lanes, clock: Lanes) -> Lanes:
    """The order's penalty. A jump is spread over a ramp, which gives the search a slope."""
    mode, short = shop.modes[link.mode], shop.starts[link.start].short
    sharpness, zero, paid = every(shop.orders[node.order].sharpness), every(0.0), every(0.0)
    for index in range(mode.first_corner, mode.end_corner):
        corner = shop.corners[index]
        ramp = smaller(
            larger((due_in - every(corner.due)) * sharpness + every(0.5), zero), every(1.0)
        )
        paid = paid + ramp * every(corner.jump + short * corner.short_jump)
        late = larger(clock - every(corner.time), zero)
        paid = paid + late * every(corner.bend + short * corner.short_bend)
    return paid


@helper
def _play(shop: Shop, schedule: Schedule, block: int, number: int) -> Lanes:
    """Writes the node's new times, and gives when its machine is free again."""
    node, link, times = shop.nodes[number], schedule.links[number], schedule.times
    closures, row = (
        shop.closures[link.calendar],
        kept_row(schedule, block, number + len(schedule.links)),
    )
    arrival = _drawn(shop, node.release, node.turn, block)
    for index in range(node.first_source, node.end_source):
        arrival = larger(
            arrival, load(times, _latest(schedule, block, shop.neighbours[index]) + DONE)
        )
    if node.takes_clock:
        arrival = to_working(closures, node, arrival)
    set_up = load(times, _latest(schedule, block, link.before) + FREE)
    set_up = set_up + _drawn(shop, link.setup, node.setup_turn, block)
    run, ready = _drawn(shop, link.run, node.turn, block) * every(link.scale), arrival
    if node.tail >= 0:
        ready = load(times, _latest(schedule, block, number - 1) + FIRST_PARTS)
        ready = to_working(closures, node, ready) if node.takes_clock else ready
    start = larger(set_up, ready)
    end = start + run
    if node.tail >= 0:
        end = larger(end, arrival + run * every(node.tail))
    schedule.waited[row] = bits_above(end, set_up + run)
    delay = _drawn(shop, node.delay, node.turn, block)
    done = (to_clock(closures, node, end) if node.gives_clock else end) + delay
    store(times, TIMES * row + FREE, end)
    store(times, TIMES * row + DONE, done)
    if node.head >= 0:
        first = start + run * every(node.head)
        first = to_clock(closures, node, first) if node.gives_clock else first
        store(times, TIMES * row + FIRST_PARTS, first + delay)
    if node.is_last:
        paid = _paid(shop, node, link, done if node.delay else end, done)
        store(times, TIMES * row + PAID, paid)
    return end


@kernel
def replay(shop: Shop, schedule: Schedule, block: int) -> tuple[float, float]:
    """The sum over the block's draws of how the move changes the cost, and the sum of squares."""
    status, stamps, times = schedule.status[0], schedule.stamps, schedule.times
    status.stamp += 1
    stamp, position, waiting = status.stamp, shop.size, 0
    for index in range(status.touched):
        number = as_int(schedule.touched[index])
        if number < shop.size:
            stamps[number].dirty, waiting = stamp, waiting + 1
            position = min(position, as_int(schedule.position[number]))
    change, first, count = every(0.0), position, 0
    played, none = schedule.played[block], len(schedule.links) - 1
    while waiting:
        number, position = as_int(schedule.sequence[position]), position + 1
        if stamps[number].dirty != stamp:
            continue
        node, old = shop.nodes[number], TIMES * kept_row(schedule, block, number)
        free = _play(shop, schedule, block, number)
        count, waiting = count + 1, waiting - 1
        stamps[number].played, played[count] = stamp, number
        always = node.head >= 0 or stamps[number].touched == status.move
        if not (always or differ(free, load(times, old + FREE))):
            continue
        after = schedule.links[number].after
        waiting += (stamps[after].dirty != stamp) & (after != none)
        stamps[after].dirty = stamp
        for index in range(node.end_source, node.end_follower):
            waiting += stamps[shop.neighbours[index]].dirty != stamp
            stamps[shop.neighbours[index]].dirty = stamp
        if node.is_last:
            new = old + TIMES * len(schedule.links)
            later = load(times, new + DONE) - load(times, old + DONE)
            change = change + (load(times, new + PAID) - load(times, old + PAID))
            change = change + later * every(status.flow_cost)
    played[0] = count
    status.work += _PLAY_WORK * count + _SKIP_WORK * (position - first)
    return total(change), total(change * change)


@kernel
def keep_times(shop: Shop, schedule: Schedule, block: int) -> None:
    """Makes the times of the last `replay` of this block the plan's own."""
    times, played, size = schedule.times, schedule.played[block], len(schedule.links)
    status = schedule.status[0]
    for index in range(1, played[0] + 1):
        row = kept_row(schedule, block, played[index])
        if shop.nodes[played[index]].is_last:
            more = load(times, TIMES * (row + size) + PAID) - load(times, TIMES * row + PAID)
            status.cost += total(more) / (BLOCK * status.blocks)
        for part in (FREE, DONE, PAID):
            store(times, TIMES * row + part, load(times, TIMES * (row + size) + part))
        schedule.waited[row] = schedule.waited[row + size]
        if not block:
            schedule.links[played[index]].end = total(load(times, TIMES * row + FREE)) / BLOCK
    status.work += 8 * played[0]


@kernel
def play_all(shop: Shop, schedule: Schedule) -> float:
    """Plays every block afresh. Gives the mean of all that the orders pay."""
    status, times, paid = schedule.status[0], schedule.times, 0.0
    status.move += 1
    status.touched = shop.size
    for number in range(shop.size):
        schedule.touched[number], schedule.stamps[number].touched = number, status.move
    for block in range(status.blocks):
        for head in range(shop.size, len(schedule.links)):
            busy = _drawn(shop, shop.nodes[head].release, shop.nodes[head].turn, block)
            store(times, TIMES * kept_row(schedule, block, head) + FREE, busy)
        replay(shop, schedule, block)
        keep_times(shop, schedule, block)
        for order in shop.orders:
            row = TIMES * kept_row(schedule, block, order.end_node - 1)
            paid += total(load(times, row + PAID))
    status.move, status.touched = status.move + 1, 0
    return float(paid / (BLOCK * status.blocks))


@helper
def passes(shop: Shop, schedule: Schedule, allowed: float, caution: float) -> float:
    """The mean change in cost, if it is at most `allowed`, and otherwise infinity.

    Blocks are played one by one. Most moves are so bad that the first shows it: the test ends once
    the mean so far is `caution` standard errors above what is allowed.
    """
    status, sums, squares, mean = schedule.status[0], 0.0, 0.0, 0.0
    for done in range(1, status.blocks + 1):
        more, more_squares = replay(shop, schedule, (status.block + done) % status.blocks)
        sums, squares, count = sums + more, squares + more_squares, BLOCK * done
        mean, unseen = sums / count, 1 - done / status.blocks
        if mean > allowed + caution * math.sqrt(
            max(squares / count - mean**2, 0.0) * unseen / count
        ):
            return math.inf
    return mean
