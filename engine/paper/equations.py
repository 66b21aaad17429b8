"""The model of Magrin, Capuzzo, Zanella and Zorzi, in the order of the paper's sections.

The unknowns are `s_ul` and `s_dl` for each SF: the probabilities that an uplink is received, and
that a received one is acknowledged. They set the traffic, which sets them in turn. The equations
are the printed ones, multiplied out so that none divides by a rate (docs/explanation/model.md).
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from loracube.engine.attempts import FLOOR, coarse, delivered, mean_retries, mean_tries, offered
from loracube.engine.fields import SFS, Fields
from loracube.engine.outcome import Delivery, Detail, Reach
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    dot,
    exp,
    filled,
    largest,
    maximum,
    minimum,
    seldom,
    stack,
    store,
    total,
    where,
)

DERIVED: Fields = {
    "r_u": (SFS,),  # unconfirmed frames a second on one channel
    "r_c": (SFS,),  # confirmed packets likewise
    "used": (SFS,),  # 1 for an SF of either mix
}


class Air(NamedTuple):
    """The chances of a frame, given the traffic."""

    s_int: Lanes  # it survives interference
    s_tx: Lanes  # the gateway does not transmit over it
    s_demod: Lanes  # it finds a demodulator
    s_rx1: Lanes  # if received, it is acknowledged in RX1
    s_rx2: Lanes
    f: Lanes  # the larger of F_1 and F_2, before clipping


@inline
def survives_interference(point: Block, r: Lanes, quiet: Lanes) -> Lanes:
    """S_int: no frame overlaps, or one does and is captured. `quiet` is exp(-r t_data)."""
    return quiet * quiet * (1 + r * point.t_data * (2 * point.w_gw))


@inline
def finds_demodulator(point: Block, load: Lanes) -> Lanes:
    """S_demod: each demodulator is offered what those before it turned away."""
    # The paper's recursion for the mean gap between those frames, in units of their airtime. What
    # the gap has gained is summed apart, because 1 - first / gap would cancel under heavy load.
    gap, gained, count = 1 / load, filled(load, 0.0), filled(load, 0.0)
    while anywhere(count < point.demodulators):
        more = count < point.demodulators
        gap, gained = where(more, gap + gap * gap, gap), where(more, gained + gap * gap, gained)
        count = count + 1
    return where(gap < 1e30, gained / gap, 1.0)


@inline
def window(
    point: Block, acks: Lanes, scale: Lanes, t_ack: Lanes, delta: Lanes, tau: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """P_on and P_off, that a sub-band is free or not, and F, that an ACK in it hits an uplink.

    `acks` times `scale` is the rate, per SF, at which ACKs are due in that window.
    """
    busy = dot(acks, t_ack) * scale
    barred = busy * (1 + delta)
    on = 1 / (1 + barred)
    return on, barred * on, busy * on + total(acks) * scale * tau * on * point.t_data


@inline
def ack_survives(point: Block, r: Lanes, quiet: Lanes) -> Lanes:
    """S_ack: no uplink overlaps the ACK in RX1, or one does and the device captures the ACK."""
    if not anywhere(point.ack_in_band > 0):
        return filled(r, 1.0)
    clear = exp(-(r * point.t_ack1))
    alone = where(point.tau1 > 0, quiet, 1.0)
    captured = r * (point.t_ack1 + point.t_data) * quiet * point.w_ed
    return where(point.ack_in_band > 0, minimum(clear * (alone + captured), 1.0), 1.0)


@inline
def air(point: Block, state: Lanes) -> Air:
    """One pass through the equations."""
    s_ul, s_dl = state[0], state[1]
    r_c = point.r_c * mean_tries(1 - s_ul * s_dl, point.m)
    r = r_c + point.r_u
    load = total(r * point.t_data) * point.channels
    quiet, idle = exp(-(r * point.t_data)), exp(-load)
    may1, may2 = where(point.tau1 > 0, 1.0, idle), where(point.tau2 > 0, 1.0, idle)

    acks, every = r_c * s_ul, point.channels
    on1, off1, f1 = window(point, acks, every, point.t_ack1, point.delta1, point.tau1)
    passed_on = off1 + on1 * (1 - may1)
    on2, _, f2 = window(point, acks, every * passed_on, point.t_ack2, point.delta2, point.tau2)

    return Air(
        s_int=survives_interference(point, r, quiet),
        s_tx=maximum(1 - f1, 0.0) * maximum(1 - f2, 0.0),
        s_demod=finds_demodulator(point, load),
        s_rx1=on1 * may1 * ack_survives(point, r, quiet),
        s_rx2=passed_on * on2 * may2,
        f=maximum(f1, f2),
    )


@inline
def settle_in(point: Block) -> None:
    """Work out a block's `DERIVED` fields before its first step."""
    a_channel = point.rate / point.channels
    point.r_u = point.p_u * ((1 - point.alpha) * point.h * a_channel)
    point.r_c = point.p_c * (point.alpha * a_channel)
    point.used = where(point.p_u + point.p_c > 0, 1.0, 0.0)


