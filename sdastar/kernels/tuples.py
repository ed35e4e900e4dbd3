"""Named tuples of arrays go from kernel to kernel by reference.

Numba would spread one over hundreds of arguments at each call, which is most of what it compiles.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, lowering, types
from numba.core.datamodel import default_manager, models


def _goes_by_reference(kind: Any) -> bool:
    """Other people's tuples are left as Numba has them."""
    return (
        isinstance(kind, types.BaseNamedTuple)
        and kind.instance_class.__module__.startswith("sdastar.")
        and any(isinstance(it, types.Array) or _goes_by_reference(it) for it in kind)
    )


def _load(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    """From memory that never changes, so that the address can stand for the value."""
    value = builder.load(address)
    value.constant_at = address
    return value


class _ByReference:
    def get_argument_type(self: Any) -> ir.Type:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return getattr(value, "constant_at", None) or cgutils.alloca_once_value(builder, value)

    def from_argument(self, builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
        return _load(builder, address)


def _register(kind: type, usual: type) -> None:
    ours = type("ByReference", (_ByReference, usual), {})
    default_manager.register(
        kind, lambda manager, it: (ours if _goes_by_reference(it) else usual)(manager, it)
    )


_register(types.NamedTuple, models.TupleModel)
_register(types.NamedUniTuple, models.UniTupleModel)


class Lower(lowering.Lower):
    """Reads each field of such a tuple where it is used, and never copies the whole."""

    def extract_function_arguments(self) -> Any:
        values = super().extract_function_arguments()
        for name, kind, value in zip(self.fndesc.args, self.fndesc.argtypes, values, strict=True):
            if _goes_by_reference(kind):
                # These let LLVM keep a field in a register while a loop writes to the arrays.
                attributes = value.constant_at.attributes
                attributes.add("noalias")
                attributes.dereferenceable = self.context.get_abi_sizeof(value.type)
                attributes.align = self.context.get_abi_alignment(value.type)
                if len(self.func_ir._definitions[name]) == 1:
                    self._singly_assigned_vars.add(name)
        return values

    def lower_expr(self, result_type: Any, expr: Any) -> Any:
        if expr.op == "getattr" and _goes_by_reference(kind := self.typeof(expr.value.name)):
            address = getattr(self.loadvar(expr.value.name), "constant_at", None)
            if address and expr.attr in kind.fields:
                index = kind.fields.index(expr.attr)
                field = _load(self.builder, cgutils.gep_inbounds(self.builder, address, 0, index))
                return self.context.cast(self.builder, field, kind[index], result_type)
        return super().lower_expr(result_type, expr)
