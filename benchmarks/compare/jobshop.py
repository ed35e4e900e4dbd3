"""PyJobShop on CP-SAT, which plans several machines on constant times.

Each order is a job of one task, with a mode for each machine that can make it. The objective is
the weight of the late jobs. PyJobShop has no initial product, so each machine begins with a task
of one tick that stands for it. Building the model does not count against the time.
"""

import itertools

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools import CPModel

from benchmarks.compare.flat import Flat, Sequences, first_plan

_TICKS = 10


def scheduled(arrays: Flat, seconds: float) -> Sequences:
    """It starts from the first plan, which also stands if the solver returns none."""
    start, model, solver = first_plan(arrays), CPModel(_data(arrays)), tuned_solver(seconds)
    _hint(model, start)
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start
    tasks, sequences = model.variables.task_vars, [[] for _ in start]
    for order in sorted(range(len(arrays.products)), key=lambda n: solver.value(tasks[n].start)):
        for machine in arrays.allowed[:, order].nonzero()[0]:
            if solver.value(model.variables.assign_vars[order, machine].present):
                sequences[machine].append(order)
    return sequences


def tuned_solver(seconds: float) -> cp_model.CpSolver:
    """By default, most time goes into presolve and bounds, and a long book seldom leaves its hint.

    Small neighbourhoods of the scheduling kind did best of the settings that were tried.
    """
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds, settings.num_workers = seconds, 2
    settings.use_lns_only, settings.cp_model_presolve = True, False
    settings.cp_model_probing_level = settings.symmetry_level = settings.linearization_level = 0
    settings.lns_initial_difficulty, settings.lns_initial_deterministic_limit = 0.2, 0.02
    settings.filter_subsolvers.append("scheduling*")
    return solver


def _data(arrays: Flat) -> pyjobshop.ProblemData:
    """Tasks are numbered as the orders, and those of the initial products follow."""
    model, tasks = pyjobshop.Model(), []
    longest = (arrays.runs + arrays.setups)[:, :, 0].max(axis=0)
    horizon = _ticks(longest.sum()) + len(longest) + 1
    for penalty, deadline in zip(arrays.penalties, arrays.deadlines, strict=True):
        job = model.add_job(weight=round(penalty), due_date=max(_ticks(deadline) + 1, 0))
        tasks.append(model.add_task(job, earliest_start=1, latest_end=horizon))
    for number, initial in enumerate(arrays.initial):
        machine, first = model.add_machine(), model.add_task(latest_start=0)
        model.add_mode(first, machine, 1)
        eligible = arrays.allowed[number].nonzero()[0]
        before = [(first, initial), *((tasks[n], arrays.products[n]) for n in eligible)]
        for order in eligible:
            model.add_mode(tasks[order], machine, max(_ticks(arrays.runs[number, order, 0]), 1))
            setup = _ticks(arrays.setups[number, order, 0])
            for task, product in before:
                if product != arrays.products[order]:
                    model.add_setup_time(machine, task, tasks[order], setup)
    model.set_objective(weight_tardy_jobs=1)
    return model.data()


def _hint(model: CPModel, sequences: Sequences) -> None:
    """CP-SAT starts only from a whole and feasible hint, which PyJobShop's own is not with setups.

    So a copy of the model is solved with the sequences fixed, and its solution is the hint.
    """
    fixed, orders = model.model.clone(), sum(map(len, sequences))
    for machine, sequence in enumerate(sequences):
        variable = model.variables.sequence_vars[machine]
        tour = [variable.DUMMY, orders + machine, *sequence, variable.DUMMY]
        taken = set(itertools.pairwise(tour))
        for (one, other), arc in variable.arcs.items():
            if one != other:
                fixed.add(arc == ((one, other) in taken))
    hint_from(fixed, model)


def hint_from(fixed: cp_model.CpModel, model: CPModel) -> None:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    if solver.solve(fixed) != cp_model.OPTIMAL:
        raise RuntimeError("The first plan does not fit PyJobShop's model.")
    for index, value in enumerate(solver.response_proto.solution):
        model.model.add_hint(model.model.get_int_var_from_proto_index(index), value)


def _ticks(time: float) -> int:
    return round(time * _TICKS)
