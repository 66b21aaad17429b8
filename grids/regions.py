"""The regional plans, as far as they matter to one gateway.

The figures are those of the open-source stacks LoRaMac-node, The Things Stack and ChirpStack, not
of the LoRa Alliance's text. Payloads assume no MAC commands and no repeater.
"""

from dataclasses import dataclass, replace

SFS = (7, 8, 9, 10, 11, 12)

# Table II of the paper, in seconds.
PAPER_T_DATA = (0.051, 0.102, 0.185, 0.329, 0.659, 1.318)
PAPER_T_ACK = (0.041, 0.072, 0.144, 0.247, 0.495, 0.991)

_USUAL = (242, 242, 115, 51, 51, 51)
_DWELL = (242, 125, 53, 11)


@dataclass(frozen=True)
class Region:
    """A region's defaults and limits. A delta is silent time per unit of transmit time."""

    name: str
    channels: int
    delta1: float = 0
    delta2: float = 0
    delta_device: float | None = None  # None: the same as delta1
    rx2_sf: int = 12
    rx1_delay: float = 1
    downlink_bandwidth: float = 125e3
    ack_in_band: bool = True  # the ACK in RX1 is on the uplink's frequency
    max_payload: tuple[int, ...] = _USUAL  # bytes, from SF7 up to the last SF that exists
    dwell_payload: tuple[int, ...] = ()  # the same under a 400 ms dwell limit, if there can be one
    wide_delta1: float | None = None  # the gateway's delta1 once the channels span two sub-bands
    approximation: str = ""  # what the models leave out


_SHARED = (
    "RX1 and RX2 share one duty cycle of {}, which is modelled as half of it for each window; "
    "uplinks that collide with an ACK in RX2 are not counted."
)
_AMERICA = Region("US915", channels=8, downlink_bandwidth=500e3, ack_in_band=False)

REGIONS = (
    Region("paper", channels=3, delta1=99, delta2=9, max_payload=(242,) * 6),
    Region(
        "EU868",
        channels=3,
        delta1=99,
        delta2=9,
        approximation="All channels count as one sub-band of 1%; for two, set delta1 = 49.",
    ),
    Region(
        "EU868-TTN",
        channels=8,
        delta1=99,
        delta2=9,
        rx2_sf=9,
        rx1_delay=5,
        wide_delta1=49,
        approximation="The two sub-bands of 1% (5 and 3 channels) are modelled as one of 2%.",
    ),
    replace(_AMERICA, max_payload=_DWELL),
    replace(_AMERICA, name="AU915", dwell_payload=_DWELL),
    Region(
        "AS923",
        channels=2,
        delta1=199,
        delta2=199,
        delta_device=99,
        rx2_sf=10,
        max_payload=(242, 242, 115, 115, 51, 51),
        dwell_payload=_DWELL,
        approximation=_SHARED.format("1%") + " Listen-before-talk (Japan) is not modelled.",
    ),
    Region("IN865", channels=3, rx2_sf=10),
    Region("KR920", channels=3, approximation="Listen-before-talk is not modelled."),
    Region(
        "EU433",
        channels=3,
        delta1=19,
        delta2=19,
        delta_device=99,
        approximation=_SHARED.format("10%"),
    ),
    Region(
        "CN470",
        channels=8,
        ack_in_band=False,
        approximation="This is the older 96-channel plan. Listen-before-talk is not modelled.",
    ),
)
