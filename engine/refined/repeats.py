"""A server that does not answer every copy of a packet: `repeat_window` and `repeat_limit`.

The first copy that it hears is a request. A later one is only if the last one heard is recent, and
the server has not heard too many. So packets that still wait are followed by those two things.
"""

from typing import NamedTuple

from loracube.engine.refined import retries
from loracube.engine.refined.constants import TINY, limited
from loracube.engine.refined.retries import Chain, Sums
from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import (
    Block,
    Lanes,
    anywhere,
    column,
    filled,
    maximum,
    minimum,
    stack,
    total,
    where,
)


class Waiting(NamedTuple):
    """For each node, shares of all packets, among those that have no ACK yet."""

    all: Lanes
    unheard: Lanes
    ages: Lanes  # last heard one, two, three and more attempts ago
    brink: Lanes  # heard at every attempt so far, or once less than the limit
    spent: Lanes  # heard as often as the limit


@inline
def unsent(like: Lanes) -> Waiting:
    one, none = filled(like, 1.0), filled(like, 0.0)
    return Waiting(one, one, stack(none, none, none, none), one, none)


@inline
def attempt(
    point: Block, cu: Chain, cd: Chain, before: Waiting, failed: Lanes
) -> tuple[Lanes, Lanes, Waiting]:
    """The shares of all packets that this attempt makes a request and gets acknowledged."""
    lags, limit = point.lags, point.repeat_limit
    in_window = retries.allowed(stack(lags, lags - 1, lags - 2, lags - 3), 0.0)
    heard = maximum(before.all - before.unheard, TINY)
    recent = minimum(total(column(in_window) * before.ages) / heard, 1.0)
    answerable = recent * maximum(heard - before.spent, 0.0)

    news, both = retries.chance(cu, failed), retries.chance(cd, failed)
    first_time = minimum(both, news * (cd.first / maximum(cu.first, TINY)))
    acknowledged = before.unheard * first_time + answerable * both
    acknowledged = where(limited(point), acknowledged, before.all * both)
    requests = before.unheard * news + answerable * cu.first

    # Past the third lag the window is taken to end at random, with the right mean.
    ages, goes_on = before.ages, 1 - 1 / maximum(lags - 3, 1.0)
    just = maximum(before.unheard * news + heard * cu.first - acknowledged, 0.0)
    missed = 1 - cu.first
    ages = stack(just, ages[0] * missed, ages[1] * missed, (ages[2] + ages[3] * goes_on) * missed)

    # The number of attempts up to the last copy that counts is negative binomial.
    in_vain = maximum(cu.first - both * where((failed > 0) & (limit > 1), recent, 1.0), 0.0)
    early, growth = failed + 1 < limit, (failed + 1) / maximum(failed + 2 - limit, 1.0)
    after = Waiting(
        before.all - acknowledged,
        before.unheard * (1 - news),
        ages,
        before.brink * where(early, in_vain, missed * growth),
        before.spent + where(early, 0.0, before.brink * in_vain),
    )
    return requests, acknowledged, after


@inline
def sums(point: Block, cu: Chain, cd: Chain) -> tuple[Sums, Lanes]:
    """What `retries.sums` gives for `cd`, and the requests of a packet."""
    waiting, failed = unsent(cd.first), filled(point.rate, 0.0)
    made = success = failures = requests = filled(cd.first, 0.0)
    while anywhere(failed < point.most):
        allowed = retries.allowed(point.most, failed)
        made = made + allowed * waiting.all
        asked, acknowledged, waiting = attempt(point, cu, cd, waiting, failed)
        requests, success = requests + allowed * asked, success + allowed * acknowledged
        failures, failed = failures + allowed * acknowledged * failed, failed + 1
    return Sums(made, minimum(success, 1.0), failures), requests
