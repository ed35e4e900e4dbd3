"""Iterated descents for the classic case: certain times and weighted tardiness.

There a cost is convex in a delay and quick to work out, which allows stronger moves than annealing
can afford. The orders that may move are the jobs of a list.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.local_search import places
from sdastar.engines.local_search.construction import settled_modes
from sdastar.engines.local_search.parameters import DescentParameters
from sdastar.engines.local_search.tardiness import chain, descent, identical
from sdastar.engines.local_search.tardiness.population import Population
from sdastar.engines.local_search.workspace import Solution, Workspace


def fits(workspace: Workspace, parameters: DescentParameters) -> bool:
    """On one machine, or on several that start together, take any order and need no setups."""
    model, arrays, modes = workspace.model, workspace.arrays, workspace.arrays.modes
    machines, runs = workspace.instance.machines, model.run_means[model.movable]
    if not (model.certain and 2 <= len(runs) <= parameters.most_jobs) or (
        model.has_charges
        or model.has_scrap
        or model.releases.any()
        or np.isfinite(arrays.closures["late"]).any()
        or modes["stocked"].any()
        or (modes["end_term"] - modes["first_term"] > 1).any()
        or arrays.terms["jump"].any()
    ):
        return False
    workspace.load(settled_modes(workspace))
    return len(machines) == 1 or bool(
        len(machines) <= parameters.most_machines
        and len(runs) <= parameters.most_shared_jobs
        and 0 < runs.max() <= parameters.most_cells * _cell(runs)
        and model.setups == places.NO_SETUPS
        and not arrays.machines["kind"][:-1].any()
        and arrays.eligible[model.movable].all()
        and all(operation.tool is None for operation in workspace.instance.operations)
        and len({workspace.slots(machine.number)["time"][-1] for machine in machines}) == 1
    )


def _cell(runs: Floats) -> float:
    """The longest time of which every run is a whole multiple, to six decimals."""
    return math.gcd(*(round(run * 1e6) for run in runs.tolist())) / 1e6


class Descents:
    """The jobs follow the orders that are settled. On several machines, times are in cells."""

    def __init__(self, workspace: Workspace, parameters: DescentParameters, seed: int) -> None:
        self._workspace, self._parameters, self._draws = workspace, parameters, random.Random(seed)
        model, instance = workspace.model, workspace.instance
        self._settled, self._orders = settled_modes(workspace), model.movable
        workspace.load(self._settled)
        start, count = workspace.slots(0)[-1], len(instance.machines)
        cell = _cell(model.run_means[self._orders]) if count > 1 else 1.0
        runs = model.run_means[self._orders] / cell
        dues = (model.deadlines[self._orders] - start["time"]) / cell
        rates = np.array([instance.orders[number].penalty.rate for number in self._orders])
        new = np.array([instance.orders[number].product for number in self._orders])
        old, given = np.append(new, start["set_up"]), instance.machines[0].setups
        setups = np.array([time.mean for time in given.times])[given.rules(given.row[old], new)]
        self._chain = chain.new_chain(runs / count, dues, rates, setups * (old[:, None] != new))
        self._machines = identical.new_machines(runs, dues, rates, count) if count > 1 else None
        self._descent = descent.new_descent(self._chain, parameters, seed)

    def run(self, start: Solution) -> Iterator[Solution | None]:
        """For ever, after each slice of work, any solution that is its best so far.

        It starts from the given one, then from random lists, then from crossings of the best.
        """
        workspace, parameters, draws = self._workspace, self._parameters, self._draws
        workspace.load(start.sequences)
        ends = workspace.schedule.slots["time"][workspace.schedule.slot_of[self._orders]]
        rates, starts = (
            self._chain.jobs["rate"].copy(),
            ends - workspace.model.run_means[self._orders],
        )
        listed = np.lexsort((starts, rates[:-1] == 0)).tolist()
        population, least = Population(parameters, draws), math.inf
        while True:
            for cost in self._descend(listed, parameters.patience):
                yield self._solution() if cost < least else None
                least = min(least, cost)
            population.add(self._descent.best[1:-1].tolist(), cost)
            listed = population.next_start(len(listed))
            if not self._machines and draws.random() < parameters.shaken:
                self._chain.jobs["rate"] = rates * [draws.lognormvariate(0, 1) for _ in rates]
                yield from (None for _ in self._descend(listed, parameters.patience / 2))
                self._chain.jobs["rate"], listed = rates, self._descent.best[1:-1].tolist()

    def _descend(self, listed: list[int], patience: float) -> Iterator[float]:
        descent.restart(self._chain, self._descent, listed)
        while self._descent.progress["stale"][0] < patience * len(listed):
            if self._machines:
                descent.descend_on_several(self._chain, self._descent, self._machines)
            else:
                descent.descend_on_one(self._chain, self._descent)
            self._workspace.status["work"] += descent.WORK
            yield float(self._descent.progress["best_cost"][0])

    def _solution(self) -> Solution:
        listed, machines = self._descent.best[1:-1], np.zeros(len(self._orders), int)
        if self._machines:
            identical.dispatch(self._machines, listed)
            machines = self._machines.jobs["machine"][listed]
        modes, settled = self._workspace.model.usual_mode[self._orders[listed]], self._settled
        self._workspace.load([np.append(s, modes[machines == n]) for n, s in enumerate(settled)])
        return self._workspace.current()
