"""SF mixes: the shares of devices at SF7..SF12."""

import itertools
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError, shown, unknown
from loracube.grids.inputs.values import checked, labels_of
from loracube.grids.parameters import PARAMETERS, Parameter
from loracube.grids.regions import REGIONS, SFS

SPREADING = {
    "equal": (1.0,) * 6,
    # EXPLoRa gives each SF the same airtime. Table II's rounded shares sum to 0.998.
    "explora": (0.487, 0.243, 0.135, 0.076, 0.038, 0.019),
}
"""The mixes that spread over whichever SFs a region has."""
BUILT_IN = {**SPREADING, **{f"sf{sf}": tuple(float(sf == s) for s in SFS) for sf in SFS}}
ADR = "adr"
"""The mix that follows from the link. It is held as six zeros, which no other mix can be."""
MOST_SIMPLEX_STEPS = 23  # 98,280 mixes
_ROWS_AT_ONCE = 8192


class Row(NamedTuple):
    """One value of a per-SF parameter."""

    label: str
    numbers: NDArray[np.float64]
    spreads: bool = False


def per_sf(parameter: Parameter, value: object) -> NDArray[np.float64]:
    """Checked numbers with the SFs on the last axis; the weights of a mix become shares."""
    if parameter.kind == "mix" and isinstance(value, np.ndarray) and value.shape[1:] == (6,):
        return _shares(parameter, value)
    array = checked(parameter, value)
    if array.ndim == 0 and parameter.kind != "mix":
        return np.full(6, array)
    if array.shape[-1:] != (6,):
        count = array.shape[-1] if array.ndim else 1
        what = "weights" if parameter.kind == "mix" else parameter.kind
        raise SpecError(f"{parameter.name} needs six {what}, for SF7..SF12, and has {count}")
    if parameter.kind != "mix":
        return array
    return _shares(parameter, array.reshape(-1, 6)).reshape(array.shape)


def _shares(parameter: Parameter, rows: NDArray[Any]) -> NDArray[np.float64]:
    """Check and normalise rows of weights, a piece at a time while that is in the cache."""
    # With the SFs first in memory, as the kernel reads them and as NumPy sums fastest.
    shares, room = np.empty((6, len(rows))), np.empty((6, min(len(rows), _ROWS_AT_ONCE)))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        weights = checked(parameter, rows[start : start + _ROWS_AT_ONCE])
        piece = room[:, : len(weights)]
        piece[...] = weights.T
        whole = piece.sum(axis=0)
        if whole.min() == 0:
            raise SpecError(f"{parameter.name} has weights that are all 0")
        np.divide(piece, whole, out=shares[:, start : start + _ROWS_AT_ONCE])
    return shares.T


def row(parameter: Parameter, value: object, mixes: Mapping[str, Row]) -> Row:
    """A name among `mixes` or the built-in ones, or six numbers (as text: between colons)."""
    if isinstance(value, str) and ":" in value and value.strip().lower() not in mixes:
        value = value.split(":")
    if isinstance(value, str) and parameter.kind == "mix":
        name = value.strip().lower()
        if name in mixes:
            return mixes[name]
        if name == ADR:
            return Row(ADR, np.zeros(len(SFS)))
        if name not in BUILT_IN:
            raise SpecError(_no_such_mix(value, mixes))
        return Row(name, per_sf(parameter, BUILT_IN[name]), name in SPREADING)
    numbers = per_sf(parameter, value)
    if numbers.ndim > 1:
        raise SpecError(f"{parameter.name} = {shown(value)} is nested too deeply")
    return Row(":".join(f"{x:.12g}" for x in checked(parameter, value).flat), numbers)


def _no_such_mix(value: str, mixes: Mapping[str, Row]) -> str:
    if re.fullmatch(r"dr\d+", value.strip().lower()):
        return (
            f"{shown(value)} names no single SF here: DR0 to DR5 are SF12 to SF7, but in US915 "
            "DR0 to DR3 are SF10 to SF7. Write the SF, as in sf7"
        )
    if value.strip() in map(str, SFS):
        return f"{shown(value)} is not a mix: for every device at that SF, write sf{value.strip()}"
    own = (mix.label for mix in mixes.values() if not re.fullmatch(r"DR\d", mix.label))
    return unknown("mix", value, [*BUILT_IN, ADR, *own])


def written(
    parameter: Parameter, data: NDArray[np.float64], spreads: NDArray[np.float64] | None
) -> Any:
    """One checked value of any parameter, as `solve` takes it."""
    if parameter.kind == "mix" and not data.any():
        return ADR
    if spreads:
        return next(mix for mix, w in SPREADING.items() if abs(w[0] / sum(w) - data[0]) < 1e-9)
    return labels_of(parameter, data).tolist()


def left_to_adr(shares: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where a mix, with the SFs on its first axis, is `ADR`."""
    if shares[0].min(initial=1) > 0:
        return np.array(False)
    return np.asarray(shares.sum(axis=0) == 0)


def data_rates(regions: Collection[str]) -> dict[str, Row]:
    """The mixes DR0 and up, if the regions agree on them. DR0 is a region's slowest SF."""
    counts = {len(region.max_payload) for region in REGIONS if region.name in regions}
    count = counts.pop() if len(counts) == 1 else 0 if counts else len(SFS)
    return {f"dr{n}": Row(f"DR{n}", np.eye(len(SFS))[count - 1 - n]) for n in range(count)}


def named_mixes(table: Mapping[str, object]) -> dict[str, Row]:
    """The `[mixes]` of a spec, by their names in lower case."""
    mixes: dict[str, Row] = {}
    for name, weights in table.items():
        key = str(name).strip().lower()
        if key in BUILT_IN or key in mixes:
            raise SpecError(f"the mix name {shown(name)} is taken: choose another")
        parameter = replace(PARAMETERS["sf_mix"], name=f"the mix {shown(name)}")
        mixes[key] = row(parameter, weights, {})._replace(label=str(name))
    return mixes


def simplex(name: str, steps: object) -> list[Row]:
    """Every mix in steps of 1 / `steps`, from all at SF7 to all at SF12."""
    if not isinstance(steps, int | np.integer) or not 1 <= steps <= MOST_SIMPLEX_STEPS:
        most = MOST_SIMPLEX_STEPS
        raise SpecError(
            f"{name}: simplex = {shown(steps)} should be a whole number in 1..{most} "
            f"({most} gives {math.comb(most + 5, 5):,} mixes)"
        )
    # Stars and bars: five bars among steps + 5 places cut the steps into six counts.
    bars = np.array(list(itertools.combinations(range(steps + 5), 5))[::-1])
    counts = np.diff(bars, prepend=-1, append=steps + 5) - 1
    labels = (":".join(map(str, mix)) for mix in counts.tolist())
    return list(map(Row, labels, counts / steps))
