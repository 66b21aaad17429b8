"""A grid: named axes, and the parameters that are fixed or vary along them."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError
from loracube.grids.given import Given
from loracube.grids.metrics import ENDS, VARIABLES
from loracube.grids.models import default_model
from loracube.grids.parameters import MODELS, PARAMETERS
from loracube.grids.regions import SFS
from loracube.grids.setup import PLAIN, Setup

MOST_AXES = 24
MOST_AXIS_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension. `labels` is None for the bare dimension of a DataArray."""

    name: str
    size: int
    labels: NDArray[Any] | None = None
    log: bool = False  # it was given as a log axis


@dataclass(frozen=True, eq=False)
class Setting:
    """One parameter's checked values over `dims`; a per-SF one has the SF as a last axis.

    They are floats. Only the whole numbers of a DataArray may stay int64, because copies of long
    arrays would cost a tenth of the time that it takes to solve them.
    """

    dims: tuple[str, ...]
    data: NDArray[Any]
    spreads: NDArray[np.float64] | None = None  # see `Given`


@dataclass(frozen=True, eq=False)
class Grid:
    """Holds only what was given: defaults are filled in by `defaults.resolve`."""

    axes: tuple[Axis, ...]
    settings: Mapping[str, Setting]
    coords: Mapping[str, Any] = field(default_factory=dict)  # those that came with DataArrays
    setup: Setup = PLAIN

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @functools.cached_property
    def attempts(self) -> int:
        """The length of the dimension `attempt`: the largest `m`."""
        each = [group.settings.get("m", self.settings.get("m")) for group in self.setup.groups]
        usual = PARAMETERS["m"].default
        return max(int(m.data.max() if m else usual) for m in each or [self.settings.get("m")])

    @functools.cached_property
    def models(self) -> tuple[str, ...]:
        """The models that answer at some point."""
        usual, given = default_model(self.settings, self.setup), self.settings.get("model")
        codes = np.unique(np.nan_to_num(given.data, nan=usual)) if given else [usual]
        return tuple(MODELS[int(code)] for code in codes)

    @property
    def simulated(self) -> bool:
        """Whether some result is costly and noisy, so that all come with intervals."""
        return "simulator" in self.models

    def sets(self, name: str) -> bool:
        """Whether the fleet or one of its groups is given that parameter."""
        return name in self.settings or any(name in g.settings for g in self.setup.groups)

    @property
    def offers(self) -> set[str]:
        """Which `needs` of the metrics are met at some point."""
        met = {
            "period": self.sets("period") or self.sets("devices") or self.setup.places is not None,
            "refined": self.models != ("paper",),
            "range": self.sets("environment") or self.sets("path_loss"),
            "groups": bool(self.setup.groups),
            "downlinks": self.sets("downlinks"),
        }
        return {need for need, offered in met.items() if offered}

    def outputs(self, metrics: Sequence[str]) -> tuple[str, ...]:
        """The variables that hold these metrics: each with its bounds, if they are `simulated`."""
        ends = ("", *ENDS) if self.simulated else ("",)
        names = tuple(name + end for name in metrics for end in ends)
        for name in sorted({*names, *(VARIABLES[name].dim for name in names)} & {*self.dims}):
            raise SpecError(f"the axis {name} has a name that the result needs: rename it")
        return names

    def extra_shape(self, name: str) -> tuple[int, ...]:
        """The length of a variable's own dimension, if it has one."""
        lengths = {"sf": len(SFS), "attempt": self.attempts, "group": len(self.setup.groups)}
        return (lengths[dim],) if (dim := VARIABLES[name].dim) else ()

    def given(self, index: Sequence[slice] | None = None) -> Given:
        """The parameters on a box of the grid: one slice an axis, or None for all of it."""
        return {name: np.asarray(view, np.float64) for name, view in self.views(index).items()}

    def views(self, index: Sequence[slice] | None = None) -> dict[str, NDArray[Any]]:
        """`given` without any copy, for a reader that takes whole numbers as they are."""
        dims = self.dims
        cuts = dict(zip(dims, index or [slice(None)] * len(dims), strict=True))

        def laid_out(own: tuple[str, ...], data: NDArray[Any]) -> NDArray[Any]:
            box: Any = (*(cuts[dim] for dim in own), ...)
            data = data[box]
            order = [own.index(dim) for dim in dims if dim in own]
            data = data.transpose(*range(len(own), data.ndim), *order)
            return np.asarray(data[(..., *(slice(None) if dim in own else None for dim in dims))])

        given = {}
        for name, setting in self.settings.items():
            given[name] = laid_out(setting.dims, setting.data)
            if setting.spreads is not None:
                given[f"{name}_spreads"] = laid_out(setting.dims, setting.spreads)
        return given

    def gives_together(self, names: Sequence[str]) -> bool:
        """Whether some point has all of them given. Cases may give one here and another there."""
        if not all(name in self.settings for name in names):
            return False
        given = self.views()
        present = [~np.isnan(given[n][0] if PARAMETERS[n].per_sf else given[n]) for n in names]
        gaps = [mask for mask in present if not mask.all()]  # crossing the rest could be huge
        return not gaps or bool(np.all(np.broadcast_arrays(*gaps), axis=0).any())

    def isel(self, positions: Mapping[str, Any]) -> "Grid":
        """A part of the grid: per axis a slice, a list of positions, or one, which drops it."""
        grid = self
        for dim, at in positions.items():
            grid = grid._along(dim, at)
        return grid

    def _along(self, dim: str, at: Any) -> "Grid":
        axis = self.axes[self.dims.index(dim)]
        at = np.arange(axis.size)[at]
        labels = None if axis.labels is None else axis.labels[at]
        kept = [replace(axis, size=at.size, labels=labels)] if at.ndim else []
        axes = tuple(new for old in self.axes for new in (kept if old is axis else [old]))

        def cut(setting: Setting) -> Setting:
            if dim not in setting.dims:
                return setting
            index = (*[slice(None)] * setting.dims.index(dim), at, ...)
            dims = tuple(d for d in setting.dims if d != dim or at.ndim)
            spreads = None if setting.spreads is None else setting.spreads[index]
            return Setting(dims, setting.data[index], spreads)

        settings = {name: cut(setting) for name, setting in self.settings.items()}
        coords = {name: c.isel({dim: at}, missing_dims="ignore") for name, c in self.coords.items()}
        return Grid(axes, settings, coords, self.setup)


def slabs(shape: Sequence[int], most: int) -> Iterator[tuple[slice, ...]]:
    """Cut a shape into boxes of up to `most` points, which follow each other in C order."""
    split = len(shape)
    while split > 0 and math.prod(shape[split - 1 :]) <= most:
        split -= 1
    whole = tuple(slice(0, n) for n in shape[split:])
    if split == 0:
        yield whole
        return
    length, step = shape[split - 1], most // math.prod(shape[split:])
    for leading in np.ndindex(*shape[: split - 1]):
        for start in range(0, length, step):
            part = slice(start, min(start + step, length))
            yield (*(slice(i, i + 1) for i in leading), part, *whole)


def box_shape(index: Sequence[slice]) -> tuple[int, ...]:
    """The shape of a box whose slices have both ends."""
    return tuple(cut.stop - cut.start for cut in index)
