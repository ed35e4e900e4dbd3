"""Takes nodes out of the lists of machines and tools and puts them in. Edits can be undone."""

from sdastar.arrays import Floats, Ints
from sdastar.engines.shop.arrays import Schedule, Shop
from sdastar.engines.shop.calendars import mean_to_clock
from sdastar.engines.shop.crews import Queues
from sdastar.engines.shop.playing import keep_times
from sdastar.kernels.jit import Record, as_int, helper, kernel


@helper
def touch(schedule: Schedule, number: int) -> Record:
    """The node's link, which may then be changed."""
    status = schedule.status[0]
    if schedule.stamps[number].touched != status.move:
        schedule.stamps[number].touched = status.move
        schedule.kept_links[status.touched] = schedule.links[number]
        schedule.touched[status.touched] = number
        status.touched += 1
    return schedule.links[number]


@helper
def setup_between(shop: Shop, old: Record, new: Record, moved: bool) -> tuple[int, float, float]:
    """The row of draws, the mean and the cost of the setup between two modes of one machine.

    `moved` says that the tool of the new one comes from another machine.
    """
    if old.state == new.state and not moved:
        return 0, 0.0, 0.0
    is_bare = moved and (old.tool == new.tool or old.state == new.state)
    number = shop.rule_table[(new.bare_row if is_bare else old.row) + new.column]
    if not number:
        return as_int(new.setup), float(new.setup_mean), float(new.setup_cost)
    rule = shop.rules[number]
    return (
        as_int(rule.setup),
        float(rule.mean),
        float(new.setup_cost if rule.cost < 0 else rule.cost),
    )


@helper
def comes_from_elsewhere(shop: Shop, last_use: Record, machine: int) -> bool:
    """Whether a tool must move. One that is on no machine at time 0 need not, for its first use."""
    return bool(last_use.machine != machine and last_use.machine != len(shop.fronts))


@helper
def _set_up(shop: Shop, schedule: Schedule, link: Record) -> None:
    old, new = shop.modes[schedule.links[link.before].mode], shop.modes[link.mode]
    link.setup, link.setup_mean, cost = setup_between(shop, old, new, link.tool_moves)
    link.cost = cost + shop.setup_price * link.setup_mean


@helper
def _join(shop: Shop, schedule: Schedule, first: int, second: int) -> None:
    touch(schedule, first).after = second
    if second < shop.size:
        link = touch(schedule, second)
        link.before = first
        _set_up(shop, schedule, link)


@helper
def _hand_over(shop: Shop, schedule: Schedule, first: int, second: int) -> None:
    """As `_join`, in a tool's list."""
    touch(schedule, first).tool_after = second
    if second < shop.size:
        link = touch(schedule, second)
        link.tool_before = first
        link.tool_moves = comes_from_elsewhere(shop, schedule.links[first], link.machine)
        _set_up(shop, schedule, link)


@helper
def is_listed(schedule: Schedule, number: int) -> bool:
    return bool(schedule.links[number].before != len(schedule.links) - 1)


@helper
def take_tool_from(shop: Shop, schedule: Schedule, number: int) -> None:
    link, none = touch(schedule, number), len(schedule.links) - 1
    if link.tool_before != none:
        _hand_over(shop, schedule, as_int(link.tool_before), as_int(link.tool_after))
        link.tool_before = link.tool_after = none
        link.tool_slot, link.tool_moves = len(shop.fronts), False


@kernel
def take_out(shop: Shop, schedule: Schedule, number: int) -> None:
    """Until it is put in again, the node runs as if it had a machine and a tool to itself."""
    if is_listed(schedule, number):
        take_tool_from(shop, schedule, number)
        link = schedule.links[number]
        _join(shop, schedule, as_int(link.before), as_int(link.after))
        link.before = link.after = len(schedule.links) - 1
        link.slot = len(shop.fronts)
        link.setup, link.setup_mean, link.cost = 0, 0.0, 0.0


