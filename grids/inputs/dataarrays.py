"""Parameters that are given as DataArrays, which broadcast by the names of their dimensions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from loracube.errors import SpecError
from loracube.grids.grid import Axis, Grid, Setting
from loracube.grids.inputs.values import in_range
from loracube.grids.metrics import METRICS, TAKEN
from loracube.grids.mixes import Row, per_sf, row
from loracube.grids.parameters import Parameter
from loracube.grids.regions import SFS


def part(declared: Parameter, array: Any, mixes: Mapping[str, Row]) -> Grid:
    """The grid of one DataArray. A per-SF one has a dimension `sf`, or holds names of mixes."""
    name, spreads = declared.name, None
    if array.size == 0:
        raise SpecError(f"{name} is empty: give it at least one value")
    if declared.per_sf and "sf" in array.dims:
        array = _by_sf(name, array)
        data, dims = per_sf(declared, array.values), array.dims[:-1]
    elif declared.kind == "mix" and array.dtype.kind in "OUT":
        names, which = np.unique(np.array(array.values.tolist(), str), return_inverse=True)
        _, numbers, spreading = zip(*(row(declared, str(n), mixes) for n in names), strict=True)
        data, dims = np.array(numbers)[which], array.dims
        spreads = np.array(spreading, float)[which, ...]
    elif declared.per_sf:
        raise SpecError(f"{name} needs a dimension 'sf' of length 6, and has {array.dims}")
    else:
        data, dims = in_range(declared, array.values), array.dims
        if declared.kind != "integer" or data.dtype != np.int64:  # see `Setting`
            data = np.asarray(data, np.float64)
    for dim in dims:
        if not isinstance(dim, str) or dim in TAKEN:
            raise SpecError(f"{name} has the dimension {dim!r}, a name that results use: rename it")
    labelled = {dim: array[dim].values for dim in dims if dim in array.coords}
    axes = tuple(Axis(dim, array.sizes[dim], labelled.get(dim)) for dim in dims)
    coords = {
        key: coord
        for key, coord in array.coords.variables.items()
        if coord.dims and set(coord.dims) <= set(dims) and key not in (*dims, *METRICS, "status")
    }
    return Grid(axes, {name: Setting(dims, data, spreads)}, coords)


def same_axis(one: Axis, other: Axis) -> Axis:
    """The axis that two parameters share."""
    if one.size != other.size:
        raise SpecError(f"the dimension {one.name} has two lengths, {one.size} and {other.size}")
    if one is other or other.labels is None:
        return one
    if one.labels is not None and not np.array_equal(one.labels, other.labels):
        raise SpecError(f"two parameters have different labels along {one.name}: align them first")
    return other


def _by_sf(name: str, array: Any) -> Any:
    if "sf" in array.coords and array.sizes["sf"] == len(SFS):
        if sorted(array["sf"].values.tolist()) != list(SFS):
            raise SpecError(f"{name}: the coordinate sf should hold 7 to 12")
        array = array if tuple(array["sf"].values) == SFS else array.sortby("sf")
    return array.transpose(..., "sf")
