"""One thread's schedule, and the way between its modes and a `Plan`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.starts import scrap_runs
from sdastar.engines.local_search import schedule
from sdastar.engines.local_search.costs import mode_for
from sdastar.engines.local_search.model import model_of
from sdastar.engines.shared.randomness import new_generator
from sdastar.kernels.jit import Records, records

# With a change cost of 0, fewer moved orders still break a tie: each costs this share of the scale.
_LEAST_CHANGE_COST = 1e-9


class Solution(NamedTuple):
    """The modes on each machine, and last of all the rejected ones."""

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
        self.status["typical_run"] = self.model.typical_run
        self.status["stocked"] = self.arrays.modes["stocked"].any()
        self.change_cost = 0.0
        if stay:
            scale = self.model.typical_jump + self.model.typical_growth or 1.0
            self.change_cost = max(instance.change_cost, _LEAST_CHANGE_COST * scale)
            self.status["change_cost"] = self.change_cost
            self.status["old_orders"] = len(instance.planned_before)
        self._counted = 0

    def _empty_schedule(self, seed: int) -> schedule.Schedule:
        machines, size = self.instance.machines, len(self.instance.orders)
        ends = np.cumsum(1 + np.append(self.arrays.eligible.sum(axis=0), size))
        sequences = records(len(ends), schedule.SEQUENCE)
        sequences["head"][1:] = ends[:-1]
        sequences["free"] = sequences["head"] + 1 + [*(len(m.fixed) for m in machines), 0]
        # The last two slots are loose: they belong to no sequence.
        slots = records(ends[-1] + 2, schedule.SLOT)
        slots["mode"][sequences["head"]] = schedule.HEAD
        slots["machine"][sequences["head"]], slots["machine"][-2:] = range(len(ends)), len(machines)
        for machine in machines:
            head = slots[sequences[machine.number]["head"]]
            head["set_up"] = machine.initial
            head["time"], head["variance"], head["third"], _ = machine.busy.cumulants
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
        done, self._counted = int(self.status["work"]) - self._counted, int(self.status["work"])
        return done * 1e-9

    def discount_changes(self, share: float) -> None:
        """Let the kernels charge this share of the change cost. Solutions still count it all."""
        self.status["change_cost"] = share * self.change_cost

    def load(self, sequences: Sequence[Ints]) -> float:
        """Start afresh from these modes, which may lack orders, and return their objective."""
        slots, stretches, count = self.schedule.slots, self.schedule.stretches, 0
        self.schedule.slot_of[:] = len(slots) - 1
        for head, modes in zip(self.schedule.sequences["head"].tolist(), sequences, strict=True):
            begin, end = head + 1, head + 1 + len(modes)
            slots["mode"][begin:end] = modes
            slots["order"][begin:end] = self.arrays.modes["order"][modes]
            for span in ((head, begin), (begin, end))[: 1 + (end > begin)]:
                stretches[count]["begin"], stretches[count]["end"] = span
                count += 1
        self.status["best_objective"] = math.inf
        schedule.make_move(self.arrays, self.schedule, count)
        return float(self.status["objective"])

    def slots(self, machine: int) -> Records:
        """The slots of a machine, from its head on."""
        sequence = self.schedule.sequences[machine]
        return self.schedule.slots[sequence["head"] : sequence["end"]]

    def current(self) -> Solution:
        machines = range(len(self.schedule.sequences))
        modes = [self.slots(machine)["mode"][1:].astype(np.int64) for machine in machines]
        return self._solution(modes, self.status["cost"], self.status["objective"])

    def best(self) -> Solution:
        """The best since the last `load`."""
        spans = self.schedule.sequences[["head", "best_end"]].tolist()
        modes = [self.schedule.best[head + 1 : end].copy() for head, end in spans]
        return self._solution(modes, self.status["best_cost"], self.status["best_objective"])

    def _solution(self, modes: list[Ints], cost: float, objective: float) -> Solution:
        moved = round((objective - cost) / self.status["change_cost"]) if self.change_cost else 0
        return Solution(modes, float(cost), float(cost) + self.change_cost * moved)

    def modes_in(self, plan: Plan) -> list[Ints]:
        """With nothing rejected. Each start quantity becomes the nearest that the search tries."""
        chosen = self.model.usual_mode.copy()
        for number, scrap, need in scrap_runs(self.instance, plan.sequences):
            modes, sized = self.modes_for(number, need)
            started = plan.start_quantities.get(number) or scrap.default(need)
            chosen[number] = modes[np.abs(sized["units"] - started).argmin()]
        return [chosen[list(sequence)] for sequence in (*plan.sequences, ())]

    def modes_for(self, order: int, need: float) -> tuple[range, Records]:
        """An order's modes, and what stands in for each where so much is left to make."""
        first, end = self.arrays.orders[["first_mode", "end_mode"]][order].item()
        begin = mode_for(self.arrays.modes, first, need)
        return range(first, end), self.arrays.modes[begin : begin + end - first]

    def solution_of(self, plan: Plan) -> Solution:
        """Orders that end a sequence and pay in full count as rejected, so others can pass them."""
        sequences = self.modes_in(plan)
        self.load(sequences)
        if self.model.may_reject and not self.status["change_cost"]:
            for machine in self.instance.machines:
                slots, modes = self.slots(machine.number), sequences[machine.number]
                paid = np.diff(slots["penalty"] + slots["cost"])
                in_full = paid >= self.arrays.modes["rejected_cost"][modes] * (1 - 1e-7)
                in_full &= slots["units"][1:] >= 0
                kept = max(np.flatnonzero(~in_full).max(initial=-1) + 1, len(machine.fixed))
                sequences[machine.number] = modes[:kept]
                sequences[-1] = np.append(sequences[-1], modes[kept:])
            self.load(sequences)
        return self.current()

    def plan_of(self, solution: Solution) -> Plan:
        order_of = self.arrays.modes["order"]
        sequences = [order_of[modes].tolist() for modes in solution.sequences]
        rejected = sequences.pop()
        if rejected:
            self._append(sequences, rejected)
        chosen = np.concatenate([*solution.sequences[:-1], self.model.rejected_mode[rejected]])
        mode_of, starts = chosen[np.argsort(order_of[chosen])].tolist(), {}
        for number, _, need in scrap_runs(self.instance, sequences if self.model.has_scrap else ()):
            sized = mode_for(self.arrays.modes, mode_of[number], need)
            starts[number] = int(self.arrays.modes["units"][sized])
        return Plan(tuple(map(tuple, sequences)), starts)

    def _append(self, sequences: list[list[int]], rejected: list[int]) -> None:
        """Rejected orders go last: with their tool, with their product, or where work is least."""
        orders, runs = self.instance.orders, self.model.run_means
        operations = self.instance.operations
        loads = [float(runs[sequence].sum()) for sequence in sequences]
        holders = {operations[n].tool: m for m, sequence in enumerate(sequences) for n in sequence}
        holders.pop(None, None)
        machine, product, fair_share = 0, -1, runs.sum() / len(sequences)
        for number in sorted(
            rejected, key=lambda n: (orders[n].product, orders[n].penalty.deadline)
        ):
            order, operation = orders[number], operations[number]
            continues = order.product == product and loads[machine] < fair_share
            if not (continues and machine in operation.machines):
                machine, product = min(operation.machines, key=loads.__getitem__), order.product
            if operation.tool is not None:
                machine = holders.setdefault(operation.tool, machine)
            sequences[machine].append(number)
            loads[machine] += runs[number]
