"""The best SF mixes and settings. `searching/optimizer/search.py` has the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from loracube.analysis.expressions.empty import warn_of_empty
from loracube.analysis.expressions.expression import quantity
from loracube.analysis.expressions.objective import the_objective
from loracube.analysis.reading.targets import asked_of
from loracube.analysis.searching.limits import BETWEEN
from loracube.analysis.searching.optimizer.largest import largest
from loracube.analysis.searching.optimizer.problem import Problem
from loracube.analysis.searching.optimizer.reach import free_mixes, stated_ceiling, uses_adr
from loracube.analysis.searching.optimizer.result import Answers
from loracube.analysis.searching.optimizer.search import search
from loracube.analysis.searching.optimizer.task import (
    CHOSEN,
    MIXES,
    Task,
    limit_in,
    refuse_immovable,
)
from loracube.analysis.searching.unknown import opened, typed_names, with_values, without
from loracube.engine.status import Status
from loracube.errors import QueryError, SpecError, shown
from loracube.grids.combinations import check_combinations
from loracube.grids.grid import Grid
from loracube.grids.inputs.axes import part_of
from loracube.grids.labels import fixed
from loracube.grids.metrics import choose_metrics
from loracube.grids.mixes import ADR
from loracube.grids.parameters import check_keywords
from loracube.grids.spec import Spec, SpecLike, gather
from loracube.sweeps.evaluate import choose_threads
from loracube.sweeps.scheduling.progress import progress as reporting

MOST_SEARCHES, MOST_SIMULATED = 10_000, 100
MARGINS = range(31)
"""The ADR margins to choose among, in dB, unless some are given."""


def optimize(
    spec: SpecLike | None = None,
    /,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    where: str | Sequence[str] | None = None,
    reach: Sequence[float] | str | None = None,
    tie: bool = False,
    metrics: str | Sequence[str] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    mixes: dict[str, Any] | None = None,
    cases: dict[str, Any] | None = None,
    simulation: dict[str, Any] | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Search `p_u`, `p_c`, every value given for `m`, `h`, `tau1` and `tau2`, and `adr_margin`.

    Parameters are as in `solve`. Any other with several values is an axis of the result, with a
    search of its own at each point. A mix that is given stays fixed; `tie` makes the two mixes one.
    With the mix "adr", the margin is chosen among its values, by default 0 to 30 dB. A `spec` or a
    scenario can give the parameters: its targets are the default condition, and its `[changes]`
    the values of the settings.

    Give one expression to `maximize` or `minimize`, and any conditions in `where`. To maximize
    "devices", "rate" or "radius", or to minimize "period", finds the best answer of `capacity`.

    `reach` is six weights: the devices whose lowest usable SF is SF7..SF12. They can move up, never
    down. With a `radius`, the link sets such a limit too.

    Returns `objective`, `feasible`, both mixes, the settings, `metrics` (by default uu, cu and cd)
    with those that the expressions name, and `status`. Only a point that is ok can win, and ties go
    to the fewest transmissions. Where none was found, `feasible` is False and the rest NaN.
    A search by simulation is coarser, runs on `threads`, and gives its numbers with intervals.
    """
    check_keywords(parameters, optimize)
    tables = {"mixes": mixes, "cases": cases, "simulation": simulation}
    goal = the_objective(maximize, minimize)
    asked = optimization(spec, goal, where, reach, tie, metrics, parameters, **tables)
    answers = asked.run(threads, progress)
    warn_of_empty(answers.grid(), [asked.task.objective], asked.task.where)
    return answers.dataset()


@dataclass(frozen=True, eq=False)
class Optimization:
    """A checked call of `optimize`. `frame` is the part of `grid` that is not searched."""

    task: Task
    grid: Grid
    frame: Grid

    def run(self, threads: int | None, progress: bool | None) -> Answers:
        grid, frame = self.grid, self.frame
        # A search by simulation is long enough to show its own progress.
        inner, outer = (progress, False) if grid.simulated else (False, progress)
        task = replace(self.task, threads=choose_threads(threads), show=inner)
        answers = Answers(task, grid, frame)
        with reporting(frame.size, "optimize", "searches", frame.size > 1 and outer) as advance:
            for index in np.ndindex(frame.shape):
                part = grid.isel({dim: [at] for dim, at in zip(frame.dims, index, strict=True)})
                _answer(task, part, answers, index)
                advance(1)
        return answers


