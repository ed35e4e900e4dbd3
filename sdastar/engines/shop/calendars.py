"""Between clock time and working time, for sixteen draws at once or for one mean time.

The draws of one node lie close together, so a loop over the few closures between them is quick.
It starts from the closure at which that node's last loop did, in that `kind` of calendar: that of
its machine, or of the crew for its setup or run.
"""

from sdastar.engines.shop.lanes import Lanes, bits_above, every, larger, smaller, where_above
from sdastar.kernels.jit import Record, Records, as_int, helper

_ALL = 0xFFFF


@helper
def to_clock(closures: Records, node: Record, kind: int, working: Lanes) -> Lanes:
    """Of work that ends then. `closures` are those of one calendar."""
    at = as_int(node.closure[kind])
    while at and bits_above(working, every(closures[at - 1].passed_at)) != _ALL:
        at -= 1
    while bits_above(working, every(closures[at].passed_at)) == _ALL:
        at += 1
    node.closure[kind] = at
    clock = working + every(closures[at].closed_before)
    while bits_above(working, every(closures[at].passed_at)):
        clock = clock + where_above(
            working, every(closures[at].passed_at), every(closures[at].length)
        )
        at += 1
    return clock


@helper
def to_working(closures: Records, node: Record, kind: int, clock: Lanes) -> Lanes:
    at = as_int(node.closure[kind])
    while at and bits_above(every(closures[at - 1].begin + closures[at - 1].length), clock):
        at -= 1
    working = clock - every(closures[at].closed_before)
    while bits_above(clock, every(closures[at].begin)):
        closed = larger(clock - every(closures[at].begin), every(0.0))
        working = working - smaller(closed, every(closures[at].length))
        at += 1
    return working


@helper
def mean_to_clock(closures: Records, working: float) -> float:
    low, high = 0, len(closures) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if closures[middle].passed_at < working else (low, middle)
    return float(working + closures[low].closed_before)


@helper
def mean_to_working(closures: Records, clock: float) -> float:
    low, high = 0, len(closures) - 1
    while low < high:
        middle = (low + high) >> 1
        over = closures[middle].begin + closures[middle].length < clock
        low, high = (middle + 1, high) if over else (low, middle)
    return float(min(clock, closures[low].begin) - closures[low].closed_before)
