"""What a plan with routings means: all that is known of it before any time is drawn."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.operation import Operation
from sdastar.core.plan import Plan
from sdastar.core.resources import tool_of
from sdastar.core.sequencing import ScheduledOperation, scheduled
from sdastar.distributions.base import Distribution
from sdastar.schema import precedence


class Planned(NamedTuple):
    """An operation with its setup and run. `machine` is None for outside work.

    `tool_from` is the other machine that its tool comes from, if any.
    """

    number: int
    machine: int | None
    step: ScheduledOperation
    tool_from: int | None = None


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
    transfer = instance.operation(earlier.number).transfer_quantity
    if not transfer or earlier.machine is None or later.machine is None:
        return None
    return Overlap.of(transfer, earlier.step.made, later.step.made)


def planned(instance: Instance, plan: Plan, without: Collection[int] = ()) -> list[Planned]:
    """Each operation after all that it waits for. The orders in `without` are left out.

    Raises `precedence.Cycle`.
    """
    walk = Walk(instance, plan)
    machine_of = {number: machine for machine, own in enumerate(plan.sequences) for number in own}
    found = (
        walk.next(number, machine_of.get(number))
        for number in precedence.of_plan(
            walk.lots, instance.parts_from, plan.sequences + plan.tools
        )
        if instance.operation(number).order not in without
    )
    return [each for each in found if each]


class Walk:
    """Gives each operation its setup and run, which depend on what its machine and tool did before.

    Of the plan, it reads only the start quantities and the lots.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._starts = instance, plan.start_quantities
        self.lots = instance.lots(plan)
        self._set_up: dict[int, int] = {}
        self._tool_on: dict[int, int] = {}
        self._taken: dict[tuple[int, int], float] = defaultdict(float)

    def next(self, number: int, machine: int | None) -> Planned | None:
        """None for an operation with nothing left to make, unless it is an order without a routing.

        Also None for one that needs a machine and has none.
        """
        operation = self._instance.operation(number)
        if machine is not None:
            return self._on_machine(number, operation, self._instance.machines[machine])
        if not operation.outside or not (units := self.lots.units(number)):
            return None
        run = self._instance.outside_time(operation.process, units)
        return Planned(
            number, None, ScheduledOperation(operation.order, 0.0, False, units, run=run)
        )

    def _on_machine(self, number: int, operation: Operation, machine: Machine) -> Planned | None:
        order, set_up = operation.order, self._set_up.get(machine.number, machine.initial)
        if operation.name is None and order not in self.lots.sizes:
            product, need = self._instance.orders[order][:2]
            taken = self._taken[machine.number, product]
            step = scheduled(machine, order, set_up, taken, self._starts.get(order))
            self._taken[machine.number, product] += need
        elif units := self.lots.units(number):
            step = routed(machine, number, set_up, units)
        else:
            return None
        if not step.run:
            return Planned(number, machine.number, step)
        self._set_up[machine.number], tool = operation.process, operation.moving_tool
        if tool is None:
            return Planned(number, machine.number, step)
        origin = self._tool_on.get(tool, self._instance.tools[tool].home)
        self._tool_on[tool] = machine.number
        if origin in (None, machine.number):
            return Planned(number, machine.number, step)
        setup, cost = setup_with_moved_tool(machine, set_up, operation.process)
        return Planned(number, machine.number, step._replace(setup=setup, setup_cost=cost), origin)


def routed(machine: Machine, number: int, set_up: int, units: float) -> ScheduledOperation:
    """An operation of a routing or a lot, on a machine that is set up for the process `set_up`."""
    operation = machine.plant.operation(number)
    setup, cost = setup_between(machine, set_up, operation.process)
    run = machine.run(operation.process, units)
    return ScheduledOperation(operation.order, 0.0, False, units, setup, cost, run)


def setup_between(machine: Machine, old: int, new: int) -> tuple[Distribution | None, float]:
    """The time and cost of going from one process to another; no time if they need no setup."""
    processes = machine.plant.processes
    if old < len(processes) and processes[old].state == processes[new].state:
        return None, 0.0
    return machine.setups.between(old, new)


def setup_with_moved_tool(machine: Machine, old: int, new: int) -> tuple[Distribution, float]:
    """A machine from which the tool was taken is set up for nothing."""
    setup, cost = setup_between(machine, old, new)
    if setup is None or tool_of(machine.plant, old) == tool_of(machine.plant, new):
        return machine.setups.between(len(machine.plant.processes), new)
    return setup, cost
