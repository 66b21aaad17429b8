"""Arithmetic on a block of points at once, one point in each lane of a SIMD vector.

Lanes behave like a NumPy array whose last axis runs over the points: a per-SF quantity has the
shape (6, points) and broadcasts against one of shape (points,). Each function here is written
twice: its body is its meaning, which runs under `NUMBA_DISABLE_JIT=1`, and below stands the vector
code that kernels get. No operation mixes lanes, so a point's result never depends on its
neighbours. Lanes are immutable: there is no `+=`.
"""

import functools
import math
import operator
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from loracube.engine import simd

Lanes: TypeAlias = NDArray[np.float64]  # or float32: one source serves both
Mask: TypeAlias = NDArray[np.bool_]


class Block(Protocol):
    """A record whose fields are lanes."""

    def __getattr__(self, name: str) -> Lanes: ...

    def __setattr__(self, name: str, value: Lanes) -> None: ...


def block(records: NDArray[Any]) -> Block:
    """The first of an array of records, with fields that read and write as lanes."""
    return cast(Block, records.view(np.recarray)[0])


def where(condition: Mask, yes: Lanes | float, no: Lanes | float) -> Lanes:
    return np.where(condition, yes, no)


def minimum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a < b, a, b)


def maximum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a > b, a, b)


def filled(like: Lanes, value: Lanes | float) -> Lanes:
    """`value`, in the shape of `like`."""
    return np.full_like(like, value)


def exp(x: Lanes) -> Lanes:
    """e to the x, for x up to 87. It is 0 where the result would be subnormal."""
    return where(x < _underflow(x.itemsize * 8), 0, np.exp(x))


def log(x: Lanes) -> Lanes:
    """The natural logarithm, for finite x that is positive and not subnormal."""
    return np.asarray(np.log(x))


def column(x: Lanes) -> Lanes:
    """Turn the shape (n,) into (n, 1), so that it broadcasts across another such quantity."""
    return x[:, None]


def stack(*rows: Lanes) -> Lanes:
    """Join along a new first axis."""
    return np.stack(np.broadcast_arrays(*rows))


def total(x: Lanes) -> Lanes:
    """Sum over the first axis."""
    return np.asarray(functools.reduce(np.add, x))


def largest(x: Lanes) -> Lanes:
    """Each point's largest element."""
    return functools.reduce(maximum, x.reshape(-1, x.shape[-1]))


def anywhere(condition: Mask) -> bool:
    """Whether the condition holds for some point of the block."""
    return bool(condition.any())


def store(row: NDArray[Any], x: Lanes) -> None:
    """Write one value a point into a contiguous array."""
    row[:] = x


def _underflow(bits: int) -> float:
    return -87.0 if bits == 32 else -708.0


def _arithmetic(name: str) -> Any:
    # Fused multiply-add is the only liberty taken: NaN, infinity and the order of sums all hold.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


_add, _subtract, _multiply, _divide = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


