"""The relaxed problem as a graph over time, and its cheapest paths.

The rule that each order is made once is replaced by a price per order, which a path earns each
time that it makes the order. A row holds, per cell of time, the least cost less earnings from
there on. Rows of orders begin with the order shipping in that cell; the other rows are hubs.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.search.jit import Records, fields, inline, kernel
from sdastar.search.vectors import WIDTH, load, lowered, plus, repeated, store

# A row has `cells` values from `at` on. `idle` is its value if no arc is taken. No arc into it
# is shorter than `lead`. `order` is -1 in a hub. `known` is the first cell worked out so far.
ROW = fields(
    at="i8", cells="i8", lead="i8", order="i8", first_arc="i8", end_arc="i8", known="i8", idle="f8"
)
# An arc leaves the cells from `begin` to `end`, and arrives in row `to`, `length` cells later.
# From cell 0 it would arrive at the value `source`. A row's arcs that end last come first.
ARC = fields(to="i4", length="i4", begin="i4", end="i4", source="i8", cost="f8")


class Table(NamedTuple):
    """Hubs come before the rows that lead to them. `stride` is the shortest run.

    Before and after each row there is room for a vector.
    """

    rows: Records
    arcs: Records
    costs: Floats
    values: Floats
    stride: int


@inline
def _fill(table: Table, row: Records, prices: Floats, begin: int, end: int) -> None:
    """The last vector reaches below `begin`. What it writes there is worked out again in time."""
    for cell in range(end - WIDTH, begin - WIDTH, -WIDTH):
        least = repeated(row.idle)
        for number in range(row.first_arc, row.end_arc):
            arc = table.arcs[np.uint64(number)]
            if cell >= arc.end:
                break
            if cell + WIDTH > arc.begin:
                onward = plus(load(table.values, arc.source + cell), repeated(arc.cost))
                least = lowered(least, onward, arc.begin - cell, arc.end - cell)
        if row.order >= 0:
            costs = plus(load(table.costs, row.at + cell), repeated(-prices[row.order]))
            least = plus(least, costs)
        store(table.values, row.at + cell, least)


@kernel
def fill(table: Table, prices: Floats) -> None:
    """Backwards in time. A row waits until it is needed, so that its loops are long."""
    frontier = 0
    for row in table.rows:
        row.known = row.cells
        frontier = max(frontier, row.cells)
    while frontier > 0:
        frontier = max(frontier - table.stride, 0)
        for row in table.rows:
            needed = frontier == 0 or row.known - row.lead > frontier - table.stride
            if needed and row.known > frontier:
                _fill(table, row, prices, frontier, row.known)
                row.known = frontier


@inline
def value(table: Table, number: int, cell: int) -> float:
    row = table.rows[number]
    return float(table.values[row.at + cell] if cell < row.cells else row.idle)


@inline
def count_visits(table: Table, start: int, visits: Ints) -> None:
    """How often the cheapest path from cell 0 of row `start` makes each order."""
    number, cell = start, 0
    while number >= 0:
        row = table.rows[number]
        if row.order >= 0:
            visits[row.order] += 1
        best, number, length = row.idle, -1, 0
        for arc in table.arcs[row.first_arc : row.end_arc]:
            if arc.begin <= cell < arc.end:
                onward = arc.cost + value(table, arc.to, cell + arc.length)
                if onward < best and onward < math.inf:
                    best, number, length = onward, arc.to, arc.length
        cell += length
