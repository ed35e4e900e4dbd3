"""Where compiled kernels are kept, and when they are out of date."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, sigutils
from numba.core.runtime import rtsys
from numba.extending import is_jitted


def digest(function: Callable[..., Any], options: Mapping[str, Any]) -> str:
    """Changes with anything that is compiled into the kernel, in whichever file it stands."""
    settings = {name: sorted(it) if isinstance(it, set) else it for name, it in options.items()}
    compiler = [_source_digest(f"{__package__}.{name}") for name in ("pipeline", "tuples")]
    text = f"{compiler} {settings} {_describe(sys.modules[function.__module__])}"
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _describe(value: Any, name: str = "") -> str:
    """What a kernel would take from this global. Ordinary functions and classes give nothing."""
    if is_jitted(value):
        return str(getattr(value, "__qualname__", ""))  # it ends in its own digest
    if isinstance(value, ModuleType):
        # Packages are left out, since their attributes depend on what has been imported so far.
        if not value.__name__.startswith("sdastar.") or hasattr(value, "__path__"):
            return ""
        parts = [_describe(it, its_name) for its_name, it in vars(value).items()]
        return " ".join([_source_digest(value.__name__), *filter(None, parts)])
    if isinstance(value, numba.core.extending._Intrinsic):
        return _source_digest(value.__module__)
    if isinstance(value, type) and issubclass(value, tuple):
        return repr(getattr(value, "_fields", ""))
    if name.isupper() and isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if name.isupper() and isinstance(value, tuple):
        return " ".join(_describe(part, name) for part in value)
    if name.isupper() and isinstance(value, int | float | np.generic | np.dtype):
        return repr(value)
    return ""


@functools.cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()


def _cache_in(folder: type) -> type:
    """Numba's cache in one of its usual folders, without its demand that this be writable."""
    methods = {
        "from_function": classmethod(lambda cls, *it: cls(*it)),
        # A kernel's name holds the digest of its sources, so their dates do not matter.
        "get_source_stamp": lambda self: None,
    }
    locator = type("Locator", (folder,), methods)
    details = type("Details", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": details})


_GIVEN = _cache_in(caching.UserProvidedCacheLocator)
_BESIDE_SOURCE = _cache_in(caching.InTreeCacheLocator)
_HOME = _cache_in(caching.UserWideCacheLocator)
_awaiting_miss: list[Callable[[], object]] = []


@contextlib.contextmanager
def on_first_miss(callback: Callable[[], object]) -> Iterator[None]:
    """Call back once, before the first kernel that is not cached gets compiled."""
    _awaiting_miss.append(callback)
    try:
        yield
    finally:
        if callback in _awaiting_miss:
            _awaiting_miss.remove(callback)


def _caches(function: Callable[..., Any]) -> list[Any]:
    given = numba.config.CACHE_DIR
    return [(_GIVEN if given else _BESIDE_SOURCE)(function), _HOME(function)]


def writable_folder() -> Path | None:
    """Where a kernel of this package would be saved, if anywhere."""
    for cache in _caches(writable_folder):
        with contextlib.suppress(OSError):
            cache._impl.locator.ensure_cache_path()
            return Path(cache.cache_path)
    return None


class KernelCache(caching.NullCache):
    """Looks in `NUMBA_CACHE_DIR` or else beside the source, and then in the user's cache folder.

    A kernel is saved in the first of them that can be written. With none, it is compiled anew
    in each process.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _caches(self) -> list[Any]:
        return _caches(self._function)

    def load_overload(self, signature: object, context: object) -> object:
        if (found := self._load(signature, context)) or not _awaiting_miss:
            return found
        while _awaiting_miss:
            _awaiting_miss.pop(0)()
        return self._load(signature, context)

    def _load(self, signature: object, context: object) -> object:
        arguments, _ = sigutils.normalize_signature(signature)
        # Numba's `load_overload` would also import all that only its compiler needs.
        rtsys.initialize(context)
        for cache in self._caches:
            try:
                found = cache._load_overload(signature, context)
                # Two processes that save one kernel at once, for other types, can swap its files.
                if found and found.signature.args == tuple(arguments):
                    return found
            except Exception:  # a power cut can leave a file empty, and pickle fails in many ways
                with contextlib.suppress(OSError):
                    cache.flush()
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        for cache in self._caches:
            with contextlib.suppress(Exception):  # read-only, full, or damaged past mending
                cache.save_overload(signature, compiled)
                return
