"""The command that searches the SF mixes."""

from typing import Annotated, Any

import typer

import loracube
from loracube.cli.options import with_parameters
from loracube.cli.output import Format, Output, Overwrite, check_output, emit

Reach = Annotated[
    str | None,
    typer.Option(
        metavar="MIX", help="Six weights: the devices whose lowest usable SF is SF7..SF12."
    ),
]
Tie = Annotated[bool, typer.Option("--tie", help="Search one mix for both classes of device.")]


@with_parameters
def optimize(
    parameters: dict[str, Any],
    maximize: Annotated[str | None, typer.Option(metavar="EXPR", help='Such as "uu + cd".')] = None,
    minimize: Annotated[str | None, typer.Option(metavar="EXPR", help="Such as energy.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="EXPR", help="A condition; may be repeated.")
    ] = None,
    reach: Reach = None,
    tie: Tie = False,
    metrics: Annotated[str, typer.Option(help="Metrics to give at the answer.")] = "uu,cu,cd",
    format: Format = "table",
    output: Output = None,
    overwrite: Overwrite = False,
) -> None:
    """Search the SF mixes, and the values given for m, h, tau1 and tau2.

    Any other parameter with several values gets a row for each. A mix that is given stays fixed.

    \b
    Example:
      loracube optimize --maximize "uu + cd" --rate 1,10 --alpha 0.3 --m 1..8 --h 1..8
      loracube optimize --minimize energy --where "cu >= 0.99" --m 1..8 --reach 40:30:20:10:0:0
    """
    check_output(format, output, overwrite)
    result = loracube.optimize(
        maximize=maximize,
        minimize=minimize,
        where=where or None,
        reach=reach,
        tie=tie,
        metrics=metrics,
        **parameters,
    )
    emit(result, format, output, overwrite)
