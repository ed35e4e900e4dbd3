"""A bound for any number of orders, from the machine's capacity alone.

Setups are left out, and "one run at a time" is replaced by a Lagrange multiplier λ(t) ≥ 0 on the
machine's time (Fisher). Each order then chooses for itself when to end:

    Σ over orders of min over t of [c_j(t) + ∫ λ over its run]  −  ∫ λ.

That is a lower bound on every problem. The best λ never rises with t. Unlike the network's, the
rounding here does not add up along a sequence, so a coarse grid will do.
"""

from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.bounds.costs import least_costs
from sdastar.engines.bounds.variances import Grid, Items, variance_range
from sdastar.engines.normal.problem import SearchProblem
from sdastar.kernels.jit import kernel

_MOST_COSTS, _MOST_CELLS = 2_000_000, 2_000
# The work of one cell's cost, and of comparing it in a step.
_COST_WORK, _STEP_WORK = 1.5e-8, 1.5e-9


def capacity_bounds(
    problem: SearchProblem, target: float, steps: int
) -> Iterator[tuple[float, float]]:
    """Ever better bounds, each with its work. `target` is the cost of a known sequence."""
    cells = max(min(_MOST_COSTS // len(problem.modes), _MOST_CELLS), 1)
    step = float(problem.shortest["run"].sum()) / cells
    if not step:
        return
    costs, grid = np.empty((len(problem.modes), cells + 1)), _grid(problem, step, cells)
    for begin in range(0, len(costs), 256):
        part = slice(begin, begin + 256)
        modes, first_costs = problem.modes[part], problem.first_costs[part]
        least_costs(problem.arrays.breakpoints, modes, grid, first_costs, costs[part])
        yield 0.0, _COST_WORK * costs[part].size
    # Any mode may cost the least, and take only the time of the shortest.
    costs, lengths = problem.least_of_modes(costs), problem.shortest["run"] / step
    ships_at_once = problem.orders["stocked"] & (lengths == 0)
    costs[ships_at_once] = problem.orders["at_once"][ships_at_once, None]
    for bound in _ascent(costs, lengths, target, steps):
        yield bound * (1 - 1e-9), 2e-4 + _STEP_WORK * costs.size


def _grid(problem: SearchProblem, step: float, cells: int) -> Grid:
    """On the time that an order's predecessors take, with their shortest runs and no setups."""
    runs, none, start = problem.shortest, np.zeros(len(problem)), problem.arrays.start
    items = Items(runs["run"], runs["variance"], none, none, none)
    least, most = variance_range(items, step * np.arange(cells + 2.0))
    return Grid(start.mean, step, 0.0, start.variance + least, start.variance + most)


def _ascent(costs: Floats, lengths: Floats, target: float, steps: int) -> Iterator[float]:
    """Subgradient steps on how far λ falls at each cell. It is 0 in the last."""
    cells, ends = costs.shape[1] - 1, np.zeros(len(lengths), np.int64)
    falls, direction, best, size = np.zeros(cells), np.zeros(cells), 0.0, 0.5
    for _ in range(steps):
        multipliers = np.append(np.cumsum(falls[::-1])[::-1], 0.0)
        paid = np.append(0.0, np.cumsum(multipliers))
        bound = _choose(costs, lengths, paid, ends) - float(paid[-1])
        best, size = (bound, size * 1.1) if bound > best else (best, size * 0.9)
        yield best
        direction = 0.7 * direction + 0.3 * _overload(lengths, ends, cells)
        free = np.where((falls > 0) | (direction > 0), direction, 0.0)
        length = size * max(target - bound, 0) / max(float(free @ free), 1e-9)
        falls = np.maximum(falls + length * free, 0)


def _overload(lengths: Floats, ends: Ints, cells: int) -> Floats:
    """By how much the work done by the end of each cell exceeds the time until then."""
    times = np.arange(1.0, cells + 1)
    done = np.zeros(cells)
    for points, sign in ((np.sort(np.maximum(ends - lengths, 0)), 1), (np.sort(ends), -1)):
        passed = np.searchsorted(points, times)
        done += sign * (passed * times - np.append(0, np.cumsum(points))[passed])
    return done - times


@kernel
def _choose(costs: Floats, lengths: Floats, paid: Floats, ends: Ints) -> float:
    """The sum of the orders' minima. Each pays the cost of a cell's start, and λ up to its end."""
    total = 0.0
    for order in range(len(lengths)):
        best, whole = np.inf, int(lengths[order])
        part = lengths[order] - whole
        for cell in range(max(whole - 1, 0), costs.shape[1]):
            if costs[order, cell] >= best:
                break
            begin = cell + 1 - whole
            before = (1 - part) * paid[begin] + part * paid[max(begin - 1, 0)]
            cost = costs[order, cell] + paid[cell + 1] - before
            if cost < best:
                best, ends[order] = cost, cell + 1
        # A run that ends in the last cell may as well be wholly past it, where time is free.
        if costs[order, -1] < best:
            best, ends[order] = costs[order, -1], costs.shape[1] + whole + 1
        total += best
    return total
