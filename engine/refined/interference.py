"""Collisions. Lethal interferers arrive as a Poisson process, so a frame survives with the chance
exp(-their mean number). That number is the traffic, per SF, times a node's chances."""

from loracube.engine.fields import SFS, Fields
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import Block, Lanes, column, exp, stack, total

FIELDS: Fields = {
    "met_u": (SFS,),  # an uplink: unconfirmed frames of its SF
    "met_c": (SFS,),
    "others": (SFS,),  # lethal ones of other SFs, were it sent from the rim
    "ack_partly": (SFS,),  # an ACK in RX1: frames of its SF that cover a part of it
    "ack_fully": (SFS,),
    "ack_others": (SFS,),
}
"""The mean numbers of frames on one channel that overlap a frame."""


@inline
def note(point: Block, tries: Lanes, company: Lanes, air: Block) -> None:
    """`company` scales what an uplink meets, given that it found a demodulator."""
    met = (2 * point.a_channel) * company * (point.t_data * point.peers)
    air.met_u, air.met_c = met * point.unconfirmed, met * point.confirmed * tries
    strong = point.a_channel * company * (point.strong_u + point.strong_c * tries)
    air.others = total(point.uplink_others * column(strong))
    # Devices out of the gateway's range make every attempt, and their neighbours hear them.
    all_tries = tries + point.lost_c * (point.most - tries)
    frames = point.a_channel * (point.unconfirmed + point.confirmed * all_tries)
    air.ack_partly = point.ack_partly * (frames * point.peers)
    air.ack_fully = point.ack_fully * (frames * point.peers)
    air.ack_others = total(point.ack_others * column(frames))


@inline
def survives(node: Block, air: Block) -> tuple[Lanes, Lanes, Lanes]:
    """S_int, S_ack in RX1, and the mean number of lethal frames of an uplink's own SF."""
    met, lethal = air.met_u + air.met_c, node.lethal_u * air.met_u + node.lethal_c * air.met_c
    for_uplink = lethal + node.jointly * (met * met) + node.area * air.others
    for_ack = node.ack_partly * air.ack_partly + node.ack_fully * air.ack_fully
    spared = exp(-stack(for_uplink, for_ack + node.ack_area * air.ack_others))
    return spared[0], spared[1], lethal
