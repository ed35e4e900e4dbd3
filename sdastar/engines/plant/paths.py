"""A machine's value function: a lower bound on its cost less multipliers, from any state on.

A path may make an order more than once, and earns its multiplier u each time. Let mode k have a run
of mean m and variance v, and the least cost c_k(μ, σ²). If that run begins at the time (μ, σ²),

    V(k, μ, σ²) = min(0, c_k(μ + m, σ² + v) − u_k + min(0, min over next modes n of
                      setup cost + V(n, μ + m + setup's mean, σ² + v + setup's variance))).

The 0 is for stopping, which a path may do anywhere. μ is counted in *cells* and σ² in *levels*.
Each mode is a *row* of such states. Other rows let all changeovers share their arcs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats, Ints
from sdastar.engines.shared.vectors import WIDTH, load, lowered, plus, repeated, store
from sdastar.kernels.jit import Record, Records, fields, helper, kernel

# The first rows are the modes, each at the moment that its run is to begin. The run takes `cells`
# and `levels`, and waits for the cell `release`. The other rows have the order -1 and no run.
# Values from the cell `end` on are 0, and those from `known` on have been worked out.
ROW = fields(
    order="i8", cells="i8", levels="i8", release="i8", end="i8", known="i8",
    first_arc="i8", end_arc="i8",
)  # fmt: skip
# `cells` and `levels` include the run of the row that the arc leaves.
ARC = fields(to="i8", cells="i8", levels="i8", cost="f8")


class Graph(NamedTuple):
    """`windows[level, arc]` holds the first cell that the arc may leave, and the end of those.

    `values` and `costs` are flat, by row, level and cell, with `pitch` numbers for each level:
    room for a vector, the cells, and room for another. `costs` goes by the state at which a run
    ends. No run is shorter than `stride`, and an arc of no length leads to an earlier row.
    """

    rows: Records
    arcs: Records
    windows: NDArray[np.int32]
    costs: Floats
    values: Floats
    levels: int
    pitch: int
    stride: int


@helper
def place(graph: Graph, row: int, level: int, cell: int) -> int:
    """Where a state's number is. The last level stands for all above it."""
    return (row * graph.levels + min(level, graph.levels - 1)) * graph.pitch + WIDTH + cell


@helper
def _fill_cells(graph: Graph, number: int, level: int, begin: int, earned: float) -> None:
    """The last vector reaches below `begin`. What it writes there is worked out again in time."""
    row = graph.rows[number]
    here = place(graph, number, level, 0)
    run_ends = place(graph, number, level + row.levels, row.cells)
    for cell in range(row.known - WIDTH, begin - WIDTH, -WIDTH):
        least = repeated(0.0)
        for index in range(np.uint64(row.first_arc), np.uint64(row.end_arc)):
            first = graph.windows[np.uint64(level), index, 0] - cell
            end = graph.windows[np.uint64(level), index, 1] - cell
            if end > 0 and first < WIDTH:
                arc = graph.arcs[index]
                to = place(graph, arc.to, level + arc.levels, cell + arc.cells)
                onward = load(graph.values, to)
                least = lowered(least, plus(onward, repeated(arc.cost)), first, end)
        if row.order >= 0:
            own = plus(load(graph.costs, run_ends + cell), repeated(-earned))
            least = lowered(repeated(0.0), plus(least, own), 0, WIDTH)
        store(graph.values, here + cell, least)
    # Waiting leaves no variance.
    for cell in range(begin, min(row.known, row.release)):
        graph.values[here + cell] = graph.values[place(graph, number, 0, row.release)]


@kernel
def fill_values(graph: Graph, multipliers: Floats, frontier: int, until: int) -> int:
    """Backwards in time from the cell `frontier`, to `until` or beyond; returns where it got to.

    A row waits until it is needed, and then goes as far as its run allows, so that loops are long.
    """
    while frontier > until:
        needed = max(frontier - graph.stride, 0)
        for number in range(len(graph.rows)):
            row = graph.rows[number]
            if row.known > needed:
                begin = max(frontier - max(row.cells, graph.stride), 0)
                earned = multipliers[row.order] if row.order >= 0 else 0.0
                for level in range(graph.levels):
                    _fill_cells(graph, number, level, begin, earned)
                row.known = begin
        frontier = needed
    return frontier


@helper
def _cheapest_arc(graph: Graph, row: Record, level: int, cell: int) -> int:
    """-1 where it is best to stop."""
    least, best = 0.0, -1
    for index in range(row.first_arc, row.end_arc):
        if graph.windows[level, index, 0] <= cell < graph.windows[level, index, 1]:
            arc = graph.arcs[index]
            to = place(graph, arc.to, level + arc.levels, cell + arc.cells)
            value = arc.cost + graph.values[to]
            if value < least:
                least, best = value, index
    return best


@kernel
def count_visits(graph: Graph, number: int, level: int, cell: int, visits: Ints) -> None:
    """Adds how often the cheapest path from this state makes each order."""
    while True:
        row = graph.rows[number]
        if cell < row.release:
            level, cell = 0, row.release
        if row.order >= 0:
            visits[row.order] += 1
        index = _cheapest_arc(graph, row, level, cell)
        if index < 0:
            return
        arc = graph.arcs[index]
        number, level, cell = arc.to, min(level + arc.levels, graph.levels - 1), cell + arc.cells


@kernel
def close_swapped_arcs(graph: Graph, number: int) -> None:
    """Narrows the arcs from this mode to others, to where swapping the two would gain nothing.

    Both ways round, the pair ends in the same state. A tie goes to the order of the rows.
    """
    row = graph.rows[number]
    for index in range(row.first_arc, row.end_arc):
        to = graph.arcs[index].to
        other = graph.rows[to]
        if other.order < 0:
            continue
        released = max(row.release, other.release)
        for level in range(graph.levels):
            both = level + row.levels + other.levels, row.cells + other.cells
            first_ends = place(graph, number, level + row.levels, row.cells)
            second_ends = place(graph, to, both[0], both[1])
            other_first = place(graph, to, level + other.levels, other.cells)
            other_second = place(graph, number, both[0], both[1])
            first, end = graph.pitch, 0
            for cell in range(graph.windows[level, index, 1]):
                gain = graph.costs[other_second + cell] - graph.costs[first_ends + cell]
                loss = graph.costs[second_ends + cell] - graph.costs[other_first + cell]
                if cell < released or loss < gain or (loss == gain and number < to):
                    first, end = min(first, cell), cell + 1
            graph.windows[level, index, 0], graph.windows[level, index, 1] = first, end
