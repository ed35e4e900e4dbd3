"""Plays a plan through blocks of draws: the compiled twin of the simulator's floor.

A move is played from the first node that it changes to the end of the sequence. With uncertain
times nearly all of those change in some draw, so finding out which would cost more than it saves.
A trial keeps only the latest time of each machine and of each order, which stay in the cache.
"""

import math

from sdastar.engines.shop.arrays import DONE, FIRST_PARTS, FREE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import to_clock, to_working
from sdastar.engines.shop.lanes import Lanes, bits_above, every, larger, load, smaller, store, total
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import Record, as_int, helper, kernel

# Counted work, in nanoseconds: to try a node, and to keep its times.
_TRY_WORK, _KEEP_WORK = 14, 18


@helper
def kept_row(schedule: Schedule, block: int, number: int) -> int:
    """Where a node's times and waits are, before any move that is being tried."""
    return block * len(schedule.links) + as_int(number)


@helper
def _drawn(shop: Shop, row: int, block: int) -> Lanes:
    return load(shop.draws, BLOCK * (block * shop.rows + as_int(row)))


@helper
def _setup(shop: Shop, row: int, turn: int, block: int) -> Lanes:
    """Setups of one distribution share a row, in which each node starts elsewhere."""
    at = BLOCK * (turn + block) & shop.pool_size - 1
    return load(shop.setups, as_int(row) * shop.pool_size + at)


@helper
def _latest(schedule: Schedule, block: int, first: int, number: int, slot: int) -> int:
    """Where in `times` a node's are: in a slot if the trial has played it from `first` on."""
    if schedule.position[number] >= first:
        return len(schedule.times) - TIMES * (1 + as_int(slot))
    return TIMES * kept_row(schedule, block, number)


@helper
def _paid(shop: Shop, node: Record, link: Record, done: Lanes) -> Lanes:
    """The order's penalty. A jump is spread over a ramp, which gives the search a slope."""
    mode, short = shop.modes[link.mode], shop.starts[link.start].short
    sharpness, zero, paid = every(shop.orders[node.order].sharpness), every(0.0), every(0.0)
    for index in range(mode.first_corner, mode.end_corner):
        corner = shop.corners[index]
        beyond = done - every(corner.due)
        ramp = smaller(larger(beyond * sharpness + every(0.5), zero), every(1.0))
        paid = paid + ramp * every(corner.jump + short * corner.short_jump)
        if corner.bend + short * corner.short_bend and bits_above(beyond, zero):
            clock = done if node.gives_clock else to_clock(shop.closures[link.calendar], node, done)
            late = larger(clock - every(corner.time), zero)
            paid = paid + late * every(corner.bend + short * corner.short_bend)
    return paid


