"""The refined fixed point.

The unknowns are, per SF, the frames of a confirmed packet and the share of them that are requests,
and the four numbers of `gateway.Activity`. A device counts in them as far as it is audible. Under
an hourly rule they describe the part of the hour in which some window has budget left.
"""

from typing import NamedTuple

from loracube.engine.attempts import FLOOR
from loracube.engine.fields import SFS
from loracube.engine.refined import air, answers, packets, windows
from loracube.engine.refined.answers import ONE
from loracube.engine.refined.constants import TINY
from loracube.engine.refined.gateway import TWOFOLD, Activity, Gateway, serve
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    Mask,
    anywhere,
    at_sf,
    dot,
    filled,
    inverse,
    maximum,
    minimum,
    nested,
    rough_inverse,
    stack,
    summed,
    total,
    where,
)

LINEAR = 0.3
"""Up to this relative change of the requests, the unknowns follow in proportion."""
RARE = 1e-5
"""Requests a second that no gateway feels."""


class Scene(NamedTuple):
    """The network while some window has budget left, as a step found it."""

    gateway: Gateway
    one_window: Lanes  # the share of that time in which the other's is spent
    acknowledged: Lanes  # per SF, the share of the confirmed packets


@inline
def start(point: Block) -> Lanes:
    """Every frame gets through, and the gateway is idle."""
    none, one = filled(point.rate, 0.0), filled(point.rate, 1.0)
    tries = minimum(minimum(point.room, point.allowance), 1.0)
    return unknowns(tries, filled(tries, 1.0), Activity(none, none, none, one))


@inline
def unknowns(tries: Lanes, asking: Lanes, activity: Activity) -> Lanes:
    """As the rows of the solver's state."""
    used1, used2, in_ack2, funded = activity
    unused = filled(used1, 1.0)
    return stack(tries, asking, stack(used1, used2, in_ack2, funded, unused, unused))


@inline
def scale(point: Block, state: Lanes, eager: Mask) -> Lanes:
    """What a change of each unknown is measured against.

    The answer lies a step further on. Under duty cycles that shrinks their errors, and those of the
    gateway's shares most. An hourly budget magnifies them instead, above all that of `funded`. In
    an overload, the few frames that are requests can still fill the gateway. And however seldom a
    window fails, the proportions of the causes decide what a retry meets.
    """
    airtimes = point.p_c * point.t_ack1 * state[0]  # were every frame answered
    few = dot(airtimes * point.audible_c, state[1]) * rough_inverse(total(airtimes) + TINY)
    few = few + RARE * rough_inverse(point.rate + RARE)
    loose = eager & (minimum(point.delta1, point.delta2) >= 1)
    leeway = where(loose, 2.0, where(point.budget1 * point.budget2 < 1, 0.5, 1.0))
    shares = state[2] + where(loose, 2.0, FLOOR)
    causes = 16 * (state[2][0] + state[2][2]) + 1e-18
    return unknowns(
        leeway * state[0] + leeway * FLOOR,
        leeway * state[1] + leeway * minimum(few, FLOOR),
        Activity(minimum(shares[0], causes), shares[1], minimum(shares[2], causes), shares[3] / 8),
    )


@inline
def confirmed_packets(point: Block, noted: Block) -> Lanes:
    """Three rows, over the nodes: a packet's audible frames, its requests, and its success."""
    for group in range(packets.groups(point)):
        for sf in range(SFS):
            nodes, here = packets.nodes_of(point, sf, group), at_sf(point, sf)
            if group == 0 or anywhere(nodes.weight_c > 0):
                now = at_sf(noted, sf)
                got = packets.confirmed(here, packets.frame(nodes, now), now)
                rows = stack(nodes.audible * got.cd.tries, got.requests, got.cd.success)
                sent = summed(nodes.weight_c * got.affordable * rows)
                here.sent = here.sent + sent if group else sent
    return point.sent


@inline
def newton(point: Block, proposal: Lanes, before: Lanes, eager: Mask) -> tuple[Lanes, Mask]:
    """Newton's step along the requests of a packet, which are the slowest way to the solution.

    Also where it stalls: a poor `elasticity` can undo their change since `before`, and the
    iteration would then stand still where there is no solution.
    """
    each = 1 / before
    more = total(windows.asked(point, proposal[0], proposal[1])) * each - 1
    more = where(eager, minimum(maximum(more, -LINEAR), LINEAR), 0.0)
    proposal = proposal + proposal * (point.elasticity * more)
    moved = total(windows.asked(point, proposal[0], proposal[1])) * each - 1
    return proposal, (abs(more) > 1e-5) & (moved * more < 0.25 * more * more)


@inline
def step(point: Block, state: Lanes, eager: Mask) -> tuple[Lanes, Lanes, Scene]:
    """The next state, the strain on the model, which holds up to 1, and the scene.

    `eager` points reach the same solution in fewer steps, if there is only one.
    """
    tries, asking, noted = state[0], state[1], nested(point.air, 0)
    requests = windows.describe(point, tries, asking)
    activity = Activity(state[2][0], state[2][1], state[2][2], state[2][3])
    gateway = serve(point, air.audible(point, tries), requests, activity, eager, noted)
    need_idle = answers.need_idle(point, gateway.windows)
    air.note_traffic(point, tries, gateway.reception, need_idle, noted)

    sent, one_window = filled(stack(tries, tries, tries), 0.0), filled(point.rate, 0.0)
    for part in range(answers.funded_parts(point, gateway.windows)):
        answers.note(point, gateway.windows, part, noted)
        here = confirmed_packets(point, noted)
        if part == ONE:
            # Packets ask more often while a window is spent, so that time is shorter than its odds.
            odds = total(answers.spent(gateway.windows)) * total(point.p_c * sent[1])
            one_window = odds / (odds + total(point.p_c * here[1]) + TINY)
            here = sent + one_window * (here - sent)
        sent = here
    proposal = unknowns(sent[0] * point.per_audible, sent[1] * inverse(sent[0]), gateway.activity)
    proposal, stalls = newton(point, proposal, requests.per_packet, eager)
    strain = maximum(gateway.strain, where(stalls, TWOFOLD, 0.0))
    return proposal, strain, Scene(gateway, one_window, sent[2])
