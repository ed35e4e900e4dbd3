"""Exchange arguments for two orders of one product, or for any two where there are no setups.

Let c_j(T) be what order j costs at the time T, and P_j its run.

**Neighbours** (adjacent pairwise interchange). If i ends at T and j comes next, swapping them
changes no other order's time, and saves

    c_i(T) + c_j(T + P_j) − c_j(T + P_j − P_i) − c_i(T + P_j).

Where that is surely positive, or surely not negative and restores the order of deadlines, some
best sequence does without the pair. This keeps the relaxed paths from cycling within a run.

**Precedence** (after Emmons, and Monma and Potts). If j is made anywhere before i, which ends at
T, then moving j to just after i makes no other order later, if the setups by themselves obey
the triangle inequality. It saves at least

    c_i(T) − c_i(T − P_j) − c_j(T) + (the least that j can cost).

If that is not negative wherever i can end, some best sequence makes i before j, or rejects one.

Both need runs that do not depend on the sequence, and no waiting. A position leaves the variance
open, but both sides of an exchange have the same. So positions and variances are cut into boxes,
small only where the verdict is close, and the saving is bounded box by box.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.bounds.costs import Box, Grid, least_in, most_in
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel

# `first` is made before `second`, and the exchange must save more than `margin`. With `adjacent`,
# `first` ends in the cells from `begin` up to `end`. Without it, `second` does. `boxes` counts
# the boxes tested for it.
PAIR = fields(first="i8", second="i8", begin="i8", end="i8", margin="f8", adjacent="?", boxes="i4")

# No box is smaller than this share of the range of variances, or of an sd of position.
FINEST = 1 / 24


class Exchanges(NamedTuple):
    """With `exact`, every run and setup is a whole number of cells."""

    modes: Records
    breakpoints: Records
    first_costs: Floats
    grid: Grid
    exact: bool


@helper
def _moved(box: Box, run: float, variance: float) -> Box:
    length = run + box.tilt * variance
    narrow, wide = max(box.narrow + variance, 0.0), max(box.wide + variance, 0.0)
    return Box(box.early + length, box.late + length, narrow, wide, box.tilt)


@kernel
def _saves_in_box(exchanges: Exchanges, pair: Record, box: Box) -> bool:
    first, second = exchanges.modes[pair.first], exchanges.modes[pair.second]
    breakpoints, end, before = exchanges.breakpoints, box, exchanges.first_costs[pair.first]
    if pair.adjacent:
        end, before = _moved(box, second.run, second.variance), least_in(breakpoints, first, box)
    loss = most_in(breakpoints, first, end) - before
    if -loss > pair.margin:
        return True
    sooner = _moved(end, -first.run, -first.variance)
    gain = least_in(breakpoints, second, end) - most_in(breakpoints, second, sooner)
    return bool(gain - loss > pair.margin)


@kernel
def _saves(exchanges: Exchanges, pair: Record, begin: int, end: int) -> bool:
    """Whether the exchange saves in all of these cells, with any variance."""
    origin, step, tilt, least, most = exchanges.grid
    early, late = origin + begin * step, origin + (end - exchanges.exact) * step
    narrow, widest = least[begin], most[end]
    width = max(widest - narrow, 0.0)
    finest = FINEST * width
    while width >= finest:
        wide = min(narrow + width, widest)
        pair.boxes += 1
        if _saves_in_box(exchanges, pair, Box(early, late, narrow, wide, tilt)):
            if wide >= widest:
                return True
            narrow, width = wide, 1.5 * width
        elif width <= 1e-9 * widest:
            break
        else:
            width /= 2
    return False


@kernel
def _saves_until(exchanges: Exchanges, pair: Record, cell: int, limit: int) -> int:
    """How far from `cell` towards `limit` the exchange saves."""
    grid, cells = exchanges.grid, as_int(0)
    while cell != limit:
        finest = 1 + int(FINEST * math.sqrt(grid.least[cell]) / grid.step)
        cells = min(max(cells, finest), abs(limit - cell))
        other = cell + cells if cell < limit else cell - cells
        if _saves(exchanges, pair, min(cell, other), max(cell, other)):
            cell, cells = other, 2 * cells
        elif cells <= finest:
            break
        else:
            cells //= 3
    return cell


@kernel
def narrow(exchanges: Exchanges, pairs: Records, boxes: int) -> int:
    """Cut from both ends of each pair's cells those in which the exchange surely saves.

    It pauses after about so many boxes, and returns the number of pairs that are done.
    """
    for number in range(len(pairs)):
        pair = pairs[number]
        begin, end = pair.begin, pair.end
        if begin >= end or _saves(exchanges, pair, begin, end):
            pair.end = begin
        else:
            pair.end = _saves_until(exchanges, pair, end, begin)
            if pair.adjacent:
                pair.begin = _saves_until(exchanges, pair, begin, pair.end)
        if (boxes := boxes - pair.boxes) <= 0:
            return number + 1
    return len(pairs)
