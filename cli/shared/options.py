"""The options that commands share, among them one for each row of the parameter table."""

import functools
import inspect
import sys
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from loracube.cli.shared.typed import LISTS, read_all
from loracube.grids.parameters import PARAMETERS, Parameter

if TYPE_CHECKING:
    from loracube.grids.grid import Grid

SpecFile = Annotated[
    str | None,
    typer.Argument(metavar="[FILE]", help="A spec or a scenario. The options override its values."),
]
Metrics = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help='Metrics, between commas, or "all". May be repeated.'),
]
Threads = Annotated[int | None, typer.Option(help="Threads to use.  [default: every core]")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this dask cluster: tcp://HOST:PORT or a .json file."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Start a local cluster of N processes.")
]
StoreName = Annotated[
    str, typer.Argument(metavar="STORE", help="A folder, or a URL such as s3://bucket/study.zarr.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
_FILES = {
    name: Annotated[str | None, typer.Option(metavar="FILE", help=f"Positions of {what}.")]
    for name, what in {"sites": "the gateways", "places": "the devices"}.items()
}


def with_parameters(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each parameter, in place of its argument `parameters`.

    That argument receives those that were typed, as `loracube.solve` takes them.
    """
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "parameters"]
    options = {name: _option(declared) for name, declared in PARAMETERS.items()} | _FILES
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in options.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        typed = {name: arguments.pop(name) for name in PARAMETERS}
        values = {n: read_all(PARAMETERS[n], texts) for n, texts in typed.items() if texts}
        files = {name: arguments.pop(name) for name in _FILES}
        command(parameters=values | {n: path for n, path in files.items() if path}, **arguments)

    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    run.__doc__ = f"{inspect.getdoc(command)}\n\n{LISTS}"
    return run


def say_assumed(grid: "Grid", metrics: Sequence[str] = (), free: Collection[str] = ()) -> None:
    """Say on stderr which defaults decide the answer. `free` is what the command finds itself."""
    from loracube.grids.assumed import assumed, cautions

    if phrases := assumed(grid, metrics, free):
        print(f"assumed: {'; '.join(phrases)}.", file=sys.stderr)
    for sentence in cautions(grid):
        print(f"note: {sentence}.", file=sys.stderr)


def _option(declared: Parameter) -> Any:
    flags = dict.fromkeys(f"--{name}" for name in (declared.name.replace("_", "-"), declared.name))
    unit = f" {declared.unit}" if declared.unit not in ("", "1") else ""
    words = f"{declared.help}  [{declared.accepted}{unit}; default: {declared.default}]"
    return Annotated[list[str] | None, typer.Option(*flags, help=words, metavar="X")]
