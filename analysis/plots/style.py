"""The look that all pictures share. Nothing here touches pyplot or matplotlib's settings."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from loracube.errors import QueryError, shown
from loracube.grids.metrics import METRICS

# Okabe and Ito's colours, which stay distinct under every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", ":", "-.", (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "*", "h")
RAMP = "viridis"
GREY = "#666666"
SIZE = (7.2, 4.4)
MOST_TICKS = 24


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that needs no display. `size` is in inches."""
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def axes(ax: Axes | None, grid: bool = True) -> Axes:
    """`ax`, or the axes of a new figure, in the shared look."""
    if ax is None:
        ax = new_figure().add_subplot()
    elif not isinstance(ax, Axes):
        raise QueryError(f"ax = {shown(ax)} should be one matplotlib Axes")
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(color="#e4e4e4", linewidth=0.7)
        ax.set_axisbelow(True)
    return ax


def ramp(count: int) -> list[Any]:
    """Colours for values that have an order."""
    return list(colormaps[RAMP](np.linspace(0.05, 0.92, count)))


def words(value: object, most: int = 48) -> str:
    """A label or a number as short, printable text on one line."""
    text = f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def described(array: xr.DataArray) -> tuple[str, str]:
    """A quantity's meaning and unit, from the metric table or else its own attributes."""
    attrs = METRICS[str(array.name)].attrs if array.name in METRICS else array.attrs
    return words(attrs.get("long_name", array.name), 64), words(attrs.get("units") or "1")


def caption(array: xr.DataArray) -> str:
    """A quantity's name, meaning and unit, as an axis shows them."""
    name, (meaning, unit) = words(array.name, 64), described(array)
    text = name if meaning == name else f"{name}: {meaning}"
    return text if unit == "1" else f"{text} [{unit}]"


def label(axis: Axis, text: str) -> None:
    width = 72 if axis is axis.axes.xaxis else 48
    axis.set_label_text(textwrap.fill(text, width), parse_math=False)


def title(ax: Axes, text: str) -> None:
    ax.set_title(textwrap.fill(text, 56), fontsize="medium", parse_math=False)


def legend(ax: Axes, handles: Sequence[Artist] | None = None, heading: str = "") -> None:
    """A legend beside the axes, where it hides nothing. By default, of all that has a label."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    box = ax.legend(
        handles=handles,
        title=heading or None,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize="small",
        ncols=1 + (len(handles) - 1) // 20,
    )
    for text in (*box.get_texts(), box.get_title()):
        text.set_parse_math(False)


def is_numeric(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "iuf"


def is_log(coordinate: xr.DataArray) -> bool:
    """Whether an axis was given as a log axis, or is a list whose steps are plainly factors."""
    if not is_numeric(coordinate) or not (coordinate.values > 0).all():
        return False
    values = np.unique(coordinate.values)
    if coordinate.attrs.get("scale") == "log":
        return True
    if len(values) < 3 or values[-1] < 20 * values[0]:
        return False
    middle, ends = np.median(values), values[[0, -1]].astype(float)
    return bool(middle < (np.sqrt(ends.prod()) + ends.mean() / 2) / 2)


def scale(axis: Axis, coordinate: xr.DataArray) -> Any:
    """Label and scale an axis for a coordinate. Returns where its values lie along the axis."""
    label(axis, caption(coordinate))
    if not is_numeric(coordinate):
        return name_ticks(axis, [words(value, 24) for value in coordinate.values])
    if is_log(coordinate):
        log_scale(axis, float(coordinate.max() / coordinate.min()))
    elif coordinate.dtype.kind != "f":
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return coordinate.values


def log_scale(axis: Axis, span: float) -> None:
    """Make an axis logarithmic, with plain numbers. `span` is the ratio of its ends."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if span < 10 else NullFormatter())


def name_ticks(axis: Axis, names: Sequence[str]) -> Any:
    """Put names at 0, 1, 2, ..., leaving some out if they are many. Returns those positions."""
    every = -(-len(names) // MOST_TICKS)
    kept = list(names[::every])
    crowded = axis is axis.axes.xaxis and len(kept) * max(map(len, kept)) > 48
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(
        range(0, len(names), every), kept, parse_math=False, **(slant if crowded else {})
    )
    return np.arange(len(names))


def setting(name: object, value: object) -> str:
    return f"{words(name)} = {words(value)}"


def tick_words(values: Any) -> list[str]:
    """Labels as they are, and numbers in the fewest digits that tell them apart."""
    if values.dtype.kind == "f":
        for digits in (3, 6):
            texts = [f"{float(f'{value:.{digits}g}'):g}" for value in values]
            if len(set(texts)) == len(texts):
                return texts
    return [words(value) for value in values]


def note(text: str, marker: str = "") -> Line2D:
    """An entry of a legend that stands for no line."""
    return Line2D([], [], color=GREY, ls="", marker=marker, markerfacecolor="white", label=text)
