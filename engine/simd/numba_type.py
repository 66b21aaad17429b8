"""Teaches Numba the type behind `lanes`: a small array whose every element is a SIMD vector.

Shapes are fixed at compile time, so an expression over the six SFs becomes six vector
instructions on registers: no loop, no temporary array, and nothing left to an auto-vectoriser.
While code is generated, a value is held as a NumPy array of LLVM values, and NumPy broadcasts it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba.core.types
import numba.core.typing.templates
import numba.extending
import numpy as np
from llvmlite import ir

# Numba's extension interface is untyped.
types: Any = numba.core.types
extending: Any = numba.extending
templates: Any = numba.core.typing.templates


class LanesType(types.Type):  # type: ignore[misc]
    """`shape` vectors of `width` floats of `bits` bits, or of as many truth values."""

    def __init__(self, bits: int, width: int, shape: tuple[int, ...], mask: bool = False) -> None:
        self.bits, self.width, self.shape, self.mask = bits, width, shape, mask
        super().__init__(f"{'Mask' if mask else 'Lanes'}{bits}x{width}{list(shape)}")

    def reshaped(self, shape: tuple[int, ...], mask: bool = False) -> "LanesType":
        return LanesType(self.bits, self.width, shape, mask)

    @property
    def vector(self) -> Any:
        real = ir.FloatType() if self.bits == 32 else ir.DoubleType()
        return ir.VectorType(ir.IntType(1) if self.mask else real, self.width)

    @property
    def packed(self) -> Any:
        return ir.ArrayType(self.vector, math.prod(self.shape))


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.packed)


def unpack(builder: Any, kind: LanesType, value: Any) -> Any:
    """The vectors of a value, as an array of its shape."""
    if hasattr(value, "vectors"):
        return value.vectors
    vectors = np.empty(math.prod(kind.shape), object)
    for i in range(vectors.size):
        vectors[i] = builder.extract_value(value, i)
    return vectors.reshape(kind.shape)


def pack(builder: Any, kind: LanesType, vectors: Any) -> Any:
    """The reverse of `unpack`; broadcasts to the shape of `kind`."""
    value = ir.Constant(kind.packed, ir.Undefined)
    vectors = np.broadcast_to(vectors, kind.shape)
    for i, vector in enumerate(vectors.flat):
        value = builder.insert_value(value, vector, i)
    value.vectors = vectors  # for `unpack`, which then has no code to emit
    return value


def define(function: Any, typer: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Compile calls of `function` that have lanes among their arguments.

    `typer(*types)` gives the type of the result, and `emit(builder, result, *values)` the code.
    Lanes reach `emit` unpacked, and plain numbers spread over a vector.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        like = next(kind for kind in signature.args if isinstance(kind, LanesType))
        arguments = [
            _vectors(context, builder, like, kind, value)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        answer = emit(builder, result, *arguments)
        return pack(builder, result, answer) if isinstance(result, LanesType) else answer

    @functools.cache
    def signature(*kinds: Any) -> Any:
        extending.lower_builtin(function, *kinds)(lower)
        return typer(*kinds)(*kinds)

    def generic(_self: Any, arguments: Any, _keywords: Any) -> Any:
        return signature(*arguments) if any(isinstance(x, LanesType) for x in arguments) else None

    declare(function, generic)


def declare(function: Any, generic: Callable[..., Any]) -> None:
    """Let `generic` find the signatures of `function`."""
    # With a target, Numba asks this template before its dozens for the same operator.
    members = {"key": staticmethod(function), "generic": generic, "metadata": {"target": "cpu"}}
    template = type("Template", (templates.AbstractTemplate,), members)
    templates.infer_global(function, types.Function(template))


def elementwise(function: Any, emit: Callable[..., Any], mask: bool = False) -> None:
    """Compile `function` as `emit(builder, *vectors)` on each element, with broadcasting."""

    def typer(*kinds: Any) -> LanesType:
        lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
        return lanes[0].reshaped(np.broadcast_shapes(*(kind.shape for kind in lanes)), mask)

    def emit_each(builder: Any, _result: LanesType, *values: Any) -> Any:
        code, begin = builder.block.instructions, len(builder.block.instructions)
        answer = np.frompyfunc(lambda *vectors: emit(builder, *vectors), len(values), 1)(*values)
        code[begin:] = interleaved(code[begin:], np.size(answer))
        return answer

    define(function, typer, emit_each)


def interleaved(code: list[Any], elements: int) -> list[Any]:
    """The elements' instructions in turns, or the processor would wait for each in its chain."""
    each = len(code) // elements
    return [one for k in range(each) for one in code[k::each]]


def _vectors(context: Any, builder: Any, like: LanesType, kind: Any, value: Any) -> Any:
    if isinstance(kind, LanesType):
        return unpack(builder, kind, value)
    number = context.cast(builder, value, kind, types.float32 if like.bits == 32 else types.float64)
    undefined = ir.Constant(like.reshaped(()).vector, ir.Undefined)
    first = builder.insert_element(undefined, number, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), like.width), None)
    return np.array(builder.shuffle_vector(first, undefined, everywhere), object)


@templates.infer
class _Item(templates.AbstractTemplate):  # type: ignore[misc]
    key = "static_getitem"

    def generic(self, arguments: Any, _keywords: Any) -> Any:
        kind, index = arguments
        if isinstance(kind, LanesType):
            return kind.reshaped(np.empty(kind.shape)[index].shape, kind.mask)(*arguments)
        return None


def _item(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vectors = unpack(builder, signature.args[0], values[0])
    return pack(builder, signature.return_type, vectors[values[1]])


extending.lower_builtin("static_getitem", LanesType, types.Any)(_item)
