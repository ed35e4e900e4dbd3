"""What a plan with routings means: all that is known of it before any time is drawn."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.core.sequencing import ScheduledOperation, scheduled
from sdastar.distributions.base import Distribution
from sdastar.schema import precedence


class Planned(NamedTuple):
    """An operation with its setup and run. `machine` is None for outside work."""

    number: int
    machine: int | None
    step: ScheduledOperation


class Overlap(NamedTuple):
    """How a run may begin before the one that feeds it has ended.

    It may begin once the `head` share of the earlier run has passed. It then ends no sooner than
    the `tail` share of its own time after the last parts have come.
    """

    head: float
    tail: float

    @classmethod
    def of(cls, transfer: float, earlier_units: float, later_units: float) -> "Overlap":
        lacking = max(0.0, transfer - (later_units - earlier_units))
        return cls(min(1.0, lacking / earlier_units), min(1.0, transfer / later_units))


def overlap_of(instance: Instance, earlier: Planned, later: Planned) -> Overlap | None:
    """Between two operations of one order. Outside work takes and returns the whole lot."""
    transfer = instance.operations[earlier.number].transfer_quantity
    if not transfer or earlier.machine is None or later.machine is None:
        return None
    return Overlap.of(transfer, earlier.step.made, later.step.made)


def planned(instance: Instance, plan: Plan, without: Collection[int] = ()) -> list[Planned]:
    """Each operation after all that it waits for. The orders in `without` are left out.

    Raises `precedence.Cycle`.
    """
    starts = plan.start_quantities
    found = {
        each.number: each
        for machine, sequence in zip(instance.machines, plan.sequences, strict=True)
        for each in on_machine(machine, sequence, starts)
    }
    for number, operation in enumerate(instance.operations):
        if operation.outside and operation.order not in without:
            found |= {each.number: each for each in outside(instance, number, starts)}
    ordered = precedence.in_order(precedence.with_lists(instance.parts_from, plan.sequences))
    return [found[number] for number in ordered if number in found]


def on_machine(
    machine: Machine, sequence: Iterable[int], starts: Mapping[int, int]
) -> Iterator[Planned]:
    """A routing's operations that have nothing left to make are passed over."""
    plant, set_up = machine.plant, machine.initial
    taken: dict[int, float] = defaultdict(float)
    for number in sequence:
        operation = plant.operations[number]
        started = starts.get(operation.order)
        if operation.name is None:
            product, need = plant.orders[operation.order][:2]
            step = scheduled(machine, operation.order, set_up, taken[product], started)
            taken[product] += need
        elif units := plant.assigned.units(number, started):
            step = routed(machine, number, set_up, units)
        else:
            continue
        set_up = operation.process if step.run else set_up
        yield Planned(number, machine.number, step)


def routed(machine: Machine, number: int, set_up: int, units: float) -> ScheduledOperation:
    """An operation of a routing, on a machine that is set up for the process `set_up`."""
    operation = machine.plant.operations[number]
    setup, cost = setup_between(machine, set_up, operation.process)
    run = machine.run(operation.process, units)
    return ScheduledOperation(operation.order, 0.0, False, units, setup, cost, run)


def setup_between(machine: Machine, old: int, new: int) -> tuple[Distribution | None, float]:
    """The time and cost of going from one process to another; no time if they need no setup."""
    processes = machine.plant.processes
    if old < len(processes) and processes[old].state == processes[new].state:
        return None, 0.0
    return machine.setups.between(old, new)


def outside(instance: Instance, number: int, starts: Mapping[int, int]) -> Iterator[Planned]:
    """An outside operation, unless it has nothing left to make."""
    operation = instance.operations[number]
    if units := instance.assigned.units(number, starts.get(operation.order)):
        run = instance.outside_time(operation.process, units)
        yield Planned(number, None, ScheduledOperation(operation.order, 0.0, False, units, run=run))
