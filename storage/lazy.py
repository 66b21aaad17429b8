"""A stored array as xarray reads it: only the chunks asked for, and each through its checksum."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from loracube.storage.arrays import Array
from loracube.storage.cube import Cube

Index = slice | NDArray[np.intp]
Piece = tuple[int, Index, slice]
"""Along one axis: a chunk, what is taken from it, and where that goes in the result."""


class LazyArray(BackendArray):
    """`present` says whether a chunk has been computed; None means that all of them have."""

    def __init__(self, cube: Cube, array: Array, present: Callable[[int], bool] | None) -> None:
        self.cube, self.array, self.present = cube, array, present
        self.shape, self.dtype = array.plan.shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        # With this support xarray hands over only rising positions, and reorders them itself.
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        plan = self.array.plan
        wanted = [_positions(at, size) for at, size in zip(key, self.shape, strict=True)]
        shape = tuple(len(positions) for positions in wanted)
        kept = [n for n, at in zip(shape, key, strict=True) if isinstance(at, slice) or np.ndim(at)]
        along = [list(_pieces(*axis)) for axis in zip(wanted, plan.chunks, strict=True)]

        if all(len(pieces) == 1 for pieces in along):
            part = self._part(tuple(pieces[0] for pieces in along))
            # A scan takes the buffer that was read. A few points must not keep it alive.
            whole = part.flags.writeable and 2 * part.nbytes > self.array.file_bytes
            return (part if whole else part.copy()).reshape(kept)

        result = np.empty(shape, self.dtype)

        def fill(pieces: tuple[Piece, ...]) -> None:
            result[tuple(to for _, _, to in pieces)] = self._part(pieces)

        self.cube.each(fill, itertools.product(*along))
        return result.reshape(kept)

    def _part(self, pieces: tuple[Piece, ...]) -> NDArray[Any]:
        array = self.array
        number = array.plan.number([chunk for chunk, _, _ in pieces])
        if self.present is None or self.present(number):
            part = self.cube.read(array, number)
        else:
            part = np.broadcast_to(np.array(array.fill, self.dtype), array.plan.chunks)
        taken = [index for _, index, _ in pieces]
        cuts: list[Any] = [at if isinstance(at, slice) else slice(None) for at in taken]
        part = part[(*cuts, ...)]
        for axis, at in enumerate(taken):
            if not isinstance(at, slice):
                part = part.take(at, axis)
        return part


def _positions(at: Any, size: int) -> NDArray[np.intp]:
    if isinstance(at, slice):
        return np.arange(*at.indices(size))
    positions = np.atleast_1d(at)
    if positions.size and not -size <= positions.min() <= positions.max() < size:
        raise IndexError(f"a position is outside an axis of {size} points")
    return np.asarray(positions % size, np.intp)


def _pieces(positions: NDArray[np.intp], length: int) -> Iterator[Piece]:
    if not len(positions):
        return
    chunks, inside = np.divmod(positions, length)
    edges = [0, *(np.flatnonzero(chunks[1:] != chunks[:-1]) + 1).tolist(), len(positions)]
    for start, stop in itertools.pairwise(edges):
        own = inside[start:stop]
        is_run = len(own) == 1 or (own[1:] - own[:-1] == 1).all()
        yield int(chunks[start]), slice(own[0], own[-1] + 1) if is_run else own, slice(start, stop)
