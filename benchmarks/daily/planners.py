"""The planners that use the solver, and what one run of a plant under any planner comes to."""

import bisect
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import sdastar
from benchmarks.daily.floor import Floor, Machine, Planner, Task
from benchmarks.daily.plants import Order, Plant
from benchmarks.daily.problems import name_of, problem

Sequences = dict[str, list[str]]


@dataclass
class Solver:
    """Plans with `sdastar.solve`. Each machine then keeps to its list."""

    work_limit: float
    margin: float | None = None
    """With it, plans on constant times that are longer than their means by this share."""
    prices_time: bool = False
    keeps_previous: bool = False

    moved: int = field(default=0, init=False, repr=False)
    carried: int = field(default=0, init=False, repr=False)
    _sequences: Sequences = field(default_factory=dict, init=False, repr=False)
    _lists: dict[str, deque[Task]] = field(default_factory=dict, init=False, repr=False)

    def plan(self, floor: Floor) -> None:
        data = problem(floor, self.margin)
        # The time limit is never reached, so the plan does not depend on the computer.
        data["options"] = {"work_limit": self.work_limit, "time_limit": 600}
        if self.prices_time:
            data["time_cost"] = "auto"
        if self.keeps_previous and self._sequences:
            data["previous"] = {"plan": {"sequences": self._sequences}}
        self.follow(floor, sdastar.solve(sdastar.Problem.model_validate(data)).plan.sequences)

    def follow(self, floor: Floor, sequences: Sequences) -> None:
        tasks = {
            name_of(task := Task(order, step)): task
            for order, first in floor.book.values()
            for step in range(first, len(order.product.steps))
        }
        self.carried += sum(name in tasks for own in self._sequences.values() for name in own)
        self.moved += count_moved(self._sequences, sequences)
        self._sequences = sequences
        self._lists = {key: deque(tasks[name] for name in own) for key, own in sequences.items()}

    def next_task(self, floor: Floor, machine: Machine) -> Task | None:
        own = self._lists.get(machine.id, deque())
        while own and floor.is_begun(own[0]):
            own.popleft()
        return own[0] if own else None


class Outcome(NamedTuple):
    penalties: list[float]  # paid for the orders that came on each day
    late: float  # per cent of the orders
    moved: float  # operations, a day
    carried: float  # operations that were in a plan and in the next too, a day


def simulate(plant: Plant, planner: Planner, orders: list[Order], days: int) -> Outcome:
    floor = Floor(plant, orders)
    floor.run(planner)
    penalties = [0.0] * days
    for order in orders:
        penalties[int(order.arrives // plant.day)] += floor.penalty(order)
    late = 100 * sum(floor.penalty(order) > 0 for order in orders) / len(orders)
    moved, carried = (planner.moved, planner.carried) if isinstance(planner, Solver) else (0, 0)
    return Outcome(penalties, late, moved / days, carried / days)


def count_moved(old: Sequences, new: Sequences) -> int:
    """The operations of both plans, less each machine's longest common subsequence."""
    in_old, in_new = ({name for own in plan.values() for name in own} for plan in (old, new))
    staying = 0
    for machine, sequence in old.items():
        places = {name: place for place, name in enumerate(sequence)}
        ends: list[int] = []  # the least last place of a rising subsequence of each length
        for place in (places[name] for name in new[machine] if name in places):
            length = bisect.bisect_left(ends, place)
            ends[length : length + 1] = [place]
        staying += len(ends)
    return len(in_old & in_new) - staying
