"""Plays a plan through blocks of draws: the compiled twin of the simulator's floor.

A move is played from the first node that it changes to the end of the sequence. With routings and
uncertain times nearly all of those change in some draw, so finding out which would cost more than
it saves. Without routings few do, and only those are played. A trial keeps only the latest time of
each machine, tool and order, which stay in the cache.
"""

import math

from sdastar.engines.shop.arrays import DONE, FIRST_PARTS, FREE, PAID, TIMES, Schedule, Shop
from sdastar.engines.shop.calendars import to_clock, to_working
from sdastar.engines.shop.crews import Queues, find_waits, wait_row
from sdastar.engines.shop.lanes import Lanes, bits_above, every, larger, load, smaller, store, total
from sdastar.engines.shop.times import drawn, kept_row, latest, setup_and_run, trial_slot
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.evaluation.simulation.events import MACHINE, RUN, SETUP
from sdastar.kernels.jit import Record, as_int, helper, kernel

# Counted work, in nanoseconds: to pass a node over, to try it, to keep its times, for a crew's
# calendar, and for finding out what a node of a loose shop has changed.
_PASS_WORK, _TRY_WORK, _KEEP_WORK, _CALENDAR_WORK, _LOOSE_WORK = 1, 13, 17, 30, 20
# In place of a first change: all is played afresh.
_ALL = -1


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
            closures = shop.closures[link.calendar]
            clock = done if node.gives_clock else to_clock(closures, node, MACHINE, done)
            late = larger(clock - every(corner.time), zero)
            paid = paid + late * every(corner.bend + short * corner.short_bend)
    return paid


@helper
def _tool_there(shop: Shop, schedule: Schedule, block: int, trial: int, number: int) -> Lanes:
    """The working time at which its tool has come from another machine."""
    node, link = shop.nodes[number], schedule.links[number]
    left = load(schedule.times, latest(schedule, block, trial, link.tool_before, link.tool_slot))
    left = to_clock(shop.closures[schedule.links[link.tool_before].calendar], node, MACHINE, left)
    there = left + drawn(shop, node.move, block)
    return to_working(shop.closures[link.calendar], node, MACHINE, there)


@helper
def _with_crew(
    shop: Shop, schedule: Schedule, queues: Queues, number: int, kind: int, asked: Lanes
) -> Lanes:
    """When a member begins the node's setup or run, in the hours of that crew."""
    crew, status = shop.crews[2 * schedule.links[number].slot + kind], schedule.status[0]
    if crew.calendar:
        asked = to_working(shop.closures[crew.calendar], shop.nodes[number], kind, asked)
        status.work += _CALENDAR_WORK
    if status.queues:
        return asked + load(queues.singles, wait_row(number, kind))
    return asked + every(crew.wait)


