"""A sketch of the fixed point, at a tenth of the cost of a step. It decides no result.

One mean device stands for each SF, its attempts are independent, and the windows are plain loss
systems.
"""

from loracube.engine.attempts import mean_tries
from loracube.engine.refined.air import audible
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.equations import start, unknowns
from loracube.engine.refined.gateway import Activity
from loracube.engine.refined.holes import recent
from loracube.engine.refined.windows import describe
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    dot,
    exp,
    filled,
    maximum,
    minimum,
    rough_inverse,
    total,
    where,
)

NUDGE = 0.1
MOST_FEEDBACK = 0.6


@inline
def sketch(point: Block, tries: Lanes, asking: Lanes) -> Lanes:
    """The next state, roughly."""
    requests = describe(point, tries, asking)
    idle = exp(-dot(audible(point, tries), point.t_data))
    may1, may2 = where(point.tau1 > 0, 1.0, idle), where(point.tau2 > 0, 1.0, idle)
    asked1, asked2 = requests.rate * requests.t_ack1, requests.rate * requests.t_ack2
    in_rx1 = may1 / (1 + may1 * asked1 * (1 + point.delta1))
    # A rival for RX2 has often failed in RX1 of the same silence.
    by_band = (may1 - in_rx1) / (may1 * (1 - in_rx1) + TINY)
    closure = (in_rx1 + TINY) * requests.long_ack1 * (1 + point.delta1)
    rivals = 1 - in_rx1 * (1 - recent(requests.t_ack2 * (1 + point.delta2), closure) * by_band)
    in_rx2 = (1 - in_rx1) * may2 / (1 + rivals * may2 * asked2 * (1 + point.delta2))
    busy1, busy2 = asked1 * in_rx1, asked2 * in_rx2

    lethal = point.mean_lethal_u * point.unconfirmed + point.mean_lethal_c * point.confirmed * tries
    aborts = requests.rate * (point.tau1 * in_rx1 + point.tau2 * in_rx2)
    threats = aborts + lethal * point.peers * (2 * point.a_channel)
    asking = (1 - busy1) * (1 - busy2) * exp(-(threats * point.t_data))
    s_dl = in_rx1 * point.mean_hears1 + in_rx2 * point.mean_hears2
    tries = minimum(mean_tries(1 - point.mean_audible * asking * s_dl, point.m), point.most)
    used1, used2 = busy1 * (1 + point.delta1), busy2 * (1 + point.delta2)
    return unknowns(tries, asking, Activity(used1, used2, busy2, filled(busy2, 1.0)))


@inline
def guess(point: Block) -> Lanes:
    """Two rounds from the start. It also notes the `elasticity`: by what share each unknown ends up
    growing with the requests, given that they breed further requests."""
    state = start(point)
    state = sketch(point, state[0], state[1])
    guessed = sketch(point, state[0], state[1])
    nudged = sketch(point, state[0], state[1] * (1 + NUDGE))
    growth = (nudged - guessed) * rough_inverse(NUDGE * guessed + TINY)
    growth = minimum(maximum(growth, -1.0), 1.0)
    requests = point.p_c * point.audible_c * guessed[0] * guessed[1]
    feedback = dot(requests, growth[0] + growth[1]) / (total(requests) + TINY)
    point.elasticity = growth * (1 / (1 - minimum(feedback, MOST_FEEDBACK)))
    return guessed