@inline
def start(point: Block) -> Lanes:
    """Every frame gets through."""
    ones = filled(point.p_u, 1.0)
    return stack(ones, ones)


guess = start
"""Nothing nearer the solution would cost less than a step."""


@inline
def scale(_point: Block, state: Lanes, _eager: Mask) -> Lanes:
    """What a change of each unknown is measured against."""
    return state + FLOOR


@inline
def step(point: Block, state: Lanes, _eager: Mask) -> tuple[Lanes, Lanes, Air]:
    """The next state, the strain on the model, and what `solution` may want of this step.

    Past a strain of 1, the point is outside the model's range.
    """
    now = air(point, state)
    strain = largest(now.f * point.used)
    return stack(now.s_int * now.s_tx * now.s_demod, now.s_rx1 + now.s_rx2), strain, now


@inline
def solution(point: Block, state: Lanes, _air: Air, _details: bool) -> Lanes:
    """What the functions below start from: here, the unknowns are enough.

    Where next to nothing gets through, the delays of what does are ratios of values far below the
    solver's tolerance. One more step makes those agree with each other.
    """
    faint = largest(state[0] * state[1]) < 1e-12
    if seldom(faint):
        state = where(faint, step(point, state, faint)[0], state)
    return state


@inline
def delivery(point: Block, state: Lanes) -> Delivery:
    s_ul, s_dl = state[0], state[1]
    return Delivery(
        delivered(s_ul, point.h), delivered(s_ul, point.m), delivered(s_ul * s_dl, point.m)
    )


@inline
def needs_double(point: Block, _state: Lanes, _got: Delivery) -> Mask:
    """Besides the cases that the solver and the kernel know of."""
    return largest(where(coarse(point.alpha, point.r_u, point.r_c), 1.0, 0.0)) > 0


@inline
def outside(point: Block, state: Lanes) -> Mask:
    """Where retries take more airtime than a device's duty cycle allows in a period."""
    allowed = point.period * (1 + 1e-6) / (1 + point.delta_device)  # rounding is no offence
    if not anywhere(point.m * largest(point.t_data) > allowed):
        return point.rate < 0
    airtime = mean_tries(1 - state[0] * state[1], point.m) * point.t_data
    return largest(where(point.alpha * point.p_c > 0, airtime, 0.0)) > allowed


@inline
def detail(point: Block, state: Lanes) -> Detail:
    s_ul, miss = state[0], 1 - state[0] * state[1]
    now, tries = air(point, state), mean_tries(miss, point.m)
    unconfirmed, confirmed = offered(point, point.h, tries)
    # The paper's gamma, unless a late RX1 keeps the device waiting longer than its duty cycle.
    wait = maximum(point.delta_device * point.t_data, point.rx1_delay - 1)
    nowhere = filled(point.rate, math.nan)
    return Detail(
        frames=unconfirmed + confirmed,
        s_ul=s_ul,
        loss_demod=filled(s_ul, 1 - now.s_demod),
        loss_gw_tx=now.s_demod * (1 - now.s_tx),
        loss_interference=now.s_demod * now.s_tx * maximum(1 - now.s_int, 0.0),
        s_rx1=now.s_rx1,
        s_rx2=filled(s_ul, now.s_rx2),
        copies=filled(s_ul, point.h),
        tries=tries,
        retries_ul=mean_retries(1 - s_ul, point.m),
        retries_dl=mean_retries(miss, point.m),
        gap=point.t_data + wait + point.retransmit_timeout,
        edge=Delivery(nowhere, nowhere, nowhere),
    )


@inline
def reach(point: Block, _state: Lanes) -> Reach:
    """Every device is in range."""
    return Reach(filled(point.p_u, 0.0), filled(point.rate, 1.0))


@inline
def ack_at_attempt(point: Block, state: Lanes, rows: NDArray[Any]) -> None:
    """Fill row j with the share of confirmed packets that are acknowledged at attempt j + 1."""
    success = state[0] * state[1]
    share = point.p_c * success
    for j in range(len(rows)):
        store(rows, j, where(point.m > j, total(share), 0.0))
        share = share * (1 - success)
