"""Teaches Numba how lanes lie in memory: as the fields of a record, or as a run of an array."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from loracube.engine.fields import SFS
from loracube.engine.simd.numba_type import (
    LanesType,
    declare,
    extending,
    pack,
    templates,
    types,
    unpack,
)

BLOCK_BYTES = 64
"""Of one value for all points of a block."""


class BlockType(types.Type):  # type: ignore[misc]
    """A pointer to a record whose fields read and write as lanes."""

    def __init__(self, record: Any) -> None:
        self.size = record.size
        self.fields = {name: (f.offset, _field(f.type)) for name, f in record.fields.items()}
        super().__init__(f"Block{hashlib.sha256(repr(self.fields).encode()).hexdigest()[:12]}")


class SliceType(BlockType):
    """Such a pointer, and one that is moved on to an SF, for the fields with that last axis."""

    def __init__(self, whole: BlockType) -> None:
        self.whole, self.fields = whole, dict(whole.fields)
        for name, (offset, kind) in whole.fields.items():
            if isinstance(kind, LanesType) and kind.shape[-1:] == (SFS,):
                self.fields[name] = (offset, kind.reshaped(kind.shape[:-1]))
        types.Type.__init__(self, f"Slice{whole}")


class BlocksType(types.Type):  # type: ignore[misc]
    """A pointer to several such records in a row."""

    def __init__(self, each: BlockType) -> None:
        self.each = each
        super().__init__(f"Several{each}")


def _field(array: Any) -> Any:
    if isinstance(array.dtype, types.Record):
        return BlocksType(BlockType(array.dtype))
    return LanesType(array.dtype.bitwidth, array.shape[-1], array.shape[:-1])


extending.register_model(BlockType)(extending.models.OpaqueModel)
extending.register_model(BlocksType)(extending.models.OpaqueModel)


@extending.register_model(SliceType)
class _SliceModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: SliceType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([cgutils.voidptr_t] * 2))


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = BlockType

    def generic_resolve(self, record: BlockType, name: str) -> Any:
        return record.fields[name][1] if name in record.fields else None


def _addresses(builder: Any, record: BlockType, value: Any, name: str) -> list[Any]:
    """Of each vector of a field, or of its first record."""
    offset, kind = record.fields[name]
    step = 1
    if isinstance(record, SliceType):
        step = 1 if record.whole.fields[name][1] == kind else SFS
        value = builder.extract_value(value, int(step == SFS))
    start = builder.gep(value, [ir.IntType(64)(offset)], inbounds=True)
    if isinstance(kind, BlocksType):
        return [start]
    start = builder.bitcast(start, kind.vector.as_pointer())
    places = range(0, math.prod(kind.shape) * step, step)
    return [builder.gep(start, [ir.IntType(64)(i)], inbounds=True) for i in places]


def _get(_context: Any, builder: Any, record: BlockType, pointer: Any, name: str) -> Any:
    kind = record.fields[name][1]
    if isinstance(kind, BlocksType):
        return _addresses(builder, record, pointer, name)[0]
    vectors = [builder.load(at, align=4) for at in _addresses(builder, record, pointer, name)]
    return pack(builder, kind, np.array(vectors, object).reshape(kind.shape))


def _set(_context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (record, kind), (pointer, value) = signature.args, values
    vectors = unpack(builder, kind, value).flat
    for vector, at in zip(vectors, _addresses(builder, record, pointer, name), strict=True):
        builder.store(vector, at, align=4)


extending.lower_getattr_generic(BlockType)(_get)
extending.lower_setattr_generic(BlockType)(_set)


def define(function: Any, typer: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Compile a function that takes a NumPy array, a block or a row of records."""

    def generic(_self: Any, arguments: Any, _keywords: Any) -> Any:
        return typer(*arguments)(*arguments)

    declare(function, generic)
    extending.lower_builtin(function, types.VarArg(types.Any))(lower)


def block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Unless told, LLVM finds out too late to align the stack, and most spills split a cache line.
    builder.function.attributes.add("nounwind")  # llvmlite omits an alignment that stands alone
    builder.function.attributes.alignstack = 64
    records = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(records.data, cgutils.voidptr_t)


def nested(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(values[0], [builder.mul(number, number.type(signature.return_type.size))])


def at_sf(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sf = context.cast(builder, values[1], signature.args[1], types.int64)
    # As an integer, or LLVM would add the SF to each field's address anew.
    moved = cgutils.pointer_add(builder, values[0], builder.mul(sf, sf.type(BLOCK_BYTES)))
    return cgutils.make_anonymous_struct(builder, [values[0], moved])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the vector that starts at `array[at]`."""
    kind, _, lanes = signature.args
    array = context.make_array(kind)(context, builder, values[0])
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes.width)
    offset = builder.mul(values[1], builder.extract_value(array.strides, 0))
    start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    return builder.bitcast(start, vector.as_pointer()), vector


def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = signature.return_type
    doubles = builder.load(_address(context, builder, signature, values)[0], align=1)
    return pack(builder, lanes, np.array(builder.fptrunc(doubles, lanes.vector), object))


def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    at, vector = _address(context, builder, signature, values)
    x = builder.extract_value(values[2], 0)
    builder.store(x if vector == x.type else builder.fptoui(x, vector), at, align=1)  # a status
    return context.get_dummy_value()


def stream(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    x = builder.extract_value(values[2], 0)
    written = builder.store(x, _address(context, builder, signature, values)[0], align=64)
    written.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
    return context.get_dummy_value()
