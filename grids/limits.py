"""What cannot exist: an SF that a region lacks, a payload too long, a period too short."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError
from loracube.grids.parameters import MODELS
from loracube.grids.regions import REGIONS, SFS

Fields = Mapping[str, NDArray[Any]]


def impossible(fields: Fields) -> NDArray[np.bool_]:
    """Where some SF that has devices breaks a limit. Broadcasts against the points."""
    return _any_sf(fields, _too_long(fields), _too_often(fields, 1))


def overrun(fields: Fields) -> NDArray[np.bool_]:
    """Where the paper's model counts `h` copies that a device has no time to send."""
    if np.isinf(fields["period"]).all():
        return np.array(False)
    late = _too_often(fields, fields["h"]) & (fields["p_u"] > 0)
    paper = fields["model"] == MODELS.index("paper")
    return np.asarray(late.any(axis=0) & (fields["alpha"] < 1) & paper)


def refuse_impossible(fields: Fields) -> None:
    """For one point: raise the error that names the SF and the limit, if it cannot exist."""
    if not impossible(fields).any():
        return
    region = REGIONS[int(fields["region"].item())].name
    region += " under the dwell limit" * int(fields["dwell"].item())
    used, limits = _used(fields).ravel(), fields["max_payload"].ravel()
    usable = f"SF7..SF{SFS[(limits >= 0).sum() - 1]}"
    for i in np.flatnonzero(used & (limits < 0)):
        raise SpecError(f"{region} has no SF{SFS[i]}: give a mix of {usable}")
    for i in np.flatnonzero(used & _too_long(fields).ravel()):
        raise SpecError(
            f"payload = {fields['payload'].item():g} bytes is too long for SF{SFS[i]} in {region}, "
            f"whose limit is {limits[i]} bytes: shorten it, or give a mix without SF{SFS[i]} and up"
        )
    shortest = _shortest_period(fields).ravel()
    i = np.argmax(shortest * used)
    raise SpecError(
        f"a period of {fields['period'].item():.6g} s breaks the duty cycle of a device at "
        f"SF{SFS[i]}: at {100 / (1 + fields['delta_device'].item()):.3g}% it may send once in "
        f"{shortest[i]:.6g} s"
    )


def _used(fields: Fields) -> NDArray[np.bool_]:
    alpha = fields["alpha"]
    return np.asarray(((fields["p_u"] > 0) & (alpha < 1)) | ((fields["p_c"] > 0) & (alpha > 0)))


def _too_long(fields: Fields) -> NDArray[np.bool_]:
    return fields["payload"] > fields["max_payload"]


def _shortest_period(fields: Fields) -> NDArray[Any]:
    return np.asarray(fields["t_data"] * (1 + fields["delta_device"]))


def _too_often(fields: Fields, frames: NDArray[Any] | int) -> NDArray[np.bool_]:
    if np.isinf(fields["period"]).all():
        return np.array(False)
    # The slack lets a period that is typed as exactly the limit pass.
    return np.asarray(fields["period"] < frames * _shortest_period(fields) * (1 - 1e-12))


def _any_sf(fields: Fields, *faults: NDArray[np.bool_]) -> NDArray[np.bool_]:
    found = np.array(False)
    for fault in faults:
        if fault.any():
            found = found | (fault & _used(fields)).any(axis=0)
    return np.asarray(found)
