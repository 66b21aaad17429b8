"""From the parameters as a user gives them (scalars, lists, rules, DataArrays, cases) to a grid."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from loracube.errors import SpecError, shown
from loracube.grids.combinations import check_combinations
from loracube.grids.grid import MOST_AXES, Axis, Grid, Setting
from loracube.grids.inputs import dataarrays
from loracube.grids.inputs.axes import items, part_of
from loracube.grids.inputs.network import setup_of
from loracube.grids.inputs.tables import keyed
from loracube.grids.metrics import TAKEN
from loracube.grids.mixes import Row, data_rates, named_mixes
from loracube.grids.models import first_model
from loracube.grids.parameters import MODELS, NETWORK_KEYS, PARAMETERS
from loracube.grids.setup import Setup
from loracube.grids.simulation import Options

_FIRST_PARAMETERS = """rate alpha m h delta1 delta2 tau1 tau2 p_u p_c sf_mix channels demodulators
w_gw w_ed retransmit_timeout t_data t_ack1 t_ack2 devices period payload region rx2_sf rx1_delay
coding_rate dwell delta_device ack_in_band capture_threshold path_loss_exponent model tx_current
rx_current sleep_current voltage battery"""
RESERVED = {*_FIRST_PARAMETERS.split(), *TAKEN, "objective", "feasible", "rank"}
"""Not for an axis of cases. Any name that release 0.1.0 allowed there stays free."""


def build_grid(
    parameters: Mapping[str, Any],
    mixes: Mapping[str, Any] | None = None,
    cases: Mapping[str, Any] | None = None,
    simulation: Options | None = None,
    *,
    folder: Path | None = None,
    usual: str | None = None,
    unplaced: bool = False,
) -> Grid:
    """Check everything and make the grid. Axes keep their order, and the cases come first.

    A parameter that is None counts as not given. `parameters` may hold `sites`, `places` and
    `groups`, whose files are sought from `folder`. With `usual`, a grid that names no model gets
    that one, or the first after it that knows every parameter. With `unplaced`, the caller will
    supply the radius.
    """
    given = {n: v for n, v in keyed("parameters", parameters).items() if v is not None}
    network = {name: given.pop(name) for name in NETWORK_KEYS if name in given}
    tables = keyed("cases", cases or {}, fold=False)
    named = mixes_for(mixes, given, tables)
    parts = [_cases(*item, named) for item in tables.items()]
    parts += [part_of(name, value, named) for name, value in given.items()]
    setup = setup_of(network, simulation, named, folder)
    grid = _joined(parts, setup)
    if usual and "model" not in grid.settings:
        model = MODELS[max(MODELS.index(usual), first_model(grid.settings, setup))]
        grid = _joined([*parts, part_of("model", model)], setup)
    check_combinations(grid, unplaced)
    return grid


def mixes_for(
    mixes: Mapping[str, Any] | None, parameters: Mapping[str, Any], cases: Mapping[str, Any]
) -> dict[str, Row]:
    """The mixes that a spec can name besides the built-in ones: its own, and the data rates."""
    tables = [parameters]
    for axis, table in cases.items():
        labelled = (
            keyed(f"cases.{axis}", table, fold=False).items() if isinstance(table, Mapping) else ()
        )
        tables += [keyed("a case", case) for _, case in labelled if isinstance(case, Mapping)]
    given = [part_of("region", t["region"]) for t in tables if t.get("region") is not None]
    codes = {int(code) for part in given for code in np.unique(part.settings["region"].data)}
    if given and "region" not in parameters and len(given) < len(tables) - 1:
        codes.add(0)  # a case leaves the region out
    regions = [PARAMETERS["region"].choices[code] for code in codes]
    return data_rates(regions) | named_mixes(keyed("mixes", mixes or {}, fold=False))


def _cases(axis: str, table: object, mixes: Mapping[str, Row]) -> Grid:
    """One axis of named settings. What a case leaves out keeps its default."""
    if not (axis.isidentifier() and axis.isascii()) or axis[0] == "_" or len(axis) > 40:
        raise SpecError(f"cases: name the axis {shown(axis)} with up to 40 letters, digits and _")
    if axis.lower() in RESERVED or axis.lower().endswith("_values"):
        raise SpecError(f"cases: the name {shown(axis)} is taken; choose another for the axis")
    cases = keyed(f"cases.{axis}", table, fold=False)
    labels = np.array(items(axis, list(cases)), object)
    settings: dict[str, Setting] = {}
    for position, (label, case) in enumerate(cases.items()):
        for name, value in keyed(f"the case {shown(label)}", case).items():
            if name in NETWORK_KEYS:
                raise SpecError(f"{name} is the same at every point, so a case cannot set it")
            part = part_of(name, value, mixes)
            if part.axes:
                raise SpecError(f"the case {shown(label)} gives {name} several values: give one")
            ((name, one),) = part.settings.items()
            if name not in settings:
                spreads = None if one.spreads is None else np.zeros(len(cases))
                data = np.full((len(cases), *one.data.shape), _left_out(name))
                settings[name] = Setting((axis,), data, spreads)
            settings[name].data[position] = one.data
            if (spreads := settings[name].spreads) is not None:
                spreads[position] = one.spreads
    return Grid((Axis(axis, len(cases), labels),), settings)


def _left_out(name: str) -> float:
    """A parameter's default, or NaN where that depends on other parameters."""
    default = PARAMETERS[name].default
    return np.nan if isinstance(default, str) or name == "rate" else default


def _joined(parts: list[Grid], setup: Setup) -> Grid:
    axes: dict[str, Axis] = {}
    settings: dict[str, Setting] = {}
    coords: dict[str, Any] = {}
    for part in parts:
        for name in part.settings.keys() & settings.keys():
            raise SpecError(f"{name} is given twice: in a case and again elsewhere")
        for axis in part.axes:
            axes[axis.name] = dataarrays.same_axis(axes.get(axis.name, axis), axis)
        settings |= part.settings
        coords = {**part.coords, **coords}
    if len(axes) > MOST_AXES:
        raise SpecError(f"there are {len(axes)} axes; the limit is {MOST_AXES}")
    return Grid(tuple(axes.values()), settings, coords, setup)
