"""SDA* and lower bounds on one machine with general distributions: see docs/method-general.md."""

from typing import NamedTuple

from sdastar.core.instance import Instance
from sdastar.engines.general.book import book_of
from sdastar.engines.general.envelope import envelope_of
from sdastar.engines.general.multipliers import Relaxation
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.prover import Prover
from sdastar.engines.general.search import Search
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, finish, until
from sdastar.schema.problem import Problem


def build(state: SearchState) -> Working["GeneralProver | None"]:
    """Takes any problem of one machine."""
    yield 0.0
    return GeneralProver(state) if len(state.instance.machines) == 1 else None


class GeneralProver(NamedTuple):
    state: SearchState

    def run(self) -> Task:
        return until(Prover(self.state).run(), lambda: self.state.proven)


def warm_up() -> None:
    """Each kernel has one signature, so one small problem that runs them all is enough."""
    products = [{"id": 0, "run_time": {"type": "normal", "mean": 10, "sd": 1}}]
    orders = [{"id": n, "product": 0, "quantity": 1, "deadline": 15} for n in range(2)]
    state = SearchState(Instance(Problem.model_validate({"products": products, "orders": orders})))
    times = Times(state.analytic.arithmetic(12))
    book = finish(book_of(state.instance.machines[0], range(len(orders)), times))
    finish(Search(state, book, times, 2**20).first_pass(Goal(lambda: 9.0, 9)))
    relaxation = Relaxation(book, finish(envelope_of(book, times, 1.0)))
    finish(relaxation.improve(1.0, 1))
    finish(relaxation.bound())