@helper
def _run_in_full(
    shop: Shop, schedule: Schedule, block: int, first: int, number: int, set_up: Lanes, run: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """With a release, components, calendars and overlap: the end, and when all and the first parts
    have left the machine."""
    node, times, parts = shop.nodes[number], schedule.times, 0
    closures = shop.closures[schedule.links[number].calendar]
    arrival = _drawn(shop, node.release, block)
    for index in range(node.first_source, node.end_source):
        source = shop.neighbours[index]
        parts = _latest(schedule, block, first, source, shop.nodes[source].order)
        arrival = larger(arrival, load(times, parts + DONE))
    ready = arrival = to_working(closures, node, arrival) if node.takes_clock else arrival
    if node.tail >= 0:
        ready = load(times, parts + FIRST_PARTS)
        ready = to_working(closures, node, ready) if node.takes_clock else ready
    start = larger(set_up, ready)
    end = larger(start + run, arrival + run * every(max(node.tail, 0.0)))
    some = start + run * every(node.head)
    if node.gives_clock and node.head >= 0:
        some = to_clock(closures, node, some)
    return end, to_clock(closures, node, end) if node.gives_clock else end, some


@helper
def _play(
    shop: Shop, schedule: Schedule, block: int, begin: int, limit: float, keeps: bool
) -> Lanes:
    """What the nodes from `begin` on pay more than before. If it `keeps`, their times replace the
    old. Otherwise it gives up once it has passed all changes, and the sum is over `limit`."""
    status, times, change = schedule.status[0], schedule.times, every(0.0)
    first, flow = shop.size if keeps else begin, every(0.0 if keeps else status.flow_cost)
    place, last_change = begin, status.last_change
    while place < shop.size:
        number, place = schedule.sequence[place], place + 1
        node, link = shop.nodes[number], schedule.links[number]
        row = kept_row(schedule, block, number)
        free = TIMES * row if keeps else len(times) - TIMES * (1 + as_int(link.slot))
        parts = TIMES * row if keeps else len(times) - TIMES * (1 + as_int(node.order))
        setup = _setup(shop, link.setup, node.setup_turn, block)
        run = _drawn(shop, link.run, block) * every(link.scale)
        if link.drift:
            # Repairs stretch with the run, which is true of their mean.
            setup, run = (
                setup * _drawn(shop, link.drift, block),
                run * _drawn(shop, link.drift, block),
            )
        set_up = load(times, _latest(schedule, block, first, link.before, link.slot) + FREE) + setup
        delay = _drawn(shop, node.delay, block)
        if node.is_plain:
            arrival = load(times, _latest(schedule, block, first, node.source, node.order) + DONE)
            end = left = larger(set_up, arrival) + run
        else:
            end, left, some = _run_in_full(shop, schedule, block, first, number, set_up, run)
            if node.head >= 0:
                store(times, parts + FIRST_PARTS, some + delay)
        if node.is_last:
            paid = _paid(shop, node, link, left + delay)
            change = change + (paid - load(times, TIMES * row + PAID))
            change = change + (left + delay - load(times, TIMES * row + DONE)) * flow
            if keeps:
                store(times, TIMES * row + PAID, paid)
            elif place > last_change and total(change) > limit:
                change = every(math.inf)
                break
        store(times, free + FREE, end)
        store(times, parts + DONE, left + delay)
        if keeps:
            schedule.waited[row] = bits_above(end, set_up + run)
            if not block:
                link.end = total(end) / BLOCK
    status.work += (_KEEP_WORK if keeps else _TRY_WORK) * (place - begin)
    return change


@kernel
def keep_times(shop: Shop, schedule: Schedule, begin: int) -> None:
    """Plays every block from this place of the sequence on, and updates the cost."""
    status = schedule.status[0]
    for block in range(status.blocks):
        change = _play(shop, schedule, block, begin, math.inf, True)
        status.cost += total(change) / (BLOCK * status.blocks)


@kernel
def play_all(shop: Shop, schedule: Schedule) -> float:
    """Plays every block afresh. Gives the mean of all that the orders pay."""
    status, times, paid = schedule.status[0], schedule.times, 0.0
    for block in range(status.blocks):
        for head in range(shop.size, len(schedule.links)):
            busy = _drawn(shop, shop.nodes[head].release, block)
            store(times, TIMES * kept_row(schedule, block, head) + FREE, busy)
    keep_times(shop, schedule, as_int(0))
    for block in range(status.blocks):
        for order in shop.orders:
            paid += total(load(times, TIMES * kept_row(schedule, block, order.end_node - 1) + PAID))
    return float(paid / (BLOCK * status.blocks))


@helper
def passes(shop: Shop, schedule: Schedule, allowed: float, caution: float, hope: float) -> float:
    """The mean change in cost, if it is at most `allowed`, and otherwise infinity.

    Blocks are played one by one. Most moves are so bad that the first shows it: the test ends once
    the mean so far is `caution` standard errors above what is allowed. It even ends within a block
    if the orders that are still to come would have to save more than `hope`.
    """
    status, sums, squares, mean = schedule.status[0], 0.0, 0.0, 0.0
    for done in range(1, status.blocks + 1):
        block, count = (status.block + done) % status.blocks, BLOCK * done
        limit = count * (max(allowed, 0.0) + hope) - sums
        change = _play(shop, schedule, block, as_int(status.first_change), limit, False)
        sums, squares = sums + total(change), squares + total(change * change)
        mean, unseen = sums / count, 1 - done / status.blocks
        error = math.sqrt(max(squares / count - mean**2, 0.0) * unseen / count)
        if not mean <= allowed + caution * error:
            return math.inf
    return mean
