"""Whether a request, which is a confirmed frame that was received, is answered in RX1 or RX2.

Each window is a loss system, as in the paper: the odds that it is taken are the rate of rival
requests times the time for which one takes it. Here that rate is the one which a request sees.
"""

from typing import NamedTuple

from loracube.engine.refined import budgets
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.holes import Holes, before, combined, crowd, excess, recent
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    column,
    dot,
    filled,
    inverse,
    largest,
    maximum,
    seldom,
    stack,
    total,
    where,
)


class Requests(NamedTuple):
    """Their rate, and mean times in seconds."""

    rate: Lanes
    per_packet: Lanes  # of a confirmed device
    t_data: Lanes
    t_ack1: Lanes
    t_ack2: Lanes
    by_airtime: Lanes  # each SF's share of the airtime in RX1
    long_ack1: Lanes  # the length of the ACK in RX1 that a random instant falls into


class FirstWindow(NamedTuple):
    """What a request meets in RX1."""

    answered: Lanes
    failed: Lanes
    # The causes, as shares of the failures.
    by_ack2: Lanes
    by_band: Lanes  # an ACK in RX1, or the silence after one
    by_reception: Lanes
    by_budget: Lanes
    by_ack1: Lanes  # the part of by_band without the silence
    # Where no ACK of RX2 is in the way:
    may: Lanes  # the chance that neither a reception nor the budget forbids an ACK
    barred: Lanes  # and that one does
    sending: Lanes  # the odds of an ACK in RX1
    silent: Lanes  # the odds of the silence after one
    lasts: Lanes  # the share of the hour for which the budget lasts
    crowding: Lanes  # see `budgets`
    fit: Lanes  # the mean chance that the budget has room for an ACK
    t_ack1: Lanes  # the mean among those that are sent


class SecondWindow(NamedTuple):
    """What a request meets in RX2, given that RX1 failed."""

    answered: Lanes
    by_band: Lanes  # the share of the failures in which its sub-band is taken
    forgets: Lanes  # one over the memory of that sub-band
    lasts: Lanes


@inline
def asked(point: Block, tries: Lanes, asking: Lanes) -> Lanes:
    """Each SF's part of the requests for a confirmed packet."""
    return point.p_c * tries * (point.audible_c * asking + TINY)


@inline
def describe(point: Block, tries: Lanes, asking: Lanes) -> Requests:
    """From the frames of each SF's confirmed packets, and the share of requests among them."""
    per_packet = asked(point, tries, asking)
    count, airtimes = total(per_packet), per_packet * point.t_ack1
    each, by_airtime = 1 / count, airtimes * (1 / total(airtimes))
    return Requests(
        rate=point.rate * point.alpha * count,
        per_packet=count,
        t_data=dot(per_packet, point.t_data) * each,
        t_ack1=total(airtimes) * each,
        t_ack2=dot(per_packet, point.t_ack2) * each,
        by_airtime=by_airtime,
        long_ack1=dot(by_airtime, point.t_ack1),
    )


@inline
def rivals(point: Block, requests: Requests, holes: Holes, span: Lanes) -> Lanes:
    """The rate of requests in the `span` before one. Its own device's last is a period ago."""
    own = maximum(1 - span * point.per_period, 0.0) * point.per_rival
    return requests.rate * (1 - own) * crowd(holes, span)


