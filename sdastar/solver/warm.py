"""Compiles the kernels, or loads them from the cache."""

import functools

import numba

from sdastar.engines.paper import remaining
from sdastar.engines.registry import IMPROVERS, PROVERS
from sdastar.kernels.cache import on_first_miss
from sdastar.solver.parallel_compile import compile_in_parallel


@functools.cache
def warm_up() -> None:
    """On a first start, the engines compile side by side."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return
    # Roughly the slowest to compile come first, so that all cores finish together.
    engines = [engine.warm_up for engine in (*IMPROVERS, *reversed(PROVERS))]
    with on_first_miss(lambda: compile_in_parallel(engines)):
        for warm_up_engine in engines:
            warm_up_engine()
    remaining.warm_up()  # last, as it shares most of its kernels with the others