@helper
def set_more(shop: Shop, schedule: Schedule, number: int, more: float) -> None:
    link = touch(schedule, number)
    link.more, link.scale = more, 1 + shop.modes[link.mode].growth * more


@kernel
def put_in(shop: Shop, schedule: Schedule, number: int, mode: int, before: int) -> bool:
    """Puts a node that is in no list behind `before`, without its tool. False for a cycle."""
    link, chosen, after = touch(schedule, number), shop.modes[mode], schedule.links[before].after
    link.mode, link.machine, link.calendar, link.run = (
        mode,
        chosen.machine,
        chosen.calendar,
        chosen.run,
    )
    link.slot, link.drift = chosen.machine, chosen.drift
    set_more(shop, schedule, number, link.more)
    _join(shop, schedule, before, number)
    _join(shop, schedule, number, as_int(after))
    return _put_between(shop, schedule, number, before, as_int(after))


@kernel
def give_tool(shop: Shop, schedule: Schedule, number: int, before: int) -> bool:
    """Puts a node that is on a machine behind `before` in its tool's list. False for a cycle."""
    after = as_int(schedule.links[before].tool_after)
    _hand_over(shop, schedule, before, number)
    _hand_over(shop, schedule, number, after)
    schedule.links[number].tool_slot = shop.nodes[number].tool - shop.size + 1
    return _put_between(shop, schedule, number, before, after)


@helper
def _put_between(shop: Shop, schedule: Schedule, number: int, before: int, after: int) -> bool:
    """In the sequence."""
    position = schedule.position
    if before < shop.size and position[before] > position[number]:
        return _reorder(shop, schedule, number, before, 1)
    if after < shop.size and position[after] < position[number]:
        return _reorder(shop, schedule, number, after, -1)
    return True


@helper
def _reorder(shop: Shop, schedule: Schedule, number: int, other: int, step: int) -> bool:
    """Carries the node past `other` in the sequence, with all between them that must go along.

    Going forward, those are the nodes that wait for it, and going back, those that it waits for.
    """
    status, stamps, sequence = schedule.status[0], schedule.stamps, schedule.sequence
    begin, end = as_int(schedule.position[number]), as_int(schedule.position[other])
    status.low, status.high = min(status.low, begin, end), max(status.high, begin + 1, end + 1)
    status.stamp += 1
    stamps[number].marked, place, carried = status.stamp, begin, 0
    for index in range(begin, end + step, step):
        each = sequence[index]
        if stamps[each].marked != status.stamp:
            sequence[place], schedule.position[each] = each, place
            place += step
            continue
        node, link = shop.nodes[each], schedule.links[each]
        stamps[link.after if step > 0 else link.before].marked = status.stamp
        stamps[link.tool_after if step > 0 else link.tool_before].marked = status.stamp
        first = node.end_source if step > 0 else node.first_source
        for neighbour in range(first, node.end_follower if step > 0 else node.end_source):
            stamps[shop.neighbours[neighbour]].marked = status.stamp
        schedule.spare[carried], carried = each, carried + 1
    for index in range(carried):
        sequence[place], schedule.position[schedule.spare[index]] = schedule.spare[index], place
        place += step
    status.work += 6 * abs(end - begin)
    return bool(stamps[other].marked != status.stamp)


@helper
def _end_move(shop: Shop, schedule: Schedule) -> None:
    status = schedule.status[0]
    status.move, status.touched, status.low, status.high = status.move + 1, 0, shop.size, 0


@kernel
def undo(shop: Shop, schedule: Schedule) -> None:
    status = schedule.status[0]
    for index in range(status.touched):
        schedule.links[schedule.touched[index]] = schedule.kept_links[index]
    for place in range(status.low, status.high):
        schedule.sequence[place] = schedule.kept_sequence[place]
        schedule.position[schedule.kept_sequence[place]] = place
    _end_move(shop, schedule)


