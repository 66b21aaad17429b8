"""The packets of the devices at a group of nodes, given what is on the air.

These functions see the block and the air `at_sf`, and their axis runs over the nodes.
"""

from typing import NamedTuple

from loracube.engine.fields import SFS
from loracube.engine.refined import budgets, constants, interference, repeats, retries
from loracube.engine.refined.demodulators import PLENTY
from loracube.engine.refined.retries import Chain, Sums
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    filled,
    minimum,
    nested,
    seldom,
    where,
)


class Frame(NamedTuple):
    """The chances of a first attempt."""

    s_ul: Lanes
    unspoilt: Lanes  # it would be received, but for the gateway's ACKs
    lethal: Lanes  # the mean number of lethal frames whose device would be so again
    in_rx1: Lanes  # if it is received, an ACK arrives in RX1
    in_rx2: Lanes
    s_dl: Lanes
    unanswered: Lanes  # no ACK arrives, and range is not the cause
    s_dl_less: Lanes  # what the retry of such a request has less


class Confirmed(NamedTuple):
    """A confirmed packet that is sent."""

    cd: Sums
    requests: Lanes
    affordable: Lanes  # the share of such packets that the device's hourly budget allows
    rho: Lanes


@inline
def groups(point: Block) -> int:
    """How many groups of nodes the block has."""
    count = 1
    while anywhere(count < point.groups):
        count += 1
    return count


@inline
def nodes_of(point: Block, sf: int, group: int) -> Block:
    """Where all devices are in range, the SFs have equal nodes, and one copy stays in the cache."""
    return nested(point.nodes, group * SFS + (sf if anywhere(point.linked > 0) else 0))


@inline
def frame(node: Block, air: Block) -> Frame:
    s_int, s_ack, lethal = interference.survives(node, air)
    hears1 = node.hears1 * s_ack
    in_rx1, in_rx2 = air.in_rx1 * hears1, air.in_rx2 * node.hears2
    return Frame(
        s_ul=node.audible * (air.s_tx * air.s_demod) * s_int,
        unspoilt=node.audible * air.s_demod * s_int,
        lethal=lethal * node.again,
        in_rx1=in_rx1,
        in_rx2=in_rx2,
        s_dl=in_rx1 + in_rx2,
        unanswered=air.unanswered + air.in_rx1 * (node.hears1 - hears1),
        s_dl_less=air.less_rx1 * hears1 + air.less_rx2 * node.hears2,
    )


@inline
def retried(sent: Frame, air: Block, echo: Lanes) -> Lanes:
    """The chance of an uplink after one that failed, as far as the gateway's rhythm bears on it."""
    if not anywhere(abs(echo) > 0):
        return minimum(sent.s_ul, 1.0)
    by_gateway = (1 - air.s_tx) * sent.unspoilt * retries.per_failure(sent.s_ul)
    return minimum(sent.s_ul * (1 - echo * minimum(by_gateway, 1.0)), 1.0)


@inline
def uplinks(point: Block, sent: Frame, again: Lanes, air: Block, confirms: bool) -> Chain:
    """Attempts to be received: of a packet that the server `confirms`, or of an unconfirmed one."""
    if not anywhere((point.m if confirms else point.h) > 1):
        return Chain(sent.s_ul, again, filled(again, 0.0))
    shared = sent.lethal * (air.lasting if confirms else air.lasting_u)
    blocked = filled(point.rate, 0.0)
    if seldom(point.demodulators < PLENTY):
        blocked = air.blocked if confirms else air.blocked_u
    return retries.chain(sent.s_ul, again, shared + blocked)


@inline
def exchanges(point: Block, sent: Frame, air: Block) -> Chain:
    """Attempts to be acknowledged. A failure bears on the next as far as its cause lasts."""
    both = sent.s_ul * sent.s_dl
    if not anywhere(point.m > 1):
        return Chain(both, both, filled(both, 0.0))
    shared = sent.lethal * air.lasting + air.held_up
    by_ack = minimum(sent.s_ul * sent.unanswered * retries.per_failure(both), 1.0)
    return retries.chain(both, both - by_ack * (sent.s_ul * sent.s_dl_less), shared)


@inline
def confirmed(point: Block, sent: Frame, air: Block) -> Confirmed:
    cd = exchanges(point, sent, air)
    got = retries.sums(cd, point.most, point.last_attempt)
    requests, affordable = got.tries * sent.s_ul, filled(got.tries, 1.0)
    if seldom(point.restricted > 0):
        fewer, asked = repeats.sums(point, uplinks(point, sent, sent.s_ul, air, True), cd)
        limited = constants.limited(point)
        requests = where(limited, asked, requests)
        got = Sums(
            where(limited, fewer.tries, got.tries),
            where(limited, fewer.success, got.success),
            where(limited, fewer.failures, got.failures),
        )
        affordable = budgets.sent(point.allowance, got.tries)
    return Confirmed(got, requests, affordable, cd.rho)
