"""The commands that run the packet-level simulator."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import loracube
from loracube.cli.options import Scheduler, Threads, with_parameters
from loracube.cli.output import Format, Output, Overwrite, check_output, emit
from loracube.errors import SpecError, shown


def _option(words: str, default: object, metavar: str) -> Any:
    # None stands for "not typed", so that a scenario's own options apply.
    return typer.Option(help=f"{words}  [default: {default}]", metavar=metavar)


Packets = Annotated[float | None, _option("Packets that a run measures.", 20000, "N")]
Runs = Annotated[int | None, _option("Independent runs of each point.", 10, "N")]
Seed = Annotated[int | None, _option("The same seed gives the same result.", 0, "N")]
Traffic = Annotated[str | None, _option("When a device sends.", "periodic", "periodic|poisson")]
Rejection = Annotated[
    str | None,
    _option("goursaud, croce, orthogonal, aloha, or six rows a:b:c:d:e:f,...", "goursaud", "X"),
]
Geometry = Annotated[
    str | None,
    _option(
        "In m and dBm.",
        "radius=2500, device_height=1.2, gateway_height=15, device_power=14, gateway_power=14",
        "NAME=X,...",
    ),
]


@with_parameters
def simulate(
    parameters: dict[str, Any],
    metrics: Annotated[
        str | None,
        typer.Option(help='Names between commas, or "all".  [default: what fits the output]'),
    ] = None,
    packets: Packets = None,
    runs: Runs = None,
    seed: Seed = None,
    traffic: Traffic = None,
    rejection: Rejection = None,
    geometry: Geometry = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a network frame by frame; each figure comes with its 95% interval.

    An endless fleet is simulated as 1,200 devices. --w-gw, --w-ed and --model do not apply.

    \b
    Example:
      loracube simulate --rate 1 --alpha 0.3 --m 8 --runs 10 --seed 1
      loracube simulate --devices 1000,5000 --period 15min --payload 30 --metrics uu,cd
    """
    from loracube.grids.build import build_grid
    from loracube.sweeps.schedule import connect
    from loracube.sweeps.simulate import choose_measured
    from loracube.sweeps.simulation.intervals import MEASURED

    check_output(format, output, overwrite)
    options = _typed(packets, runs, seed, traffic, rejection, geometry)
    table, point = format.lower() == "table" and not output, not build_grid(parameters).axes
    headline = [name for name in MEASURED if not name.endswith(("_sf", "_edge", "s_ul", "s_dl"))]
    fitting = "all" if not table else headline if point else None
    names = choose_measured(fitting if metrics is None else metrics)
    with connect(scheduler) as client:
        result = loracube.simulate(
            metrics=names, threads=threads, client=client, **options, **parameters
        )
    emit(_a_row_a_metric(result, names) if table and point else result, format, output, overwrite)


@with_parameters
def validate(
    parameters: dict[str, Any],
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO.toml | CUBE]", help="Left out: the parameters alone."),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(help='Names between commas, or "all".  [default: uu,cu,cd]')
    ] = None,
    sample: Annotated[int | None, _option("Cells to draw from a cube.", 20, "N")] = None,
    packets: Packets = None,
    runs: Runs = None,
    seed: Seed = None,
    traffic: Traffic = None,
    rejection: Rejection = None,
    geometry: Geometry = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the differences: .png, .svg or .pdf.")
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Print the model beside the simulation, and mark the differences that pass its interval.

    Parameters override a scenario's and narrow a cube. With --model, its cells are solved anew.

    \b
    Example:
      loracube validate --rate 3 --m 8 --model paper,refined
      loracube validate examples/metering.toml
      loracube validate study.zarr --sample 20 --seed 1 --plot check.png
    """
    from loracube.sweeps.schedule import connect

    check_output(format, output, overwrite)
    if plot:
        loracube.plots.check_picture(plot, overwrite)
    options = _typed(packets, runs, seed, traffic, rejection, geometry) | parameters
    with connect(scheduler) as client:
        result = loracube.validate(
            source, metrics=metrics, sample=sample, threads=threads, client=client, **options
        )
    if format.lower() == "table" and not output:
        from loracube.analysis.validate import summary

        emit(_marked(result))
        print(summary(result))
    else:
        emit(result, format, output, overwrite)
    if plot:
        loracube.plots.save(loracube.plots.validation(result), plot, overwrite=overwrite)
        print(f"wrote {plot}", file=sys.stderr)


def _typed(
    packets: float | None,
    runs: int | None,
    seed: int | None,
    traffic: str | None,
    rejection: str | None,
    geometry: str | None,
) -> dict[str, Any]:
    """The options that were typed, as `loracube.simulate` takes them."""
    options: dict[str, Any] = {"packets": packets, "runs": runs, "seed": seed, "traffic": traffic}
    if rejection is not None:
        rows = [row.split(":") for row in rejection.split(",")]
        options["rejection"] = rows if ":" in rejection else rejection
    if geometry is not None:
        pairs = (item.partition("=") for item in geometry.split(","))
        try:
            options["geometry"] = {key.replace("-", "_"): float(x) for key, _, x in pairs}
        except ValueError:
            raise SpecError(
                f"geometry = {shown(geometry)} should read like radius=1000,gateway_height=30"
            ) from None
    return {name: value for name, value in options.items() if value is not None}


def _a_row_a_metric(result: Any, names: tuple[str, ...]) -> Any:
    import xarray as xr

    from loracube.analysis.validate import by_metric, metric_labels

    endings = {"mean": "", "low": "_low", "high": "_high"}
    columns = {title: ("metric", by_metric(result, names, end)) for title, end in endings.items()}
    return _rounded(xr.Dataset(columns | {"status": result["status"]}, metric_labels(names)))


def _marked(result: Any) -> Any:
    marks = result["differs"].copy(data=result["differs"].values.choose(["", "*"]))
    return _rounded(result.assign(differs=marks))


def _rounded(result: Any) -> Any:
    """Without digits that are only noise, and without the unit of ratios."""
    numbers = {name: x.round(5) + 0.0 for name, x in result.items() if x.dtype.kind == "f"}
    units = result["unit"].where(result["unit"] != "1", "")
    result = result.assign(numbers).assign_coords(unit=units)
    return result if (units != "").any() else result.drop_vars("unit")
