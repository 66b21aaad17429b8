"""What depends on no unknown: worked out in NumPy for the points, or once for each block."""

from collections.abc import Mapping

import numpy as np

from loracube.engine.fields import INPUTS, MOST_ATTEMPTS, SFS, Fields
from loracube.engine.refined.cell import Array
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    column,
    exp,
    filled,
    inverse,
    largest,
    log,
    maximum,
    minimum,
    seldom,
    stack,
    where,
)

TINY = 1e-30
"""Keeps 0 / 0 away where there is no traffic; small enough to change no digit elsewhere."""
ENDLESS = 1e9
"""Stands for no limit."""
HOUR = 3600.0

FIELDS: Fields = {
    **INPUTS,
    **dict.fromkeys(("devices", "budget1", "budget2", "hourly_cost", "repeat_limit"), ()),
    **dict.fromkeys(("gap", "jitter", "spacing", "swings", "beat", "lags", "fastest"), (SFS,)),
}
DERIVED: Fields = {
    **dict.fromkeys(("room", "allowance", "copies", "last_copy", "most", "last_attempt"), (SFS,)),
    **dict.fromkeys(("unconfirmed", "confirmed", "strong_u", "strong_c", "per_audible"), (SFS,)),
    **dict.fromkeys(("packets_u", "peers", "locked", "ack_partly", "ack_fully"), (SFS,)),
    **dict.fromkeys(("uplink_others", "ack_others", "stays"), (SFS, SFS)),
    **dict.fromkeys(("per_period", "per_rival", "restricted", "a_channel", "duty1", "duty2"), ()),
    "longest": (3,),  # confirmed uplink, ACK in RX1, and ACK in RX2
    "airtimes": (5, SFS),
}


def prepare(inputs: Mapping[str, Array]) -> Mapping[str, Array]:
    """`inputs` with the rest of FIELDS.

    An hourly rule asks for no silence, so there the deltas become 0 and leave a budget behind: the
    gateway's as a share of the time, and a device's as the `hourly_cost` of a second on the air.
    """
    fields = dict(inputs)
    for k in "12":
        delta = inputs[f"delta{k}"]
        fields[f"budget{k}"] = _if(inputs["duty_rule"], 1 / (1 + delta), 1)
        fields[f"delta{k}"] = _if(inputs["duty_rule"], 0, delta)
    delta = inputs["delta_device"]
    fields["hourly_cost"] = _if(inputs["device_duty_rule"], 1 + delta, 0)
    fields["delta_device"] = _if(inputs["device_duty_rule"], 0, delta)
    fields |= _timing(fields)
    return fields | {
        "devices": np.minimum(inputs["devices"], 1 / TINY),
        "lags": _lags(inputs["repeat_window"], fields["gap"], fields["jitter"]),
        "repeat_limit": np.minimum(inputs["repeat_limit"], MOST_ATTEMPTS),
        "fastest": np.eye(SFS)[0].reshape(SFS, *(1,) * inputs["rate"].ndim),
    }


def _if(flag: Array, yes: Array | float, no: Array | float) -> Array:
    """Like `np.where`, but a side that is not needed adds no dimensions."""
    if flag.all() or not flag.any():
        return np.asarray(yes if flag.any() else no, float)
    return np.where(flag > 0, yes, no)


def _timing(inputs: Mapping[str, Array]) -> dict[str, Array]:
    """The time between a device's frames, and how it meets the rhythm of a crowded RX2."""
    airtime, timeout = inputs["t_data"], inputs["retransmit_timeout"]
    silence, rx2 = airtime * inputs["delta_device"], inputs["rx1_delay"] + 1
    # The part of the timeout's range, 0.5 to 1.5 times its mean, that the duty cycle does not hide.
    jitter = np.clip(rx2 + 1.5 * timeout - silence, 0, timeout)
    gap = airtime + np.maximum(silence, rx2 + timeout / 2) + jitter**2 / (2 * timeout + TINY)
    swing = rx2 + inputs["t_ack2"] / 4
    return {
        "gap": gap,
        "jitter": jitter,
        "spacing": airtime + np.maximum(silence, rx2),
        "swings": gap / swing,
        # The first harmonic of a square wave's autocorrelation, averaged over the jitter.
        "beat": 8 / np.pi**2 * np.cos(np.pi * gap / swing) * np.sinc(jitter / swing / 2),
    }


def _lags(window: Array, gap: Array, jitter: Array) -> Array:
    """How many attempts follow one within the server's `window`, on average."""
    if np.isinf(window).all():
        return np.full((SFS,) + (1,) * (gap.ndim - 1), ENDLESS)
    nearest = np.clip(np.round(window / gap), 1, ENDLESS)
    spread = jitter * np.sqrt(nearest) + 1e-9
    return np.asarray(nearest - 1 + np.clip(0.5 + (window - nearest * gap) / spread, 0, 1))


