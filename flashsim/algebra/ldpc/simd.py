"""Eight float32 values as one value of compiled code, which LLVM keeps in a vector register.

Left to itself, LLVM vectorises only long loops, and a page holds too few large sectors to fill one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]  # It comes with Numba.
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 8

_FLOATS, _WORDS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_SIGN = ir.Constant(_WORDS, [-(2**31)] * LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("float32 lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *values)` callable from compiled code. Arrays arrive as addresses."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = []
            for index, kind in enumerate(signature.args[0]):
                value = builder.extract_value(packed[0], index)
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                values.append(value)
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else emitted

        def typed(context: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        typed.__name__ = emit.__name__
        return intrinsic(typed)

    return define


def _row(builder: Any, address: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(address, _FLOATS.as_pointer()), [row], source_etype=_FLOATS)


@_operation(_LANES)
def load(builder: Any, address: Any, row: Any) -> Any:
    """A row of a contiguous float32 array with `LANES` columns."""
    return builder.load(_row(builder, address, row), align=4, typ=_FLOATS)


@_operation(types.none)
def store(builder: Any, address: Any, row: Any, value: Any) -> None:
    builder.store(value, _row(builder, address, row), align=4)


@_operation(_LANES)
def plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b)


@_operation(_LANES)
def minus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a, b)


@_operation(_LANES)
def times(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, b)


@_operation(_LANES)
def if_below(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_operation(_LANES)
def signed_by(builder: Any, a: Any, b: Any) -> Any:
    """a, negated where b has its sign bit set."""
    signs = builder.and_(builder.bitcast(b, _WORDS), _SIGN)
    return builder.bitcast(builder.xor(builder.bitcast(a, _WORDS), signs), _FLOATS)


@_operation(_LANES)
def magnitude(builder: Any, a: Any) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(a, _WORDS), builder.not_(_SIGN)), _FLOATS)


@_operation(types.int64)
def sign_bits(builder: Any, a: Any) -> Any:
    """An integer with a bit for each lane's sign."""
    negative = builder.icmp_signed("<", builder.bitcast(a, _WORDS), ir.Constant(_WORDS, None))
    return builder.zext(builder.bitcast(negative, ir.IntType(LANES)), ir.IntType(64))
