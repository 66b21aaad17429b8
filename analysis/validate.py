"""The model beside the simulator, at a point, on a grid, for a scenario or on a cube's cells."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from loracube.analysis.export.side_by_side import by_metric, compared, metric_labels, summary
from loracube.analysis.reading.joined import refuse_joined
from loracube.analysis.reading.positions_on_axis import listed_words
from loracube.analysis.reading.sampling import sample_cells
from loracube.analysis.reading.source import source_of
from loracube.analysis.select import select
from loracube.engine.status import Status
from loracube.errors import QueryError, SpecError, shown
from loracube.grids.combinations import check_combinations
from loracube.grids.defaults import resolve
from loracube.grids.grid import Grid
from loracube.grids.inputs.axes import part_of
from loracube.grids.labels import OPTIONS, grid_of
from loracube.grids.metrics import DEFAULT_METRICS, METRICS, NEEDS, choose_metrics
from loracube.grids.parameters import PARAMETERS
from loracube.grids.simulation import Options, options_of, whole
from loracube.grids.spec import Spec, gather
from loracube.storage.opening import open_cube
from loracube.sweeps.evaluate import Arrays, choose_threads, evaluate
from loracube.sweeps.simulate import simulate_grid
from loracube.sweeps.simulation.prepare import DEVICES

__all__ = ["by_metric", "metric_labels", "summary", "validate"]

SAMPLE, MOST_SAMPLE = 20, 10_000


def validate(
    source: Any = None,
    *,
    model: str | Sequence[str] | None = None,
    metrics: str | Sequence[str] | None = None,
    sample: int | None = None,
    packets: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    within: float | None = None,
    most_runs: int | None = None,
    traffic: str | None = None,
    geometry: Mapping[str, float] | None = None,
    rejection: str | Sequence[Sequence[float]] | None = None,
    threads: int | None = None,
    client: Any = None,
    mixes: dict[str, Any] | None = None,
    cases: dict[str, Any] | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Solve and simulate the same networks (docs/guides/simulator.md).

    With no `source`, the parameters are those of `solve`. A spec or a scenario (a file or a dict)
    gives its own, which the parameters override; a scenario's usual model is the refined one. From
    a cube (a path or a dataset) come `sample` solved cells (20), drawn with `seed`, with their
    stored values unless a `model` is given; parameters narrow the cube first, as in `select`. The
    other options are those of `simulate`. `w_gw` and `w_ed` reach the model only. If the model is
    the simulator itself, it is set beside runs with the next seed.

    Returns `predicted`, `simulated`, its interval `low` to `high`, `difference` and `differs`, on a
    last dimension `metric`, and `status`: the model's or, where that is ok, the simulator's.
    """
    options: dict[str, Any] = {"packets": packets, "runs": runs, "seed": seed, "within": within}
    options |= {"most_runs": most_runs, "traffic": traffic}
    options |= {"geometry": geometry, "rejection": rejection}
    choose_threads(threads)
    check = validation(source, model, metrics, sample, options, parameters, mixes, cases)
    return check.run(threads, client)


@dataclass(frozen=True, eq=False)
class Validation:
    """A checked call of `validate`. `stored` are the cells of a cube whose values count."""

    grid: Grid
    metrics: tuple[str, ...]
    options: Options
    stored: xr.Dataset | None

    def run(self, threads: int | None, client: Any) -> xr.Dataset:
        grid, names, options = self.grid, self.metrics, self.options
        if grid.simulated and options.seed == grid.setup.simulation.seed:
            # The simulator would only agree with itself: the second opinion needs other runs.
            options = replace(options, seed=(options.seed + 1) % 2**64)
        simulated = simulate_grid(grid, names, options, threads, client)
        if self.stored is None:
            predicted = _solved(grid, names, simulated["status"], choose_threads(threads))
        else:
            held = [name for name in (*grid.outputs(names), "status") if name in self.stored]
            predicted = {n: self.stored[n].transpose(*grid.dims, ...).values for n in held}
        result = compared(grid, names, predicted, simulated)
        return result.assign_attrs({OPTIONS: json.dumps(options.document)})


