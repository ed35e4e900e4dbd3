"""Compiles the kernels, or loads them from the cache."""

import numpy as np

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.plant.labels import LABEL, Layer, admit_all
from sdastar.engines.plant.prover import prove
from sdastar.engines.state import SearchState
from sdastar.kernels.jit import records
from sdastar.schema.problem import Problem


def warm_up() -> None:
    """From a bad plan, the proof runs every kernel but the one for a layer that overflows."""
    orders = [
        {"id": n, "product": 0, "quantity": 1 + n, "deadline": 0, "penalty": {"per_time": 1}}
        for n in range(3)
    ]
    products, machines = [{"id": 0, "run_time": 1.5}], [{"id": 0}, {"id": 1}]
    problem = Problem.model_validate({"products": products, "orders": orders, "machines": machines})
    state = SearchState(Instance(problem))
    state.score(Plan.of([[2, 1, 0], []]))
    for _ in prove(state):
        pass
    admit_all(Layer(records(1, LABEL), np.full(1, -1, np.int32), 0.0), 0)