def _comparison(symbol: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _bits(vector: Any) -> int:
    return 32 if isinstance(vector.type.element, ir.FloatType) else 64


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _absolute(builder: Any, x: Any) -> Any:
    integers = ir.VectorType(ir.IntType(_bits(x)), x.type.count)
    no_sign = _constant(integers, (1 << _bits(x) - 1) - 1)
    return builder.bitcast(builder.and_(builder.bitcast(x, integers), no_sign), x.type)


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^n exp(r), with n the integer nearest to x / ln 2 and a Taylor series in r."""
    bits = _bits(x)
    mantissa, bias, degree = (23, 127, 6) if bits == 32 else (52, 1023, 11)
    number = functools.partial(_constant, x.type)
    # Adding this rounds to an integer, and leaves the exponent of 2^n in the lowest bits.
    shift = number(1.5 * 2**mantissa + bias)
    shifted = _add(builder, _multiply(builder, x, number(1 / math.log(2))), shift)
    n = builder.fsub(shifted, shift)
    r = _add(builder, _multiply(builder, n, number(-math.log(2))), x)
    series = number(1 / math.factorial(degree))
    for power in reversed(range(degree)):
        series = _add(builder, _multiply(builder, series, r), number(1 / math.factorial(power)))
    integers = ir.VectorType(ir.IntType(bits), x.type.count)
    scale = builder.shl(builder.bitcast(shifted, integers), _constant(integers, mantissa))
    result = builder.fmul(series, builder.bitcast(scale, x.type))
    return builder.select(builder.fcmp_ordered("<", x, number(_underflow(bits))), number(0), result)


def _log(builder: Any, x: Any) -> Any:
    """log(x) = n ln 2 + 2 atanh((m - 1) / (m + 1)), where x = 2^n m and m lies around 1."""
    bits = _bits(x)
    mantissa, terms = (23, 5) if bits == 32 else (52, 10)
    integers = ir.VectorType(ir.IntType(bits), x.type.count)
    number, shift = functools.partial(_constant, x.type), _constant(integers, mantissa)
    raw, lowest = (builder.bitcast(value, integers) for value in (x, number(math.sqrt(0.5))))
    n = builder.ashr(builder.sub(raw, lowest), shift)
    m = builder.bitcast(builder.sub(raw, builder.shl(n, shift)), x.type)
    z = builder.fdiv(builder.fsub(m, number(1)), builder.fadd(m, number(1)))
    square, series = builder.fmul(z, z), number(0)
    for power in reversed(range(terms)):
        series = _add(builder, _multiply(builder, series, square), number(2 / (2 * power + 1)))
    octaves = _multiply(builder, builder.sitofp(n, x.type), number(math.log(2)))
    return _add(builder, octaves, _multiply(builder, series, z))


def _fold(builder: Any, emit: Any, vectors: Any) -> Any:
    """Combine along the first axis in pairs, which keeps the chain of dependencies short."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    combine = np.frompyfunc(functools.partial(emit, builder), 2, 1)
    return combine(_fold(builder, emit, vectors[:half]), _fold(builder, emit, vectors[half:]))


def _anywhere(builder: Any, _result: Any, condition: Any) -> Any:
    mask = _fold(builder, ir.IRBuilder.or_, condition.ravel())
    return cgutils.is_not_null(builder, builder.bitcast(mask, ir.IntType(mask.type.count)))


def _stacked(*rows: Any) -> Any:
    return rows[0].reshaped((len(rows), *np.broadcast_shapes(*(row.shape for row in rows))))


for _function, _emit in {
    operator.add: _add,
    operator.sub: _subtract,
    operator.mul: _multiply,
    operator.truediv: _divide,
    operator.neg: ir.IRBuilder.fneg,
    abs: _absolute,
    where: ir.IRBuilder.select,
    minimum: _choice("<"),
    maximum: _choice(">"),
    filled: lambda _builder, _like, value: value,
    exp: _exp,
    log: _log,
}.items():
    simd.elementwise(_function, _emit)

for _test, _emit_test in {
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.invert: ir.IRBuilder.not_,
}.items():
    simd.elementwise(_test, _emit_test, mask=True)

simd.define(stack, _stacked, lambda _builder, _result, *rows: np.stack(np.broadcast_arrays(*rows)))
simd.define(column, lambda x: x.reshaped((*x.shape, 1)), lambda _builder, _result, x: x[:, None])
simd.define(total, lambda x: x.reshaped(x.shape[1:]), lambda b, _result, x: _fold(b, _add, x))
simd.define(largest, lambda x: x.reshaped(()), lambda b, _, x: _fold(b, _choice(">"), x.ravel()))
simd.define(anywhere, lambda _: simd.types.boolean, _anywhere)


def _lower_block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    records = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(records.data, cgutils.voidptr_t)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, values[0])
    vector = builder.extract_value(values[1], 0)
    builder.store(vector, builder.bitcast(row.data, vector.type.as_pointer()), align=4)
    return context.get_dummy_value()


simd.extending.type_callable(block)(lambda _: lambda records: simd.BlockType(records.dtype))
simd.extending.lower_builtin(block, simd.types.Array)(_lower_block)
simd.extending.type_callable(store)(lambda _: lambda row, x: simd.types.none)
simd.extending.lower_builtin(store, simd.types.Array, simd.LanesType)(_lower_store)
