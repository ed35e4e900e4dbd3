"""The main search's Lagrangian bound, as a heuristic for the paper's search.

That bound is for normal times. Any other time is replaced by a normal one that is stochastically
no later. Penalties never fall with time, so the bound still holds.
"""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy import special

from sdastar.core.sequencing import schedule
from sdastar.distributions.arithmetic import Arithmetic
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.layout import NO_ROW
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.network import rounding_in, value
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.normal.arrays import setup_between
from sdastar.engines.normal.book import Book
from sdastar.engines.normal.parameters import BookParameters
from sdastar.evaluation.analytic.machine import MachineEvaluator

_CELLS_PER_ORDER = 200
_STEPS = 200
# A normal may overtake the time that it stands for beyond so many sd.
_REACH = 5.7


class Remaining:
    """`upper` is the cost of any known sequence; it only steers the multipliers."""

    def __init__(self, evaluator: MachineEvaluator, upper: float) -> None:
        self._machine = evaluator.machine
        lower = cache(partial(normal_below, evaluator.arithmetic(24)))
        self._book = book = Book(evaluator, BookParameters(), lower)
        list(book.build())
        size = len(book.problem)
        relaxation = Relaxation(Axis(book.problem), _CELLS_PER_ORDER * size, 1e-9)
        list(relaxation.build())
        self._dual = dual = LagrangianDual(relaxation)
        list(dual.begin(upper))
        for _ in range(_STEPS):
            list(dual.improve(upper))
        list(dual.settle())
        overtaken = 2 * size * float(special.ndtr(-_REACH))
        self._error = dual.error + overtaken * float(book.problem.largest_penalties.sum())

    def after(self, shipped: Sequence[int]) -> float:
        """The least that the other orders cost once these, numbered as in the problem, have."""
        relaxation, multipliers = self._dual.relaxation, self._dual.multipliers
        axis, layout, network = relaxation.axis, relaxation.layout, relaxation.network
        arrays, places = axis.problem.arrays, [self._book.numbers.index(n) for n in shipped]
        set_up, position = arrays.start.set_up, float(axis.runs[places].sum())
        for step in schedule(self._machine, shipped):
            if step.setup:
                old, set_up = set_up, self._machine.orders[step.order].product
                setup = setup_between(arrays, old, set_up)
                position += setup.time + axis.tilt * setup.variance
        hubs, cell = (
            (layout.entering[set_up], layout.leaving[set_up]),
            int(position / relaxation.step),
        )
        onward = min(value(network, int(hub), cell) for hub in hubs if hub != NO_ROW)
        onward += float(multipliers.sum() - multipliers[places].sum()) - rounding_in(network, cell)
        return max(0.0, onward - self._error)


def normal_below(arithmetic: Arithmetic, duration: Distribution) -> Normal:
    """A normal time that is stochastically no later than this one."""
    if isinstance(duration, Normal):
        return duration
    time = arithmetic.mixture(duration)
    points = np.linspace(time.low, time.high, 1_000)
    # By each point, the normal must have come as far as the time has by the next.
    z = np.clip(-special.ndtri(np.clip(time.tails(points[1:])[0], 0, 1)), -40, _REACH)
    sds = np.linspace(0, 1.1, 23) * math.sqrt(time.variance)
    means = (points[:-1] - sds[:, None] * z).min(axis=1) - time.grain
    # In a sum of some tens of steps, one step's sd is worth about 0.3 of as much mean.
    best = int(np.argmax(np.where(means >= 4 * sds, means + 0.3 * sds, -np.inf)))
    return Normal(float(means[best]), float(sds[best]) ** 2) if means[best] > 0 else Normal()
