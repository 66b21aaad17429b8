"""The inputs of many points, packed for a kernel without spelling out the grid.

The points form a rectangle of `outer` x `inner`. Each row of numbers (a scalar field, or one SF of
a per-SF field) is stored along neither, one or both of those sides, whichever it varies along.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loracube.engine.fields import Fields

LEAST_INNER = 1024
"""Blocks do not span two outer steps, so the inner side is long enough to hide its ragged end."""
WINDOW = 4096
"""`grouping` moves points only among so many, whose inputs stay in the cache."""
BORROWED, LONG = 15, 1 << 14
"""So many rows of that length can be read where they are, instead of being copied."""


class Table(NamedTuple):
    """Row r of point (o, i) is `values[source][start + o * outer_step + i * inner_step]`."""

    values: tuple[NDArray[np.float64], ...]  # always as many, for the kernel has one signature
    rows: NDArray[np.int64]  # source, start, outer_step and inner_step of each row
    outer: int
    inner: int
    every: NDArray[np.intp]  # the numbers of all rows,
    varying: NDArray[np.intp]  # of those that are not constant,
    running: NDArray[np.intp]  # and of those that vary along the inner side
    sites: NDArray[np.float64] = np.empty((1, 0))  # what row 0 numbers: see `models.Sites`

    def run(self, row: int) -> NDArray[np.float64]:
        """A row along the inner side, at the first outer step. One value stands for a constant."""
        source, start, _, inner_step = map(int, self.rows[row])
        return self.values[source][start : start + (self.inner if inner_step else 1)]


class Listed(NamedTuple):
    """Some points of a table. The last is repeated to fill the last block."""

    numbers: NDArray[np.intp]  # in C order
    outer: NDArray[np.intp]
    inner: NDArray[np.intp]


UNLISTED = Listed(*[np.empty(0, np.intp)] * 3)


def listed(table: Table, numbers: NDArray[np.intp], lanes: int) -> Listed:
    """For blocks of `lanes` points."""
    if missing := -len(numbers) % lanes:
        numbers = np.append(numbers, np.full(missing, numbers[-1]))
    if table.outer == 1:  # then no row varies along the outer side
        return Listed(numbers, numbers, numbers)
    return Listed(numbers, *np.divmod(numbers, table.inner))


def first_row(fields: Fields, name: str) -> int:
    """The number of the row at which a field begins."""
    return sum(math.prod(shape) for shape in list(fields.values())[: list(fields).index(name)])


def pack(fields: Fields, inputs: Mapping[str, NDArray[Any]], shape: tuple[int, ...]) -> Table:
    """Pack `inputs`, each of its field's shape followed by one that broadcasts to `shape`."""
    split = len(shape)
    while split > 0 and math.prod(shape[split:]) < LEAST_INNER:
        split -= 1
    outer, inner = math.prod(shape[:split]), math.prod(shape[split:])

    pieces, rows, size = [], [], 0
    borrowed: list[NDArray[np.float64]] = []
    placed: dict[int, list[tuple[int, int, int, int]]] = {}  # one array may serve several fields
    for name, own in fields.items():
        array, count = inputs[name], math.prod(own)
        if id(array) in placed:
            rows += placed[id(array)]
            continue
        if (lines := _lines(array, count, shape)) and len(borrowed) + count <= BORROWED:
            rows += [(len(borrowed) + 1 + r, 0, inner * (outer > 1), 1) for r in range(count)]
            placed[id(array)] = rows[-count:]
            borrowed += lines
            continue
        along_outer = along_inner = False
        if array.size != count:
            varying = array.shape[array.ndim - len(shape) :]
            along_outer, along_inner = (
                math.prod(s) > 1 for s in (varying[:split], varying[split:])
            )
            sides = (along_outer,) * split + (along_inner,) * (len(shape) - split)
            full = (n if along else 1 for n, along in zip(shape, sides, strict=True))
            array = np.broadcast_to(array, (*own, *full))
        width = inner if along_inner else 1
        length = array.size // count
        rows += [(0, size + r * length, width * along_outer, along_inner) for r in range(count)]
        placed[id(inputs[name])] = rows[-count:]
        pieces.append((size, array))
        size += array.size

    values = np.empty(size)
    for start, array in pieces:
        values[start : start + array.size].reshape(array.shape)[...] = array
    steps = np.array(rows, np.int64)
    changing, running = np.flatnonzero(steps[:, 2] + steps[:, 3]), np.flatnonzero(steps[:, 3])
    sources = (values, *borrowed, *[values] * (BORROWED - len(borrowed)))
    return Table(sources, steps, outer, inner, np.arange(len(rows)), changing, running)


def _lines(array: NDArray[Any], count: int, shape: tuple[int, ...]) -> list[NDArray[np.float64]]:
    """Its `count` rows, if they are long and already as the kernel reads them."""
    if array.size < count * LONG or array.shape[-len(shape) :] != shape or array.dtype != float:
        return []
    lines = list(array.reshape(count, *shape))
    return [line.reshape(-1) for line in lines] if all(x.flags.carray for x in lines) else []
