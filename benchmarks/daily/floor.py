"""The shop floor, which does as a planner says. It shares no code with the evaluator."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from benchmarks.daily.plants import Order, Plant


class Task(NamedTuple):
    """One operation of an order."""

    order: Order
    step: int


@dataclass
class Machine:
    id: str
    group: int
    set_up_for: Task | None = None
    set_up_at: float = 0.0
    running: Task | None = None  # from the start of its setup, if its parts were there by then
    begins: float = 0.0  # that run
    ends: float = 0.0

    def setup_for(self, task: Task) -> float:
        product = task.order.product
        if self.set_up_for and self.set_up_for.order.product.family == product.family:
            return 0.0
        return product.steps[task.step].setup


class Planner(Protocol):
    def plan(self, floor: "Floor") -> None:
        """Called each time that the plant plans."""

    def next_task(self, floor: "Floor", machine: Machine) -> Task | None:
        """What a free machine is to do. If its parts have not come, it sets up and waits."""


class Floor:
    def __init__(self, plant: Plant, orders: list[Order]) -> None:
        self.plant, self.now = plant, 0.0
        groups = [group for group, size in enumerate(plant.groups) for _ in range(size)]
        self.machines = [Machine(f"M{number}", group) for number, group in enumerate(groups)]
        self.book: dict[str, Task] = {}  # each open order's first unfinished operation
        self.waiting: list[dict[str, Task]] = [{} for _ in plant.groups]  # those not begun
        self.shipped: dict[str, float] = {}
        self._coming = deque(orders)

    def run(self, planner: Planner) -> None:
        """Until the last order has shipped."""
        while self._coming or self.book:
            self.take_orders()
            if self.book:
                planner.plan(self)
            self.work(planner, until=self.now + self.plant.day / self.plant.plans_a_day)

    def take_orders(self) -> None:
        while self._coming and self._coming[0].arrives <= self.now:
            self._queue(Task(self._coming.popleft(), 0))

    def work(self, planner: Planner, until: float) -> None:
        while self.now < until:
            for machine in self.machines:
                if not machine.running and (task := planner.next_task(self, machine)):
                    self._take_up(machine, task)
            self.now = min([until, *(each.ends for each in self.machines if each.running)])
            for machine in self.machines:
                if machine.running and machine.ends <= self.now:
                    self._finish(machine.running)
                    machine.running = None

    def penalty(self, order: Order) -> float:
        """Of an order that has shipped."""
        clock = self.plant.clock
        late_by = clock(self.shipped[order.id], ending=True) - clock(order.deadline, ending=True)
        return order.flat + order.per_minute * late_by if late_by > 0 else 0.0

    def is_begun(self, task: Task) -> bool:
        order, step = task
        first = self.book.get(order.id)
        if first is None or first.step != step:
            return first is None or first.step > step
        return order.id not in self.waiting[order.product.steps[step].group]

    def _take_up(self, machine: Machine, task: Task) -> None:
        machine.set_up_at = max(machine.set_up_at, self.now) + machine.setup_for(task)
        machine.set_up_for = order, step = task
        if self.waiting[machine.group].get(order.id) == task:
            machine.running = self.waiting[machine.group].pop(order.id)
            machine.begins = machine.set_up_at
            machine.ends = machine.begins + order.mean(step) * order.luck[step]

    def _finish(self, task: Task) -> None:
        order, step = task
        if step + 1 < len(order.product.steps):
            self._queue(Task(order, step + 1))
        else:
            del self.book[order.id]
            self.shipped[order.id] = self.now

    def _queue(self, task: Task) -> None:
        order, step = task
        self.book[order.id] = self.waiting[order.product.steps[step].group][order.id] = task
