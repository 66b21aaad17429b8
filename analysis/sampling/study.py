"""A checked call of `sensitivity`: the fixed parameters, the guesses, and what is asked of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loracube.analysis.expressions.expression import Expression, condition, quantity
from loracube.analysis.reading.targets import asked_of
from loracube.analysis.sampling.sobol import POINT, design
from loracube.analysis.searching.limits import MOST_SIMULATED
from loracube.analysis.searching.unknown import UNKNOWNS, opened, typed_names, without
from loracube.errors import QueryError, SpecError, shown
from loracube.grids.build import mixes_for
from loracube.grids.combinations import check_combinations
from loracube.grids.grid import Axis, Grid
from loracube.grids.inputs.tables import keyed
from loracube.grids.labels import fixed
from loracube.grids.metrics import choose_metrics
from loracube.grids.spec import Spec, SpecLike, gather
from loracube.grids.uncertain import Guess, guesses

LEAST_SAMPLES, MOST_POINTS = 32, 1 << 25
GROWTH = 16
"""Unless a number is given, a sample may grow to this many times its first size."""


@dataclass(frozen=True, eq=False)
class Study:
    """`grid` has the points of the first `samples` along one axis, and `fixed` what all share.

    The outcome is `expression`, or with `limit` the capacity up to which that condition holds.
    """

    grid: Grid
    fixed: Grid
    guesses: tuple[Guess, ...]
    expression: Expression
    is_condition: bool
    limit: str
    samples: int
    most_samples: int
    seed: int

    @property
    def name(self) -> str:
        return self.limit or self.expression.text

    @property
    def sample(self) -> Grid:
        """The first points. They are spread evenly, so that they hold every listed value."""
        return self.grid.isel({POINT: slice(min(self.samples, 1024))})

    def doubling(self, samples: int) -> Grid:
        """The points that make twice as many of these samples."""
        return _points(self.fixed, self.guesses, self.seed, samples, 2 * samples)

    @property
    def metrics(self) -> tuple[str, ...]:
        return choose_metrics(self.expression.metrics or None, self.grid.offers)


def study_of(
    spec: SpecLike | None,
    of: Any,
    vary: Mapping[str, Any] | None,
    where: Any,
    samples: object,
    seed: object,
    parameters: Mapping[str, Any],
    **tables: Any,
) -> Study:
    """Check a call of `sensitivity`, whose `tables` are its mixes and simulation."""
    parameters = {n: v for n, v in keyed("parameters", parameters).items() if v is not None}
    guessed = _guessed(spec, vary, parameters, tables)
    middles = Grid((), {name: guess.at(np.array(0.5), ()) for name, guess in guessed.items()})
    word = of.strip().lower() if isinstance(of, str) else None
    sought = where is not None or word in (*UNKNOWNS, "capacity")
    loaded = gather(spec, parameters | fixed(middles), **tables, unplaced=sought)
    grid, limit = loaded.grid, ""
    if sought:
        typed = typed_names(parameters, None) | (guessed.keys() if vary else set())
        grid, limit = _limit(grid, typed, word, of)
    for dim in grid.dims:
        raise SpecError(f"{dim} has several values: give one, or list them among those that vary")
    kept = tuple(guess for name, guess in guessed.items() if name in grid.settings)
    if not kept:
        raise SpecError(f"{limit} is what is sought, and nothing else is uncertain: vary another")

    models = [guess.values.simulated for guess in kept if guess.name == "model" and guess.values]
    count, most = _samples(samples, grid, sought, grid.simulated or any(models), len(kept))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise SpecError(f"seed = {shown(seed)} should be a whole number from 0")
    points = _points(grid, kept, int(seed), 0, count)
    expression, holds = _asked(loaded, points, of, where, limit)
    shared = without(grid, [guess.name for guess in kept])
    study = Study(points, shared, kept, expression, holds, limit, count, most, int(seed))
    check_combinations(study.sample, limit == "radius")
    return study


def _points(grid: Grid, guessed: Sequence[Guess], seed: int, start: int, stop: int) -> Grid:
    axis = Axis(POINT, (stop - start) * (len(guessed) + 2))
    return replace(
        grid, axes=(axis,), settings={**grid.settings, **design(guessed, seed, start, stop)}
    )


def _guessed(
    spec: SpecLike | None, vary: object, parameters: Mapping[str, Any], tables: Mapping[str, Any]
) -> Mapping[str, Guess]:
    """The call's guesses, or else those of the file that the call does not fix."""
    file = None if spec is None else gather(spec, parameters, **tables, unplaced=True)
    if vary:
        source = file.source if file else {"mixes": tables["mixes"], "parameters": parameters}
        given = keyed("parameters", source.get("parameters", {}))
        found = guesses(vary, mixes_for(source.get("mixes"), given, {}))
        for name in found.keys() & parameters.keys():
            raise SpecError(f"{name} is both fixed and varied: give it once")
        return found
    found = {n: g for n, g in (file.uncertain if file else {}).items() if n not in parameters}
    if not found:
        raise SpecError(
            'say what is uncertain, as in vary={"rate": (0.1, 1), "m": [1, 4]} '
            "(--vary rate=0.1..1), or under [uncertain] in a scenario"
        )
    return found


def _limit(grid: Grid, typed: set[str], word: str | None, of: object) -> tuple[Grid, str]:
    """The grid that leaves a capacity open, and the name of that capacity."""
    if of is not None and word not in (*UNKNOWNS, "capacity"):
        raise QueryError(
            f"where asks for a capacity, so of = {shown(of)} should be {', '.join(UNKNOWNS)} or "
            "left out; for the share of cases in which a condition holds, give the condition as of"
        )
    grid, searched = opened(grid, typed, word if word in UNKNOWNS else None)
    if word in UNKNOWNS or searched == "radius":
        return grid, word if word in UNKNOWNS else searched
    if "devices" in grid.settings:
        return grid, "period"
    return grid, "devices" if "period" in grid.settings or grid.setup.groups else "rate"


def _asked(spec: Spec, grid: Grid, of: Any, where: Any, limit: str) -> tuple[Expression, bool]:
    """The expression, and whether the outcome is that it holds."""
    if limit or of is None:
        test = asked_of(spec, grid, where)
        if limit and test is None:
            raise QueryError(f'{limit} is a capacity: say what must hold, as in where="uu >= 0.9"')
        return (test, not limit) if test else (quantity("cd", grid), False)
    if isinstance(of, str) and not re.search("[<>=≤≥]", of):
        return quantity(of, grid), False
    return condition(of, grid), True


def _samples(
    asked: object, grid: Grid, sought: bool, simulated: bool, inputs: int
) -> tuple[int, int]:
    """The first size of the sample, and the most. It starts the smaller, the more a point costs."""
    usual = 64 if simulated else 1024 if "range" in grid.offers else 16384
    count = (max(usual // 8, LEAST_SAMPLES) if sought else usual) if asked is None else asked
    if not isinstance(count, int | np.integer) or count < LEAST_SAMPLES or count & (count - 1):
        raise SpecError(f"samples = {shown(asked)} should be a power of 2 from 32, such as 4096")
    most = MOST_SIMULATED if sought and simulated else MOST_POINTS
    if (points := int(count) * (inputs + 2)) > most:
        raise SpecError(
            f"{count:,} samples of {inputs} inputs make {points:,} points, and the limit is "
            f"{most:,}: give fewer samples"
        )
    return int(count), int(count) * (GROWTH if asked is None and not simulated else 1)
