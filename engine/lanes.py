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
    """e to the x, for x up to 87. A result that would be subnormal may be 0."""
    return np.exp(x)


def log(x: Lanes) -> Lanes:
    """The natural logarithm, for finite x that is positive and not subnormal."""
    return np.asarray(np.log(x))


def rough_inverse(x: Lanes) -> Lanes:
    """1 / x to within 6%, for positive x: a weight that needs no division."""
    return 1 / x


def column(x: Lanes) -> Lanes:
    """Turn the shape (n,) into (n, 1), so that it broadcasts across another such quantity."""
    return x[:, None]


def stack(*rows: Lanes) -> Lanes:
    """Join along a new first axis."""
    return np.stack(np.broadcast_arrays(*rows))


def total(x: Lanes) -> Lanes:
    """Sum over the first axis."""
    return np.asarray(functools.reduce(np.add, x))


def dot(a: Lanes, b: Lanes) -> Lanes:
    """Each point's sum of products over all elements."""
    return total((a * b).reshape(-1, a.shape[-1]))


def largest(x: Lanes) -> Lanes:
    """Each point's largest element."""
    return functools.reduce(maximum, x.reshape(-1, x.shape[-1]))


def anywhere(condition: Mask) -> bool:
    """Whether the condition holds for some point of the block."""
    return bool(condition.any())


def load(array: NDArray[Any], at: int, like: Lanes) -> Lanes:
    """One value a point from `array[at]` on, in the precision of `like`."""
    return array[at:].reshape(-1)[: len(like)].astype(like.dtype)


def store(array: NDArray[Any], at: int, x: Lanes) -> None:
    """Write one value a point into a contiguous array, from `array[at]` on."""
    array[at:].reshape(-1)[: len(x)] = x


def stream(array: NDArray[Any], at: int, x: Lanes) -> None:
    """`store` past the caches, which saves reading the old values. `array[at]` must be aligned."""
    store(array, at, x)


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


def _rough_inverse(builder: Any, x: Any) -> Any:
    """The bits of a float are nearly its logarithm, so subtracting them nearly inverts it."""
    integers = ir.VectorType(ir.IntType(_bits(x)), x.type.count)
    origin = 0x7EF311C7 if _bits(x) == 32 else 0x7FDE623822FC16E6
    inverse = builder.sub(_constant(integers, origin), builder.bitcast(x, integers))
    return builder.bitcast(inverse, x.type)


@functools.cache
def _exp_series(degree: int) -> list[float]:
    """The coefficients of exp(r) for |r| up to ln 2 / 2, economised so that exp(0) stays 1."""
    taylor = np.polynomial.Polynomial([1 / math.factorial(k + 1) for k in range(degree + 4)])
    reach = [-math.log(2) / 2, math.log(2) / 2]
    short = taylor.convert(reach, np.polynomial.Chebyshev).truncate(degree)
    return [1.0, *map(float, short.convert(kind=np.polynomial.Polynomial).coef)]


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^n exp(r), with n the integer nearest to x / ln 2 and a polynomial in r."""
    bits = _bits(x)
    mantissa, bias, degree = (23, 127, 5) if bits == 32 else (52, 1023, 9)
    number = functools.partial(_constant, x.type)
    x = _choice(">")(builder, number(-bias * math.log(2)), x)  # where the bits of 2^n are all 0
    # Adding this rounds to an integer, and leaves the exponent of 2^n in the lowest bits.
    shift = number(1.5 * 2**mantissa + bias)
    shifted = _add(builder, _multiply(builder, x, number(1 / math.log(2))), shift)
    n = builder.fsub(shifted, shift)
    r = _add(builder, _multiply(builder, n, number(-math.log(2))), x)
    series = _horner(builder, _exp_series(degree), r)
    integers = ir.VectorType(ir.IntType(bits), x.type.count)
    scale = builder.shl(builder.bitcast(shifted, integers), _constant(integers, mantissa))
    return builder.fmul(series, builder.bitcast(scale, x.type))


def _horner(builder: Any, coefficients: list[float], x: Any) -> Any:
    value = _constant(x.type, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = _add(builder, _multiply(builder, value, x), _constant(x.type, coefficient))
    return value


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
    series = _horner(builder, [2 / (2 * k + 1) for k in range(terms)], builder.fmul(z, z))
    octaves = _multiply(builder, builder.sitofp(n, x.type), number(math.log(2)))
    return _add(builder, octaves, _multiply(builder, series, z))


def _fold(builder: Any, emit: Any, vectors: Any) -> Any:
    """Combine along the first axis in pairs, which keeps the chain of dependencies short."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    combine = np.frompyfunc(functools.partial(emit, builder), 2, 1)
    return combine(_fold(builder, emit, vectors[:half]), _fold(builder, emit, vectors[half:]))


def _dot(builder: Any, _result: Any, a: Any, b: Any) -> Any:
    # Three chains of fused multiply-adds.
    products = [_multiply(builder, x, y) for x, y in zip(a.flat, b.flat, strict=True)]
    chains = [functools.reduce(functools.partial(_add, builder), products[i::3]) for i in range(3)]
    return _fold(builder, _add, chains)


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
    rough_inverse: _rough_inverse,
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
simd.define(dot, lambda a, _: a.reshaped(()), _dot)
simd.define(anywhere, lambda _: simd.types.boolean, _anywhere)


def _lower_block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    records = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(records.data, cgutils.voidptr_t)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the vector that starts at `array[at]`."""
    kind, _, lanes = signature.args
    array = context.make_array(kind)(context, builder, values[0])
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes.width)
    offset = builder.mul(values[1], builder.extract_value(array.strides, 0))
    start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    return builder.bitcast(start, vector.as_pointer()), vector


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = signature.return_type
    doubles = builder.load(_address(context, builder, signature, values)[0], align=1)
    return simd.pack(builder, lanes, np.array(builder.fptrunc(doubles, lanes.vector), object))


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (at, vector), x = (
        _address(context, builder, signature, values),
        builder.extract_value(values[2], 0),
    )
    builder.store(x if vector == x.type else builder.fptoui(x, vector), at, align=1)
    return context.get_dummy_value()


def _lower_stream(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    x = builder.extract_value(values[2], 0)
    written = builder.store(x, _address(context, builder, signature, values)[0], align=64)
    written.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
    return context.get_dummy_value()


simd.extending.type_callable(stream)(lambda _: lambda array, at, x: simd.types.none)
simd.extending.lower_builtin(stream, simd.types.Array, simd.types.Integer, simd.LanesType)(
    _lower_stream
)
simd.extending.type_callable(block)(lambda _: lambda records: simd.BlockType(records.dtype))
simd.extending.lower_builtin(block, simd.types.Array)(_lower_block)
_ACCESS = (simd.types.Array, simd.types.Integer, simd.LanesType)
simd.extending.type_callable(load)(lambda _: lambda array, at, like: like)
simd.extending.lower_builtin(load, *_ACCESS)(_lower_load)
simd.extending.type_callable(store)(lambda _: lambda array, at, x: simd.types.none)
simd.extending.lower_builtin(store, *_ACCESS)(_lower_store)
