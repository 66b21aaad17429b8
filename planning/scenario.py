"""A scenario: one deployment in the planner's words, and what it must achieve."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from loracube.analysis.expressions.empty import empty_reads
from loracube.analysis.expressions.expression import Expression, condition
from loracube.analysis.reading.targets import fair_use_binds, fair_use_targets
from loracube.errors import LoracubeError, SpecError, shown
from loracube.grids.combinations import check_combinations
from loracube.grids.defaults import resolve
from loracube.grids.grid import Grid
from loracube.grids.inputs.axes import part_of
from loracube.grids.inputs.files import read_text
from loracube.grids.inputs.tables import plain
from loracube.grids.labels import fixed
from loracube.grids.metrics import choose_metrics
from loracube.grids.mixes import written
from loracube.grids.parameters import PARAMETERS
from loracube.grids.simulation import Options
from loracube.grids.spec import Spec, gather
from loracube.grids.uncertain import Guess
from loracube.planning.deployment import Deployment

MODEL = "refined"
"""The model of a scenario that names none, if it knows every parameter."""
MOST_METRICS = 6
CHANGES = {
    "m": [1, 2, 3, 4, 6, 8],
    "h": [1, 2, 3, 4],
    "tau1": [0, 1],
    "tau2": [0, 1],
}
"""What may change unless the scenario says: settings that every network leaves to its operator."""

_CERTAIN = {"rate": "give devices or period", "model": "validate compares the models"}


@dataclass(frozen=True)
class Target:
    """`label` is the planner's name for the condition, or empty."""

    label: str
    test: Expression


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `parameters` are one point, with `devices` and `model`.

    Where `fair_use` binds, its limits are among the `targets`. `where` is all of them in one.
    """

    name: str
    description: str
    parameters: Mapping[str, Any]
    targets: tuple[Target, ...]
    where: Expression
    changes: Mapping[str, list[Any]]
    fair_use: bool
    simulation: Options
    text: str  # from which it can be remade
    spec: Spec = field(compare=False, repr=False)

    @property
    def deployment(self) -> Deployment:
        return Deployment(self.parameters, self.spec.grid.setup)


ScenarioLike: TypeAlias = Scenario | Spec | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(scenario: ScenarioLike, model: str | None = None) -> Scenario:
    """Read and check a scenario: the path of a file, or a dict. `model` replaces its own."""
    if isinstance(scenario, Scenario) and model is None:
        return scenario
    if model is not None and part_of("model", model).axes:
        raise SpecError(f"model = {shown(model)}: a report uses one; validate compares them")
    given = scenario.spec if isinstance(scenario, Scenario) else scenario
    spec = gather(given, {"model": model}, usual=MODEL)
    try:
        return _checked(spec, _text(scenario, spec))
    except LoracubeError as error:
        raise SpecError(f"{spec.path}: {error}" if spec.path else str(error)) from None


def value_at(guess: Guess, quantile: float) -> Any:
    """One value of a guess, as a scenario would give it."""
    drawn = guess.at(np.array([quantile]), ("case",))
    spreads = None if drawn.spreads is None else drawn.spreads[0]
    return written(PARAMETERS[guess.name], drawn.data[0], spreads)


def _checked(spec: Spec, text: str) -> Scenario:
    deployment = Deployment(_parameters(spec.grid), spec.grid.setup)
    changes = dict(CHANGES if spec.changes is None else spec.changes)
    for name, values in changes.items():
        for value in values if name == "gateways" else values[:1]:
            check_combinations(deployment.changed({name: value}).grid)
    for name, guess in spec.uncertain.items():
        if name in _CERTAIN:
            raise SpecError(f"[uncertain] cannot hold {name} in a report: {_CERTAIN[name]}")
        check_combinations(deployment.changed({name: value_at(guess, 1 - 1e-9)}).grid)
    if not spec.targets:
        raise SpecError('give [targets] at least one condition, as in delivery = "uu >= 0.9"')
    targets = [_target(*one, deployment.grid) for one in spec.targets]
    if fair_use := fair_use_binds(spec):
        limits = fair_use_targets(deployment.grid, "alpha" in changes)
        targets += [Target(label, condition(test, deployment.grid)) for label, test in limits]
    return Scenario(
        name=spec.name or (spec.path.stem if spec.path else "Scenario"),
        description=spec.description,
        parameters=deployment.parameters,
        targets=tuple(targets),
        where=condition([target.test.text for target in targets], deployment.grid),
        changes=changes,
        fair_use=fair_use,
        simulation=spec.grid.setup.simulation,
        text=text,
        spec=spec,
    )


def _parameters(grid: Grid) -> dict[str, Any]:
    """The one point, whose load is given by its devices and their period."""
    for dim in grid.dims:
        raise SpecError(f"{dim} has several values: give one, and list the others under [changes]")
    values, setup = fixed(grid), grid.setup
    load = values.keys() & {"rate", "devices", "period"}
    if setup.groups and {"rate", "devices"} <= load:
        raise SpecError("the groups' periods set the rate of so many devices: leave rate out")
    if not setup.groups and len(load | ({"devices"} if setup.places else set())) < 2:
        raise SpecError('[parameters] needs the fleet, as in devices = 5000 and period = "15min"')
    if not (grid.sets("region") or grid.sets("payload")):
        raise SpecError('[parameters] needs the frames, as in payload = 30 and region = "EU868"')
    if values.pop("rate", None) == 0:
        raise SpecError("rate = 0 leaves nothing to report: give devices and period")
    fields = resolve(grid.given(), 0, setup)
    values["devices"] = round(float(fields["devices"]))
    if not setup.groups:
        values["period"] = float(fields["period"])
    return fixed(Deployment(values, setup).grid) | {"model": grid.models[0]}


def _target(label: str, text: str, grid: Grid) -> Target:
    try:
        test = condition(text, grid)
        if not 1 <= len(test.metrics) <= MOST_METRICS:
            raise SpecError(f"it should name 1 to {MOST_METRICS} metrics, such as uu or cd")
        choose_metrics(test.metrics, grid.offers)
        for read in empty_reads(test, grid):
            raise SpecError(f"{read}, or drop the target")
    except LoracubeError as error:
        raise SpecError(f"the target {shown(label or text)}: {error}") from None
    return Target(label, test)


def _text(scenario: ScenarioLike, spec: Spec) -> str:
    """The scenario as it was given: its file, or its tables as TOML."""
    if isinstance(scenario, Scenario | Spec) and scenario.text:
        return scenario.text
    if isinstance(scenario, str | os.PathLike):
        return spec.text or read_text(scenario)
    tables = spec.resolved if spec.grid.setup.positioned else spec.source
    return "".join(f"{key} = {_toml(value)}\n" for key, value in plain(tables).items())


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        items = (f"{_toml(k)} = {_toml(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(items)} }}"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return "nan" if value is None else str(value)
