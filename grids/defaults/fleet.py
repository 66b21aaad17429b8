"""The parameters of a whole fleet, which may have several groups or stand at given places."""

import functools
import operator
from collections.abc import Iterable, Mapping

import numpy as np

from loracube.grids.defaults.point import EU868, resolve_point
from loracube.grids.given import Array, Getter, Given, choose
from loracube.grids.parameters import SIMULATOR
from loracube.grids.setup import PLAIN, Group, Setup

_LOAD = ("rate", "devices", "period")
_MIXES = ("sf_mix", "p_u", "p_c")


class Fields(dict[str, Array]):
    """Arrays by name. `groups` has those of each group, where the fleet has groups."""

    groups: Mapping[str, "Fields"] = {}


def resolve(given: Given, ndim: int, setup: Setup = PLAIN) -> Fields:
    """Every parameter but `sf_mix`, and the derived fields of `resolve_point`, like `given`.

    The points have `ndim` dimensions. With groups, the load, `alpha` and the mixes are those of
    all groups together.
    """
    get = Getter(given, ndim)
    if setup.groups:
        given = _with_region(get, setup)
    elif setup.places is not None:
        sized = get.has("devices") | (get.has("rate") & get.has("period"))
        given = given | {"devices": get("devices", np.where(sized, np.nan, len(setup.places)))}
        given["devices"] = given["devices"] + get.constant(0)
    fields = Fields(resolve_point(given, ndim, setup))
    if setup.groups:
        fields.groups = _group_fields(given, ndim, setup)
        fields |= _together(fields.groups.values())
    return fields


def _group_fields(given: Given, ndim: int, setup: Setup) -> dict[str, Fields]:
    """The fields of each group: its own values, and the fleet's for what it leaves out.

    The fleet's `devices` scales all groups in proportion, and so does its `rate`. With both, the
    periods stretch to give that rate.
    """
    get = Getter(given, ndim)
    periods = [
        g.given(ndim)["period"] if "period" in g.settings else get("period", np.nan)
        for g in setup.groups
    ]
    rate = _sum(g.devices / period for g, period in zip(setup.groups, periods, strict=True))
    scale = choose(
        get.has("devices"),
        lambda: get("devices", np.nan) / sum(g.devices for g in setup.groups),
        lambda: choose(get.has("rate"), lambda: get("rate", 0) / rate, lambda: get.constant(1)),
    )
    with np.errstate(divide="ignore"):
        both = get.has("devices") & get.has("rate")
        stretch = choose(both, lambda: rate * scale / get("rate", np.nan), lambda: 1.0)
    shared = {n: v for n, v in _with_region(get, setup).items() if n not in _LOAD}
    found = {}
    for group, period in zip(setup.groups, periods, strict=True):
        load = {
            "devices": np.maximum(np.rint(group.devices * scale), 1),
            "period": period * stretch,
        }
        own = _inherited(shared, group) | group.given(ndim) | load
        found[group.name] = Fields(resolve_point(own, ndim, setup))
    return found


def _with_region(get: Getter, setup: Setup) -> Given:
    """One group's payload makes the region Europe for all."""
    given = get.given | {"model": get("model", SIMULATOR)}
    if any("payload" in group.settings for group in setup.groups):
        given["region"] = get("region", EU868)
    return given


def _inherited(shared: Given, group: Group) -> Given:
    replaced = _MIXES if "sf_mix" in group.settings else ()
    replaced += ("t_data",) if "payload" in group.settings else ()  # type: ignore[assignment]
    return {n: v for n, v in shared.items() if n.removesuffix("_spreads") not in replaced}


def _together(groups: Iterable[Fields]) -> dict[str, Array]:
    groups = list(groups)
    devices, rate = (_sum(group[name] for group in groups) for name in ("devices", "rate"))
    confirmed = [group["devices"] * group["alpha"] for group in groups]
    unconfirmed = [group["devices"] * (1 - group["alpha"]) for group in groups]

    def mix(name: str, counts: list[Array]) -> Array:
        # A class that no group has keeps the mix that it would have.
        weights = [count + 1e-300 * (_sum(counts) == 0) for count in counts]
        mixed = _sum(w * group[name] for w, group in zip(weights, groups, strict=True))
        return np.asarray(mixed / _sum(weights))

    with np.errstate(divide="ignore"):
        load = {"devices": devices, "rate": rate, "period": np.asarray(devices / rate)}
    return load | {
        "alpha": np.asarray(_sum(confirmed) / devices),
        "p_u": mix("p_u", unconfirmed),
        "p_c": mix("p_c", confirmed),
    }


def _sum(arrays: Iterable[Array]) -> Array:
    return np.asarray(functools.reduce(operator.add, arrays))
