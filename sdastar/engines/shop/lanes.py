"""One time in sixteen draws, which a kernel handles as one number.

These are LLVM's own vectors of single precision, which it maps to whatever the processor has.
Kernels add, subtract and multiply them with the usual signs. `load` and `store` check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sdastar.evaluation.simulation.draws import BLOCK

Lanes = Any
# Writes an operation's instructions, given LLVM's builder and the arguments.
Writer = Callable[..., Any]

_FLOATS = ir.VectorType(ir.FloatType(), BLOCK)
_PLACES = ir.VectorType(ir.IntType(32), BLOCK)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
_ARRAY = types.float32[::1]
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _function(signature: Any) -> Callable[[Writer], Callable[..., Any]]:
    """Makes a function that kernels can call. Callers leave out the builder."""

    def made(write: Writer) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            given = [
                context.make_array(kind)(context, builder, each).data if kind is _ARRAY else each
                for kind, each in zip(signature.args, arguments, strict=True)
            ]
            return write(builder, *given)

        typings: list[Callable[..., Any]] = [
            lambda typing, a: (signature, generate),
            lambda typing, a, b: (signature, generate),
            lambda typing, a, b, c: (signature, generate),
        ]
        typing = typings[len(signature.args) - 1]
        typing.__name__, typing.__module__ = write.__name__, __name__
        function: Callable[..., Any] = intrinsic(typing)
        return function

    return made


def _define(sign: Callable[..., Any], instruction: str) -> None:
    type_callable(sign)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(sign, _Lanes, _Lanes)(
        lambda _, builder, __, it: getattr(builder, instruction)(*it)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _FLOATS.as_pointer())


def _chosen(builder: Any, test: str, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(test, one, other), one, other)


def _reduced(builder: Any, lanes: Any, join: Callable[[Any, Any], Any]) -> Any:
    width = BLOCK
    while (width := width // 2) >= 1:
        half = ir.VectorType(ir.IntType(32), width)
        low, high = (half(list(range(first, first + width))) for first in (0, width))
        lanes = join(*(builder.shuffle_vector(lanes, lanes, part) for part in (low, high)))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@_function(_LANES(types.float32))
def every(builder: Any, number: Any) -> Any:
    """The same number in every lane."""
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _PLACES(None))


@_function(_LANES(_ARRAY, types.int64))
def load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_address(builder, data, at), align=4)


@_function(types.void(_ARRAY, types.int64, _LANES))
def store(builder: Any, data: Any, at: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, data, at), align=4)


@_function(_LANES(_LANES, _LANES))
def larger(builder: Any, one: Any, other: Any) -> Any:
    return _chosen(builder, ">", one, other)


@_function(_LANES(_LANES, _LANES))
def smaller(builder: Any, one: Any, other: Any) -> Any:
    return _chosen(builder, "<", one, other)


@_function(_LANES(_LANES, _LANES, _LANES))
def where_above(builder: Any, one: Any, other: Any, value: Any) -> Any:
    """`value` in the lanes where `one` is above `other`, and 0 in the rest."""
    return builder.select(builder.fcmp_ordered(">", one, other), value, _FLOATS(None))


@_function(types.uint16(_LANES, _LANES))
def bits_above(builder: Any, one: Any, other: Any) -> Any:
    """A bit for each lane in which `one` is above `other`."""
    return builder.bitcast(builder.fcmp_ordered(">", one, other), ir.IntType(BLOCK))


@_function(types.float32(_LANES))
def total(builder: Any, lanes: Any) -> Any:
    return _reduced(builder, lanes, builder.fadd)
