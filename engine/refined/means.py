"""What follows from the fixed point: each node's packets, averaged over the cell.

The average is taken last, because a weak device loses on every attempt.
"""

from typing import NamedTuple

from loracube.engine.fields import SFS, Fields
from loracube.engine.refined import air, answers, budgets, gateway, packets, retries
from loracube.engine.refined.answers import NEITHER, ONE
from loracube.engine.refined.equations import Scene
from loracube.engine.refined.packets import Frame
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    at_sf,
    dot,
    filled,
    inverse,
    largest,
    maximum,
    minimum,
    nested,
    seldom,
    stack,
    summed,
    where,
)

LONG_CHAIN = 8
"""More attempts than this can magnify rounding."""

FIELDS: Fields = {
    "received": (2, SFS),  # uu and cu
    "rho": (SFS,),  # the largest among the nodes, for a long chain
    "unsent": (SFS,),  # the share of the confirmed packets that their devices cannot afford
    # Only with the details:
    "edge": (3, SFS),  # uu, cu and cd at the edge
    "failures": (2, SFS),  # those before the success of cu, and of cd
    "copies": (5, SFS),  # the `_fates` of an unconfirmed frame
    "frames": (5, SFS),  # a confirmed packet's frames, by their `_fates`
    "acks": (2, SFS),  # those that arrive in RX1 and in RX2
    "answered": (2, SFS),  # the same for one request
    "capped": (SFS,),  # the share of cd that cu leaves
}
"""Per SF, means over the cell for one packet. They are summed up in a record of the block."""


class Solution(NamedTuple):
    """The network while it has budget left, and the means over the whole hour."""

    scene: Scene
    means: Block
    cd: Lanes


class Part(NamedTuple):
    """A part of the hour."""

    length: Lanes
    listening: Lanes
    swings: bool  # `gateway.echo` applies
    air: Block


@inline
def length_of(scene: Scene, part: int) -> Lanes:
    """A part's share of the hour."""
    funded = answers.funded(scene.gateway.windows)
    if part == NEITHER:
        return 1 - funded
    return funded * (scene.one_window if part == ONE else 1 - scene.one_window)


@inline
def _fates(audible: Lanes, s_ul: Lanes, listening: Lanes, now: Block) -> Lanes:
    """The chances of being sent, below the sensitivity, refused a demodulator, decoded to the end,
    and received."""
    refused, decoded = listening * (1 - now.s_demod), now.s_tx * now.s_demod
    return stack(filled(s_ul, 1.0), 1 - audible, audible * refused, audible * decoded, s_ul)


@inline
def _add_frames(
    to: Block, sent: Frame, fates: Lanes, copies: Lanes, tries: Lanes, acked: Lanes
) -> None:
    """Add the nodes' unconfirmed `copies`, confirmed `tries` and `acked` packets, all weighted."""
    to.copies = to.copies + summed(copies * fates)
    to.frames = to.frames + summed(tries * fates)
    windows = stack(sent.in_rx1, sent.in_rx2) * inverse(maximum(sent.s_dl, 1e-37))
    to.acks = to.acks + summed(acked * windows)


@inline
def add_sf(whole: Block, sf: int, scene: Scene, of: Part, details: bool) -> None:
    """Add an SF's packets in a part of the hour. Only cd is known from the last step."""
    point, now, to = at_sf(whole, sf), at_sf(of.air, sf), at_sf(nested(whole.means, 0), sf)
    part, swing = of.length, filled(point.rate, 0.0)
    if of.swings:
        swing = where(point.delta2 < 1, gateway.echo(point, scene.gateway), 0.0)
    afforded = part * budgets.sent(point.allowance, point.copies)

    for group in range(packets.groups(whole)):
        nodes = packets.nodes_of(whole, sf, group)
        if group > 0 and not anywhere(nodes.weight_u + nodes.weight_c > 0):
            continue
        sent = packets.frame(nodes, now)
        again = packets.retried(sent, now, swing)
        copies = packets.uplinks(point, sent, again, now, False)
        uu = afforded * nodes.weight_u * retries.sums(copies, point.copies, point.last_copy).success
        attempts = packets.uplinks(point, sent, again, now, True)
        cu, weight = retries.sums(attempts, point.most, point.last_attempt), part * nodes.weight_c
        if details or seldom((point.restricted > 0) | (point.m > LONG_CHAIN)):
            cd, _, affordable, locked = packets.confirmed(point, sent, now)
            to.unsent, weight = to.unsent + dot(weight, 1 - affordable), weight * affordable
            to.rho = maximum(to.rho, largest(where(weight > 0, locked, 0.0)))
            if details:
                successes = stack(uu, weight * cu.success, weight * cd.success)
                to.edge = to.edge + summed(successes * nodes.edge)
                # Summed anew, so that nobody waits for the failures who does not want them.
                in_vain = retries.sums(attempts, point.most, point.last_attempt).failures
                to.failures = to.failures + summed(weight * stack(in_vain, cd.failures))
                fates = _fates(nodes.audible, sent.s_ul, of.listening, now)
                _add_frames(to, sent, fates, part * nodes.weight_u, weight * cd.tries, successes[2])
        to.received = to.received + summed(stack(uu, weight * cu.success))


@inline
def solution(point: Block, state: Lanes, scene: Scene, details: bool) -> Solution:
    means, reception = nested(point.means, 0), scene.gateway.reception
    none, in_vain = filled(point.p_c, 0.0), minimum(point.most, point.allowance)
    means.received, means.rho, means.unsent = stack(none, none), none, none
    if details:
        means.edge = stack(none, none, none)
        means.failures = means.acks = stack(none, none)
        unheard = stack(none + 1, none + 1, none, none, none)
        means.copies, means.frames = point.lost_u * unheard, point.lost_c * in_vain * unheard

    tries, noted, swings = state[0], nested(point.air, 0), anywhere(point.delta2 < 1)
    parts = answers.funded_parts(point, scene.gateway.windows)
    funded = answers.funded(scene.gateway.windows)
    for part in range(NEITHER + 1 if seldom(funded < 1) else parts):
        if part == NEITHER:
            tries, noted, swings = in_vain, nested(point.air, 1), False
            reception = gateway.spent(point, air.audible(point, tries), noted)
            air.note_traffic(point, tries, reception, none[0], noted)
        air.note_copies(point, tries, reception, noted)
        answers.note(point, scene.gateway.windows, part, noted)
        of = Part(length_of(scene, part), reception.listening, swings, noted)
        for sf in range(SFS):
            add_sf(point, sf, scene, of, details)
    return Solution(scene, means, funded * scene.acknowledged)
