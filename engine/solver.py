"""The fixed-point iteration that every model shares, and the passes in which it is tried.

The answer is defined as the solution that iteration damped by 0.5 reaches from the model's start.
Nearly everywhere the map contracts strongly, and extrapolated steps reach that solution in a sixth
of the time. Where there may be a second solution, damping matters only until the steps are small,
for by then the branch is decided. So a quick pass comes first, and the few points that it cannot
vouch for start again, damped to the end and in double precision. The thresholds below are
empirical: scripts/accuracy.py puts them to the test.

A settled point stands still, so it ends the same however long its neighbours take.
"""

import math
from typing import Any, NamedTuple

from loracube.engine.attempts import FLOOR
from loracube.engine.fields import Fields
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    dot,
    filled,
    largest,
    maximum,
    rough_inverse,
    where,
)

CALM = 0.5
"""Past this strain, whole steps may overshoot, and single precision loses digits in 1 - F."""

FEW_ATTEMPTS = 8
"""With more, retries alone can give an SF two solutions."""

SMALL_STEP = 0.1
"""Below this the map is nearly linear, and steps can be extrapolated."""

DECIDED = 0.05
"""A damped point whose step is below this has chosen its solution."""

LEAST_GAIN, MOST_GAIN = 0.25, 5.0
"""A point with more gain is close to losing its solution, and magnifies rounding."""

WARY_GAIN = 0.75
"""The least gain of a point that needed damping. Its metrics magnify what error is left."""

OPENING_STEPS = 4
"""After these, a step that grows shows an unstable solution nearby."""


class Rule(NamedTuple):
    """How to iterate. A damping of 1 stands for the quick pass."""

    damping: float
    most_steps: int
    tolerance: float


class Pass(NamedTuple):
    """One attempt at settling a point."""

    precision: str
    rule: Rule


CAREFUL = (
    Pass("double", Rule(0.5, 250, 1e-12)),
    # A block runs as long as its slowest point, so the few that creep get blocks of their own.
    Pass("double", Rule(0.5, 10_000, 1e-12)),
    # What is left oscillates, or lies within some millionths of a load at which a solution ends.
    Pass("double", Rule(0.0625, 20_000, 1e-12)),
    Pass("double", Rule(0.5, 200_000, 1e-12)),
)
PASSES = {
    "single": (
        Pass("single", Rule(1.0, 48, 1.5e-6)),
        Pass("double", Rule(1.0, 80, 5e-11)),
        Pass("double", Rule(0.5, 250, 1e-10)),
        *CAREFUL[1:],
    ),
    "double": (Pass("double", Rule(1.0, 80, 5e-11)), *CAREFUL),
}


def notes(unknowns: tuple[int, ...]) -> Fields:
    """The fields in which the quick pass keeps its last proposal and its last relative step.

    Carried in variables, both would be copied once more in every step.
    """
    return {"proposal": unknowns, "move": unknowns}


class Course(NamedTuple):
    """Where an iteration stands."""

    state: Lanes
    size: Lanes  # of the step; the quick pass keeps this and the next two as squares
    leap: Lanes  # the size of the extrapolation that followed it
    gain: Lanes
    damped: Mask  # the point still takes damped steps
    wary: Mask  # it has taken them from the start, and none of the model's short cuts
    settled: Mask
    astray: Mask  # it is left to the next pass


@inline
def settle(model: Any, point: Block, rule: Rule, noted: Block) -> tuple[Lanes, Lanes, Any, Mask]:
    """The solution, the model's strain and air in the last step, and which points settled.

    Until it needs damping, a point is `eager`: it sets out from the model's guess, and the model
    may take short cuts that lead to the same solution.
    """
    start = model.start(point)
    wary = (point.m > FEW_ATTEMPTS) | (filled(point.m, rule.damping) < 1)
    course = set_out(where(wary, start, model.guess(point)), wary, noted)
    steps, last = 0, rule.most_steps
    while True:
        steps += 1
        eager = ~course.wary
        proposal, strain, air = model.step(point, course.state, eager)
        if rule.damping < 1:
            # Whole steps at the end wipe out what damping left of the start in values near 0.
            course = careful(course, proposal, rule, steps >= last - 2)
            last = last if anywhere(~course.settled) else min(last, steps + 3)
        else:
            move = (proposal - course.state) * rough_inverse(model.scale(point, proposal, eager))
            course = quick(course, noted, proposal, move, strain, start, steps, rule.tolerance)
            last = last if anywhere(~(course.settled | course.astray)) else steps
        if steps == last:
            return proposal, strain, air, course.settled & ~course.astray


