"""One product's part of the lot-sizing bound: multipliers on its orders, by dual ascent.

A *batch* is a setup and the runs that follow it. Let its first run begin at t, and let Λ be the
integral of the multiplier on the machine's time. If every set S of the product's orders obeys

    Σ over S of [u_j − c_j(t + l_j)]  ≤  setup cost + Λ(t + Σ over S of l_j) − Λ(t − setup)

at every t, then the product's orders and the time that they hold cost at least Σ u_j, however they
are batched. Each order is costed as if it came first in its batch, so nothing is assumed of the
sequence within it.

Λ is concave and linear in pieces, so it is the least of its pieces' tangents. With one tangent in
its place, the inequality is a constraint in the dual of a facility location problem, in which a
facility is a start t and a piece. Each order in turn, by deadline, takes the largest u_j that the
slack of every facility allows. That is dual ascent, as Erlenkotter uses it.
"""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.shared.vectors import WIDTH, load, lowered, plus, repeated, store
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel

# A product's orders are `first` up to `end`. `setup` is its least, in cells. With `initial`, the
# machine is set up for it at the start.
PRODUCT = fields(first="i8", end="i8", setup="f8", setup_cost="f8", initial="?")
# An order that begins in the cell `end` or later costs at least `most`, which caps its multiplier.
# `cell` and `piece` are the facility that limits the multiplier, if one does.
ORDER = fields(length="f8", end="i8", most="f8", multiplier="f8", cell="i8", piece="i8", share="f8")
_NO_PIECE = -1


class Pieces(NamedTuple):
    """Piece e has the cells from `edges[e]` up to `edges[e + 1]`, each at the price `rates[e]`.

    `paid` is Λ at the start of each cell. The last piece lies after the last cell, and is free.
    """

    edges: Ints
    rates: Floats
    paid: Floats


class Facilities(NamedTuple):
    """`costs` is per order and cell of its start, and `slack` per piece and cell.

    No batch that begins before the cell `firsts[e]` reaches piece e. Both tables have room for a
    vector after each row. `ending` is for the length of the orders whose `end` is each cell.
    """

    costs: Floats
    slack: Floats
    firsts: Ints
    ending: Floats


@helper
def _setup_begins(product: Record, cell: int) -> float:
    """A later batch pays less for its time, so each is taken to begin at the end of its cell."""
    return cell + 1.0 - (0.0 if product.initial and cell == 0 else float(product.setup))


@helper
def _find_firsts(facilities: Facilities, pieces: Pieces, product: Record, orders: Records) -> None:
    left, piece = 0.0, 0
    for cell in range(len(facilities.ending)):
        facilities.ending[cell] = 0.0
    for number in range(product.first, product.end):
        facilities.ending[orders[number].end] += orders[number].length
        left += orders[number].length
    for cell in range(len(facilities.ending)):
        left -= facilities.ending[cell]
        # The extra cell covers the rounding of this sum.
        while piece < len(pieces.rates) and pieces.edges[piece] <= cell + 2 + left:
            facilities.firsts[piece] = cell
            piece += 1


@helper
def _open(facilities: Facilities, pieces: Pieces, product: Record) -> None:
    """Each facility's slack begins as its fixed cost."""
    edges, rates, paid = pieces
    for piece in range(len(rates)):
        for cell in range(facilities.firsts[piece], edges[piece + 1]):
            begins = _setup_begins(product, cell)
            below = max(as_int(begins), 0)
            before = paid[below] + (begins - below) * (paid[below + 1] - paid[below])
            tangent = paid[edges[piece]] + rates[piece] * (cell + 1 - edges[piece])
            cost = 0.0 if product.initial and cell == 0 else product.setup_cost
            facilities.slack[piece, cell] = cost + tangent - before


@helper
def _least_sum(one: Floats, other: Floats, begin: int, end: int, lanes: Floats) -> float:
    least = repeated(math.inf)
    for cell in range(begin, end, WIDTH):
        least = lowered(least, plus(load(one, cell), load(other, cell)), 0, end - cell)
    store(lanes, 0, least)
    total = math.inf
    for lane in range(WIDTH):
        total = min(total, lanes[lane])
    return total


@helper
def _raise_multiplier(facilities: Facilities, pieces: Pieces, order: Record, costs: Floats) -> None:
    """As far as every facility allows."""
    order.multiplier, order.piece = order.most, _NO_PIECE
    for piece in range(len(pieces.rates) - 1, -1, -1):
        run = pieces.rates[piece] * order.length
        if run >= order.multiplier:
            break
        begin, end = facilities.firsts[piece], min(pieces.edges[piece + 1], order.end)
        least = run + _least_sum(facilities.slack[piece], costs, begin, end, facilities.ending)
        if least < order.multiplier:
            order.multiplier, order.piece = least, piece


@helper
def _find_cell(facilities: Facilities, pieces: Pieces, order: Record, costs: Floats) -> None:
    least, slack = math.inf, facilities.slack[order.piece]
    end = min(pieces.edges[order.piece + 1], order.end)
    for cell in range(facilities.firsts[order.piece], end):
        if slack[cell] + costs[cell] <= least:
            least, order.cell = slack[cell] + costs[cell], cell


@helper
def _use_up_slack(facilities: Facilities, pieces: Pieces, order: Record, costs: Floats) -> None:
    for piece in range(len(pieces.rates) - 1, -1, -1):
        margin = order.multiplier - pieces.rates[piece] * order.length
        if margin <= 0:
            break
        slack, end = facilities.slack[piece], min(pieces.edges[piece + 1], order.end)
        for cell in range(np.uint64(facilities.firsts[piece]), np.uint64(end)):
            slack[cell] -= max(margin - costs[cell], 0.0)


@helper
def _add_use(
    facilities: Facilities, pieces: Pieces, product: Record, orders: Records, used: Floats
) -> None:
    """From the last order back, each that no later batch takes in has a batch of its own."""
    for last in range(product.end - 1, product.first - 1, -1):
        share, cell, piece = orders[last].share, orders[last].cell, orders[last].piece
        if share == 0 or piece == _NO_PIECE:
            continue
        ends = cell + 1 + orders[last].length
        for number in range(product.first, last):
            order = orders[number]
            cost = facilities.costs[number, cell] + pieces.rates[piece] * order.length
            if cell < order.end and cost <= order.multiplier * (1 + 1e-12):
                order.share, ends = order.share - share, ends + order.length
        for other in range(len(used)):
            edge = pieces.edges[other + 1]
            held = (ends if other >= piece else edge) - min(_setup_begins(product, cell), edge)
            used[other] += share * held


@kernel
def ascend(
    facilities: Facilities, pieces: Pieces, product: Record, orders: Records, used: Floats
) -> None:
    """Set the multipliers of one product's orders.

    `used` gains, for each piece but the last, the time that their batches hold up to its end.
    """
    _find_firsts(facilities, pieces, product, orders)
    _open(facilities, pieces, product)
    for number in range(product.first, product.end):
        order, costs = orders[number], facilities.costs[number]
        order.share = 1.0
        _raise_multiplier(facilities, pieces, order, costs)
        if order.piece != _NO_PIECE:
            _find_cell(facilities, pieces, order, costs)
        _use_up_slack(facilities, pieces, order, costs)
    _add_use(facilities, pieces, product, orders, used)
