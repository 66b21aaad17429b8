"""Metrics for arrays of points, from any model: the one interface that every verb uses."""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.engine.threads import ALONE, Team
from loracube.errors import SpecError, shown
from loracube.grids.given import Given
from loracube.grids.grid import Grid, box_shape, slabs
from loracube.grids.metrics import ENDS, METRICS
from loracube.grids.parameters import SIMULATOR
from loracube.grids.regions import SFS
from loracube.grids.setup import PLAIN, Setup
from loracube.sweeps.equations import solve_boxes

Arrays = dict[str, NDArray[Any]]
SLAB_POINTS = 1 << 19
"""Points prepared at a time, for each thread."""


def evaluate(
    given: Given,
    shape: tuple[int, ...],
    metrics: Sequence[str],
    precision: str = "double",
    attempts: int = 32,
    setup: Setup = PLAIN,
    *,
    bounds: bool = False,
    threads: int = 1,
    progress: bool | Callable[[int], None] | None = False,
) -> Arrays:
    """The metrics and `status`, each of `shape` (then its own dimension). Nothing is checked.

    Each array of `given` has as many dimensions as `shape`, after its SF if it has one. If a point
    is simulated, or with `bounds`, each metric also has `_low` and `_high`; where equations give
    the value, both equal it. `threads` and `progress` are for the simulator.
    """
    simulated = np.asarray(given.get("model", 0)) == SIMULATOR
    if not (bounds or simulated.any()):
        return solve_boxes([(given, shape)], shape, metrics, precision, attempts, ALONE)

    from loracube.sweeps.simulation.points import simulate_points

    own = {"": (), "sf": (len(SFS),), "attempt": (attempts,), "group": (len(setup.groups),)}
    real = np.float32 if precision == "single" else np.float64
    arrays: Arrays = {
        name + end: np.full(shape + own[METRICS[name].dim], np.nan, real)
        for name in metrics
        for end in ("", *ENDS)
    }
    arrays["status"] = np.zeros(shape, np.uint8)

    def fill(where: NDArray[np.bool_], answer: Callable[[Given, tuple[int, ...]], Arrays]) -> None:
        if where.any():
            where = np.broadcast_to(where, shape)
            found = answer(_picked(given, where), (int(where.sum()),))
            for name, array in arrays.items():
                bare = name.removesuffix("_low").removesuffix("_high")
                array[where] = found.get(name, found[bare])

    fill(
        ~simulated, lambda some, n: solve_boxes([(some, n)], n, metrics, precision, attempts, ALONE)
    )
    fill(
        simulated,
        lambda some, n: simulate_points(some, n, metrics, setup, threads, None, progress, attempts),
    )
    return arrays


def evaluate_grid(grid: Grid, metrics: Sequence[str], precision: str, team: Team) -> Arrays:
    """`evaluate` for a whole grid: `grid.outputs(metrics)` and `status`.

    Equations are solved in slabs, so that only the results take memory.
    """
    grid.outputs(metrics)
    if grid.simulated:
        from loracube.sweeps.simulation.points import refuse_too_many

        codes = grid.settings["model"].data
        points = grid.size // codes.size * int((codes == SIMULATOR).sum())
        refuse_too_many(points, grid.setup.simulation.runs)
        arguments = grid.given(), grid.shape, metrics, precision, grid.attempts, grid.setup
        return evaluate(*arguments, threads=team.threads, progress=None)
    cuts = slabs(grid.shape, SLAB_POINTS * min(team.threads, 16))
    boxes = ((grid.views(index), box_shape(index)) for index in cuts)
    return solve_boxes(boxes, grid.shape, metrics, precision, grid.attempts, team)


def choose_threads(threads: object) -> int:
    """Check a number of threads. None is every core that this process may use."""
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 1024:
        raise SpecError(f"threads = {shown(threads)} should be a whole number in 1..1024")
    return int(threads)


def _picked(given: Given, where: NDArray[np.bool_]) -> Given:
    """The parameters at some points, along one dimension."""
    picked = {}
    for name, array in given.items():
        per_sf = array.shape[: array.ndim - where.ndim]
        if array.size > math.prod(per_sf):
            array = np.broadcast_to(array, per_sf + where.shape)[..., where]
        picked[name] = array.reshape(*per_sf, -1)
    return picked
