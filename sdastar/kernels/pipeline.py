"""Numba's compiler, without the work that kernels do not need.

Numba optimises each function together with all that it calls, and makes machine code of it. So the
innermost are compiled many times over. Here that is done only for the kernels that Python calls.
"""

import functools
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler, registry, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass

from sdastar.kernels import cache, tuples


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would also set up its passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


def _with_callees(libraries: list[Any]) -> list[Any]:
    """Callers come first, as the linker drops a function that nothing calls yet."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _Library) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))


class _CalleeLibrary(_Library):
    """One function, without its callees and without machine code."""

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(_Library):
    """A kernel that Python calls, with all that it calls in turn."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        self._linking_libraries = _with_callees(self._linking_libraries)
        super().finalize()

    def _get_module_for_linking(self) -> Any:
        """This is cached beside the machine code. Nothing links it, so its names are enough."""
        defined = (it for it in self.get_defined_functions() if it.linkage == llvm.Linkage.external)
        return llvm.parse_assembly(
            "\n".join(f'define void @"{it.name}"() {{ ret void }}' for it in defined)
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "sdastar_lowering"
    lowering_class = tuples.Lower

    def run_pass(self, state: Any) -> bool:
        is_callee = state.flags.no_compile = state.flags.no_cpython_wrapper
        library = _CalleeLibrary if is_callee else _EntryLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if is_callee:
            # Callers find a function by its entry point, for which any object will do.
            state.cr = state.cr._replace(cfunc=state.library)
            needed = _with_callees([state.library])
            state.targetctx.insert_user_function(state.library, state.cr.fndesc, needed)
        return True


class _Flags(compiler.Flags):
    """Numba looks up each `min` and each index under the flags, whose own comparison is slow."""

    def __hash__(self) -> int:
        return hash((self.forceinline, self.no_cpython_wrapper, bool(self.fastmath)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


# They are for closures and for arithmetic on whole arrays, both of which allocate.
_NEEDLESS = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)


class _Compiler(compiler.CompilerBase):
    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _Flags(self.state.flags)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class _Callee(registry.CPUDispatcher):
    """A kernel as other kernels call it. It is cached as a part of them."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it once more for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class Kernel(registry.CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._options = options = options | {"no_cfunc_wrapper": True}
        super().__init__(function, {}, options | {"forceinline": False}, _Compiler)
        self._cache = cache.KernelCache(function)

    @functools.cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, {}, self._options | {"no_cpython_wrapper": True}, _Compiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)
