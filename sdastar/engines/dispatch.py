"""The plan of a dispatcher: by deadline, each order to the machine that ends it first."""

from collections import defaultdict
from collections.abc import Generator

from sdastar.core.instance import Instance
from sdastar.core.machine import Machine
from sdastar.core.plan import Plan
from sdastar.core.sequencing import scheduled
from sdastar.engines.shared.loading import forward_loaded

_WORK_PER_TRIAL = 2e-5
_ORDERS_PER_SLICE = 20


class _Queue:
    """A machine's sequence so far, with every time at its mean."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.set_up = machine, machine.initial
        self.sequence: list[int] = []
        self.taken: dict[int, float] = defaultdict(float)
        self.working = machine.busy.mean
        self.clock = machine.calendar.end_of(self.working)

    def end_with(self, order: int) -> tuple[float, bool]:
        """The working time at which the order would end, and whether it has a run."""
        step = scheduled(
            self.machine, order, self.set_up, self.taken[self.machine.orders[order].product]
        )
        if not step.run:
            return self.working, False
        set_up = self.working + (step.setup.mean if step.setup else 0.0)
        return max(set_up, step.release) + step.run.mean, True

    def append(self, order: int) -> None:
        product, need = self.machine.orders[order][:2]
        self.working, runs = self.end_with(order)
        self.clock = self.machine.calendar.end_of(self.working)
        self.set_up = product if runs else self.set_up
        self.taken[product] += need
        self.sequence.append(order)


def deadline_order(instance: Instance) -> list[int]:
    """The orders that are not fixed, the earliest deadline first."""
    free = [n for n in range(len(instance.orders)) if n not in instance.assigned.fixed_on]
    return sorted(free, key=lambda order: instance.orders[order].penalty.deadline)


def by_deadline(instance: Instance) -> Generator[float, None, Plan]:
    """A task, as a plant of thousands of orders takes a second or more."""
    if instance.assigned.is_shop:
        return (yield from forward_loaded(instance))
    if len(instance.machines) == 1:
        return Plan.of([instance.machines[0].fixed + deadline_order(instance)])
    queues = [_Queue(machine) for machine in instance.machines]
    for queue in queues:
        for number in queue.machine.fixed:
            queue.append(number)
    holders: dict[int | None, _Queue] = {}
    trials = 0
    for count, number in enumerate(deadline_order(instance), 1):
        operation = instance.operations[number]
        held = holders.get(operation.tool)
        choices = [held] if held else sorted((queues[m] for m in operation.machines), key=_free_at)
        best, earliest = choices[0], float("inf")
        for queue in choices:
            if queue.clock >= earliest:
                break
            trials += 1
            if (end := queue.machine.calendar.end_of(queue.end_with(number)[0])) < earliest:
                best, earliest = queue, end
        best.append(number)
        if operation.tool is not None:
            holders[operation.tool] = best
        if count % _ORDERS_PER_SLICE == 0:
            yield trials * _WORK_PER_TRIAL
            trials = 0
    return Plan.of(queue.sequence for queue in queues)


def _free_at(queue: _Queue) -> float:
    return queue.clock
