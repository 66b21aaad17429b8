"""The options in which several commands take a question: where to look, and what is good."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from loracube.cli.shared.typed import read
from loracube.errors import QueryError, shown
from loracube.grids.parameters import PARAMETERS

if TYPE_CHECKING:
    from loracube.grids.grid import Grid

At = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=X",
        help="A value, a list (m=1,4,8) or a closed range (rate=0.1..1). Repeat for more.",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="CONDITION", help='Such as "cd >= 0.9". If repeated, all must hold.'),
]
Maximize = Annotated[list[str] | None, typer.Option(metavar="EXPRESSION", help="What to raise.")]
Minimize = Annotated[list[str] | None, typer.Option(metavar="EXPRESSION", help="What to lower.")]
Reach = Annotated[
    str | None,
    typer.Option(
        metavar="MIX", help="Six weights: the devices whose lowest usable SF is SF7..SF12."
    ),
]
Tie = Annotated[bool, typer.Option("--tie", help="Search one mix for both classes of device.")]


def one_objective(maximize: list[str] | None, minimize: list[str] | None) -> dict[str, Any]:
    """From the repeatable --maximize and --minimize to the one keyword that a search takes."""
    from loracube.analysis.expressions.objective import the_objective

    text, lowers = the_objective(maximize or None, minimize or None)
    return {"minimize" if lowers else "maximize": text}


def selection(texts: list[str] | None, grid: "Grid | None" = None) -> dict[str, Any]:
    """From the texts of --at to what `select` takes. A label of the `grid` is never cut up."""
    at: dict[str, Any] = {}
    labels = {a.name: a.labels for a in (grid.axes if grid else ()) if a.labels is not None}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise QueryError(f"--at {shown(text)} should be a name and a value, as in --at m=4")
        if name in at:
            raise QueryError(f"--at {shown(name)} is given twice: list its values between commas")
        if name in labels and labels[name].dtype.kind in "OUT" and value in labels[name].tolist():
            at[name] = value
        elif declared := PARAMETERS.get(name.lower().replace("-", "_")):
            at[name] = read(declared, value)
        elif ".." in value:
            at[name] = {"range": value.split("..")}
        else:
            at[name] = value.split(",") if "," in value else value
    return at
