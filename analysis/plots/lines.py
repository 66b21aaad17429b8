"""Curves of metrics against an axis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from loracube.analysis.plots import slices, style
from loracube.errors import QueryError
from loracube.grids.metrics import DEFAULT_METRICS, METRICS

MOST_LINES = 40
MOST_DOTS = 16
"""A curve of up to this many points shows them, as the line between is only a guide."""


def curves(
    data: xr.Dataset,
    metrics: str | Sequence[str] | None = None,
    x: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    simulated: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Metrics of one unit against the axis `x`: a line for each point of the other axes.

    `at` fixes axes, as in `select`. A point that is not ok breaks its line; if it has a value, a
    grey cross marks it. `simulated`, a result of `simulate` with the same axes, adds markers with
    their 95% intervals to the lines whose labels it shares.
    """
    names = _names(data, metrics)
    part, (x,) = slices.along(slices.take(data, names, at), [x])
    others = [str(dim) for dim in part.dims if dim != x]
    shape = [part.sizes[dim] for dim in others]
    if (count := math.prod(shape) * len(names)) > MOST_LINES:
        advice = slices.fix(part, others) if others else "draw fewer metrics"
        raise QueryError(f"{count:,} lines are more than {MOST_LINES}: {advice}")
    part = slices.loaded(part, [*others, x])
    caption = _caption(part, names)
    if simulated is not None:
        simulated = _matched(simulated, part, names, x)

    ax = style.axes(ax)
    positions = style.scale(ax.xaxis, part[x])
    handles: list[Artist] = []
    for number, index in enumerate(np.ndindex(*shape)):
        line = part.isel(dict(zip(others, index, strict=True)))
        where = [style.setting(d, part[d].values[i]) for d, i in zip(others, index, strict=True)]
        for kind, name in enumerate(names):
            look = _look(number if others else kind, kind, len(names))
            if not style.is_numeric(part[x]):  # nothing lies between two labels
                shape_of = style.MARKERS[style.DASHES.index(look["linestyle"])]
                look |= {"linestyle": "", "marker": shape_of, "markersize": 6, "markevery": None}
            label = ", ".join([name] * (len(names) > 1) + where) or name
            handles.append(_draw(ax, positions, line, name, x, label=label, **look))
            if simulated is not None:
                _mark(ax, simulated, line, name, x, look["color"], style.MARKERS[kind % 8])
    style.label(ax.yaxis, caption)
    style.title(ax, slices.place(part))
    style.legend(ax, handles[: len(handles) * (count > 1)] + _notes(part, names, simulated))
    return ax


def _names(data: Any, metrics: str | Sequence[str] | None) -> list[str]:
    if metrics is None:
        held = [str(name) for name in getattr(data, "data_vars", DEFAULT_METRICS)]
        return [name for name in DEFAULT_METRICS if name in held] or held[:1]
    names = metrics.replace(",", " ").split() if isinstance(metrics, str) else metrics
    if not isinstance(names, Sequence) or not names:
        raise QueryError("metrics should be one name or a list of them")
    return list(
        dict.fromkeys(str(n).lower() if str(n).lower() in METRICS else str(n) for n in names)
    )


def _caption(data: xr.Dataset, names: Sequence[str]) -> str:
    for name in names:
        if data[name].dtype.kind not in "biuf":
            raise QueryError(f"{name} is text, which makes no curve: draw it with best_map")
    if len(names) == 1:
        return style.caption(data[names[0]])
    units = {name: style.described(data[name])[1] for name in names}
    if len(set(units.values())) > 1:
        listed = ", ".join(f"{name} [{unit}]" for name, unit in units.items())
        raise QueryError(f"{listed} differ in unit: draw them apart")
    unit = units[names[0]]
    return ", ".join(names) + ("" if unit == "1" else f" [{unit}]")


def _look(number: int, kind: int, kinds: int) -> dict[str, Any]:
    """Colour tells the lines apart, and dashes the metrics, or the lines once colours run out."""
    turn, colour = divmod(number, len(style.COLOURS))
    dash = (kind + kinds * turn) % len(style.DASHES)
    return {"color": style.COLOURS[colour], "linestyle": style.DASHES[dash]}


def _draw(ax: Axes, positions: Any, line: xr.Dataset, name: str, x: str, **look: Any) -> Line2D:
    values, ok = (a.broadcast_like(line[x]).values for a in (line[name], slices.is_ok(line)))
    shown = np.where(ok, values, np.nan)
    there = np.pad(np.isfinite(shown), 1)
    alone = there[1:-1] & ~there[:-2] & ~there[2:]
    dots = alone | (len(shown) <= MOST_DOTS)
    if dots.any():
        look = {"marker": "o", "markersize": 3.5, "markevery": dots.tolist()} | look
    (drawn,) = ax.plot(positions, shown, linewidth=1.7, **look)
    if (doubtful := ~ok & np.isfinite(values)).any():
        ax.scatter(
            positions[doubtful], values[doubtful], 14, style.GREY, marker="x", linewidths=0.8
        )
    return drawn


def _matched(simulated: Any, part: xr.Dataset, names: Sequence[str], x: str) -> xr.Dataset:
    bounds = [f"{name}{end}" for name in names for end in ("", "_low", "_high")]
    simulated, _ = slices.along(slices.take(simulated, bounds, None), [x])
    return slices.loaded(simulated, [str(dim) for dim in part.dims if dim in simulated.dims])


def _mark(
    ax: Axes, simulated: xr.Dataset, line: xr.Dataset, name: str, x: str, colour: str, marker: str
) -> None:
    for dim in simulated.dims:
        if dim != x:
            same = np.flatnonzero(simulated[dim].values == line[dim].item())
            if not same.size:
                return
            simulated = simulated.isel({dim: same[0]})
    if not style.is_numeric(line[x]):
        simulated = simulated.reindex({x: line[x].values}).assign_coords({x: range(line.sizes[x])})
    kept = simulated.where(slices.is_ok(simulated))
    mean, low, high = (kept[name + end].values for end in ("", "_low", "_high"))
    look: dict[str, Any] = {"markerfacecolor": "white", "markersize": 5, "elinewidth": 1}
    ax.errorbar(kept[x], mean, [mean - low, high - mean], fmt=marker, color=colour, **look)


def _notes(part: xr.Dataset, names: Sequence[str], simulated: xr.Dataset | None) -> list[Artist]:
    bad = ~slices.is_ok(part)
    valued = np.isfinite(part[names].to_dataarray())
    absent = int((~valued.any("variable")).sum())
    notes = [
        ("simulated", "o", simulated is not None),
        ("not ok", "x", (bad & valued).any()),
        (f"{absent:,} of {valued[0].size:,} points\nhave no value", "", absent),
    ]
    return [style.note(text, marker) for text, marker, wanted in notes if wanted]