@inline
def set_out(state: Lanes, wary: Mask, noted: Block) -> Course:
    """A course from `state`, with nothing behind it."""
    noted.proposal = noted.move = filled(state, 0.0)
    zero = filled(state[0][0], 0.0)
    gain = where(wary, WARY_GAIN**2, zero + LEAST_GAIN**2)
    return Course(state, zero, zero, gain, wary, wary, zero > 0, zero > 0)


@inline
def quick(
    last: Course,
    noted: Block,
    proposal: Lanes,
    move: Lanes,
    strain: Lanes,
    start: Lanes,
    steps: int,
    tolerance: float,
) -> Course:
    """A whole step, with Anderson's extrapolation from the last two; or a damped one.

    If the map contracts by q, the solution lies q / (1 - q) steps past the proposal. The largest
    such gain that a point has shown turns the size of its step into its error. At the first sign of
    a second solution a point starts again with damped steps, and at the second it is astray.
    """
    size, overlap = dot(move, move), dot(move, noted.move)
    noted.move = move
    damped = last.damped & (size > DECIDED**2)
    linear = (size < SMALL_STEP**2) & (size > tolerance**2) & (last.size > 0) & ~damped
    ahead = where(linear, (overlap - size) / (size - 2 * overlap + last.size), 0.0)
    whole = where(last.damped & linear, 0.5 * (ahead - 1), ahead)  # had the last step been whole
    leap = whole * whole * (size + last.leap)
    gain = where(linear, maximum(last.gain, leap / size), last.gain)

    unstable = gain > MOST_GAIN**2
    if steps > OPENING_STEPS:
        # A point that has chosen its branch may swing about it, but not run on or far.
        flees = (overlap > last.size) | (size > SMALL_STEP**2) | ~last.wary
        unstable = unstable | ((size > last.size) & (size > 1e-6) & flees & ~last.damped)
    astray = last.astray | (unstable & last.wary & ~last.settled)
    alarmed = (unstable | (strain > CALM)) & ~(last.wary | last.settled)
    settled = last.settled | ((size * gain <= tolerance**2) & ~alarmed)

    # Going back by a whole step or more would head for an unstable solution.
    ahead = where(ahead > -0.7, ahead, 0.0)
    target = maximum(proposal + ahead * (proposal - noted.proposal), 0.0)
    noted.proposal = proposal
    damped = damped | alarmed
    if anywhere(damped):
        target = where(damped, 0.5 * (last.state + proposal), target)
        target, size = where(alarmed, start, target), where(alarmed, 0.0, size)
        leap, gain = where(damped, 0.0, leap), where(damped, WARY_GAIN**2, gain)
    state, wary = where(settled, last.state, target), last.wary | alarmed
    return Course(state, size, leap, gain, damped, wary, settled, astray)


@inline
def careful(last: Course, proposal: Lanes, rule: Rule, closing: bool) -> Course:
    """A step that goes only a share of the way to the proposal, or when `closing` all of it.

    A small step is not a small error where the map barely contracts. If steps shrink by the factor
    q, the way still to go is step / (1 - q), and that is what must be within the tolerance.
    """
    state, size, settled = proposal, last.size, last.settled
    if not closing:
        size = largest(abs(proposal - last.state) / (proposal + FLOOR))
        shrunk = where(last.size > 0, size / last.size, 0.0)
        finite = dot(proposal, proposal) < math.inf  # `largest` passes over a NaN
        settled = settled | ((rule.damping * size <= rule.tolerance * (1 - shrunk)) & finite)
        state = where(settled, last.state, last.state + rule.damping * (proposal - last.state))
    return Course(state, size, last.leap, last.gain, last.damped, last.wary, settled, last.astray)
