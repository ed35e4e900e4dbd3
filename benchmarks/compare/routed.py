"""PyJobShop on CP-SAT, for a shop with routings on constant times.

It minimises the weight of the late jobs plus their tardiness, at the shop's median ratio of the
two. It starts from the dispatching rule's plan. Building the model does not count against the time.
"""

import itertools
import statistics

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools import CPModel

from benchmarks.compare.dispatching import Setting, dispatched
from benchmarks.compare.flat import Sequences
from benchmarks.compare.jobshop import hint_from, tuned_solver
from benchmarks.compare.shop import MeanShop, Task

# Setups by sequence need a circuit through each machine's tasks. With more arcs than this CP-SAT
# gets nowhere, so each task then includes the setup that its machine needs on average.
_MOST_ARCS = 20_000


def scheduled_shop(shop: MeanShop, seconds: float) -> Sequences:
    start = dispatched(shop, Setting())
    on = [[task for task in shop.tasks if m in task.runs] for m in range(len(start))]
    by_sequence = sum(len(tasks) ** 2 for tasks in on) <= _MOST_ARCS
    index = {task.number: place for place, task in enumerate(shop.tasks)}
    model, solver = CPModel(_data(shop, on, start, by_sequence)), tuned_solver(seconds)
    _hint(model, [[index[number] for number in own] for own in start])
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start
    variables, sequences = model.variables, [[] for _ in start]
    for place in sorted(index.values(), key=lambda n: solver.value(variables.task_vars[n].start)):
        for machine in shop.tasks[place].runs:
            if solver.value(variables.assign_vars[place, machine].present):
                sequences[machine].append(shop.tasks[place].number)
    return sequences


def _data(
    shop: MeanShop, on: list[list[Task]], start: Sequences, by_sequence: bool
) -> pyjobshop.ProblemData:
    model, tasks = pyjobshop.Model(), {}
    horizon = round(max(job.due for job in shop.jobs) + 6 * _longest_load(shop, len(on)))
    for job in shop.jobs:
        added = model.add_job(round(job.flat), round(job.release), due_date=max(round(job.due), 0))
        tasks |= {task.number: model.add_task(added, latest_end=horizon) for task in job.tasks}
        for one, other in itertools.pairwise(job.tasks):
            first, second, (head, tail) = tasks[one.number], tasks[other.number], one.overlap
            if head == 1:
                model.add_end_before_start(first, second, round(one.lag))
            else:
                model.add_start_before_start(first, second, round(one.lag + head * _run(one)) + 1)
                model.add_end_before_end(first, second, round(one.lag + tail * _run(other)))
    by_number = {task.number: task for task in shop.tasks}
    for number, own in enumerate(on):
        machine, sequence = model.add_machine(), [None, *map(by_number.get, start[number])]
        setups = [shop.setup(number, *pair) for pair in itertools.pairwise(sequence)]
        usual = 0.0 if by_sequence else statistics.mean(setups or [0.0])
        for task in own:
            model.add_mode(tasks[task.number], machine, max(round(task.runs[number] + usual), 1))
        for one, other in itertools.permutations(own if by_sequence else (), 2):
            time = round(shop.setup(number, one, other))
            model.add_setup_time(machine, tasks[one.number], tasks[other.number], time)
    ratio = statistics.median(job.flat / job.rate for job in shop.jobs)
    model.set_objective(weight_tardy_jobs=round(ratio), weight_total_tardiness=1)
    return model.data()


def _run(task: Task) -> float:
    return statistics.mean(task.runs.values())


def _longest_load(shop: MeanShop, machines: int) -> float:
    """Of any machine or job."""
    loads = [sum(t.runs.get(m, 0) / len(t.runs) for t in shop.tasks) for m in range(machines)]
    return max(*loads, *(sum(_run(task) + task.lag for task in job.tasks) for job in shop.jobs))


def _hint(model: CPModel, sequences: Sequences) -> None:
    """A copy of the model is solved with these lists of tasks fixed, for a whole hint."""
    fixed, variables = model.model.clone(), model.variables
    for machine, sequence in enumerate(sequences):
        for task in sequence:
            fixed.add(variables.assign_vars[task, machine].present == 1)
        for one, other in itertools.pairwise(sequence):
            fixed.add(variables.task_vars[one].end <= variables.task_vars[other].start)
    hint_from(fixed, model)
