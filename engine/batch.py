"""Solve arrays of points: pack them, run the passes, and share the blocks among threads."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.engine import blocks, kernel
from loracube.engine.fields import OUTPUTS
from loracube.engine.grouping import like_with_like
from loracube.engine.models import MODELS, Inputs, Model
from loracube.engine.packing import UNLISTED, WINDOW, Table, first_row, listed, pack
from loracube.engine.results import Results
from loracube.engine.solver import PASSES, Pass, notes
from loracube.engine.status import Status
from loracube.engine.threads import ALONE, Spans, Team

__all__ = ["Results", "load_kernel", "solve_into"]

Points = NDArray[np.intp]

STEPS_A_CALL = 1 << 18
"""Bounds one call of the kernel, because Python sees Ctrl-C only between two."""
SITES_AT_ONCE = 2048
"""Bounds the memory that tabulated sites take."""
SCATTERED_AT_ONCE = 1 << 17
"""For each thread. Every input may vary among such points, and small pieces reuse their memory."""
_FIRST_ATTEMPT = first_row(OUTPUTS, "ack_at_attempt")


def solve_into(
    results: Results, at: int, inputs: Inputs, shape: tuple[int, ...], team: Team = ALONE
) -> None:
    """Solve the points of `shape` in C order, into `results` from point `at` on.

    `inputs` holds `model` (its code) and the fields of `fields.INPUTS`, as `packing.pack` takes
    them. They must be valid: nothing is checked here.
    """
    size = SCATTERED_AT_ONCE * team.threads
    if len(shape) > 1 or math.prod(shape) <= size:
        _solve_box(results, at, inputs, shape, team)
        return
    for start in range(0, shape[0], size):
        # By identity, because `pack` stores an array once if it serves several fields.
        cut = {
            id(x): x[..., start : start + size] for x in inputs.values() if x.shape[-1:] == shape
        }
        some = {name: cut.get(id(x), x) for name, x in inputs.items()}
        _solve_box(results, at + start, some, (min(size, shape[0] - start),), team)


def _solve_box(
    results: Results, at: int, inputs: Inputs, shape: tuple[int, ...], team: Team
) -> None:
    def points(where: NDArray[np.bool_]) -> Points:
        return np.flatnonzero(np.broadcast_to(where, shape))

    for code, model in enumerate(MODELS.values()):
        chosen = inputs["model"] == code
        if not chosen.any():
            continue
        for table, here in _tables(model, inputs, shape, chosen):
            some = None if here.all() else points(here)
            _solve(model, table, PASSES[results.precision], some, results, at, team)
            rounded = results.precision == "single" and results.details
            if rounded and (lost := here & _loses_a_class(inputs)).any():
                _solve(model, table, PASSES["double"], points(lost), results, at, team)


def load_kernel(name: str, precision: str) -> None:
    """Compile a model's kernel, or read it from the disk cache, and solve nothing."""
    model, results = MODELS[name], Results((), 0, 0, precision)
    run, table = kernel.compiled(model, precision), pack({"rate": ()}, {"rate": np.ones(())}, ())
    scratch = _scratch(model, precision, 0, (0, 0))
    run(table, UNLISTED, (0, 0), PASSES[precision][0].rule, False, scratch, results.target(0))


def _tables(
    model: Model, inputs: Inputs, shape: tuple[int, ...], chosen: NDArray[np.bool_]
) -> Iterator[tuple[Table, NDArray[np.bool_]]]:
    """The packed inputs with some of the sites, and the chosen points that lie at those."""
    inputs = model.prepare(inputs)
    if model.sites is None:
        yield pack(model.packed, inputs, shape), chosen
        return
    numbers, keys = model.sites.find(inputs)
    pieces, site = np.divmod(numbers, SITES_AT_ONCE)
    table = pack(model.packed, {**inputs, "site": site}, shape)
    for piece, first in enumerate(range(0, len(keys), SITES_AT_ONCE)):
        if (here := chosen & (pieces == piece)).any():
            sites = model.sites.tabulate(keys[first : first + SITES_AT_ONCE])
            yield table._replace(sites=np.require(sites, float, ["C", "A", "W"])), here


def _loses_a_class(inputs: Inputs) -> NDArray[np.bool_]:
    """Where single precision could round a share of the devices to none, which fairness counts."""
    shares = (inputs["alpha"][None], 1 - inputs["alpha"][None], inputs["p_u"], inputs["p_c"])
    tiny = (((x > 0) & (x < 1e-7)).any(axis=0) for x in shares)
    return np.asarray(functools.reduce(operator.or_, tiny))


def _solve(
    model: Model,
    table: Table,
    passes: Sequence[Pass],
    points: Points | None,
    results: Results,
    at: int,
    team: Team,
) -> None:
    """Some points of the table, or all for None. Each pass takes what the last left unsettled."""
    status = results.status[at : at + table.outer * table.inner]
    unsettled = np.uint8(Status.NOT_CONVERGED)
    for attempt in passes:
        if points is None:
            order = like_with_like(table, model.packed, blocks.width(attempt.precision))
            _run(model, table, attempt, order, results, at, team)
            points = np.flatnonzero(status == unsettled)
        else:
            _run(model, table, attempt, points, results, at, team)
            points = points[status[points] == unsettled]
        if not points.size:
            return
    assert points is not None
    results.void(at + points, Status.NOT_CONVERGED)


def _run(
    model: Model,
    table: Table,
    attempt: Pass,
    points: Points | None,
    results: Results,
    at: int,
    team: Team,
) -> None:
    precision, rule = attempt
    run, lanes, target = (
        kernel.compiled(model, precision),
        blocks.width(precision),
        results.target(at),
    )
    if points is None:
        which, count = UNLISTED, table.outer * math.ceil(table.inner / lanes)
    else:
        which, count = listed(table, points, lanes), math.ceil(len(points) / lanes)

    gathered = len(table.varying), min(len(which.numbers), WINDOW) + lanes

    def work(spans: Spans) -> None:
        scratch = _scratch(model, precision, results.attempts, gathered)
        with np.errstate(all="ignore"):  # without the compiler, NumPy does the arithmetic
            for span in spans:
                run(table, which, span, rule, results.details, scratch, target)

    team.share_out(work, count, max(STEPS_A_CALL // rule.most_steps, 1))


def _scratch(
    model: Model, precision: str, attempts: int, gathered: tuple[int, int]
) -> kernel.Scratch:
    inputs, outputs = (blocks.scratch(kind, precision) for kind in _records(model, precision))
    wanted = outputs[0][_FIRST_ATTEMPT:][:attempts]
    return kernel.Scratch(*inputs, *outputs, wanted, blocks.aligned(gathered, precision))


@functools.cache  # Numba recognises a record type quickly only if it is the very same object
def _records(model: Model, precision: str) -> tuple[np.dtype[Any], np.dtype[Any]]:
    outputs = OUTPUTS | notes(model.unknowns)
    return blocks.record(model.layout, precision), blocks.record(outputs, precision)
