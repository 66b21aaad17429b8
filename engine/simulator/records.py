"""The state of a run, as NumPy records that the compiled loop changes in place."""

from typing import Any, NamedTuple

import numpy as np

Record = Any  # one element of a structured array

# What a device waits for. It always waits for exactly one of these.
FRAME_START, FRAME_END, RX1, RX2, ACK1_END, ACK2_END = range(6)
# The fate of a frame, in the order of FATES.
RECEIVED, NO_DEMODULATOR, GATEWAY_SENDING, INTERFERED = range(4)
FATES = ("phy_success", "loss_demod", "loss_gw_tx", "loss_interference")
NOBODY = -1


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


DEVICE = _record(
    x="f8",
    y="f8",
    power="f8",  # at the gateway, as a multiple of the power at 1 m
    next_packet="f8",  # when the application hands over the next one
    first_start="f8",  # of the current packet's first frame
    end="f8",  # of the latest frame
    channel="i4",
    place="i4",  # in Network.on_air
    attempts="i2",  # frames of the current packet so far
    sf="i1",  # 0 is SF7
    confirmed="i1",
    edge="i1",
    waits_for="i1",
    fate="i1",
    noticed="?",  # the gateway was listening when the latest frame began
    measured="?",
    delivered="?",
)

# A demodulator at work, or a device that listens to its ACK.
RECEPTION = _record(
    device="i8",
    channel="i8",
    end="f8",
    interference=("f8", 6),  # energy, by the interferer's SF
)

GATEWAY = _record(
    sending_until="f8",
    silent_until=("f8", 2),  # by receive window
    receiving="i8",  # entries of Network.demodulators in use
    on_air="i8",  # entries of Network.on_air in use
)

RULES = _record(
    t_data=("f8", 6),
    t_ack=("f8", (2, 6)),
    delta=("f8", 2),
    tau=("i8", 2),
    most_attempts=("i8", 2),  # unconfirmed, confirmed
    rejection=("f8", (6, 6)),  # as ratios
    delta_device="f8",
    retransmit_timeout="f8",
    rx1_delay="f8",
    period="f8",
    path_loss_exponent="f8",
    gateway_gain="f8",  # the gateway's power in RX1 over a device's
    measure_from="f8",
    measure_until="f8",
    channels="i8",
    ack_in_band="?",
    poisson="?",
)

# Sums over the measured packets of one class of devices.
TALLY = _record(
    packets="f8",
    delivered="f8",
    acknowledged="f8",
    delay_ul="f8",
    delay_dl="f8",
    frames="f8",
    fates=("f8", 4),
)

PROGRESS = _record(
    frames="i8",  # measured or not
    unfinished="i8",  # measured packets still in flight
    traced="i8",
)

TRACE = _record(
    window="i1",  # 0: an uplink; 1 or 2: an ACK in that window
    device="i8",
    sf="i1",  # the device's; 0 is SF7
    channel="i4",  # of the uplink
    start="f8",
    end="f8",
    fate="i1",  # an index into FATES
)


class Network(NamedTuple):
    """Everything that a run reads and writes. A part of which there is one has length 1."""

    rules: Any
    devices: Any
    gateway: Any
    demodulators: Any
    ack: Any  # the ACK on the air, if an uplink can hit it
    on_air: Any  # the devices that are sending
    tallies: Any  # indexed by edge, confirmed, sf
    progress: Any
    trace: Any
