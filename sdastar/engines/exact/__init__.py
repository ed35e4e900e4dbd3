"""SDA* on one machine whose times are all normal or constant."""

from typing import NamedTuple

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.capacity import capacity_bounds
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.exact.prover import Prover
from sdastar.engines.exact.run import Run
from sdastar.engines.normal.book import Book, NotNormal
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, until
from sdastar.schema.problem import Problem


def build(state: SearchState) -> Working["ExactProver | None"]:
    """Declines several machines, and any time that is not normal."""
    if len(state.instance.machines) > 1:
        return None
    try:
        book = Book(state.analytic.machines[0], state.parameters(BookParameters))
        if book.numbers:
            yield from book.build()
    except NotNormal:
        return None
    return ExactProver(book, state)


class ExactProver(NamedTuple):
    book: Book
    state: SearchState

    def run(self) -> Task:
        book, state = self
        if book.numbers:
            yield from until(Prover(book, state).run(), lambda: state.proven)
        else:
            state.raise_bound(state.score(Plan.of([book.settled])))


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    time = {"type": "normal", "mean": 10, "sd": 1}
    products = [{"id": n, "run_time": time, "setup_time": 4} for n in range(2)]
    orders = [
        {"id": n, "product": n % 2, "quantity": 1 + n % 3, "deadline": 20 + 9 * n} for n in range(8)
    ]
    state = SearchState(Instance(Problem.model_validate({"products": products, "orders": orders})))
    state.score(Plan.of([range(len(orders))]))
    book = Book(state.analytic.machines[0], state.parameters(BookParameters))
    list(book.build())
    list(capacity_bounds(book.problem, 1.0, steps=1))
    axis = Axis(book.problem)
    list(LotSizing(axis, 10, state.upper_bound).run())
    relaxation = Relaxation(axis, 100, state.aim)
    list(relaxation.build())
    dual = LagrangianDual(relaxation)
    list(dual.begin(state.upper_bound))
    list(dual.reduction(state.upper_bound))
    Run(dual, 2**20, state.aim, 0.01).advance(state.upper_bound)
    book.problem.running_costs(book.modes_of(state.cheapest.plan))
