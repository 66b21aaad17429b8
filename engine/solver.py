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


class Pass(NamedTuple):
    """One attempt at settling a point."""

    precision: str
    damping: float
    most_steps: int
    tolerance: float


QUICK = {"single": Pass("single", 1.0, 32, 1.5e-6), "double": Pass("double", 1.0, 60, 2e-11)}
CAREFUL = (
    Pass("double", 0.5, 4_000, 1e-12),
    # These are for points that still oscillate, or that creep past a fold of the map.
    Pass("double", 0.125, 40_000, 1e-12),
    Pass("double", 0.02, 100_000, 1e-12),
)


@inline
def settle(
    model: Any, point: Block, damping: float, most_steps: int, tolerance: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Iterate `model.step`. Returns the solution, the model's strain there, and who settled.

    A small step is not a small error where the map barely contracts. If steps shrink by the factor
    q, the way still to go is step / (1 - q), and that is what must be within the tolerance.
    """
    state = model.start(point)
    before = filled(point.rate, math.inf)
    settled = before < 0
    steps = 0
    while True:
        proposal, strain = model.step(point, state)
        change = largest(abs(proposal - state) / (proposal + FLOOR))
        settled = settled | (damping * change <= tolerance * (1 - change / before))
        steps += 1
        if steps == most_steps or not anywhere(~settled):
            return proposal, strain, settled
        # A settled point stands still, so it ends the same however long its neighbours take.
        state = where(settled, state, state + damping * (proposal - state))
        before = change
