"""The values of the names in an expression: metrics, parameters and the labels of axes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.grids.defaults import Fields, resolve
from loracube.grids.given import Given
from loracube.grids.grid import Grid
from loracube.grids.inputs.nodes import ANY_CLASS, IN_USE
from loracube.grids.inputs.values import labels_of
from loracube.grids.inputs.vocabulary import is_own, label_choices, labels_of_name
from loracube.grids.metrics import METRICS, VARIABLES
from loracube.grids.parameters import PARAMETERS
from loracube.grids.setup import PLAIN, Setup

Arrays = dict[str, NDArray[Any]]

_OF_RANGE = ("radius", "path_loss")
NEGLIGIBLE = 1e-6
"""Shadowing leaves a trace of ADR's devices at every SF. Up to this share, that is nobody."""


def scope(
    names: Iterable[str],
    arrays: Mapping[str, Any],
    given: Given,
    labels: Arrays | None = None,
    setup: Setup = PLAIN,
) -> Arrays:
    """What `Expression.evaluate` takes, for the points that `given` and `setup` describe.

    `arrays` holds their metrics and `status`, as `sweeps.evaluate.evaluate` returns them. A metric
    that was not simulated is its own bounds. A parameter that is not given has its default or
    derived value. `labels`, from `labels_on`, is needed only by an expression that names an axis of
    cases or a coordinate, or compares a mix with a name.
    """
    values = {**arrays, **(labels or {})}
    wanted = [name for name in names if name not in values]
    values |= {name: values[without_end(name)] for name in wanted if name in VARIABLES}
    if wanted := [name for name in wanted if name not in values]:
        fields = resolve(given, np.ndim(arrays["status"]), setup)
        # The models' stand-ins for what was not given are nobody's values.
        fields |= {name: np.where(fields["ranged"], fields[name], np.nan) for name in _OF_RANGE}
        every = 1 if setup.sites is None else len(setup.sites)
        fields["gateways"] = np.where(fields["gateways"], fields["gateways"], every)
        values |= {name: _parameter(name, fields) for name in wanted}
    return values


def without_end(name: str) -> str:
    """The metric of which `name` is a bound, such as `cd` for `cd_low`; any other name as it is."""
    return name.rpartition("_")[0] if name in VARIABLES and name not in METRICS else name


def labels_on(grid: Grid, names: Iterable[str], index: Sequence[slice] | None = None) -> Arrays:
    """The labels of those names that `resolve` does not know, laid out like `grid.given(index)`."""
    laid_out = {}
    wanted = {name for name in names if _is_label(grid, name)}
    for name in wanted and wanted & label_choices(grid).keys():
        dims, labels = labels_of_name(grid, name)
        cuts: list[Any] = [
            cut if dim in dims else slice(None)
            for dim, cut in zip(grid.dims, index or (), strict=False)
        ]
        shape = [axis.size if axis.name in dims else 1 for axis in grid.axes]
        laid_out[name] = labels.reshape(shape)[(*cuts, ...)]
    return laid_out


def _is_label(grid: Grid, name: str) -> bool:
    return is_own(grid, name) or (name in PARAMETERS and PARAMETERS[name].per_sf)


def in_use(fields: Fields, mix: str) -> NDArray[np.bool_]:
    """The SFs (first axis) at which a class has devices, if it has any. `mix` is p_u or p_c."""
    by_adr = fields["adr_u" if mix == "p_u" else "adr_c"] > 0
    if fields.groups or not by_adr.any():
        return np.asarray(fields[mix] > (NEGLIGIBLE if fields.groups else 0))
    # Around several gateways only the simulator knows where ADR leaves the devices.
    somebody = np.where(fields["networked"] > 0, fields["usable"], fields[mix] > NEGLIGIBLE)
    return np.where(by_adr, somebody, fields[mix] > 0)


def has_class(fields: Fields, mix: str) -> NDArray[np.bool_]:
    return fields["alpha"] < 1 if mix == "p_u" else fields["alpha"] > 0


def _parameter(name: str, fields: Fields) -> NDArray[Any]:
    if name in PARAMETERS:
        declared = PARAMETERS[name]
        return labels_of(declared, fields[name]) if declared.choices else fields[name]
    if name in (IN_USE["uu_group"], IN_USE["cd_group"]):
        mix = "p_u" if name == IN_USE["uu_group"] else "p_c"
        each = np.array(np.broadcast_arrays(*(has_class(g, mix) for g in fields.groups.values())))
    elif name in (IN_USE["p_u"], IN_USE["p_c"]):
        each = in_use(fields, "p_u" if name == IN_USE["p_u"] else "p_c")
    elif name == ANY_CLASS:
        each = np.logical_or(*(in_use(fields, m) & has_class(fields, m) for m in ("p_u", "p_c")))
    elif name == "sf_mix_values":
        each = (1 - fields["alpha"]) * fields["p_u"] + fields["alpha"] * fields["p_c"]
    else:
        each = fields[name.removesuffix("_values")]
    return np.moveaxis(each, 0, -1)
