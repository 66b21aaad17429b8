"""The half-duplex gateway: how many ACKs it sends, and which uplinks they cost."""

from typing import NamedTuple

from loracube.engine.refined import budgets, demodulators, windows
from loracube.engine.refined.answers import Windows
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.demodulators import Erlang
from loracube.engine.refined.holes import BRIEF, Holes, crowd, crowd_before
from loracube.engine.refined.windows import Requests, SecondWindow
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    dot,
    exp,
    expm1,
    filled,
    inverse,
    largest,
    log,
    maximum,
    minimum,
    rough_inverse,
    stack,
    total,
    where,
)

FULL = 0.999
"""Shares of time stop here, short of a division by 0. A solution that gets here is out of range."""
TWOFOLD = 0.9
"""The most strain from signs of a second solution: they call for damping, and are within range."""
OVERDRAWN = 0.95
"""A budget that lasts for less of the hour is such a sign."""
SLIGHT = 1e-20
"""ACKs a second that cut no reception short."""


class Activity(NamedTuple):
    """The gateway's part of the unknowns."""

    used1: Lanes  # the share of RX1's duty cycle that is used
    used2: Lanes
    in_ack2: Lanes  # the chance that a request's RX1 opens during an ACK of RX2
    funded: Lanes  # the share of the hour in which some window has budget left


class Reception(NamedTuple):
    """What uplinks meet at the gateway."""

    listening: Lanes  # the share of time without an ACK
    demodulators: Erlang


class Gateway(NamedTuple):
    """The gateway, while some window has budget left."""

    activity: Activity
    strain: Lanes
    reception: Reception
    windows: Windows


@inline
def sending(point: Block, used1: Lanes, used2: Lanes) -> Lanes:
    """The share of time in ACKs: for RX2 of all time, and for RX1 of what that leaves."""
    second = minimum(used2 * point.duty2, FULL)
    return stack(minimum(used1 * point.duty1 / (1 - second), FULL), second)


@inline
def starts(requests: Requests, busy: Lanes) -> Lanes:
    """The rate at which a listening gateway begins ACKs, in either window."""
    return busy / ((1 - busy) * stack(requests.t_ack1, requests.t_ack2 * (1 - busy[0])))


