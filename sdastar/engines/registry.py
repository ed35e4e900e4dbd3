"""The list of engines. Of each role, a problem gets the first that does not decline it."""

from collections.abc import Sequence

from sdastar.engines import (
    bottleneck,
    enumeration,
    exact,
    general,
    head_start,
    local_search,
    plant,
    shop,
)
from sdastar.engines.protocols import Improver, ImprovingEngine, ProvingEngine
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task

PROVERS: Sequence[ProvingEngine] = [bottleneck, enumeration, plant, exact, general]
IMPROVERS: Sequence[ImprovingEngine] = [head_start, shop, local_search]


def prove(state: SearchState, engines: Sequence[ProvingEngine] = PROVERS) -> Task:
    for engine in engines:
        if prover := (yield from engine.build(state)):
            yield from prover.run()
            return


def improver_for(state: SearchState) -> Improver:
    return next(improver for engine in IMPROVERS if (improver := engine.build(state)))
