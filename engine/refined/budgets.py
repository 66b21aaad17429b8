"""Hourly budgets of airtime. They are spent as requests come, so each runs out at some minute of
the hour, and is refunded in the same rhythm in the next."""

import math

from loracube.engine.refined.constants import HOUR, TINY
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Lanes,
    exp,
    filled,
    maximum,
    minimum,
    seldom,
    sqrt,
    where,
)

STRETCH = 1.9
"""Standard deviations by which three queues in a line delay a long batch: the mean of the largest
eigenvalue of a 3 x 3 Gaussian unitary matrix. The model is of the third hour of an overload."""


@inline
def lasts(budget: Lanes, demand: Lanes, airtime: Lanes) -> Lanes:
    """The share of the hour for which a `budget` lasts. It and the `demand` are shares of time.

    An hour's demand, in ACKs of that `airtime`, is normal, and the budget cuts it off. That is
    Erlang's formula for many servers. A budget of 1 is none.
    """
    if not seldom(budget < 1):
        return filled(budget, 1.0)
    demand = demand + 1e-20
    spent = minimum(demand, budget)
    deviation = sqrt(spent * (airtime * (1 / HOUR)))
    z = maximum((demand - budget) / deviation, -30.0)
    # The normal's hazard h solves h (h - z) = g. This g is exact at z = 0, and fades as it should.
    g = 2 / math.pi * exp(-0.5 * minimum(z, 0.0) * z)
    unspent = deviation * 2 * g / (sqrt(z * z + 4 * g) + abs(z))
    return where(budget < 1, maximum(spent - unspent, 0.5 * spent) / demand, 1.0)


@inline
def crowding(budget: Lanes, demand: Lanes, typical: Lanes) -> Lanes:
    """The refusals for each second of an ACK while an overdrawn budget is being refunded.

    Requests and refunds then come at the same rate, so what is left hovers near 0, where it is
    exponential: long ACKs are refused. That stretches the spending as a line of queues would.
    `typical` is the length of the ACK that a random instant falls into.
    """
    refused = minimum(STRETCH * sqrt(typical / (HOUR * budget)), demand / budget - 1)
    return maximum(refused, 0.0) / typical


@inline
def fits(crowded: Lanes, airtime: Lanes) -> Lanes:
    """The chance that an ACK finds room, at that `crowding`."""
    return exp(-crowded * airtime)


@inline
def open_for(before: Lanes, first: Lanes, second: Lanes, failed: Lanes) -> Lanes:
    """The share of the hour in which some window has budget left, given how long each lasts.

    `second` was worked out at the share `before`. If RX1 runs out sooner, a longer share sends more
    requests to RX2, so Newton's step goes only the part `failed` of the way.
    """
    part = where((first < before) & (first < second), maximum(failed, 0.25), 1.0)
    return before + part * (maximum(first, second) - before)


@inline
def sent(allowance: Lanes, frames: Lanes) -> Lanes:
    """The share of its packets that a device can afford, if each takes so many `frames`."""
    if not seldom(allowance < frames):
        return filled(frames, 1.0)
    return minimum(allowance / (frames + TINY), 1.0)
