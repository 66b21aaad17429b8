"""Sums over the attempts of a packet, each of which fails with probability `miss`.

They are summed term by term: the closed form (1 - miss^m) / (1 - miss) cancels as `miss` nears 1.
"""

from loracube.engine.simd.jit import inline
from loracube.engine.simd.lanes import Block, Lanes, Mask, anywhere, filled, minimum, where

FLOOR = 1 / 32
"""Changes count relative to a probability, down to this: 32 attempts multiply a small one by 32."""


@inline
def offered(point: Block, copies: Lanes, tries: Lanes) -> tuple[Lanes, Lanes]:
    """Per SF, the unconfirmed and the confirmed frames, for each packet of the fleet."""
    return point.p_u * ((1 - point.alpha) * copies), point.p_c * point.alpha * tries


@inline
def coarse(alpha: Lanes, unconfirmed: Lanes, confirmed: Lanes) -> Mask:
    """Where an SF's frames hang on what rounding to single precision leaves of 1 - alpha."""
    return unconfirmed > 64 * (1 - alpha) * (unconfirmed + confirmed)


@inline
def mean_tries(miss: Lanes, most: Lanes) -> Lanes:
    """Mean number of attempts: the sum of miss^j over j < most."""
    tries = filled(miss, 1.0)
    made = filled(most, 1.0)
    while anywhere(made < most):
        tries = where(made < most, 1 + miss * tries, tries)
        made = made + 1
    return tries


@inline
def delivered(success: Lanes, most: Lanes) -> Lanes:
    """Probability that some attempt succeeds: 1 - (1 - success)^most."""
    return minimum(success * mean_tries(1 - success, most), 1.0)


@inline
def mean_retries(miss: Lanes, most: Lanes) -> Lanes:
    """Mean number of failures before the first success, given one: sum j miss^j / sum miss^j."""
    tries, failures = filled(miss, 1.0), filled(miss, 0.0)
    made = filled(most, 1.0)
    while anywhere(made < most):
        failures = where(made < most, miss * (failures + tries), failures)
        tries = where(made < most, 1 + miss * tries, tries)
        made = made + 1
    return failures / tries