@inline
def settle_in(point: Block) -> None:
    """Fill in DERIVED. What follows from the airtimes alone is kept from the block before."""
    scalars = stack(point.d, point.tau1, point.ack_in_band, point.channels, point.d, point.d)
    airtimes = stack(point.t_data, point.t_ack1, point.gap, point.jitter, scalars)
    if seldom((airtimes < point.airtimes) | (airtimes > point.airtimes)):
        point.airtimes, point.stays = airtimes, stays(point)
        point.locked = point.t_data / ((point.t_data + 0.5 * point.jitter) * point.channels)
        overlap_times(point)
    attempts(point)

    copies = (1 - point.alpha) * minimum(point.copies, point.allowance)
    point.unconfirmed, point.confirmed = point.p_u * copies, point.p_c * point.alpha
    point.packets_u = point.unconfirmed * inverse(point.copies + TINY)
    point.a_channel = point.rate / point.channels
    point.per_audible = inverse(point.audible_c)
    # Under ADR the devices that are strong enough to harm another SF all use the fastest.
    point.strong_u = where(point.adr_u > 0, point.fastest, point.p_u) * copies
    point.strong_c = where(point.adr_c > 0, point.fastest, point.p_c) * point.alpha
    # A device does not compete with itself.
    fleet = point.devices * (point.confirmed + (1 - point.alpha) * point.p_u)
    point.peers = 1 - 1 / maximum(fleet, 1.0)
    point.duty1, point.duty2 = 1 / (1 + point.delta1), 1 / (1 + point.delta2)
    asks = where(point.p_c > 0, stack(point.t_data, point.t_ack1, point.t_ack2), 0.0)
    point.longest = stack(largest(asks[0]), largest(asks[1]), largest(asks[2]))
    point.per_period = 1 / point.period
    point.per_rival = 1 / maximum(point.alpha * point.devices, 1.0)


@inline
def attempts(point: Block) -> None:
    """How many frames a packet gets. Below 1, `room` is the share of the packets that are sent."""
    late = point.period < point.spacing
    room = where(late, point.period, point.period - point.spacing)
    room = room / where(late, point.spacing, point.gap) + where(late, 0.0, 1.0)
    # An hourly budget bounds the frames of a packet in the long run, and those of a quick burst.
    a_second = inverse(point.t_data * (point.hourly_cost + 1 / ENDLESS))
    point.allowance = minimum(point.period, ENDLESS) * a_second
    quick = point.gap * MOST_ATTEMPTS < HOUR
    point.room = room = where(quick, minimum(room, maximum(HOUR * a_second, 1.0)), room)
    point.copies, point.most = minimum(room, point.h), minimum(room, point.m)
    point.last_copy, point.last_attempt = _last(point.copies, point.h), _last(point.most, point.m)
    point.restricted = largest(where(limited(point) | (point.allowance < point.most), 1.0, 0.0))


@inline
def limited(point: Block) -> Mask:
    """Where the server may leave a copy that it hears unanswered."""
    return (point.lags < point.most - 1) | (point.repeat_limit < point.most)


@inline
def _last(most: Lanes, limit: Lanes) -> Lanes:
    """The failures before the last of `most` attempts, rounded up, and at least one."""
    failed = filled(most, maximum(limit - 1, 1.0))
    while anywhere(failed >= maximum(most, 2.0)):
        failed = where(failed >= maximum(most, 2.0), failed - 1, failed)
    return failed


@inline
def stays(point: Block) -> Lanes:
    """The chance that a frame which met one attempt has its successor meet the next.

    It is for every pair of SFs, the neighbour's first. Their gaps differ, and each varies.
    """
    airtime, spread = column(point.t_data), 0.5 * (column(point.jitter) + point.jitter)
    left = maximum(airtime + spread - abs(column(point.gap) - point.gap), 0.0)
    return airtime * left * inverse((airtime + 0.5 * spread) * (airtime + spread))


@inline
def overlap_times(point: Block) -> None:
    """The seconds in which a frame must begin to destroy an uplink or an ACK in RX1.

    With tau1 = 0 an ACK begins only while no uplink is being received, so none began before it.
    """
    shorter, in_band = minimum(point.t_data, point.t_ack1), point.ack_in_band
    point.ack_partly = shorter * (1 + point.tau1) * in_band
    point.ack_fully = (point.t_ack1 - shorter + point.tau1 * (point.t_data - shorter)) * in_band

    # For other SFs it is k_ij, at the rim.
    scaled = exp(point.d * log(point.t_data))
    point.uplink_others = _others(point, scaled, point.t_data, inverse(scaled), 1.0)
    per_scaled = exp(-point.d * log(point.t_ack1))
    point.ack_others = _others(point, scaled, point.t_ack1, per_scaled, point.tau1) * in_band


@inline
def _others(
    point: Block, scaled: Lanes, wanted: Lanes, per_scaled: Lanes, earlier: Lanes | float
) -> Lanes:
    """`scaled` is t_data^d, and `per_scaled` is `wanted`^-d."""
    other = column(point.t_data)
    # While the overlap grows or shrinks, its power d averages 1 / (1 + d) of the full value.
    ramp = minimum(wanted, other) * (point.d / (1 + point.d))
    starts = wanted - ramp + earlier * (other - ramp)
    return point.rejected * minimum(column(scaled) * per_scaled, 1.0) * starts
