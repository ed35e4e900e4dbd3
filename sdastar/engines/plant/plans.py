"""Between plans and the relaxed plant's sequences."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.core.sequencing import schedule
from sdastar.engines.plant.arrays import MachineArrays, least_cost
from sdastar.engines.plant.relaxation import Relaxation
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Record

# Counted work, in seconds: a mode that is listed, and one that is made.
_LIST_WORK, _MAKE_WORK = 1e-6, 2e-5


class RelaxedSequence(NamedTuple):
    """`orders` are places in the relaxed plant."""

    kind: int
    orders: list[int]
    cost: float


def mean_end(machine: Machine, sequence: Sequence[int], quantities: Mapping[int, int]) -> float:
    """The working time at which the sequence ends, if every time is its mean."""
    end = machine.busy.mean
    for step in schedule(machine, sequence, quantities):
        end += step.setup.mean if step.setup else 0.0
        end = max(end, step.release) + (step.run.mean if step.run else 0.0)
    return end


def relaxed_plan(
    relaxation: Relaxation, plan: Plan
) -> Working[tuple[list[RelaxedSequence], float]]:
    """The plan's sequences in the relaxed plant, and their cost, which no bound there can pass."""
    sequences = []
    for number, kind in enumerate(relaxation.kinds):
        modes = defaultdict(list)
        for place, mode in zip(kind.arrays.modes["order"].tolist(), kind.arrays.modes, strict=True):
            modes[relaxation.orders[place]].append(mode)
        for machine in kind.machines:
            orders = (order for order in plan.sequences[machine] if order in modes)
            chosen = [_mode_for(modes[n], plan.start_quantities.get(n, 0)) for n in orders]
            sequences.append(RelaxedSequence(number, *_made(relaxation, kind.arrays, chosen)))
            yield _LIST_WORK * len(modes) + _MAKE_WORK * len(chosen)
    made = {order for sequence in sequences for order in sequence.orders}
    rejected = (cost for order, cost in enumerate(relaxation.rejections) if order not in made)
    costs = [relaxation.constant, *rejected, *(sequence.cost for sequence in sequences)]
    return sequences, math.fsum(costs)


def _mode_for(modes: list[Record], units: int) -> Record:
    return next((mode for mode in modes if mode["units"] >= units), modes[-1])


def _made(
    relaxation: Relaxation, machine: MachineArrays, modes: Iterable[Record]
) -> tuple[list[int], float]:
    """The orders that are better made than rejected, and their cost."""
    group, mean, variance = machine.group, machine.mean, machine.variance
    orders, total = [], 0.0
    for mode in modes:
        setup_mean, setup_variance, setup_cost = machine.setups[group, mode["group"]].item()
        begin = mean + setup_mean, variance + setup_variance
        begin = (mode["release"], 0.0) if begin[0] < mode["release"] else begin
        end, sd = begin[0] + mode["run"], math.sqrt(begin[1] + mode["variance"])
        cost = least_cost(machine.breakpoints, mode, end, sd, sd)
        if end <= machine.horizon and cost < relaxation.rejections[mode["order"]]:
            group, mean, variance = mode["group"], end, sd**2
            orders.append(int(mode["order"]))
            total += setup_cost + cost
    return orders, total


def plan_of(instance: Instance, relaxation: Relaxation, modes: list[list[int]]) -> Plan:
    """`modes` has a list for each machine, kind by kind. Orders that none of them has come last."""
    sequences = [list(machine.fixed) for machine in instance.machines]
    quantities = {}
    places = ((kind, machine) for kind in relaxation.kinds for machine in kind.machines)
    for (kind, machine), numbers in zip(places, modes, strict=True):
        for mode in kind.arrays.modes[numbers]:
            order = relaxation.orders[mode["order"]]
            sequences[machine].append(order)
            if mode["units"]:
                quantities[order] = mode["units"]
    placed = {order for sequence in sequences for order in sequence}
    operations = instance.operations
    tools = {operations[n].tool: at for at, sequence in enumerate(sequences) for n in sequence}
    for number, operation in enumerate(operations):
        if number not in placed:
            first = operation.machines[0]
            host = first if operation.tool is None else tools.setdefault(operation.tool, first)
            sequences[host].append(number)
    return Plan.of(sequences, quantities)
