"""What the parameters of a grid need of each other, and of the model."""

import functools
import logging
import warnings

import numpy as np

from loracube.errors import LoracubeWarning, SpecError, shown
from loracube.grids.given import Getter
from loracube.grids.grid import Grid
from loracube.grids.mixes import left_to_adr
from loracube.grids.models import default_model
from loracube.grids.parameters import MODELS, PARAMETERS, SIMULATOR

_CLASHES = {
    ("sf_mix", "p_u"): "sf_mix sets both p_u and p_c: give either sf_mix or those",
    ("sf_mix", "p_c"): "sf_mix sets both p_u and p_c: give either sf_mix or those",
    ("rate", "devices", "period"): "rate, devices and period are all given: any two set the third",
    ("w_gw", "capture_threshold"): "capture_threshold sets w_gw: give one of them",
}
_MIXES = ("sf_mix", "p_u", "p_c")


def check_combinations(grid: Grid, unplaced: bool = False) -> None:
    """Raise a `SpecError` that names what is missing or too much at some point."""
    for names, message in _CLASHES.items():
        if grid.gives_together(names):
            raise SpecError(message)
    get = Getter(grid.views(), len(grid.dims))
    _check_models(grid, get)
    _check_link(grid, get, unplaced)
    _check_network(grid, get)


def _check_models(grid: Grid, get: Getter) -> None:
    needs = {name: (SIMULATOR, np.array(True)) for name in grid.setup.names}
    needs |= {n: (PARAMETERS[n].model, get.has(n)) for n in grid.settings if PARAMETERS[n].model}
    model = get("model", default_model(grid.settings, grid.setup))
    for name, (first, where) in sorted(needs.items(), key=lambda item: -item[1][0]):
        if (short := where & (model < first)).any():
            used = MODELS[int(np.broadcast_to(model, short.shape)[short].min())]
            raise SpecError(f'the {used} model does not know {name}: use model="{MODELS[first]}"')
    if "paper" not in grid.models:
        for name in sorted({"w_gw", "w_ed"} & grid.settings.keys()):
            if grid.models == ("simulator",):
                raise SpecError(
                    f"{name} means nothing to the simulator (capture follows from positions, "
                    "capture_threshold and path_loss_exponent): drop it"
                )
            _say_ignored(name)


@functools.cache  # once is enough
def _say_ignored(name: str) -> None:
    logging.getLogger("loracube").warning(
        f"loracube: the refined model ignores {name}; set capture_threshold and path_loss_exponent"
    )


def _check_link(grid: Grid, get: Getter, unplaced: bool) -> None:
    lossy = get.has("environment") | get.has("path_loss")
    placed = get.has("radius") | (grid.setup.positioned or unplaced)
    if (get.has("radius") & ~lossy).any():
        raise SpecError("radius needs environment (urban, suburban or rural) or path_loss")
    for name in ("environment", "path_loss"):
        if get.has(name).any() and not placed.any():
            raise SpecError(f"{name} needs the area on which the devices lie: give radius")
    mixes = [get.given[name] for name in _MIXES if name in get.given]
    mixes += [g.given(get.ndim)[n] for g in grid.setup.groups for n in _MIXES if n in g.settings]
    for adr in map(left_to_adr, mixes):
        if adr.any() and (adr & ~(lossy & placed)).any():
            raise SpecError(
                "the mix adr follows from the link: give radius, and environment or path_loss"
            )


def _check_network(grid: Grid, get: Getter) -> None:
    sites, groups = grid.setup.sites, grid.setup.groups
    if sites is not None and (most := get("gateways", 0).max()) > len(sites):
        raise SpecError(f"gateways = {most:,.0f} is more than the {len(sites):,} sites")
    for group in groups:
        if "period" not in group.settings and not get.has("period").all():
            raise SpecError(f"the group {shown(group.name)} needs a period, as in 15min")
    for name, setting in grid.settings.items():
        if groups and setting.dims and all(name in group.settings for group in groups):
            words = f"every group sets its own {name}, so that the fleet's values change nothing"
            warnings.warn(words, LoracubeWarning, stacklevel=4)
