"""The fixed-point iteration that every model shares, and the passes in which it is tried.

The answer is defined as the solution that iteration damped by 0.5 reaches from the model's start.
Nearly everywhere the map contracts strongly, and undamped steps reach that solution in a third of
the time. So a quick pass comes first, and keeps only the points that settle within a few steps.
The others start again, damped and in double precision.
"""

import math
from typing import Any, NamedTuple

from loracube.engine.jit import inline
from loracube.engine.lanes import Block, Lanes, anywhere, filled, largest, where

FLOOR = 1 / 32
"""Changes count relative to a probability, down to this: 32 attempts multiply a small one by 32."""


CALM = 0.5
"""Undamped steps are trusted while the strain stays below this. Past it they may overshoot toward
another solution, and single precision loses digits in 1 - F."""

OPENING_STEPS = 4
"""After these, a step that grows shows an unstable solution nearby, and so perhaps two stable."""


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
    # What is left oscillates.
    Pass("double", 0.0625, 40_000, 1e-12),
)
PASSES = {
    "single": (Pass("single", 1.0, 32, 1.5e-6), *_CAREFUL),
    "double": (Pass("double", 1.0, 60, 2e-11), *_CAREFUL),
}


@inline
def settle(
    model: Any, point: Block, damping: float, most_steps: int, tolerance: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Iterate `model.step`. Returns the solution, the model's strain there, and who settled.

    A small step is not a small error where the map barely contracts. If steps shrink by the factor
    q, the way still to go is step / (1 - q), and that is what must be within the tolerance.
    """
    state = answer = model.start(point)
    before = final_strain = filled(point.rate, math.inf)
    settled = astray = before < 0
    steps = 0
    # Damping leaves a trace of the start in values near 0, which whole steps at the end wipe out.
    whole_steps = 0 if damping == 1 else 2
    while True:
        proposal, strain = model.step(point, state)
        if steps < most_steps:
            # A point keeps the answer with which it settled, however long its neighbours take.
            answer = where(settled, answer, proposal)
            final_strain = where(settled, final_strain, strain)
            change = largest(abs(proposal - state) / (proposal + FLOOR))
            if damping == 1:
                growing = (change > before) & (change > 1e-3) if steps >= OPENING_STEPS else astray
                astray = astray | (~settled & (growing | (strain > CALM)))
                state = proposal
            else:
                state = state + damping * (proposal - state)
            settled = settled | (damping * change <= tolerance * (1 - change / before))
            steps, before = steps + 1 if anywhere(~(settled | astray)) else most_steps, change
        else:
            answer, whole_steps = proposal, whole_steps - 1
        if steps == most_steps:
            if whole_steps == 0:
                return answer, final_strain, settled & ~astray
            state = answer