def _answer(task: Task, part: Grid, answers: Answers, index: tuple[int, ...]) -> None:
    bottom = {task.unknown: BETWEEN[task.unknown][0]} if task.unknown else {}
    problem = Problem(task, with_values(part, bottom))
    if not answers.frame.axes:
        problem.refuse_impossible()
    if not problem.possible.any():
        answers.arrays["status"][index] = Status.IMPOSSIBLE
    elif task.unknown and task.where:
        if limit := largest(task, part, task.where):
            answers.enter_limit(index, limit)
    elif found := search(problem):
        answers.enter(index, problem, found)


def optimization(
    spec: Any,
    goal: tuple[Any, bool],
    where: Any,
    reach: Any,
    tie: object,
    metrics: object,
    parameters: Mapping[str, Any],
    **tables: Any,
) -> Optimization:
    """Check a call of `optimize`, whose `tables` are its mixes, cases and simulation."""
    (text, lowers), limit = goal, limit_in(*goal)
    loaded = gather(spec, parameters, **tables, unplaced=limit == "radius")
    typed, grid, unknown = typed_names(parameters, tables.get("cases")), loaded.grid, ""
    if limit and limit not in typed:
        grid, unknown = opened(grid, typed, limit)
    grid = _with_choices(grid, loaded, typed, unknown)
    free = free_mixes(grid.settings, grid.setup)
    objective, test = quantity(text, grid), asked_of(loaded, grid, where)
    if not unknown:
        refuse_immovable(objective, grid, free)
    elif test is None:
        raise QueryError(f'only a condition limits the {limit}: give one, as in where="uu >= 0.9"')
    elif unknown == "radius" and free:
        raise QueryError('what devices can reach depends on the radius: give a mix, such as "adr"')
    if not isinstance(tie, bool | np.bool_):
        raise SpecError(f"tie = {shown(tie)} should be True or False")
    if tie and grid.settings.keys() >= set(MIXES):
        raise SpecError("tie makes p_u and p_c one mix: give at most one of them")

    ceiling = stated_ceiling(reach, {**loaded.source.get("mixes", {})})
    sign = 1.0 if lowers else -1.0
    task = Task(objective, sign, test, ceiling, bool(tie), grid.attempts, (), unknown)
    for name in {*task.names} & {*free, *["sf_mix"] * ("sf_mix" not in grid.settings)}:
        raise QueryError(f"{name} is searched, so it has no name to compare: give it, to fix it")
    usual = choose_metrics(loaded.metrics if metrics is None else metrics, grid.offers)
    task = replace(task, reported=choose_metrics([*usual, *task.metrics], grid.offers))
    return Optimization(task, grid, _frame(grid))


def _with_choices(grid: Grid, spec: Spec, typed: set[str], unknown: str) -> Grid:
    """The grid with an axis for each setting whose values the call leaves to the file or to us."""
    if "adr_margin" in typed and len(free_mixes(grid.settings, grid.setup)) == len(MIXES):
        grid = replace(grid, settings={**grid.settings, **part_of("sf_mix", ADR).settings})
        check_combinations(grid, unplaced=unknown == "radius")
    present, choices = fixed(grid), {}
    for name in CHOSEN:
        varies = name in grid.settings and grid.settings[name].dims
        if name in typed or varies or (name == "adr_margin" and not uses_adr(grid)):
            continue
        if name in (spec.changes or {}):
            values = [*(spec.changes or {})[name], *([present[name]] if name in present else [])]
            choices[name] = sorted(set(values))
        elif name == "adr_margin" and name not in present:
            choices[name] = list(MARGINS)
    grid = without(grid, choices)
    for part in (part_of(name, values) for name, values in choices.items()):
        grid = replace(
            grid, axes=grid.axes + part.axes, settings={**grid.settings, **part.settings}
        )
    return grid


def _frame(grid: Grid) -> Grid:
    chosen = CHOSEN if uses_adr(grid) else CHOSEN[:-1]
    frame = grid.isel({dim: 0 for dim in chosen if dim in grid.dims and dim in grid.settings})
    if frame.size > (most := MOST_SIMULATED if grid.simulated else MOST_SEARCHES):
        raise SpecError(
            f"the axes {', '.join(frame.dims)} make {frame.size:,} searches, and the limit is "
            f"{most:,}: give fewer values"
        )
    return frame
