"""A Pareto front."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from loracube.analysis.plots import style
from loracube.errors import QueryError, unknown
from loracube.grids.metrics import METRICS

MOST_LABELS = 16


def pareto(
    front: pd.DataFrame, x: str, y: str, *, colour: str | None = None, ax: Axes | None = None
) -> Axes:
    """Two columns of a result of `pareto` against each other; a third may set the `colour`.

    On a short front the points are numbered, and the legend gives the settings that differ.
    """
    if not isinstance(front, pd.DataFrame):
        raise QueryError(f"this plot needs a result of pareto, not a {type(front).__name__}")
    xs, ys = _column(front, x), _column(front, y)
    tint = None if colour is None else _column(front, colour)
    ax = style.axes(ax)
    _name_points(ax, front, np.column_stack([xs, ys]))
    if tint is None:
        ax.scatter(xs, ys, 26, style.COLOURS[0], rasterized=len(front) > 5000)
    else:
        dots = ax.scatter(xs, ys, 26, tint, cmap=style.RAMP, rasterized=len(front) > 5000)
        side = "bottom" if ax.get_legend() else "right"
        bar = ax.figure.colorbar(dots, ax=ax, location=side, aspect=32)
        style.label(bar.ax.xaxis if ax.get_legend() else bar.ax.yaxis, style.caption(tint))
    style.label(ax.xaxis, style.caption(xs))
    style.label(ax.yaxis, style.caption(ys))
    style.title(ax, "" if len(front) else "no point is ok and meets the condition")
    return ax


def _column(front: pd.DataFrame, name: str) -> xr.DataArray:
    columns = {str(column).lower(): str(column) for column in front.columns}
    if (found := name if name in front.columns else columns.get(str(name).strip().lower())) is None:
        raise QueryError(unknown("column", name, columns.values()))
    if front[found].dtype.kind not in "biuf":
        raise QueryError(f"the column {found} is text: choose one of numbers")
    unit = front.attrs.get("units", {}).get(found, "1")
    return xr.DataArray(front[found].to_numpy(float), name=found, attrs={"units": unit})


def _name_points(ax: Axes, front: pd.DataFrame, points: np.ndarray) -> None:
    _, firsts, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
    # The parameters stand before the metrics.
    settings = front.loc[:, ~np.logical_or.accumulate(front.columns.isin(list(METRICS)))]
    settings = settings.loc[:, settings.nunique() > 1].iloc[:, :6]
    if len(firsts) > MOST_LABELS or settings.empty:
        return
    handles, spans = [], np.ptp(points, axis=0)
    numbers: dict[int, list[str]] = {}  # points that nearly meet share a tag
    for number, (row, count) in enumerate(sorted(zip(firsts, counts.tolist(), strict=True)), 1):
        near = (
            other for other in numbers if (abs(points[other] - points[row]) <= spans / 30).all()
        )
        numbers.setdefault(next(near, row), []).append(str(number))
        said = ", ".join(style.setting(name, settings[name].iloc[row]) for name in settings)
        handles.append(style.note(f"{number}: {said}" + f" (and {count - 1} more)" * (count > 1)))
    for row, tag in numbers.items():
        ax.annotate(",".join(tag), points[row], (4, 4), textcoords="offset points", size="small")
    style.legend(ax, handles)
