"""One search: what it may change, what each trial is worth, and the best that it has seen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from loracube.analysis.expressions.names import labels_on, scope
from loracube.analysis.searching.optimizer.mixes import Array, Room
from loracube.analysis.searching.optimizer.reach import free_mixes, link_ceiling
from loracube.analysis.searching.optimizer.task import MIXES, Task
from loracube.analysis.searching.optimizer.terms import margins, pieces
from loracube.engine.status import Status
from loracube.errors import SpecError
from loracube.grids.defaults import resolve
from loracube.grids.given import Given
from loracube.grids.grid import Grid, Setting
from loracube.grids.inputs.nodes import ANY_CLASS, IN_USE
from loracube.grids.limits import impossible, overrun, refuse_impossible
from loracube.sweeps.evaluate import Arrays, evaluate

FAR = 1e12
"""Stands for a term that is infinitely far from mattering, such as that of an unused SF."""


Found: TypeAlias = tuple[int, Array]
"""A setting's number, and the searched mixes."""


class Score(NamedTuple):
    """`cost` is infinite where a trial may not win. The rest is scaled, and NaN where not ok."""

    cost: Array
    terms: Array  # on a last axis: the pieces of the cost, then the margins


class Problem:
    """The search on a grid whose only axes of any length are the settings to choose among.

    The last axis of each array in `given` runs over their combinations, or has length 1.
    """

    def __init__(self, task: Task, grid: Grid) -> None:
        self.task, self.grid, self.setup = task, grid, grid.setup
        given = {name: _flat(array, grid.shape) for name, array in grid.given().items()}
        self.labels = {n: a.ravel()[:1] for n, a in labels_on(grid, task.names).items()}
        self.given = {name: array for name, array in given.items() if not np.isnan(array).all()}
        self.settings = grid.size
        free = free_mixes(self.given, self.setup)
        self.classes: Sequence[Sequence[str]] = [[name] for name in free]
        if task.tie and len(free) == 2:
            self.classes = [free]
        elif task.tie and free:
            fixed = "p_c" if free == ["p_u"] else "p_u"
            self.given |= {n.replace(fixed, free[0]): v for n, v in given.items() if fixed in n}
            self.classes = []
        self.fields = resolve(self.given, 1, self.setup)
        usable, ceiling = self._usable(), task.ceiling
        if self.classes and self.fields["ranged"].all():
            ceiling = np.minimum(
                ceiling, link_ceiling(self.given, usable, self.setup, task.threads)
            )
        self.room = Room(usable, ceiling)
        # Whether a term, or the status, jumps as an SF gets its first device.
        self.jumps = bool({"fairness", ANY_CLASS, *IN_USE.values()} & set(task.names))
        self.fenced = False
        self.pieces = 1
        self.scales: Array | float = 1.0
        self.best_cost = np.full(self.settings, np.inf)
        self.best_mixes = np.zeros((self.settings, len(self.classes), 6))

    @property
    def possible(self) -> Array:
        """By setting: whether the network can exist with any mixes within reach."""
        fields = resolve(self._lowest(), 1, self.setup)
        return np.asarray(~impossible(fields) | np.zeros(self.settings, bool))

    def refuse_impossible(self) -> None:
        """Raise the error that names the SF and the limit, if no setting is possible."""
        if self.possible.any():
            return
        try:
            first = {name: array[..., 0] for name, array in self._lowest().items()}
            refuse_impossible(resolve(first, 0, self.setup))
        except SpecError as error:
            if self.room.holds_all[0] or not self.room.usable.any():
                raise
            limit = str(error).split(": ")[0]
            raise SpecError(f"reach has devices that no SF can serve, as {limit}") from None

    def open_settings(self) -> Array:
        """Those at which every device has an SF, and no fixed mix puts one below its reach."""
        fits, alpha = self.room.holds_all & self.possible, self.fields["alpha"]
        lowest = resolve(self._lowest(), 1, self.setup)
        for name, present in {"p_u": alpha < 1, "p_c": alpha > 0}.items():
            low = lowest[name].cumsum(axis=0) > self.task.ceiling[:, None] + 1e-9
            fits = fits & ~(low.any(axis=0) & present)
        return np.flatnonzero(fits)

    def points(self, setting: Array, mixes: Array) -> Given:
        """The parameters of trials; `mixes` is by row, trial, class and SF, `setting` by row."""
        given = {
            name: (array[..., setting] if array.shape[-1] > 1 else array)[..., None]
            for name, array in self.given.items()
        }
        for names, shares in zip(self.classes, mixes.transpose(2, 3, 0, 1), strict=True):
            given |= dict.fromkeys(names, shares)
        return given

    def values(
        self, given: Given, shape: tuple[int, ...], metrics: Sequence[str], names: Sequence[str]
    ) -> Arrays:
        """Solve trials: their metrics, and the values of the names that an expression reads."""
        task = self.task
        arrays = evaluate(
            given, shape, metrics, "double", task.attempts, self.setup, threads=task.threads
        )
        return scope(names, arrays, given, self.labels, self.setup)

    def grid_of(self, setting: int, mixes: Array) -> Grid:
        """The grid of one trial."""
        places = np.unravel_index(setting, self.grid.shape) if self.grid.shape else ()
        grid = self.grid.isel({dim: [at] for dim, at in zip(self.grid.dims, places, strict=True)})
        given = self.points(np.array([setting]), mixes[None, None])
        chosen = {
            name: Setting(
                (), given[name].ravel(), np.reshape(given.get(f"{name}_spreads", 0.0), ())
            )
            for name in MIXES
            if name in given
        }
        return replace(grid, settings={**grid.settings, **chosen})

    def score(self, setting: Array, mixes: Array, note: bool = True) -> Score:
        """Solve trials. With `note`, they are allowed mixes, and the best may become the answer."""
        task, given, shape = self.task, self.points(setting, mixes), mixes.shape[:2]
        names = tuple(dict.fromkeys(task.names + ("s_ul", ANY_CLASS) * self.fenced))
        # A simulation that adds runs until its ratios are tight depends on which it is asked for.
        metrics = task.reported if self.grid.simulated else task.metrics + ("s_ul",) * self.fenced
        values = self.values(given, shape, tuple(dict.fromkeys(metrics)) or ("uu",), names)
        found = pieces(task.objective.root, task.sign, values)
        self.pieces = len(found)
        cost = task.sign * task.objective.evaluate(values)
        valid = (values["status"] == Status.OK) & np.isfinite(cost)
        cost = np.where(valid, cost, np.inf)
        if task.where:
            found += margins(task.where.root, values)
            cost = np.where(task.where.evaluate(values), cost, np.inf)
        if self.fenced:
            found.append(np.where(values[ANY_CLASS], values["s_ul"], np.inf).min(axis=-1))
        terms = np.stack([np.where(valid, term, np.nan) for term in found], axis=-1) / self.scales
        if note:
            self._note(setting, mixes, cost)
        return Score(cost, np.where(np.isinf(terms), np.copysign(FAR, terms), terms))

    @property
    def record(self) -> float:
        """The scaled cost of the best trial so far that meets the condition."""
        return float(self.best_cost.min() / np.ravel(self.scales)[0])

    def worst(self, terms: Array) -> Array:
        """The scaled cost, whether or not the condition holds."""
        return np.asarray(terms[..., : self.pieces].max(axis=-1))

    def shortfall(self, terms: Array) -> Array:
        """By how much each constraint is broken."""
        return np.asarray(np.maximum(-terms[..., self.pieces :], 0))

    def fence(self) -> None:
        """From now on, add a margin that leads along the edge of the model's range.

        That range ends where the gateway's transmissions leave no frame of some SF in use, so the
        least `s_ul` falls smoothly to 0 there, and jumps as an SF gets its first device.
        """
        self.fenced = self.jumps = True

    def calibrate(self, terms: Array) -> Array:
        """From now on, measure each term by how it varies in this sample. Returns it rescaled."""
        costs = _spread(self.worst(terms))
        others = [_spread(-margin) for margin in np.moveaxis(terms[..., self.pieces :], -1, 0)]
        self.scales = np.array([costs] * self.pieces + others)
        return np.asarray(terms / self.scales)

    def _note(self, setting: Array, mixes: Array, cost: Array) -> None:
        trial, lowest = cost.argmin(axis=1), cost.min(axis=1)
        rows = np.flatnonzero(lowest < self.best_cost[setting])
        rows = rows[np.argsort(lowest[rows], kind="stable")]
        rows = rows[np.unique(setting[rows], return_index=True)[1]]
        self.best_cost[setting[rows]] = lowest[rows]
        self.best_mixes[setting[rows]] = mixes[rows, trial[rows]]

    def _lowest(self) -> Given:
        """The parameters, with each searched device at the lowest SF that it can use."""
        room = self.room.at(slice(1))
        usable = np.where(room.holds_all[:, None, None], room.usable, True)
        mixes = room._replace(usable=usable).fitted(np.zeros(usable.shape))[0, :, :, None]
        return self.given | {
            name: mix for names, mix in zip(self.classes, mixes, strict=True) for name in names
        }

    def _usable(self) -> Array:
        """By setting, class and SF: whether the limits of the region and the period allow it."""
        given = {name: array[..., None] for name, array in self.given.items()}
        each, fastest = np.eye(6)[:, None], np.eye(6)[:, None, :1]
        usable = np.ones((self.settings, len(self.classes), 6), bool)
        for column, names in enumerate(self.classes):
            mixes = {name: each if name in names else fastest for name in MIXES}
            fields = resolve(
                given | mixes | {f"{n}_spreads": 0 * each[0] for n in MIXES}, 2, self.setup
            )
            usable[:, column] = ~(impossible(fields) | (overrun(fields) & ("p_u" in names)))
        return usable


def _flat(array: Array, shape: tuple[int, ...]) -> Array:
    own = array.shape[: array.ndim - len(shape)]
    if array.size > np.prod(own):
        array = np.broadcast_to(array, own + shape)
    return array.reshape(*own, -1)


def _spread(values: Array) -> float:
    """From the lowest value to the lower quartile, which wild values at the far end do not move."""
    distinct = np.unique(values[abs(values) < FAR])
    if distinct.size < 4:
        return 1.0
    low = distinct[0]
    return float(max(distinct[distinct.size // 4] - low, 1e-6 * abs(low), 1e-200))
