"""Eight doubles at once, inside kernels.

The compiler's own vector loops take longer to set up than 40 users take to count, and add in an order
that depends on the processor. Vectors have + − × ÷, ≤ and > (which give 1 or 0), mix with plain numbers,
and compile to whatever vector instructions there are.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiling import inline

WIDTH = 8
Vector = Any  # exists only inside compiled code
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_ZEROS, _ONES = (ir.Constant(_DOUBLES, [value] * WIDTH) for value in (0.0, 1.0))
_INT = ir.IntType(32)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(order)), order))


def repeat(builder: Any, value: Any, width: int = WIDTH) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), None)
    return _shuffle(builder, builder.insert_element(empty, value, _INT(0)), [0] * width)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _VECTOR else repeat(builder, context.cast(builder, value, kind, types.float64))


def _load_or_store(
    context: Any, builder: Any, verb: str, kind: Any, row: Any, start: Any, vector: Any
) -> Any:
    """Load or store the items from `start` that lie within a contiguous row. Only its tail needs a mask."""
    array = context.make_array(kind)(context, builder, row)
    left = builder.sub(builder.extract_value(array.shape, 0), start)
    address = builder.bitcast(builder.gep(array.data, [start]), vector.type.as_pointer())
    loaded = cgutils.alloca_once(builder, vector.type)
    with builder.if_else(builder.icmp_signed(">=", left, left.type(WIDTH)), likely=True) as (whole, tail):
        with whole:
            if verb == "load":
                builder.store(builder.load(address, align=1), loaded)
            else:
                builder.store(vector, address, align=1)
        with tail:
            places = ir.Constant(ir.VectorType(_INT, WIDTH), list(range(WIDTH)))
            mask = builder.icmp_signed("<", places, repeat(builder, builder.trunc(left, _INT)))
            name = f"llvm.masked.{verb}.v{WIDTH}{vector.type.element.intrinsic_name}.p0"
            if verb == "load":
                builder.store(call_llvm(builder, name, vector.type, address, _INT(1), mask, vector), loaded)
            else:
                call_llvm(builder, name, ir.VoidType(), vector, address, _INT(1), mask)
    return builder.load(loaded) if verb == "load" else None


def address_of(context: Any, builder: Any, kind: Any, row: Any, index: Any) -> Any:
    """Return the address of an item in a contiguous row."""
    return builder.gep(context.make_array(kind)(context, builder, row).data, [index])


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """Load row[start : start + 8], with zeros past its end. The row may hold single precision, or be a mask."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if row.dtype == types.float64:
            return _load_or_store(context, builder, "load", row, arguments[0], arguments[1], _ZEROS)
        if row.dtype == types.boolean:
            no_bytes = ir.Constant(_BYTES, None)
            flags = _load_or_store(context, builder, "load", row, arguments[0], arguments[1], no_bytes)
            return builder.select(builder.icmp_unsigned("!=", flags, no_bytes), _ONES, _ZEROS)
        zeros = ir.Constant(_FLOATS, None)
        floats = _load_or_store(context, builder, "load", row, arguments[0], arguments[1], zeros)
        return builder.fpext(floats, _DOUBLES)

    return (_VECTOR(row, types.int64), generate) if row.layout == "C" else None


@intrinsic
def store(_: Any, row: Any, start: Any, value: Any) -> Any:
    """Write to row[start : start + 8], as far as it goes. The row may hold single precision, or be a mask."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = arguments[2]
        if row.dtype == types.float32:
            vector = builder.fptrunc(vector, _FLOATS)
        elif row.dtype == types.boolean:
            vector = builder.zext(builder.fcmp_ordered("!=", vector, _ZEROS), _BYTES)
        _load_or_store(context, builder, "store", row, arguments[0], arguments[1], vector)

    return (types.void(row, types.int64, _VECTOR), generate) if row.layout == "C" else None


def _addresses(context: Any, builder: Any, kind: Any, column: Any, start: Any) -> list[Any]:
    """Return the addresses of eight items from `start`. Those past the end repeat the last item."""
    array = context.make_array(kind)(context, builder, column)
    last = builder.sub(builder.extract_value(array.shape, 0), start.type(1))
    stride = builder.extract_value(array.strides, 0)
    indices = [builder.add(start, start.type(place)) for place in range(WIDTH)]
    indices = [builder.select(builder.icmp_signed("<", index, last), index, last) for index in indices]
    first = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    addresses = [builder.gep(first, [builder.mul(index, stride)]) for index in indices]
    return [builder.bitcast(address, array.data.type) for address in addresses]


@intrinsic
def gather(_: Any, column: Any, start: Any) -> Any:
    """Load as `load` does, from any stride and type of number."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = _ZEROS
        for place, address in enumerate(_addresses(context, builder, column, *arguments)):
            value = context.cast(builder, builder.load(address), column.dtype, types.float64)
            vector = builder.insert_element(vector, value, _INT(place))
        return vector

    return _VECTOR(column, types.int64), generate


