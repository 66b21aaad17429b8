"""The LLVM code behind `lanes`. Each function takes a builder and vectors, and emits one result.

The elementary functions are polynomials, because Numba's wheels have no vector maths library.
"""

import functools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, registry


def _arithmetic(name: str) -> Any:
    # Fused multiply-add is the only liberty taken: NaN, infinity and the order of sums all hold.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


add, subtract, multiply, divide = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


def comparison(symbol: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def choice(symbol: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _bits(vector: Any) -> int:
    return 32 if isinstance(vector.type.element, ir.FloatType) else 64


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def absolute(builder: Any, x: Any) -> Any:
    integers = ir.VectorType(ir.IntType(_bits(x)), x.type.count)
    no_sign = _constant(integers, (1 << _bits(x) - 1) - 1)
    return builder.bitcast(builder.and_(builder.bitcast(x, integers), no_sign), x.type)


def sqrt(builder: Any, x: Any) -> Any:
    name, kind = f"llvm.sqrt.v{x.type.count}f{_bits(x)}", ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


def inverse(builder: Any, x: Any) -> Any:
    """With these flags LLVM refines the processor's estimate, where that beats a division."""
    return builder.fdiv(_constant(x.type, 1.0), x, flags=("arcp", "ninf", "contract"))


def rough_inverse(builder: Any, x: Any) -> Any:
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


def exp(builder: Any, x: Any) -> Any:
    r, series, scaled = _reduced(builder, x)
    return scaled(_horner(builder, series, r))


def expm1(builder: Any, x: Any) -> Any:
    r, series, scaled = _reduced(builder, x)
    power, rest = scaled(_constant(x.type, 1.0)), builder.fmul(_horner(builder, series[1:], r), r)
    return add(builder, multiply(builder, power, rest), builder.fsub(power, _constant(x.type, 1.0)))


def _reduced(builder: Any, x: Any) -> tuple[Any, list[float], Any]:
    """exp(x) is 2^n times a polynomial in a small r, with n the integer nearest to x / ln 2.

    Returns r, the polynomial's coefficients, and what multiplies by 2^n.
    """
    bits = _bits(x)
    mantissa, bias, degree = (23, 127, 5) if bits == 32 else (52, 1023, 9)
    number = functools.partial(_constant, x.type)
    if _has_avx512() and bits * x.type.count == 512:
        # One instruction splits off the fraction, and one scales by 2^n without leaving the range.
        octaves = builder.fmul(x, number(1 / math.log(2)))
        fraction = _avx512(builder, "reduce", octaves, ir.IntType(32)(8))  # to nearest, no traps
        in_octaves = [term * math.log(2) ** k for k, term in enumerate(_exp_series(degree))]
        n = builder.fsub(octaves, fraction)
        return fraction, in_octaves, lambda y: _avx512(builder, "scalef", y, n)
    x = choice(">")(builder, number(-bias * math.log(2)), x)  # where the bits of 2^n are all 0
    # Adding this rounds to an integer, and leaves the exponent of 2^n in the lowest bits.
    shift = number(1.5 * 2**mantissa + bias)
    shifted = add(builder, multiply(builder, x, number(1 / math.log(2))), shift)
    r = add(builder, multiply(builder, builder.fsub(shifted, shift), number(-math.log(2))), x)
    integers = ir.VectorType(ir.IntType(bits), x.type.count)
    scale = builder.shl(builder.bitcast(shifted, integers), _constant(integers, mantissa))
    return r, _exp_series(degree), lambda y: builder.fmul(y, builder.bitcast(scale, x.type))


@functools.cache
def _has_avx512() -> bool:
    target: Any = registry.cpu_target
    return "+avx512dq" in target.target_context.codegen().magic_tuple()[2].split(",")


def _avx512(builder: Any, name: str, x: Any, y: Any) -> Any:
    """An instruction on all lanes, with the usual rounding."""
    arguments = [x, y, x, ir.IntType(x.type.count)(-1), ir.IntType(32)(4)]
    name = f"llvm.x86.avx512.mask.{name}.{'ps' if _bits(x) == 32 else 'pd'}.512"
    kind = ir.FunctionType(x.type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _horner(builder: Any, coefficients: list[float], x: Any) -> Any:
    value = _constant(x.type, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = add(builder, multiply(builder, value, x), _constant(x.type, coefficient))
    return value


def log(builder: Any, x: Any) -> Any:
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
    octaves = multiply(builder, builder.sitofp(n, x.type), number(math.log(2)))
    return add(builder, octaves, multiply(builder, series, z))


def fold(builder: Any, emit: Any, vectors: Any) -> Any:
    """Combine along the first axis in pairs, which keeps the chain of dependencies short."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    combine = np.frompyfunc(functools.partial(emit, builder), 2, 1)
    return combine(fold(builder, emit, vectors[:half]), fold(builder, emit, vectors[half:]))


def dot(builder: Any, _result: Any, a: Any, b: Any) -> Any:
    # Three chains of fused multiply-adds.
    products = [multiply(builder, x, y) for x, y in zip(a.flat, b.flat, strict=True)]
    chains = [functools.reduce(functools.partial(add, builder), products[i::3]) for i in range(3)]
    return fold(builder, add, chains)


def anywhere(builder: Any, _result: Any, condition: Any) -> Any:
    mask = fold(builder, ir.IRBuilder.or_, condition.ravel())
    return cgutils.is_not_null(builder, builder.bitcast(mask, ir.IntType(mask.type.count)))


def seldom(builder: Any, result: Any, condition: Any) -> Any:
    found = anywhere(builder, result, condition)
    kind = ir.FunctionType(found.type, [found.type] * 2)
    expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
    return builder.call(expect, [found, found.type(0)])
