"""SDA*: expand the label of least estimate, by one step that makes and ships an order."""

from typing import NamedTuple

from sdastar.arrays import Floats, Ints
from sdastar.engines.exact.deadlines import deadline_bound
from sdastar.engines.exact.dominance import admit
from sdastar.engines.exact.heuristic import Heuristic, look_up
from sdastar.engines.exact.labels import Labels, has, pop, push, put
from sdastar.engines.normal.arrays import Point, ProblemArrays, after, setup_between, units_to_make
from sdastar.kernels.jit import Record, as_int, helper, kernel

PAUSED, FOUND, EXHAUSTED, FULL = range(4)


class Workspace(NamedTuple):
    """What is known of the label that is being expanded, and the limits of the run.

    `taken` is what its orders need of each product. `regrets` is, per order, the regret of the
    open orders that making it rejects, and `group_regrets` a running sum for that. `room` is how
    many more labels of each depth may be expanded: a beam, if it is small. `slack` is the cost
    that one test of dominance may lose.
    """

    open_orders: Ints
    taken: Floats
    regrets: Floats
    group_regrets: Floats
    room: Ints
    slack: float


class OpenOrders(NamedTuple):
    """Their number, and sums over them."""

    size: int
    multipliers: float
    rejections: float


@helper
def _survey(
    arrays: ProblemArrays, heuristic: Heuristic, store: Labels, space: Workspace, index: int
) -> OpenOrders:
    for product in range(len(space.taken)):
        space.taken[product], space.group_regrets[product] = arrays.products[product].taken, 0.0
    size, multipliers, rejections = 0, 0.0, 0.0
    for number in range(len(arrays.orders)):
        space.regrets[number] = 0.0
    for number in range(len(arrays.orders)):
        order, terms = arrays.orders[number], heuristic.orders[number]
        space.group_regrets[terms.group] += space.regrets[number]
        space.regrets[number] = space.group_regrets[terms.group]
        if has(store.sets[index], number):
            space.taken[order.product] += order.need
        else:
            space.open_orders[size] = number
            space.regrets[terms.first_successor] += terms.rejection - terms.multiplier
            size, multipliers = size + 1, multipliers + terms.multiplier
            rejections += terms.rejection
    return OpenOrders(size, multipliers, rejections)


@helper
def _start_of_run(
    arrays: ProblemArrays, heuristic: Heuristic, space: Workspace, label: Record, order: Record
) -> tuple[int, float, float]:
    """The product set up, the position and the setup's cost, when the order's run begins."""
    position, cost = label.position, 0.0
    if order.stocked and units_to_make(arrays, order, space.taken[order.product]) == 0:
        return as_int(label.set_up), position, cost
    if label.set_up != order.product:
        setup = setup_between(arrays, as_int(label.set_up), order.product)
        position, cost = position + setup.time + heuristic.tilt * setup.variance, setup.cost
    return as_int(order.product), max(position, order.release - heuristic.origin), cost


@helper
def _reject(heuristic: Heuristic, store: Labels, open_orders: Ints, made: int) -> float:
    """Take out of the new label's state the orders that it can no longer make.

    Returns the sum of the largest penalties of the others.
    """
    new, penalties = store.counts[0].labels, 0.0
    label, group = store.labels[new], heuristic.orders[made].group
    for number in open_orders:
        terms = heuristic.orders[number]
        if number == made:
            put(store.sets[new], number)
        elif terms.hopeless <= label.position or (
            terms.first_successor <= made and terms.group == group
        ):
            put(store.sets[new], number)
            label.cost += terms.rejection
            label.estimate += terms.rejection - terms.multiplier
        else:
            penalties += terms.penalty
    return penalties


@helper
def _extend(arrays: ProblemArrays, store: Labels, index: int, mode: int, taken: float) -> Record:
    """Write the label with one more order into the first free place."""
    free, old = store.counts[0].labels, store.labels[index]
    new, point = store.labels[free], Point(as_int(old.set_up), old.time, old.variance, old.cost)
    new.set_up, new.time, new.variance, new.cost = after(arrays, point, mode, taken)
    new.parent, new.mode, new.depth, new.open, new.checked = index, mode, old.depth + 1, True, False
    for word in range(store.sets.shape[1]):
        store.sets[free, word] = store.sets[index, word]
    return new


@helper
def _expand(
    arrays: ProblemArrays,
    heuristic: Heuristic,
    store: Labels,
    space: Workspace,
    index: int,
    rest: OpenOrders,
) -> None:
    counts, label = store.counts[0], store.labels[index]
    open_orders = space.open_orders[: rest.size]
    for number in open_orders:
        if label.depth < len(arrays.fixed) and number != arrays.fixed[label.depth]:
            continue
        order, multiplier = arrays.orders[number], heuristic.orders[number].multiplier
        set_up, begins, setup_cost = _start_of_run(arrays, heuristic, space, label, order)
        paid = label.cost + setup_cost + space.regrets[number]
        for mode in range(order.first_mode, order.end_mode):
            position = begins + heuristic.modes[mode].length
            least, onward = look_up(heuristic, mode, multiplier, set_up, position)
            onward += rest.multipliers - heuristic.error
            if paid + least + onward >= counts.upper:
                continue
            new = _extend(arrays, store, index, mode, space.taken[order.product])
            new.position, new.estimate = position, new.cost + onward
            counts.work += 4
            if new.estimate >= counts.upper:
                continue
            penalties = _reject(heuristic, store, open_orders, number)
            counts.work += 8 + rest.size // 8
            if new.estimate < counts.upper and admit(store, counts.labels, penalties, space.slack):
                counts.labels += 1


@kernel
def search(
    arrays: ProblemArrays, heuristic: Heuristic, store: Labels, space: Workspace, work: int
) -> int:
    """Go on for about so much work, until a sequence below `upper` is found or none is left."""
    counts, modes = store.counts[0], len(arrays.modes)
    work += counts.work
    while counts.work < work:
        if not counts.queued or store.queue[0].estimate >= counts.upper:
            return EXHAUSTED
        if max(counts.labels, counts.queued) + modes >= len(store.labels):
            return FULL
        index = pop(store)
        label = store.labels[index]
        counts.work += 10
        if not label.open or not space.room[label.depth]:
            continue
        # The second heuristic is dear, so only labels that get this far are asked.
        if not label.checked:
            label.checked = True
            least = label.cost + deadline_bound(heuristic.deadlines, store.sets[index], label)
            counts.work += len(heuristic.deadlines) // 3
            if least - heuristic.error > label.estimate:
                label.estimate = least - heuristic.error
                push(store, index)
                continue
        label.open = False
        space.room[label.depth] -= 1
        rest = _survey(arrays, heuristic, store, space, index)
        counts.expanded += 1
        counts.work += modes // 2
        found = label.cost + rest.rejections < counts.upper
        if found:
            counts.upper, counts.goal = label.cost + rest.rejections, index
        _expand(arrays, heuristic, store, space, index, rest)
        if found:
            return FOUND
    return PAUSED
