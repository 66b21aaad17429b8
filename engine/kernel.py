"""The compiled loop: fetch a block of points, settle it, work out its metrics, write them."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from loracube.engine import blocks
from loracube.engine.blocks import Array, Target
from loracube.engine.energy import write_energy
from loracube.engine.metrics import (
    write_cell,
    write_delays,
    write_fairness,
    write_frames,
    write_ratios,
)
from loracube.engine.models import Model
from loracube.engine.packing import WINDOW, Listed, Table
from loracube.engine.simd import jit
from loracube.engine.simd.lanes import Block, Lanes, Mask, block, filled, minimum, where
from loracube.engine.solver import CALM, FEW_ATTEMPTS, Rule, settle
from loracube.engine.status import Status

OK, OUTSIDE_RANGE = float(Status.OK), float(Status.OUTSIDE_RANGE)
NOT_CONVERGED = float(Status.NOT_CONVERGED)
BRINK = 1e-4
"""So near to a strain of 1, single precision cannot tell the status."""


class Scratch(NamedTuple):
    """A thread's block of inputs and of outputs, each as rows and as a record."""

    inputs: Array
    point: Array
    outputs: Array
    out: Array
    attempts: Array  # the rows of `ack_at_attempt` that are wanted
    gathered: Array  # the varying inputs of up to a window of listed points


@jit.inline
def too_fine(point: Block, strain: Lanes, out: Block) -> Mask:
    """Where single precision cannot keep its promise, in any model."""
    faint = minimum(out.uu, out.cd) < 1e-30  # delays and fairness are then ratios of underflows
    magnified = (strain > CALM) & (point.m > FEW_ATTEMPTS)  # each attempt adds the same rounding
    return faint | magnified | (abs(strain - 1) < BRINK)


@jit.inline
def solve_block(
    model: Any, point: Block, rule: Rule, single: bool, details: bool, out: Block, attempts: Array
) -> None:
    """From a block's inputs to its status and ratios, and if asked to the other metrics."""
    model.settle_in(point)
    state, strain, air, settled = settle(model, point, rule, out)
    solved = model.solution(point, state, air, details)
    got = model.delivery(point, solved)
    write_ratios(point, got, out)
    if single:
        settled = settled & ~(too_fine(point, strain, out) | model.needs_double(point, solved, got))
    doubted = (strain > 1) | model.outside(point, solved)
    out.status = where(settled, where(doubted, OUTSIDE_RANGE, OK), NOT_CONVERGED)
    if details:
        detail, reach = model.detail(point, solved), model.reach(point, solved)
        write_frames(detail, reach, out)
        write_cell(point, detail, reach, out)
        write_delays(point, got, detail, out)
        write_fairness(point, got, detail, out)
        write_energy(point, got, detail, out)
        model.ack_at_attempt(point, solved, attempts)


@functools.cache
def compiled(chosen: Model, precision: str) -> Callable[..., None]:
    """The kernel of a model, whose module has the functions that `paper` exports."""
    model, has_sites = chosen.equations, chosen.sites is not None
    lanes, single = blocks.width(precision), precision == "single"
    own = 0 if single else 1  # of a target's arrays

    def solve(
        table: Table,
        points: Listed,
        span: tuple[int, int],
        rule: Rule,
        details: bool,
        scratch: Scratch,
        target: Target,
    ) -> None:
        """Solve a span of the blocks: those of the listed points, or without any of the table."""
        point, out = block(scratch.point), block(scratch.out)
        if single:  # which leaves the careful pass out of this kernel
            rule = Rule(1.0, rule.most_steps, rule.tolerance)
        first, last = span
        in_a_run = (table.inner + lanes - 1) // lanes
        o, i = first // in_a_run, first % in_a_run * lanes
        stale, held = table.every, filled(point.rate, -1.0)
        begin = 0
        for number in range(first, last):
            blocks.fetch_run(table, stale, o, i, held, scratch.inputs)
            if points.numbers.size:
                stale = table.every[:0]  # the constant rows stay, and the others are gathered
                if number == first or number * lanes % WINDOW == 0:
                    begin = number * lanes
                    end = min((begin // WINDOW + 1) * WINDOW, last * lanes)
                    blocks.gather(table, points, begin, end, scratch.gathered)
                blocks.fetch_gathered(
                    table, scratch.gathered, number * lanes - begin, held, scratch.inputs
                )
            if has_sites:
                held = blocks.fetch_sites(table, held, scratch.inputs)

            solve_block(model, point, rule, single, details, out, scratch.attempts)

            if points.numbers.size:
                blocks.put_listed(scratch.outputs, points, number * lanes, target)
            else:
                left, at = table.inner - i, o * table.inner + i
                count = left if left < lanes else lanes
                blocks.put_run(scratch.outputs, held, count, target, target.values[own], at)
                o, i = (o, i + lanes) if left > lanes else (o + 1, 0)
                stale = table.running if i else table.varying

    return jit.kernel(solve, f"{model.__name__.rpartition('.')[2]}_{precision}")
