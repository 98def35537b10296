"""A row of 32 bytes as one value of compiled code, which LLVM keeps in a vector register.

Its *lanes* are 8 float32, 16 int16 or 32 int8 values, and each operation serves all three. Left to
itself, LLVM vectorises only long loops, and a page holds too few large sectors to fill one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]  # It comes with Numba.
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

ROW_BYTES = 32
SCALE_BITS = 6  # An integer scale counts 64ths, so that its product with 127 fits 16 bits.


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for one vector of numbers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"{dtype} lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba to hold that type as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        lanes = 8 * ROW_BYTES // kind.dtype.bitwidth
        super().__init__(manager, kind, ir.VectorType(element, lanes))


def _operation(result: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *values)` callable from compiled code. Arrays arrive as the addresses of
    their rows. Unless a `result` type is given, it is a row like the first argument's.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = []
            for index, kind in enumerate(signature.args[0]):
                value = builder.extract_value(packed[0], index)
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                    value = builder.bitcast(value, _row_of(context, kind).as_pointer())
                values.append(value)
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else emitted

        def typed(context: Any, *kinds: Any) -> Any:
            returned = _LanesType(kinds[0].dtype) if result is None else result
            return returned(types.StarArgTuple.from_types(kinds)), generate

        typed.__name__ = emit.__name__
        return intrinsic(typed)

    return define


def _row_of(context: Any, array: Any) -> Any:
    return context.get_value_type(_LanesType(array.dtype))


def _is_float(a: Any) -> bool:
    return isinstance(a.type.element, ir.FloatType)


def _all(kind: Any, value: int) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _bits(builder: Any, a: Any) -> Any:
    return builder.bitcast(a, ir.VectorType(ir.IntType(32), a.type.count)) if _is_float(a) else a


def _negative(builder: Any, a: Any) -> Any:
    bits = _bits(builder, a)
    return builder.icmp_signed("<", bits, _all(bits.type, 0))


def _call(builder: Any, name: str, a: Any, b: Any) -> Any:
    name = f"llvm.{name}.v{a.type.count}{a.type.element}"
    kind = ir.FunctionType(a.type, [a.type, a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b])


@_operation()
def load(builder: Any, rows: Any, row: Any) -> Any:
    """A row of a contiguous array."""
    return builder.load(builder.gep(rows, [row]), align=1)


@_operation(types.none)
def store(builder: Any, rows: Any, row: Any, value: Any) -> None:
    builder.store(value, builder.gep(rows, [row]), align=1)


def _sum(builder: Any, way: str, a: Any, b: Any, limit: Any) -> Any:
    if _is_float(a):
        return getattr(builder, f"f{way}")(a, b)
    total = _call(builder, "smin", _call(builder, f"s{way}.sat", a, b), limit)
    return _call(builder, "smax", total, builder.neg(limit))


@_operation()
def plus(builder: Any, a: Any, b: Any, limit: Any) -> Any:
    """Integers saturate at plus or minus `limit`."""
    return _sum(builder, "add", a, b, limit)


@_operation()
def minus(builder: Any, a: Any, b: Any, limit: Any) -> Any:
    return _sum(builder, "sub", a, b, limit)


@_operation()
def scaled(builder: Any, a: Any, scale: Any) -> Any:
    """a >= 0, times the scale. Integers are rounded to the nearest, and halves down."""
    if _is_float(a):
        return builder.fmul(a, scale)
    wide = ir.VectorType(ir.IntType(16), a.type.count)
    product = builder.mul(builder.zext(a, wide), builder.zext(scale, wide))
    product = builder.add(product, _all(wide, 2 ** (SCALE_BITS - 1) - 1))
    return builder.trunc(builder.lshr(product, _all(wide, SCALE_BITS)), a.type)


@_operation()
def if_below(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    compare = builder.fcmp_ordered if _is_float(a) else builder.icmp_signed
    return builder.select(compare("<", a, b), then, otherwise)


@_operation()
def product_sign(builder: Any, a: Any, b: Any) -> Any:
    """A value whose sign bit is that of a b. Its other bits mean nothing."""
    return builder.bitcast(builder.xor(_bits(builder, a), _bits(builder, b)), a.type)


@_operation()
def signed_by(builder: Any, a: Any, b: Any) -> Any:
    """a, negated where b has its sign bit set."""
    if not _is_float(a):
        return builder.select(_negative(builder, b), builder.neg(a), a)
    bits = _bits(builder, a)
    signs = builder.and_(_bits(builder, b), _all(bits.type, -(2**31)))
    return builder.bitcast(builder.xor(bits, signs), a.type)


@_operation()
def magnitude(builder: Any, a: Any) -> Any:
    if not _is_float(a):
        return builder.select(_negative(builder, a), builder.neg(a), a)
    bits = _bits(builder, a)
    return builder.bitcast(builder.and_(bits, _all(bits.type, 2**31 - 1)), a.type)


@_operation(types.int64)
def sign_bits(builder: Any, a: Any) -> Any:
    """An integer with a bit for each lane's sign."""
    mask = builder.bitcast(_negative(builder, a), ir.IntType(a.type.count))
    return builder.zext(mask, ir.IntType(64))
