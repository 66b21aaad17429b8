"""The refined model: a finite fleet spread over a cell, with attempts that are not independent.

docs/explanation/refined.md derives it.

- Before the iteration, in NumPy: `sites` turns the link into nodes that stand for the devices, with
  `cell`, `levels` and `links`. `constants` has what else depends on no unknown.
- `equations` is the fixed point. It draws on `gateway` for the ACKs and what they cost (`windows`,
  `holes`, `answers`, `budgets`, `demodulators`), on `air` for what frames meet (`interference`),
  and on `packets` for each node (`retries`, `repeats`). `estimate` only shortens the way to it.
- `means` averages the solution over the cell, and `results` turns that into metrics.
"""

from loracube.engine.fields import SFS, Records
from loracube.engine.refined import air, constants, means, sites
from loracube.engine.refined.constants import settle_in
from loracube.engine.refined.equations import scale, start, step
from loracube.engine.refined.estimate import guess
from loracube.engine.refined.means import solution
from loracube.engine.refined.results import (
    ack_at_attempt,
    delivery,
    detail,
    needs_double,
    outside,
    reach,
)

DERIVED = {
    **constants.DERIVED,
    "air": Records(2, air.FIELDS),  # while some window has budget left, and after that
    "sent": (3, SFS),  # what `equations.confirmed_packets` sums up
    "elasticity": (3, SFS),  # from `estimate.guess`
    "means": Records(1, means.FIELDS),
}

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
    "sites",
    "solution",
    "start",
    "step",
]
