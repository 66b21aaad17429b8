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
SLACK = 16
"""The last block is read whole, so this many values follow the last row."""


class Table(NamedTuple):
    """Row r of point (o, i) is `values[start + o * outer_step + i * inner_step]`."""

    values: NDArray[np.float64]
    rows: NDArray[np.int64]  # start, outer_step and inner_step of each row
    outer: int
    inner: int
    every: NDArray[np.intp]  # the numbers of all rows,
    varying: NDArray[np.intp]  # of those that are not constant,
    running: NDArray[np.intp]  # and of those that vary along the inner side
    sites: NDArray[np.float64] = np.empty((1, 0))  # what row 0 numbers: see `models.Sites`

    def run(self, row: int) -> NDArray[np.float64]:
        """A row along the inner side, at the first outer step. One value stands for a constant."""
        start, _, inner_step = self.rows[row]
        return self.values[start : start + (self.inner if inner_step else 1)]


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
    placed: dict[int, list[tuple[int, int, int]]] = {}  # one array may serve several fields
    for name, own in fields.items():
        array, count = inputs[name], math.prod(own)
        if id(array) in placed:
            rows += placed[id(array)]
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
        rows += [(size + r * length, width * along_outer, along_inner) for r in range(count)]
        placed[id(inputs[name])] = rows[-count:]
        pieces.append((size, array))
        size += array.size

    values = np.empty(size + SLACK)
    values[size:] = 0
    for start, array in pieces:
        values[start : start + array.size].reshape(array.shape)[...] = array
    steps = np.array(rows, np.int64)
    changing, running = np.flatnonzero(steps[:, 1] + steps[:, 2]), np.flatnonzero(steps[:, 2])
    return Table(values, steps, outer, inner, np.arange(len(rows)), changing, running)
