"""The published model. `equations` follows the paper's sections."""

from loracube.engine.paper.equations import (
    DERIVED,
    ack_at_attempt,
    delivery,
    detail,
    guess,
    needs_double,
    outside,
    reach,
    scale,
    settle_in,
    solution,
    start,
    step,
)

__all__ = [
    "DERIVED",
    "ack_at_attempt",
    "delivery",
    "detail",
    "guess",
    "needs_double",
    "outside",
    "reach",
    "scale",
    "settle_in",
    "solution",
    "start",
    "step",
]
