"""The chances that a request is answered, for each SF and in each part of the hour."""

from typing import NamedTuple

from loracube.engine.fields import SFS, Fields
from loracube.engine.refined import budgets
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.windows import FirstWindow, SecondWindow
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import Block, Lanes, filled, largest, maximum, seldom, stack, where

MEAN, BOTH, ONE, NEITHER = range(-1, 3)
"""The parts of the hour, by the windows that have budget left. Without budgets, BOTH is all.
MEAN stands for the average over BOTH and ONE."""

FIELDS: Fields = {
    "in_rx1": (SFS,),  # a request's ACK is sent in RX1
    "in_rx2": (SFS,),
    "unanswered": (SFS,),  # in neither
    "less_rx1": (SFS,),  # by how much `in_rx1` falls for the retry of an unanswered request
    "less_rx2": (SFS,),
    "silenced": (SFS,),  # see `windows.still_silent`
}
"""What `note` leaves in the air."""


class Windows(NamedTuple):
    """What the mean request meets."""

    first: FirstWindow
    second: SecondWindow


@inline
def need_idle(point: Block, mean: Windows) -> Lanes:
    """The share of the ACKs that a reception would have kept from being sent."""
    early, late = mean.first.answered, mean.first.failed * mean.second.answered
    kept = early * (1 - mean.second.answered) * (1 - point.tau1) + late * (1 - point.tau2)
    return kept / (early + late + TINY)


@inline
def spent(mean: Windows) -> Lanes:
    """For each window, the odds that a request finds its hourly budget spent."""
    lasts = stack(mean.first.lasts, mean.second.lasts)
    return largest(lasts) / lasts - 1


@inline
def funded(mean: Windows) -> Lanes:
    """The share of the hour in which some window has budget left.

    The unknown of that name only approaches 1. What it leaves would outweigh the rest of the hour
    for an SF that gets through only while the gateway is silent.
    """
    return maximum(mean.first.lasts, mean.second.lasts)


@inline
def funded_parts(point: Block, mean: Windows) -> int:
    hourly = seldom(point.budget1 * point.budget2 < 1)
    return 2 if hourly and seldom(spent(mean) > 0) else 1


@inline
def in_rx1(point: Block, first: FirstWindow) -> Lanes:
    """Per SF, the chance of RX1. An overdrawn budget favours short ACKs."""
    if not seldom(point.budget1 < 1):
        return filled(point.t_ack1, first.answered)
    return first.answered * budgets.fits(first.crowding, point.t_ack1) / first.fit


@inline
def note(point: Block, mean: Windows, part: int, air: Block) -> None:
    """The chances in that part of the hour. All attempts of a packet fall into one part.

    At a retry after both windows failed, either sub-band may still be silent.
    """
    first, second = mean
    own = in_rx1(point, first)
    closed = second.by_band * maximum(1 - point.gap * second.forgets, 0.0)
    failed, lost = first.failed + (first.answered - own), own * air.silenced
    rx1 = stack(own, lost)
    rx2 = stack(failed, failed * closed - lost * (1 - closed)) * second.answered
    if seldom(point.budget1 * point.budget2 < 1) and part != MEAN:
        odds = spent(mean)
        scale = 1 + odds if part == BOTH else where(odds > 0, 0.0, 1.0 * (part == ONE))
        rx1, rx2 = rx1 * scale[0], (rx2 + rx1 * (1 - scale[0]) * second.answered) * scale[1]
        # Until the iteration has settled, the odds can be too high for these chances.
        excess = maximum(rx1[0] + rx2[0], 1.0)
        rx1, rx2 = rx1 / excess, rx2 / excess
    air.in_rx1, air.in_rx2, air.less_rx1, air.less_rx2 = rx1[0], rx2[0], rx1[1], rx2[1]
    air.unanswered = maximum(1 - rx1[0] - rx2[0], 0.0)
