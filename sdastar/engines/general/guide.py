"""The diagram of a smaller book, as the heuristic of a search on more orders.

Take any sequence, and strike out the orders that the smaller book lacks. What is left is a path in
the diagram, or else the whole sequence costs too much. So each label of the search stands at some
*node* of the diagram, and still has to pay at least R(0), the cheapest way on from that node. This
is a pattern database (Culberson and Schaeffer).

The runs that were struck out delay all that follows. So a node also has the cheapest way on after
each of a few delays δ₁ < δ₂ < …, which is R(δₖ). If those runs have the mean m and the variance v,
Cantelli's inequality bounds the chance that they take at least δₖ, and the label has to pay

    R(0) + Σ over δₖ < m of (R(δₖ) − R(δₖ₋₁)) × (m − δₖ)² / ((m − δₖ)² + v).

A wait for a release absorbs a delay. So that sum counts only with the chance of no wait. The
chances may be multiplied, as all of them grow with every draw (Harris's inequality).
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.diagram import Diagram
from sdastar.kernels.jit import Record, Records, fields, helper, records

# An arc to the node `child`. It makes the mode that `key` names, and it `has_run` unless stock
# covers the order. `no_wait` is the chance that the machine need not wait for its release.
GUIDE_ARC = fields(key="i4", child="i4", no_wait="f8", has_run="?", rejects="?")
STRUCK_OUT = -1


class Guide(NamedTuple):
    """Node n has the `arcs` from `firsts[n]` to `firsts[n + 1]`. A search begins at node 0.

    `keys` has the key of each of the search's modes. `rest[n]` is R at no delay, and then at each
    of the `delays`. From the last node on, nothing is known to be left to pay.
    """

    keys: Ints
    firsts: Ints
    arcs: Records
    rest: Floats
    delays: Floats


def no_guide(modes: list[Mode]) -> Guide:
    keys, firsts = np.full(len(modes), STRUCK_OUT, np.int64), np.zeros(2, np.int64)
    return Guide(keys, firsts, records(0, GUIDE_ARC), np.zeros((1, 1)), np.zeros(0))


def guide_of(diagram: Diagram, book: Book, modes: list[Mode]) -> Guide | None:
    """For a search on these modes. None unless the fixed orders lead both books to one state."""
    small = diagram.book
    if len(diagram.rest[small.fixed]) != 1 or _last_fixed(small) != _last_fixed(book):
        return None
    has_scrap = {order.number: order.scrap is not None for order in small.orders}
    keys: dict[tuple[int, int], int] = {}

    def key(book: Book, mode: Mode) -> int:
        """The two books number their modes apart, so these go by order and start quantity."""
        if (number := book.orders[mode.order].number) not in has_scrap:
            return STRUCK_OUT
        started = mode.quantities.first if mode.quantities and has_scrap[number] else 0
        return keys.setdefault((number, -1 if book.rejects(mode) else started), len(keys))

    nodes = _nodes(diagram, np.array([key(small, mode) for mode in diagram.modes]))
    return Guide(np.array([key(book, mode) for mode in modes], np.int64), *nodes, diagram.delays)


def _nodes(diagram: Diagram, keys: Ints) -> tuple[Ints, Records, Floats]:
    """`firsts`, `arcs` and `rest`, worked out from the last layer back.

    Only labels that have arcs become nodes, and all those of the last layer become one.
    """
    small = diagram.book
    rejects = np.array([small.rejects(mode) for mode in diagram.modes])
    node_of = np.zeros(len(diagram.rest[-1]), np.int64)
    rest = np.zeros((1, len(diagram.delays) + 1))
    all_arcs, counts, rests = [records(0, GUIDE_ARC)], [np.zeros(1, np.int64)], [rest]
    for layer in range(len(small.orders) - 1, small.fixed - 1, -1):
        given, arcs = diagram.arcs[layer], records(len(diagram.arcs[layer]), GUIDE_ARC)
        parents, firsts, count = np.unique(given["parent"], return_index=True, return_counts=True)
        children = node_of[given["child"]]
        arcs["key"], arcs["rejects"] = keys[given["mode"]], rejects[given["mode"]]
        arcs["no_wait"], arcs["has_run"] = given["no_wait"], given["setup"] >= 0
        # Until the earlier layers' sizes are known, nodes are counted from the end.
        arcs["child"] = children - sum(map(len, rests))
        totals = np.column_stack([given["cost"], diagram.delayed[layer]]) + rest[children]
        totals = np.maximum(totals * given["no_wait"][:, None], totals[:, :1])
        rest = np.minimum.reduceat(totals, firsts)
        node_of = np.searchsorted(parents, np.arange(len(diagram.rest[layer])))
        all_arcs, counts, rests = [arcs, *all_arcs], [count, *counts], [rest, *rests]
    arcs, rest = np.concatenate(all_arcs), np.concatenate(rests)
    arcs["child"] += len(rest)
    return np.append(0, np.cumsum(np.concatenate(counts))), arcs, rest


def _last_fixed(book: Book) -> int | None:
    return next((each.number for each in book.orders[: book.fixed][::-1] if each.amounts[0]), None)


@helper
def follow(
    guide: Guide, label: Record, key: int, mode: Record, paid: float, rejects: bool, new: Record
) -> float:
    """Moves `new` on from the label by a mode whose setup cost `paid`. Returns its least cost on.

    The diagram's next setup may stand for a chain of setups by way of orders that were struck out.
    So what the label has `spent` on setups since the diagram's last run is taken off.
    """
    new.node, new.spent, new.no_wait = label.node, label.spent + paid, label.no_wait
    new.delay, new.delay_variance = label.delay, label.delay_variance
    if key == STRUCK_OUT:
        new.delay, new.delay_variance = new.delay + mode.mean, new.delay_variance + mode.variance
    else:
        new.node, last = -1, len(guide.rest) - 1
        unknown = rejects or label.node == last
        for arc in guide.arcs[guide.firsts[label.node] : guide.firsts[label.node + 1]]:
            unknown |= arc.rejects
            if arc.key == key:
                new.node, new.spent = arc.child, 0.0 if arc.has_run else new.spent
                new.no_wait *= arc.no_wait if label.delay > 0 else 1.0
        if new.node < 0:
            # With no such arc it costs too much, unless only one of the searches rejects an order.
            new.node = last
            return 0.0 if unknown else np.inf
    rest = guide.rest[new.node]
    delayed = rest[0]
    for k in range(len(guide.delays)):
        over = new.delay - guide.delays[k]
        if over > 0:
            delayed += (rest[k + 1] - rest[k]) * over**2 / (over**2 + new.delay_variance)
    return float(max(rest[0], new.no_wait * delayed) - new.spent)
