"""The attempts of one packet, and how their fates hang together."""

from typing import NamedTuple

from loracube.engine.refined.constants import TINY
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    expm1,
    filled,
    inverse,
    maximum,
    minimum,
    where,
)


class Chain(NamedTuple):
    """For each node, the attempts at one goal."""

    first: Lanes  # the chance of the first attempt
    second: Lanes  # of the second, given that the first failed
    rho: Lanes  # the correlation of any two that comes from lasting neighbours


class Sums(NamedTuple):
    """Means for one packet."""

    tries: Lanes
    success: Lanes
    failures: Lanes  # before the success, and 0 without one


@inline
def going_on(point: Block, frames: Lanes, own: Lanes) -> Lanes:
    """How many of a neighbour's `frames` for a packet are followed by one at a later attempt.

    Two of our `own` attempts lie (own + 1) / 3 apart on average. A neighbour whose next packet is
    already waiting keeps its beat.
    """
    apart = maximum(own * (1 / 3) + 1 / 3, 1.0)
    return frames - minimum(apart, frames) * allowed(point.room, frames)


@inline
def lasting(point: Block, tries: Lanes, own: Lanes) -> Lanes:
    """Per SF, the share of frames whose device still sends at another of our `own` attempts."""
    going = point.packets_u * going_on(point, point.copies, own)
    going = going + point.confirmed * going_on(point, tries, own)
    return going * inverse(point.unconfirmed + point.confirmed * tries + TINY)


@inline
def per_failure(success: Lanes) -> Lanes:
    """1 / (1 - success): turns the chance of one cause of failure into its share."""
    return inverse(maximum(1 - success, TINY))


@inline
def chain(first: Lanes, again: Lanes, shared: Lanes) -> Chain:
    """`again` is the chance after a failure, were it not for the lasting neighbours.

    Two attempts have `shared` deadly neighbours in common on average, so both succeed with
    first^2 exp(shared).
    """
    odds = first * per_failure(first)
    rho = minimum(odds * expm1(minimum(shared, 60.0)), 1.0)
    return Chain(first, again - again * rho, rho)


@inline
def chance(tries: Chain, failed: Lanes) -> Lanes:
    """After so many failures. Each makes bad neighbours likelier, as in Polya's urn."""
    return where(failed > 0, tries.second / (1 + maximum(failed - 1, 0.0) * tries.rho), tries.first)


@inline
def allowed(most: Lanes, failed: Lanes | float) -> Lanes:
    """The chance that another attempt is made: a fraction in `most` is that of the last one."""
    return minimum(maximum(most - failed, 0.0), 1.0)


@inline
def sums(tries: Chain, most: Lanes, last: Lanes) -> Sums:
    """Over at `most` so many attempts, each with its `chance`. The last follows `last` failures.

    The retries are summed from the last to the first, as in Horner's rule, and over one
    denominator: the product of the urn's.
    """
    failed, share = last - 1, allowed(most, last)
    denominator = urn = 1 + failed * tries.rho
    made, success = share * denominator, filled(denominator, share)
    failures = success * last
    while anywhere(failed > 0):
        on, urn = failed > 0, urn - tries.rho
        misses = urn - tries.second
        success = where(on, success * misses + denominator, success)
        failures = where(on, failures * misses + failed * denominator, failures)
        denominator = where(on, denominator * urn, denominator)
        made, failed = where(on, made * misses + denominator, made), failed - 1

    sent, retried = minimum(most, 1.0), (1 - tries.first) * inverse(denominator)
    success = sent * tries.first + tries.second * (retried * success)
    return Sums(sent + retried * made, minimum(success, 1.0), tries.second * (retried * failures))
