"""A checked spec: its tables, its one spelling as JSON, and its fingerprint."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loracube.errors import SpecError, shown, unknown
from loracube.grids.build import build_grid, mixes_for
from loracube.grids.grid import Grid
from loracube.grids.inputs.tables import keyed, plain, with_keys, words
from loracube.grids.metrics import choose_metrics, choose_precision
from loracube.grids.parameters import NETWORK_KEYS, PARAMETERS, parameter
from loracube.grids.simulation import KEYS as SIMULATION_KEYS
from loracube.grids.simulation import options_of
from loracube.grids.spec import study
from loracube.grids.uncertain import Guess, guesses

TABLES = (
    "parameters",
    "mixes",
    "cases",
    "groups",
    "output",
    "simulation",
    "targets",
    "changes",
    "uncertain",
    "observed",
)
KEYS = ("name", "description", "fair_use")
COMPRESSIONS = ("none", "zstd")
_OUTPUT = ("metrics", "precision", "compression")
_HOMES = {
    **dict.fromkeys((*PARAMETERS, "sites", "places"), "parameters"),
    **dict.fromkeys(_OUTPUT, "output"),
    **dict.fromkeys(SIMULATION_KEYS, "simulation"),
}


@dataclass(frozen=True, eq=False)
class Spec:
    """Each verb reads the fields that it needs. What a file leaves out is empty, or None."""

    grid: Grid
    metrics: tuple[str, ...]
    precision: str
    compression: str
    source: Mapping[str, Any]  # the sections, as they were given
    name: str
    description: str
    fair_use: bool | None
    targets: tuple[tuple[str, str], ...]  # the planner's name for each, or "", and its condition
    changes: Mapping[str, list[Any]] | None
    uncertain: Mapping[str, Guess]
    observed: study.Observed | None
    path: Path | None = None
    text: str | None = None  # of the file, if this is the file and nothing else

    @property
    def resolved(self) -> dict[str, Any]:
        """`source` with the positions in place of their files."""
        kept = keyed("parameters", self.source.get("parameters", {}))
        sections = {name: table for name, table in self.source.items() if name != "groups"}
        return sections | {"parameters": kept | self.grid.setup.network}

    @functools.cached_property
    def document(self) -> dict[str, Any]:
        """What to compute, as plain JSON in one spelling, from which `load_spec` makes it again."""
        output = {"metrics": list(self.metrics), "precision": self.precision}
        parameters = keyed("parameters", self.source.get("parameters", {}))
        document = {
            "parameters": _written(parameters) | self.grid.setup.network,
            "mixes": plain(self.source.get("mixes", {})),
            "cases": {
                str(axis): {str(label): _written(case) for label, case in table.items()}
                for axis, table in self.source.get("cases", {}).items()
            },
            "output": output | {"compression": self.compression},
        }
        if "model" in self.grid.settings and not self.grid.settings["model"].dims:
            document["parameters"].setdefault("model", self.grid.models[0])
        if self.grid.simulated:
            document["simulation"] = plain(self.grid.setup.simulation.document)
        return document

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the axes, the values and the output. Mere spelling does not change it."""
        grid = self.grid
        axes = [(axis.name, plain(axis.labels)) for axis in grid.axes]
        output = [sorted(self.metrics), self.precision, self.compression]
        digest = hashlib.sha256(json.dumps([axes, output]).encode())
        for name, setting in sorted(grid.settings.items()):
            scales = name == "rate" and grid.setup.names  # a network has no default rate
            if setting.dims or scales or not np.array_equal(setting.data, PARAMETERS[name].default):
                digest.update(json.dumps([name, setting.dims, plain(setting.spreads)]).encode())
                digest.update((setting.data + 0.0).astype("<f8").tobytes())
        if grid.simulated:
            setup = [grid.setup.simulation.document, grid.setup.network]
            order = [group.name for group in grid.setup.groups]
            digest.update(json.dumps([setup, order], sort_keys=True).encode())
        return digest.hexdigest()


def sections_of(tables: object) -> dict[str, Any]:
    """The tables and keys at the top of a file, each of which is known and in its place."""
    sections = keyed("a spec", tables)
    for key in sections:
        if key in _HOMES:
            raise SpecError(f"{key} belongs under [{_HOMES[key]}]")
        if key not in (*TABLES, *KEYS):
            kind = "section" if isinstance(sections[key], Mapping) else "key"
            raise SpecError(unknown(kind, key, (*TABLES, *KEYS)))
    if not any(sections.get(name) for name in ("parameters", "cases", "groups")):
        raise SpecError("the spec is empty: give at least one value under [parameters]")
    for name, value in keyed("parameters", sections.get("parameters", {})).items():
        if name in KEYS:
            raise SpecError(f"{name} is under [parameters]: move it to the top of the file")
        if hasattr(value, "dims"):
            raise SpecError(f"{shown(name)} is a DataArray: a spec takes lists; use solve for that")
    return sections


def checked_spec(
    sections: Mapping[str, Any],
    folder: Path | None,
    usual: str | None,
    unplaced: bool,
    of_call: bool = False,
) -> Spec:
    """Check every table. A spec is single precision by default, and a verb's call double."""
    output = with_keys("output", sections.get("output", {}), _OUTPUT)
    compression = str(output.get("compression", "none")).lower()
    if compression not in COMPRESSIONS:
        raise SpecError(unknown("compression", compression, COMPRESSIONS))
    parameters = keyed("parameters", sections.get("parameters", {}))
    if "groups" in sections:
        parameters.setdefault("groups", sections["groups"])
    mixes, cases = sections.get("mixes"), sections.get("cases")
    options = options_of(sections["simulation"]) if "simulation" in sections else None
    grid = build_grid(
        parameters, mixes, cases, options, folder=folder, usual=usual, unplaced=unplaced
    )
    named = (
        mixes_for(mixes, parameters, cases or {})
        if sections.keys() & {"changes", "uncertain"}
        else {}
    )
    fair_use = sections.get("fair_use")
    if not isinstance(fair_use, bool | None):
        raise SpecError(f"fair_use = {shown(fair_use)} should be true or false")
    # Single precision would save a simulation nothing, and would round what `simulate` gives.
    exact = of_call or grid.simulated
    return Spec(
        grid=grid,
        metrics=choose_metrics(output.get("metrics"), grid.offers),
        precision=choose_precision(output.get("precision", "double" if exact else "single")),
        compression=compression,
        source=sections,
        name=words("name", sections.get("name", "")),
        description=words("description", sections.get("description", "")),
        fair_use=fair_use,
        targets=study.targets(sections["targets"], grid) if "targets" in sections else (),
        changes=study.changes(sections["changes"], named) if "changes" in sections else None,
        uncertain=guesses(sections.get("uncertain", {}), named, in_file=True),
        observed=study.observed(sections["observed"]) if "observed" in sections else None,
    )


def _written(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Rules stay rules, to keep the document short; their values are rounded, so they repeat."""
    given = {
        parameter(name).name: value
        for name, value in parameters.items()
        if value is not None and name not in NETWORK_KEYS
    }
    return {
        name: plain(keyed(name, value) if isinstance(value, Mapping) else value)
        for name, value in given.items()
    }