@inline
def exposure(
    point: Block, share: Lanes, airtime: Lanes, delta: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """For a frame that begins while a sub-band, busy for `share` of the time, is not sending:

    the chance that the band is open, that it stays silent to the frame's end, and the seconds of
    the frame that follow one silence.
    """
    is_open, silence = maximum(1 - share * delta / (1 - share), 1 - FULL), delta * airtime
    outlasts = (1 - is_open) * maximum(1 - point.t_data * (1 / silence), 0.0)
    return is_open, outlasts, maximum(point.t_data - silence, 0.0)


@inline
def not_aborted(point: Block, requests: Requests, holes: Holes, busy: Lanes) -> Lanes:
    """Per SF, the chance that no ACK begins during a frame."""
    first = second = filled(point.t_data, 1.0)
    if anywhere(point.tau1 > 0):
        share, delay = busy[0] * (1 - busy[1]), point.rx1_delay
        is_open, safe, exposed = exposure(point, share, requests.t_ack1, point.delta1)
        if anywhere(exposed > 0):
            # An ACK in RX1 answers a frame that ended one delay ago, and those come in bunches.
            span = maximum(exposed, BRIEF)
            rate = starts(requests, busy)[0] / (is_open * crowd_before(holes, delay, BRIEF))
            hits = rate * exposed * crowd_before(holes, delay, span)
            first = exp(-hits * inverse(1 + hits * (crowd(holes, span) - 1) * 0.5))
        first = where(point.tau1 > 0, safe + is_open * first, 1.0)
    if anywhere(point.tau2 > 0):
        is_open, safe, exposed = exposure(point, busy[1], requests.t_ack2, point.delta2)
        if anywhere(exposed > 0):
            second = exp(-(starts(requests, busy)[1] / is_open) * exposed)
        second = where(point.tau2 > 0, safe + is_open * second, 1.0)
    return first * second


@inline
def tipping(point: Block, requests: Requests, busy: Lanes) -> Lanes:
    """The chance that a slow request begins in a sub-band's silence and is aborted at its end.

    Past one half there can be two solutions, if such requests get longer ACKs than most: the more
    of them are answered, the longer the silences in which the next get through.
    """
    airtime, delta = stack(requests.t_ack1, requests.t_ack2), stack(point.delta1, point.delta2)
    aborted = busy * minimum(point.longest[0] * rough_inverse(airtime), delta)
    uneven = stack(point.longest[1] * point.tau1, point.longest[2] * point.tau2) > 1.5 * airtime
    return largest(where(uneven, aborted, 0.0))


@inline
def echo(point: Block, gateway: Gateway) -> Lanes:
    """The correlation of `s_tx` between two attempts in a row.

    Without a duty cycle, RX2 swings: listening breeds ACKs, and ACKs breed a quiet time.
    """
    first, activity = gateway.windows.first, gateway.activity
    busy2 = sending(point, activity.used1, activity.used2)[1]
    refused = (first.sending + first.silent + first.barred) / (1 + first.sending + first.silent)
    gain = minimum(busy2 / (1 - busy2), 1.0) * maximum(1 - point.delta2, 0.0)
    gain = minimum(gain * (refused / first.failed), 1.0)
    return point.beat * exp(point.swings * log(maximum(gain, TINY)))


@inline
def serve(
    point: Block, frames: Lanes, requests: Requests, activity: Activity, eager: Mask, air: Block
) -> Gateway:
    """One pass, for the audible `frames` a second. `activity` only shapes the corrections.

    Where `eager`, the next `in_ack2` follows from the ACKs of this pass, not of the one before.
    """
    busy, tau = sending(point, activity.used1, activity.used2), stack(point.tau1, point.tau2)
    aborts = starts(requests, busy) * tau
    passing = (1 - busy) / (1 + aborts * requests.t_data)
    length = stack(requests.long_ack1, requests.t_ack2) + tau * requests.t_data
    holes = Holes(passing, length * passing)

    # ACKs with priority cut receptions short: `mean_decay`, but with one inverse for all SFs.
    cut = total(aborts) + SLIGHT
    air.held = held = frames * expm1(-cut * point.t_data) * (-1 / cut)
    load = total(held)
    reception = maximum(dot(held, point.t_data) / (load + TINY), BRIEF)
    receiving = filled(tau, 0.0)
    if anywhere(tau < 1):
        begun = load * crowd_before(holes, point.rx1_delay, reception)
        receiving = where(tau > 0, 0.0, demodulators.odds_of_any(point, begun))
    may = 1 / (1 + receiving)
    barred = where(receiving < 1, receiving * may, 1 - may)  # which would cancel at a light load

    funded = minimum(maximum(activity.funded, 1e-9), 1.0)
    first = windows.first_window(
        point, requests, holes, may[0], barred[0], activity.in_ack2, funded
    )
    meets_ack2, meets_ack1 = windows.overlaps(point, requests, holes, first)
    in_ack2, in_ack1 = busy[1] * meets_ack2, busy[0] * meets_ack1
    strain = maximum(maximum(in_ack1, in_ack2), maximum(busy[0], busy[1]) + (1 - FULL) * 2)

    # Requests that receptions keep out of RX1 fill RX2 back to back, and its holes merge.
    merged = barred[0] / (1 + first.sending + first.silent) * (length[1] - holes.memory[1])
    runs = Holes(passing, stack(holes.memory[0], holes.memory[1] + merged))
    rivals = windows.rivals(point, requests, runs, requests.t_ack2 * (1 + point.delta2))
    rivals = rivals * windows.fails_too(point, requests, holes, first, reception)
    clear = 1 - minimum(in_ack1, FULL)
    taken = rivals * may[1] * requests.t_ack2 * (1 + point.delta2 * clear)
    second = clear * may[1] / (1 + taken)
    by_band = taken / (taken + barred[1] + may[1] * minimum(in_ack1, FULL) + TINY)
    demand = requests.rate * first.failed * second * requests.t_ack2
    lasts = budgets.lasts(point.budget2, demand, requests.t_ack2)
    second = where(lasts < first.lasts, second * lasts / first.lasts, second)

    used1 = requests.rate * first.answered * first.t_ack1 * (1 + point.delta1)
    used2 = requests.rate * first.failed * second * requests.t_ack2 * (1 + point.delta2)
    busy = sending(point, used1, used2)
    in_ack2 = minimum(where(eager, busy[1] * meets_ack2, in_ack2), FULL)
    funded = budgets.open_for(funded, first.lasts, lasts, first.failed)
    activity = Activity(used1, used2, in_ack2, funded)
    forgets = 1 / (requests.t_ack2 * (1 + point.delta2) * second + TINY)
    both = Windows(first, SecondWindow(second, by_band, forgets, lasts))
    # An overdrawn budget can have two solutions too: spent slowly, or soon and at once.
    overdrawn = where(minimum(first.lasts, lasts) < OVERDRAWN, 1.0, 0.0)
    strain = maximum(strain, minimum(maximum(tipping(point, requests, busy), overdrawn), TWOFOLD))
    listening = (1 - busy[0]) * (1 - busy[1])
    air.silenced = windows.still_silent(point, requests, first)
    air.s_tx = listening * not_aborted(point, requests, holes, busy)
    return Gateway(activity, strain, Reception(listening, demodulators.erlang(point, load)), both)


@inline
def spent(point: Block, frames: Lanes, air: Block) -> Reception:
    """What uplinks meet for the rest of the hour, when both budgets are spent."""
    air.held = held = frames * point.t_data
    air.s_tx, air.silenced = filled(held, 1.0), filled(held, 0.0)
    return Reception(filled(point.rate, 1.0), demodulators.erlang(point, total(held)))
