"""Eight doubles at once, inside kernels.

The compiler's own vector loops take longer to set up than 40 users take to count, and add in an order
that depends on the processor. Lanes have + − ×, ≤ and > (which give 1 or 0), mix with plain numbers,
and compile to whatever vector instructions there are.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .compiled import inline

WIDTH = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_ZEROS, _ONES = (ir.Constant(_DOUBLES, [value] * WIDTH) for value in (0.0, 1.0))
_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, WIDTH), order))


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    return _shuffle(builder, builder.insert_element(empty, value, _INT(0)), [0] * WIDTH)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _LANES else _repeat(builder, context.cast(builder, value, kind, types.float64))


def _masked(context: Any, builder: Any, verb: str, kind: Any, row: Any, start: Any, vector: Any) -> Any:
    """LLVM's masked load or store, on the lanes from `start` that lie within a contiguous row."""
    array = context.make_array(kind)(context, builder, row)
    left = builder.trunc(builder.sub(builder.extract_value(array.shape, 0), start), _INT)
    mask = builder.icmp_signed(
        "<", ir.Constant(ir.VectorType(_INT, WIDTH), list(range(WIDTH))), _repeat(builder, left)
    )
    address = builder.bitcast(builder.gep(array.data, [start]), vector.type.as_pointer())
    arguments = [address, _INT(4), mask, vector] if verb == "load" else [vector, address, _INT(4), mask]
    signature = ir.FunctionType(vector.type if verb == "load" else ir.VoidType(), [a.type for a in arguments])
    name = f"llvm.masked.{verb}.v{WIDTH}f{kind.dtype.bitwidth}.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """row[start : start + 8], with zeros past its end."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _masked(context, builder, "load", row, arguments[0], arguments[1], _ZEROS)

    return (_LANES(row, types.int64), generate) if row.layout == "C" and row.dtype == types.float64 else None


@intrinsic
def store(_: Any, row: Any, start: Any, value: Any) -> Any:
    """Write to row[start : start + 8], as far as it goes. The row may hold single precision."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = arguments[2]
        if row.dtype == types.float32:
            vector = builder.fptrunc(vector, ir.VectorType(ir.FloatType(), WIDTH))
        _masked(context, builder, "store", row, arguments[0], arguments[1], vector)

    return (types.void(row, types.int64, _LANES), generate) if row.layout == "C" else None


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (4, 2, 1):
            vector = builder.fadd(vector, _shuffle(builder, vector, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(vector, _INT(0))

    return types.float64(_LANES), generate


def _lanewise(instruction: Any, *operators: Any) -> Any:
    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            a, b = (
                _as_lanes(context, builder, arguments[0], first),
                _as_lanes(context, builder, arguments[1], second),
            )
            return instruction(builder, a, b)

        return _LANES(first, second), generate

    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if _LANES in (a, b) else None

    for symbol in operators:
        overload(symbol, strict=False, jit_options={"forceinline": True, "_nrt": False})(choose)
    return apply


_add = _lanewise(lambda code, a, b: code.fadd(a, b), operator.add, operator.iadd)
_lanewise(lambda code, a, b: code.fsub(a, b), operator.sub)
_lanewise(lambda code, a, b: code.fmul(a, b), operator.mul)
_lanewise(lambda code, a, b: code.select(code.fcmp_ordered("<=", a, b), _ONES, _ZEROS), operator.le)
_lanewise(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), _ONES, _ZEROS), operator.gt)
# where(condition, value) is condition × value, in no extra instruction.
where = _lanewise(lambda code, a, b: code.select(code.fcmp_ordered("!=", a, _ZEROS), b, _ZEROS))
larger = _lanewise(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
smaller = _lanewise(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))


@inline
def zeros() -> Any:
    return _add(0.0, 0.0)
