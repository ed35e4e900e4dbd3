"""Eight numbers that a kernel handles as one.

A value function's loops are often too short for the compiler to vectorise them with any gain.
These are LLVM's own vectors, which it maps to whatever the processor has. `load` and `store` check
no bounds.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)

# LLVM's builder of instructions, or one of its values.
IR = Any


class _Vector(types.Type):
    pass


_VECTOR, _ARRAY = _Vector("Vector"), types.float64[::1]
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _operation(signature: Any) -> Callable[[Callable[..., IR]], Callable[..., Any]]:
    """Makes a function that writes instructions callable in kernels, without its builder."""

    def decorate(write: Callable[..., IR]) -> Any:
        def generate(context: Any, builder: IR, _: Any, arguments: list[IR]) -> IR:
            values = (
                context.make_array(kind)(context, builder, value).data if kind == _ARRAY else value
                for kind, value in zip(signature.args, arguments, strict=True)
            )
            return write(builder, *values)

        return intrinsic(functools.wraps(write)(lambda *_: (signature, generate)))

    return decorate


def _repeated(builder: IR, number: IR) -> IR:
    empty = ir.VectorType(number.type, WIDTH)(None)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _PLACES(None))


def _address(builder: IR, array: IR, at: IR) -> IR:
    return builder.bitcast(builder.gep(array, [at]), _DOUBLES.as_pointer())


repeated = _operation(_VECTOR(types.float64))(_repeated)


@_operation(_VECTOR(_ARRAY, types.int64))
def load(builder: IR, array: IR, at: IR) -> IR:
    return builder.load(_address(builder, array, at), align=8)


@_operation(types.void(_ARRAY, types.int64, _VECTOR))
def store(builder: IR, array: IR, at: IR, vector: IR) -> None:
    builder.store(vector, _address(builder, array, at), align=8)


@_operation(_VECTOR(_VECTOR, _VECTOR))
def plus(builder: IR, one: IR, other: IR) -> IR:
    return builder.fadd(one, other)


@_operation(_VECTOR(_VECTOR, _VECTOR))
def times(builder: IR, one: IR, other: IR) -> IR:
    return builder.fmul(one, other)


@_operation(_VECTOR(_VECTOR, types.float64))
def shifted(builder: IR, vector: IR, last: IR) -> IR:
    """All the vector's numbers but the first, and then `last`."""
    places = _PLACES(list(range(1, WIDTH + 1)))
    return builder.shuffle_vector(vector, _repeated(builder, last), places)


@_operation(_VECTOR(_VECTOR, _VECTOR, types.int32, types.int32))
def lowered(builder: IR, vector: IR, other: IR, begin: IR, end: IR) -> IR:
    """The vector, with the other's numbers where they are less, in the places `begin` to `end`."""
    places = _PLACES(list(range(WIDTH)))
    after_begin = builder.icmp_signed(">=", places, _repeated(builder, begin))
    before_end = builder.icmp_signed("<", places, _repeated(builder, end))
    new = builder.select(builder.and_(after_begin, before_end), other, _DOUBLES([math.inf] * WIDTH))
    return builder.select(builder.fcmp_ordered("<", new, vector), new, vector)
