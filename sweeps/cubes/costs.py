"""What the simulated points of a spec cost, and the check that the simulator takes them all."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError
from loracube.grids.grid import Grid, box_shape, slabs
from loracube.grids.parameters import SIMULATOR
from loracube.grids.spec import Spec
from loracube.sweeps.simulation.points import check_points, seconds

MOST_POINTS = 10_000_000
"""In a cube that has simulated points."""
SLAB_POINTS = 1 << 16


def check_simulated(spec: Spec) -> None:
    """Raise `SpecError` if a simulated spec is past one of the simulator's limits."""
    if (size := spec.grid.size) > MOST_POINTS:
        raise SpecError(
            f"{size:,} points are past the limit of {MOST_POINTS:,} for a cube with the "
            'simulator: thin the axes, or sweep them with model = "refined" and validate a sample'
        )
    simulated = spec.grid.isel(_cuts(spec.grid))
    for box in slabs(simulated.shape, SLAB_POINTS):
        check_points(simulated.given(box), box_shape(box), simulated.setup)


def point_seconds(spec: Spec) -> NDArray[np.float64]:
    """About how long each point of a checked spec takes on one core. Equations count as free."""
    grid, cuts = spec.grid, _cuts(spec.grid)
    simulated = grid.isel(cuts)
    own = np.zeros(simulated.shape)
    for box in slabs(simulated.shape, SLAB_POINTS):
        own[box] = seconds(simulated.given(box), box_shape(box), grid.setup, spec.metrics)
    costs = np.zeros(grid.shape)
    costs[tuple(cuts.get(dim, slice(None)) for dim in grid.dims)] = own
    return costs


def _cuts(grid: Grid) -> dict[str, Any]:
    """The positions at which the model is the simulator."""
    model = grid.settings["model"]
    return {dim: np.flatnonzero(model.data == SIMULATOR) for dim in model.dims}


def cheap_ones_last(numbers: NDArray[np.intp], seconds: NDArray[np.float64]) -> NDArray[np.intp]:
    """An order for some chunks in which the workers finish together. `seconds` is for all chunks.

    The cheaper half comes last, by falling cost. The others keep their order: were the very
    costliest first, the time left would be far overstated.
    """
    falling = np.argsort(-seconds[numbers], kind="stable")
    falling[: len(numbers) // 2].sort()
    return numbers[falling]