@kernel
def keep(shop: Shop, schedule: Schedule, queues: Queues, certain: float) -> None:
    """Keeps a move that has been played in every block. `certain` is its `certain_change`."""
    status = schedule.status[0]
    keep_times(shop, schedule, queues)
    for place in range(status.low, status.high):
        schedule.kept_sequence[place] = schedule.sequence[place]
    for machine in range(len(shop.fronts) if status.stays else 0):
        schedule.staying[0, machine] = schedule.staying[1, machine]
    status.cost += certain
    _end_move(shop, schedule)


@kernel
def certain_change(shop: Shop, schedule: Schedule) -> float:
    """What the move changes in the costs that need no draws: setups, spare units, lots, moving.

    It also notes the first and last place of the sequence at which a node has changed.
    """
    status, change = schedule.status[0], 0.0
    status.first_change, status.last_change = shop.size, 0
    for index in range(status.touched):
        old, new = schedule.kept_links[index], schedule.links[schedule.touched[index]]
        change += new.cost - old.cost
        place = schedule.position[schedule.touched[index]]
        if (old.before, old.mode, old.start) != (new.before, new.mode, new.start) or (
            (old.tool_before, old.tool_moves, old.more)
            != (new.tool_before, new.tool_moves, new.more)
            or old.setup != new.setup
        ):
            status.first_change = min(status.first_change, place)
            status.last_change = max(status.last_change, place)
        if shop.nodes[schedule.touched[index]].is_last:
            change += shop.starts[new.start].cost - shop.starts[old.start].cost
            change += status.lot_cost * (as_int(old.is_idle) - as_int(new.is_idle))
    if not status.stays:
        return change
    # The second row is counted anew for each machine that the move has touched.
    kept, counted = schedule.staying[0], schedule.staying[1]
    for machine in range(len(kept)):
        counted[machine] = kept[machine]
    for index in range(status.touched):
        counted[schedule.links[schedule.touched[index]].machine] = -1
    for machine in range(len(shop.fronts)):
        if counted[machine] < 0:
            counted[machine] = count_staying(shop, schedule, machine)
            change += status.change_cost * (kept[machine] - counted[machine])
    return change


@kernel
def count_staying(shop: Shop, schedule: Schedule, machine: int) -> int:
    """The length of the longest run of its list that is in the order of the previous plan."""
    ends, length = schedule.spare, 0
    number = schedule.links[shop.size + machine].after
    while number < shop.size:
        if shop.nodes[number].old_machine == machine:
            place, at = shop.nodes[number].old_place, length
            while at and ends[at - 1] > place:
                at -= 1
            ends[at], length = place, max(length, at + 1)
        number = schedule.links[number].after
        schedule.status[0].work += 3
    return length


@kernel
def put_all_in(shop: Shop, schedule: Schedule, machine: int, nodes_and_modes: Ints) -> None:
    """Fills an empty list. The sequence must be in an order that suits it already."""
    before = shop.size + machine
    for index in range(len(nodes_and_modes)):
        put_in(shop, schedule, nodes_and_modes[index, 0], nodes_and_modes[index, 1], before)
        before = nodes_and_modes[index, 0]
    _end_move(shop, schedule)


@kernel
def give_tool_to_all(shop: Shop, schedule: Schedule, head: int, nodes: Ints) -> None:
    """As `put_all_in`, for the list of a tool."""
    for index in range(len(nodes)):
        give_tool(shop, schedule, nodes[index], nodes[index - 1] if index else head)
    _end_move(shop, schedule)


@kernel
def sort_keys(shop: Shop, schedule: Schedule, keys: Floats) -> None:
    """Each node's mean end on the clock, raised where needed to that of all that it waits for."""
    for number in schedule.sequence[: shop.size]:
        node, link = shop.nodes[number], schedule.links[number]
        key = mean_to_clock(shop.closures[link.calendar], float(link.end))
        for before in (link.before, link.tool_before):
            key = max(key, keys[before]) if before < shop.size else key
        for index in range(node.first_source, node.end_source):
            key = max(key, keys[shop.neighbours[index]])
        keys[number] = key
