"""SDA* on one machine, with each time held as a lower bound on its survival function.

`prover` shares the work among books of some or all of the orders (`book`), and `proof` tightens the
bound of one. A pass of the search (`passes`, `layers`) works on a lattice of times (`lattice`,
`survival`) and leaves a `diagram`. It prunes by three lower bounds: a smaller book's diagram
(`guide`), the deadlines (`heuristic`), and a Lagrangian `relaxation`.
"""

from sdastar.core.instance import Instance
from sdastar.engines.general.book import book_of
from sdastar.engines.general.envelope import envelope_of
from sdastar.engines.general.multipliers import Relaxation
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.prover import Prover
from sdastar.engines.general.search import Search
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working, finish
from sdastar.schema.problem import Problem


def build(state: SearchState) -> Working[Prover | None]:
    """Takes any problem of one machine."""
    yield 0.0
    return Prover(state) if len(state.instance.machines) == 1 else None


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    products = [{"id": 0, "run_time": {"type": "normal", "mean": 10, "sd": 1}}]
    orders = [{"id": n, "product": 0, "quantity": 1, "deadline": 15} for n in range(2)]
    state = SearchState(Instance(Problem.model_validate({"products": products, "orders": orders})))
    times = Times(state.analytic.arithmetic(12))
    book = finish(book_of(state.instance.machines[0], [0, 1], times, GeneralParameters()))
    finish(Search(state, book, times, 2**20).first_pass(Goal(lambda: 9.0, 9)))
    relaxation = Relaxation(book, finish(envelope_of(book, times)))
    finish(relaxation.improve(1.0, 1))
    finish(relaxation.bound())
