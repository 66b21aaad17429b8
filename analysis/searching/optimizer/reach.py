"""Which mixes are left to the search, and how fast an SF their devices can use."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from loracube.analysis.searching.optimizer.mixes import Array
from loracube.analysis.searching.optimizer.task import MIXES
from loracube.grids.defaults import resolve
from loracube.grids.given import Given
from loracube.grids.grid import Grid
from loracube.grids.mixes import left_to_adr, named_mixes, row
from loracube.grids.parameters import PARAMETERS
from loracube.grids.setup import Setup
from loracube.sweeps.evaluate import evaluate

EVERYBODY = 1 - 1e-6
"""Shadowing always leaves a trace of devices behind. From this share up, none is."""


def free_mixes(given: Collection[str], setup: Setup) -> list[str]:
    """Those of `p_u` and `p_c` that are not given, to the fleet or to every one of its groups."""
    each = [{*given, *group.settings} for group in setup.groups] or [{*given}]
    return [mix for mix in MIXES if any(not {mix, "sf_mix"} & names for names in each)]


def uses_adr(grid: Grid) -> bool:
    """Whether the fleet's `adr_margin` decides the SF of some devices."""
    tables = [
        grid.settings,
        *(g.settings for g in grid.setup.groups if "adr_margin" not in g.settings),
    ]
    mixes = (table[name].data for table in tables for name in ("sf_mix", *MIXES) if name in table)
    return any(left_to_adr(np.moveaxis(mix, -1, 0)).any() for mix in mixes)


def stated_ceiling(reach: Any, mixes: Any) -> Array:
    """From the user's `reach` to the largest share of devices that can be at or below each SF."""
    if reach is None:
        return np.ones(6)
    if "sf" in getattr(reach, "dims", ()) and "sf" in reach.coords:
        reach = reach.sortby("sf")
    if isinstance(reach, str):
        reach = reach.replace(",", ":")
    declared = replace(PARAMETERS["sf_mix"], name="reach")
    below = row(declared, reach, named_mixes(mixes or {})).numbers.cumsum()
    if not below[-1]:
        return np.ones(6)  # "adr": the link alone decides, as it does with any radius
    return np.asarray(below / below[-1])


def link_ceiling(given: Given, usable: Array, setup: Setup, threads: int) -> Array:
    """The share of the devices whose mean power clears the sensitivity at each SF or a faster one.

    That is the mix of ADR without a margin. Those that reach no `usable` SF take the slowest.
    """
    first = {n: v[..., :1] for n, v in given.items() if n.removesuffix("_spreads") not in MIXES}
    first |= {"sf_mix": np.zeros((6, 1)), "adr_margin": np.zeros(1)}
    fields = resolve(first, 1, setup)
    shares = fields["p_u"].reshape(6)
    if fields["networked"].any():  # the closed form knows of one gateway only
        measured = evaluate(first, (1,), ["sf_share"], setup=setup, threads=threads)["sf_share"][0]
        shares = shares if np.isnan(measured).all() else np.nan_to_num(measured)
    ceiling = shares.cumsum() / shares.sum()
    slowest = (usable * np.arange(6)).max(axis=-1).min()
    return np.where((ceiling >= EVERYBODY) | (np.arange(6) >= slowest), 1.0, ceiling)