@intrinsic
def scatter(_: Any, column: Any, start: Any, value: Any) -> Any:
    """Store as `store` does, at any stride. It is for vectors that were computed from gathered ones."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        for place, address in enumerate(_addresses(context, builder, column, *arguments[:2])):
            value = builder.extract_element(arguments[2], _INT(place))
            builder.store(context.cast(builder, value, types.float64, column.dtype), address)

    return types.void(column, types.int64, _VECTOR), generate


@intrinsic
def window(_: Any, row: Any, start: Any, count: Any) -> Any:
    """Return row[start : start + count], unchecked. Rows of one known length share the test for their tail."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(row)(context, builder, arguments[0])
        array.data = builder.gep(array.data, [arguments[1]])
        array.nitems = arguments[2]
        array.shape = cgutils.pack_array(builder, [arguments[2]])
        return array._getvalue()

    return row(row, types.int64, types.int64), generate


@intrinsic
def sqrt(_: Any, doubles: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return call_llvm(builder, f"llvm.sqrt.v{WIDTH}f64", _DOUBLES, *arguments)

    return _VECTOR(_VECTOR), generate


def _reduction(instruction: Any) -> Any:
    """Make the function that combines the eight numbers of a vector, always in the same order."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (4, 2, 1):
            swapped = _shuffle(builder, vector, [place ^ half for place in range(WIDTH)])
            vector = instruction(builder, vector, swapped)
        return builder.extract_element(vector, _INT(0))

    @intrinsic
    def apply(_: Any, doubles: Any) -> Any:
        return types.float64(_VECTOR), generate

    return apply


total = _reduction(lambda code, a, b: code.fadd(a, b))
largest = _reduction(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))


@intrinsic
def any_of(_: Any, condition: Any) -> Any:
    """Return whether any of the eight numbers is not 0."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered("!=", arguments[0], _ZEROS), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_VECTOR), generate


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a · b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [
            _as_vector(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)
        ]
        return call_llvm(builder, f"llvm.fma.v{WIDTH}f64", _DOUBLES, *vectors)

    return _VECTOR(a, b, c), generate


@intrinsic
def select(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where the condition is not 0, and `otherwise` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags, *both = (
            _as_vector(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered("!=", flags, _ZEROS), *both)

    return _VECTOR(condition, then, otherwise), generate


@intrinsic
def rounded(_: Any, doubles: Any) -> Any:
    """Round to the nearest whole numbers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return call_llvm(builder, f"llvm.rint.v{WIDTH}f64", _DOUBLES, *arguments)

    return _VECTOR(_VECTOR), generate


@intrinsic
def power_of_two(_: Any, exponents: Any) -> Any:
    """Return 2^k for whole numbers k from -1022 to 1023."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        # Added to 2^52, a whole number lands in the lowest bits, from where it is shifted into the exponent.
        offset = ir.Constant(_DOUBLES, [2.0**_MANTISSA_BITS + _EXPONENT_BIAS] * WIDTH)
        bits = builder.bitcast(builder.fadd(arguments[0], offset), _BITS)
        return builder.bitcast(builder.shl(bits, ir.Constant(_BITS, [_MANTISSA_BITS] * WIDTH)), _DOUBLES)

    return _VECTOR(_VECTOR), generate


@intrinsic
def exponent_of(_: Any, doubles: Any) -> Any:
    """Return the whole part of log2(x), for positive normal numbers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bits = builder.lshr(
            builder.bitcast(arguments[0], _BITS), ir.Constant(_BITS, [_MANTISSA_BITS] * WIDTH)
        )
        biased = builder.sitofp(builder.trunc(bits, ir.VectorType(_INT, WIDTH)), _DOUBLES)
        return builder.fsub(biased, ir.Constant(_DOUBLES, [float(_EXPONENT_BIAS)] * WIDTH))

    return _VECTOR(_VECTOR), generate


@intrinsic
def polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Evaluate a polynomial whose coefficients are a tuple, with the constant term first.

    Estrin's scheme joins the terms in pairs, so that fewer operations wait for each other than in Horner's.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        terms = [repeat(builder, one) for one in cgutils.unpack_tuple(builder, arguments[0])]
        power = arguments[1]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            joined = [
                call_llvm(builder, f"llvm.fma.v{WIDTH}f64", _DOUBLES, high, power, low) for low, high in pairs
            ]
            terms, power = joined + terms[2 * len(joined) :], builder.fmul(power, power)
        return terms[0]

    return _VECTOR(coefficients, _VECTOR), generate


def _elementwise(instruction: Any, *operators: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    for symbol in operators:
        type_callable(symbol)(lambda _: lambda a, b: _VECTOR if _VECTOR in (a, b) else None)
        for kinds in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
            lower_builtin(symbol, *kinds)(generate)

    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        return _VECTOR(first, second), generate

    return apply


_add = _elementwise(lambda code, a, b: code.fadd(a, b), operator.add, operator.iadd)
_elementwise(lambda code, a, b: code.fsub(a, b), operator.sub)
_elementwise(lambda code, a, b: code.fmul(a, b), operator.mul)
_elementwise(lambda code, a, b: code.fdiv(a, b), operator.truediv)
_elementwise(lambda code, a, b: code.select(code.fcmp_ordered("<=", a, b), _ONES, _ZEROS), operator.le)
_elementwise(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), _ONES, _ZEROS), operator.gt)
# where(condition, value) is condition × value, in no extra instruction.
where = _elementwise(lambda code, a, b: code.select(code.fcmp_ordered("!=", a, _ZEROS), b, _ZEROS))
larger = _elementwise(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
smaller = _elementwise(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))


@inline
def zeros() -> Any:
    return _add(0.0, 0.0)


@inline
def clip(value: Any, low: Any, high: Any) -> Any:
    return smaller(larger(value, low), high)
