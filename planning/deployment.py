"""One deployment, and the variations on it that a planner asks about."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from loracube.grids.build import build_grid
from loracube.grids.defaults import Fields, resolve
from loracube.grids.grid import Grid
from loracube.grids.inputs.axes import part_of
from loracube.grids.models import first_model
from loracube.grids.parameters import MODELS, PAPER
from loracube.grids.setup import Group, Setup

Values = Mapping[str, Any]

_PAPER_ONLY = ("w_gw", "w_ed")


@dataclass(frozen=True, eq=False)
class Deployment:
    """`parameters` are single values, as `solve` takes them, and name the model."""

    parameters: Values
    setup: Setup

    @functools.cached_property
    def grid(self) -> Grid:
        return self.over([])

    @functools.cached_property
    def fields(self) -> Fields:
        """Every parameter, given or not."""
        return resolve(self.grid.given(), 0, self.setup)

    @property
    def kinds(self) -> list[Fields]:
        """The fields of each group, or of the whole fleet if it has none."""
        return list(self.fields.groups.values()) or [self.fields]

    @property
    def devices(self) -> int:
        return int(self.parameters["devices"])

    @property
    def gateways(self) -> int:
        return int(self.fields["gateways"]) or len(self.setup.sites or ()) or 1

    @property
    def networked(self) -> bool:
        """Whether there is more to its layout than a disc around one gateway."""
        return self.gateways > 1 or self.setup.positioned

    @property
    def ranged(self) -> bool:
        return bool(self.fields["ranged"])

    @property
    def answered(self) -> bool:
        """Whether a gateway ever sends: an ACK, or a downlink."""
        return any(kind["alpha"] > 0 or kind["downlinks"] > 0 for kind in self.kinds)

    @property
    def by_adr(self) -> bool:
        return any(kind["adr_u"] or kind["adr_c"] for kind in self.kinds)

    def over(self, axes: Sequence[Sequence[Values]]) -> Grid:
        """A grid on which each axis lists alternatives, which override the parameters."""
        parameters, cases = dict(self.parameters), {}
        for number, alternatives in enumerate(axes):
            names = {name for one in alternatives for name in one} & parameters.keys()
            present = {name: parameters.pop(name) for name in names}
            cases[f"axis{number}"] = {str(i): present | dict(o) for i, o in enumerate(alternatives)}
        # The setup is put in afterwards, so that its positions are not read again.
        return replace(build_grid(parameters, cases=cases, unplaced=True), setup=self.setup)

    def but(self, **values: Any) -> "Deployment":
        """With these values for the fleet. None takes a parameter away."""
        merged = {**self.parameters, **values}
        return replace(self, parameters={n: v for n, v in merged.items() if v is not None})

    def changed(self, values: Values) -> "Deployment":
        """With these values for every device, also in the groups that have their own."""
        return self.but(**values).in_groups(lambda _: dict.fromkeys(values))

    def in_groups(self, values: Callable[[Fields], Values]) -> "Deployment":
        """With values for each group, worked out from its fields. None takes its own away."""
        if not self.setup.groups:
            return self
        groups = (_with(g, values(self.fields.groups[g.name])) for g in self.setup.groups)
        return replace(self, setup=replace(self.setup, groups=tuple(groups)))

    def by(self, model: str) -> "Deployment":
        """The same deployment, put to another model."""
        unknown = () if model == MODELS[PAPER] else _PAPER_ONLY
        return self.but(model=model, **dict.fromkeys(unknown))

    def known_to(self, model: str) -> bool:
        return first_model(self.parameters, self.setup) <= MODELS.index(model)

    def in_runs(self, runs: int) -> "Deployment":
        """Simulated in no more than so many runs."""
        options = self.setup.simulation
        options = replace(options, runs=min(runs, options.runs), within=None)
        return replace(self, setup=replace(self.setup, simulation=options))


def _with(group: Group, values: Values) -> Group:
    dropped = {*values, *(("p_u", "p_c") if "sf_mix" in values else ())}
    own = {name: value for name, value in values.items() if value is not None}
    settings = {name: part_of(name, value).settings[name] for name, value in own.items()}
    return replace(
        group,
        settings={n: s for n, s in group.settings.items() if n not in dropped} | settings,
        document={n: v for n, v in group.document.items() if n not in dropped} | own,
    )
