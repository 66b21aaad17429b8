"""The models by name, in the order of their codes."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Protocol

from numpy.typing import NDArray

from loracube.engine import paper, refined
from loracube.engine.fields import INPUTS, SFS, Fields, Layout
from loracube.engine.refined import constants

Inputs = Mapping[str, NDArray[Any]]


class Sites(Protocol):
    """Constants that many points share, and that are too many to spell out for each."""

    @property
    def SITE(self) -> Layout: ...

    def find(self, inputs: Inputs) -> tuple[NDArray[Any], NDArray[Any]]:
        """The number of each point's site, and a row of keys for each site."""

    def tabulate(self, keys: NDArray[Any]) -> NDArray[Any]:
        """For each row of keys, the numbers of `SITE` in order, as far as they are used."""


@dataclass(frozen=True, eq=False)
class Model:
    """The equations, the fields that they read, and how to get those that are not given."""

    equations: ModuleType
    unknowns: tuple[int, int]  # the shape of the state
    fields: Fields
    prepare: Callable[[Inputs], Inputs]
    sites: Sites | None = None

    @functools.cached_property
    def packed(self) -> Fields:
        """The fields that a kernel fetches for each point."""
        return {"site": (), **self.fields} if self.sites else self.fields

    @property
    def layout(self) -> Layout:
        """All that the equations find in a block: those, the site, and what `settle_in` adds."""
        site = self.sites.SITE if self.sites else {}
        return {**self.packed, **site, **self.equations.DERIVED}


MODELS = {
    "paper": Model(paper, (2, SFS), INPUTS, lambda inputs: inputs),
    "refined": Model(refined, (3, SFS), constants.FIELDS, constants.prepare, refined.sites),
}
