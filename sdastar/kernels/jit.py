"""How kernels are compiled."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sdastar.kernels import cache, pipeline

F = TypeVar("F", bound=Callable[..., Any])

# An array of records, and one of them. The type checker cannot see their fields. A kernel reads a
# field as an attribute, which Numba checks as it compiles. Other code reads it as `array["name"]`.
# tests/library/test_records.py checks those names, and that every kernel is compiled.
Records = Any
Record = Any

# Numba's `int` leaves a narrow integer narrow, and tuples of different widths do not unify.
as_int = cast(Callable[[Any], int], np.int64)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing. It runs without the GIL."""
    return _compiled(function, forceinline=False)


def helper(function: F) -> F:
    """A kernel so small or so hot that its callers should hold a copy."""
    return _compiled(function, forceinline=True)


def vectorised(function: F) -> F:
    """A kernel whose sums and minima may be regrouped into vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def _compiled(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    # Without its runtime Numba counts no references, which would cost more than the work here.
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    # Numba's cache misses a change outside the function's own file, but it does go by the name.
    # A copy gets the name, as several engines may each make a kernel of one plain function.
    named = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    named.__qualname__ += "_" + cache.digest(function, options)
    return cast(F, pipeline.Kernel(named, options))


def fields(base: np.dtype[Any] | None = None, /, **types: str) -> np.dtype[Any]:
    """A type of record, with the fields of `base` first."""
    inherited = [(name, base[name]) for name in base.names or ()] if base is not None else []
    return np.dtype((np.record, [*inherited, *types.items()]), align=True)


def records(count: int, dtype: np.dtype[Any]) -> Records:
    """Zeroed records. The system allocates their memory only as it is written to."""
    return np.zeros(count, dtype)
