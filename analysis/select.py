"""Pick points by the values of their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from loracube.analysis.export.tabular import WIDE
from loracube.analysis.expressions.names import labels_on, scope
from loracube.analysis.reading.joined import check_joined, refuse_joined
from loracube.analysis.reading.piece import as_slice
from loracube.analysis.reading.positions_on_axis import (
    Array,
    declared,
    ends_of,
    items_of,
    positions,
)
from loracube.analysis.reading.source import Data, Source, source_of
from loracube.errors import LoracubeError, QueryError, shown, unknown
from loracube.grids.combinations import check_combinations
from loracube.grids.grid import Grid
from loracube.grids.inputs.axes import part_of
from loracube.grids.inputs.tables import keyed
from loracube.grids.inputs.vocabulary import is_own, own_coords
from loracube.grids.labels import dataset
from loracube.grids.metrics import METRICS, NEEDS
from loracube.grids.mixes import BUILT_IN, named_mixes
from loracube.grids.parameters import PARAMETERS
from loracube.sweeps.solve import solve_grid

if TYPE_CHECKING:
    import xarray as xr

METHODS = ("nearest", "exact")


def select(
    data: Data,
    /,
    *,
    method: str | None = None,
    metrics: str | Sequence[str] | None = None,
    **at: Any,
) -> "xr.Dataset":
    """The points at those values of the parameters. A cube's are read only when they are used.

    `data` is a cube, its path or URL, a result of `solve`, or a spec. Each value is a number or a
    label, which drops the axis, a list, or a closed range: `slice(0.1, 1)`. A parameter that is
    fixed may be named with its value; one that follows a single axis filters that axis.

    A value between grid points raises a `QueryError`, unless `method` is "nearest", which takes
    the closer one, or "exact", which solves the points anew from the data's own parameters.
    `metrics` keeps only some, each with its `_low` and `_high` if it was simulated.
    """
    return selected(data, at, method, metrics)


def selected(
    data: Data, at: Mapping[str, Any], method: str | None, metrics: object
) -> "xr.Dataset":
    """`select`, with the values in a mapping, where no name can be taken for an option."""
    return selection_of(data, at, method, metrics)[0]


def selection_of(
    data: Data, at: Mapping[str, Any], method: str | None, metrics: object
) -> tuple["xr.Dataset", Source]:
    """What `selected` returns, and the source that it was read or solved from."""
    source = source_of(data)
    own = {dim.lower() for dim in source.grid.dims}
    wide = {n.lower(): v for n, v in at.items() if n.lower() in WIDE and n.lower() not in own}
    source = narrow(source, {n: v for n, v in at.items() if n.lower() not in wide}, method)
    if metrics is not None:
        source = source.keeping(metrics)
    if source.data is None:
        # As in a cube, a metric is NaN at the points that do not define it, even if none does.
        arrays = solve_grid(source.grid, source.metrics, source.precision, None, offers=NEEDS)
        result = dataset(source.grid, arrays).isel(dict.fromkeys(source.dropped, 0))
    else:
        cuts = source.positions.items()
        unwanted = set(source.data.data_vars) - {*source.metrics, "status"} if metrics else ()
        result = source.data.drop_vars(unwanted).isel(
            {d: p[0] if d in source.dropped else as_slice(p) for d, p in cuts}
        )
    for dim, asked in wide.items():
        if not any(dim in metric.dims for metric in result.values()):
            raise QueryError(f"the data has no metric with a value for each {dim}")
        found, single = positions(dim, result[dim].values, asked, False)
        result = result.isel({dim: found[0] if single else found})
    return result, source


def narrow(source: Source, at: Mapping[str, Any] | None, method: str | None) -> Source:
    """The part of a source that `at` asks for, by the rules of `select`."""
    how = None if method is None else str(method).lower()
    if how not in (None, *METHODS):
        raise QueryError(unknown("method", method, METHODS))
    asked = _by_name(source.grid, {} if at is None else at)
    check_joined(source, asked)
    if how == "exact":
        source = _unsolved(source)
    # Axes come first: a parameter that follows two of them may then follow only one.
    for name in sorted(asked, key=lambda name: name not in source.grid.dims):
        if name not in source.grid.dims:
            source = _filtered(source, name, asked[name], how == "nearest")
        elif how == "exact" and _is_free(source.grid, name) and not ends_of(asked[name]):
            source = _moved(source, name, asked[name])
        else:
            source = source.narrowed(name, *_on_axis(source.grid, name, asked[name], how))
    return source


def name_in(grid: Grid, word: object) -> str:
    """The axis or parameter that `word` names, in any letter case."""
    names = [*grid.dims, *own_coords(grid), *PARAMETERS]
    plain = str(word).strip().lower().replace("-", "_")
    name = word if word in names else next((n for n in names if n.lower() == plain), None)
    if name is None and plain in (*METRICS, *WIDE):
        raise QueryError(f"{plain} is no parameter: use an expression, such as cd_sf[12] >= 0.9")
    if name is None:
        raise QueryError(unknown("parameter", word, names))
    return str(name)


def _by_name(grid: Grid, at: object) -> dict[str, Any]:
    asked = {}
    for word, value in keyed("at", at, fold=False).items():
        if (name := name_in(grid, word)) in asked:
            raise QueryError(f"{name} is selected twice: list its values once")
        asked[name] = value
    return {name: value for name, value in asked.items() if value is not None}


def _on_axis(grid: Grid, name: str, asked: object, how: str | None) -> tuple[Array, bool]:
    axis = grid.axes[grid.dims.index(name)]
    labels = np.arange(axis.size) if axis.labels is None else axis.labels
    if not (declared(name).per_sf and _is_free(grid, name)) or ends_of(asked):
        # An axis of cases may have the name of a parameter, and none of its values.
        called = f"the axis {name}" if name in PARAMETERS and is_own(grid, name) else name
        found, single = positions(called, labels, asked, how == "nearest")
        return found, single and len(found) == 1
    items, single = items_of(name, asked)
    each = [_mix_on_axis(name, labels, grid.settings[name].data, item) for item in items]
    return np.array(list(dict.fromkeys(each))), single


def _mix_on_axis(name: str, labels: Array, rows: Array, item: object) -> int:
    """By its label, or else by its shares."""
    if isinstance(item, str):
        try:
            return int(positions(name, labels, item, False)[0][0])
        except QueryError as by_label:
            try:
                return int(positions(name, rows, item, False)[0][0])
            except LoracubeError:
                raise by_label from None
    return int(positions(name, rows, [item], False)[0][0])


def _filtered(source: Source, name: str, asked: object, nearest: bool) -> Source:
    """Select by a parameter that is no axis: it is fixed, or follows one."""
    grid, per_sf = source.grid, declared(name).per_sf
    if name in source.metrics:
        raise QueryError(f"{name} is a result in this data, not a parameter: use a condition")
    values = labels_on(grid, [name]).get(name)
    if name in PARAMETERS and (values is None or not _names_one_of(values, asked)):
        key = f"{name}_values" if per_sf else name
        values = scope(
            [key], {"status": np.empty((0,) * len(grid.dims))}, grid.given(), None, grid.setup
        )[key]
    values = np.asarray(grid.coords[name].values) if values is None else values
    rows = values.shape[len(grid.dims) :]
    varying = [dim for axis, dim in enumerate(grid.dims) if values.ndim and _varies(values, axis)]
    if len(varying) > 1:
        raise QueryError(f"{name} varies along {' and '.join(varying)}: select by those instead")
    line = values[tuple(slice(None) if d in varying else 0 for d in grid.dims[: values.ndim])]
    found, _ = positions(name, np.asarray(line).reshape(-1, *rows), asked, nearest)
    return source.narrowed(varying[0], np.sort(found), False) if varying else source


def _names_one_of(labels: Array, asked: object) -> bool:
    return isinstance(asked, str) and asked.lower() in map(str.lower, map(str, labels.flat))


def _varies(values: Array, axis: int) -> bool:
    return bool((values != values.take([0], axis)).any())


def _is_free(grid: Grid, name: str) -> bool:
    """Whether the axis is that parameter's, and no other's."""
    along = [other for other, setting in grid.settings.items() if name in setting.dims]
    return along == [name] and grid.settings[name].dims == (name,)


def _unsolved(source: Source) -> Source:
    """The source as points to solve. A user's own variables stay behind: no model gives them."""
    refuse_joined(source)
    metrics = tuple(name for name in source.metrics if name in METRICS)
    for name in source.metrics:
        if name in PARAMETERS or not metrics:
            raise QueryError(f'the method "exact" solves metrics, and {shown(name)} is not one')
    return replace(source, metrics=metrics, data=None, positions={})


def _moved(source: Source, name: str, asked: object) -> Source:
    """The source with an axis at other values."""
    grid, (items, single) = source.grid, items_of(name, asked)
    axis, named = grid.axes[grid.dims.index(name)], {}
    if declared(name).per_sf and axis.labels is not None:
        labels = {str(label).lower(): at for at, label in enumerate(axis.labels.tolist())}
        known = [labels.get(str(item).lower()) for item in items]
        if None not in known:
            return source.narrowed(name, np.array(list(dict.fromkeys(known))), single)
        rows = grid.settings[name].data
        named = {
            i: rows[at] for i, at in zip(map(str, items), known, strict=True) if at is not None
        }
    own = {k: v for k, v in named.items() if k.lower() not in BUILT_IN and v.any()}  # not ADR
    new = part_of(name, items, named_mixes(own))
    axes = tuple(replace(new.axes[0], log=a.log) if a is axis else a for a in grid.axes)
    coords = {key: coord for key, coord in grid.coords.items() if name not in coord.dims}
    grid = Grid(axes, {**grid.settings, **new.settings}, coords, grid.setup)
    check_combinations(grid)
    return replace(source, grid=grid, dropped=source.dropped | ({name} if single else set()))