@inline
def first_window(
    point: Block,
    requests: Requests,
    holes: Holes,
    idle: Lanes,
    receiving: Lanes,
    in_ack2: Lanes,
    funded: Lanes,
) -> FirstWindow:
    """A reception is in the way with the chance `receiving` = 1 - `idle`, and an ACK of RX2 with
    `in_ack2`.

    `funded` is the share of the hour in which some window has budget left.
    """
    others = rivals(point, requests, holes, requests.long_ack1 * (1 + point.delta1))
    sending = others * idle * requests.t_ack1
    silent = sending * point.delta1 * (1 - in_ack2)
    is_open = (1 - in_ack2) / (1 + sending + silent)
    lasts = fit = shorter = filled(idle, 1.0)
    crowding = filled(idle, 0.0)
    if seldom(point.budget1 < 1):
        demand = requests.rate * is_open * idle * requests.t_ack1
        crowding = budgets.crowding(point.budget1, demand, requests.long_ack1)
        refused = requests.by_airtime * (1 - budgets.fits(crowding, point.t_ack1))
        fit, spent = 1 - requests.t_ack1 * total(refused / point.t_ack1), 1 - total(refused)
        lasts = budgets.lasts(point.budget1, demand * spent, requests.long_ack1)
        shorter = spent / fit
    may = where(lasts < funded, idle * fit * lasts / funded, idle * fit)
    barred = receiving + (idle - may)
    failed = in_ack2 + is_open * (sending + silent + barred) + TINY
    share = is_open / failed
    return FirstWindow(
        answered=is_open * may,
        failed=failed,
        by_ack2=in_ack2 / failed,
        by_band=share * (sending + silent),
        by_reception=share * receiving,
        by_budget=share * (idle - may),
        by_ack1=share * sending,
        may=may,
        barred=barred,
        sending=sending,
        silent=silent,
        lasts=lasts,
        crowding=crowding,
        fit=fit,
        t_ack1=requests.t_ack1 * shorter,
    )


@inline
def overlaps(
    point: Block, requests: Requests, holes: Holes, first: FirstWindow
) -> tuple[Lanes, Lanes]:
    """How much likelier than a random instant RX1 meets an ACK of RX2, and RX2 one of RX1.

    Both follow from what a failure in RX1 says of the gateway a second before RX2. An ACK in RX2
    also shows that the gateway was silent when it began.
    """
    sending, lag = stack(first.by_ack1, first.by_ack2), point.rx1_delay - 1
    failure = excess(holes, before(lag, requests.t_ack2, holes.memory), sending)
    begin = excess(holes, before(point.rx1_delay, requests.t_ack2, holes.memory), 0.0)
    later = before(lag + requests.long_ack1, requests.long_ack1, holes.memory)
    return combined(failure + begin), combined(excess(holes, later, sending))


@inline
def closures(point: Block, first: FirstWindow) -> Lanes:
    """The memory of RX1's sub-band, for an ACK of each SF."""
    return (first.answered + TINY) * point.t_ack1 * (1 + point.delta1)


@inline
def fails_too(
    point: Block, requests: Requests, holes: Holes, first: FirstWindow, reception: Lanes
) -> Lanes:
    """The chance that a rival for RX2 failed in RX1 as well: of the same cause, or of a new one.

    `reception` is the length of the reception that a random instant falls into.
    """
    span, scale = requests.t_ack2 * (1 + point.delta2), first.answered + TINY
    same = (
        first.by_band * total(requests.by_airtime * recent(span, closures(point, first)))
        + first.by_ack2 * recent(span, scale * requests.t_ack2)
        + first.by_reception * recent(span, scale * reception)
        + first.by_budget
    )
    # The rival's RX1 lies near the end of our frame, when the gateway was not sending.
    unknown = 1 - before(point.rx1_delay, span, holes.memory)
    in_ack2, taken = first.by_ack2 * first.failed * unknown[1], first.sending * unknown[0]
    taken = taken + first.silent
    new: Lanes = (taken + first.barred + in_ack2 * first.may) / (1 + taken)
    return new + (1 - new) * same


@inline
def still_silent(point: Block, requests: Requests, first: FirstWindow) -> Lanes:
    """Per SF, the chance that RX1's sub-band refused a request, and is silent at its retry too."""
    memory = closures(point, first)
    if not anywhere((largest(memory) > 0.5 * point.gap) & (point.m > 1)):
        return filled(memory, 0.0)
    lasts = maximum(1 - point.gap * column(inverse(memory)), 0.0)
    return first.by_band * total(column(requests.by_airtime) * lasts)
