"""The relaxed problem as a graph over time, and its cheapest paths.

The rule that each order is made once is replaced by a price per order, which a path earns each
time that it makes the order. A row holds, per cell of time, the least cost less earnings from
there on. Rows of orders begin with the order shipping in that cell; the other rows are hubs.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats, Ints
from sdastar.search.jit import Records, fields, inline, vectorised

# A row has `cells` values from `at` on. `idle` is its value if no arc is taken. No arc into it
# is shorter than `lead`. `order` is -1 in a hub. `known` is the first cell worked out so far.
ROW = fields(
    at="i8", cells="i8", lead="i8", order="i8", first_arc="i8", end_arc="i8", known="i8", idle="f8"
)
# An arc leaves the cells from `begin` to `end`, and arrives in row `to`, `length` cells later.
ARC = fields(to="i8", length="i8", begin="i8", end="i8", cost="f8")


class Table(NamedTuple):
    """Hubs come before the rows that lead to them. `stride` is the shortest run."""

    rows: Records
    arcs: Records
    costs: Floats
    values: Floats
    stride: int


@inline
def _lower(values: Floats, others: Floats, cost: float) -> None:
    for index in range(len(values)):
        other = others[index] + cost
        values[index] = other if other < values[index] else values[index]


@inline
def _fill(table: Table, row: Records, prices: Floats, begin: int, end: int) -> None:
    values = table.values[row.at + begin : row.at + end]
    for index in range(len(values)):
        values[index] = row.idle
    for number in range(row.first_arc, row.end_arc):
        arc = table.arcs[number]
        low, high = max(begin, arc.begin), min(end, arc.end)
        if low < high:
            source = table.rows[arc.to].at + arc.length
            others = table.values[source + low : source + high]
            _lower(table.values[row.at + low : row.at + high], others, arc.cost)
    if row.order >= 0:
        costs, price = table.costs[row.at + begin : row.at + end], prices[row.order]
        for index in range(len(values)):
            values[index] += costs[index] - price


@vectorised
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
