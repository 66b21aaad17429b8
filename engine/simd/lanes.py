"""Arithmetic on a block of points at once, one point in each lane of a SIMD vector.

Lanes behave like a NumPy array whose last axis runs over the points: a per-SF quantity has the
shape (6, points) and broadcasts against one of shape (points,). Each function here is written
twice: its body is its meaning, which runs under `NUMBA_DISABLE_JIT=1`, and the tables at the end
give it its vector code. No operation mixes lanes, so a point's result never depends on its
neighbours. Lanes are immutable: there is no `+=`.
"""

import functools
import operator
from typing import Any, Protocol, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from loracube.engine.fields import SFS
from loracube.engine.simd import instructions as emit
from loracube.engine.simd import numba_memory, numba_type

Lanes: TypeAlias = NDArray[np.float64]  # or float32: one source serves both
Mask: TypeAlias = NDArray[np.bool_]


class Block(Protocol):
    """A record whose fields are lanes, or a row of further records."""

    def __getattr__(self, name: str) -> Lanes: ...

    def __setattr__(self, name: str, value: Lanes) -> None: ...


class _Record:
    """A block under NumPy. What is read is a copy, as it is in a register."""

    record: Any
    sf: Any

    def __init__(self, record: Any, sf: int | None = None) -> None:
        vars(self).update(record=record, sf=sf)

    def _field(self, name: str) -> Lanes:
        field: Lanes = self.record[name]
        sliced = self.sf is not None and field.shape[-2:-1] == (SFS,)
        return field[..., self.sf, :] if sliced else field

    def __getattr__(self, name: str) -> Lanes:
        field = self._field(name)
        return field if field.dtype.names else field.copy()

    def __setattr__(self, name: str, value: Lanes) -> None:
        self._field(name)[...] = value


def block(records: NDArray[Any]) -> Block:
    """The first of an array of records, with fields that read and write as lanes."""
    return _Record(records[0])


def nested(field: Lanes, number: int) -> Block:
    """One of the records of a field that holds `Records`."""
    return _Record(field[number])


def at_sf(whole: Block, sf: int) -> Block:
    """A block as one SF sees it: fields whose last axis runs over the SFs lose that axis.

    An expression over six SFs and four nodes would need 24 registers for each value. In a loop over
    the SFs it stays in the registers, and its code is a sixth as long.
    """
    return _Record(whole.record, sf)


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


def expm1(x: Lanes) -> Lanes:
    """`exp(x) - 1`, also where that difference would cancel."""
    return np.asarray(np.expm1(x))


def log(x: Lanes) -> Lanes:
    """The natural logarithm, for finite x that is positive and not subnormal."""
    return np.asarray(np.log(x))


def sqrt(x: Lanes) -> Lanes:
    return np.asarray(np.sqrt(x))


def inverse(x: Lanes) -> Lanes:
    """1 / x but for the last bits, sooner than a division. x must be finite and normal."""
    return 1 / x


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


def summed(x: Lanes) -> Lanes:
    """Sum over the last axis before the points'."""
    return total(np.moveaxis(x, -2, 0))


def dot(a: Lanes, b: Lanes) -> Lanes:
    """Each point's sum of products over all elements."""
    return total((a * b).reshape(-1, a.shape[-1]))


def largest(x: Lanes) -> Lanes:
    """Each point's largest element."""
    return functools.reduce(maximum, x.reshape(-1, x.shape[-1]))


def anywhere(condition: Mask) -> bool:
    """Whether the condition holds for some point of the block."""
    return bool(condition.any())


def seldom(condition: Mask) -> bool:
    """`anywhere`, for a case that few users have. The others get the registers."""
    return anywhere(condition)


def load(array: NDArray[Any], at: int, like: Lanes) -> Lanes:
    """One value a point from `array[at]` on, in the precision of `like`."""
    return array[at:].reshape(-1)[: len(like)].astype(like.dtype)


def store(array: NDArray[Any], at: int, x: Lanes) -> None:
    """Write one value a point into a contiguous array, from `array[at]` on."""
    array[at:].reshape(-1)[: len(x)] = x


def stream(array: NDArray[Any], at: int, x: Lanes) -> None:
    """`store` past the caches, which saves reading the old values. `array[at]` must be aligned."""
    store(array, at, x)


def _stacked(*rows: Any) -> Any:
    return rows[0].reshaped((len(rows), *np.broadcast_shapes(*(row.shape for row in rows))))


for _function, _emit in {
    operator.add: emit.add,
    operator.sub: emit.subtract,
    operator.mul: emit.multiply,
    operator.truediv: emit.divide,
    operator.neg: ir.IRBuilder.fneg,
    abs: emit.absolute,
    where: ir.IRBuilder.select,
    minimum: emit.choice("<"),
    maximum: emit.choice(">"),
    filled: lambda _builder, _like, value: value,
    exp: emit.exp,
    expm1: emit.expm1,
    log: emit.log,
    sqrt: emit.sqrt,
    inverse: emit.inverse,
    rough_inverse: emit.rough_inverse,
}.items():
    numba_type.elementwise(_function, _emit)

for _test, _emit_test in {
    operator.lt: emit.comparison("<"),
    operator.le: emit.comparison("<="),
    operator.gt: emit.comparison(">"),
    operator.ge: emit.comparison(">="),
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.invert: ir.IRBuilder.not_,
}.items():
    numba_type.elementwise(_test, _emit_test, mask=True)

numba_type.define(
    stack, _stacked, lambda _builder, _result, *rows: np.stack(np.broadcast_arrays(*rows))
)
numba_type.define(
    column, lambda x: x.reshaped((*x.shape, 1)), lambda _builder, _result, x: x[:, None]
)
numba_type.define(
    total, lambda x: x.reshaped(x.shape[1:]), lambda b, _result, x: emit.fold(b, emit.add, x)
)
numba_type.define(
    summed,
    lambda x: x.reshaped(x.shape[:-1]),
    lambda b, _result, x: emit.fold(b, emit.add, np.moveaxis(x, -1, 0)),
)
numba_type.define(
    largest, lambda x: x.reshaped(()), lambda b, _, x: emit.fold(b, emit.choice(">"), x.ravel())
)
numba_type.define(dot, lambda a, _: a.reshaped(()), emit.dot)
numba_type.define(anywhere, lambda _: numba_type.types.boolean, emit.anywhere)
numba_type.define(seldom, lambda _: numba_type.types.boolean, emit.seldom)

numba_memory.define(block, lambda array: numba_memory.BlockType(array.dtype), numba_memory.block)
numba_memory.define(nested, lambda field, number: field.each, numba_memory.nested)
numba_memory.define(at_sf, lambda whole, sf: numba_memory.SliceType(whole), numba_memory.at_sf)
numba_memory.define(load, lambda array, at, like: like, numba_memory.load)
numba_memory.define(store, lambda array, at, x: numba_type.types.none, numba_memory.store)
numba_memory.define(stream, lambda array, at, x: numba_type.types.none, numba_memory.stream)
