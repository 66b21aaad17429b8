"""From the means over the cell to what the metrics need."""

from typing import Any

from numpy.typing import NDArray

from loracube.engine.attempts import coarse
from loracube.engine.fields import SFS
from loracube.engine.outcome import Delivery, Detail, Reach
from loracube.engine.refined import answers, budgets, packets, repeats, retries
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.demodulators import PLENTY
from loracube.engine.refined.gateway import echo
from loracube.engine.refined.means import LONG_CHAIN, Solution, length_of
from loracube.engine.refined.packets import Frame
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    at_sf,
    filled,
    largest,
    load,
    maximum,
    minimum,
    nested,
    seldom,
    stack,
    store,
    total,
    where,
)

SENDING = 0.3
"""Past this share of time in ACKs, they come in chains that pair correlations do not describe."""
CUT_SHORT = 0.5
"""The same holds where ACKs cost this share of the frames, as many short ones do."""
REROUTED = 0.1
"""A retry that comes while its own unheard ACK still silences RX1 is answered in RX2. The model
has no such term, which shows once it concerns this share of the packets."""
REFUSED, MANY_ATTEMPTS = 0.3, 3.5
"""Where a few demodulators refuse this share of frames, long series of attempts lock in step."""
UNSENT = 0.05
"""Devices whose hourly budgets cost this share of packets send in bursts, perhaps all at once."""


@inline
def delivery(point: Block, solved: Solution) -> Delivery:
    # cu and cd are approximated apart; with one channel or very many attempts they can cross.
    got = minimum(solved.means.received, 1.0)
    return Delivery(uu=got[0], cu=got[1], cd=minimum(solved.cd, got[1]))


@inline
def needs_double(point: Block, solved: Solution, got: Delivery) -> Mask:
    """Where single precision has too few digits for some SF."""
    faint = (point.p_c > 0) & (got.cd < 1e-30)  # its retries are a ratio of underflows
    locked = (solved.means.rho > 0.7) & (point.most > LONG_CHAIN)
    rounded = coarse(point.alpha, point.unconfirmed, point.confirmed)
    # Its requests come in the moments without a budget, and rounding decides how many those are.
    heard = nested(point.air, 0).s_tx + (1 - answers.funded(solved.scene.gateway.windows))
    drowned = (point.budget1 * point.budget2 < 1) & (heard < 0.1)
    doubts = where(faint | locked | rounded | drowned, 1.0, 0.0)
    if anywhere(point.delta2 < 1):  # an echo that outlasts many swings is a high power
        left = abs(echo(point, solved.scene.gateway))
        doubts = where((left * point.swings > 12) & (left < abs(point.beat)), 1.0, doubts)
    return largest(doubts) > 0


@inline
def outside(point: Block, solved: Solution) -> Mask:
    """Where simulations show errors of more than 0.05."""
    gateway, has_u, has_c = solved.scene.gateway, point.alpha < 1, point.alpha > 0
    sending = gateway.activity.funded * (1 - gateway.reception.listening)
    frames = point.unconfirmed + point.confirmed
    cut_short = gateway.activity.funded * (
        1 - total(frames * nested(point.air, 0).s_tx) / total(frames)
    )

    in_rx1 = answers.in_rx1(point, gateway.windows.first)
    only_rx2 = point.audible_c * in_rx1 * (1 - point.mean_hears1) * point.mean_hears2
    soon = point.gap < point.t_ack1 * (1 + point.delta1)
    rerouted = has_c & (point.m > 1) & (total(where(soon, point.p_c * only_rx2, 0.0)) > REROUTED)

    copies = where(has_u, total(point.p_u * point.copies), 0.0)
    repeated = maximum(copies, where(has_c, total(point.p_c * point.most), 0.0)) > MANY_ATTEMPTS
    refusing = (point.demodulators < PLENTY) & (gateway.reception.demodulators.free < 1 - REFUSED)

    unsent_u = total(point.p_u * (1 - budgets.sent(point.allowance, point.copies)))
    unsent_c = total(point.p_c * solved.means.unsent)
    overdrawn = (has_u & (unsent_u > UNSENT)) | (has_c & (unsent_c > UNSENT))
    return (
        (sending > SENDING) | (cut_short > CUT_SHORT) | rerouted | (refusing & repeated) | overdrawn
    )


