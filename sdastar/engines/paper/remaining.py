"""The main search's Lagrangian bound, as a heuristic for the paper's search.

That bound is for normal times. Any other time is replaced by a normal one that is stochastically
no later. Penalties never fall with time, so the bound still holds.
"""

from collections.abc import Sequence

from sdastar.core.instance import Instance
from sdastar.core.sequencing import schedule
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.layout import NO_ROW
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.network import rounding_in, value
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.normal.arrays import setup_between
from sdastar.engines.normal.book import Book
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.paper.parameters import ASCENT_STEPS, CELLS_PER_ORDER, FITTING_RESOLUTION
from sdastar.engines.shared.lower_normals import CHANCE_LATER, LowerNormals
from sdastar.engines.state import SearchState
from sdastar.evaluation.analytic.machine import MachineEvaluator
from sdastar.schema.durations import SAFELY_POSITIVE
from sdastar.schema.problem import Problem


def warm_up() -> None:
    """`after` calls some kernels that elsewhere only other kernels call."""
    products = [{"id": 0, "run_time": 1, "setup_time": 1}]
    orders = [{"id": n, "product": 0, "quantity": 1, "deadline": 2} for n in range(2)]
    state = SearchState(Instance(Problem.model_validate({"products": products, "orders": orders})))
    Remaining(state.analytic.machines[0], 1.0).after([0])


class Remaining:
    """`upper` is the cost of any known sequence; it only steers the multipliers."""

    def __init__(self, evaluator: MachineEvaluator, upper: float) -> None:
        self._machine = evaluator.machine
        lower = LowerNormals(evaluator.arithmetic(FITTING_RESOLUTION), SAFELY_POSITIVE).of
        self._book = book = Book(evaluator, BookParameters(), lower)
        list(book.build())
        size = len(book.problem)
        axis = Axis(book.problem, BoundParameters())
        relaxation = Relaxation(axis, CELLS_PER_ORDER * size, 1e-9)
        list(relaxation.build())
        self._dual = dual = LagrangianDual(relaxation)
        list(dual.begin(upper))
        for _ in range(ASCENT_STEPS):
            list(dual.improve(upper))
        list(dual.settle())
        overtaken = 2 * size * CHANCE_LATER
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
                position += setup["time"] + axis.tilt * setup["variance"]
        hubs = layout.entering[set_up], layout.leaving[set_up]
        cell = int(position / relaxation.step)
        onward = min(value(network, int(hub), cell) for hub in hubs if hub != NO_ROW)
        onward += float(multipliers.sum() - multipliers[places].sum()) - rounding_in(network, cell)
        return max(0.0, onward - self._error)
