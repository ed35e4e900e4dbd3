"""Proves a tiny book of any kind, by listing its sequences."""

import math

from sdastar.engines.enumeration.parameters import EnumerationParameters
from sdastar.engines.enumeration.prover import Prover
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working


def build(state: SearchState) -> Working[Prover | None]:
    """Takes a book only if it is sure to be quick, even if no sequence is pruned."""
    yield 0.0
    parameters, machines = state.parameters(EnumerationParameters), state.instance.machines
    fixed = sum(len(machine.fixed) for machine in machines)
    if len(state.instance.orders) - fixed > parameters.most_orders:
        return None
    sizes = (len(machine.eligible) - len(machine.fixed) for machine in machines)
    count = fixed + sum(math.perm(size, taken) for size in sizes for taken in range(1, size + 1))
    return Prover(state) if count <= parameters.most_prefixes else None


def warm_up() -> None:
    """It has no kernels."""
