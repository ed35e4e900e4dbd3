"""The hot loops are compiled to vector instructions, which a small edit can silently undo."""

import re

import numba
from numba.core.caching import NullCache

from sdastar.engines import exact
from sdastar.engines.bounds import network
from sdastar.engines.local_search.tardiness import chain
from sdastar.kernels.pipeline import Kernel

FLOATS = numba.float64[::1]


def adds_vectors(kernel, signature, **changes):
    """Compiles afresh, as Numba keeps no readable code for what it loads from its cache."""
    fresh = Kernel(kernel.py_func, kernel.targetoptions | changes)
    fresh._cache = NullCache()
    fresh.compile(signature)
    code = fresh.inspect_llvm(fresh.signatures[0])
    return bool(re.search(r"fadd [a-z ]*<(vscale x )?\d+ x double>", code))


def test_the_networks_values_are_computed_by_vectors():
    exact.warm_up()
    assert adds_vectors(network.compute_values, network.compute_values.signatures[0])


def test_long_sums_are_taken_by_vectors_because_they_may_be_regrouped():
    kernel, signature = chain._shifted_cost, (FLOATS, FLOATS, numba.float64)
    assert adds_vectors(kernel, signature)
    assert not adds_vectors(kernel, signature, fastmath=False)
