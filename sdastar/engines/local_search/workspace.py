"""One thread's schedule, and the way between its choices and a `Plan`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Ints
from sdastar.core import stock
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search import schedule
from sdastar.engines.local_search.model import model_of
from sdastar.engines.local_search.randomness import new_generator
from sdastar.kernels.jit import Records, records

# With a change cost of 0, fewer moved orders still break a tie: each costs this share of the scale.
_LEAST_CHANGE_COST = 1e-9


class Solution(NamedTuple):
    """The choices on each machine, and last of all the rejected ones."""

    sequences: list[Ints]
    cost: float
    objective: float


class Workspace:
    """With `stay`, the objective includes the cost of changing the previous plan."""

    def __init__(self, instance: Instance, seed: int = 0, *, stay: bool = False) -> None:
        self.instance, self.model = instance, model_of(instance)
        self.arrays = self.model.arrays
        self.schedule = self._empty_schedule(seed)
        self.status = self.schedule.status[0]
        self.status.typical_run = self.model.typical_run
        self.status.stocked = self.arrays.choices["stocked"].any()
        self.change_cost = 0.0
        if stay:
            scale = self.model.typical_jump + self.model.typical_growth or 1.0
            self.change_cost = max(instance.change_cost, _LEAST_CHANGE_COST * scale)
            self.status.change_cost = self.change_cost
            self.status.old_orders = len(instance.planned_before)
        self._counted = 0

    def _empty_schedule(self, seed: int) -> schedule.Schedule:
        machines, size = self.instance.machines, len(self.instance.orders)
        ends = np.cumsum(1 + np.append(self.arrays.eligible.sum(axis=0), size))
        sequences = records(len(ends), schedule.SEQUENCE)
        sequences["head"][1:] = ends[:-1]
        sequences["free"] = sequences["head"] + 1 + [*(len(m.fixed) for m in machines), 0]
        # The last two slots are loose: they belong to no sequence.
        slots = records(ends[-1] + 2, schedule.SLOT)
        slots["choice"][sequences["head"]] = schedule.HEAD
        slots["machine"][sequences["head"]], slots["machine"][-2:] = range(len(ends)), len(machines)
        for machine in machines:
            head = slots[sequences[machine.number]["head"]]
            head.set_up = machine.initial
            head.time, head.variance, head.third, _ = machine.busy.cumulants
        return schedule.Schedule(
            status=records(1, schedule.STATUS),
            sequences=sequences,
            slots=slots,
            slot_of=np.zeros(size, np.int64),
            stretches=records(4 * size + 2 * len(ends) + 16, schedule.STRETCH),
            best=np.zeros(len(slots), np.int64),
            spare=np.zeros(size + 1, np.int64),
            taken=np.zeros(len(self.instance.products)),
            random=new_generator(seed),
        )

    def work(self) -> float:
        """The work done since the last call, in about seconds."""
        done, self._counted = int(self.status.work) - self._counted, int(self.status.work)
        return done * 1e-9

    def discount_changes(self, share: float) -> None:
        """Let the kernels charge this share of the change cost. Solutions still count it all."""
        self.status.change_cost = share * self.change_cost

    def load(self, sequences: Sequence[Ints]) -> float:
        """Start afresh from these choices, which may lack orders, and return their objective."""
        slots, stretches, count = self.schedule.slots, self.schedule.stretches, 0
        self.schedule.slot_of[:] = len(slots) - 1
        for head, choices in zip(self.schedule.sequences["head"].tolist(), sequences, strict=True):
            begin, end = head + 1, head + 1 + len(choices)
            slots["choice"][begin:end] = choices
            slots["order"][begin:end] = self.arrays.choices["order"][choices]
            for span in ((head, begin), (begin, end))[: 1 + (end > begin)]:
                stretches[count].begin, stretches[count].end = span
                count += 1
        self.status.best_objective = math.inf
        schedule.make_move(self.arrays, self.schedule, count)
        return float(self.status.objective)

    def slots(self, machine: int) -> Records:
        """The slots of a machine, from its head on."""
        sequence = self.schedule.sequences[machine]
        return self.schedule.slots[sequence.head : sequence.end]

    def current(self) -> Solution:
        machines = range(len(self.schedule.sequences))
        choices = [self.slots(machine)["choice"][1:].astype(np.int64) for machine in machines]
        return self._solution(choices, self.status.cost, self.status.objective)

    def best(self) -> Solution:
        """The best since the last `load`."""
        spans = self.schedule.sequences[["head", "best_end"]].tolist()
        choices = [self.schedule.best[head + 1 : end].copy() for head, end in spans]
        return self._solution(choices, self.status.best_cost, self.status.best_objective)

    def _solution(self, choices: list[Ints], cost: float, objective: float) -> Solution:
        moved = round((objective - cost) / self.status.change_cost) if self.change_cost else 0
        return Solution(choices, float(cost), float(cost) + self.change_cost * moved)

    def choices_in(self, plan: Plan) -> list[Ints]:
        """With nothing rejected. Each start quantity becomes the nearest that the search tries."""
        chosen, units = self.model.usual_choice.copy(), self.arrays.choices["units"]
        for number, order in enumerate(self.instance.orders):
            if order.scrap:
                first, end = self.arrays.orders[["first_choice", "end_choice"]][number]
                started = plan.start_quantities.get(number) or order.scrap.default(order.need)
                chosen[number] = first + np.abs(units[first:end] - started).argmin()
        return [chosen[list(sequence)] for sequence in (*plan.sequences, ())]

    def solution_of(self, plan: Plan) -> Solution:
        """Orders that end a sequence and pay in full count as rejected, so others can pass them."""
        sequences = self.choices_in(plan)
        self.load(sequences)
        if self.model.may_reject and not self.status.change_cost:
            for machine in self.instance.machines:
                slots, choices = self.slots(machine.number), sequences[machine.number]
                paid = np.diff(slots["penalty"] + slots["cost"])
                in_full = paid >= self.arrays.choices["rejected_cost"][choices] * (1 - 1e-7)
                in_full &= slots["units"][1:] >= 0
                kept = max(np.flatnonzero(~in_full).max(initial=-1) + 1, len(machine.fixed))
                sequences[machine.number] = choices[:kept]
                sequences[-1] = np.append(sequences[-1], choices[kept:])
            self.load(sequences)
        return self.current()

    def plan_of(self, solution: Solution) -> Plan:
        order_of = self.arrays.choices["order"]
        sequences = [order_of[choices].tolist() for choices in solution.sequences]
        rejected = sequences.pop()
        if rejected:
            self._append(sequences, rejected)
        chosen = np.concatenate([*solution.sequences[:-1], self.model.rejected_choice[rejected]])
        return Plan(tuple(map(tuple, sequences)), self._start_quantities(sequences, chosen))

    def _append(self, sequences: list[list[int]], rejected: list[int]) -> None:
        """Rejected orders go last: with their tool, with their product, or where work is least."""
        orders, runs = self.instance.orders, self.model.run_means
        operations = self.instance.operations
        loads = [float(runs[sequence].sum()) for sequence in sequences]
        holders = {operations[n].tool: m for m, sequence in enumerate(sequences) for n in sequence}
        holders.pop(None, None)
        machine, product = 0, -1
        for number in sorted(
            rejected, key=lambda n: (orders[n].product, orders[n].penalty.deadline)
        ):
            order, operation = orders[number], operations[number]
            if order.product != product or machine not in operation.machines:
                machine, product = min(operation.machines, key=loads.__getitem__), order.product
            if operation.tool is not None:
                machine = holders.setdefault(operation.tool, machine)
            sequences[machine].append(number)
            loads[machine] += runs[number]

    def _start_quantities(self, sequences: list[list[int]], chosen: Ints) -> dict[int, int]:
        """Where stock covers part of an order, the rest keeps its share of extra units."""
        if not self.model.has_scrap:
            return {}
        choices = self.arrays.choices[chosen]
        ways = dict(
            zip(choices["order"].tolist(), choices[["units", "stocked"]].tolist(), strict=True)
        )
        starts, taken = {}, defaultdict[int, float](float)
        for number in (number for sequence in sequences for number in sequence):
            order, (units, stocked) = self.instance.orders[number], ways[number]
            if not (scrap := order.scrap):
                continue
            need = stock.to_make(
                taken[order.product], order.need, self.instance.stock[order.product], 0.0
            )
            taken[order.product] += order.need
            if stocked and scrap.fixed is None:
                units = scrap.least(units * (need / order.need))
            if need:
                starts[number] = max(int(units), scrap.least(need))
        return starts
