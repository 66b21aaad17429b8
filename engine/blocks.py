"""The block of points that a kernel works on: its memory, and the ways into it and out of it.

Points come in runs, which move a vector at a time, or from a list, which moves them one by one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loracube.engine.fields import Layout, Records
from loracube.engine.packing import Listed, Table
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import Lanes, anywhere, filled, load, store, stream
from loracube.engine.simd.numba_memory import BLOCK_BYTES

Array = NDArray[Any]

REALS: dict[str, type[np.floating[Any]]] = {"single": np.float32, "double": np.float64}
FEW_ROWS = 8
"""More rows of results than this would only flush the caches, and are written past them."""


class Target(NamedTuple):
    """Row r of point p goes to `[r * stride + at + p]` of the array that is not empty."""

    values: tuple[NDArray[np.float32], NDArray[np.float64]]
    stride: int
    at: int
    status: NDArray[np.uint8]
    rows: NDArray[np.int64]  # which rows of a block's outputs those are


def width(precision: str) -> int:
    """Points in a block."""
    return BLOCK_BYTES // np.dtype(REALS[precision]).itemsize


def record(fields: Layout, precision: str) -> np.dtype[Any]:
    """The type of a block that holds `fields`."""
    members = [
        (name, record(shape.fields, precision), (shape.length,))
        if isinstance(shape, Records)
        else (name, REALS[precision], (*shape, width(precision)))
        for name, shape in fields.items()
    ]
    return np.dtype(members)


def aligned(shape: tuple[int, ...], precision: str) -> Array:
    """An empty array that starts on a cache line, so that a vector does not straddle two."""
    size = math.prod(shape)
    raw = np.empty(size + width(precision), REALS[precision])
    skip = -raw.__array_interface__["data"][0] % BLOCK_BYTES // raw.itemsize
    return raw[skip : skip + size].reshape(shape)


def scratch(kind: np.dtype[Any], precision: str) -> tuple[Array, Array]:
    """One block, seen as rows of numbers and as a record."""
    rows = aligned((kind.itemsize // BLOCK_BYTES, width(precision)), precision)
    rows[:] = 0
    return rows, rows.reshape(-1).view(kind)


@inline
def fetch_run(table: Table, rows: Array, o: int, i: int, like: Lanes, to: Array) -> None:
    """Copy `rows` of the points from (o, i) on. Lanes past the end repeat the first point."""
    for r in rows:
        values, start = table.values[table.rows[r, 0]], table.rows[r, 1] + o * table.rows[r, 2]
        if not table.rows[r, 3]:
            store(to, r, filled(like, values[start]))
        elif i + to.shape[1] <= table.inner:
            store(to, r, load(values, start + i, like))
        else:
            for lane in range(to.shape[1]):
                to[r, lane] = values[start + i + (lane if i + lane < table.inner else 0)]


@inline
def gather(table: Table, points: Listed, first: int, last: int, to: Array) -> None:
    """Line up each varying row of some listed points.

    One row of a window fits into the fastest cache, and all of them at once would not.
    """
    for k, r in enumerate(table.varying):
        values, start = table.values[table.rows[r, 0]], table.rows[r, 1]
        outer_step, inner_step = table.rows[r, 2], table.rows[r, 3]
        offsets = points.inner if not outer_step else points.numbers if inner_step else points.outer
        for eight in range(first, last, 8):  # which the compiler unrolls
            for at in range(eight, eight + 8):
                # Unsigned indices need no check for a count from the end.
                place = start + offsets[np.uintp(at)]
                to[np.uintp(k), np.uintp(at - first)] = values[np.uintp(place)]


@inline
def fetch_gathered(table: Table, gathered: Array, at: int, like: Lanes, to: Array) -> None:
    for k, r in enumerate(table.varying):
        store(to, r, load(gathered[k], at, like))


@inline
def fetch_sites(table: Table, held: Lanes, to: Array) -> Lanes:
    """Copy the sites that row 0 numbers behind the table's rows, unless they are those `held`."""
    site, first, sites = load(to, 0, held), table.rows.shape[0], table.sites
    if not anywhere(abs(site - held) > 0):
        return held
    if anywhere(abs(site - to[0, 0]) > 0):
        for lane in range(to.shape[1]):
            number = np.uintp(to[0, lane])
            for r in range(sites.shape[1]):
                to[np.uintp(first + r), lane] = sites[number, r]
    else:
        for r in range(sites.shape[1]):
            store(to, first + r, filled(site, sites[np.uintp(to[0, 0]), r]))
    return site


@inline
def put_run(rows: Array, like: Lanes, count: int, target: Target, to: Array, point: int) -> None:
    """Copy the outputs of the first `count` lanes to the points from `point` on."""
    at, wanted = target.at + point, target.rows
    if count < rows.shape[1]:
        for lane in range(count):
            target.status[np.uintp(at + lane)] = rows[0, lane]
            for r in range(wanted.size):
                to[np.uintp(r * target.stride + at + lane)] = rows[np.uintp(wanted[r]), lane]
        return
    store(target.status, at, load(rows, 0, like))
    for r in range(wanted.size):
        if wanted.size > FEW_ROWS and at % count == 0:
            stream(to, r * target.stride + at, load(rows, wanted[r], like))
        else:
            store(to, r * target.stride + at, load(rows, wanted[r], like))


@inline
def put_listed(rows: Array, points: Listed, first: int, target: Target) -> None:
    """Copy the outputs to the listed points from number `first` on, in the target's precision."""
    singles, doubles = target.values
    scatter(rows[0], points, first, target.status, target.at)
    for r in range(target.rows.size):
        row, at = rows[np.uintp(target.rows[r])], r * target.stride + target.at
        if singles.size:
            scatter(row, points, first, singles, at)
        else:
            scatter(row, points, first, doubles, at)


@inline
def scatter(row: Array, points: Listed, first: int, to: Array, at: int) -> None:
    for eight in range(0, row.size, 8):
        for lane in range(eight, eight + 8):
            to[np.uintp(at + points.numbers[np.uintp(first + lane)])] = row[np.uintp(lane)]
