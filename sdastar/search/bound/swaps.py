"""When one order need never come just before another of the same run.

Swapping two neighbours in a run changes no other order's time. So if the swap surely saves, or
surely costs nothing and restores the order of deadlines, some best sequence does without that
pair. Leaving such pairs out keeps the relaxed paths from cycling within a run.
"""

from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.search.jit import inline, kernel


class Neighbour(NamedTuple):
    """An order's run in whole cells, and its cost per cell.

    `least` and `most` hold in a good sequence. After a swap only `worst` is sure to.
    """

    cells: int
    least: Floats
    most: Floats
    worst: Floats


@inline
def _needless(first: Neighbour, second: Neighbour, cell: int, blur: int, margin: float) -> bool:
    """`first` ends in `cell`, or up to `blur` cells later, for the rounding so far."""
    end = cell + second.cells
    if end + blur >= len(first.most):
        return False
    loss = first.most[end + blur] - first.least[cell]
    gain = second.least[end] - second.worst[max(end - first.cells + blur, 0)]
    return bool(max(gain, 0.0) - loss > margin)


@kernel
def needed_cells(
    first: Neighbour, second: Neighbour, end: int, blur: Floats, margin: float
) -> tuple[int, int]:
    """The range of cells, below `end`, in which `first` may have to end with `second` next."""
    begin = first.cells
    while begin < end and _needless(first, second, begin, int(blur[begin + second.cells]), margin):
        begin += 1
    while begin < end and _needless(
        first, second, end - 1, int(blur[end - 1 + second.cells]), margin
    ):
        end -= 1
    return begin, end
