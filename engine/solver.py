"""The fixed-point iteration that every model shares, and the passes in which it is tried.

The answer is defined as the solution that iteration damped by 0.5 reaches from the model's start.
Nearly everywhere the map contracts strongly, and whole steps reach that solution in a third of the
time. So a quick pass comes first, and keeps only the points that show no sign of a second
solution. The others start again, damped and in double precision. The thresholds below are
empirical: scripts/accuracy.py puts them to the test.
"""

import math
from typing import Any, NamedTuple

from loracube.engine.jit import inline
from loracube.engine.lanes import Block, Lanes, Mask, anywhere, filled, largest, where

FLOOR = 1 / 32
"""Changes count relative to a probability, down to this: 32 attempts multiply a small one by 32."""

CALM = 0.5
"""Past this strain, whole steps may overshoot, and single precision loses digits in 1 - F."""

FEW_ATTEMPTS = 8
"""With more, retries alone can give an SF two solutions, so the quick pass damps large steps."""

LARGE_STEP = 0.05

OPENING_STEPS = 4
"""After these, a whole step that grows shows an unstable solution nearby."""


class Pass(NamedTuple):
    """One attempt at settling a point."""

    precision: str
    damping: float
    most_steps: int
    tolerance: float


_CAREFUL = (
    Pass("double", 0.5, 250, 1e-12),
    # A block runs as long as its slowest point, so the few that creep get blocks of their own.
    Pass("double", 0.5, 10_000, 1e-12),
    # What is left oscillates, or lies within some millionths of a load at which a solution ends.
    Pass("double", 0.0625, 20_000, 1e-12),
    Pass("double", 0.5, 200_000, 1e-12),
)
PASSES = {
    "single": (Pass("single", 1.0, 36, 1.5e-6), *_CAREFUL),
    "double": (Pass("double", 1.0, 64, 2e-11), *_CAREFUL),
}


@inline
def settle(
    model: Any, point: Block, damping: float, most_steps: int, tolerance: float
) -> tuple[Lanes, Lanes, Mask]:
    """Iterate `model.step`. Returns the solution, the model's strain there, and who settled.

    A small step is not a small error where the map barely contracts. If steps shrink by the factor
    q, the way still to go is step / (1 - q), and that is what must be within the tolerance.
    """
    quick = damping == 1
    state = answer = model.start(point)
    before = final_strain = filled(point.rate, math.inf)
    settled = astray = before < 0
    wary = point.m > FEW_ATTEMPTS
    # Damping leaves a trace of the start in values near 0, which whole steps at the end wipe out.
    steps, closing_steps = 0, 0 if quick else 2
    while steps < most_steps + closing_steps:
        proposal, strain = model.step(point, state)
        steps += 1
        if steps > most_steps:
            state = answer = proposal
            continue
        # A point keeps the answer with which it settled, however long its neighbours take.
        answer = where(settled, answer, proposal)
        final_strain = where(settled, final_strain, strain)
        change = largest(abs(proposal - state) / (proposal + FLOOR))
        if quick:
            grows = (change > before) & (change > 1e-3) & ~wary if steps > OPENING_STEPS else astray
            astray = astray | (~settled & (grows | (strain > CALM)))
            wary = wary & (change > LARGE_STEP)
            state = where(wary, 0.5 * (state + proposal), proposal) if anywhere(wary) else proposal
        else:
            state = state + damping * (proposal - state)
        settled = settled | (damping * change <= tolerance * (1 - change / before))
        before = change
        if steps == most_steps or not anywhere(~(settled | astray)):
            state, steps = answer, most_steps
    return answer, final_strain, settled & ~astray