def validation(
    source: Any,
    model: object,
    metrics: object,
    sample: object,
    options: Mapping[str, Any],
    parameters: Mapping[str, Any],
    mixes: Mapping[str, Any] | None = None,
    cases: Mapping[str, Any] | None = None,
) -> Validation:
    """Check a call of `validate`. `options` are the simulator's, and None where not given."""
    if source is None or _is_spec(source):
        if sample is not None:
            raise SpecError("sample is for a cube: give one, or leave it out")
        call = source, {**parameters, "model": model}, mixes, cases, options
        spec = gather(*call)
        grid = (gather(*call, usual="refined") if spec.targets else spec).grid
        metrics = spec.metrics if metrics is None else metrics
        return Validation(grid, _choose(metrics, grid, None), grid.setup.simulation, None)
    if mixes or cases:
        raise SpecError("a cube has its own mixes and cases: leave them out")
    count = whole("sample", SAMPLE if sample is None else sample, 1, MOST_SAMPLE)
    cube = _narrowed(source, parameters)
    asked = {name: value for name, value in options.items() if value is not None}
    chosen = options_of(json.loads(cube.attrs.get(OPTIONS, "{}")) | asked)
    cells = sample_cells(cube, count, chosen.seed)
    grid, stored = _grid_of_cells(cells, model), cells if model is None else None
    return Validation(grid, _choose(metrics, grid, stored), chosen, stored)


def _is_spec(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in (".toml", ".json") or Path(source).is_file()
    if isinstance(source, xr.Dataset):
        return False
    return isinstance(getattr(source, "spec", source), Spec | Mapping)


def _narrowed(source: Any, parameters: Mapping[str, Any]) -> xr.Dataset:
    if not isinstance(source, xr.Dataset | str | os.PathLike):
        raise QueryError(f"{shown(source)} is neither a scenario nor a cube: name each parameter")
    cube = source if isinstance(source, xr.Dataset) else open_cube(source)
    for name in sorted(PARAMETERS.keys() & cube.data_vars):
        raise QueryError(f"this is the answer to a query: validate its {name} as a parameter")
    refuse_joined(source_of(cube))
    return select(cube, **parameters) if parameters else cube


def _grid_of_cells(cells: xr.Dataset, model: object) -> Grid:
    grid, models = grid_of(cells), Grid((), {}) if model is None else part_of("model", model)
    labels = {
        str(name): coord.variable
        for name, coord in cells.coords.items()
        if coord.dims == ("point",) and name not in (*models.settings, "point")
    }
    grid = Grid(grid.axes + models.axes, {**grid.settings, **models.settings}, labels, grid.setup)
    if model is not None and grid.models != ("simulator",):
        check_combinations(grid)
    return grid


def _choose(metrics: Any, grid: Grid, stored: xr.Dataset | None) -> tuple[str, ...]:
    if stored is None:
        return choose_metrics(metrics, grid.offers)
    held = tuple(name for name in METRICS if name in stored.data_vars)
    if metrics is None:
        names = tuple(name for name in DEFAULT_METRICS if name in held) or held
    else:
        names = held if "all" in listed_words(metrics) else choose_metrics(metrics, NEEDS)
    if not names or set(names) - set(held):
        raise QueryError(
            f"the cube holds {', '.join(held) or 'no metric'}: give a model, to solve its cells"
        )
    return names


def _solved(grid: Grid, names: Sequence[str], simulated: Any, threads: int) -> Arrays:
    """The model for the fleet that was simulated, wherever that fleet can carry the load."""
    given, setup = grid.given(), grid.setup
    endless = np.isinf(resolve(given, len(grid.dims), setup)["devices"]) & (simulated == Status.OK)
    if endless.any():
        given["devices"] = np.where(endless, DEVICES, given.get("devices", np.nan))
    arguments = given, grid.shape, names, "double", grid.attempts, setup
    return evaluate(*arguments, threads=threads, progress=None)
