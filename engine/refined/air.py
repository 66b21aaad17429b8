"""What frames meet, wherever their device is.

It is worked out for all SFs at once and noted in a record of the block, the `air`. The loops over
the SFs read it from there.
"""

from loracube.engine.fields import SFS, Fields
from loracube.engine.refined import answers, demodulators, interference, retries
from loracube.engine.refined.demodulators import PLENTY
from loracube.engine.refined.gateway import Reception
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import Block, Lanes, anywhere, column, filled, seldom, total

FIELDS: Fields = {
    "held": (SFS,),  # the load on the demodulators
    "s_tx": (SFS,),  # no ACK overlaps a frame
    "s_demod": (),  # it finds a demodulator
    **interference.FIELDS,
    **answers.FIELDS,
    # What two attempts of a confirmed packet have in common:
    "lasting": (SFS,),  # the share of the lethal frames of one that meet the other as well
    "blocked": (SFS,),  # the mean number of receptions that keep both from a demodulator,
    "held_up": (SFS,),  # and of those that do so or hold up both ACKs
    # The first two of these for the copies of an unconfirmed packet:
    "lasting_u": (SFS,),
    "blocked_u": (SFS,),
}


@inline
def audible(point: Block, tries: Lanes) -> Lanes:
    """Per SF, the frames a second that are above the sensitivity."""
    confirmed = point.confirmed * (point.audible_c * tries)
    return point.rate * (point.unconfirmed * point.audible_u + confirmed)


@inline
def note_traffic(
    point: Block, tries: Lanes, reception: Reception, need_idle: Lanes, air: Block
) -> None:
    """A neighbour that keeps step is lethal again whenever it draws the same channel again, and it
    holds a demodulator again on any channel."""
    going, states = retries.lasting(point, tries, tries), reception.demodulators
    air.s_demod, air.lasting = states.free, point.locked * going
    air.held_up = filled(going, 0.0)
    if anywhere(point.tau1 * point.tau2 < 1):
        air.held_up = need_idle * need_idle * total(point.stays * column(air.held * going))
    company = filled(tries, 1.0)
    if seldom(point.demodulators < PLENTY):
        air.blocked = demodulators.blocked_twice(point, air.held, going, states)
        air.held_up = air.held_up + air.blocked
        company = demodulators.company(point, total(audible(point, tries)), states)
    interference.note(point, tries, company, air)


@inline
def note_copies(point: Block, tries: Lanes, reception: Reception, air: Block) -> None:
    going = retries.lasting(point, tries, point.copies)
    air.lasting_u = point.locked * going
    if seldom(point.demodulators < PLENTY):
        air.blocked_u = demodulators.blocked_twice(point, air.held, going, reception.demodulators)