@helper
def _run_in_full(
    shop: Shop,
    schedule: Schedule,
    queues: Queues,
    at: tuple[int, int, int],
    set_up: Lanes,
    run: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """With a release, components, calendars, operators and overlap: the end, and when all and the
    first parts have left the machine. `at` is the block, the trial's stamp, and the node."""
    (block, trial, number), times, parts = at, schedule.times, 0
    node, link = shop.nodes[number], schedule.links[number]
    closures, arrival = shop.closures[link.calendar], drawn(shop, node.release, block)
    for index in range(node.first_source, node.end_source):
        source = shop.neighbours[index]
        parts = latest(schedule, block, trial, source, shop.nodes[source].order)
        arrival = larger(arrival, load(times, parts + DONE))
    ready = arrival = to_working(closures, node, MACHINE, arrival) if node.takes_clock else arrival
    if node.tail >= 0:
        ready = load(times, parts + FIRST_PARTS)
        ready = to_working(closures, node, MACHINE, ready) if node.takes_clock else ready
    start, crew = larger(set_up, ready), shop.crews[2 * link.slot + RUN]
    if crew.calendar or crew.is_scarce:
        start = _with_crew(shop, schedule, queues, number, RUN, start)
    if crew.calendar:
        arrival = to_working(shop.closures[crew.calendar], node, RUN, arrival)
    end = larger(start + run, arrival + run * every(min(max(node.tail, 0.0) * link.shrunk, 1.0)))
    some = start + run * every(min(node.head * link.shrunk, 1.0))
    if crew.calendar:
        end = to_clock(shop.closures[crew.calendar], node, RUN, end)
        some = to_clock(shop.closures[crew.calendar], node, RUN, some) if node.head >= 0 else some
    if node.gives_clock and node.head >= 0:
        some = to_clock(closures, node, MACHINE, some)
    return end, to_clock(closures, node, MACHINE, end) if node.gives_clock else end, some


@helper
def _set_up(
    shop: Shop,
    schedule: Schedule,
    queues: Queues,
    at: tuple[int, int, int],
    free: Lanes,
    setup: Lanes,
) -> tuple[Lanes, int]:
    """With tools and setters: the end of the setup, and the draws in which the tool came last."""
    (block, trial, number), there = at, free
    link = schedule.links[number]
    if link.tool_moves:
        there = larger(free, _tool_there(shop, schedule, block, trial, number))
    end = there + setup
    if link.setup:
        end = _with_crew(shop, schedule, queues, number, SETUP, there) + setup
        crew = shop.crews[2 * link.slot + SETUP]
        if crew.calendar:
            end = to_clock(shop.closures[crew.calendar], shop.nodes[number], SETUP, end)
    return end, as_int(bits_above(there, free))


@helper
def _play(
    shop: Shop, schedule: Schedule, queues: Queues, block: int, limit: float, keeps: bool
) -> Lanes:
    """What the nodes from the first change on pay more than before. If it `keeps`, their times
    replace the old. Otherwise it gives up once it is past all changes, with a sum over `limit`."""
    status, times, change = schedule.status[0], schedule.times, every(0.0)
    if status.queues:
        find_waits(shop, schedule, queues, block)
    place = begin = 0 if status.queues else max(as_int(status.first_change), 0)
    is_loose = shop.is_loose and not status.queues and status.first_change != _ALL
    status.stamp += 1
    stamp, move, last_change, played = as_int(status.stamp), status.move, status.last_change, 0
    trial, flow = -1 if keeps else stamp, every(0.0 if keeps else status.flow_cost)
    while place < shop.size:
        number, place = as_int(schedule.sequence[place]), place + 1
        marks = schedule.stamps[number]
        if is_loose and marks.due != stamp and marks.touched != move:
            continue
        marks.changed, played = stamp, played + 1
        node, link, at = shop.nodes[number], schedule.links[number], (block, trial, number)
        row, tool_last = kept_row(schedule, block, number), 0
        parts = TIMES * row if keeps else trial_slot(schedule, node.order)
        if link.is_idle:
            store(times, parts + DONE, every(0.0))
            store(times, parts + FIRST_PARTS, every(0.0))
            _pass_on(shop, schedule, number, stamp)
            continue
        setup, run = setup_and_run(shop, node, link, block)
        free = load(times, latest(schedule, block, trial, link.before, link.slot) + FREE)
        set_up, delay = free + setup, drawn(shop, node.delay, block)
        if not shop.is_simple:
            set_up, tool_last = _set_up(shop, schedule, queues, at, free, setup)
        if node.is_plain:
            arrival = load(times, latest(schedule, block, trial, node.source, node.order) + DONE)
            end = left = larger(set_up, arrival) + run
        else:
            end, left, some = _run_in_full(shop, schedule, queues, at, set_up, run)
            if node.head >= 0:
                store(times, parts + FIRST_PARTS, some + delay)
        if is_loose:
            old = load(times, TIMES * row + FREE)
            if marks.touched == move or bits_above(end, old) | bits_above(old, end):
                _pass_on(shop, schedule, number, stamp)
        if node.pays:
            paid = _paid(shop, node, link, left + delay)
            change = change + (paid - load(times, TIMES * row + PAID))
            change = change + (left + delay - load(times, TIMES * row + DONE)) * flow
            if keeps:
                store(times, TIMES * row + PAID, paid)
            elif place > last_change and total(change) > limit:
                change = every(math.inf)
                break
        store(times, (TIMES * row if keeps else trial_slot(schedule, link.slot)) + FREE, end)
        store(times, parts + DONE, left + delay)
        if keeps:
            waited = _waited(shop, schedule, at, set_up, run, end)
            schedule.waited[row] = waited | tool_last << BLOCK
            if not block:
                link.end = total(end) / BLOCK
        elif not shop.is_simple:
            store(times, trial_slot(schedule, link.tool_slot) + FREE, end)
    each = (_KEEP_WORK if keeps else _TRY_WORK) + _LOOSE_WORK * is_loose
    status.work += each * played + _PASS_WORK * (place - begin)
    return change


@helper
def _pass_on(shop: Shop, schedule: Schedule, number: int, stamp: int) -> None:
    """All that wait for this node are due to be played."""
    node, link, stamps = shop.nodes[number], schedule.links[number], schedule.stamps
    stamps[link.after].due = stamps[link.tool_after].due = stamp
    for index in range(node.end_source, node.end_follower):
        stamps[shop.neighbours[index]].due = stamp


@helper
def _waited(
    shop: Shop, schedule: Schedule, at: tuple[int, int, int], set_up: Lanes, run: Lanes, end: Lanes
) -> int:
    """The draws in which its parts came last. With operators, the end alone does not tell."""
    block, _, number = at
    node, crew = shop.nodes[number], shop.crews[2 * schedule.links[number].slot + RUN]
    if not (crew.calendar or crew.is_scarce):
        return as_int(bits_above(end, set_up + run))
    arrival = drawn(shop, node.release, block)
    for index in range(node.first_source, node.end_source):
        source = kept_row(schedule, block, shop.neighbours[index])
        arrival = larger(arrival, load(schedule.times, TIMES * source + DONE))
    if node.takes_clock:
        arrival = to_working(shop.closures[schedule.links[number].calendar], node, MACHINE, arrival)
    return as_int(bits_above(arrival, set_up))


@kernel
def keep_times(shop: Shop, schedule: Schedule, queues: Queues) -> None:
    """Plays every block from the first change on, and updates the cost."""
    status = schedule.status[0]
    for block in range(status.blocks):
        change = _play(shop, schedule, queues, as_int(block), math.inf, True)
        status.cost += total(change) / (BLOCK * status.blocks)


@kernel
def play_all(shop: Shop, schedule: Schedule, queues: Queues) -> float:
    """Plays every block afresh. Gives the mean of all that the orders pay."""
    status, times, paid = schedule.status[0], schedule.times, 0.0
    for block in range(status.blocks):
        for head in range(shop.size, len(schedule.links)):
            busy = drawn(shop, shop.nodes[head].release, block)
            store(times, TIMES * kept_row(schedule, block, head) + FREE, busy)
    status.first_change = _ALL
    keep_times(shop, schedule, queues)
    for block in range(status.blocks):
        for order in shop.orders:
            paid += total(load(times, TIMES * kept_row(schedule, block, order.end_node - 1) + PAID))
    return float(paid / (BLOCK * status.blocks))


@helper
def passes(
    shop: Shop, schedule: Schedule, queues: Queues, allowed: float, caution: float, hope: float
) -> float:
    """The mean change in cost, if it is at most `allowed`, and otherwise infinity.

    Blocks are played one by one. Most moves are so bad that the first shows it: the test ends once
    the mean so far is `caution` standard errors above what is allowed. It even ends within a block
    if the orders that are still to come would have to save more than `hope`.
    """
    status, sums, squares, mean = schedule.status[0], 0.0, 0.0, 0.0
    for done in range(1, status.blocks + 1):
        block, count = (status.block + done) % status.blocks, BLOCK * done
        limit = count * (max(allowed, 0.0) + hope) - sums
        change = _play(shop, schedule, queues, as_int(block), limit, False)
        sums, squares = sums + total(change), squares + total(change * change)
        mean, unseen = sums / count, 1 - done / status.blocks
        error = math.sqrt(max(squares / count - mean**2, 0.0) * unseen / count)
        if not mean <= allowed + caution * error:
            return math.inf
    return mean
