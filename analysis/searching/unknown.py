"""What a search for a limit finds, and the grid that leaves it open."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from loracube.errors import SpecError, unknown
from loracube.grids.grid import Grid, Setting
from loracube.grids.inputs.tables import keyed
from loracube.grids.labels import parameter_attrs
from loracube.grids.metrics import ENDS
from loracube.grids.parameters import PARAMETERS

LOAD = ("rate", "devices", "period")
UNKNOWNS = (*LOAD, "radius")
_LONG_NAMES = {
    "rate": "highest load up to which the condition holds",
    "devices": "most devices up to which the condition holds",
    "period": "shortest period down to which the condition holds",
    "radius": "largest radius up to which the condition holds",
}


def typed_names(parameters: Mapping[str, Any], cases: Mapping[str, Any] | None) -> set[str]:
    """The parameters that a checked call gives itself, beside those of its file."""
    tables = [parameters, *(case for axis in (cases or {}).values() for case in axis.values())]
    return {n for table in tables for n, value in keyed("", table).items() if value is not None}


def opened(grid: Grid, typed: Collection[str], find: object) -> tuple[Grid, str]:
    """The grid without what is to be found, and what a search must vary: "rate" or "radius".

    A file's value gives way. One that the call itself gives (`typed`) is an error.
    """
    wanted = None if find is None else str(find).strip().lower()
    if wanted not in (None, *UNKNOWNS):
        raise SpecError(unknown("value of find", find, UNKNOWNS))
    lossy = grid.sets("environment") or grid.sets("path_loss")
    unplaced = lossy and "radius" not in grid.settings and not grid.setup.positioned
    if wanted in typed:
        raise SpecError(
            f"the search finds the {wanted}: leave it out, or bound the search with between"
        )
    if wanted == "radius" or (wanted is None and unplaced):
        _check_fleet(grid, lossy)
        return without(grid, {"radius"}), "radius"
    if unplaced:
        raise SpecError("the link needs the area on which the devices lie: give radius")
    return _free_load(grid, typed, wanted), "rate"


def without(grid: Grid, names: Collection[str]) -> Grid:
    """The grid with those parameters, and their own axes, taken out."""
    own = [name for name in names if name in grid.dims and name in grid.settings]
    grid = grid.isel(dict.fromkeys(own, 0))
    return replace(grid, settings={n: s for n, s in grid.settings.items() if n not in names})


def with_values(grid: Grid, values: Mapping[str, Any]) -> Grid:
    """The grid with parameters set to single values, or to arrays of its shape (the SF last)."""
    settings = dict(grid.settings)
    for name, value in values.items():
        data = np.asarray(value, float)
        spreads = np.zeros(data.shape[:-1]) if PARAMETERS[name].per_sf else None
        settings[name] = Setting(grid.dims if data.ndim else (), data, spreads)
    return replace(grid, settings=settings)


def limit_attrs(name: str) -> dict[str, Any] | None:
    """The attributes of what a search finds, or of a bound of that; None for any other name."""
    found, _, end = name.partition("_")
    if name == "outcome":
        return {"units": "1", "long_name": "how the search ended"}
    if found not in UNKNOWNS:
        return None
    bound = f": {ENDS[f'_{end}']} bound" if end else ""
    return parameter_attrs(found) | {"long_name": _LONG_NAMES[found] + bound}


def _check_fleet(grid: Grid, lossy: bool) -> None:
    if not lossy:
        raise SpecError("the radius follows from the link: give environment or path_loss")
    if grid.setup.every_place:
        raise SpecError("the devices stand at their places, so there is no radius to find")
    counted = "devices" in grid.settings and "period" in grid.settings
    if not (counted or "rate" in grid.settings or grid.setup.groups):
        raise SpecError(
            "give radius to find the largest fleet, or devices and period to find the radius"
        )


def _free_load(grid: Grid, typed: Collection[str], wanted: str | None) -> Grid:
    if "rate" in typed:
        raise SpecError("the search finds the rate: leave it out, or bound the search with between")
    groups = grid.setup.groups
    if groups:  # their periods stay and their numbers scale, unless the period is wanted
        if wanted != "period" and "devices" not in typed:
            return without(grid, {"rate", "devices"})
        fleet = {} if "devices" in grid.settings else {"devices": sum(g.devices for g in groups)}
        return with_values(without(grid, {"rate"}), fleet)
    grid = without(grid, {"rate", wanted or "rate"})
    if grid.gives_together(("devices", "period")):
        if "devices" in typed and "period" in typed:
            raise SpecError(
                "devices and period together fix the load: give one to find the other, "
                "or give an environment and no radius to find the radius"
            )
        grid = without(grid, {"period" if "devices" in typed else "devices"})
    if grid.setup.places is not None and not grid.settings.keys() & {"devices", "period"}:
        grid = with_values(grid, {"devices": len(grid.setup.places)})
    needed = {"devices": "period", "period": "devices"}.get(wanted or "")
    if needed and needed not in grid.settings:
        raise SpecError(
            f"the {wanted} follow{'s' * (wanted == 'period')} from the {needed}: give it"
        )
    return grid
