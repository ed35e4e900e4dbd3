"""A lower bound on E G(X) for a rising G, from the mean and the variance of X ≥ 0 alone.

For any c and y, let M = min over x of G(x) + c (x − y)². Then G(x) ≥ M − c (x − y)² for every x,
so E G(X) ≥ M − c ((mean − y)² + variance). The best y is tabled for each mean and a few c. The
same bound holds for any X of a larger mean and a smaller variance, as scaling X down shows.
"""

import numpy as np

from sdastar.arrays import Floats
from sdastar.kernels.jit import kernel

CURVATURES = 8


def moment_table(values: Floats) -> tuple[Floats, Floats]:
    """For G at 0, 1, 2, …: the bounds at no variance, by mean and c, and each c."""
    widths = np.geomspace(2, len(values), CURVATURES)
    curvatures = np.maximum(values[-1] - values[0], 1e-300) / widths**2 / 4
    # Between two points, G is at least its value at the left one.
    steps = np.append(values[0], values[:-1])
    table = np.zeros((CURVATURES, len(values)))
    least = np.zeros(len(values))
    for row, curvature in zip(table, curvatures, strict=True):
        _least_with_parabola(steps, curvature, least)
        _least_with_parabola(-least, curvature, row)
    return -table.T, curvatures


@kernel
def _least_with_parabola(values: Floats, curvature: float, out: Floats) -> None:
    """out[y] = min over x of values[x] + curvature × (x − y)².

    The best x rises with y. So it is sought for ever closer y, between those of their neighbours.
    """
    size, gap = len(values), 1
    while 2 * gap <= size:
        gap *= 2
    while gap:
        for y in range(gap - 1, size, 2 * gap):
            low = int(out[y - gap]) if y >= gap else 0
            high = int(out[y + gap]) if y + gap < size else size - 1
            best = np.inf
            for x in range(low, high + 1):
                value = values[x] + curvature * (x - y) ** 2
                if value < best:
                    best, out[y] = value, x
        gap //= 2
    for y in range(size):
        out[y] = values[int(out[y])] + curvature * (out[y] - y) ** 2
