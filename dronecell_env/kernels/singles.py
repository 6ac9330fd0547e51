"""Thirty-two single-precision numbers at once, inside kernels.

They stay in the processor's registers from one turn of a loop to the next, where an array would be loaded and
stored in each. A plain number stands for 32 equal ones. simd.py has the same for doubles.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .simd import address_of, call_llvm, repeat

WIDTH, MARKS = 32, 64

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class _SinglesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Singles")


_SINGLES = _SinglesType()
register_model(_SinglesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _address(context: Any, builder: Any, kind: Any, row: Any, start: Any) -> Any:
    return builder.bitcast(address_of(context, builder, kind, row, start), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """Load row[start : start + 32], all of which must exist."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, row, *arguments), align=4)

    return (_SINGLES(row, types.int64), generate) if (row.layout, row.dtype) == ("C", types.float32) else None


@intrinsic
def store(_: Any, row: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, row, *arguments[:2]), align=4)

    fits = (row.layout, row.dtype) == ("C", types.float32)
    return (types.void(row, types.int64, _SINGLES), generate) if fits else None


def _elementwise(instruction: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pairs = zip(arguments, kinds, strict=True)
        vectors = [one if kind == _SINGLES else repeat(builder, one, WIDTH) for one, kind in pairs]
        return instruction(builder, *vectors)

    return _SINGLES(*(kind if kind == _SINGLES else types.float32 for kind in kinds)), generate


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    return _elementwise(lambda code, a, b: code.fadd(a, b), a, b)


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a · b + c, rounded once."""
    return _elementwise(lambda code, *abc: call_llvm(code, f"llvm.fma.v{WIDTH}f32", _FLOATS, *abc), a, b, c)


@intrinsic
def if_at_least(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where a ≥ b, and else `otherwise`."""
    return _elementwise(
        lambda code, a, b, *both: code.select(code.fcmp_ordered(">=", a, b), *both), a, b, then, otherwise
    )


@intrinsic
def marks(_: Any, row: Any, count: Any, low: Any, high: Any) -> Any:
    """Return a bit for each of the first `count` items, set if it lies from `low` to `high`.

    The row must hold 64.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, count, low, high = arguments
        data = context.make_array(row)(context, builder, array).data
        address = builder.bitcast(data, ir.VectorType(ir.FloatType(), MARKS).as_pointer())
        items = builder.load(address, align=4)
        above = builder.fcmp_ordered(">=", items, repeat(builder, low, MARKS))
        below = builder.fcmp_ordered("<=", items, repeat(builder, high, MARKS))
        bits = ir.IntType(MARKS)
        asked = builder.lshr(bits(-1), builder.sub(bits(MARKS), count))
        return builder.and_(builder.bitcast(builder.and_(above, below), bits), asked)

    return types.int64(row, types.int64, types.float32, types.float32), generate


@intrinsic
def first_marked(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.int64), generate
