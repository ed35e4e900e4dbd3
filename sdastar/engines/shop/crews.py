"""How long the search's nodes wait for their crews: the simulator's events, on a block of draws."""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.shop.arrays import Schedule, Shop, Singles
from sdastar.engines.shop.lanes import Lanes, store
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.times import drawn, setup_and_run
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.evaluation.simulation.events import (
    JOB,
    NONE,
    RUN,
    SETUP,
    EventFloor,
    Events,
    play_draws,
)
from sdastar.kernels.jit import as_int, helper, kernel, records

# The rows of a node's times, in this order. Those of the machines' other work follow all nodes'.
_ROWS = "setup", "run", "delay", "release", "move"
_COUNT = len(_ROWS)
# Counted work, in nanoseconds: to play a node through a block of draws.
_WORK = 700


class Queues(NamedTuple):
    """`singles` has the same rows as `times` and `waits`, and is left with the waits."""

    events: Events
    times: Floats
    waits: Floats
    singles: Singles


def queues_of(model: Model) -> Queues:
    """Empty ones if no crew is scarce."""
    instance, shop = model.instance, model.shop
    jobs = records(size := model.size if instance.has_scarce_crew else 0, JOB)
    for name in ("first_source", "end_source", "end_follower"):
        jobs[name] = shop.nodes[name][:size]
    for row, name in enumerate(_ROWS):
        jobs[name] = _COUNT * np.arange(size) + row
    floor = EventFloor(instance, jobs, shop.neighbours.astype(np.int64))
    if size:
        floor.cover(model.reach)
    times, waits = np.zeros((2, _COUNT * size + len(instance.machines) + 1, BLOCK))
    return Queues(floor.events, times, waits, np.zeros(times.size, np.float32))


@helper
def wait_row(number: int, kind: int) -> int:
    """Where in `singles` the waits of a node's setup or run begin."""
    return BLOCK * (_COUNT * as_int(number) + kind)


@helper
def _job(shop: Shop, number: int) -> int:
    return as_int(number) if number < shop.size else NONE


@helper
def _describe(shop: Shop, schedule: Schedule, queues: Queues, number: int) -> None:
    job, node, link = queues.events.jobs[number], shop.nodes[number], schedule.links[number]
    job.machine, job.busy = link.slot, _COUNT * shop.size + link.slot
    job.before, job.after = _job(shop, link.before), _job(shop, link.after)
    job.tool_before, job.tool_after = _job(shop, link.tool_before), _job(shop, link.tool_after)
    job.tool_moves, job.has_setup, job.has_run = link.tool_moves, link.setup != 0, not link.is_idle
    job.head, job.tail = min(node.head * link.shrunk, 1.0), min(node.tail * link.shrunk, 1.0)
    if node.tail >= 0 and schedule.links[number - 1].is_idle:
        job.tail = -1.0


@helper
def _put(queues: Queues, row: int, times: Lanes) -> None:
    store(queues.singles, BLOCK * as_int(row), times)


@kernel
def find_waits(shop: Shop, schedule: Schedule, queues: Queues, block: int) -> None:
    for number in range(shop.size):
        _describe(shop, schedule, queues, number)
        job, node, link = queues.events.jobs[number], shop.nodes[number], schedule.links[number]
        setup, run = setup_and_run(shop, node, link, block)
        _put(queues, job.setup, setup)
        _put(queues, job.run, run)
        _put(queues, job.delay, drawn(shop, 0 if link.is_idle else node.delay, block))
        _put(queues, job.release, drawn(shop, node.release, block))
        _put(queues, job.move, drawn(shop, node.move, block))
    for machine in range(len(shop.fronts)):
        busy = drawn(shop, shop.nodes[shop.size + machine].release, block)
        _put(queues, _COUNT * shop.size + machine, busy)
    for row in range(len(queues.times)):
        for lane in range(BLOCK):
            queues.times[row, lane], queues.waits[row, lane] = queues.singles[BLOCK * row + lane], 0
    play_draws(queues.events, queues.times, queues.waits)
    for number in range(shop.size):
        for kind in (SETUP, RUN):
            for lane in range(BLOCK):
                queues.singles[wait_row(number, kind) + lane] = queues.waits[
                    _COUNT * number + kind, lane
                ]
    schedule.status[0].work += _WORK * shop.size


def mean_waits(shop: Shop, schedule: Schedule, queues: Queues) -> tuple[Floats, float]:
    """For each entry of `Shop.crews`, in the first block; and all waits ÷ all work on machines."""
    find_waits(shop, schedule, queues, 0)
    links, size = schedule.links[: shop.size], len(shop.crews)
    listed, by_node = links["slot"] < len(shop.fronts), (shop.size, _COUNT, BLOCK)
    waits = queues.waits[: _COUNT * shop.size].reshape(by_node)[listed, :2].mean(axis=2)
    times = queues.times[: _COUNT * shop.size].reshape(by_node)[listed, :2].mean(axis=2)
    crews = (2 * links["slot"][listed, None].astype(int) + (SETUP, RUN)).ravel()
    counts = np.bincount(crews, times.ravel() > 0, size)
    means = np.bincount(crews, waits.ravel(), size) / np.maximum(counts, 1)
    return means, float(waits.sum() / max(times.sum(), 1e-30))
