"""SDA* on one machine whose times are all normal or constant."""

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.exact.prover import Prover
from sdastar.engines.exact.run import Run
from sdastar.engines.normal.book import Book, NotNormal
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.schema.problem import Problem


def build(state: SearchState) -> Working[Prover | None]:
    """Declines several machines, and any time that is not normal, as with drift."""
    if len(state.instance.machines) > 1 or state.instance.machines[0].drift:
        return None
    try:
        book = Book(state.analytic.machines[0], state.parameters(BookParameters))
        if book.numbers:
            yield from book.build()
    except NotNormal:
        return None
    return Prover(book, state)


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
    axis = Axis(book.problem, BoundParameters())
    list(LotSizing(axis, 10, state.upper_bound).run())
    relaxation = Relaxation(axis, 100, state.aim)
    list(relaxation.build())
    dual = LagrangianDual(relaxation)
    list(dual.begin(state.upper_bound))
    list(dual.reduction(state.upper_bound))
    Run(dual, 2**20, state.aim, 0.01).advance(state.upper_bound)
    book.problem.running_costs(book.modes_of(state.cheapest.plan))
