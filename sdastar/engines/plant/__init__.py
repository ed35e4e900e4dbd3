"""Lower bounds and proofs for several machines, by Lagrangian decomposition.

`relaxation` restates the plant with normal times. `multipliers` drops the rule that each order is
made once, which leaves one problem for each machine. A dynamic programme bounds that problem
(`value_function`, `paths`), and SDA* solves it (`labels`, `heuristic`). Column generation then
improves the multipliers (`pricing`, `master`), and `partition` closes the gap.
`first_due` does the same on the true distributions, for the orders that are due first.
"""

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.plant.labels import LABEL, Layer, admit_all
from sdastar.engines.plant.prover import Prover
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import records
from sdastar.schema.problem import Problem


def build(state: SearchState) -> Working[Prover | None]:
    """Takes any problem of several machines."""
    yield 0.0
    return Prover(state) if len(state.instance.machines) > 1 else None


def warm_up() -> None:
    """From a bad plan, the proof runs every kernel but the one for a layer that overflows."""
    terms = {"product": 0, "deadline": 0, "penalty": {"per_time": 1}}
    orders = [terms | {"id": n, "quantity": 1 + n} for n in range(3)]
    products, machines = [{"id": 0, "run_time": 1.5}], [{"id": 0}, {"id": 1}]
    problem = Problem.model_validate({"products": products, "orders": orders, "machines": machines})
    state = SearchState(Instance(problem))
    state.score(Plan.of([[2, 1, 0], []]))
    list(Prover(state).run())
    admit_all(Layer(records(1, LABEL), np.full(1, -1, np.int32), 0.0), 0)
