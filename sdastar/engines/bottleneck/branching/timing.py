"""In each draw, the least that any plan below a node costs.

Placed operations are timed as the simulator times them. Each other one takes, draw by draw, the
best of its modes and of the operations that it may follow there. Every loop runs over the lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.distributions.normal import just_after
from sdastar.engines.bottleneck.branching.model import NONE, Shop
from sdastar.engines.bottleneck.branching.nodes import Options, has, placed_in
from sdastar.evaluation.simulation.kernels import Hours, to_clock, to_working
from sdastar.kernels.jit import Record, Records, as_int, helper, kernel, vectorised

# The second sweep over the open operations knows when those before them on a machine can end.
_SWEEPS = 2
_ARRIVAL, _SET_UP, _START, _WORKING, _CLOCK, _SHARE = _SCRATCH = range(6)
_just_after = helper(just_after)


class Times(NamedTuple):
    """Rows of lanes. `free`, by machine, and `end`, by mode, are in working time.

    By operation, its last parts are `done` and its `first` have come, on the clock. `urgency` is a
    mode's end on the clock, summed over the lanes.
    """

    free: Floats
    end: Floats
    done: Floats
    first: Floats
    scratch: Floats
    cost: Floats
    urgency: Floats

    @classmethod
    def of(cls, shop: Shop, lanes: int) -> "Times":
        sizes = shop.machines, shop.modes, shop.operations, shop.operations, _SCRATCH
        free, end, done, first, scratch = (np.zeros((len(each), lanes)) for each in sizes)
        return cls(free, end, done, first, scratch, np.zeros(lanes), np.zeros(len(shop.modes)))


@kernel
def _fill(times: Floats, value: float) -> None:
    for lane in range(len(times)):
        times[lane] = value


@kernel
def _copy(times: Floats, given: Floats) -> None:
    for lane in range(len(times)):
        times[lane] = given[lane]


@kernel
def _add(times: Floats, begin: Floats, share: float, time: Floats) -> None:
    for lane in range(len(times)):
        times[lane] = begin[lane] + share * time[lane]


@kernel
def _raise(times: Floats, least: Floats) -> None:
    for lane in range(len(times)):
        times[lane] = max(times[lane], least[lane])


@kernel
def _lower(times: Floats, begin: Floats, time: Floats) -> None:
    for lane in range(len(times)):
        times[lane] = min(times[lane], begin[lane] + time[lane])


@kernel
def _held_back(end: Floats, clock: Floats, arrival: Floats) -> bool:
    """A run that takes no time, and whose parts come in closed hours, ends at the next opening."""
    found = False
    for lane in range(len(end)):
        early = _just_after(clock[lane]) < arrival[lane]
        end[lane] = _just_after(_just_after(end[lane])) if early else end[lane]
        found |= early
    return found


@helper
def _hours(shop: Shop, machine: int) -> Hours:
    first, last = shop.machines[machine].first_closure, shop.machines[machine].last_closure
    begins, ends, closed_before, passed_at, reached_at = shop.hours
    return Hours(
        begins[first:last],
        ends[first:last],
        closed_before[first : last + 1],
        passed_at[first:last],
        reached_at[first:last],
    )


@helper
def _working(hours: Hours, clock: Floats, spare: Floats) -> Floats:
    if not len(hours.begins):
        return clock
    to_working(hours, clock, spare)
    return spare


@helper
def _on_clock(edges: Floats, hours: Hours, working: Floats, spare: Floats) -> Floats:
    if not len(edges):
        return working
    to_clock(edges, hours.closed_before, working, spare)
    return spare


@helper
def _run(shop: Shop, drawn: Floats, number: int, times: Times) -> None:
    """Times a mode from the scratch rows of its arrival and setup, and lowers its operation's."""
    mode, scratch, end = shop.modes[number], times.scratch, times.end[number]
    operation, hours = shop.operations[mode.operation], _hours(shop, mode.machine)
    time, delay, start = drawn[mode.run], drawn[operation.delay], scratch[_SET_UP]
    arrival = _working(hours, scratch[_ARRIVAL], scratch[_WORKING])
    if operation.tail == NONE:
        _raise(start, arrival)
        _add(end, start, 1.0, time)
    else:
        _raise(start, _working(hours, times.first[mode.operation - 1], scratch[_START]))
        _add(end, start, 1.0, time)
        _add(scratch[_START], arrival, operation.tail, time)
        _raise(end, scratch[_START])
    clock = _on_clock(hours.passed_at, hours, end, scratch[_CLOCK])
    if len(hours.begins) and _held_back(end, clock, scratch[_ARRIVAL]):
        to_clock(hours.passed_at, hours.closed_before, end, clock)
    _lower(times.done[mode.operation], clock, delay)
    times.urgency[number] = clock[0] + clock[len(clock) // 2] + clock[-1]
    if operation.head != NONE:
        _lower(times.first[mode.operation], clock, delay)
        _add(scratch[_SHARE], start, operation.head, time)
        made = _on_clock(hours.passed_at, hours, scratch[_SHARE], scratch[_WORKING])
        _raise(made, _on_clock(hours.reached_at, hours, start, scratch[_START]))
        _lower(times.first[mode.operation], made, delay)


@helper
def _arrive(shop: Shop, drawn: Floats, number: int, times: Times) -> None:
    operation, arrival = shop.operations[number], times.scratch[_ARRIVAL]
    _copy(arrival, drawn[operation.release])
    for source in range(number):
        if has(operation.sources, source):
            _raise(arrival, times.done[source])
    _fill(times.done[number], math.inf)
    if operation.head != NONE:
        _fill(times.first[number], math.inf)


@helper
def _set_up(shop: Shop, drawn: Floats, mode: int, after: int, last: int, times: Times) -> None:
    """When the setup is done, after the best of these modes or as the next after `last`."""
    set_up, size = times.scratch[_SET_UP], len(shop.modes)
    _fill(set_up, math.inf)
    if has(after, size):
        _lower(set_up, times.free[shop.modes[mode].machine], drawn[shop.setups[last, mode]])
    for other in range(size):
        if has(after, other):
            _lower(set_up, times.end[other], drawn[shop.setups[other, mode]])


@helper
def _begin_open(shop: Shop, drawn: Floats, placed: int, times: Times) -> None:
    """A first guess at the ends of the open modes: at once, and without a setup."""
    for number in range(len(shop.modes)):
        mode = shop.modes[number]
        if not has(placed, mode.operation):
            _add(times.end[number], times.free[mode.machine], 1.0, drawn[mode.run])


@helper
def time_node(shop: Shop, drawn: Floats, node: Record, options: Options, times: Times) -> None:
    """The placed operations, and then the open ones in each sweep. The options are this node's."""
    placed, count, size = placed_in(shop, node), len(shop.operations), len(shop.modes)
    for machine in range(len(shop.machines)):
        _copy(times.free[machine], drawn[shop.machines[machine].busy])
        options.last[machine] = size
    # One loop does both, as a second copy of its body would double the time to compile.
    for step in range(node.placed + _SWEEPS * count):
        chosen = as_int(node.modes[step]) if step < node.placed else NONE
        number = (step - node.placed) % count if chosen == NONE else shop.modes[chosen].operation
        if step == node.placed:
            _begin_open(shop, drawn, placed, times)
        if chosen == NONE and has(placed, number):
            continue
        _arrive(shop, drawn, number, times)
        for mode in range(shop.operations[number].first_mode, shop.operations[number].last_mode):
            after, machine = (
                options.after[mode] | (mode == chosen) << size,
                shop.modes[mode].machine,
            )
            if after:
                _set_up(shop, drawn, mode, after, options.last[machine], times)
                _run(shop, drawn, mode, times)
            if mode == chosen:
                _copy(times.free[machine], times.end[mode])
                options.last[machine] = mode


@vectorised
def cost_sums(corners: Records, done: Floats, certain: float, cost: Floats) -> tuple[float, float]:
    """The sum of the costs in all lanes, and that of their squares. `cost` is scratch."""
    _fill(cost, certain)
    for corner in corners:
        end, time, jump, bend = done[corner.operation], corner.time, corner.jump, corner.bend
        for lane in range(len(cost)):
            cost[lane] += jump * (end[lane] > time) + bend * max(end[lane] - time, 0.0)
    total = squares = 0.0
    for lane in range(len(cost)):
        total, squares = total + cost[lane], squares + cost[lane] ** 2
    return total, squares
