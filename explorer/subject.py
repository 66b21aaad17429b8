"""What a page explores: a cube, or a file that is solved as the sliders move."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from loracube.analysis.comparing.alignment import single_value
from loracube.analysis.plots.wording import words
from loracube.analysis.reading.source import Source, is_spec_file, source_of
from loracube.errors import QueryError
from loracube.explorer.dials import Dial, axis_dial, parameter_dial
from loracube.grids.inputs.tables import keyed
from loracube.grids.labels import fixed
from loracube.grids.metrics import DEFAULT_METRICS, METRICS
from loracube.grids.spec import Spec, gather
from loracube.storage.opening import open_cube
from loracube.sweeps.scheduling.progress import counted


@dataclass(frozen=True, eq=False)
class Subject:
    """`name` is its path or URL as it was typed, and `quantities` names what it can show."""

    name: str
    data: Source | Spec
    title: str
    about: list[str]
    dials: list[Dial]
    quantities: Mapping[str, str]
    first_quantity: str
    partial: bool
    model: str | None

    def dials_for(self, kind: str, quantity: str) -> list[Dial]:
        return [dial for dial in self.dials if dial.suits(kind, quantity)]

    def with_parameters(self, parameters: Mapping[str, Any]) -> Source:
        return (
            source_of(gather(self.data, parameters)) if isinstance(self.data, Spec) else self.data
        )


def subject_of(name: str, allow_partial: bool = False, model: str | None = None) -> Subject:
    """Open a cube, or read a spec or a scenario, for which `model` may name the first model."""
    title = PurePath(name.partition("?")[0]).name or name
    data: Source | Spec
    if is_spec_file(name):
        data, allow_partial = gather(name, {"model": model}), False
        source = source_of(data).keeping("all")
        dials, title = [*_axis_dials(source), *_parameter_dials(data)], data.name or title
        about = [data.description, "Each view is solved as you ask for it."]
    elif model is not None:
        raise QueryError("a cube has its own model: leave --model out")
    else:
        data = source = source_of(open_cube(name, allow_partial=allow_partial))
        dials, about = _axis_dials(source), [f"A cube of {counted(source.grid.size, 'point')}."]
    if not any(dial.suits("best", "") for dial in dials):
        raise QueryError(f"{name} has one point, and nothing to explore: loracube query shows it")
    quantities = {name: _caption(name) for name in source.metrics if name in METRICS}
    first = _first(source, list(quantities))
    about = [words(line, 2000) for line in about if line]
    return Subject(
        name, data, words(title, 200), about, dials, quantities, first, allow_partial, model
    )


def _caption(name: str) -> str:
    metric = METRICS[name]
    unit = f", in {metric.unit}" * (metric.unit != "1")
    return f"{metric.long_name[0].upper()}{metric.long_name[1:]}{unit} ({name})"


def _first(source: Source, held: list[str]) -> str:
    """The delivery ratio that most surely has devices behind it."""
    alpha = source.grid.settings.get("alpha")
    confirmed = not source.grid.setup.groups and (alpha is None or np.mean(alpha.data) >= 0.5)
    usual = DEFAULT_METRICS[::-1] if confirmed else DEFAULT_METRICS
    return next((name for name in usual if name in held), held[0])


def _axis_dials(source: Source) -> list[Dial]:
    labels = source.labels()
    own = {METRICS[name].dim for name in source.metrics if name in METRICS}
    dims = [dim for dim in (*source.dims, *sorted(own - {""})) if labels.sizes[dim] > 1]
    # How many attempts a file's points have depends on the slider of m, so each gets a line.
    dims = [dim for dim in dims if dim != "attempt" or source.data is not None]
    return [axis_dial(dim, labels[dim].values) for dim in dims]


def _parameter_dials(spec: Spec) -> list[Dial]:
    """For the model, and each single value that the file gives, may change or is unsure of."""
    grid, changes = spec.grid, spec.changes or {}
    values = fixed(grid)
    for name, value in keyed("parameters", spec.source.get("parameters", {})).items():
        if isinstance(value, str) and isinstance(values.get(name), list):
            values[name] = value  # a mix keeps the name that the file gave it
    if grid.setup.groups:
        values.setdefault("devices", sum(group.devices for group in grid.setup.groups))
    for name in (*changes, *spec.uncertain):
        if name not in grid.settings and (value := single_value(grid, name)) not in (
            None,
            "custom",
        ):
            values[name] = value
    if "model" not in grid.settings:
        values["model"] = grid.models[0]
    mixes = list(spec.source.get("mixes", {}))
    dials = (parameter_dial(n, value, changes.get(n, ()), mixes) for n, value in values.items())
    return [dial for dial in dials if len(dial.typed) > 1]