@inline
def fates(point: Block, means: Block) -> tuple[Lanes, Lanes]:
    """Per SF, the frames for a packet of the fleet, and their `_fates`.

    Weak devices retry more, so confirmed frames fare worse than the cell's average.
    """
    confirmed = point.confirmed * means.frames[0]
    frames, retried = point.unconfirmed + confirmed, means.frames * (1 / means.frames[0])
    return frames, means.copies + (retried - means.copies) * (confirmed / (frames + TINY))


@inline
def reach(point: Block, solved: Solution) -> Reach:
    beyond = (1 - point.alpha) * point.p_u * (1 - point.coverage_u)
    beyond = beyond + point.confirmed * (1 - point.coverage_c)
    return Reach(minimum(fates(point, solved.means)[1][1], 1.0), maximum(1 - total(beyond), 0.0))


@inline
def detail(point: Block, solved: Solution) -> Detail:
    means = solved.means
    frames, shares = fates(point, means)
    unheard, refused, decoded, s_ul = shares[1], shares[2], shares[3], minimum(shares[4], 1.0)

    # Where next to nothing is received, a request is a first attempt from the strongest node.
    requests = means.frames[4]
    means.answered = means.acks * (1 / requests)
    if seldom(requests <= TINY):
        noted = nested(point.air, 0)
        answers.note(point, solved.scene.gateway.windows, answers.MEAN, noted)
        for sf in range(SFS):
            best, at = (
                packets.frame(packets.nodes_of(point, sf, 0), at_sf(noted, sf)),
                at_sf(means, sf),
            )
            first = stack(best.in_rx1[0], best.in_rx2[0])
            at.answered = where(at.frames[4] > TINY, at.answered, first)

    # Failures before a success, given one. Where success underflows, attempts weigh equally.
    success = stack(means.received[1], solved.cd)
    failures = where(success > 1e-300, means.failures / success, 0.5 * maximum(point.most - 1, 0.0))
    uu_edge = minimum(total(point.p_u * means.edge[0]), 1.0)
    cu_edge = minimum(total(point.p_c * means.edge[1]), 1.0)
    cd_edge = minimum(total(point.p_c * means.edge[2]), cu_edge)
    return Detail(
        frames=frames,
        s_ul=s_ul,
        loss_demod=refused,
        loss_gw_tx=maximum(1 - unheard - refused - decoded, 0.0),
        loss_interference=maximum(decoded - s_ul, 0.0),
        s_rx1=means.answered[0],
        s_rx2=means.answered[1],
        copies=minimum(point.copies, point.allowance),
        tries=means.frames[0],
        retries_ul=failures[0],
        retries_dl=failures[1],
        gap=point.gap,
        edge=Delivery(uu_edge, cu_edge, cd_edge),
    )


@inline
def _add_attempts(point: Block, sent: Frame, now: Block, weight: Lanes, rows: NDArray[Any]) -> None:
    cu, cd = (
        packets.uplinks(point, sent, sent.s_ul, now, True),
        packets.exchanges(point, sent, now),
    )
    # The first round only counts the attempts, which decide what a device can afford.
    for fills in (False, True):
        waiting, tries = repeats.unsent(weight), filled(weight, 0.0)
        for j in range(len(rows) if fills or seldom(point.restricted > 0) else 0):
            allowed = retries.allowed(point.most, j)
            tries = tries + allowed * waiting.all
            _, done, waiting = repeats.attempt(point, cu, cd, waiting, filled(point.rate, j))
            if fills:
                store(rows, j, load(rows, j, point.rate) + total(weight * allowed * done))
        weight = weight * budgets.sent(point.allowance, tries)


@inline
def ack_at_attempt(point: Block, solved: Solution, rows: NDArray[Any]) -> None:
    """Fill row j with the share of confirmed packets that are acknowledged at attempt j + 1."""
    for j in range(len(rows)):
        store(rows, j, filled(point.rate, 0.0))
    cu = solved.means.received[1]
    solved.means.capped = where(solved.cd > cu, cu / solved.cd, 1.0)  # as in `delivery`
    windows, noted = solved.scene.gateway.windows, nested(point.air, 0)
    for part in range(answers.funded_parts(point, windows) if len(rows) else 0):
        answers.note(point, windows, part, noted)
        for sf in range(SFS):
            here, now = at_sf(point, sf), at_sf(noted, sf)
            share = here.p_c * at_sf(solved.means, sf).capped * length_of(solved.scene, part)
            for group in range(packets.groups(point)):
                nodes = packets.nodes_of(point, sf, group)
                _add_attempts(here, packets.frame(nodes, now), now, share * nodes.weight_c, rows)
