"""The commands that ask questions: query, best, capacity and pareto."""

import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

import loracube
from loracube.cli.options import Scheduler, Threads, Workers, with_parameters
from loracube.cli.output import Format, Output, Overwrite, check_output, emit
from loracube.cli.questions import At, Maximize, Minimize, Where, selection
from loracube.errors import QueryError

Store = Annotated[
    str,
    typer.Argument(metavar="STORE", help="A cube's path or URL, or a spec to solve as it goes."),
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="nearest|exact",
        help="For a value between grid points: take the nearest, or solve that very point.",
    ),
]
AllowPartial = Annotated[
    bool, typer.Option("--allow-partial", help="Read an unfinished cube; the rest is missing.")
]
Metrics = Annotated[str | None, typer.Option(metavar="NAMES", help="Metrics to show, as in uu,cd.")]


def query(
    store: Store,
    at: At = None,
    method: Method = None,
    allow_partial: AllowPartial = False,
    metrics: Metrics = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Print the points of a cube at some values of its parameters.

    \b
    Example:
      loracube query study.zarr --at rate=0.1..1 --at m=4 --at sf_mix=equal,explora
    """
    from loracube.analysis.select import selected

    check_output(format, output, overwrite)
    result = selected(_data(store, allow_partial), selection(at), method, metrics)
    emit(result, format, output, overwrite)


def best(
    store: Store,
    maximize: Maximize = None,
    minimize: Minimize = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="AXES", help="The axes to search, as in m,h.  [default: all]"),
    ] = None,
    where: Where = None,
    at: At = None,
    method: Method = None,
    allow_partial: AllowPartial = False,
    top: Annotated[int | None, typer.Option(help="Show this many, with the runners-up.")] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best values of some axes, for each combination of the others.

    \b
    Example:
      loracube best study.zarr --maximize "uu + cd" --over m,h --at alpha=0.3 --where "cu >= 0.9"
    """
    check_output(format, output, overwrite)
    goals = {"maximize": maximize or [], "minimize": minimize or []}
    if sum(map(len, goals.values())) != 1:
        raise QueryError("give one objective, with --maximize or --minimize; pareto takes several")
    question = {name: texts[0] for name, texts in goals.items() if texts}
    result = _search(
        loracube.best,
        _data(store, allow_partial),
        scheduler,
        workers,
        **question,
        over=",".join(over) if over else None,
        where=where or None,
        at=selection(at),
        method=method,
        top=top,
        threads=threads,
    )
    emit(result, format, output, overwrite)


def pareto(
    store: Store,
    maximize: Maximize = None,
    minimize: Minimize = None,
    where: Where = None,
    at: At = None,
    method: Method = None,
    allow_partial: AllowPartial = False,
    threads: Threads = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """List the configurations that nothing beats on every objective.

    \b
    Example:
      loracube pareto study.zarr --maximize uu,cd --minimize "m + h" --at rate=1 --at alpha=0.3
    """
    check_output(format, output, overwrite)
    result = _search(
        loracube.pareto,
        _data(store, allow_partial),
        scheduler,
        workers,
        maximize=maximize,
        minimize=minimize,
        where=where or None,
        at=selection(at),
        method=method,
        threads=threads,
    )
    emit(result, format, output, overwrite)


@with_parameters
def capacity(
    parameters: dict[str, Any],
    where: Where = None,
    between: Annotated[
        str, typer.Option(metavar="LOW..HIGH", help="The rates to search, in packets per second.")
    ] = "1e-6..1e4",
    metrics: Metrics = None,
    threads: Threads = None,
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the highest load up to which a condition holds.

    With --period it also gives the number of devices, and with --devices the shortest period.

    \b
    Example:
      loracube capacity --where "cd >= 0.9" --m 1,4,8 --period 15min
    """
    check_output(format, output, overwrite)
    if not where:
        raise QueryError('say what must hold, as in --where "cd >= 0.9"')
    ends: Any = between.replace("..", ",").split(",")
    result = loracube.capacity(where, between=ends, metrics=metrics, threads=threads, **parameters)
    emit(result, format, output, overwrite)


def _data(store: str, allow_partial: bool) -> Any:
    return loracube.open_cube(store, allow_partial=True) if allow_partial else store


def _search(
    function: Callable[..., Any], data: Any, scheduler: str | None, workers: int | None, **ask: Any
) -> Any:
    """Run `best` or `pareto`, and say on stderr which points took no part."""
    from loracube.analysis.ranking import IncompleteWarning
    from loracube.sweeps.schedule import connect

    warnings.simplefilter("ignore", IncompleteWarning)
    with connect(scheduler, workers) as client:
        result = function(data, client=client, **ask)
    if skipped := result.attrs["skipped"]:
        print(f"note: points that are not ok took no part: {skipped}", file=sys.stderr)
    return result
