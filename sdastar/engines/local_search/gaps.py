"""Gives ready work to a machine that waits for a release or has run out, where that is free."""

import math
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Flags, Floats, Ints
from sdastar.engines.local_search.workspace import Solution, Workspace


def fill_gaps(workspace: Workspace, tie: float, trials: int, *, waits: bool) -> None:
    """The earliest gap first. Without `waits`, only the time after a machine's last order."""
    while trials > 0:
        kept, (starts, ends) = workspace.current(), _clock_times(workspace)
        for order, machine, place in _moves(workspace, _gaps(workspace, waits=waits), starts):
            moving, trials = _moving(workspace, order, machine), trials - 1
            added = workspace.load(_moved(workspace, kept, moving, machine, place)) - kept.objective
            if added <= tie and (_clock_times(workspace)[1] < ends)[moving].all():
                break
            workspace.load(kept.sequences)
            if not trials:
                return
        else:
            return


def _clock_times(workspace: Workspace) -> Floats:
    """When each order's setup begins and its run ends. An order that may not move begins at 0."""
    times = np.zeros((2, len(workspace.instance.orders)))
    for machine in workspace.instance.machines:
        slots = workspace.slots(machine.number)[len(machine.fixed) :]
        clock, orders = machine.calendar.ending(slots["time"]), slots["order"][1:]
        times[:, orders] = clock[:-1] * (slots["units"][1:] > 0), clock[1:]
    return times


def _gaps(workspace: Workspace, *, waits: bool) -> list[tuple[float, float, int, int]]:
    """The clock time at which each begins, the release that ends it, its machine and its place."""
    gaps = []
    for machine in workspace.instance.machines:
        slots, free = workspace.slots(machine.number), len(machine.fixed)
        clock, orders = machine.calendar.ending(slots["time"]), slots["order"][1:]
        gaps.append((float(clock[-1]), math.inf, machine.number, len(orders)))
        for place in free + np.flatnonzero(np.diff(slots["wait"][free:]) * waits):
            if (release := workspace.instance.orders[orders[place]].release) > clock[place]:
                gaps.append((float(clock[place]), release, machine.number, int(place)))
    return sorted(gaps)


def _moves(
    workspace: Workspace, gaps: list[tuple[float, float, int, int]], starts: Floats
) -> Iterator[tuple[int, int, int]]:
    """A wait is offered the next order first. An idle machine is offered the last."""
    releases, by_start = workspace.model.releases, np.argsort(starts, kind="stable")
    for begin, until, machine, place in gaps:
        ready = workspace.arrays.eligible[:, machine] & (releases < until) & (starts > begin)
        orders = by_start[ready[by_start]].tolist()
        yield from (
            (order, machine, place) for order in (orders[:: -1 if until == math.inf else 1])
        )


def _moving(workspace: Workspace, order: int, machine: int) -> Flags:
    """To another machine, an order takes all that share its tool."""
    groups, slot = workspace.arrays.orders["group"], workspace.schedule.slot_of[order]
    stays = workspace.schedule.slots["machine"][slot] == machine
    alone = stays or workspace.instance.operations[order].tool is None
    return np.asarray(np.arange(len(groups)) == order if alone else groups == groups[order])


def _moved(
    workspace: Workspace, kept: Solution, moving: Flags, machine: int, place: int
) -> list[Ints]:
    leaves = moving[workspace.arrays.modes["order"]]
    moved, every = [each[~leaves[each]] for each in kept.sequences], np.concatenate(kept.sequences)
    moved[machine] = np.insert(moved[machine], place, every[leaves[every]])
    return moved
