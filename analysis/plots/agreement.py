"""The differences between a model and the simulator."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from loracube.analysis.plots import style
from loracube.errors import QueryError, shown
from loracube.grids.metrics import METRICS

_NEEDED = {"predicted", "simulated", "low", "high", "differs", "metric"}


def validation(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw a result of `validate`: each difference, with the simulator's interval around it.

    A bar that misses the line at 0 passes the interval, and its marker is filled. Ratios are drawn
    against their simulated value. Any other metrics, or a single point, get a row for each metric,
    and those that are no ratio are drawn as a share of the simulated value.
    """
    if not isinstance(result, xr.Dataset) or not set(result.variables) >= _NEEDED:
        raise QueryError(f"{shown(type(result).__name__)} is not a result of validate")
    result = result if "metric" in result.dims else result.expand_dims("metric")
    drawn = {
        str(name): one
        for name in result["metric"].values
        if (one := result.sel(metric=name))["difference"].notnull().any()
    }
    if not drawn:
        raise QueryError("nothing was both solved and simulated, so there is nothing to draw")
    ratios = [METRICS[name.split("[")[0]].ratio for name in drawn]
    in_rows = not all(ratios) or len(drawn) > len(style.MARKERS) or result["status"].size <= 2
    ax = style.axes(ax)
    handles = []
    for row, ((name, one), ratio) in enumerate(zip(drawn.items(), ratios, strict=True)):
        look = 0 if in_rows else row
        look_of = {"color": style.COLOURS[look], "marker": style.MARKERS[look], "linestyle": ""}
        _differences(ax, one, ratio, row if in_rows else None, look_of)
        handles += [] if in_rows else [Line2D([], [], label=name, **look_of)]  # type: ignore[arg-type]
    for words, face in (("outside the interval", style.GREY), ("inside it", "white")):
        handles.append(Line2D([], [], color=style.GREY, marker="o", mfc=face, ls="", label=words))
    style.legend(ax, handles)
    style.title(ax, "Model minus simulation, with 95% intervals")
    if in_rows:
        ax.axvline(0, color="black", linewidth=0.8)
        names = [n if ratio else f"{n} (relative)" for n, ratio in zip(drawn, ratios, strict=True)]
        ax.set_yticks(range(len(names)), names, fontsize=min(10, 260 / len(names)))
        ax.set_ylim(len(names) - 0.5, -0.5)
        style.label(ax.xaxis, "difference")
    else:
        ax.axhline(0, color="black", linewidth=0.8)
        style.label(ax.xaxis, "simulated ratio")
        style.label(ax.yaxis, "difference")
    return ax


def _differences(
    ax: Axes, one: xr.Dataset, ratio: bool, row: int | None, look: dict[str, Any]
) -> None:
    predicted, simulated, low, high, differs = (
        np.ravel(one[name].values) for name in ("predicted", "simulated", "low", "high", "differs")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        gap, least, most = (predicted - [simulated, high, low]) / (1 if ratio else simulated)
    if row is None:
        x, y = simulated, gap
        ax.vlines(x, least, most, color=look["color"], linewidth=0.9)
    else:
        x, y = gap, row + np.linspace(-0.35, 0.35, gap.size + 2)[1:-1]
        ax.hlines(y, least, most, color=look["color"], linewidth=0.9)
    ax.plot(x[~differs], y[~differs], markersize=5, mfc="white", **look)
    ax.plot(x[differs], y[differs], markersize=5, **look)
